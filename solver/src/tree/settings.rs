//! The limits of a search, and what it reports.

use super::Solution;
use crate::ipm::Stop;

/// The settings of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Stop when `objective - bound` is at most this share of `|objective|`. 1e-4 by default.
    pub gap: f64,
    /// Stop when `objective - bound` is at most this. 1e-9 by default.
    pub absolute_gap: f64,
    /// Only solutions below this objective are of interest.
    pub cutoff: f64,
    /// The most nodes to solve.
    pub node_limit: Option<u64>,
    /// The most memory for the open nodes. Warm starts are dropped before it is reached.
    pub memory_limit_bytes: Option<usize>,
    /// Once a node is left that can be neither pruned nor split, no proof can follow. The search
    /// then ends after this many nodes without a better solution. 1000 by default.
    pub patience: u64,
    /// How many nodes are solved at once; all cores by default. One thread is deterministic.
    pub threads: usize,
    /// Whether children start from their parent's point.
    pub warm_start: bool,
    /// When to give up.
    pub stop: Stop,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gap: 1e-4,
            absolute_gap: 1e-9,
            cutoff: f64::INFINITY,
            node_limit: None,
            memory_limit_bytes: None,
            patience: 1000,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            warm_start: true,
            stop: Stop::default(),
        }
    }
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TreeStatus {
    /// The incumbent is within the gap of the bound.
    Optimal,
    /// No solution lies below the cutoff.
    Infeasible,
    /// Some node could be neither pruned nor split, so a gap remains.
    Unproved,
    /// The deadline came first.
    TimeLimit,
    /// The node limit came first.
    NodeLimit,
    /// The memory limit came first.
    MemoryLimit,
    /// The interrupt came first.
    Interrupted,
}

/// Where a search stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The nodes started so far.
    pub nodes: u64,
    /// The nodes that wait.
    pub queue: usize,
    /// The iterations of the interior-point method, at nodes and in probes.
    pub iterations: u64,
    /// A valid lower bound on every solution.
    pub bound: f64,
    /// The objective of the best solution.
    pub incumbent: Option<f64>,
    /// Who found that solution, if it is new with this report.
    pub found_by: Option<&'static str>,
}

/// The result of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub status: TreeStatus,
    /// The best solution.
    pub incumbent: Option<Solution>,
    /// The final bound and counts.
    pub progress: Progress,
}
