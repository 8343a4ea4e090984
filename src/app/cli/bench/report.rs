//! Where a report goes.

use std::path::PathBuf;

use clap::Args;

use super::usage;
use crate::app::campaign::Record;
use crate::app::campaign::report::{Format, Kind, PAGE, Report};
use crate::app::cli::{Failure, files, output};

#[derive(Args)]
#[command(next_help_heading = "Report")]
pub struct ReportArgs {
    /// The tables to make [default: summary,studies,runs; head-to-head without a campaign]
    #[arg(long, value_name = "TABLES", value_delimiter = ',')]
    table: Vec<Kind>,
    /// How to print them; as CSV, only the first is printed
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also write them in every format, with the plots, into this folder
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

/// A report that is known to have a place.
pub struct Prepared<'a> {
    arguments: &'a ReportArgs,
    kinds: &'a [Kind],
    inputs: &'a [PathBuf],
}

impl ReportArgs {
    /// Makes the folder now, so that a wrong one is noticed before the runs and not after them.
    pub fn prepare<'a>(
        &'a self,
        default: &'a [Kind],
        inputs: &'a [PathBuf],
    ) -> Result<Prepared<'a>, Failure> {
        if self.format == Format::Csv && self.table.len() > 1 && self.out.is_none() {
            return Err(usage("CSV holds one table; name one, or write them all with --out"));
        }
        if let Some(folder) = &self.out {
            files::make_folder(folder)?;
            files::check(&folder.join(PAGE), inputs)?;
        }
        let kinds = if self.table.is_empty() { default } else { &self.table };
        Ok(Prepared { arguments: self, kinds, inputs })
    }
}

impl Prepared<'_> {
    pub fn needs_runs(&self) -> bool {
        self.kinds != [Kind::Printed]
    }

    pub fn write(&self, records: &[Record]) -> Result<(), Failure> {
        let report = Report::new(records, self.kinds)?;
        output::print(report.text(self.arguments.format).lines())?;
        let Some(folder) = &self.arguments.out else { return Ok(()) };
        let texts = report.files().map_err(|source| Failure::System { action: "draw", source })?;
        let mut batch = files::Batch::new(self.inputs);
        for (name, text) in texts {
            batch.add(&folder.join(name), |file| file.write_all(text.as_bytes()))?;
        }
        batch.commit()
    }
}
