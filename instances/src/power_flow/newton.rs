//! Newton's method, for what the sweep cannot solve: many closed loops, held voltages, large shunts and
//! loads near collapse. It takes one scenario at a time.
//!
//! The unknowns are the voltages, the current of each [chord](super::circuit::Chord), and the
//! reactive power at each held bus. A step is solved by elimination from the leaves, in time linear
//! in the buses. Only the chords need a dense system.
//!
//! The equations have several solutions. The one that counts grows out of the network at no load,
//! so the load is raised from there, in stages short enough for every step to be shorter than the last.

use super::circuit::{Circuit, LEAST_IMPEDANCE};
use super::linear::{RealLinear, solve_dense};
use super::{CONVERGED_PU, MAX_CLOSED_LOOPS};
use crate::Complex64;

const MAX_STEPS: usize = 40;
/// A stage on the way to full load is solved this far.
const STAGE_PU: f64 = 1e-4;
/// The least share of the load that a stage adds.
const SHORTEST_STAGE: f64 = 1.0 / 16.0;
/// In a step, a held bus is a source behind this share of the impedance that feeds it. The share
/// sets only how fast the steps converge, not where to.
const SOFTNESS: f64 = 1e-6;

/// The unknowns.
#[derive(Clone, Debug, Default)]
pub(super) struct Point {
    pub voltages: Vec<Complex64>,
    pub chord_currents: Vec<Complex64>,
    /// What each held bus injects.
    reactive: Vec<f64>,
}

/// A workspace.
#[derive(Clone, Debug, Default)]
pub(super) struct Newton {
    pub point: Point,
    /// What each bus and all beyond it draw at `point`.
    pub currents: Vec<Complex64>,
    /// The constant power that each bus draws at full load.
    pub demands: Vec<Complex64>,
    /// What each draws besides, per unit of `|V|²` and of `|V|`; empty if none does.
    pub dependent: Vec<[Complex64; 2]>,
    last_stage: Point,
    /// By how much the voltage law of the branch into each bus is missed.
    mismatches: Vec<Complex64>,
    /// For each held bus, the reactive power that a step adds for each unit of missing voltage.
    stiffness: Vec<f64>,
    /// How the current into each bus follows the voltage behind its branch's impedance.
    admittances: Vec<RealLinear>,
    /// The share of a current drawn at each bus that its branch then supplies.
    shares: Vec<RealLinear>,
    /// A right-hand side: the further current that each bus draws.
    drawn: Vec<Complex64>,
    /// The change of each voltage that it causes.
    changes: Vec<Complex64>,
}

impl Newton {
    /// Finds the power flow of [`Self::demands`]. A failure does not prove that there is none.
    pub fn solve(&mut self, circuit: &Circuit) -> bool {
        if circuit.chords.len() > MAX_CLOSED_LOOPS {
            return false;
        }
        self.start(circuit);
        if !self.converge(circuit, 0.0) {
            // Held voltages can be out of reach without the load. The flat start serves then.
            self.start(circuit);
        }
        let (mut reached, mut stage) = (0.0, 1.0_f64);
        while reached < 1.0 && stage >= SHORTEST_STAGE {
            self.last_stage.clone_from(&self.point);
            stage = stage.min(1.0 - reached);
            if self.converge(circuit, reached + stage) {
                reached += stage;
            } else {
                self.point.clone_from(&self.last_stage);
                stage /= 2.0;
            }
        }
        reached == 1.0
    }

    /// The voltages without any current.
    fn start(&mut self, circuit: &Circuit) {
        let (count, point) = (self.demands.len(), &mut self.point);
        for values in [&mut point.voltages, &mut self.mismatches, &mut self.changes] {
            refill(values, count, Complex64::ZERO);
        }
        refill(&mut point.chord_currents, circuit.chords.len(), Complex64::ZERO);
        refill(&mut point.reactive, circuit.held.len(), 0.0);
        circuit.sources.iter().for_each(|&(bus, v)| point.voltages[bus] = v.into());
        for step in &circuit.steps {
            point.voltages[step.bus] = point.voltages[step.parent] * step.gain;
        }
        self.stiffness.clear();
        if !circuit.held.is_empty() {
            let mut ways = vec![LEAST_IMPEDANCE / SOFTNESS; count];
            for step in &circuit.steps {
                ways[step.bus] = ways[step.parent] + step.impedance.l1_norm();
            }
            let stiffness = |&(bus, _): &(usize, f64)| 1.0 / (SOFTNESS * ways[bus]);
            self.stiffness.extend(circuit.held.iter().map(stiffness));
        }
    }

    /// Steps towards the solution at this share of the load, for as long as the steps shrink.
    fn converge(&mut self, circuit: &Circuit, load: f64) -> bool {
        let tolerance = if load == 1.0 { CONVERGED_PU } else { STAGE_PU };
        let mut last_length = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            let mismatch = self.measure(circuit, load);
            if mismatch < tolerance {
                return true;
            }
            self.eliminate(circuit, load);
            let length = self.step(circuit);
            if length.is_nan() || length >= last_length {
                return false;
            }
            last_length = length;
        }
        false
    }

    /// Sets the currents and the mismatches, and returns the largest of any equation.
    fn measure(&mut self, circuit: &Circuit, load: f64) -> f64 {
        let Point { voltages, chord_currents, reactive } = &self.point;
        let currents = &mut self.currents;
        refill(currents, voltages.len(), Complex64::ZERO);
        for bus in circuit.buses() {
            currents[bus] = (self.demands[bus] * load / voltages[bus]).conj()
                + circuit.shunts[bus].admittance * voltages[bus];
            if let Some([by_square, by_magnitude]) = self.dependent.get(bus) {
                let admittance = (by_square + by_magnitude / voltages[bus].norm()).conj();
                currents[bus] += admittance * load * voltages[bus];
            }
        }
        let mut largest = Largest::default();
        for (&(bus, target), &injected) in circuit.held.iter().zip(reactive) {
            currents[bus] += per_reactive(voltages[bus]) * injected;
            largest.add((target - voltages[bus].norm()).into());
        }
        for (chord, &current) in circuit.chords.iter().zip(chord_currents) {
            chord.draw(current, currents);
            largest.add(chord.across(voltages) - chord.impedance * current);
        }
        for step in circuit.steps.iter().rev() {
            let current = currents[step.bus];
            currents[step.parent] += current * step.gain;
            self.mismatches[step.bus] =
                voltages[step.parent] * step.gain - step.impedance * current - voltages[step.bus];
            largest.add(self.mismatches[step.bus]);
        }
        largest.0
    }

    /// Linearises each bus, and folds it into its parent.
    fn eliminate(&mut self, circuit: &Circuit, load: f64) {
        let Point { voltages, reactive, .. } = &self.point;
        refill(&mut self.admittances, voltages.len(), RealLinear::ZERO);
        refill(&mut self.shares, voltages.len(), RealLinear::ZERO);
        // The derivative of conj(s / v).
        let of_power = |power: Complex64, v: Complex64| {
            RealLinear::new(Complex64::ZERO, -(power / (v * v)).conj())
        };
        for bus in circuit.buses() {
            self.admittances[bus] = RealLinear::from(circuit.shunts[bus].admittance)
                + of_power(self.demands[bus] * load, voltages[bus]);
            if let Some([by_square, by_magnitude]) = self.dependent.get(bus) {
                // A constant current only turns with its voltage.
                let v = voltages[bus];
                let turning = by_magnitude.conj() / (2.0 * v.norm());
                let own = RealLinear::new(by_square.conj() + turning, -turning * v / v.conj());
                self.admittances[bus] = self.admittances[bus] + own.scale(load);
            }
        }
        for (index, &(bus, _)) in circuit.held.iter().enumerate() {
            let (v, injected) = (voltages[bus], Complex64::new(0.0, reactive[index]));
            let (unit, pull) = (v / v.norm(), per_reactive(v) * (-0.5 * self.stiffness[index]));
            self.admittances[bus] = self.admittances[bus]
                + of_power(-injected, v)
                + RealLinear::new(pull * unit.conj(), pull * unit);
        }
        for step in circuit.steps.iter().rev() {
            let own = self.admittances[step.bus];
            let share = (RealLinear::ONE + own * step.impedance.into()).inverse();
            (self.shares[step.bus], self.admittances[step.bus]) = (share, share * own);
            self.admittances[step.parent] =
                self.admittances[step.parent] + self.admittances[step.bus].scale(step.gain.powi(2));
        }
    }

    /// Takes one step, and returns its largest change of a voltage.
    fn step(&mut self, circuit: &Circuit) -> f64 {
        let chord_changes = self.chord_changes(circuit);
        self.respond(circuit, true, circuit.chords.iter().zip(chord_changes.iter().copied()));
        let Point { voltages, chord_currents, reactive } = &mut self.point;
        for (index, &(bus, target)) in circuit.held.iter().enumerate() {
            let magnitude = voltages[bus].norm();
            let rise = (voltages[bus].conj() * self.changes[bus]).re / magnitude;
            reactive[index] += self.stiffness[index] * (target - magnitude - rise);
        }
        chord_currents.iter_mut().zip(chord_changes).for_each(|(now, change)| *now += change);
        let mut largest = Largest::default();
        for step in &circuit.steps {
            voltages[step.bus] += self.changes[step.bus];
            largest.add(self.changes[step.bus]);
        }
        largest.0
    }

    /// The change of each chord's current that makes up for what the trees alone would leave of
    /// its voltage law.
    fn chord_changes(&mut self, circuit: &Circuit) -> Vec<Complex64> {
        let chords = &circuit.chords;
        if chords.is_empty() {
            return Vec::new();
        }
        self.respond(circuit, true, []);
        let left = chords.iter().zip(&self.point.chord_currents).map(|(chord, &current)| {
            chord.across(&self.point.voltages) + chord.across(&self.changes)
                - chord.impedance * current
        });
        let mut wanted: Vec<f64> = left.flat_map(|left| [left.re, left.im]).collect();
        let mut columns = Vec::with_capacity(wanted.len());
        for (index, chord) in chords.iter().enumerate() {
            for unit in [Complex64::ONE, Complex64::I] {
                self.respond(circuit, false, [(chord, unit)]);
                let own = (chord.impedance + LEAST_IMPEDANCE) * unit;
                let drops = chords.iter().enumerate().map(|(row, other)| {
                    own * f64::from(row == index) - other.across(&self.changes)
                });
                columns.push(drops.flat_map(|drop| [drop.re, drop.im]).collect());
            }
        }
        solve_dense(columns, &mut wanted);
        wanted.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect()
    }

    /// Sets the changes of voltage that further currents in chords cause, and if `mending`, those
    /// that remove the mismatches of the trees and of the held buses.
    fn respond<'c>(
        &mut self,
        circuit: &Circuit,
        mending: bool,
        chords: impl IntoIterator<Item = (&'c super::circuit::Chord, Complex64)>,
    ) {
        let (voltages, drawn) = (&self.point.voltages, &mut self.drawn);
        refill(drawn, voltages.len(), Complex64::ZERO);
        chords.into_iter().for_each(|(chord, current)| chord.draw(current, drawn));
        let weight = f64::from(mending);
        for (&(bus, target), stiffness) in circuit.held.iter().zip(&self.stiffness) {
            let missing = weight * (target - voltages[bus].norm());
            drawn[bus] += per_reactive(voltages[bus]) * (stiffness * missing);
        }
        for step in circuit.steps.iter().rev() {
            let supplied = self.shares[step.bus].apply(drawn[step.bus])
                + self.admittances[step.bus].apply(self.mismatches[step.bus] * weight);
            drawn[step.bus] = supplied;
            drawn[step.parent] += supplied * step.gain;
        }
        for step in &circuit.steps {
            let behind = self.changes[step.parent] * step.gain;
            let current = self.admittances[step.bus].apply(behind) + drawn[step.bus];
            self.changes[step.bus] =
                behind + self.mismatches[step.bus] * weight - step.impedance * current;
        }
    }
}

/// The current that a bus draws for each unit of reactive power injected there.
fn per_reactive(voltage: Complex64) -> Complex64 {
    Complex64::I / voltage.conj()
}

fn refill<T: Clone>(values: &mut Vec<T>, count: usize, value: T) {
    values.clear();
    values.resize(count, value);
}

/// The largest real or imaginary part, or not a number once one has been.
#[derive(Default)]
struct Largest(f64);

impl Largest {
    fn add(&mut self, value: Complex64) {
        let size = value.l1_norm();
        if size > self.0 || size.is_nan() {
            self.0 = size;
        }
    }
}
