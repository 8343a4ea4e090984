//! `tieline evaluate`.

use clap::Args;
use tieline::heuristics::Pricer;
use tieline::{Error, Settings, Study, Topology};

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
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    saving: SavingArgs,
}

impl Evaluate {
    pub fn run(&self) -> Result<Exit, Failure> {
        let study = self.study.open()?;
        let topology = match &self.open {
            Some(list) => listed(&study, list)?,
            None => Topology::initial(&study.network),
        };
        self.saving.check(&study.files, None)?;
        let outcome = tieline::evaluate(&study, &topology, &Settings::default())?;
        let saved = self.saving.write(&study, &outcome, &study.files);
        if self.json {
            output::print_json(&outcome)?;
        } else {
            output::print(summary::of_evaluation(&study, &outcome))?;
        }
        saved.map(|()| Exit::Success)
    }
}

/// The topology of a list. A line that it newly opens, without naming a switch, has its better end.
fn listed(study: &Study, list: &str) -> Result<Topology, Error> {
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
