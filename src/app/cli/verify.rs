//! `tieline verify`, and the file of `solve --certificate`.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use serde::Serialize;
use tieline::checker::{self, Refusal};
use tieline::instances::ReadError;
use tieline::{Error, Outcome, Solver};

use super::{Exit, Failure, StudyArg, files, output};
use crate::app::summary::percent;

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    study: StudyArg,
    /// What `solve --certificate` wrote for that study, under the same flags
    certificate: PathBuf,
    /// Refuse a certificate whose check takes more seconds than this
    #[arg(long, value_name = "S", default_value_t = 600)]
    time_limit: u64,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Verdict {
    format: u32,
    verified: bool,
    /// Why not.
    cause: Option<String>,
    infeasible: bool,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    /// The numbers of the open branches.
    open: Vec<usize>,
    steps: u64,
    seconds: f64,
}

impl Verify {
    pub fn run(&self) -> Result<Exit, Failure> {
        let (study, started) = (self.study.open()?, Instant::now());
        let unreadable =
            |cause: String| Error::from(ReadError::new(self.certificate.to_string_lossy(), cause));
        // Opening a pipe could wait for ever.
        if !self.certificate.metadata().map_err(|error| unreadable(error.to_string()))?.is_file() {
            return Err(unreadable("it is no regular file".into()).into());
        }
        let file = File::open(&self.certificate).map_err(|error| unreadable(error.to_string()))?;
        let checked = checker::verify(&study, file, Duration::from_secs(self.time_limit));
        let plain =
            Verdict { format: 1, seconds: started.elapsed().as_secs_f64(), ..Verdict::default() };
        let verdict = match checked {
            Ok(proof) => Verdict {
                verified: true,
                infeasible: proof.objective.is_none(),
                objective: proof.objective,
                bound: proof.objective.map(|_| proof.bound),
                gap: proof
                    .objective
                    .map(|own| (own - proof.bound) / own.abs())
                    .filter(|gap| gap.is_finite()),
                open: proof.open.iter().map(|id| id.number()).collect(),
                steps: proof.steps,
                ..plain
            },
            Err(Refusal::Unreadable(cause)) => return Err(unreadable(cause).into()),
            Err(refusal @ Refusal::Uncovered(_)) => {
                return Err(Error::Unsupported(refusal.to_string()).into());
            }
            Err(refusal) => Verdict { cause: Some(refusal.to_string()), ..plain },
        };
        if self.json {
            output::print_json(&verdict)?;
        } else {
            output::print(verdict.lines())?;
        }
        Ok(if verdict.verified { Exit::Success } else { Exit::NoSolution })
    }
}

impl Verdict {
    fn lines(&self) -> Vec<String> {
        let work = format!("Work       {:.2} s, steps {}", self.seconds, self.steps);
        match (&self.cause, self.objective.zip(self.bound)) {
            (Some(cause), _) => vec![format!("Not verified: {cause}")],
            (None, None) => vec!["Verified: no radial topology keeps every limit".into(), work],
            (None, Some((objective, bound))) => {
                let open: Vec<_> = self.open.iter().map(|number| format!("#{number}")).collect();
                vec![
                    "Verified".into(),
                    format!("Open       {}", open.join(",")),
                    format!("Objective  at most {objective}"),
                    format!("Bound      {bound}"),
                    format!("Gap        {}", percent(self.gap)),
                    work,
                ]
            }
        }
    }
}

/// Runs a search, and tells whether it has written its certificate. If not, the file is left as it was.
pub fn certify(
    solver: Solver,
    path: &Path,
    inputs: &[PathBuf],
) -> Result<(Outcome, bool), Failure> {
    let mut ended = None;
    let written =
        files::write_with(path, inputs, |file| match ended.insert(solver.certify(file)) {
            Ok((_, true)) => Ok(()),
            _ => Err(io::Error::other("there is no certificate")),
        });
    match (ended.transpose()?, written) {
        (Some((outcome, false)), _) => Ok((outcome, false)),
        (Some(certified), Ok(())) => Ok(certified),
        (_, written) => {
            Err(written.err().unwrap_or_else(|| files::refusal(path, "nothing was written")))
        }
    }
}
