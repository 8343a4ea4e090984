//! Restoration: the model of a study in which vertices may be dark.
//!
//! Each vertex gets a decision, 1 when it is dark, which takes the place of a feeding arc. A line
//! counts as closed only while it is live. Between two dark vertices a switch keeps its own state,
//! since changing it would gain nothing, so the live trees name the whole topology.

pub mod islands;
pub(super) mod rows;

use std::collections::{BinaryHeap, HashSet};

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use tieline_instances::{BranchId, Study, Topology};
use tieline_solver::tree::{Decision, Domain};

use super::Model;
use crate::reduce::{ArcId, Grid, LineId, VertexId};
use islands::Island;

/// Unserved loads count as equal when they differ by this share of all load, which is rounding.
const ROUNDING: f64 = 1e-10;
/// The least difference in unserved load that a proof tells apart, as a share of all load.
const RESOLUTION: f64 = 1e-6;

/// What one search of a restoration asks.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// Whether the objective is the unserved share of the load. The study must then have no prices.
    pub is_load: bool,
    pub most_unserved_kw: Option<f64>,
    pub most_operations: Option<usize>,
}

/// A branch whose state a restoration may change.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub branch: BranchId,
    /// `None` if it could only close a loop, and so is open whenever it is live.
    pub line: Option<LineId>,
    pub ends: [VertexId; 2],
    /// Whether it is open in the study.
    pub is_tie: bool,
    /// Whether changing it is an operation, which starting an island is not.
    pub is_counted: bool,
}

pub struct Restoration {
    pub goal: Goal,
    /// 1 when the vertex is dark.
    pub dark: IndexVec<VertexId, Decision>,
    /// The weighted load of each vertex.
    pub weights_kw: IndexVec<VertexId, f64>,
    /// Their sum, or 1 if there is no load.
    pub total_kw: f64,
    pub switches: Vec<Switch>,
    pub islands: Vec<Island>,
    is_in_zone: IndexVec<VertexId, bool>,
    own: Topology,
    /// For each vertex, the part of the study's own topology that it lies in. The sources lie in one.
    parts: IndexVec<VertexId, usize>,
}

impl Restoration {
    /// For a study after faults, [with its ties](islands::with_ties). Adds its decisions to `domain`.
    pub(super) fn new(study: &Study, grid: &Grid, goal: Goal, domain: &mut Domain) -> Self {
        let (mut weights_kw, mut is_in_zone) = (grid.per_vertex(0.0), grid.per_vertex(false));
        for (vertex, weight_kw) in grid.vertex_of.iter().zip(study.weighted_loads_kw()) {
            vertex.iter().for_each(|&vertex| weights_kw[vertex] += weight_kw);
        }
        for bus in study.outage.iter().flat_map(|outage| &outage.zone) {
            grid.vertex_of[bus.index()].into_iter().for_each(|vertex| is_in_zone[vertex] = true);
        }
        let dark = (grid.vertices.iter_enumerated())
            .map(|(id, own)| domain.push(is_in_zone[id].into(), (!own.is_source()).into()))
            .collect();
        let islands = islands::all(study);
        let switch = |branch: BranchId, line, ends| Switch {
            branch,
            line,
            ends,
            is_tie: !study.network.branch(branch).closed,
            is_counted: islands.iter().all(|island| island.tie != branch),
        };
        let of_lines = grid.lines.iter_enumerated().filter_map(|(id, line)| {
            Some(switch(line.switch?, Some(id), line.ends.map(|end| end.vertex)))
        });
        let of_loops = grid.loop_switches.iter().map(|&(branch, at)| switch(branch, None, [at; 2]));
        let total_kw = Some(weights_kw.iter().sum()).filter(|&total| total > 0.0).unwrap_or(1.0);
        let (switches, own) =
            (of_lines.chain(of_loops).collect(), Topology::initial(&study.network));
        let mut joined = UnionFind::new(grid.vertices.len() + 1);
        grid.sources().for_each(|source| _ = joined.union(grid.vertices.len(), source.index()));
        for line in grid.lines.iter().filter(|line| line.switch.is_none_or(|id| own.is_closed(id)))
        {
            joined.union(line.ends[0].vertex.index(), line.ends[1].vertex.index());
        }
        let parts = grid.vertices.indices().map(|vertex| joined.find_mut(vertex.index())).collect();
        Self { goal, parts, dark, weights_kw, total_kw, switches, islands, is_in_zone, own }
    }

    /// Two plans that differ in their unserved load by less than this serve the same. Every sum of
    /// loads is a multiple of their greatest common divisor.
    pub fn step_kw(&self) -> f64 {
        let watts = self.weights_kw.iter().map(|kw| kw * 1e3);
        let is_whole = watts.clone().all(|watts| (watts - watts.round()).abs() < 1e-6);
        let divisor = watts.map(f64::round).fold(0.0, |mut a: f64, mut b| {
            while b > 0.0 {
                (a, b) = (b, a % b);
            }
            a
        });
        (f64::from(is_whole) * divisor / 1e3).max(RESOLUTION * self.total_kw)
    }

    /// Whether the first unserved load is greater than the second by more than rounding.
    pub fn exceeds(&self, unserved_kw: f64, other_kw: f64) -> bool {
        unserved_kw > other_kw + ROUNDING * self.total_kw
    }

    /// Whether each vertex is a source or the head of one of these arcs.
    pub fn live(&self, grid: &Grid, tree: &[ArcId]) -> IndexVec<VertexId, bool> {
        let mut live: IndexVec<_, _> = grid.vertices.iter().map(|own| own.is_source()).collect();
        tree.iter().for_each(|&arc| live[grid.head(arc).vertex] = true);
        live
    }

    pub fn unserved_kw(&self, is_live: impl Fn(VertexId) -> bool) -> f64 {
        let dark = self.weights_kw.iter_enumerated().filter(|own| !is_live(own.0));
        dark.fold(0.0, |sum, own| sum + own.1)
    }

    pub fn operations(&self, topology: &Topology) -> usize {
        let is_changed = |own: &&Switch| topology.is_closed(own.branch) == own.is_tie;
        self.switches.iter().filter(|own| own.is_counted).filter(is_changed).count()
    }

    /// The most ties that the goal lets close. A tie takes one operation if it joins a part to the
    /// sources, and else two. A part that keeps a dark vertex takes one more, or is not joined.
    pub fn most_ties(&self, domain: &Domain) -> Option<usize> {
        let most = self.goal.most_operations?;
        let is_dark = |own: &(VertexId, &usize)| domain.value(self.dark[own.0]) == Some(1.0);
        let all: HashSet<_> = self.parts.iter().collect();
        let darkened: HashSet<_> =
            self.parts.iter_enumerated().filter(is_dark).map(|own| own.1).collect();
        Some(most.saturating_add(all.len() - 1).saturating_sub(darkened.len()) / 2)
    }

    /// The lines whose closing is an operation.
    pub fn ties(&self) -> impl Iterator<Item = LineId> + Clone {
        self.switches.iter().filter(|own| own.is_tie && own.is_counted).filter_map(|own| own.line)
    }

    /// What the goal makes of a topology of this cost; `None` if it does not admit it.
    pub(super) fn objective(&self, grid: &Grid, topology: &Topology, cost: f64) -> Option<f64> {
        let (goal, live) = (self.goal, self.live(grid, &grid.tree(topology)));
        let unserved_kw = self.unserved_kw(|vertex| live[vertex]);
        let is_admitted = goal.most_unserved_kw.is_none_or(|most| !self.exceeds(unserved_kw, most))
            && goal.most_operations.is_none_or(|most| self.operations(topology) <= most);
        is_admitted.then_some(if goal.is_load { unserved_kw / self.total_kw } else { cost })
    }

    /// The topology in which just the arcs of `tree` are live.
    pub fn topology(&self, grid: &Grid, tree: &[ArcId]) -> Topology {
        let (live, mut is_on) = (self.live(grid, tree), vec![false; grid.lines.len()]);
        tree.iter().for_each(|arc| is_on[arc.line().index()] = true);
        let mut topology = self.own.clone();
        for own in self.switches.iter().filter(|own| own.ends.iter().any(|&end| live[end])) {
            topology.set(own.branch, own.line.is_some_and(|line| is_on[line.index()]));
        }
        topology
    }

    /// The trees that grow from the sources along the arcs of highest rank, parents first. They never
    /// take an arc without a rank or enter a faulted zone, and always take a line without a switch.
    pub fn grow(&self, grid: &Grid, rank: impl Fn(ArcId) -> Option<u32>) -> Vec<ArcId> {
        let (mut live, mut tree) = (self.live(grid, &[]), Vec::new());
        let offers = |vertex: VertexId| {
            grid.vertices[vertex].arcs.iter().filter_map(|&arc| {
                match grid.lines[arc.line()].switch {
                    None => Some((u32::MAX, arc)),
                    Some(_) => Some((rank(arc)?, arc)),
                }
            })
        };
        let mut offered: BinaryHeap<_> = grid.sources().flat_map(offers).collect();
        while let Some((_, arc)) = offered.pop() {
            let head = grid.head(arc).vertex;
            if !self.is_in_zone[head] && !std::mem::replace(&mut live[head], true) {
                tree.push(arc);
                offered.extend(offers(head).filter(|own| own.1 != arc.reverse()));
            }
        }
        tree
    }

    /// The trees nearest to relaxed `values`, over the vertices that they leave less dark than `most_dark`.
    pub fn round(&self, model: &Model, values: &[f64], most_dark: f64) -> Vec<ArcId> {
        self.grow(&model.grid, |arc| {
            let is_wanted = values[self.dark[model.grid.head(arc).vertex].0] < most_dark;
            is_wanted.then(|| (values[model.closed(arc.line()).0] * 1e6) as u32)
        })
    }

    /// Whether, on the one tree of `domain`, each device is dark or holds an island. Its power flow
    /// then sets the whole dispatch.
    pub fn leaves_no_choice(&self, model: &Model, domain: &Domain) -> bool {
        let is_on = |line: LineId| domain.value(model.closed(line)) == Some(1.0);
        let holds = |own: &&Island| model.grid.line_of[own.tie.index()].is_some_and(is_on);
        let is_live = |vertex: VertexId| domain.value(self.dark[vertex]) == Some(0.0);
        let running = model.devices.iter().filter(|device| is_live(device.vertex));
        running.count() == self.islands.iter().filter(holds).count()
    }
}

impl Model<'_> {
    /// Whether a vertex is the source of an island, and so gives no power.
    pub(super) fn holds_island(&self, vertex: VertexId) -> bool {
        let mut islands = self.restoration.iter().flat_map(|own| &own.islands);
        islands.any(|own| {
            self.study.network.substations[own.substation].bus == self.grid.vertices[vertex].bus
        })
    }
}
