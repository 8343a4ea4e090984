//! The searches against enumeration, and on the bundled studies.

mod local;
mod tabu;

use tieline_instances::testing::{StudyOptions, random_study};
use tieline_instances::{Study, Topology};

fn never() -> bool {
    false
}

/// Small studies with every feature, each with a start that is its own, meshed or all open.
fn small_studies(count: u64) -> impl Iterator<Item = (u64, Study, Topology)> {
    (0..count).map(|seed| {
        let options = StudyOptions::mixed(seed).with(|o| o.general_model = seed % 5 == 0);
        let study = random_study(seed, &options);
        let start = match seed % 3 {
            0 => Topology::initial(&study.network),
            kind => Topology::from_closed(study.network.branch_ids().map(|_| kind == 1)),
        };
        (seed, study, start)
    })
}

fn corpus_study(name: &str) -> Study {
    let corpus = std::env::var_os("TIELINE_CORPUS").unwrap();
    Study::open(std::path::Path::new(&corpus).join(format!("networks/{name}.toml"))).unwrap()
}
