//! The files that `solve` and `evaluate` write on request.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use tieline::{Error, Outcome, Study};

use super::files::{self, Batch};
use super::{Failure, output};
use crate::app::report::{self, Operation, tables};

#[derive(Args)]
pub struct SavingArgs {
    /// Write the result as JSON, from which `solve --start` can go on
    #[arg(long, value_name = "RESULT.json")]
    save: Option<PathBuf>,
    /// Write a page with the network, its voltages, the costs and the dispatch
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write voltages.csv, flows.csv and dispatch.csv into this folder
    #[arg(long, value_name = "FOLDER")]
    tables: Option<PathBuf>,
}

impl SavingArgs {
    /// Refuses before the search what could not be written after it. `others` are further outputs.
    pub fn check<'a>(
        &'a self,
        inputs: &[PathBuf],
        others: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<(), Failure> {
        let mut paths: Vec<_> =
            self.save.iter().chain(&self.report).chain(others).cloned().collect();
        if let Some(folder) = &self.tables {
            files::make_folder(folder)?;
            paths.extend(tables::ALL.iter().map(|table| folder.join(table.file)));
        }
        let mut places = HashSet::new();
        for path in &paths {
            files::check(path, inputs)?;
            if files::resolved(path).is_ok_and(|place| !places.insert(place)) {
                return Err(files::refusal(path, "two outputs have this name"));
            }
        }
        Ok(())
    }

    /// Writes every file that it can, so that one failure does not cost the others.
    pub fn write(
        &self,
        study: &Study,
        outcome: &Outcome,
        inputs: &[PathBuf],
    ) -> Result<(), Failure> {
        let both = self.write_result_and_page(outcome, || report::page(study, outcome), inputs);
        let tables = self.tables.iter().try_for_each(|folder| {
            let study = &*outcome.operated(study)?;
            let (mut plan, mut batch) = (Operation::plan(study, outcome)?, Batch::new(inputs));
            for table in &tables::ALL {
                batch.add(&folder.join(table.file), |file| table.write(study, &mut plan, file))?;
            }
            batch.commit()
        });
        both.and(tables)
    }

    pub fn write_result_and_page(
        &self,
        result: &impl Serialize,
        page: impl Fn() -> Result<String, Error>,
        inputs: &[PathBuf],
    ) -> Result<(), Failure> {
        let write_result =
            |path: &PathBuf| files::write(path, inputs, output::json(result)? + "\n");
        let result = self.save.iter().try_for_each(write_result);
        result.and(self.report.iter().try_for_each(|path| files::write(path, inputs, page()?)))
    }
}
