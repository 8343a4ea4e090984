//! The iteration, on one block of scenarios at a time so that it stays in the cache.

use std::ops::Range;

use pulp::Simd;

use super::CONVERGED_PU;
use super::circuit::{Circuit, Terminal};
use super::lanes::{Lanes, Phasors, any, as_phasors, each};
use super::newton::Newton;
use super::results::{ScenarioSummary, VoltageExtreme};
use crate::per_unit::{BASE_KVA, power};
use crate::{BusId, Complex64, Dispatch, PerUnit, Study};

/// Scenarios in a block, when there are several.
const LANES: usize = 8;
const MAX_SWEEPS: usize = 200;
/// A scenario that gains nothing in this many sweeps is left to Newton's method.
const PATIENCE: usize = 12;

/// Which limits at a bus are broken in some scenario. Only those are looked at one by one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Alarms {
    pub voltage: bool,
    pub feeder: bool,
}

/// The solution. Voltages and currents are laid out by block, then bus, then as [`Phasors`].
#[derive(Clone, Debug)]
pub(super) struct State {
    lanes: usize,
    voltages: Vec<f64>,
    /// What each bus and all beyond it draw.
    currents: Vec<f64>,
    /// The constant powers of the block in hand.
    demands: Vec<f64>,
    /// The series current of each chord, by scenario.
    pub chord_currents: Vec<Vec<Complex64>>,
    newton: Newton,
    pub alarms: Vec<Alarms>,
    pub scenarios: Vec<ScenarioSummary>,
}

impl State {
    pub fn new(per_unit: &PerUnit) -> Self {
        let (bus_count, scenario_count) = (per_unit.buses.len(), per_unit.scenarios.len());
        let lanes = if scenario_count == 1 { 1 } else { LANES };
        let block_len = 2 * lanes * bus_count;
        Self {
            lanes,
            voltages: vec![0.0; block_len * scenario_count.div_ceil(lanes)],
            currents: vec![0.0; block_len * scenario_count.div_ceil(lanes)],
            demands: vec![0.0; block_len],
            chord_currents: vec![Vec::new(); scenario_count],
            newton: Newton::default(),
            alarms: vec![Alarms::default(); bus_count],
            scenarios: vec![ScenarioSummary::UNSOLVED; scenario_count],
        }
    }

    pub fn voltage(&self, bus: usize, scenario: usize) -> Complex64 {
        self.read(&self.voltages, bus, scenario)
    }

    pub fn current(&self, bus: usize, scenario: usize) -> Complex64 {
        self.read(&self.currents, bus, scenario)
    }

    fn read(&self, values: &[f64], bus: usize, scenario: usize) -> Complex64 {
        let at = scenario / LANES * self.demands.len() + 2 * self.lanes * bus + scenario % LANES;
        Complex64::new(values[at], values[at + self.lanes])
    }

    pub fn solve(
        &mut self,
        study: &Study,
        per_unit: &PerUnit,
        circuit: &Circuit,
        dispatch: &Dispatch,
    ) {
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
            voltages, currents, demands, chord_currents, newton, alarms, scenarios, ..
        } = self.state;
        let block_len = demands.len();
        for (index, summaries) in scenarios.chunks_mut(L).enumerate() {
            let mut block = Block {
                lanes,
                circuit: self.circuit,
                voltages: as_phasors(&mut voltages[index * block_len..][..block_len]),
                currents: as_phasors(&mut currents[index * block_len..][..block_len]),
                demands: as_phasors(demands),
            };
            // Spare lanes repeat the last scenario.
            let members = std::array::from_fn(|lane| index * L + lane.min(summaries.len() - 1));
            block.set_demands(self.study, self.per_unit, self.dispatch, members);
            let mut converged =
                if self.circuit.is_plain_tree() { block.iterate() } else { [false; L] };
            let chord_currents = &mut chord_currents[index * L..][..summaries.len()];
            for (lane, currents) in chord_currents.iter_mut().enumerate() {
                if !converged[lane] {
                    let lanes = lane..if lane + 1 == summaries.len() { L } else { lane + 1 };
                    converged[lane] = block.solve_by(newton, lanes);
                    currents.clone_from(&newton.point.chord_currents);
                }
                currents.resize(self.circuit.chords.len(), Complex64::ZERO);
            }
            block.measure(converged, alarms, summaries);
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
        for (demand, bus) in self.demands.iter_mut().zip(&per_unit.buses) {
            *demand = [each(|l| bus.demand(levels[l]).re), each(|l| bus.demand(levels[l]).im)];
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
        for &(bus, v) in &self.circuit.sources {
            self.voltages[bus] = [[v; L], [0.0; L]];
        }
        self.forward();
        self.backward();
        let (mut converged, mut stalled, mut earlier) =
            ([false; L], [false; L], [f64::INFINITY; L]);
        for sweep in 0..MAX_SWEEPS {
            let change = self.forward();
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

    #[inline(always)]
    fn own_current(&self, bus: usize, voltage: Phasors<L>) -> Phasors<L> {
        let lanes = self.lanes;
        let (current, admittance) =
            (lanes.load_current(self.demands[bus], voltage), self.circuit.shunts[bus].admittance);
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

    #[inline(always)]
    fn measure(
        &self,
        converged: [bool; L],
        alarms: &mut [Alarms],
        summaries: &mut [ScenarioSummary],
    ) {
        let mut totals = Totals::<L>::new();
        let lanes = self.lanes;
        let mut supply = [0.0; L];
        for &(bus, v) in &self.circuit.sources {
            totals.add_bus(self.circuit, bus, [v * v; L]);
            supply = each(|l| supply[l] + v * self.currents[bus][0][l]);
        }
        for (step, [sending, receiving]) in self.circuit.steps.iter().zip(&self.circuit.terminals) {
            let (voltage, current) = (self.voltages[step.bus], self.currents[step.bus]);
            let (v_squared, i_squared) = (lanes.norm_sqr(voltage), lanes.norm_sqr(current));
            totals.add_bus(self.circuit, step.bus, v_squared);
            totals.loss = lanes.plus(totals.loss, lanes.times([step.impedance.re; L], i_squared));
            let (low, high) = self.circuit.v_squared_range[step.bus];
            alarms[step.bus].voltage |= any::<L>(|l| (v_squared[l] < low) | (v_squared[l] > high));
            alarms[step.bus].feeder |=
                overloaded(
                    lanes,
                    sending,
                    self.voltages[step.parent],
                    lanes.scale(step.gain, current),
                ) | overloaded(lanes, receiving, voltage, lanes.scale(-1.0, current));
        }
        for (l, summary) in summaries.iter_mut().enumerate() {
            let extreme = |(v_squared, bus): (f64, usize)| VoltageExtreme {
                bus: BusId::new(bus),
                v_pu: v_squared.sqrt(),
            };
            *summary = if converged[l] && (totals.loss[l] + supply[l]).is_finite() {
                ScenarioSummary {
                    converged: true,
                    loss_kw: totals.loss[l] * BASE_KVA,
                    supply_kw: supply[l] * BASE_KVA,
                    lowest: Some(extreme((totals.lowest[l], totals.lowest_bus[l]))),
                    highest: Some(extreme((totals.highest[l], totals.highest_bus[l]))),
                }
            } else {
                ScenarioSummary::UNSOLVED
            };
        }
    }
}

/// `series` is the current that enters the series impedance through this terminal.
#[inline(always)]
fn overloaded<S: Simd, const L: usize>(
    lanes: Lanes<S, L>,
    terminal: &Terminal,
    voltage: Phasors<L>,
    series: Phasors<L>,
) -> bool {
    let (i_squared, v_squared) = (
        lanes.norm_sqr(lanes.add(series, lanes.mul(terminal.shunt, voltage))),
        lanes.norm_sqr(voltage),
    );
    any::<L>(|l| {
        (i_squared[l] > terminal.max_i_squared)
            | (i_squared[l] * v_squared[l] > terminal.max_s_squared)
    })
}

/// The loss so far, and the extremes of the squared voltage.
struct Totals<const L: usize> {
    loss: [f64; L],
    lowest: [f64; L],
    highest: [f64; L],
    lowest_bus: [usize; L],
    highest_bus: [usize; L],
}

impl<const L: usize> Totals<L> {
    fn new() -> Self {
        Self {
            loss: [0.0; L],
            lowest: [f64::INFINITY; L],
            highest: [0.0; L],
            lowest_bus: [0; L],
            highest_bus: [0; L],
        }
    }

    #[inline(always)]
    fn add_bus(&mut self, circuit: &Circuit, bus: usize, v_squared: [f64; L]) {
        let conductance = circuit.shunts[bus].loss_conductance;
        self.loss = each(|l| self.loss[l] + conductance * v_squared[l]);
        if any::<L>(|l| (v_squared[l] < self.lowest[l]) | (v_squared[l] > self.highest[l])) {
            for (l, &value) in v_squared.iter().enumerate() {
                if value < self.lowest[l] {
                    (self.lowest[l], self.lowest_bus[l]) = (value, bus);
                }
                if value > self.highest[l] {
                    (self.highest[l], self.highest_bus[l]) = (value, bus);
                }
            }
        }
    }
}
