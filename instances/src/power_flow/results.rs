//! What a power flow found.

use std::collections::HashMap;

use super::page::Page;
use super::summary::{BranchFlow, ScenarioSummary, Summary, summarise};
use super::taps::Setting;
use super::{PowerFlow, Solution, Violation};
use crate::{BranchId, BusId, Complex64, Dispatch, Forest, Topology};

/// A solved power flow. It borrows the workspace; copy [`Flow::summary`] to keep the figures.
///
/// Voltages and flows mean nothing in a scenario that did not converge. In a
/// [long](crate::Study::is_long) study they are found again when asked for, so ask scenario by scenario.
#[derive(Clone, Copy, Debug)]
pub struct Flow<'a> {
    /// The objective and the other totals.
    pub summary: Summary,
    solved: &'a PowerFlow<'a>,
    topology: &'a Topology,
    dispatch: &'a Dispatch,
}

impl<'a> Flow<'a> {
    pub(super) fn new(
        solved: &'a PowerFlow<'a>,
        topology: &'a Topology,
        dispatch: &'a Dispatch,
    ) -> Self {
        let PowerFlow { study, per_unit, forest, solution, .. } = solved;
        let mut flow = Self { summary: Summary::default(), solved, topology, dispatch };
        flow.summary = summarise(study, per_unit, forest, dispatch, flow.scenarios());
        if let Some(own) = &solved.own {
            flow.summary.switching_cost = study.switching(own, topology).1;
            flow.summary.objective += flow.summary.switching_cost;
        }
        let mut total = 0.0;
        let mut add = |violation: Violation| total += violation.severity();
        match solution {
            Solution::Whole(_) | Solution::Tapped(_) => flow.find_violations(&mut add),
            Solution::Paged(series) => {
                solved.check_topology(topology, &mut add);
                solved.check_schedules(dispatch, &mut add);
                total += series.severities.iter().sum::<f64>();
            }
        }
        flow.summary.violation = total;
        flow
    }

    /// The trees of the topology.
    pub fn forest(&self) -> &'a Forest {
        &self.solved.forest
    }

    /// The figures of each scenario.
    pub fn scenarios(&self) -> &'a [ScenarioSummary] {
        match &self.solved.solution {
            Solution::Whole(state) => &state.scenarios,
            Solution::Paged(series) => &series.summaries,
            Solution::Tapped(tapped) => &tapped.summaries,
        }
    }

    /// Every limit that is broken, once for each scenario in which it is.
    pub fn violations(&self) -> Vec<Violation> {
        let mut violations = Vec::new();
        self.find_violations(&mut |violation| violations.push(violation));
        violations
    }

    /// Every limit that is broken, once: where that is worst, and in how many scenarios it is. The
    /// most severe comes first.
    pub fn worst_violations(&self) -> Vec<(Violation, usize)> {
        let (mut worst, mut places) = (Vec::<(Violation, usize)>::new(), HashMap::new());
        self.find_violations(&mut |violation| {
            let place = *places.entry(violation.limit()).or_insert_with(|| {
                worst.push((violation, 0));
                worst.len() - 1
            });
            worst[place].1 += 1;
            if violation.severity() > worst[place].0.severity() {
                worst[place].0 = violation;
            }
        });
        worst.sort_by(|a, b| b.0.severity().total_cmp(&a.0.severity()));
        worst
    }

    /// Whether all that is wrong is that some scenario did not converge. That proves nothing.
    pub fn is_undecided(&self) -> bool {
        let is_failure =
            |(broken, _): &(Violation, _)| matches!(broken, Violation::NoConvergence { .. });
        !self.summary.converged && self.worst_violations().iter().all(is_failure)
    }

    /// The voltage of a bus, without the phase shifts on its way; 0 when it is cut off.
    #[inline]
    pub fn voltage_pu(&self, bus: BusId, scenario: usize) -> Complex64 {
        self.on_page(scenario, |page| page.voltage_pu(bus, scenario))
    }

    /// The current that a bus and all beyond it draw through its branch of the [`Forest`]; 0 when it
    /// is cut off.
    #[inline]
    pub fn feed_current_pu(&self, bus: BusId, scenario: usize) -> Complex64 {
        self.on_page(scenario, |page| page.feed_current_pu(bus, scenario))
    }

    /// The kW and kvar from the substation at this position in the network's list.
    pub fn supply_kva(&self, substation: usize, scenario: usize) -> Complex64 {
        self.on_page(scenario, |page| page.supply_kva(substation, scenario))
    }

    /// The flow through a branch. An open one carries only what charges it from its live end.
    pub fn branch_flow(&self, id: BranchId, scenario: usize) -> BranchFlow {
        self.on_page(scenario, |page| page.branch_flow(id, scenario))
    }

    fn find_violations(&self, report: &mut impl FnMut(Violation)) {
        self.solved.check_topology(self.topology, report);
        let mut check = |first| self.on_page(first, |page| page.find_violations(report));
        match &self.solved.solution {
            Solution::Whole(_) => check(0),
            Solution::Paged(series) => series.faulty_pages().for_each(check),
            Solution::Tapped(tapped) => (0..tapped.states.len()).for_each(check),
        }
        self.solved.check_schedules(self.dispatch, report);
    }

    #[inline]
    fn on_page<T>(&self, scenario: usize, read: impl FnOnce(Page) -> T) -> T {
        let Self { solved, topology, dispatch, .. } = *self;
        match &solved.solution {
            Solution::Whole(state) => read(Page::new(solved, topology, dispatch, state)),
            Solution::Paged(series) => series.read(solved, dispatch, scenario, |state| {
                read(Page::new(solved, topology, dispatch, state))
            }),
            Solution::Tapped(tapped) => {
                let (setting, state) = &tapped.states[scenario];
                let Setting { per_unit, circuit, .. } = &tapped.settings[*setting];
                read(Page { solved, topology, dispatch, state, per_unit, circuit })
            }
        }
    }
}
