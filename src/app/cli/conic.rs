//! `tieline conic`.

use std::fs::File;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use serde::Serialize;
use tieline::solver::files::{self, ReadError};
use tieline::solver::mixed::{self, Model, Sense};
use tieline::solver::tree;
use tieline::{Observer, Progress, Settings, Status};

use super::live::Live;
use super::{Exit, Failure, output, signals};
use crate::app::summary::percent;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Conic {
    /// A model in the Conic Benchmark Format, plain or gzipped
    model: PathBuf,
    /// Let the integer variables take any value
    #[arg(long)]
    relax: bool,
    /// Stop once |objective - bound| / |objective| is at most this
    #[arg(long, default_value_t = mixed::settings().gap)]
    gap: f64,
    /// Stop after this many seconds
    #[arg(long, value_name = "S")]
    time_limit: Option<f64>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print the result as JSON, with the variables
    #[arg(long)]
    json: bool,
    /// Log the search to standard error
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Serialize)]
struct Report {
    format: u32,
    status: Status,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    stats: Stats,
    x: Option<Vec<f64>>,
}

#[derive(Serialize)]
struct Stats {
    seconds: f64,
    nodes: u64,
    ipm_iterations: u64,
}

impl Conic {
    pub fn run(&self) -> Result<Exit, Failure> {
        let mut settings = self.settings()?;
        let model =
            self.read().map_err(|source| Failure::Model { path: self.model.clone(), source })?;
        let started = Instant::now();
        let limit = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        settings.stop.deadline = limit.and_then(|limit| started.checked_add(limit));
        settings.stop.interrupt = Some(signals::interrupt_flag()?);

        let live = Live::new(self.verbose);
        let show = |now: &tree::Progress| live.progress(&progress(now, model.sense(), started));
        let report = Report::new(mixed::solve(&model, &settings, &show), started);
        drop(live);
        if self.json {
            output::print_json(&report)?;
        } else {
            output::print(report.lines(&model))?;
        }
        Ok(if report.x.is_some() { Exit::Success } else { Exit::NoSolution })
    }

    fn settings(&self) -> Result<tree::Settings, tieline::Error> {
        let asked = Settings::default().with(|asked| {
            (asked.gap, asked.time_limit, asked.threads) =
                (self.gap, self.time_limit, self.threads);
        });
        asked.validate()?;
        let mut settings = mixed::settings();
        settings.gap = self.gap;
        (settings.node_limit, settings.threads) = (self.node_limit, asked.thread_count());
        Ok(settings)
    }

    fn read(&self) -> Result<Model, ReadError> {
        let model = files::read_cbf(File::open(&self.model)?)?;
        Ok(if self.relax { model.relaxed() } else { model })
    }
}

fn progress(now: &tree::Progress, sense: Sense, started: Instant) -> Progress {
    Progress {
        seconds: started.elapsed().as_secs_f64(),
        nodes: now.nodes,
        queue: now.queue as u64,
        bound: now.bound.is_finite().then(|| sense.apply(now.bound)),
        incumbent: now.incumbent.map(|objective| sense.apply(objective)),
        found_by: now.found_by.map(str::to_owned),
        ipm_iterations: now.iterations,
    }
}

pub fn status(outcome: &mixed::Outcome) -> Status {
    match outcome.status {
        mixed::MipStatus::Optimal => Status::Optimal,
        mixed::MipStatus::Infeasible => Status::Infeasible,
        mixed::MipStatus::Unbounded => Status::Unbounded,
        mixed::MipStatus::TimeLimit => Status::TimeLimit,
        mixed::MipStatus::NodeLimit => Status::NodeLimit,
        mixed::MipStatus::MemoryLimit => Status::MemoryLimit,
        mixed::MipStatus::Interrupted => Status::Interrupted,
        _ => Status::NumericalTrouble,
    }
}

impl Report {
    fn new(outcome: mixed::Outcome, started: Instant) -> Self {
        let status = status(&outcome);
        let (gap, seconds) = (outcome.gap(), started.elapsed().as_secs_f64());
        let mixed::Outcome { x, objective, bound, nodes, iterations, .. } = outcome;
        let stats = Stats { seconds, nodes, ipm_iterations: iterations };
        Self { format: 1, status, objective, bound, gap, stats, x }
    }

    fn lines(&self, model: &Model) -> Vec<String> {
        let figure = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:?}"));
        let (problem, Stats { seconds, nodes, ipm_iterations }) = (model.problem(), &self.stats);
        let (variables, integers) = (problem.variables(), model.integers().len());
        vec![
            format!(
                "Model      variables {variables}, integer {integers}, rows {}",
                problem.rows()
            ),
            format!("Status     {}", self.status),
            format!("Objective  {}", figure(self.objective)),
            format!("Bound      {}", figure(self.bound)),
            format!("Gap        {}", percent(self.gap)),
            format!("Work       {seconds:.3} s, nodes {nodes}, iterations {ipm_iterations}"),
        ]
    }
}
