//! A topology for each period. `papers/method.md` says why the bound is valid.

mod export;
mod path;
mod period;
mod prices;
mod search;
mod storage;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use export::export_schedule;
use tieline_instances::{BatterySchedule, Dispatch, PowerFlow, Study, Topology};

use super::{check, refuse_too_long};
use crate::progress::Monitor;
use crate::{
    BranchRecord, Error, Figures, Method, Observer, Outcome, PeriodRecord, Settings, Solver, Stats,
    Status,
};
use search::Search;

const MOST_PERIODS: usize = 1000;

/// The search for the best topology of each period, when switching between them has a price or a limit.
#[must_use]
pub struct Scheduler<'a> {
    study: &'a Study,
    settings: Settings,
    periods: Option<usize>,
    observer: Option<&'a dyn Observer>,
    interrupt: Option<Arc<AtomicBool>>,
    starts: Vec<Topology>,
}

impl<'a> Scheduler<'a> {
    /// A search over the study's own periods.
    pub fn new(study: &'a Study, settings: Settings) -> Self {
        Self { study, settings, periods: None, observer: None, interrupt: None, starts: Vec::new() }
    }

    /// Joins the study's periods into this many, each of as many as the others.
    pub fn periods(self, count: usize) -> Self {
        Self { periods: Some(count), ..self }
    }

    /// Reports the search's progress.
    pub fn observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Ends the search, with the best that it has, once the flag is set.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Starts with the topologies of an earlier result. Fails for a result of another study.
    pub fn resume(self, earlier: &Outcome) -> Result<Self, Error> {
        self.study.validate()?;
        Ok(Self {
            starts: earlier.plan(self.study)?.into_iter().map(|own| own.0).collect(),
            ..self
        })
    }

    /// Runs the search.
    pub fn run(mut self) -> Result<Outcome, Error> {
        let (study, settings) = (self.study, &self.settings);
        let monitor = Monitor::new(settings.time_limit, self.interrupt.clone(), self.observer);
        let own = Topology::initial(&study.network);
        check(study, &own, settings)?;
        let (groups, needed) = (self.groups()?, period::with_needed_switches(study));

        // The best topology for all periods together is a first schedule, and sets the batteries.
        let quick = settings.clone().with(|own| {
            (own.method, own.diagnosis) = (Method::Exchange, false);
        });
        let solver = self.interrupt.iter().cloned().fold(Solver::new(&needed), Solver::interrupt);
        let fixed = solver.settings(quick).run()?;
        let (first, dispatch) = match fixed.has_solution() {
            true => (fixed.topology(study)?, fixed.dispatch(study)?),
            false => (own.repaired(&study.network), Dispatch::idle(study)),
        };
        let (periods, constants) = storage::periods(&needed, groups, (&first, &dispatch));
        self.starts.extend([first, own.repaired(&study.network)]);
        let (best, bound, stats) = (None, f64::NEG_INFINITY, Stats::default());
        let mut search = Search {
            study: &needed,
            settings,
            monitor: &monitor,
            periods,
            constants,
            best,
            bound,
            stats,
        };
        let status = search.run(&self.starts);

        let mut outcome = outcome(study, &search, &fixed.initial_dispatch(study)?, dispatch);
        let status = match status {
            Status::Optimal | Status::Feasible if !outcome.has_solution() => Status::NoSolution,
            other => other,
        };
        if status == Status::Feasible {
            let note = "What the prices between the periods leave open could not be closed: that \
                        takes a list of trees for each, which is too long or cannot hold devices.";
            outcome.notes.push(note.into());
        }
        outcome.stats = search.stats;
        outcome.finish(
            status,
            Some(search.bound.min(outcome.objective().unwrap_or(f64::INFINITY))),
            &monitor,
        );
        Ok(outcome)
    }

    /// The scenarios of each period of the schedule.
    fn groups(&self) -> Result<Vec<Vec<usize>>, Error> {
        let (study, all) = (self.study, self.study.periods());
        let (count, has_storage) =
            (self.periods.unwrap_or(all.len()), !storage::places(study).is_empty());
        let cause = if self.settings.method != Method::Exact || self.settings.alternatives.is_some()
        {
            "a schedule is found by the exact method alone, and has no alternatives".into()
        } else if !(1..=all.len()).contains(&count) {
            format!("--periods must be from 1 to the study's {}, not {count}", all.len())
        } else if count > MOST_PERIODS {
            format!(
                "a schedule may have {MOST_PERIODS} periods, not {count}; join them with --periods"
            )
        } else if has_storage && count < all.len() {
            "--periods cannot join the periods of batteries or flexible loads".into()
        } else if !study.devices.batteries.is_empty()
            && study.battery_schedule != BatterySchedule::Shared
        {
            "a schedule needs battery_schedule = \"shared\"".into()
        } else {
            if study.devices.controllable_count() > 0 || study.has_dependent_loads() {
                refuse_too_long(
                    study,
                    "A study with controllable devices or voltage-dependent loads",
                )?;
            }
            let edge = |at: usize| at * all.len() / count;
            return Ok((0..count).map(|at| all[edge(at)..edge(at + 1)].concat()).collect());
        };
        Err(Error::Unsupported(cause))
    }
}

/// Puts each period through the AC power flow again. `dispatch` has the batteries and flexible loads.
fn outcome(study: &Study, search: &Search, before: &Dispatch, mut dispatch: Dispatch) -> Outcome {
    let Some(path) = &search.best else { return Outcome::new(study, before, None) };
    let plan =
        || search.periods.iter().zip(&path.choices).map(|(own, &at)| (own, &own.choices[at]));
    for (period, choice) in plan() {
        for (at, &scenario) in period.scenarios.iter().enumerate() {
            let outputs = dispatch.scenario_mut(scenario).iter_mut().enumerate();
            let chosen = outputs.filter(|own| !storage::places(study).contains(&own.0));
            chosen.zip(choice.dispatch.scenario(at)).for_each(|((_, output), own)| *output = *own);
        }
    }
    let first = &search.periods[0].choices[path.choices[0]].topology;
    let mut outcome = Outcome::new(study, before, Some((first, &dispatch)));
    // Only what the devices do was checked rightly under one topology for all periods.
    outcome.violations.retain(|broken| broken.kind == "device");
    let (mut earlier, mut operations, mut switching_cost) =
        (&Topology::initial(&study.network), 0, 0.0);
    let mut parts = Vec::new();
    for (period, choice) in plan() {
        let (topology, number) = (&choice.topology, period.study.scenarios[0].period);
        let mut power_flow = PowerFlow::new(&period.study);
        parts.push(Figures::new(&study.network, &power_flow.solve(topology, &choice.dispatch)));
        let (count, cost) = study.switching(earlier, topology);
        (operations, switching_cost) = (operations + count, switching_cost + cost);
        outcome.add_sequence(&period.study, (earlier, topology), &choice.dispatch, Some(number));
        outcome.periods.push(PeriodRecord {
            period: number,
            open: BranchRecord::all_open(&study.network, topology),
        });
        earlier = topology;
    }
    outcome.figures = Figures::over(&parts, search.constants[0], switching_cost);
    outcome.figures.feasible &= outcome.violations.is_empty();
    outcome.operations = Some(operations);
    outcome
}
