//! `tieline bench`.

mod campaign;
mod report;

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use tieline::Error;

use super::{Exit, Failure, files, output};
use crate::app::campaign::report::Kind;
use crate::app::campaign::results::Journal;
use crate::app::campaign::{Record, results};
use report::ReportArgs;

const COMPARING: &[Kind] = &[Kind::Summary, Kind::Studies, Kind::Medians, Kind::Ratios, Kind::Runs];

#[derive(Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Bench {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    campaign: campaign::CampaignArgs,
}

#[derive(Subcommand)]
enum Action {
    /// Make tables and plots of results files
    Report {
        /// Results files; `--table printed` needs none
        results: Vec<PathBuf>,
        #[command(flatten)]
        report: ReportArgs,
    },
    /// Join the results files of shards or peers
    Merge {
        /// Results files
        #[arg(required = true)]
        results: Vec<PathBuf>,
        /// The results file to add them to, which is created if need be
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
}

impl Bench {
    pub fn run(&self) -> Result<Exit, Failure> {
        match &self.action {
            None => return self.campaign.run(),
            Some(Action::Report { results, report }) => {
                let (report, records) = (report.prepare(COMPARING, results)?, read(results)?);
                if records.is_empty() && report.needs_runs() {
                    return Err(usage(
                        "there are no runs to report; name a results file with some",
                    ));
                }
                report.write(&records)?;
            }
            Some(Action::Merge { results, output }) => merge(results, output)?,
        }
        Ok(Exit::Success)
    }
}

/// The runs of several results files.
fn read(paths: &[PathBuf]) -> Result<Vec<Record>, Error> {
    let mut files = Vec::new();
    for path in paths {
        let file = results::read(path)?;
        if file.is_torn {
            output::log(&format!("{}: ignoring its unfinished last line", path.display()));
        }
        files.push((path.clone(), file));
    }
    Ok(results::merge(&files)?)
}

/// Adds to the target what it lacks, so that merging loses nothing and can be repeated.
fn merge(sources: &[PathBuf], target: &Path) -> Result<(), Failure> {
    let existing = Vec::from_iter(target.is_file().then(|| target.to_owned()));
    let (earlier, all) = (read(&existing)?, read(&[&existing, sources].concat())?);
    // The target was read first, so its runs keep their places.
    let is_new = |(place, record): &(usize, &Record)| earlier.get(*place) != Some(record);
    let new: Vec<Record> = all.iter().enumerate().filter(is_new).map(|(_, r)| r.clone()).collect();
    append(&mut open(target)?, &new)?;
    output::log(&format!("{} has {} runs, {} of them new", target.display(), all.len(), new.len()));
    Ok(())
}

fn usage(message: impl Into<String>) -> Failure {
    Error::Unsupported(message.into()).into()
}

fn open(path: &Path) -> Result<Journal, Failure> {
    Journal::open(path).map_err(|source| files::refusal(path, source))
}

fn append(journal: &mut Journal, records: &[Record]) -> Result<(), Failure> {
    journal.append(records).map_err(|source| Failure::System { action: "save results", source })
}
