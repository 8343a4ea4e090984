//! Removes the buses that make no difference to the cost of any topology.
//!
//! A bus is *idle* when it draws nothing, has no device, touches only plain branches, and allows
//! every voltage that its neighbours allow. An idle dead end carries no current and shows its
//! neighbour's voltage, so it goes. Two branches in series through an idle bus carry one current,
//! so they merge; whichever of them opens, the bus shows the voltage of one neighbour.
//!
//! Buses that an ideal coupler on a closed loop joins become one vertex, and spare buses go.
//!
//! After a fault each operation counts and each bus may be dark. So the ends of a tie and the buses of
//! a faulted zone are not idle, and no bus is spare.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use tieline_instances::per_unit::{PuBranch, PuBus};
use tieline_instances::{BranchId, BusId, Complex64, End, PerUnit, Study, Topology};

use super::{Free, Grid, InnerBus, Line, Opening, Terminal, Vertex, VertexId};

impl Grid {
    /// Reduces a valid study, with its limits wider by this share of their tolerances. The share
    /// changes no vertex and no line.
    pub fn new(study: &Study, tolerance: f64) -> Self {
        let mut nominal = PerUnit::new(study);
        super::regulators::widen_substations(study, &mut nominal);
        let per_unit = nominal.clone().with_tolerance(tolerance);
        let mut reduction = Reduction { per_unit: &per_unit, ..Reduction::new(study, &nominal) };
        reduction.drop_dead_ends();
        let (mut grid, mut on_loops) = (reduction.keep_vertices(), Vec::new());
        for bus in study.network.bus_ids() {
            for first in reduction.branches_at[bus.index()].clone() {
                if grid.vertex_of[bus.index()].is_none() || reduction.walked[first.index()] {
                    continue;
                }
                let branch = study.network.branch(first);
                match reduction.on_closed_loop[first.index()] {
                    true => on_loops.push(reduction.walk(&grid, branch.from, first)),
                    false if branch.has_choice_of_end() => {
                        grid.push(reduction.walk(&grid, branch.from, first));
                    }
                    false => grid.add(study, reduction.walk(&grid, bus, first)),
                }
            }
        }
        grid.add_closed_loops(&per_unit, on_loops);
        grid.add_regulators(study, &per_unit);
        grid
    }

    /// Adds a line, unless closing it could only make a loop.
    fn add(&mut self, study: &Study, line: Line) {
        let switches = line.branches.iter().filter(|&&id| study.network.branch(id).switchable);
        if switches.clone().count() > 1 {
            self.equal_switches.push(switches.copied().collect());
        }
        let [first, second] = line.ends.map(|end| end.vertex);
        if first == second
            || (self.vertices[first].is_source() && self.vertices[second].is_source())
        {
            line.switch.into_iter().for_each(|switch| self.all_closed.set(switch, false));
            self.loop_switches.extend(line.switch.map(|switch| (switch, first)));
            line.ends.iter().for_each(|end| self.vertices[end.vertex].stub += end.stub);
        } else {
            self.push(line);
        }
    }

    /// Makes a bus part of a vertex.
    fn absorb(&mut self, id: VertexId, bus_id: BusId, bus: &PuBus) {
        let vertex = &mut self.vertices[id];
        vertex.load += bus.load;
        vertex.profiled.extend(&bus.profiled);
        vertex.dependent.extend(&bus.dependent);
        vertex.injection += bus.injection;
        vertex.shunt += bus.shunt.conj();
        for [low, high] in [v_limits(bus)].into_iter().chain(bus.held_v.map(|v| [v.powi(2); 2])) {
            vertex.v_limits = [vertex.v_limits[0].max(low), vertex.v_limits[1].min(high)];
        }
        if vertex.v_limits[0] > vertex.v_limits[1] {
            (self.is_contradictory, vertex.v_limits[1]) = (true, vertex.v_limits[0]);
        }
        if let Some(source) = bus.source {
            (vertex.bus, vertex.free) = (bus_id, Free::Neither);
            vertex.rating = Some(vertex.rating.unwrap_or(0.0) + source.max_s);
        } else if bus.held_v.is_some() && !vertex.is_source() {
            vertex.free = Free::Reactive;
        }
    }
}

struct Reduction<'a> {
    study: &'a Study,
    per_unit: &'a PerUnit,
    /// The branches at each bus that can be closed and have not been dropped.
    branches_at: Vec<Vec<BranchId>>,
    idle: Vec<bool>,
    walked: Vec<bool>,
    is_spare: Vec<bool>,
    on_closed_loop: Vec<bool>,
    /// The ideal couplers on closed loops.
    couplers: Vec<BranchId>,
}

fn is_plain(branch: &PuBranch) -> bool {
    let shunts = [branch.half_shunt, branch.open_shunt_from, branch.open_shunt_to];
    branch.ratio == 1.0 && shunts == [Complex64::ZERO; 3] && branch.from != branch.to
}

fn v_limits(bus: &PuBus) -> [f64; 2] {
    [bus.v_min.powi(2), bus.v_max.powi(2)]
}

impl<'a> Reduction<'a> {
    fn new(study: &'a Study, per_unit: &'a PerUnit) -> Self {
        let is_idle = |bus: &PuBus| {
            let draws_nothing = [bus.load, bus.injection, bus.shunt] == [Complex64::ZERO; 3];
            let draws_nothing =
                draws_nothing && bus.profiled.is_empty() && bus.dependent.is_empty();
            draws_nothing && bus.source.is_none() && bus.held_v.is_none()
        };
        let mut idle: Vec<bool> = per_unit.buses.iter().map(is_idle).collect();
        study.devices.controllable().for_each(|device| idle[device.bus().index()] = false);
        for id in study.devices.tap_changers.iter().filter_map(|changer| changer.branch) {
            idle[study.network.branch(id).from.index()] = false;
        }
        let (mut is_spare, on_closed_loop) =
            (study.network.spare_buses(), study.network.on_closed_loops());
        if let Some(outage) = &study.outage {
            let ties = study.network.branches.iter().filter(|own| own.switchable && !own.closed);
            let ends = ties.flat_map(|tie| [tie.from, tie.to]);
            ends.chain(outage.zone.iter().copied()).for_each(|bus| idle[bus.index()] = false);
            is_spare.fill(false);
        }
        let (mut branches_at, mut couplers) = (vec![Vec::new(); idle.len()], Vec::new());
        for (id, branch) in study.network.branch_ids().zip(&per_unit.branches) {
            let on_loop = on_closed_loop[id.index()];
            let is_coupler =
                on_loop && is_plain(branch) && [branch.r, branch.x, branch.shift] == [0.0; 3];
            couplers.extend(is_coupler.then_some(id));
            let is_line = study.network.branch(id).can_close() && !is_coupler;
            for (here, there) in [(branch.from, branch.to), (branch.to, branch.from)] {
                let (limits, other) =
                    (&per_unit.buses[here.index()], &per_unit.buses[there.index()]);
                let allows_all = limits.v_min <= other.v_min && limits.v_max >= other.v_max;
                idle[here.index()] &= is_plain(branch) && allows_all && !on_loop;
                branches_at[here.index()]
                    .extend((is_line && !is_spare[here.index()]).then_some(id));
            }
        }
        let walked = vec![false; per_unit.branches.len()];
        Self { study, per_unit, branches_at, idle, walked, is_spare, on_closed_loop, couplers }
    }

    fn drop_dead_ends(&mut self) {
        for mut bus in self.study.network.bus_ids() {
            while let (true, &[branch]) =
                (self.idle[bus.index()], &self.branches_at[bus.index()][..])
            {
                self.branches_at[bus.index()].clear();
                bus = self.study.network.branch(branch).other_end(bus);
                self.branches_at[bus.index()].retain(|&other| other != branch);
            }
        }
    }

    fn is_kept(&self, bus: BusId) -> bool {
        let rating = |branch: BranchId| self.per_unit.branches[branch.index()].max_s;
        match self.branches_at[bus.index()][..] {
            _ if self.is_spare[bus.index()] => false,
            _ if !self.idle[bus.index()] => true,
            [] => false,
            [a, b] => rating(a) != rating(b),
            _ => true,
        }
    }

    /// A grid of the kept buses, without lines.
    fn keep_vertices(&self) -> Grid {
        let network = &self.study.network;
        let may_close = |id: BranchId| {
            let branch = network.branch(id);
            branch.closed || branch.switchable && !self.is_spare[branch.from.index()]
        };
        let mut grid = Grid {
            vertices: IndexVec::new(),
            lines: IndexVec::new(),
            vertex_of: vec![None; network.buses.len()],
            line_of: vec![None; network.branches.len()],
            breakpoints: Vec::new(),
            equal_switches: Vec::new(),
            loop_switches: Vec::new(),
            inexact_at: None,
            is_contradictory: false,
            all_closed: Topology::from_closed(network.branch_ids().map(may_close)),
        };
        let mut fused = UnionFind::new(network.buses.len());
        for branch in self.couplers.iter().map(|&id| network.branch(id)) {
            fused.union(branch.from.index(), branch.to.index());
        }
        let mut vertex_of_set = vec![None; network.buses.len()];
        for bus in network.bus_ids().filter(|&bus| self.is_kept(bus)) {
            let bare = || grid.vertices.push(Vertex::bare(bus, [0.0, f64::INFINITY]));
            let vertex = *vertex_of_set[fused.find(bus.index())].get_or_insert_with(bare);
            let data = &self.per_unit.buses[bus.index()];
            if data.source.is_some() && grid.vertices[vertex].is_source() {
                // The vertex knows only the sum of their ratings, and one of their angles.
                grid.inexact_at = self.couplers.first().copied();
            }
            grid.absorb(vertex, bus, data);
            grid.vertex_of[bus.index()] = Some(vertex);
        }
        let is_rated = |id: &BranchId| {
            let PuBranch { max_i_from, max_i_to, max_s, .. } = self.per_unit.branches[id.index()];
            max_i_from.min(max_i_to).min(max_s).is_finite()
        };
        grid.inexact_at = self.couplers.iter().copied().find(is_rated).or(grid.inexact_at);
        for branch in grid.all_closed.open_branches().map(|id| &self.per_unit.branches[id.index()])
        {
            for (bus, stub) in
                [(branch.from, branch.open_shunt_from), (branch.to, branch.open_shunt_to)]
            {
                if let Some(vertex) = grid.vertex_of[bus.index()] {
                    grid.vertices[vertex].stub += stub.conj();
                }
            }
        }
        grid
    }

    /// The line that starts with `first` at a kept bus, and runs to the next kept bus.
    fn walk(&mut self, grid: &Grid, start: BusId, first: BranchId) -> Line {
        let network = &self.study.network;
        let (mut bus, mut branch) = (start, first);
        let (mut branches, mut inner_buses, mut impedance) =
            (Vec::new(), Vec::new(), Complex64::ZERO);
        let mut inner_current = f64::INFINITY;
        loop {
            let data = &self.per_unit.branches[branch.index()];
            self.walked[branch.index()] = true;
            branches.push(branch);
            impedance += Complex64::new(data.r, data.x);
            let changers = &self.study.devices.tap_changers;
            if is_plain(data) && changers.iter().all(|changer| changer.branch != Some(branch)) {
                inner_current = inner_current.min(data.max_i_from).min(data.max_i_to);
            }
            bus = network.branch(branch).other_end(bus);
            let (None, &[a, b]) = (grid.vertex_of[bus.index()], &self.branches_at[bus.index()][..])
            else {
                break;
            };
            inner_buses.push(InnerBus {
                impedance,
                v_limits: v_limits(&self.per_unit.buses[bus.index()]),
            });
            branch = if a == branch { b } else { a };
        }
        // The cheapest opens. One that is open already spares the operator a change.
        let rank = |&id: &BranchId| (self.study.opening_cost(id), network.branch(id).closed);
        let switches = branches.iter().copied().filter(|&id| network.branch(id).switchable);
        Line {
            ends: [(first, start), (branch, bus)]
                .map(|(branch, bus)| self.terminal(grid, branch, bus, inner_current)),
            impedance,
            max_power: self.per_unit.branches[first.index()].max_s,
            switch: switches.reduce(|best, id| if rank(&id) < rank(&best) { id } else { best }),
            branches,
            inner_buses,
            parallel_ends: Vec::new(),
            regulator: None,
            opening: match network.branch(first) {
                branch if !branch.has_choice_of_end() => Opening::Given,
                branch if branch.live_end.is_some() => Opening::EitherEnd,
                _ => Opening::EitherOrNeither,
            },
        }
    }

    fn terminal(&self, grid: &Grid, id: BranchId, bus: BusId, inner_current: f64) -> Terminal {
        let (branch, data) = (&self.per_unit.branches[id.index()], self.study.network.branch(id));
        let (end, ratio, max_current) = match branch.from == bus {
            true => (End::From, branch.ratio, branch.max_i_from),
            false => (End::To, 1.0, branch.max_i_to),
        };
        let live_end = if data.has_choice_of_end() { Some(end) } else { data.live_end };
        let stub = branch.open_shunts(live_end)[end as usize];
        Terminal {
            vertex: grid.vertex_of[bus.index()].expect("a line ends at kept buses"),
            turns: ratio.powi(-2),
            shunt: branch.half_shunt.conj() * ratio.powi(-2),
            stub: stub.conj(),
            max_current: inner_current.min(max_current * ratio),
        }
    }
}
