//! What a power flow found.

use super::circuit::open_shunts;
use super::{PowerFlow, Violation};
use crate::per_unit::BASE_KVA;
use crate::{BranchId, BusId, Complex64, Dispatch, Forest, Topology};

/// The bus with the lowest or the highest voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VoltageExtreme {
    /// Among equals, the one nearest to a substation.
    pub bus: BusId,
    /// Its voltage magnitude.
    pub v_pu: f64,
}

/// The figures of one scenario.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScenarioSummary {
    /// Without convergence the powers are infinite and there are no extremes.
    pub converged: bool,
    /// The loss in all branches.
    pub loss_kw: f64,
    /// The active power from all substations.
    pub supply_kw: f64,
    /// Over the supplied buses, substations included.
    pub lowest: Option<VoltageExtreme>,
    /// Over the supplied buses, substations included.
    pub highest: Option<VoltageExtreme>,
}

impl ScenarioSummary {
    pub(super) const UNSOLVED: Self = Self {
        converged: false,
        loss_kw: f64::INFINITY,
        supply_kw: f64::INFINITY,
        lowest: None,
        highest: None,
    };
}

/// The figures of all scenarios together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Whether every scenario converged. If not, the costs and the loss are infinite.
    pub converged: bool,
    /// `loss_cost + emission_cost`.
    pub objective: f64,
    /// The expected cost of losses.
    pub loss_cost: f64,
    /// The expected tax on the emissions of substations and generators.
    pub emission_cost: f64,
    /// The expected energy lost.
    pub loss_kwh: f64,
    /// Over the scenarios that converged.
    pub lowest: Option<VoltageExtreme>,
    /// Over the scenarios that converged.
    pub highest: Option<VoltageExtreme>,
    /// The sum of [`Violation::severity`]: finite, and 0 exactly when there is no violation.
    pub violation: f64,
}

impl Summary {
    /// Whether the topology is radial and every limit holds.
    pub fn is_feasible(&self) -> bool {
        self.violation == 0.0
    }
}

/// The flow through a branch in one scenario. Both ends count what enters the branch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BranchFlow {
    /// kW and kvar at the `from` terminal.
    pub from_kva: Complex64,
    /// kW and kvar at the `to` terminal.
    pub to_kva: Complex64,
    /// The current at the `from` terminal.
    pub from_a: f64,
    /// The current at the `to` terminal.
    pub to_a: f64,
    /// The current in the series impedance of a closed branch, towards `to`.
    pub series_current_pu: Complex64,
}

impl BranchFlow {
    /// The active power that stays in the branch.
    pub fn loss_kw(&self) -> f64 {
        self.from_kva.re + self.to_kva.re
    }
}

/// A solved power flow. It borrows the workspace; copy [`Flow::summary`] to keep the figures.
///
/// Voltages and flows mean nothing in a scenario that did not converge.
#[derive(Clone, Copy, Debug)]
pub struct Flow<'a> {
    /// The objective and the other totals.
    pub summary: Summary,
    pub(super) solved: &'a PowerFlow<'a>,
    pub(super) topology: &'a Topology,
    pub(super) dispatch: &'a Dispatch,
}

impl<'a> Flow<'a> {
    pub(super) fn new(
        solved: &'a PowerFlow<'a>,
        topology: &'a Topology,
        dispatch: &'a Dispatch,
    ) -> Self {
        let mut flow = Self { summary: summarise(solved, dispatch), solved, topology, dispatch };
        let mut total = 0.0;
        flow.find_violations(&mut |violation| total += violation.severity());
        flow.summary.violation = total;
        flow
    }

    /// The trees of the topology.
    pub fn forest(&self) -> &'a Forest {
        &self.solved.forest
    }

    /// The figures of each scenario.
    pub fn scenarios(&self) -> &'a [ScenarioSummary] {
        &self.solved.state.scenarios
    }

    /// Every limit that is broken, once for each scenario in which it is.
    pub fn violations(&self) -> Vec<Violation> {
        let mut violations = Vec::new();
        self.find_violations(&mut |violation| violations.push(violation));
        violations
    }

    /// Whether all that is wrong is that some scenario did not converge. That proves nothing.
    pub fn is_undecided(&self) -> bool {
        let is_failure = |broken: &Violation| matches!(broken, Violation::NoConvergence { .. });
        !self.summary.converged && self.violations().iter().all(is_failure)
    }

    /// The voltage of a bus, without the phase shifts on its way; 0 when it is cut off.
    pub fn voltage_pu(&self, bus: BusId, scenario: usize) -> Complex64 {
        self.forest()
            .depth(bus)
            .map_or(Complex64::ZERO, |_| self.solved.state.voltage(bus.index(), scenario))
    }

    /// The current that a bus and all beyond it draw through its branch of the [`Forest`]; 0 when it
    /// is cut off.
    pub fn feed_current_pu(&self, bus: BusId, scenario: usize) -> Complex64 {
        self.forest()
            .depth(bus)
            .map_or(Complex64::ZERO, |_| self.solved.state.current(bus.index(), scenario))
    }

    /// The kW and kvar from the substation at this position in the network's list.
    pub fn supply_kva(&self, substation: usize, scenario: usize) -> Complex64 {
        let bus = self.solved.study.network.substations[substation].bus;
        self.voltage_pu(bus, scenario) * self.feed_current_pu(bus, scenario).conj() * BASE_KVA
    }

    /// The flow through a branch. An open one carries only what charges it from its live end.
    pub fn branch_flow(&self, id: BranchId, scenario: usize) -> BranchFlow {
        let (network, branch) =
            (&self.solved.study.network, &self.solved.per_unit.branches[id.index()]);
        let (v_from, v_to) =
            (self.voltage_pu(branch.from, scenario), self.voltage_pu(branch.to, scenario));
        let (series, i_from, i_to) = match self.series_current(id, scenario) {
            Some((series, gain)) => {
                let i_from = gain.conj() * (series + branch.half_shunt * gain * v_from);
                (series, i_from, branch.half_shunt * v_to - series)
            }
            None => {
                let [at_from, at_to] = open_shunts(branch, id, self.topology);
                (Complex64::ZERO, at_from * v_from, at_to * v_to)
            }
        };
        BranchFlow {
            from_kva: v_from * i_from.conj() * BASE_KVA,
            to_kva: v_to * i_to.conj() * BASE_KVA,
            from_a: magnitude(i_from) * network.bus(branch.from).base_a(),
            to_a: magnitude(i_to) * network.bus(branch.to).base_a(),
            series_current_pu: series,
        }
    }

    /// The series current of a supplied, closed branch, and the gain of its ideal transformer.
    fn series_current(&self, id: BranchId, scenario: usize) -> Option<(Complex64, Complex64)> {
        let PowerFlow { circuit, state, per_unit, .. } = self.solved;
        if let Some(position) = circuit.chord_of(id) {
            return Some((state.chord_currents[scenario][position], circuit.chords[position].gain));
        }
        let (branch, bus) = (&per_unit.branches[id.index()], self.forest().fed_bus(id)?);
        let factor = if bus == branch.to { 1.0 } else { -branch.ratio };
        Some((self.feed_current_pu(bus, scenario) * factor, branch.ratio.recip().into()))
    }
}

/// Several times faster than `norm`, whose care against overflow is not needed here.
pub(super) fn magnitude(value: Complex64) -> f64 {
    value.norm_sqr().sqrt()
}

fn summarise(solved: &PowerFlow, dispatch: &Dispatch) -> Summary {
    let (study, scenarios) = (solved.study, &solved.state.scenarios);
    let by_voltage = |a: &VoltageExtreme, b: &VoltageExtreme| a.v_pu.total_cmp(&b.v_pu);
    let mut summary = Summary {
        converged: scenarios.iter().all(|scenario| scenario.converged),
        lowest: scenarios.iter().filter_map(|scenario| scenario.lowest).min_by(by_voltage),
        highest: scenarios.iter().filter_map(|scenario| scenario.highest).max_by(by_voltage),
        ..Summary::default()
    };
    if !summary.converged {
        let unknown = f64::INFINITY;
        return Summary {
            objective: unknown,
            loss_cost: unknown,
            emission_cost: unknown,
            loss_kwh: unknown,
            ..summary
        };
    }
    for (index, (flow, scenario)) in scenarios.iter().zip(&solved.per_unit.scenarios).enumerate() {
        let generators: f64 = (study.devices.controllable().zip(dispatch.scenario(index)))
            .filter(|(device, _)| solved.forest.depth(device.bus()).is_some())
            .map(|(device, output)| {
                output.p_kw * study.emissions.cost_per_mwh(device.kg_co2_per_kwh())
            })
            .sum();
        summary.loss_kwh += scenario.weight * flow.loss_kw;
        summary.loss_cost += scenario.weight * flow.loss_kw * (scenario.loss_price / BASE_KVA);
        summary.emission_cost +=
            scenario.weight * (flow.supply_kw * scenario.supply_price + generators) / BASE_KVA;
    }
    Summary { objective: summary.loss_cost + summary.emission_cost, ..summary }
}
