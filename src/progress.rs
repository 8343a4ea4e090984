//! What a search tells its caller while it runs, and how it learns that it must end.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use serde::{Deserialize, Serialize};
use tieline_instances::{Dispatch, Topology};
use tieline_solver::conic::Problem;
use tieline_solver::ipm::{self, Stop};

use crate::Status;

/// The state of a search at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time since the search began.
    pub seconds: f64,
    /// The nodes solved.
    pub nodes: u64,
    /// The nodes that wait.
    pub queue: u64,
    /// No solution costs less.
    pub bound: Option<f64>,
    /// The cost of the best solution.
    pub incumbent: Option<f64>,
    /// What found the incumbent, when this event announces a new one.
    pub found_by: Option<String>,
    /// The iterations of the interior-point method.
    pub ipm_iterations: u64,
}

impl Progress {
    /// (incumbent − bound) / |incumbent|.
    pub fn gap(&self) -> Option<f64> {
        relative_gap(self.incumbent?, self.bound?)
    }
}

/// `None` when the objective is 0 and the bound is below it.
pub(crate) fn relative_gap(objective: f64, bound: f64) -> Option<f64> {
    let gap = if bound >= objective { 0.0 } else { (objective - bound) / objective.abs() };
    gap.is_finite().then_some(gap)
}

/// The bound and the incumbent at one moment of a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TracePoint {
    /// The time since the search began.
    pub seconds: f64,
    /// No solution costs less.
    pub bound: Option<f64>,
    /// The cost of the best solution.
    pub incumbent: Option<f64>,
}

/// Watches a search. It may be called often and from any thread, and should return quickly.
///
/// A closure that takes a `&Progress` is an observer.
pub trait Observer: Sync {
    /// The search has advanced.
    fn progress(&self, progress: &Progress);

    /// A line for a log, such as the size of the model.
    fn message(&self, _text: &str) {}

    /// The interior-point method has solved a relaxation.
    fn conic_solve(&self, _solve: &ConicSolve) {}
}

/// One call of the interior-point method, with all that it takes to repeat it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ConicSolve<'a> {
    /// The relaxation.
    pub problem: &'a Problem,
    /// The settings, with the cutoff in force.
    pub settings: &'a ipm::Settings,
    /// The point that it started from, unless it started cold.
    pub start: Option<&'a ipm::WarmStart>,
    /// What it gave.
    pub solution: &'a ipm::Solution,
}

impl<F: Fn(&Progress) + Sync> Observer for F {
    fn progress(&self, progress: &Progress) {
        self(progress);
    }
}

/// A moving bound enters the trace once the time has grown by this factor, which keeps it short.
const TRACE_SPACING: f64 = 1.05;

/// What a search has reached, should it have to be left behind.
#[derive(Clone, Default)]
pub(crate) struct Reached {
    pub progress: Progress,
    /// The cheapest solution, with its cost.
    pub best: Option<(f64, Topology, Dispatch)>,
}

/// The clock, the observer and the trace of one search, shared by its threads.
pub(crate) struct Monitor<'a> {
    started: Instant,
    stop: Stop,
    observer: Option<&'a dyn Observer>,
    trace: Mutex<Vec<TracePoint>>,
    reached: Mutex<Reached>,
}

impl<'a> Monitor<'a> {
    /// Starts the clock.
    pub fn new(
        time_limit: Option<f64>,
        interrupt: Option<Arc<AtomicBool>>,
        observer: Option<&'a dyn Observer>,
    ) -> Self {
        let (started, mut stop) = (Instant::now(), Stop::default());
        // A limit too far away for the clock is none.
        let limit = time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        stop.deadline = limit.and_then(|limit| started.checked_add(limit));
        stop.interrupt = interrupt;
        Self { started, stop, observer, trace: Mutex::default(), reached: Mutex::default() }
    }

    /// When the search must end.
    pub fn stop(&self) -> Stop {
        self.stop.clone()
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Why the search must end now, if it must.
    pub fn stop_reason(&self) -> Option<Status> {
        let reason = if self.stop.interrupted() { Status::Interrupted } else { Status::TimeLimit };
        self.stop.is_due().then_some(reason)
    }

    pub fn message(&self, text: &str) {
        if let Some(observer) = self.observer {
            observer.message(text);
        }
    }

    /// Stamps an event with the time, traces it and passes it on. Infinite values become `None`.
    pub fn report(&self, mut progress: Progress) {
        // Held to the end, so that the observer sees events in the order of their times.
        let mut trace = self.trace.lock();
        progress.seconds = self.seconds();
        progress.bound = progress.bound.filter(|value| value.is_finite());
        progress.incumbent = progress.incumbent.filter(|value| value.is_finite());
        let Progress { seconds, bound, incumbent, .. } = progress;
        let last = trace.last().copied().unwrap_or_default();
        if incumbent != last.incumbent
            || (bound != last.bound && seconds >= TRACE_SPACING * last.seconds)
        {
            trace.push(TracePoint { seconds, bound, incumbent });
        }
        if let Some(observer) = self.observer {
            observer.progress(&progress);
        }
        self.reached().progress = progress;
    }

    /// Keeps a solution that has passed the AC power flow, if it is the cheapest so far.
    pub fn keep(&self, cost: f64, topology: &Topology, dispatch: &Dispatch) {
        let best = &mut self.reached().best;
        if best.as_ref().is_none_or(|best| cost < best.0) {
            *best = Some((cost, topology.clone(), dispatch.clone()));
        }
    }

    pub fn reached(&self) -> MutexGuard<'_, Reached> {
        self.reached.lock()
    }

    pub fn trace(&self) -> Vec<TracePoint> {
        self.trace.lock().clone()
    }
}
