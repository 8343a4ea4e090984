//! From a topology, through the AC power flow, to the [`Outcome`], which is also the result JSON.

mod advice;
mod records;
mod restoration;
mod saved;
mod sequence;

use serde::{Deserialize, Deserializer, Serialize};
use tieline_instances::{Dispatch, PowerFlow, Study, Topology};

pub use records::{
    Alternative, BranchRecord, DeviceRecord, Figures, Obstacle, PeriodRecord, ScenarioRecord,
    Stats, ViolationRecord,
};
pub use restoration::{Aim, RestorationRecord};
pub use sequence::Step;

use crate::Status;
use crate::progress::{Monitor, Reached, TracePoint, relative_gap};

/// The version of the result JSON.
const FORMAT: u32 = 1;

/// What a search or an evaluation found. Its figures are always those of the AC power flow.
///
/// Without a topology, the figures are `None` and the lists are empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The version of this structure as JSON.
    #[serde(default = "first_format", deserialize_with = "known_format")]
    pub format: u32,
    /// The name of the study.
    #[serde(default)]
    pub study: String,
    /// How it ended.
    pub status: Status,
    /// The objective, the loss and the voltages. In JSON they are keys of the result itself.
    #[serde(flatten)]
    pub figures: Figures,
    /// No solution costs less.
    pub bound: Option<f64>,
    /// (objective − bound) / |objective|.
    pub gap: Option<f64>,
    /// objective − bound: the most that another topology could still save.
    #[serde(default)]
    pub absolute_gap: Option<f64>,
    /// The figures of the study's own topology, under a good dispatch for it.
    #[serde(default)]
    pub initial: Figures,
    /// Every open branch.
    pub open: Vec<BranchRecord>,
    /// The open branches that the study has closed.
    #[serde(default)]
    pub to_open: Vec<BranchRecord>,
    /// The closed branches that the study has open.
    #[serde(default)]
    pub to_close: Vec<BranchRecord>,
    /// The branches that stay open, but with another live end than the study has.
    #[serde(default)]
    pub to_move: Vec<BranchRecord>,
    /// How many branches change their state.
    #[serde(default)]
    pub operations: Option<usize>,
    /// An order of the operations that cuts nobody off.
    #[serde(default)]
    pub sequence: Vec<Step>,
    /// The best topologies, if several were asked for, with this one first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<Alternative>,
    /// The topology of each period, if this is a schedule. The lists of branches are those of the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub periods: Vec<PeriodRecord>,
    /// What a restoration adds. In JSON its keys are those of the result itself.
    #[serde(flatten)]
    pub restoration: Option<RestorationRecord>,
    /// The rules that the topology breaks.
    pub violations: Vec<ViolationRecord>,
    /// In the order of the scenario table. Empty for a time series without devices.
    pub scenarios: Vec<ScenarioRecord>,
    /// The dispatch behind [`Outcome::initial`].
    #[serde(default)]
    pub initial_scenarios: Vec<ScenarioRecord>,
    /// The limits that keep the study from having a solution.
    #[serde(default)]
    pub obstacles: Vec<Obstacle>,
    /// What a user should know about this result.
    #[serde(default)]
    pub notes: Vec<String>,
    /// The work that it took.
    pub stats: Stats,
    /// How the bound and the incumbent moved.
    #[serde(default)]
    pub trace: Vec<TracePoint>,
}

impl Outcome {
    /// Puts a topology and its dispatch through the AC power flow.
    ///
    /// The status is `Feasible` or `Infeasible` by that flow, and `NoSolution` without a topology.
    pub(crate) fn new(
        study: &Study,
        before: &Dispatch,
        solution: Option<(&Topology, &Dispatch)>,
    ) -> Self {
        let (network, mut power_flow) = (&study.network, PowerFlow::new(study));
        let initial = Topology::initial(network);
        let own_flow = power_flow.solve(&initial, before);
        let mut outcome = Self {
            format: FORMAT,
            study: study.name.clone(),
            status: Status::NoSolution,
            figures: Figures::default(),
            bound: None,
            gap: None,
            absolute_gap: None,
            initial: Figures::new(network, &own_flow),
            open: Vec::new(),
            to_open: Vec::new(),
            to_close: Vec::new(),
            to_move: Vec::new(),
            operations: None,
            sequence: Vec::new(),
            alternatives: Vec::new(),
            periods: Vec::new(),
            restoration: None,
            violations: Vec::new(),
            scenarios: Vec::new(),
            initial_scenarios: ScenarioRecord::all(study, before),
            obstacles: Vec::new(),
            notes: advice::on_study(study, &own_flow),
            stats: Stats::default(),
            trace: Vec::new(),
        };
        let Some((topology, dispatch)) = solution else { return outcome };

        let is_own = *topology == initial && dispatch == before;
        let flow = if is_own { own_flow } else { power_flow.solve(topology, dispatch) };
        let record = |id| BranchRecord::new(network, id, topology);
        let opened = |before: &Topology, after: &Topology| {
            after.open_branches().filter(|&id| before.is_closed(id)).map(record).collect()
        };
        outcome.figures = Figures::new(network, &flow);
        outcome.status =
            if outcome.figures.feasible { Status::Feasible } else { Status::Infeasible };
        outcome.open = BranchRecord::all_open(network, topology);
        outcome.operations = Some(study.switching(&initial, topology).0);
        outcome.to_open = opened(&initial, topology);
        outcome.to_close = opened(topology, &initial);
        let moved = topology.moved_ends().iter().map(|moved| moved.0);
        outcome.to_move = moved.filter(|&id| !initial.is_closed(id)).map(record).collect();
        outcome.violations = ViolationRecord::all(study, &flow);
        outcome.scenarios = ScenarioRecord::all(study, dispatch);
        outcome
    }

    /// Adds the order in which to switch from one topology to another, for a period if this is a schedule.
    pub(crate) fn add_sequence(
        &mut self,
        study: &Study,
        (from, to): (&Topology, &Topology),
        dispatch: &Dispatch,
        period: Option<i64>,
    ) {
        let (steps, notes) = sequence::find(study, [from, to], dispatch, period);
        self.sequence.extend(steps);
        self.notes.extend(
            notes.into_iter().filter(|note| !self.notes.contains(note)).collect::<Vec<_>>(),
        );
    }

    /// The best that a running search has reached, or its start if that is better.
    pub(crate) fn abandoned(
        study: &Study,
        before: Option<&Dispatch>,
        start: (&Topology, Option<&Dispatch>),
        status: Status,
        monitor: &Monitor,
    ) -> Self {
        let idle = Dispatch::idle(study);
        let (topology, dispatch) = (start.0, start.1.unwrap_or(&idle));
        if monitor.reached().best.is_none() || !study.is_long() {
            let summary = PowerFlow::new(study).solve(topology, dispatch).summary;
            if summary.is_feasible() {
                monitor.keep(summary.objective, topology, dispatch);
            }
        }
        let Reached { progress, best } = monitor.reached().clone();
        let solution = best.as_ref().map(|(_, topology, dispatch)| (topology, dispatch));
        let mut outcome = Self::new(study, before.unwrap_or(&idle), solution);
        if let Some((topology, dispatch)) = solution {
            outcome.add_sequence(
                study,
                (&Topology::initial(&study.network), topology),
                dispatch,
                None,
            );
        }
        (outcome.stats.nodes, outcome.stats.ipm_iterations) =
            (progress.nodes, progress.ipm_iterations);
        let cost = outcome.objective().unwrap_or(f64::INFINITY);
        outcome.finish(status, progress.bound.map(|bound| bound.min(cost)), monitor);
        outcome
    }

    /// Adds what a search knows: how it ended, its bound, its time and its trace.
    pub(crate) fn finish(&mut self, status: Status, bound: Option<f64>, monitor: &Monitor) {
        let incumbent = self.objective().filter(|_| self.has_solution());
        self.status = status;
        self.bound = bound.filter(|bound| bound.is_finite());
        self.gap = incumbent.zip(self.bound).and_then(|(cost, bound)| relative_gap(cost, bound));
        self.absolute_gap = incumbent.zip(self.bound).map(|(cost, bound)| (cost - bound).max(0.0));
        self.stats.seconds = monitor.seconds();
        self.trace = monitor.trace();
        self.trace.push(TracePoint { seconds: self.stats.seconds, bound: self.bound, incumbent });
    }

    /// The cost of the topology.
    pub fn objective(&self) -> Option<f64> {
        self.figures.objective
    }

    /// Whether it holds a radial topology that keeps every limit.
    pub fn has_solution(&self) -> bool {
        self.objective().is_some() && self.violations.is_empty()
    }
}

fn first_format() -> u32 {
    1
}

fn known_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        format @ 1..=FORMAT => Ok(format),
        other => Err(serde::de::Error::custom(format!(
            "the result has format {other}, and this release reads format {FORMAT}"
        ))),
    }
}
