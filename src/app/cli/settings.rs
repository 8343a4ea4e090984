//! A flag for each setting.

use std::fmt::Display;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tieline::{Branching, Formulation, LinearAlgebra, Method, Settings, TabuParameters};

#[derive(Args)]
#[command(next_help_heading = "Search", allow_negative_numbers = true)]
pub struct SettingsArgs {
    /// How to search; only `exact` proves its answer
    #[arg(long, default_value_t, value_parser = one_of(Method::ALL))]
    method: Method,
    /// Stop once (objective - bound) / |objective| is at most this
    #[arg(long, default_value_t = Settings::default().gap)]
    gap: f64,
    /// Also stop once objective - bound is at most this; with --gap 0, only then
    #[arg(long, value_name = "COST")]
    absolute_gap: Option<f64>,
    /// Find and prove this many of the best topologies
    #[arg(long, value_name = "K")]
    alternatives: Option<usize>,
    /// Stop after this many seconds
    #[arg(long, value_name = "S")]
    time_limit: Option<f64>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Stop when the search takes this many MiB [default: on Linux, 80% of the free memory]
    #[arg(long, value_name = "MB", alias = "memory-limit")]
    memory_limit_mb: Option<u64>,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// On one thread, the same seed gives the same search
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// Without a solution, do not look for the limit that is the obstacle
    #[arg(long)]
    no_diagnosis: bool,
    #[command(flatten)]
    exact: ExactArgs,
    #[command(flatten)]
    tabu: TabuArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Branch-and-bound")]
struct ExactArgs {
    /// The conic model
    #[arg(long, default_value_t, value_parser = one_of(Formulation::ALL))]
    formulation: Formulation,
    /// The branching rule
    #[arg(long, default_value_t, value_parser = one_of(Branching::ALL))]
    branching: Branching,
    /// Scenario blocks in vector lanes, or one sparse factorisation
    #[arg(long, value_name = "KIND", default_value_t, value_parser = one_of(LinearAlgebra::ALL))]
    linear_algebra: LinearAlgebra,
    /// Start every node cold
    #[arg(long)]
    no_warm_start: bool,
    /// Do not look for incumbents by tabu search
    #[arg(long)]
    no_tabu_heuristic: bool,
    /// Bound every node with all scenarios
    #[arg(long)]
    no_merge_scenarios: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Tabu search")]
struct TabuArgs {
    /// Neighbours drawn in each iteration (n_v)
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().neighbours)]
    tabu_neighbours: usize,
    /// Lines that a neighbour closes at first (n_l)
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().lines)]
    tabu_lines: usize,
    /// The most lines that a neighbour closes (n_lmax)
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().max_lines)]
    tabu_max_lines: usize,
    /// Iterations without improvement before the end (IT_max)
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().patience)]
    tabu_patience: usize,
    /// Iterations for which a topology is forbidden (TABU_P)
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().tenure)]
    tabu_tenure: usize,
    /// Neighbours solved exactly in each iteration
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().exact_solves)]
    tabu_exact_solves: usize,
    /// Kicks for each loop in each iteration; 0 for none
    #[arg(long, value_name = "N", default_value_t = TabuParameters::default().kicks)]
    tabu_kicks: usize,
}

impl SettingsArgs {
    pub fn settings(&self) -> Result<Settings, tieline::Error> {
        let Self { exact, tabu, .. } = self;
        let mut settings = Settings {
            method: self.method,
            gap: self.gap,
            absolute_gap: self.absolute_gap,
            alternatives: self.alternatives,
            time_limit: self.time_limit,
            node_limit: self.node_limit,
            memory_limit_mb: self.memory_limit_mb,
            threads: self.threads,
            seed: self.seed,
            diagnosis: !self.no_diagnosis,
            formulation: exact.formulation,
            branching: exact.branching,
            linear_algebra: exact.linear_algebra,
            warm_start: !exact.no_warm_start,
            tabu_heuristic: !exact.no_tabu_heuristic,
            merge_scenarios: !exact.no_merge_scenarios,
            tabu: TabuParameters::default(),
        };
        settings.tabu.neighbours = tabu.tabu_neighbours;
        settings.tabu.lines = tabu.tabu_lines;
        settings.tabu.max_lines = tabu.tabu_max_lines;
        settings.tabu.patience = tabu.tabu_patience;
        settings.tabu.tenure = tabu.tabu_tenure;
        settings.tabu.exact_solves = tabu.tabu_exact_solves;
        settings.tabu.kicks = tabu.tabu_kicks;
        settings.validate()?;
        Ok(settings)
    }
}

/// Parses one of the library's choices, which thereby need not know about clap.
pub fn one_of<T: Copy + Display + Send + Sync>(
    all: &'static [T],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(T::to_string)).try_map(|name| {
        all.iter().copied().find(|value| value.to_string() == name).ok_or("no such value")
    })
}
