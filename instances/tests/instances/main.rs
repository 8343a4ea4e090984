//! The crate as its users see it.

mod bad_input;
mod corpus;
mod damaged_files;
mod devices;
mod foreign_files;
mod history;
mod matpower;
mod pandapower;
mod papers;
mod power_flow;
mod profiles;
mod rewrite;
mod saved_files;
mod thesis;
mod topology;
mod workbooks;

use tieline_instances::testing::{StudyOptions, random_study};
use tieline_instances::{
    Branch, Bus, BusId, Dispatch, Network, PowerFlow, ReadError, Study, Substation, Summary,
    Topology, Violation,
};

/// A random study with the whole electrical model, and devices for odd seeds.
fn general_study(seed: u64) -> Study {
    let mut options = StudyOptions::mixed(seed);
    (options.general_model, options.devices) = (true, seed % 2 == 1);
    if seed.is_multiple_of(7) {
        // More than one block of vector lanes, the last of them partly filled.
        options.scenarios = 11;
    }
    random_study(seed, &options)
}

/// Buses named from 0, each but the substation at 0 with 100 kW, joined by closed lines of 1 + j1 Ω.
fn network(buses: usize, lines: &[(usize, usize)]) -> Network {
    let mut network = Network::new();
    for index in 0..buses {
        network.add_bus(
            Bus::new(index.to_string(), 10.0).with_load(if index == 0 { 0.0 } else { 100.0 }, 0.0),
        );
    }
    for &(from, to) in lines {
        network.add_branch(Branch::new(BusId::new(from), BusId::new(to), 1.0, 1.0));
    }
    network.substations.push(Substation::new(BusId::new(0), 1.0));
    network
}

fn evaluate(study: &Study, topology: &Topology, dispatch: &Dispatch) -> (Summary, Vec<Violation>) {
    let mut power_flow = PowerFlow::new(study);
    let flow = power_flow.solve(topology, dispatch);
    (flow.summary, flow.violations())
}

fn evaluate_initial(study: &Study) -> (Summary, Vec<Violation>) {
    evaluate(study, &Topology::initial(&study.network), &Dispatch::idle(study))
}

/// The files of a study in memory, the TOML file first.
#[derive(Clone)]
struct Files(Vec<(String, Vec<u8>)>);

impl Files {
    fn sample() -> Self {
        let files = [
            ("s.toml", include_str!("sample/s.toml")),
            ("buses.csv", include_str!("sample/buses.csv")),
            ("branches.csv", include_str!("sample/branches.csv")),
            ("day.csv", include_str!("sample/day.csv")),
        ];
        Self(
            files
                .iter()
                .map(|&(name, text)| (name.into(), text.replace("\r\n", "\n").into()))
                .collect(),
        )
    }

    fn of(study: &Study) -> Self {
        Self(study.to_files("s").into_iter().map(|file| (file.name, file.text.into())).collect())
    }

    /// Rewrites each file whose name ends in `suffix`.
    fn map<B: Into<Vec<u8>>>(mut self, suffix: &str, change: impl Fn(&str) -> B) -> Self {
        for (_, bytes) in self.0.iter_mut().filter(|(name, _)| name.ends_with(suffix)) {
            *bytes = change(str::from_utf8(bytes).unwrap()).into();
        }
        self
    }

    fn read(&self) -> Result<Study, ReadError> {
        let table =
            |name: &str| self.0.iter().find(|file| file.0 == name).map(|file| file.1.as_slice());
        Study::from_texts(&self.0[0].0, &self.0[0].1, table)
    }
}
