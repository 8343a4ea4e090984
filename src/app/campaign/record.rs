//! The result of one run: a line of a results file. `benches/peers.py` writes the same.

use std::env::consts;
use std::num::NonZero;
use std::{fmt, fs, thread};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tieline::TracePoint;

pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// It comes first, which is how a torn line is told from a foreign one.
    pub format: u32,
    pub study: String,
    pub variant: String,
    pub seed: u64,
    pub solver: String,
    pub version: String,
    /// Changes with the study's data.
    pub fingerprint: Option<String>,
    pub settings: Value,
    pub hardware: Hardware,
    /// A status of `tieline solve`, or a peer's `size_refused`, `wrong_claim` or `error`.
    pub status: String,
    /// By our AC power flow, and only of a topology that keeps every limit.
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub seconds: f64,
    pub nodes: Option<u64>,
    pub ipm_iterations: Option<u64>,
    /// Rows of the branch table.
    #[serde(default)]
    pub open: Vec<usize>,
    #[serde(default)]
    pub notes: Vec<String>,
    #[serde(default)]
    pub trace: Vec<TracePoint>,
    /// What a peer or a later release adds, so that merging keeps it.
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

/// What tells one run from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key<'a> {
    pub study: &'a str,
    pub variant: &'a str,
    pub seed: u64,
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}, seed {}", self.study, self.variant, self.seed)
    }
}

impl Record {
    pub fn key(&self) -> Key<'_> {
        Key { study: &self.study, variant: &self.variant, seed: self.seed }
    }

    /// A numeric setting, if the run had it.
    pub fn setting(&self, name: &str) -> Option<f64> {
        self.settings[name].as_f64()
    }

    /// Whether both answer the same question, whatever the answers.
    pub fn is_repeat_of(&self, other: &Self) -> bool {
        (&self.solver, &self.version, &self.fingerprint, &self.settings)
            == (&other.solver, &other.version, &other.fingerprint, &other.settings)
    }
}

/// The machine of a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Hardware {
    pub cpu: String,
    /// Those that the process may use.
    pub cores: usize,
    pub os: String,
}

impl Hardware {
    pub fn here() -> Self {
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        Self {
            cpu: model.map_or(consts::ARCH, |(_, name)| name.trim()).into(),
            cores: thread::available_parallelism().map_or(1, NonZero::get),
            os: consts::OS.into(),
        }
    }
}

impl fmt::Display for Hardware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.cores == 1 { "" } else { "s" };
        write!(f, "{}, {} core{plural}, {}", self.cpu, self.cores, self.os)
    }
}
