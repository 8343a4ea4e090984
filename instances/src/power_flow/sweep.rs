//! The iteration, on one block of scenarios at a time so that it stays in the cache.

use std::ops::Range;

use pulp::Simd;
use smallvec::SmallVec;

use super::CONVERGED_PU;
use super::circuit::Circuit;
use super::lanes::{Aligned, Lanes, Phasors, any, as_phasors, each};
use super::measure::{Alarms, Solved};
use super::newton::Newton;
use super::summary::ScenarioSummary;
use crate::per_unit::{BASE_KVA, power};
use crate::{Complex64, Dispatch, PerUnit, Study};

/// Scenarios in a block, when there are several.
const LANES: usize = 8;
const MAX_SWEEPS: usize = 200;
/// A scenario that gains nothing in this many sweeps is left to Newton's method.
const PATIENCE: usize = 12;

/// The solution of consecutive scenarios. Voltages and currents are laid out by block, then bus, then as [`Phasors`].
#[derive(Clone, Debug)]
pub(super) struct State {
    /// The first of them.
    first: usize,
    lanes: usize,
    voltages: Aligned,
    /// What each bus and all beyond it draw.
    currents: Aligned,
    /// The constant powers of the block in hand.
    demands: Aligned,
    /// The series current of each chord, by scenario.
    chord_currents: Vec<Vec<Complex64>>,
    newton: Newton,
    pub alarms: Vec<Alarms>,
    pub scenarios: Vec<ScenarioSummary>,
}

impl State {
    /// Room for this many buses and scenarios.
    pub fn new(bus_count: usize, scenario_count: usize) -> Self {
        let lanes = if scenario_count == 1 { 1 } else { LANES };
        let block_len = 2 * lanes * bus_count;
        Self {
            first: 0,
            lanes,
            voltages: Aligned::zeros(block_len * scenario_count.div_ceil(lanes)),
            currents: Aligned::zeros(block_len * scenario_count.div_ceil(lanes)),
            demands: Aligned::zeros(block_len),
            chord_currents: vec![Vec::new(); scenario_count],
            newton: Newton::default(),
            alarms: vec![Alarms::default(); bus_count],
            scenarios: vec![ScenarioSummary::UNSOLVED; scenario_count],
        }
    }

    pub fn range(&self) -> Range<usize> {
        self.first..self.first + self.scenarios.len()
    }

    pub fn chord_current(&self, chord: usize, scenario: usize) -> Complex64 {
        self.chord_currents[scenario - self.first][chord]
    }

    pub fn voltage(&self, bus: usize, scenario: usize) -> Complex64 {
        self.read(&self.voltages, bus, scenario)
    }

    pub fn current(&self, bus: usize, scenario: usize) -> Complex64 {
        self.read(&self.currents, bus, scenario)
    }

    fn read(&self, values: &[f64], bus: usize, scenario: usize) -> Complex64 {
        let scenario = scenario - self.first;
        let at = scenario / LANES * self.demands.len() + 2 * self.lanes * bus + scenario % LANES;
        Complex64::new(values[at], values[at + self.lanes])
    }

    pub fn solve(
        &mut self,
        study: &Study,
        per_unit: &PerUnit,
        circuit: &Circuit,
        dispatch: &Dispatch,
        scenarios: Range<usize>,
    ) {
        self.first = scenarios.start;
        self.scenarios.resize(scenarios.len(), ScenarioSummary::UNSOLVED);
        self.alarms.fill(Alarms::default());
        pulp::Arch::new().dispatch(Solve { state: self, study, per_unit, circuit, dispatch });
    }
}

/// One solve, in the form that pulp compiles for each instruction set.
struct Solve<'a> {
    state: &'a mut State,
    study: &'a Study,
    per_unit: &'a PerUnit,
    circuit: &'a Circuit,
    dispatch: &'a Dispatch,
}

impl pulp::WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.state.lanes == 1 {
            self.run(Lanes::<S, 1>(simd))
        } else {
            self.run(Lanes::<S, LANES>(simd))
        }
    }
}

impl Solve<'_> {
    #[inline(always)]
    fn run<S: Simd, const L: usize>(self, lanes: Lanes<S, L>) {
        let State {
            first,
            voltages,
            currents,
            demands,
            chord_currents,
            newton,
            alarms,
            scenarios,
            ..
        } = self.state;
        let block_len = demands.len();
        let mut in_chords = vec![[[0.0; L]; 2]; self.circuit.compensation.len()];
        let buses = &self.per_unit.buses;
        let follows_voltage = buses.iter().any(|bus| !bus.dependent.is_empty());
        let mut dependent = vec![[[[0.0; L]; 2]; 2]; if follows_voltage { buses.len() } else { 0 }];
        for (index, summaries) in scenarios.chunks_mut(L).enumerate() {
            let mut block = Block {
                lanes,
                circuit: self.circuit,
                voltages: as_phasors(&mut voltages[index * block_len..][..block_len]),
                currents: as_phasors(&mut currents[index * block_len..][..block_len]),
                demands: as_phasors(demands),
                dependent: &mut dependent,
                in_chords: &mut in_chords,
            };
            // Spare lanes repeat the last scenario.
            let members =
                std::array::from_fn(|lane| *first + index * L + lane.min(summaries.len() - 1));
            block.set_demands(self.study, self.per_unit, self.dispatch, members);
            let mut converged = if self.circuit.can_sweep() { block.iterate() } else { [false; L] };
            let chord_currents = &mut chord_currents[index * L..][..summaries.len()];
            for (lane, currents) in chord_currents.iter_mut().enumerate() {
                currents.clear();
                if converged[lane] {
                    let own = |[re, im]: &Phasors<L>| Complex64::new(re[lane], im[lane]);
                    currents.extend(block.in_chords.iter().map(own));
                } else {
                    let lanes = lane..if lane + 1 == summaries.len() { L } else { lane + 1 };
                    converged[lane] = block.solve_by(newton, lanes);
                    currents.extend(&newton.point.chord_currents);
                }
                currents.resize(self.circuit.chords.len(), Complex64::ZERO);
            }
            let Block { circuit, voltages, currents, .. } = block;
            Solved { lanes, circuit, voltages, currents }.measure(converged, alarms, summaries);
            for (summary, currents) in summaries.iter_mut().zip(chord_currents) {
                for (chord, current) in self.circuit.chords.iter().zip(currents) {
                    if summary.converged {
                        summary.loss_kw += chord.impedance.re * current.norm_sqr() * BASE_KVA;
                    }
                }
            }
        }
    }
}

struct Block<'a, S, const L: usize> {
    lanes: Lanes<S, L>,
    circuit: &'a Circuit,
    voltages: &'a mut [Phasors<L>],
    currents: &'a mut [Phasors<L>],
    demands: &'a mut [Phasors<L>],
    /// What each bus draws per unit of `|V|²` and of `|V|`; empty if none does.
    dependent: &'a mut [[Phasors<L>; 2]],
    /// The series current of each chord.
    in_chords: &'a mut [Phasors<L>],
}

impl<S: Simd, const L: usize> Block<'_, S, L> {
    #[inline(always)]
    fn set_demands(
        &mut self,
        study: &Study,
        per_unit: &PerUnit,
        dispatch: &Dispatch,
        scenarios: [usize; L],
    ) {
        let levels: [f64; L] = each(|l| per_unit.scenarios[scenarios[l]].load_level);
        let profiles = scenarios.map(|scenario| &*per_unit.scenarios[scenario].profiles);
        for (demand, bus) in self.demands.iter_mut().zip(&per_unit.buses) {
            *demand = [each(|l| bus.demand(levels[l]).re), each(|l| bus.demand(levels[l]).im)];
            for &(id, power) in &bus.profiled {
                let factor: [f64; L] = each(|l| profiles[l][id.0]);
                let drawn = [power.re, power.im].map(|part| self.lanes.times([part; L], factor));
                *demand = self.lanes.add(*demand, drawn);
            }
        }
        for (parts, bus) in self.dependent.iter_mut().zip(&per_unit.buses) {
            let powers = scenarios.map(|scenario| bus.dependent_in(&per_unit.scenarios[scenario]));
            *parts =
                [0, 1].map(|part| [each(|l| powers[l][part].re), each(|l| powers[l][part].im)]);
        }
        for (position, device) in study.devices.controllable().enumerate() {
            let [p, q] = &mut self.demands[device.bus().index()];
            for (lane, &scenario) in scenarios.iter().enumerate() {
                let output = dispatch.scenario(scenario)[position];
                let injection = power(output.p_kw, output.q_kvar);
                p[lane] -= injection.re;
                q[lane] -= injection.im;
            }
        }
    }

    /// Sweeps until each scenario has converged or stalled, and says which have converged.
    #[inline(always)]
    fn iterate(&mut self) -> [bool; L] {
        // Without currents, a forward sweep gives the voltages at no load.
        self.currents.fill([[0.0; L]; 2]);
        self.in_chords.fill([[0.0; L]; 2]);
        for &(bus, v) in &self.circuit.sources {
            self.voltages[bus] = [[v; L], [0.0; L]];
        }
        self.forward();
        self.backward();
        let (mut converged, mut stalled, mut earlier) =
            ([false; L], [false; L], [f64::INFINITY; L]);
        for sweep in 0..MAX_SWEEPS {
            let change = self.forward();
            let change = self.lanes.max(self.compensate(), change);
            self.backward();
            converged = change.map(|squared| squared < CONVERGED_PU * CONVERGED_PU);
            if sweep % PATIENCE == 0 {
                stalled = std::array::from_fn(|l| stalled[l] || change[l] >= earlier[l]);
                earlier = change;
            }
            if !any::<L>(|l| !converged[l] && !stalled[l]) {
                break;
            }
        }
        // A sweep that ran into NaN may report no change, but its supply shows it.
        let is_finite = |l: usize| {
            self.circuit.sources.iter().all(|&(bus, _)| self.currents[bus][0][l].is_finite())
        };
        std::array::from_fn(|l| converged[l] && is_finite(l))
    }

    /// Solves the scenario that these lanes share by Newton's method, and says whether it converged.
    fn solve_by(&mut self, newton: &mut Newton, lanes: Range<usize>) -> bool {
        let demand = |[p, q]: &Phasors<L>| Complex64::new(p[lanes.start], q[lanes.start]);
        newton.demands.clear();
        newton.demands.extend(self.demands.iter().map(demand));
        newton.dependent.clear();
        newton.dependent.extend(self.dependent.iter().map(|parts| parts.each_ref().map(demand)));
        if !newton.solve(self.circuit) {
            return false;
        }
        for (all, found) in
            [(&mut *self.voltages, &newton.point.voltages), (&mut *self.currents, &newton.currents)]
        {
            for ([re, im], value) in all.iter_mut().zip(found) {
                re[lanes.clone()].fill(value.re);
                im[lanes.clone()].fill(value.im);
            }
        }
        true
    }

    /// Updates the voltages, and leaves at each bus the current that it draws itself.
    /// Returns the largest squared change.
    #[inline(always)]
    fn forward(&mut self) -> [f64; L] {
        let lanes = self.lanes;
        let mut largest = [0.0; L];
        for &(bus, _) in &self.circuit.sources {
            self.currents[bus] = self.own_current(bus, self.voltages[bus]);
        }
        for step in &self.circuit.steps {
            let voltage = lanes.sub(
                lanes.scale(step.gain, self.voltages[step.parent]),
                lanes.mul(step.impedance, self.currents[step.bus]),
            );
            let change = lanes.norm_sqr(lanes.sub(voltage, self.voltages[step.bus]));
            largest = lanes.max(change, largest);
            self.voltages[step.bus] = voltage;
            self.currents[step.bus] = self.own_current(step.bus, voltage);
        }
        largest
    }

    /// Mends the voltage law of the chords, and draws their currents from their buses. Returns the
    /// largest squared mismatch.
    #[inline(always)]
    fn compensate(&mut self) -> [f64; L] {
        let (lanes, chords) = (self.lanes, &self.circuit.chords);
        let mut largest = [0.0; L];
        let before: SmallVec<[Phasors<L>; 2]> = SmallVec::from_slice(self.in_chords);
        for ((chord, changes), own) in chords.iter().zip(&self.circuit.compensation).zip(before) {
            let across = lanes
                .sub(lanes.mul(chord.gain, self.voltages[chord.from]), self.voltages[chord.to]);
            let mismatch = lanes.sub(across, lanes.mul(chord.impedance, own));
            largest = lanes.max(lanes.norm_sqr(mismatch), largest);
            for (current, &change) in self.in_chords.iter_mut().zip(changes) {
                *current = lanes.add(*current, lanes.mul(change, mismatch));
            }
        }
        for (chord, &current) in chords.iter().zip(&*self.in_chords) {
            let drawn = lanes.mul(chord.gain.conj(), current);
            self.currents[chord.from] = lanes.add(self.currents[chord.from], drawn);
            self.currents[chord.to] = lanes.sub(self.currents[chord.to], current);
        }
        largest
    }

    #[inline(always)]
    fn own_current(&self, bus: usize, voltage: Phasors<L>) -> Phasors<L> {
        let lanes = self.lanes;
        let mut power = self.demands[bus];
        if let Some([by_square, by_magnitude]) = self.dependent.get(bus) {
            let square = lanes.norm_sqr(voltage);
            let magnitude = each(|l| square[l].sqrt());
            for part in 0..2 {
                let drawn = lanes.times(by_square[part], square);
                let drawn = lanes.plus(drawn, lanes.times(by_magnitude[part], magnitude));
                power[part] = lanes.plus(power[part], drawn);
            }
        }
        let (current, admittance) =
            (lanes.load_current(power, voltage), self.circuit.shunts[bus].admittance);
        if admittance == Complex64::ZERO {
            current
        } else {
            lanes.add(current, lanes.mul(admittance, voltage))
        }
    }

    #[inline(always)]
    fn backward(&mut self) {
        let lanes = self.lanes;
        for step in self.circuit.steps.iter().rev() {
            self.currents[step.parent] = lanes
                .add(self.currents[step.parent], lanes.scale(step.gain, self.currents[step.bus]));
        }
    }
}
