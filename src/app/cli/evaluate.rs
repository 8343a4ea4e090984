//! `tieline evaluate`.

use std::path::PathBuf;

use clap::Args;
use tieline::heuristics::Pricer;
use tieline::{Error, Outcome, Settings, Study, Topology};

use super::saving::SavingArgs;
use super::{Exit, Failure, StudyArg, output};
use crate::app::summary;

#[derive(Args)]
pub struct Evaluate {
    #[command(flatten)]
    study: StudyArg,
    /// Every open branch, as in 12-13,46-47,#17 [default: the study's own topology]
    #[arg(long, value_name = "BRANCHES")]
    open: Option<String>,
    /// Take the topology from this saved result, as of the same network under other scenarios
    #[arg(long, value_name = "RESULT.json", conflicts_with = "open")]
    result: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    saving: SavingArgs,
}

impl Evaluate {
    pub fn run(&self) -> Result<Exit, Failure> {
        let study = self.study.open()?;
        let topology = match (&self.open, &self.result) {
            (Some(list), _) => listed(&study, list)?,
            (_, Some(path)) => (Outcome::read(path)?.topology(&study))
                .map_err(|error| Error::Mismatch(format!("{}: {error}", path.display())))?,
            _ => Topology::initial(&study.network),
        };
        let inputs: Vec<_> = study.files.iter().chain(&self.result).cloned().collect();
        self.saving.check(&inputs, None)?;
        let outcome = tieline::evaluate(&study, &topology, &Settings::default())?;
        let saved = self.saving.write(&study, &outcome, &inputs);
        if self.json {
            output::print_json(&outcome)?;
        } else {
            output::print(summary::of_evaluation(&study, &outcome))?;
        }
        saved.map(|()| Exit::Success)
    }
}

/// The topology of a list. A line that it newly opens, without naming a switch, has its better end.
pub fn listed(study: &Study, list: &str) -> Result<Topology, Error> {
    let network = &study.network;
    let topology = Topology::parse_open(network, list)?;
    let undecided: Vec<_> = (network.parse_openings(list)?.into_iter())
        .filter(|&(id, end)| end.is_none() && network.branch(id).closed)
        .filter_map(|(id, _)| network.branch(id).has_choice_of_end().then_some(id))
        .collect();
    if undecided.is_empty() {
        return Ok(topology);
    }
    let mut pricer = Pricer::new(study);
    let priced = pricer.solution(topology);
    Ok(pricer.choose_ends(priced, &undecided, &|| false).topology)
}
