//! The questions that can be asked of a study.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use tieline::app::cli::Failure;
use tieline::app::cli::embedded::{self, Flags};
use tieline::{Error, Restorer, Scheduler, Settings, Solver, Topology};

use crate::Study;
use crate::errors::guarded;
use crate::plugins::Plugin;
use crate::results::{Contingencies, Outcome};
use crate::waiting::Watch;

/// A result in memory, or a saved one.
#[derive(FromPyObject)]
enum Earlier {
    Held(Py<Outcome>),
    Saved(PathBuf),
}

impl Earlier {
    fn outcome(&self) -> Result<tieline::Outcome, Error> {
        match self {
            Self::Held(held) => Ok(held.get().outcome.clone()),
            Self::Saved(path) => tieline::Outcome::read(path),
        }
    }
}

/// A study with the flags and the callback of one search.
#[pyclass(frozen, module = "tieline._native")]
pub struct Task {
    study: Arc<tieline::Study>,
    flags: Flags,
    settings: Settings,
    callback: Option<Py<PyAny>>,
    watch: Watch,
}

impl Task {
    fn run(
        &self,
        py: Python,
        search: impl FnOnce() -> Result<tieline::Outcome, Failure> + Send,
    ) -> PyResult<Outcome> {
        self.watch.run(py, self.callback.as_ref(), || {
            let outcome = search()?;
            self.flags.write(&self.study, &outcome)?;
            Ok(Outcome { study: self.study.clone(), outcome, is_evaluation: false })
        })
    }

    fn restorer(&self) -> Restorer<'_> {
        let restorer = Restorer::new(&self.study, self.settings.clone());
        restorer.observer(&self.watch).interrupt(self.watch.interrupt.clone())
    }
}

#[pymethods]
impl Task {
    #[new]
    fn new(
        py: Python,
        study: &Study,
        arguments: Vec<OsString>,
        callback: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        guarded(py, || {
            let flags = Flags::new(arguments)?;
            let settings = flags.prepare(&study.0)?;
            Ok(Self { study: study.0.clone(), flags, settings, callback, watch: Watch::default() })
        })
    }

    fn solve(
        &self,
        py: Python,
        start: Option<Earlier>,
        rule: Option<Py<PyAny>>,
        heuristic: Option<Py<PyAny>>,
        certificate: Option<PathBuf>,
    ) -> PyResult<Outcome> {
        let Self { study, watch, .. } = self;
        let plugin = |function| Plugin { function, network: &study.network, watch };
        let (rule, heuristic) = (rule.as_ref().map(plugin), heuristic.as_ref().map(plugin));
        self.run(py, || {
            let mut solver = Solver::new(study).settings(self.settings.clone());
            if let Some(start) = &start {
                solver = solver.resume(&start.outcome()?)?;
            }
            solver = rule.iter().fold(solver, |solver, rule| solver.branching_rule(rule));
            solver = heuristic.iter().fold(solver, |solver, heuristic| solver.heuristic(heuristic));
            let solver = solver.observer(watch).interrupt(watch.interrupt.clone());
            match &certificate {
                Some(path) => Ok(embedded::certify(solver, path, &study.files)?.0),
                None => Ok(solver.run()?),
            }
        })
    }

    fn evaluate(
        &self,
        py: Python,
        open: Option<String>,
        result: Option<Earlier>,
    ) -> PyResult<Outcome> {
        let study = &*self.study;
        let evaluated = self.run(py, || {
            let topology = match (&open, &result) {
                (Some(list), _) => embedded::topology(study, list)?,
                (_, Some(earlier)) => earlier.outcome()?.topology(study)?,
                _ => Topology::initial(&study.network),
            };
            Ok(tieline::evaluate(study, &topology, &self.settings)?)
        });
        Ok(Outcome { is_evaluation: true, ..evaluated? })
    }

    fn schedule(
        &self,
        py: Python,
        periods: Option<usize>,
        start: Option<Earlier>,
    ) -> PyResult<Outcome> {
        self.run(py, || {
            let scheduler = Scheduler::new(&self.study, self.settings.clone());
            let mut scheduler = periods.into_iter().fold(scheduler, Scheduler::periods);
            if let Some(start) = &start {
                scheduler = scheduler.resume(&start.outcome()?)?;
            }
            Ok(scheduler.observer(&self.watch).interrupt(self.watch.interrupt.clone()).run()?)
        })
    }

    fn restore(&self, py: Python, fault: &str) -> PyResult<Outcome> {
        self.run(py, || {
            let faults = self.study.network.parse_branches(fault).map_err(Error::from)?;
            Ok(self.restorer().run(&faults)?)
        })
    }

    fn restore_each(&self, py: Python) -> PyResult<Contingencies> {
        self.watch.run(py, None, || {
            let all = self.restorer().each()?;
            self.flags.write_contingencies(&self.study, &all)?;
            Ok::<_, Failure>(Contingencies { study: self.study.clone(), all })
        })
    }
}
