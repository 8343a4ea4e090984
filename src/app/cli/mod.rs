//! The command line. Each subcommand has a file; only this folder prints.

mod bench;
mod conic;
mod convert;
pub mod embedded;
mod evaluate;
mod export;
mod files;
mod generate;
mod list;
mod live;
mod output;
mod restore;
mod saving;
mod scenarios;
mod schedule;
mod settings;
mod signals;
mod solve;
mod tradeoff;
mod verify;
mod write_back;

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use tieline::Study;

/// Proves the best radial topology of a distribution network.
#[derive(Parser)]
#[command(version, after_help = "Try: tieline solve bus136-a")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find the best topology of a study
    Solve(Box<solve::Certifiable>),
    /// Find the best topology for each period
    Schedule(Box<schedule::Schedule>),
    /// Find the best topology for each number of operations
    Tradeoff(Box<tradeoff::Tradeoff>),
    /// Bring back the most load after a fault
    Restore(Box<restore::Restore>),
    /// Give the cost, losses and violations of one topology
    Evaluate(evaluate::Evaluate),
    /// Check a certificate, without trusting the search
    Verify(verify::Verify),
    /// Write a study's model for another solver
    Export(export::Export),
    /// Solve a mixed-integer second-order cone program from a CBF file
    Conic(conic::Conic),
    /// Write a MATPOWER case, a pandapower network or a bundled study as a study file
    Convert(convert::Convert),
    /// Make a typical day of scenarios from a history, or from the profiles of a time series
    Scenarios(Box<scenarios::Scenarios>),
    /// Make a study of a chosen size and condition from a seed
    Generate(generate::Generate),
    /// Compare with the published results, or run a campaign
    Bench(bench::Bench),
    /// List the bundled studies
    List(list::List),
}

/// The argument that names a study.
#[derive(Args)]
struct StudyArg {
    /// A bundled study (see `tieline list`), a study file, a MATPOWER .m or a pandapower .json file
    study: PathBuf,
    /// The only branches that may change state, as in 12-13,46-47,#17 [default: as the file says]
    #[arg(long, value_name = "BRANCHES")]
    switches: Option<String>,
    /// The lowest voltage of every bus [default: as the file says]
    #[arg(long, value_name = "PU", value_parser = voltage_pu, allow_negative_numbers = true)]
    v_min: Option<f64>,
    /// The highest voltage of every bus [default: as the file says]
    #[arg(long, value_name = "PU", value_parser = voltage_pu, allow_negative_numbers = true)]
    v_max: Option<f64>,
    /// Read a pandapower network over the whole of its SimBench profiles
    #[arg(long)]
    profiles: bool,
    /// Keep only this many scenarios, from the first counted from 0
    #[arg(long, value_name = "FIRST:COUNT", value_parser = steps)]
    steps: Option<(usize, usize)>,
    /// Let the search choose the taps of a pandapower network's transformers
    #[arg(long)]
    free_taps: bool,
    /// The price of a branch changing its state, unless the branch has its own [default: as the file says]
    #[arg(long, value_name = "COST", allow_negative_numbers = true)]
    switch_cost: Option<f64>,
    /// The most branches that may change their state [default: as the file says]
    #[arg(long, value_name = "K")]
    max_operations: Option<usize>,
}

impl StudyArg {
    fn open(&self) -> Result<Study, tieline::Error> {
        let mut study = match self.profiles {
            true => Study::read_with_profiles(&self.study)?,
            false => Study::open(&self.study)?,
        };
        if let Some((first, count)) = self.steps {
            let all = study.scenarios.len();
            if first.saturating_add(count) > all {
                let hint =
                    if study.is_snapshot() { "; --profiles reads a SimBench grid's" } else { "" };
                let cause =
                    format!("--steps {first}:{count} passes the end of the study's {all}{hint}");
                return Err(tieline::Error::Mismatch(cause));
            }
            study.scenarios = study.scenarios.drain(first..first + count).collect();
        }
        if let Some(list) = &self.switches {
            let listed = study.network.parse_branches(list)?;
            let branches = &mut study.network.branches;
            branches.iter_mut().for_each(|branch| branch.switchable = false);
            listed.iter().for_each(|id| branches[id.index()].switchable = true);
        }
        for bus in &mut study.network.buses {
            bus.v_min_pu = self.v_min.unwrap_or(bus.v_min_pu);
            bus.v_max_pu = self.v_max.unwrap_or(bus.v_max_pu);
        }
        // The limits of a substation are never in force, and files often set both to its voltage.
        for substation in &study.network.substations {
            let bus = &mut study.network.buses[substation.bus.index()];
            match (self.v_min, self.v_max) {
                (Some(v_min), None) => bus.v_max_pu = bus.v_max_pu.max(v_min),
                (None, Some(v_max)) => bus.v_min_pu = bus.v_min_pu.min(v_max),
                _ => {}
            }
        }
        if self.free_taps {
            study.free_taps()?;
        }
        study.switch_cost = self.switch_cost.unwrap_or(study.switch_cost);
        study.max_operations = self.max_operations.or(study.max_operations);
        let figure = self.v_min.or(self.v_max).or(self.switch_cost);
        if self.switches.is_some() || self.steps.is_some() || figure.is_some() {
            study.validate()?;
        }
        Ok(study)
    }
}

fn steps(text: &str) -> Result<(usize, usize), &'static str> {
    let parse = |(first, count): (&str, &str)| Some((first.parse().ok()?, count.parse().ok()?));
    (text.split_once(':').and_then(parse).filter(|&(_, count)| count > 0))
        .ok_or("give the first step, counted from 0, and how many, as in 0:96")
}

fn voltage_pu(text: &str) -> Result<f64, &'static str> {
    (text.parse().ok().filter(|v_pu| (0.0..=10.0).contains(v_pu)))
        .ok_or("give a voltage in per unit, from 0 to 10, such as 0.95")
}

/// The exit codes. Clap also exits with 2, on bad usage.
#[derive(Clone, Copy)]
enum Exit {
    Success = 0,
    SystemFailure = 1,
    BadInput = 2,
    NoSolution = 3,
}

impl Exit {
    /// Also tells the user of a failure.
    fn of(finished: Result<Self, Failure>) -> Self {
        finished.unwrap_or_else(|failure| {
            output::log(&format!("error: {failure}"));
            match failure {
                Failure::System { .. } => Self::SystemFailure,
                _ => Self::BadInput,
            }
        })
    }
}

/// Why a subcommand could not finish.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Input(#[from] tieline::Error),
    #[error("{}: {source}", path.display())]
    Model { path: PathBuf, source: tieline::solver::files::ReadError },
    #[error("cannot {action}: {source}")]
    System { action: &'static str, source: io::Error },
    #[error("{0}")]
    Usage(String),
}

/// Runs the command on its arguments, of which the first is its name, and gives the exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let finished = match Cli::parse_from(arguments).command {
        Command::Solve(command) => command.run(),
        Command::Schedule(command) => command.run(),
        Command::Tradeoff(command) => command.run(),
        Command::Restore(command) => command.run(),
        Command::Evaluate(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Conic(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Scenarios(command) => command.run(),
        Command::Generate(command) => command.run(),
        Command::Bench(command) => command.run(),
        Command::List(command) => command.run(),
    };
    Exit::of(finished) as u8
}
