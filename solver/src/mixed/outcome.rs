//! What solving a model gives.

use super::Sense;
use crate::tree;

/// How a solve ended. After a limit there may or may not be a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MipStatus {
    /// The solution is within the gap of the bound.
    Optimal,
    /// There is no solution, or none below the cutoff.
    Infeasible,
    /// There is a solution, and a direction that improves it without end.
    Unbounded,
    /// The deadline came first.
    TimeLimit,
    /// The node limit came first.
    NodeLimit,
    /// The memory limit came first.
    MemoryLimit,
    /// The interrupt came first.
    Interrupted,
    /// The arithmetic could not close the gap, or decide whether there is an optimum.
    NumericalTrouble,
}

/// The result of a solve, in the model's [`Sense`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: MipStatus,
    /// The best solution. Its integer variables are exactly whole, and it meets every constraint to
    /// within 1e-6 of that constraint's largest term, or of 1.
    pub x: Option<Vec<f64>>,
    /// The objective at `x`.
    pub objective: Option<f64>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The nodes solved.
    pub nodes: u64,
    /// The iterations of the interior-point method, those of probes and heuristics included.
    pub iterations: u64,
}

impl Outcome {
    /// `|objective - bound| / |objective|`, where that is a number.
    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = (self.objective?, self.bound?);
        let gap = if objective == bound { 0.0 } else { ((objective - bound) / objective).abs() };
        gap.is_finite().then_some(gap)
    }

    pub(super) fn empty(status: MipStatus) -> Self {
        Self { status, x: None, objective: None, bound: None, nodes: 0, iterations: 0 }
    }

    pub(super) fn of_search(ended: tree::Outcome, integers: usize, iterations: u64) -> Self {
        let status = match ended.status {
            tree::TreeStatus::Optimal => MipStatus::Optimal,
            tree::TreeStatus::Infeasible => MipStatus::Infeasible,
            tree::TreeStatus::Unproved => MipStatus::NumericalTrouble,
            tree::TreeStatus::TimeLimit => MipStatus::TimeLimit,
            tree::TreeStatus::NodeLimit => MipStatus::NodeLimit,
            tree::TreeStatus::MemoryLimit => MipStatus::MemoryLimit,
            tree::TreeStatus::Interrupted => MipStatus::Interrupted,
        };
        let tree::Progress { bound, nodes, incumbent: objective, .. } = ended.progress;
        let x = ended.incumbent.map(|mut best| best.values.split_off(integers));
        Self { status, x, objective, bound: bound.is_finite().then_some(bound), nodes, iterations }
    }

    /// Adds the work of an earlier search.
    pub(super) fn after(self, earlier: &Self) -> Self {
        let (nodes, iterations) =
            (self.nodes + earlier.nodes, self.iterations + earlier.iterations);
        Self { nodes, iterations, ..self }
    }

    pub(super) fn in_sense(self, sense: Sense) -> Self {
        let [objective, bound] = [self.objective, self.bound].map(|v| v.map(|v| sense.apply(v)));
        Self { objective, bound, ..self }
    }
}
