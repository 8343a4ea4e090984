//! How a search ended.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a search or an evaluation ended. After a limit there may or may not be a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// A valid bound proves the solution to be within the gap.
    Optimal,
    /// The solution keeps every limit, but has no such proof.
    Feasible,
    /// The time ran out.
    TimeLimit,
    /// The tree reached its number of nodes.
    NodeLimit,
    /// The search reached its share of memory.
    MemoryLimit,
    /// The caller asked for the end.
    Interrupted,
    /// No topology keeps the limits, or the one evaluated does not.
    Infeasible,
    /// A heuristic found no topology that keeps the limits, which does not prove that there is none.
    NoSolution,
    /// The objective has no lower bound.
    Unbounded,
    /// The arithmetic failed before the gap was closed.
    NumericalTrouble,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::Infeasible => "infeasible",
            Self::NoSolution => "no_solution",
            Self::Unbounded => "unbounded",
            Self::NumericalTrouble => "numerical_trouble",
        })
    }
}
