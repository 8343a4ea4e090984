//! What each arc can carry, and at what voltage, in any tree that a subgraph allows.
//!
//! Each bound starts from one that holds in every tree, and is tightened by a recursion that holds
//! for an arc whenever it holds for its neighbours. So every sweep leaves valid bounds, and the
//! sweeps need not converge. See `papers/method.md`.

use std::ops::Add;

use index_vec::IndexVec;
use tieline_solver::tree::Domain;

use super::Model;
use super::clusters::Cluster;
use super::interval::{Interval, PowerBox};
use super::parallel::critical_currents;
use super::subgraph::Subgraph;
use crate::reduce::{ArcId, Free, Grid, Terminal, VertexId};

const SWEEPS: usize = 2;

/// Bounds that hold whenever an arc feeds its head.
#[derive(Clone, Copy, Debug, Default)]
pub struct ArcBounds {
    /// The magnitude of the series current.
    pub current: f64,
    /// The magnitude of the current that the tail gives.
    pub tail_current: f64,
    /// The power that the head receives.
    pub delivered: PowerBox,
    /// The power that the tail gives.
    pub sent: PowerBox,
    /// The least that the squared voltage falls along it.
    pub least_drop: f64,
    /// The highest squared voltage at the tail, unless the arc's reverse feeds it.
    pub tail_voltage: f64,
    /// The highest squared voltage at the head.
    pub head_voltage: f64,
}

/// The bounds of one cluster.
pub struct Bounds {
    /// What each vertex draws: its load and shunts, less its devices.
    pub demand: IndexVec<VertexId, PowerBox>,
    /// The most current that this takes, in any scenario of the cluster.
    pub drawn: IndexVec<VertexId, f64>,
    pub arcs: IndexVec<ArcId, ArcBounds>,
}

/// Bounds on what passes one point: its power, and the magnitude of its current.
#[derive(Clone, Copy, Debug, Default)]
pub struct Draw {
    pub power: PowerBox,
    pub current: f64,
}

impl Add for Draw {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { power: self.power + other.power, current: self.current + other.current }
    }
}

/// What the shunt of a closed line draws at one end.
fn shunt_power(grid: &Grid, end: &Terminal) -> PowerBox {
    PowerBox::scaled(end.shunt, grid.vertices[end.vertex].v_limits)
}

/// The most current that it draws.
fn shunt_current(grid: &Grid, end: &Terminal) -> f64 {
    (end.shunt.norm_sqr() * grid.vertices[end.vertex].v_limits[1] / end.turns).sqrt()
}

/// The most series current that the limits at either end of an arc allow.
pub fn allowed_current(grid: &Grid, arc: ArcId) -> f64 {
    let line = &grid.lines[arc.line()];
    let at = |end: &Terminal| {
        let by_power = line.max_power / (end.turns * grid.vertices[end.vertex].v_limits[0]).sqrt();
        end.max_current.min(by_power) + shunt_current(grid, end)
    };
    at(&line.ends[0]).min(at(&line.ends[1])).min(critical_currents(grid, arc)[1])
}

/// The most series current that an arc's limits allow, and that its voltages can drive.
fn possible_current(grid: &Grid, arc: ArcId) -> f64 {
    let line = &grid.lines[arc.line()];
    let [first, second] =
        line.ends.map(|end| (end.turns * grid.vertices[end.vertex].v_limits[1]).sqrt());
    allowed_current(grid, arc).min((first + second) / line.impedance.norm())
}

/// How much larger all ratios together can make a current.
fn through_ratios(grid: &Grid) -> f64 {
    let ends = grid.lines.iter().flat_map(|line| &line.ends);
    ends.map(|end| end.turns.max(1.0 / end.turns)).product::<f64>().sqrt()
}

/// For each vertex, the most current that passes its breakpoints or that holds its voltage, apart
/// from what loads and devices draw. No demand sets these, so only the lines limit them.
pub fn free_currents(grid: &Grid) -> IndexVec<VertexId, f64> {
    let at_tail = |arc: ArcId| {
        let end = grid.tail(arc);
        (possible_current(grid, arc) + 2.0 * shunt_current(grid, end)) * end.turns.sqrt()
    };
    // What enters a line without impedance or rating must leave by the other lines.
    let everywhere = grid.arcs().map(at_tail).filter(|current| current.is_finite()).sum::<f64>();
    let limited = |current: f64| match current.is_finite() {
        true => current,
        false => everywhere * through_ratios(grid),
    };
    let mut currents = grid.per_vertex(0.0);
    for breakpoint in &grid.breakpoints {
        let current = limited(at_tail(breakpoint.arc.reverse())).max(f64::MIN_POSITIVE);
        currents[grid.head(breakpoint.arc).vertex] += current;
        currents[breakpoint.original] += current;
    }
    for (id, vertex) in
        grid.vertices.iter_enumerated().filter(|(_, vertex)| vertex.free == Free::Reactive)
    {
        let through_lines = limited(vertex.arcs.iter().map(|&arc| at_tail(arc)).sum());
        currents[id] = (2.0 * currents[id] + through_lines).max(f64::MIN_POSITIVE);
    }
    currents
}

/// Whether the current along an arc can reach one of its line's limits, in any cluster.
pub fn can_overload(grid: &Grid, all_bounds: &[Bounds], arc: ArcId) -> bool {
    let line = &grid.lines[arc.line()];
    let safe = |end: &Terminal| {
        let by_power = line.max_power / (end.turns * grid.vertices[end.vertex].v_limits[1]).sqrt();
        end.max_current.min(by_power) - shunt_current(grid, end)
    };
    let safe = safe(&line.ends[0]).min(safe(&line.ends[1])).min(critical_currents(grid, arc)[0]);
    all_bounds.iter().any(|bounds| bounds.arcs[arc].current >= safe)
}

impl Bounds {
    pub fn new(model: &Model, subgraph: &Subgraph, domain: &Domain, cluster: &Cluster) -> Self {
        let grid = subgraph.grid;
        let mut variable: IndexVec<VertexId, PowerBox> = grid
            .vertices
            .iter()
            .map(|vertex| PowerBox::scaled(vertex.shunt + vertex.stub, vertex.v_limits))
            .collect();
        let may_charge =
            |&arc: &ArcId| !subgraph.is_closed(arc) && subgraph.charges(arc) != Some(false);
        for end in grid.arcs().filter(may_charge).map(|arc| grid.tail(arc)) {
            variable[end.vertex] = variable[end.vertex]
                + PowerBox::scaled(end.stub, grid.vertices[end.vertex].v_limits).or_zero();
        }
        // The current is not linear in the power, so its bound takes the extremes, not the means.
        let (mut mean, mut extreme) = (variable.clone(), variable);
        for device in &model.devices {
            let drawn = || {
                cluster
                    .members
                    .iter()
                    .map(|member| (member.share, -device.model.envelope(domain, member.scenario)))
            };
            mean[device.vertex] =
                mean[device.vertex] + drawn().map(|(share, power)| power.times(share)).sum();
            extreme[device.vertex] = extreme[device.vertex]
                + drawn().map(|(_, power)| power).reduce(PowerBox::hull).unwrap_or_default();
        }
        let constant =
            |vertex: VertexId, level| PowerBox::point(grid.vertices[vertex].demand(level));
        let drawn = |vertex: VertexId| {
            let [low, high] =
                cluster.levels.map(|level| (extreme[vertex] + constant(vertex, level)).magnitude());
            low.max(high) / grid.vertices[vertex].v_limits[0].sqrt()
        };
        let mut bounds = Self {
            demand: grid
                .vertices
                .indices()
                .map(|vertex| mean[vertex] + constant(vertex, cluster.level))
                .collect(),
            drawn: grid.vertices.indices().map(drawn).collect(),
            arcs: grid.per_arc(ArcBounds::default()),
        };
        bounds.add_free_powers(model);
        bounds.limit_currents(subgraph);
        bounds.limit_powers(subgraph);
        bounds.limit_voltages(subgraph);
        bounds
    }

    /// Widens what the held vertices and both sides of each breakpoint draw.
    fn add_free_powers(&mut self, model: &Model) {
        let grid = &model.grid;
        let mut free =
            model.free_currents.iter_enumerated().filter(|free| *free.1 > 0.0).peekable();
        if free.peek().is_none() {
            return;
        }
        // Where lines have no impedance, a free vertex may serve the loads of all the others.
        let loads = self.drawn.iter().sum::<f64>() * through_ratios(grid);
        let mut is_cut = grid.per_vertex(false);
        grid.breakpoints.iter().for_each(|breakpoint| is_cut[breakpoint.original] = true);
        for (id, &through_lines) in free {
            let (vertex, current) = (&grid.vertices[id], through_lines + loads);
            let most = current * vertex.v_limits[1].sqrt();
            let any = Interval::new(-most, most);
            let active =
                if vertex.free == Free::Both || is_cut[id] { any } else { Interval::default() };
            self.demand[id] = self.demand[id] + PowerBox([active, any]);
            self.drawn[id] += current;
        }
    }

    /// The range of the squared voltage at an arc's tail while its line is open.
    pub fn voltage_while_open(&self, subgraph: &Subgraph, arc: ArcId) -> [f64; 2] {
        subgraph.grid.vertices[subgraph.grid.tail(arc).vertex].v_limits
    }

    /// What a vertex itself draws.
    pub fn own(&self, vertex: VertexId) -> Draw {
        Draw { power: self.demand[vertex], current: self.drawn[vertex] }
    }

    /// What a live arc takes from its tail, unless its reverse feeds that.
    pub fn taken(&self, subgraph: &Subgraph, arc: ArcId) -> Draw {
        let ArcBounds { sent, tail_current, .. } = self.arcs[arc];
        Draw {
            power: if subgraph.is_closed(arc) { sent } else { sent.or_zero() },
            current: tail_current,
        }
    }

    /// What leaves an arc's series impedance and what its tail gives, when its head needs `beyond`.
    pub fn carry(&self, grid: &Grid, arc: ArcId, beyond: Draw) -> (Draw, Draw) {
        let (tail, head, known) = (grid.tail(arc), grid.head(arc), &self.arcs[arc]);
        let power = known.delivered.meet(beyond.power) + shunt_power(grid, head);
        let current =
            known.current.min(beyond.current / head.turns.sqrt() + shunt_current(grid, head));
        let loss = PowerBox::scaled(grid.lines[arc.line()].impedance, [0.0, current * current]);
        let given = Draw {
            power: power + loss + shunt_power(grid, tail),
            current: (current + shunt_current(grid, tail)) * tail.turns.sqrt(),
        };
        (Draw { power, current }, given)
    }

    /// An arc carries no more current than everything beyond it draws.
    fn limit_currents(&mut self, subgraph: &Subgraph) {
        let (grid, drawn) = (subgraph.grid, &self.drawn);
        let ends = || grid.lines.iter().flat_map(|line| &line.ends);
        let loads = grid
            .vertices
            .indices()
            .filter(|&vertex| !grid.vertices[vertex].is_source())
            .map(|vertex| drawn[vertex]);
        let all: f64 = loads.chain(ends().map(|end| shunt_current(grid, end))).sum();
        let through_ratios = through_ratios(grid);
        for sweep in 0..=SWEEPS {
            for &arc in &subgraph.order {
                let (tail, head) = (grid.tail(arc), grid.head(arc));
                let current = if sweep == 0 {
                    possible_current(grid, arc).min(all * through_ratios)
                } else {
                    let beyond = drawn[head.vertex]
                        + subgraph.after(arc).map(|next| self.arcs[next].tail_current).sum::<f64>();
                    self.arcs[arc]
                        .current
                        .min(beyond / head.turns.sqrt() + shunt_current(grid, head))
                };
                self.arcs[arc].current = current;
                self.arcs[arc].tail_current =
                    (current + shunt_current(grid, tail)) * tail.turns.sqrt();
            }
        }
    }

    /// An arc delivers what its head draws, plus what the arcs that it feeds take.
    fn limit_powers(&mut self, subgraph: &Subgraph) {
        let grid = subgraph.grid;
        let mut in_line = grid.per_arc(PowerBox::default());
        for &arc in &subgraph.order {
            let loss = PowerBox::scaled(
                grid.lines[arc.line()].impedance,
                [0.0, self.arcs[arc].current.powi(2)],
            );
            in_line[arc] =
                loss + shunt_power(grid, grid.tail(arc)) + shunt_power(grid, grid.head(arc));
        }
        let everything: PowerBox =
            self.demand.iter().chain(&in_line).map(|part| part.or_zero()).sum();
        for &arc in &subgraph.order {
            (self.arcs[arc].delivered, self.arcs[arc].sent) = (everything, everything);
        }
        for &arc in std::iter::repeat_n(&subgraph.order, SWEEPS).flatten() {
            let taken = |next: ArcId| self.taken(subgraph, next).power;
            let beyond = self.demand[grid.head(arc).vertex] + subgraph.after(arc).map(taken).sum();
            let bounds = &mut self.arcs[arc];
            bounds.delivered = bounds.delivered.meet(beyond);
            bounds.sent = bounds.sent.meet(bounds.delivered + in_line[arc]);
        }
    }

    /// The voltage falls along an arc by at least `2(rP + xQ)` at the least flow.
    fn limit_voltages(&mut self, subgraph: &Subgraph) {
        let grid = subgraph.grid;
        let mut rises = grid.per_vertex(0.0_f64);
        for &arc in &subgraph.order {
            let PowerBox([p, q]) = self.arcs[arc].delivered + shunt_power(grid, grid.head(arc));
            let z = grid.lines[arc.line()].impedance;
            self.arcs[arc].least_drop = 2.0 * (z.re * p.low + (z.im * q.low).min(z.im * q.high));
            rises[grid.head(arc).vertex] =
                rises[grid.head(arc).vertex].max(-self.arcs[arc].least_drop);
        }
        let has_ratio = grid.lines.iter().flat_map(|line| &line.ends).any(|end| end.turns != 1.0);
        let source =
            grid.sources().map(|vertex| grid.vertices[vertex].v_limits[1]).fold(0.0, f64::max);
        let highest = if has_ratio { f64::INFINITY } else { source + rises.iter().sum::<f64>() };
        for &arc in &subgraph.order {
            self.arcs[arc].head_voltage =
                highest.min(grid.vertices[grid.head(arc).vertex].v_limits[1]);
        }
        for &arc in
            std::iter::repeat_n(&subgraph.order, SWEEPS).flat_map(|order| order.iter().rev())
        {
            let (tail, head) = (grid.tail(arc), grid.head(arc));
            let fed = subgraph.before(arc).map(|prior| self.arcs[prior].head_voltage);
            // A source's limits are its voltage, so this also covers a tail that nothing feeds.
            let tail_voltage = fed.fold(grid.vertices[tail.vertex].v_limits[0], f64::max);
            let bounds = &mut self.arcs[arc];
            bounds.tail_voltage = tail_voltage;
            bounds.head_voltage = bounds
                .head_voltage
                .min((tail.turns * tail_voltage - bounds.least_drop) / head.turns);
        }
    }
}
