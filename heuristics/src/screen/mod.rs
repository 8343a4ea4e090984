//! A cheap model of the losses, in which every bus draws a frozen current.
//!
//! Close a tie, and open the branch of its loop that carries `J`. That sends `J` round the loop, so
//! with `R` the loop's resistance and `D` the sum of `r J` on the opened side less that on the other,
//! the loss changes by `R |J|² − 2 J·D`. One walk round the
//! loop prices all of its exchanges, and another applies one. It adds the price of the switching, and
//! keeps to the limit on the operations. It knows no other limits.
//!
//! Loops are numbered. A loop keeps its number when an exchange moves its tie.

mod currents;
mod loops;

use tieline_instances::{BranchId, BusId, Complex64, Flow, Forest, Loop, PerUnit, Study, Topology};

use crate::Stop;
use currents::{Compressor, Current, add_scaled, dot};
use loops::LoopMatrix;

/// Changes below this share of the loss are rounding.
const NOISE: f64 = 1e-12;
/// A descent asks this rarely whether it must end, because a step costs little more than the clock.
const STEPS_PER_STOP: usize = 64;

/// Closing the tie of a loop, and opening another of its branches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exchange {
    pub loop_index: usize,
    pub open: BranchId,
    /// The change in cost.
    pub change: f64,
    /// The term `R |J|²`. The model's error grows with it, and it is 0 when no load moves.
    pub size: f64,
}

#[derive(Clone, Copy, Debug)]
struct Line {
    ends: [usize; 2],
    r: f64,
    switchable: bool,
    /// The cost, and the number of operations, with it open less those with it closed.
    opening: (f64, isize),
}

/// A bus, with the branch that feeds it.
#[derive(Clone, Copy, Debug)]
struct FedBus {
    /// `None` at a substation.
    feed: Option<(BranchId, usize)>,
    current: Current,
}

#[derive(Clone, Debug)]
pub(crate) struct Screen {
    compressor: Compressor,
    rough: bool,
    bus_count: usize,
    lines: Vec<Line>,
    buses: Vec<FedBus>,
    topology: Topology,
    /// The open branch of each loop.
    ties: Vec<BranchId>,
    matrix: LoopMatrix,
    /// The loops that may have a gain left.
    pending: Vec<u64>,
    /// The loop last traced: each bus with its feeder, upwards from either end of the tie.
    sides: [Vec<(usize, BranchId)>; 2],
    /// For each exchange since the last load, its loop and the branch that it closed.
    journal: Vec<(usize, BranchId)>,
    /// The cost of the losses when the currents were frozen.
    loss: f64,
    /// The price of one operation on each tie.
    tie_costs: f64,
    most_operations: Option<usize>,
    /// How many more operations the topology may have.
    spare_operations: isize,
}

impl Screen {
    /// A screen without loops until [`Screen::load`].
    pub fn new(study: &Study) -> Self {
        let per_unit = PerUnit::new(study);
        let is_spare = study.network.spare_buses();
        let lines =
            (per_unit.branches.iter().zip(&study.network.branches).zip(study.network.branch_ids()))
                .map(|((pu, branch), id)| Line {
                    opening: (study.opening_cost(id), if branch.closed { 1 } else { -1 }),
                    ends: [pu.from.index(), pu.to.index()],
                    r: pu.r,
                    switchable: branch.switchable && !is_spare[pu.from.index()],
                })
                .collect();
        let topology = Topology::initial(&study.network);
        let has_closed_loops = !Forest::new(&study.network, &topology).chords().is_empty();
        Self {
            rough: has_closed_loops || has_unmodelled_costs(&per_unit),
            bus_count: per_unit.buses.len(),
            lines,
            buses: Vec::new(),
            compressor: Compressor::new(per_unit),
            topology,
            ties: Vec::new(),
            matrix: LoopMatrix::default(),
            pending: Vec::new(),
            sides: Default::default(),
            journal: Vec::new(),
            loss: 0.0,
            tie_costs: 0.0,
            most_operations: study.max_operations,
            spare_operations: 0,
        }
    }

    /// Tells the screen that the next flow has another dispatch.
    pub fn dispatch_changed(&mut self) {
        self.compressor.forget_axes();
    }

    /// Freezes the currents of a radial topology.
    pub fn load(&mut self, topology: &Topology, flow: &Flow) {
        let forest = flow.forest();
        self.topology.clone_from(topology);
        self.compressor.read(flow);
        self.buses.clear();
        self.buses.extend((0..self.bus_count).map(BusId::new).map(|bus| FedBus {
            feed: forest.parent(bus).map(|(branch, parent)| (branch, parent.index())),
            current: self.compressor.current(bus),
        }));
        self.loss = (self.buses.iter())
            .filter_map(|fed| Some(self.line(fed.feed?.0).r * dot(&fed.current, &fed.current)))
            .sum();

        self.ties.clear();
        self.ties.extend(topology.open_branches().filter(|tie| self.lines[tie.index()].switchable));
        self.tie_costs = self.ties.iter().map(|&tie| self.line(tie).opening.0.abs()).sum::<f64>();
        self.spare_operations = self.most_operations.map_or(isize::MAX / 2, |most| {
            let lines = self.lines.iter().enumerate();
            let changed = lines
                .filter(|(at, own)| topology.is_closed(BranchId::new(*at)) == (own.opening.1 < 0));
            most.min(self.lines.len()) as isize - changed.count() as isize
        });
        self.matrix.clear(self.lines.len(), self.ties.len());
        self.pending = vec![0; self.ties.len().div_ceil(64)];
        let mut ring = Loop::default();
        for (index, &tie) in self.ties.iter().enumerate() {
            forest.trace_loop(tie, &mut ring);
            ring.branches().chain([tie]).for_each(|branch| self.matrix.insert(branch, index));
            loops::toggle(&mut self.pending, index);
        }
        self.journal.clear();
    }

    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The smallest change in cost that means anything.
    pub fn noise(&self) -> f64 {
        NOISE * (self.loss + self.tie_costs)
    }

    /// Whether the study has costs that the model misses, so that it may take a gain for a loss.
    pub fn is_rough(&self) -> bool {
        self.rough
    }

    pub fn bus_count(&self) -> usize {
        self.bus_count
    }

    pub fn loop_count(&self) -> usize {
        self.ties.len()
    }

    pub fn tie(&self, loop_index: usize) -> BranchId {
        self.ties[loop_index]
    }

    pub fn loops_through(&self, branch: BranchId) -> impl Iterator<Item = usize> {
        loops::members(self.matrix.through(branch))
    }

    /// Shows every exchange on a loop to `visit`.
    pub fn scan(&mut self, loop_index: usize, mut visit: impl FnMut(Exchange)) {
        self.trace(loop_index);
        let Line { r: mut resistance, opening: closing, .. } = *self.line(self.ties[loop_index]);
        let mut drop = Current::default();
        for (side, sign) in self.sides.iter().zip([1.0, -1.0]) {
            for &(bus, feeder) in side {
                let r = self.line(feeder).r;
                resistance += r;
                add_scaled(&mut drop, sign * r, &self.buses[bus].current);
            }
        }
        for (side, sign) in self.sides.iter().zip([1.0, -1.0]) {
            for &(bus, open) in side.iter().filter(|(_, feeder)| self.line(*feeder).switchable) {
                let (current, opening) = (&self.buses[bus].current, self.line(open).opening);
                if opening.1 - closing.1 > self.spare_operations.max(0) {
                    continue;
                }
                let size = resistance * dot(current, current);
                let change = size - 2.0 * sign * dot(current, &drop) + (opening.0 - closing.0);
                visit(Exchange { loop_index, open, change, size });
            }
        }
    }

    /// Replaces `list` with every exchange on a loop.
    pub fn list(&mut self, loop_index: usize, list: &mut Vec<Exchange>) {
        list.clear();
        self.scan(loop_index, |exchange| list.push(exchange));
    }

    /// The cheapest exchange on a loop that opens none of `locked`, even if it adds cost.
    pub fn best(&mut self, loop_index: usize, locked: &[BranchId]) -> Option<Exchange> {
        let (mut best, mut least) = (None, f64::INFINITY);
        self.scan(loop_index, |exchange| {
            if exchange.change < least && !locked.contains(&exchange.open) {
                (best, least) = (Some(exchange), exchange.change);
            }
        });
        best
    }

    pub fn apply(&mut self, exchange: Exchange) {
        self.journal.push((exchange.loop_index, self.ties[exchange.loop_index]));
        self.move_tie(exchange.loop_index, exchange.open);
    }

    /// Applies gainful exchanges that open none of `locked` until there are none. Returns the change.
    pub fn descend(&mut self, locked: &[BranchId], stop: Stop) -> f64 {
        let (mut change, mut next) = (0.0, 0);
        for step in 1usize.. {
            if step.is_multiple_of(STEPS_PER_STOP) && stop() {
                break;
            }
            let later = loops::members(&self.pending).find(|&index| index >= next);
            let Some(index) = later.or_else(|| loops::members(&self.pending).next()) else {
                break;
            };
            if let Some(best) = self.best(index, locked).filter(|best| best.change < -self.noise())
            {
                self.apply(best);
                change += best.change;
            }
            loops::toggle(&mut self.pending, index);
            next = index + 1;
        }
        change
    }

    /// Has the next descent look again at the loops through a branch.
    pub fn revisit(&mut self, branch: BranchId) {
        let through = self.matrix.through(branch);
        self.pending.iter_mut().zip(through).for_each(|(pending, word)| *pending |= word);
    }

    /// A state to which [`Screen::undo`] can return, until the next load.
    pub fn mark(&self) -> usize {
        self.journal.len()
    }

    /// Returns to a marked state, and takes it for one that needs no descent.
    pub fn undo(&mut self, mark: usize) {
        while self.journal.len() > mark
            && let Some((loop_index, closed)) = self.journal.pop()
        {
            self.move_tie(loop_index, closed);
        }
        self.pending.fill(0);
    }

    fn line(&self, branch: BranchId) -> &Line {
        &self.lines[branch.index()]
    }

    fn trace(&mut self, loop_index: usize) {
        let ends = self.line(self.ties[loop_index]).ends;
        for (side, mut bus) in self.sides.iter_mut().zip(ends) {
            side.clear();
            while let Some((feeder, parent)) = self.buses[bus].feed
                && loops::contains(self.matrix.through(feeder), loop_index)
            {
                side.push((bus, feeder));
                bus = parent;
            }
        }
    }

    fn move_tie(&mut self, loop_index: usize, open: BranchId) {
        self.trace(loop_index);
        let tie = std::mem::replace(&mut self.ties[loop_index], open);
        self.topology.exchange(tie, open);
        self.spare_operations -= self.line(open).opening.1 - self.line(tie).opening.1;
        let ring = self.sides.iter().flatten().map(|&(_, feeder)| feeder).chain([tie]);
        self.matrix.pivot(loop_index, open, ring, &mut self.pending);

        let (side, position) = (0..2)
            .find_map(|side| Some((side, self.sides[side].iter().position(|step| step.1 == open)?)))
            .expect("an exchange opens a branch of its own loop");
        let (turned, relieved) = self.sides[side].split_at(position + 1);
        let moved = self.buses[turned[position].0].current;
        for (steps, sign) in [(relieved, -1.0), (&self.sides[1 - side][..], 1.0)] {
            for &(bus, _) in steps {
                add_scaled(&mut self.buses[bus].current, sign, &moved);
            }
        }
        // Between the tie and the opened branch, each bus is now fed by the one it used to feed.
        let mut next = FedBus { feed: Some((tie, self.line(tie).ends[1 - side])), current: moved };
        for &(bus, feeder) in turned {
            let before = std::mem::replace(&mut self.buses[bus], next);
            next = FedBus { feed: Some((feeder, bus)), current: moved };
            add_scaled(&mut next.current, -1.0, &before.current);
        }
    }
}

/// Shunts, ratios, held voltages, substations at different voltages and negative prices all change the cost of an
/// exchange in ways that frozen currents do not show.
fn has_unmodelled_costs(per_unit: &PerUnit) -> bool {
    let sources: Vec<f64> = per_unit.buses.iter().filter_map(|bus| Some(bus.source?.v)).collect();
    sources.windows(2).any(|pair| pair[0] != pair[1])
        || per_unit.buses.iter().any(|bus| bus.shunt != Complex64::ZERO || bus.held_v.is_some())
        || (per_unit.branches.iter())
            .any(|branch| branch.ratio != 1.0 || branch.half_shunt != Complex64::ZERO)
        || per_unit.scenarios.iter().any(|s| s.loss_price + s.supply_rate() < 0.0)
}

#[cfg(test)]
mod tests;
