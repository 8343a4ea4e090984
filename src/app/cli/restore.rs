//! `tieline restore`.

use clap::Args;
use serde_json::json;
use tieline::{Error, Outcome, Restorer, Study};

use super::solve::Solve;
use super::{Exit, Failure, output, signals};
use crate::app::{report, summary};

/// The version of the JSON of `--each`.
const FORMAT: u32 = 1;

#[derive(Args)]
#[command(after_help = "Try: tieline restore bus69-a --fault 9-10")]
pub struct Restore {
    /// The faulted branches, as in 12-13,46-47,#17
    #[arg(
        long,
        value_name = "BRANCHES",
        required_unless_present = "each",
        conflicts_with = "start"
    )]
    fault: Option<String>,
    /// Try a fault on each closed branch, and rank them; they share --time-limit, or have 60 s each
    #[arg(long, conflicts_with_all = ["fault", "start", "write", "tables"])]
    each: bool,
    #[command(flatten)]
    solve: Solve,
}

impl Restore {
    pub fn run(&self) -> Result<Exit, Failure> {
        let (study, settings, inputs) = self.solve.prepare()?;
        let live = self.solve.live();
        let restorer =
            Restorer::new(&study, settings).observer(&live).interrupt(signals::interrupt_flag()?);
        if let Some(list) = &self.fault {
            let faults = study.network.parse_branches(list).map_err(Error::from)?;
            let outcome = restorer.run(&faults)?;
            live.finish(&outcome);
            return self.solve.deliver(&study, &outcome, &inputs);
        }
        let all = restorer.each()?;
        drop(live);
        let result = contingencies(&study, &all);
        let page = || report::contingencies(&study, &all);
        let saved = self.solve.saving.write_result_and_page(&result, page, &inputs);
        match self.solve.json {
            true => output::print_json(&result)?,
            false => output::print(summary::of_contingencies(&study, &all))?,
        }
        saved?;
        Ok(if all.iter().all(|own| own.has_solution()) { Exit::Success } else { Exit::NoSolution })
    }
}

/// What `--each` prints as JSON.
pub fn contingencies(study: &Study, all: &[Outcome]) -> serde_json::Value {
    json!({ "format": FORMAT, "study": study.name, "contingencies": all })
}
