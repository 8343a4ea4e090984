//! `tieline solve`.

use std::path::PathBuf;

use clap::Args;
use tieline::{Error, Outcome, Solver, Study};

use super::live::Live;
use super::saving::SavingArgs;
use super::settings::SettingsArgs;
use super::{Exit, Failure, StudyArg, output, signals, write_back};
use crate::app::summary;

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    study: StudyArg,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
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
    saving: SavingArgs,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl Solve {
    pub fn run(&self) -> Result<Exit, Failure> {
        let settings = self.settings.settings()?;
        let study = self.study.open()?;
        let mut solver = Solver::new(&study).settings(settings);
        if let Some(path) = &self.start {
            solver = (solver.resume(&Outcome::read(path)?))
                .map_err(|error| Error::Mismatch(format!("{}: {error}", path.display())))?;
        }
        let inputs: Vec<_> = study.files.iter().chain(&self.start).cloned().collect();
        self.write.iter().try_for_each(|path| write_back::check(&study, path, &inputs))?;
        self.saving.check(&inputs, self.write.as_ref())?;

        let interrupt = signals::interrupt_flag()?;
        let live = Live::new(self.verbose);
        let deliver = |outcome: Outcome| {
            live.finish(&outcome);
            self.deliver(&study, &outcome, &inputs)
        };
        let abandon = |outcome| std::process::exit(Exit::of(deliver(outcome)) as i32);
        deliver(solver.observer(&live).interrupt(interrupt).on_overrun(&abandon).run()?)
    }

    fn deliver(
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
