//! The figures of a power flow.

use crate::per_unit::BASE_KVA;
use crate::{BusId, Complex64, Dispatch, Forest, PerUnit, Study};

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
    /// The sum of the five costs.
    pub objective: f64,
    /// The expected cost of losses.
    pub loss_cost: f64,
    /// The expected tax on the emissions of substations and generators.
    pub emission_cost: f64,
    /// The expected price of the supply, if [that is priced](crate::Priced::Supply).
    pub supply_cost: f64,
    /// The expected cost of fuel, and of demand that is given up.
    pub device_cost: f64,
    /// The price of the operations from the network's own topology.
    pub switching_cost: f64,
    /// The expected energy lost.
    pub loss_kwh: f64,
    /// Over the scenarios that converged.
    pub lowest: Option<VoltageExtreme>,
    /// Over the scenarios that converged.
    pub highest: Option<VoltageExtreme>,
    /// The sum of [`Violation::severity`](super::Violation::severity): finite, and 0 exactly when
    /// there is no violation.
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

pub(super) fn summarise(
    study: &Study,
    per_unit: &PerUnit,
    forest: &Forest,
    dispatch: &Dispatch,
    scenarios: &[ScenarioSummary],
) -> Summary {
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
    for (index, (flow, scenario)) in scenarios.iter().zip(&per_unit.scenarios).enumerate() {
        let mut generators = 0.0;
        for (device, output) in study.devices.controllable().zip(dispatch.scenario(index)) {
            if forest.depth(device.bus()).is_some() {
                generators += output.p_kw * study.emissions.cost_per_mwh(device.kg_co2_per_kwh());
                summary.device_cost +=
                    scenario.weight * output.p_kw.max(0.0) * device.cost_per_mwh() / BASE_KVA;
            }
        }
        summary.supply_cost += scenario.weight * flow.supply_kw * scenario.energy_price / BASE_KVA;
        summary.loss_kwh += scenario.weight * flow.loss_kw;
        summary.loss_cost += scenario.weight * flow.loss_kw * (scenario.loss_price / BASE_KVA);
        summary.emission_cost +=
            scenario.weight * (flow.supply_kw * scenario.supply_price + generators) / BASE_KVA;
    }
    let Summary { loss_cost, emission_cost, supply_cost, device_cost, .. } = summary;
    Summary { objective: loss_cost + emission_cost + supply_cost + device_cost, ..summary }
}
