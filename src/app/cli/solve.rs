//! `tieline solve`.

use std::path::PathBuf;

use clap::Args;
use tieline::{Error, Outcome, Settings, Solver, Study};

use super::live::Live;
use super::saving::SavingArgs;
use super::settings::SettingsArgs;
use super::{Exit, Failure, StudyArg, output, signals, verify, write_back};
use crate::app::summary;

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    study: StudyArg,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Log the search to standard error
    #[arg(short, long)]
    verbose: bool,
    /// Start from the solution in this saved result
    #[arg(long, value_name = "RESULT.json")]
    start: Option<PathBuf>,
    /// Write the input again with the new switch states, or a study if FILE ends in .toml
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    #[command(flatten)]
    pub saving: SavingArgs,
    #[command(flatten)]
    settings: SettingsArgs,
}

/// The flags of `solve` itself. `schedule` and `restore` share all but one.
#[derive(Args)]
pub struct Certifiable {
    /// Write a proof that `tieline verify` checks; without one the exit code is 3
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    solve: Solve,
}

impl Certifiable {
    pub fn run(&self) -> Result<Exit, Failure> {
        let solve = &self.solve;
        let (study, settings, inputs) = solve.prepare()?;
        let solver = solve.resumed(Solver::new(&study).settings(settings), Solver::resume)?;
        let live = solve.live();
        let solver = solver.observer(&live).interrupt(signals::interrupt_flag()?);
        let deliver = |outcome: Outcome| {
            live.finish(&outcome);
            solve.deliver(&study, &outcome, &inputs)
        };
        if let Some(path) = &self.certificate {
            solve.saving.check(&inputs, solve.write.iter().chain([path]))?;
            let (outcome, is_certified) = verify::certify(solver, path, &inputs)?;
            return deliver(outcome).map(|exit| if is_certified { exit } else { Exit::NoSolution });
        }
        let abandon = |outcome| std::process::exit(Exit::of(deliver(outcome)) as i32);
        deliver(solver.on_overrun(&abandon).run()?)
    }
}

impl Solve {
    /// The study, the settings and the files that are read. Refuses what could not be written.
    pub fn prepare(&self) -> Result<(Study, Settings, Vec<PathBuf>), Failure> {
        let (settings, study) = (self.settings.settings()?, self.study.open()?);
        let inputs: Vec<_> = study.files.iter().chain(&self.start).cloned().collect();
        self.write.iter().try_for_each(|path| write_back::check(&study, path, &inputs))?;
        self.saving.check(&inputs, self.write.as_ref())?;
        Ok((study, settings, inputs))
    }

    /// A search that goes on from `--start`, if that is given.
    pub fn resumed<S>(
        &self,
        search: S,
        resume: fn(S, &Outcome) -> Result<S, Error>,
    ) -> Result<S, Error> {
        let Some(path) = &self.start else { return Ok(search) };
        resume(search, &Outcome::read(path)?)
            .map_err(|error| Error::Mismatch(format!("{}: {error}", path.display())))
    }

    pub fn live(&self) -> Live {
        Live::new(self.verbose)
    }

    pub fn deliver(
        &self,
        study: &Study,
        outcome: &Outcome,
        inputs: &[PathBuf],
    ) -> Result<Exit, Failure> {
        // The files come first: a pipe that nobody reads must not hold them back.
        let saved = self.saving.write(study, outcome, inputs);
        let written =
            self.write.iter().try_for_each(|path| write_back::write(study, outcome, path, inputs));
        if self.json {
            output::print_json(outcome)?;
        } else {
            output::print(summary::of_search(study, outcome))?;
        }
        saved.and(written)?;
        Ok(if outcome.has_solution() { Exit::Success } else { Exit::NoSolution })
    }
}
