//! A forest as the sweep sees it: every branch turned to point away from its substation.
//!
//! In a tree a phase shift turns all beyond it alike and changes no flow, so the voltages here leave
//! the shifts out. What remains of them around a loop belongs to its [`Chord`].

use super::linear::solve_dense;
use crate::per_unit::PuBranch;
use crate::{BranchId, Complex64, End, Forest, PerUnit, Topology};

/// In an iteration, no loop and no way to a held bus has less impedance than this. So a ring of ideal
/// couplers, whose current nothing determines, carries none.
pub(super) const LEAST_IMPEDANCE: f64 = 1e-10;
/// More chords than this are left to Newton's method.
const MAX_SWEPT_CHORDS: usize = 16;

/// A closed branch seen from the bus that it feeds.
///
/// With `J` the current that this bus and all beyond it draw, `V = gain V_parent − impedance J`,
/// and the parent supplies `gain J`. The branch's shunts count as shunts of its two buses.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub bus: usize,
    pub parent: usize,
    pub gain: f64,
    pub impedance: Complex64,
}

/// A closed branch outside the trees. Its series current `C` obeys `gain V_from − V_to = impedance C`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chord {
    pub branch: BranchId,
    pub from: usize,
    pub to: usize,
    pub gain: Complex64,
    pub impedance: Complex64,
}

impl Chord {
    /// The voltage across its series impedance.
    pub fn across(&self, voltages: &[Complex64]) -> Complex64 {
        self.gain * voltages[self.from] - voltages[self.to]
    }

    /// Adds what its series current draws from its two buses.
    pub fn draw(&self, current: Complex64, drawn: &mut [Complex64]) {
        drawn[self.from] += self.gain.conj() * current;
        drawn[self.to] -= current;
    }
}

/// What a terminal of a closed branch adds to the series current, and what it may carry.
#[derive(Clone, Copy, Debug)]
pub(super) struct Terminal {
    pub shunt: Complex64,
    /// Tolerance included.
    pub max_i_squared: f64,
    /// Tolerance included.
    pub max_s_squared: f64,
}

/// One direction of a branch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub step: Step,
    pub sending: Terminal,
    pub receiving: Terminal,
}

impl Arc {
    fn new(branch: &PuBranch, sending_end: End) -> Self {
        let terminal = |shunt, max_i: f64| Terminal {
            shunt,
            max_i_squared: max_i.powi(2),
            max_s_squared: branch.max_s.powi(2),
        };
        let (from, to, ratio) = (branch.from.index(), branch.to.index(), branch.ratio);
        let at_from = terminal(branch.half_shunt / ratio.powi(2), branch.max_i_from);
        let at_to = terminal(branch.half_shunt, branch.max_i_to);
        let impedance = Complex64::new(branch.r, branch.x);
        match sending_end {
            End::From => {
                let step = Step { bus: to, parent: from, gain: 1.0 / ratio, impedance };
                Self { step, sending: at_from, receiving: at_to }
            }
            End::To => {
                let step = Step {
                    bus: from,
                    parent: to,
                    gain: ratio,
                    impedance: impedance * ratio.powi(2),
                };
                Self { step, sending: at_to, receiving: at_from }
            }
        }
    }
}

/// All that is connected between a bus and ground.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shunt {
    pub admittance: Complex64,
    /// The part of the conductance that belongs to branches, and so is loss.
    pub loss_conductance: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Circuit {
    /// Both directions of every branch, from its `from` end first.
    arcs: Vec<[Arc; 2]>,
    /// The branches that have a shunt.
    charged: Vec<BranchId>,
    /// The bus and the voltage of each substation.
    pub sources: Vec<(usize, f64)>,
    /// For each bus, the range of its squared voltage, tolerance included.
    pub v_squared_range: Vec<(f64, f64)>,
    /// The trees, parents first. They are kept apart from `terminals`, which the iteration never reads.
    pub steps: Vec<Step>,
    /// The sending and the receiving terminal of each step.
    pub terminals: Vec<[Terminal; 2]>,
    /// In the order of their branches.
    pub chords: Vec<Chord>,
    /// For each chord, the change of every chord's current that mends a unit of mismatch in its voltage
    /// law while the loads keep their currents. Empty if the sweep leaves the chords to Newton's method.
    pub compensation: Vec<Vec<Complex64>>,
    /// The supplied buses whose voltage a generator holds, each with that voltage.
    pub held: Vec<(usize, f64)>,
    /// For each bus.
    pub shunts: Vec<Shunt>,
}

impl Circuit {
    /// The limits of `per_unit` must include their tolerances.
    pub fn new(per_unit: &PerUnit) -> Self {
        let (buses, branches) = (&per_unit.buses, &per_unit.branches);
        Self {
            arcs: branches
                .iter()
                .map(|branch| [End::From, End::To].map(|end| Arc::new(branch, end)))
                .collect(),
            charged: (0..branches.len())
                .filter(|&index| branches[index].half_shunt != Complex64::ZERO)
                .map(BranchId::new)
                .collect(),
            sources: buses
                .iter()
                .enumerate()
                .filter_map(|(index, bus)| Some((index, bus.source?.v)))
                .collect(),
            v_squared_range: buses
                .iter()
                .map(|bus| (bus.v_min.powi(2), bus.v_max.powi(2)))
                .collect(),
            chords: Vec::new(),
            compensation: Vec::new(),
            held: Vec::new(),
            steps: Vec::with_capacity(buses.len()),
            terminals: Vec::with_capacity(buses.len()),
            shunts: vec![Shunt::default(); buses.len()],
        }
    }

    /// The direction of a branch that feeds `bus`.
    pub fn arc(&self, branch: BranchId, bus: usize) -> Arc {
        let both = &self.arcs[branch.index()];
        both[usize::from(both[0].step.bus != bus)]
    }

    /// The supplied buses.
    pub fn buses(&self) -> impl Iterator<Item = usize> {
        self.sources.iter().map(|source| source.0).chain(self.steps.iter().map(|step| step.bus))
    }

    /// The position of a branch among the chords.
    pub fn chord_of(&self, branch: BranchId) -> Option<usize> {
        self.chords.binary_search_by_key(&branch, |chord| chord.branch).ok()
    }

    /// Whether the sweep can solve it at all.
    pub fn can_sweep(&self) -> bool {
        self.chords.len() == self.compensation.len() && self.held.is_empty()
    }

    pub fn rebuild(&mut self, per_unit: &PerUnit, forest: &Forest, topology: &Topology) {
        self.held.clear();
        self.steps.clear();
        self.terminals.clear();
        for &bus in forest.order() {
            if let Some(branch) = forest.parent_branch(bus) {
                let arc = self.arc(branch, bus.index());
                self.steps.push(arc.step);
                self.terminals.push([arc.sending, arc.receiving]);
                self.held.extend(per_unit.buses[bus.index()].held_v.map(|v| (bus.index(), v)));
            }
        }
        self.set_chords(per_unit, forest);
        self.set_compensation();
        self.set_shunts(per_unit, topology);
    }

    /// Inverts the matrix of the loops' impedances (Shirmohammadi and others, 1988).
    fn set_compensation(&mut self) {
        self.compensation.clear();
        if self.chords.is_empty() || self.chords.len() > MAX_SWEPT_CHORDS || !self.held.is_empty() {
            return;
        }
        let mut columns = Vec::new();
        for (index, chord) in self.chords.iter().enumerate() {
            let mut values = vec![Complex64::ZERO; self.shunts.len()];
            chord.draw(Complex64::ONE, &mut values);
            for step in self.steps.iter().rev() {
                values[step.parent] = values[step.parent] + values[step.bus] * step.gain;
            }
            // From the substations outwards, each current gives way to the change of voltage.
            self.sources.iter().for_each(|&(bus, _)| values[bus] = Complex64::ZERO);
            for step in &self.steps {
                values[step.bus] =
                    values[step.parent] * step.gain - step.impedance * values[step.bus];
            }
            let mut drops: Vec<_> =
                self.chords.iter().map(|other| -other.across(&values)).collect();
            drops[index] += chord.impedance + LEAST_IMPEDANCE;
            columns.push(drops.iter().flat_map(|drop| [drop.re, drop.im]).collect());
            columns.push(drops.iter().flat_map(|drop| [-drop.im, drop.re]).collect());
        }
        self.compensation.extend((0..self.chords.len()).map(|index| {
            let mut unit = vec![0.0; columns.len()];
            unit[2 * index] = 1.0;
            solve_dense(columns.clone(), &mut unit);
            unit.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect()
        }));
    }

    fn set_chords(&mut self, per_unit: &PerUnit, forest: &Forest) {
        self.chords.clear();
        if forest.chords().is_empty() && forest.loop_branches().is_empty() {
            return;
        }
        let mut angles: Vec<f64> =
            per_unit.buses.iter().map(|bus| bus.source.map_or(0.0, |own| own.angle)).collect();
        for &bus in forest.order() {
            if let Some((id, parent)) = forest.parent(bus) {
                let branch = &per_unit.branches[id.index()];
                let delay = if branch.to == bus { branch.shift } else { -branch.shift };
                angles[bus.index()] = angles[parent.index()] - delay;
            }
        }
        for &id in forest.chords().iter().chain(forest.loop_branches()) {
            let branch = &per_unit.branches[id.index()];
            let (from, to) = (branch.from.index(), branch.to.index());
            let angle = angles[from] - branch.shift - angles[to];
            let gain = Complex64::from_polar(1.0 / branch.ratio, angle);
            let impedance = Complex64::new(branch.r, branch.x);
            self.chords.push(Chord { branch: id, from, to, gain, impedance });
        }
        self.chords.sort_unstable_by_key(|chord| chord.branch);
    }

    fn set_shunts(&mut self, per_unit: &PerUnit, topology: &Topology) {
        for (shunt, bus) in self.shunts.iter_mut().zip(&per_unit.buses) {
            *shunt = Shunt { admittance: bus.shunt, loss_conductance: 0.0 };
        }
        for &id in &self.charged {
            let (branch, [forward, _]) = (&per_unit.branches[id.index()], &self.arcs[id.index()]);
            let admittances = match topology.is_closed(id) {
                true => [forward.sending.shunt, forward.receiving.shunt],
                false => open_shunts(branch, id, topology),
            };
            for (bus, admittance) in [branch.from, branch.to].into_iter().zip(admittances) {
                self.shunts[bus.index()].admittance += admittance;
                self.shunts[bus.index()].loss_conductance += admittance.re;
            }
        }
    }
}

/// The admittances that an open branch leaves on its two buses.
pub(super) fn open_shunts(branch: &PuBranch, id: BranchId, topology: &Topology) -> [Complex64; 2] {
    match topology.moved_end(id) {
        Some(end) => branch.open_shunts(Some(end)),
        None => [branch.open_shunt_from, branch.open_shunt_to],
    }
}
