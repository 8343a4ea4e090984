//! The figures of a block of solved scenarios, and which of its limits may be broken.

use pulp::Simd;

use super::circuit::{Circuit, Terminal};
use super::lanes::{Lanes, Phasors, any, each};
use super::summary::{ScenarioSummary, VoltageExtreme};
use crate::BusId;
use crate::per_unit::BASE_KVA;

/// Which limits at a bus are broken in some scenario. Only those are looked at one by one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Alarms {
    pub voltage: bool,
    pub feeder: bool,
}

pub(super) struct Solved<'a, S, const L: usize> {
    pub lanes: Lanes<S, L>,
    pub circuit: &'a Circuit,
    pub voltages: &'a [Phasors<L>],
    pub currents: &'a [Phasors<L>],
}

impl<S: Simd, const L: usize> Solved<'_, S, L> {
    #[inline(always)]
    pub fn measure(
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
