//! The parts of a result. They use the study's names, so that they can be read without it.

use serde::{Deserialize, Serialize};
use tieline_instances::limits::MAX_MODEL_SCENARIOS;
use tieline_instances::{BranchId, Dispatch, End, Flow, Network, Study, Topology, Violation};

/// What the AC power flow says of a topology. Values are `None` when it did not converge.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Figures {
    /// The sum of the five costs.
    pub objective: Option<f64>,
    /// The expected cost of losses.
    pub loss_cost: Option<f64>,
    /// The expected tax on emissions.
    pub emission_cost: Option<f64>,
    /// The expected price of the supply, where that is priced.
    pub supply_cost: Option<f64>,
    /// The expected cost of fuel, and of demand that is given up.
    pub device_cost: Option<f64>,
    /// The price of the operations.
    pub switching_cost: Option<f64>,
    /// The expected energy lost.
    pub loss_kwh: Option<f64>,
    /// The lowest voltage of any supplied bus in any scenario.
    pub v_min_pu: Option<f64>,
    /// The bus that has it.
    pub v_min_bus: Option<String>,
    /// The highest voltage of any supplied bus in any scenario.
    pub v_max_pu: Option<f64>,
    /// The buses that no substation reaches. The other figures leave them out.
    pub cut_off_buses: Option<usize>,
    /// Whether the topology is radial and keeps every limit.
    pub feasible: bool,
}

impl Figures {
    pub(crate) fn new(network: &Network, flow: &Flow) -> Self {
        let summary = &flow.summary;
        let solved = |value| summary.converged.then_some(value);
        let lowest = summary.lowest.filter(|_| summary.converged);
        Self {
            objective: solved(summary.objective),
            loss_cost: solved(summary.loss_cost),
            emission_cost: solved(summary.emission_cost),
            supply_cost: solved(summary.supply_cost),
            device_cost: solved(summary.device_cost),
            switching_cost: solved(summary.switching_cost),
            loss_kwh: solved(summary.loss_kwh),
            v_min_pu: lowest.map(|lowest| lowest.v_pu),
            v_min_bus: lowest.map(|lowest| network.bus(lowest.bus).name.clone()),
            v_max_pu: summary.highest.and_then(|highest| solved(highest.v_pu)),
            cut_off_buses: Some(flow.forest().cut_off().len()),
            feasible: summary.is_feasible(),
        }
    }

    /// The figures of several periods together, with further costs of devices and of switching.
    pub(crate) fn over(periods: &[Self], device_cost: f64, switching_cost: f64) -> Self {
        let sum = |part: fn(&Self) -> Option<f64>| periods.iter().map(part).sum::<Option<f64>>();
        let voltage = |own: &&Self| own.v_min_pu.unwrap_or(f64::INFINITY);
        let lowest = periods.iter().min_by(|a, b| voltage(a).total_cmp(&voltage(b)));
        Self {
            objective: sum(|own| own.objective).map(|own| own + device_cost + switching_cost),
            loss_cost: sum(|own| own.loss_cost),
            emission_cost: sum(|own| own.emission_cost),
            supply_cost: sum(|own| own.supply_cost),
            device_cost: sum(|own| own.device_cost).map(|own| own + device_cost),
            switching_cost: Some(switching_cost),
            loss_kwh: sum(|own| own.loss_kwh),
            v_max_pu: periods.iter().flat_map(|own| own.v_max_pu).reduce(f64::max),
            feasible: periods.iter().all(|own| own.feasible),
            ..lowest.cloned().unwrap_or_default()
        }
    }
}

/// A branch, as users name it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BranchRecord {
    /// Its row in the branch table, counted from 1.
    pub branch: usize,
    /// The name of one end.
    pub from: String,
    /// The name of the other.
    pub to: String,
    /// Its name in the study, such as `line 12` for a row of a pandapower table.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// What its owner calls it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// `from` or `to`, if it is open and still charged from that end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub live_end: Option<String>,
    /// Its switches that must be opened, where the study names them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub open_switches: Vec<String>,
    /// Its switches that must be closed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub close_switches: Vec<String>,
}

impl BranchRecord {
    /// A branch as a topology has it, with the switching that leads there from the network's own.
    pub(crate) fn new(network: &Network, id: BranchId, topology: &Topology) -> Self {
        let branch = network.branch(id);
        Self::since(network, id, (branch.closed, branch.live_end), topology)
    }

    /// Each open branch of a topology.
    pub(crate) fn all_open(network: &Network, topology: &Topology) -> Vec<Self> {
        topology.open_branches().map(|id| Self::new(network, id, topology)).collect()
    }

    /// The same with the switching since it was closed, or else open with this live end.
    pub(crate) fn since(
        network: &Network,
        id: BranchId,
        (was_closed, was_live): (bool, Option<End>),
        topology: &Topology,
    ) -> Self {
        let (branch, name) = (network.branch(id), |bus| network.bus(bus).name.clone());
        let live_end = topology.live_end(network, id);
        let switches = |closing: bool| {
            let changes = |&end: &End| {
                let before = was_closed || was_live == Some(end);
                let after = topology.is_closed(id) || live_end == Some(end);
                before != after && after == closing
            };
            let ends = End::BOTH.into_iter().filter(changes);
            ends.filter_map(|end| branch.switch_at(end)).map(String::from).collect()
        };
        Self {
            branch: id.number(),
            from: name(branch.from),
            to: name(branch.to),
            name: branch.name.clone(),
            label: branch.label.clone(),
            live_end: live_end.map(|end| end.name().into()),
            open_switches: switches(false),
            close_switches: switches(true),
        }
    }
}

/// A rule that an evaluated topology breaks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ViolationRecord {
    /// As in [`Violation::kind`].
    pub kind: String,
    /// Its row in the scenario table, counted from 1; `None` for a fault of the topology itself.
    pub scenario: Option<usize>,
    /// One line for a user.
    pub message: String,
    /// Where one record stands for all scenarios in which a limit is broken, their number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count: Option<usize>,
}

impl ViolationRecord {
    /// One for each violation, or in a brief result one for each limit.
    pub(super) fn all(study: &Study, flow: &Flow) -> Vec<Self> {
        match is_brief(study) && study.is_long() {
            true => Self::worst(study, &flow.worst_violations()),
            false => flow.violations().iter().map(|broken| Self::new(study, broken)).collect(),
        }
    }

    /// From [`Flow::worst_violations`].
    pub(crate) fn worst(study: &Study, violations: &[(Violation, usize)]) -> Vec<Self> {
        let record = |&(worst, count): &(Violation, usize)| {
            let mut record = Self { count: Some(count), ..Self::new(study, &worst) };
            if count > 1 {
                record.message += &format!(", the worst of {count}");
            }
            record
        };
        violations.iter().map(record).collect()
    }

    fn new(study: &Study, violation: &Violation) -> Self {
        Self {
            kind: violation.kind().into(),
            scenario: violation.scenario().map(|index| index + 1),
            message: violation.describe(study),
            count: None,
        }
    }
}

/// Whether a result leaves out what it would only repeat for each scenario.
fn is_brief(study: &Study) -> bool {
    !study.profiles.is_empty()
        || study.scenarios[0].time.is_some()
        || study.scenarios.len() > MAX_MODEL_SCENARIOS
}

/// A kind of limit whose widening gives a solution to a study that has none.
///
/// Amounts are in pu for voltage limits, and a share of the rating for ratings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// `v_min`, `v_max`, `branch_rating` or `substation_rating`; `all` if none was enough alone.
    pub limit: String,
    /// The least widening that was found to admit a solution.
    pub enough: f64,
    /// The largest widening that was proved to admit none.
    pub too_little: Option<f64>,
    /// The open branches of that solution.
    pub open: Vec<BranchRecord>,
    /// Each limit that it breaks: where that is worst, and in how many scenarios.
    #[serde(default)]
    pub violations: Vec<ViolationRecord>,
    /// All this for a user, with the place where the limit is passed the most.
    pub message: String,
}

/// The operation in one scenario.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScenarioRecord {
    /// The controllable devices, in the order of a [`Dispatch`].
    pub devices: Vec<DeviceRecord>,
}

impl ScenarioRecord {
    pub(super) fn all(study: &Study, dispatch: &Dispatch) -> Vec<Self> {
        let is_left_out = dispatch.device_count() == 0 && is_brief(study);
        let listed = if is_left_out { 0 } else { study.scenarios.len() };
        (0..listed).map(|scenario| Self::new(study, dispatch, scenario)).collect()
    }

    fn new(study: &Study, dispatch: &Dispatch, scenario: usize) -> Self {
        let devices = (study.devices.controllable().zip(dispatch.scenario(scenario)))
            .map(|(device, output)| DeviceRecord {
                kind: device.kind().name().into(),
                bus: study.network.bus(device.bus()).name.clone(),
                p_kw: output.p_kw,
                q_kvar: output.q_kvar,
                energy_kwh: output.energy_kwh,
                tap: output.tap,
            })
            .collect();
        Self { devices }
    }
}

/// What a device does in one scenario. Injection is positive.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeviceRecord {
    /// `switched_capacitor`, `generator`, `pv`, `battery`, `flexible_load` or `tap_changer`.
    pub kind: String,
    /// The name of its bus.
    pub bus: String,
    /// Active power.
    pub p_kw: f64,
    /// Reactive power.
    pub q_kvar: f64,
    /// A battery's energy at the end of the period.
    pub energy_kwh: Option<f64>,
    /// A tap changer's position.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tap: Option<i32>,
}

/// One of the best topologies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Its cost.
    pub objective: f64,
    /// Its open branches.
    pub open: Vec<BranchRecord>,
}

/// The topology of one period of a schedule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PeriodRecord {
    /// Its number in the scenario table; where periods are joined, that of the first.
    pub period: i64,
    /// Its open branches.
    pub open: Vec<BranchRecord>,
}

/// The work that a search took.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stats {
    /// Time on the clock.
    pub seconds: f64,
    /// Nodes of branch-and-bound.
    pub nodes: u64,
    /// Iterations of the interior-point method.
    pub ipm_iterations: u64,
    /// Iterations of the tabu search.
    pub tabu_iterations: u64,
    /// Restricted problems that the tabu search had solved.
    pub restricted_solves: u64,
    /// Relaxations that were solved with scenarios merged.
    pub merged_solves: u64,
    /// Relaxations that were solved with laterals replaced by their equivalents.
    pub lateral_solves: u64,
    /// Variables that the prices of a relaxation fixed.
    pub fixings: u64,
}
