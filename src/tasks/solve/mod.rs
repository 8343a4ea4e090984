//! The search for the best topology: its options, and its run within the limits.

mod methods;

use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use tieline_instances::{Dispatch, PowerFlow, Study, Topology};

use super::diagnosis::Diagnosis;
use super::watchdog::Watchdog;
use super::{certify, check, refuse_too_long};
use crate::plugin::{BranchingRule, PrimalHeuristic};
use crate::progress::Monitor;
use crate::{Error, Method, Observer, Outcome, Settings, Status};

/// Searches for the best radial topology of a study. [`Solver`] has more options.
pub fn solve(study: &Study, settings: &Settings) -> Result<Outcome, Error> {
    Solver::new(study).settings(settings.clone()).run()
}

/// A search that can be watched, interrupted, given a start, and extended.
#[must_use]
pub struct Solver<'a> {
    study: &'a Study,
    settings: Settings,
    observer: Option<&'a dyn Observer>,
    interrupt: Option<Arc<AtomicBool>>,
    on_overrun: Option<&'a (dyn Fn(Outcome) + Sync)>,
    start: Topology,
    start_dispatch: Option<Dispatch>,
    rules: Vec<&'a dyn BranchingRule>,
    heuristics: Vec<&'a dyn PrimalHeuristic>,
    audit: Option<(Topology, Dispatch)>,
}

impl<'a> Solver<'a> {
    /// A search with the default settings, from the study's own topology.
    pub fn new(study: &'a Study) -> Self {
        Self {
            study,
            settings: Settings::default(),
            observer: None,
            interrupt: None,
            on_overrun: None,
            start: Topology::initial(&study.network),
            start_dispatch: None,
            rules: Vec::new(),
            heuristics: Vec::new(),
            audit: None,
        }
    }

    /// Replaces the settings.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Reports the search's progress.
    pub fn observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Ends the search, with the best that it has, once the flag is set.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Is given the best result so far, on another thread, when the search has not ended 0.3 s
    /// after its time limit or an interrupt, or on Linux when the process passes the memory limit.
    ///
    /// The search goes on meanwhile. The command saves that result and exits.
    pub fn on_overrun(self, handler: &'a (dyn Fn(Outcome) + Sync)) -> Self {
        Self { on_overrun: Some(handler), ..self }
    }

    /// Starts from this topology, which need not be radial or keep the limits.
    pub fn start(self, start: Topology) -> Self {
        Self { start, start_dispatch: None, ..self }
    }

    /// Starts from the topology of an earlier result, and from its dispatch if that still keeps
    /// every limit. Fails for a result of another network, or one without a topology.
    pub fn resume(self, earlier: &Outcome) -> Result<Self, Error> {
        self.study.validate()?;
        let start = earlier.topology(self.study)?;
        let start_dispatch = earlier.dispatch(self.study).ok().filter(|dispatch| {
            PowerFlow::new(self.study).solve(&start, dispatch).summary.is_feasible()
        });
        Ok(Self { start, start_dispatch, ..self })
    }

    /// Adds a branching rule to the exact method, to be asked before the built-in one.
    pub fn branching_rule(mut self, rule: &'a dyn BranchingRule) -> Self {
        self.rules.push(rule);
        self
    }

    /// Adds a primal heuristic to the exact method.
    pub fn heuristic(mut self, heuristic: &'a dyn PrimalHeuristic) -> Self {
        self.heuristics.push(heuristic);
        self
    }

    /// A check for developers: the exact method panics if a propagation, bound, fixing or branching
    /// wrongly removes this solution. The search itself makes no use of it.
    pub fn audit(self, topology: Topology, dispatch: Dispatch) -> Self {
        Self { audit: Some((topology, dispatch)), ..self }
    }

    /// Runs the search, and then writes a certificate of its verdict, for [`checker::verify`](crate::checker::verify).
    ///
    /// It also tells whether that is whole. If not, a note says why. What no certificate covers is
    /// refused before the search. The two share the time limit.
    pub fn certify(mut self, file: &mut dyn Write) -> Result<(Outcome, bool), Error> {
        let (study, settings) = (self.study, self.settings.clone());
        let monitor = Monitor::new(settings.time_limit, self.interrupt.clone(), self.observer);
        check(study, &self.start, &settings)?;
        self.settings = certify::prepare(study, &settings)?;
        let mut outcome = self.run()?;
        let written = certify::write(study, &outcome, &settings, &monitor, file);
        outcome.notes.push(match &written {
            Ok(nodes) => format!("The certificate has {nodes} nodes."),
            Err(cause) => format!("There is no certificate: {cause}."),
        });
        outcome.stats.seconds = monitor.seconds();
        Ok((outcome, written.is_ok()))
    }

    /// Runs the search.
    pub fn run(self) -> Result<Outcome, Error> {
        let Self { study, settings, start, .. } = &self;
        let monitor = Monitor::new(settings.time_limit, self.interrupt.clone(), self.observer);
        check(study, start, settings)?;
        let has_devices = study.devices.controllable_count() > 0;
        if has_devices || study.has_dependent_loads() {
            refuse_too_long(study, "A study with controllable devices or voltage-dependent loads")?;
        }
        if settings.alternatives.is_some() && (has_devices || settings.method != Method::Exact) {
            let cause = "alternatives are proved only by the exact method, and without controllable devices";
            return Err(Error::Unsupported(cause.into()));
        }
        let (memory_limit_mb, handler) = (settings.memory_limit_mb, self.on_overrun);
        let watchdog = Watchdog { monitor: &monitor, memory_limit_mb, handler };
        let before = OnceLock::new();
        let (mut outcome, nearest) = watchdog.guard(
            || self.search(&monitor, &before),
            |status| {
                let start = (start, self.start_dispatch.as_ref());
                Outcome::abandoned(study, before.get(), start, status, &monitor)
            },
        )?;
        if settings.diagnosis && matches!(outcome.status, Status::Infeasible | Status::NoSolution) {
            let plain = outcome.clone();
            let search = |widened: &Study, settings, start| {
                let solver = Solver::new(widened).settings(settings).start(start);
                self.interrupt.iter().cloned().fold(solver, Solver::interrupt).run()
            };
            let diagnosis = Diagnosis::new(study, settings, &search, &monitor);
            watchdog.guard(|| diagnosis.explain(&mut outcome, nearest), |_| plain);
        }
        Ok(outcome)
    }
}
