//! `tieline tradeoff`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;
use tieline::{Outcome, Solver, Status};

use super::settings::SettingsArgs;
use super::{Exit, Failure, StudyArg, files, output, signals};
use crate::app::{report, summary};

/// The version of its JSON.
const FORMAT: u32 = 1;

#[derive(Args)]
pub struct Tradeoff {
    #[command(flatten)]
    study: StudyArg,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Write a page with the plot and the table
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl Tradeoff {
    pub fn run(&self) -> Result<Exit, Failure> {
        let (mut settings, mut study) = (self.settings.settings()?, self.study.open()?);
        self.report.iter().try_for_each(|path| files::check(path, &study.files))?;
        let interrupt = signals::interrupt_flag()?;
        let best =
            Solver::new(&study).settings(settings.clone()).interrupt(interrupt.clone()).run()?;
        settings.diagnosis = false;

        // Every tree takes an even number of operations, or every tree an odd one.
        let most = best.operations.unwrap_or(0);
        let mut points: Vec<(usize, Outcome)> = Vec::new();
        for budget in (most % 2..most).step_by(2) {
            study.max_operations = Some(budget);
            let mut solver = Solver::new(&study).settings(settings.clone());
            if let Some((_, last)) = points.last().filter(|last| last.1.has_solution()) {
                solver = solver.resume(last)?;
            }
            points.push((budget, solver.interrupt(interrupt.clone()).run()?));
            if points.last().is_some_and(|last| last.1.status == Status::Interrupted) {
                break;
            }
        }
        let exit = if best.has_solution() { Exit::Success } else { Exit::NoSolution };
        points.push((most, best));

        let page =
            |path: &PathBuf| files::write(path, &study.files, report::tradeoff(&study, &points));
        let saved = self.report.iter().try_for_each(page);
        if self.json {
            let point =
                |(most, own): &(usize, Outcome)| json!({ "max_operations": most, "result": own });
            output::print_json(
                &json!({ "format": FORMAT, "points": Vec::from_iter(points.iter().map(point)) }),
            )?;
        } else {
            let line = |[most, cost, share, status]: [String; 4]| {
                format!("{most:>10}{cost:>16}{share:>16}  {status}")
            };
            let header = summary::TRADEOFF_HEADER.map(String::from);
            output::print([header].into_iter().chain(summary::tradeoff(&points)).map(line))?;
        }
        saved.map(|()| exit)
    }
}
