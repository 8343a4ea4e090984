//! One run of a campaign.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde_json::{Value, json};
use tieline::{Error, Settings, Solver, Status, Study};

use super::record::{FORMAT, Hardware, Key, Record};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A study under the name that it has in the results.
pub struct Subject {
    pub name: String,
    pub study: Study,
    pub fingerprint: String,
}

impl Subject {
    pub fn new(name: String, study: Study) -> Self {
        Self { name, fingerprint: fingerprint(&study), study }
    }
}

/// The fields that came after the first release, at their defaults. A study that uses none of them
/// keeps the fingerprint that stored results have.
const LATER_DEFAULTS: [&str; 18] = [
    ", island_v_pu: None",
    ", held_v_pu: None",
    ", label: None",
    ", shift_deg: 0.0",
    ", from_max_a: None",
    ", to_max_a: None",
    ", either_end: false",
    ", from_switch: None",
    ", to_switch: None",
    ", angle_deg: 0.0",
    ", position: None",
    ", profiles: []",
    ", time: None",
    ", profile: None",
    ", switch_cost: None",
    ", cost_per_mwh: 0.0",
    ", flexible_loads: []",
    ", tap_changers: []",
];

/// FNV-1a of a study's data, which neither its name nor its place on the disk changes.
///
/// Stored results hold it, so a new field of a study must leave the text of the old ones as it is.
pub fn fingerprint(study: &Study) -> String {
    let Study { network, scenarios, devices, emissions, battery_schedule, loads, .. } = study;
    let mut network = network.clone();
    network.buses.iter_mut().for_each(|bus| bus.position = None);
    let data = format!("{network:?}{scenarios:?}{devices:?}{emissions:?}{battery_schedule:?}");
    let mut data = LATER_DEFAULTS.iter().fold(data, |data, field| data.replace(field, ""));
    data.extend(loads.iter().map(|load| format!("{load:?}")));
    let prices = (study.priced, study.switch_cost, study.max_operations);
    data.extend((prices != Default::default()).then(|| format!("{prices:?}")));
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    format!("{:016x}", data.bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

/// A study, a variant and a seed.
pub struct Job {
    pub subject: Arc<Subject>,
    pub variant: String,
    pub settings: Settings,
}

/// What an earlier result is worth to a job.
#[derive(Debug, PartialEq, Eq)]
pub enum Standing {
    Done,
    /// It must be run again, because this has changed.
    Stale(String),
}

impl Job {
    pub fn key(&self) -> Key<'_> {
        Key { study: &self.subject.name, variant: &self.variant, seed: self.settings.seed }
    }

    /// Judges an earlier result with the same key.
    pub fn standing(&self, earlier: &Record) -> Standing {
        let now = self.settings_json();
        // A setting that is not given has no key.
        let keys = [&now, &earlier.settings].into_iter().filter_map(Value::as_object).flatten();
        let changed = keys.map(|(key, _)| key).find(|&key| earlier.settings[key] != now[key]);
        match changed {
            _ if earlier.version != VERSION => Standing::Stale("the version".into()),
            _ if earlier.fingerprint.as_ref() != Some(&self.subject.fingerprint) => {
                Standing::Stale("the study".into())
            }
            Some(key) => Standing::Stale(format!("the setting {key}")),
            None => Standing::Done,
        }
    }

    /// Solves. An interrupted run measures nothing, so it gives no record.
    pub fn run(&self, interrupt: Arc<AtomicBool>) -> Result<Option<Record>, Error> {
        let solver = Solver::new(&self.subject.study).settings(self.settings.clone());
        let outcome = solver.interrupt(interrupt).run()?;
        Ok((outcome.status != Status::Interrupted).then(|| Record {
            format: FORMAT,
            study: self.subject.name.clone(),
            variant: self.variant.clone(),
            seed: self.settings.seed,
            solver: "tieline".into(),
            version: VERSION.into(),
            fingerprint: Some(self.subject.fingerprint.clone()),
            settings: self.settings_json(),
            hardware: Hardware::here(),
            status: outcome.status.to_string(),
            objective: outcome.objective(),
            bound: outcome.bound,
            seconds: outcome.stats.seconds,
            nodes: Some(outcome.stats.nodes),
            ipm_iterations: Some(outcome.stats.ipm_iterations),
            open: outcome.open.iter().map(|record| record.branch).collect(),
            notes: outcome.notes,
            trace: outcome.trace,
            other: serde_json::Map::new(),
        }))
    }

    fn settings_json(&self) -> Value {
        json!(self.settings)
    }
}
