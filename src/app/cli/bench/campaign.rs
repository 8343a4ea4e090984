//! Runs a campaign, or what is left of it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::Args;
use tieline::Error;

use super::report::ReportArgs;
use super::{COMPARING, append, open, read, usage};
use crate::app::campaign::report::Kind;
use crate::app::campaign::{Campaign, Job, Record, Shard, Standing};
use crate::app::cli::{Exit, Failure, output, signals};

#[derive(Args)]
pub struct CampaignArgs {
    /// A campaign file [default: the nine bundled studies against their published results]
    campaign: Option<PathBuf>,
    /// Append each run to this file, and skip those that it has
    /// [default: the campaign's name with .jsonl, in the current folder; none without a campaign]
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Do only the I-th of N parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Do only these studies
    #[arg(long, value_name = "STUDIES", value_delimiter = ',')]
    only: Vec<String>,
    /// Lower every run's time limit to this
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    #[command(flatten)]
    report: ReportArgs,
}

impl CampaignArgs {
    pub fn run(&self) -> Result<Exit, Failure> {
        let Campaign { jobs, mut files } = self.campaign()?;
        let path = self.results_path();
        files.extend(path.clone());
        let tables = if self.campaign.is_some() { COMPARING } else { &[Kind::HeadToHead] };
        let report = self.report.prepare(tables, &files)?;

        let earlier = read(&Vec::from_iter(path.clone().filter(|path| path.is_file())))?;
        let mut journal = path.as_deref().map(open).transpose()?;
        let mut records = still_valid(&jobs, &earlier);
        if let Some(path) = &path {
            let done = records.iter().flatten().count();
            output::log(&format!("{} has {done} of {} runs", path.display(), jobs.len()));
        }

        let interrupt = signals::interrupt_flag()?;
        for (index, (job, slot)) in jobs.iter().zip(&mut records).enumerate() {
            if slot.is_some() || interrupt.load(Ordering::Relaxed) {
                continue;
            }
            let Some(record) = job.run(Arc::clone(&interrupt))? else { break };
            if let Some(journal) = &mut journal {
                append(journal, std::slice::from_ref(&record))?;
            }
            let Record { status, seconds, .. } = &record;
            let place = format!("[{}/{}]", index + 1, jobs.len());
            output::log(&format!("{place} {}: {status} after {seconds:.2} s", job.key()));
            *slot = Some(record);
        }

        let records: Vec<Record> = records.into_iter().flatten().collect();
        if records.len() < jobs.len() {
            let advice = if path.is_some() { "; the same command goes on from here" } else { "" };
            output::log(&format!("stopped after {} of {} runs{advice}", records.len(), jobs.len()));
            return Ok(Exit::NoSolution);
        }
        if !records.is_empty() {
            report.write(&records)?;
        }
        Ok(Exit::Success)
    }

    fn campaign(&self) -> Result<Campaign, Failure> {
        let campaign = self.campaign.as_deref().map_or_else(Campaign::head_to_head, Campaign::read);
        let mut campaign = campaign.map_err(Error::from)?;
        if !self.only.is_empty() {
            campaign.keep_studies(&self.only).map_err(usage)?;
        }
        if let Some(seconds) = self.time_limit {
            campaign.cap_time(seconds)?;
        }
        if let Some(shard) = self.shard {
            campaign.keep_shard(shard);
        }
        Ok(campaign)
    }

    fn results_path(&self) -> Option<PathBuf> {
        self.results.clone().or_else(|| {
            let mut name = self.campaign.as_ref()?.file_stem()?.to_owned();
            if let Some(Shard { number, count }) = self.shard {
                name.push(format!(".{number}-of-{count}"));
            }
            name.push(".jsonl");
            Some(name.into())
        })
    }
}

/// For each job, the earlier result that still answers it.
fn still_valid(jobs: &[Job], earlier: &[Record]) -> Vec<Option<Record>> {
    let earlier: HashMap<_, _> = earlier.iter().map(|record| (record.key(), record)).collect();
    let valid = |job: &Job| {
        let record = *earlier.get(&job.key())?;
        if let Standing::Stale(cause) = job.standing(record) {
            output::log(&format!("{}: {cause} has changed, so it runs again", job.key()));
            return None;
        }
        Some(record.clone())
    };
    jobs.iter().map(valid).collect()
}
