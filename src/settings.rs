//! What steers a search.

use std::fmt::{self, Display};
use std::num::NonZero;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use tieline_heuristics::TabuParameters;

use crate::Error;

/// An enum whose values have one spelling on the command line, in files and in reports.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$meta:meta])* $value:ident = $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$meta])* #[serde(rename = $text)] $value,)+
        }

        impl $name {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$value),+];
        }

        impl Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$value => $text),+ })
            }
        }
    };
}

choice! {
    /// How to search.
    Method {
        /// Branch-and-bound, which proves its answer.
        #[default]
        Exact = "exact",
        /// The tabu matheuristic.
        Tabu = "tabu",
        /// Branch exchange, to the nearest local optimum.
        Exchange = "exchange",
    }
}

choice! {
    /// The conic model of the problem.
    Formulation {
        /// Directed arcs with perspective cones, and no big-M.
        #[default]
        Tight = "tight",
        /// Equations 36 to 63 of the dissertation.
        Thesis = "thesis",
    }
}

choice! {
    /// How a node of the tree is split.
    Branching {
        /// By where a loop is opened.
        #[default]
        Loop = "loop",
        /// By the binary variable that is nearest to one half.
        MostFractional = "most-fractional",
    }
}

choice! {
    /// How the interior-point method factors its linear systems.
    LinearAlgebra {
        /// Scenario blocks side by side in vector lanes, joined by a Schur complement.
        #[default]
        Vector = "vector",
        /// One sparse LDLᵀ of the whole system.
        General = "general",
    }
}

const MAX_ALTERNATIVES: usize = 100_000;
const MAX_THREADS: usize = 1024;
const MAX_TABU_COUNT: usize = 1_000_000;

/// The settings of a search. Change the fields of [`Settings::default`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// How to search.
    pub method: Method,
    /// A solution is optimal once (objective − bound) / |objective| is at most this.
    pub gap: f64,
    /// It is also optimal once objective − bound is at most this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub absolute_gap: Option<f64>,
    /// How many of the best topologies to find and prove.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alternatives: Option<usize>,
    /// The longest search, in seconds.
    pub time_limit: Option<f64>,
    /// The most nodes of the tree.
    pub node_limit: Option<u64>,
    /// The most memory, in MiB. The open nodes of the tree may take half of it; for the rest, see
    /// [`Solver::on_overrun`](crate::Solver::on_overrun).
    pub memory_limit_mb: Option<u64>,
    /// The threads to use; `None` for all cores.
    pub threads: Option<usize>,
    /// On one thread, the same seed gives the same search.
    pub seed: u64,
    /// The conic model.
    pub formulation: Formulation,
    /// The branching rule.
    pub branching: Branching,
    /// Whether a node starts from its parent's solution.
    pub warm_start: bool,
    /// Whether the exact method looks for incumbents by tabu search.
    pub tabu_heuristic: bool,
    /// Whether a node is first bounded with scenarios merged, and with all of them only if need be.
    pub merge_scenarios: bool,
    /// Whether a search that ends without a solution goes on to find the limit that is the obstacle.
    pub diagnosis: bool,
    /// The factorisation.
    pub linear_algebra: LinearAlgebra,
    /// The parameters of the tabu search.
    pub tabu: TabuParameters,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::default(),
            gap: 1e-4,
            absolute_gap: None,
            alternatives: None,
            time_limit: None,
            node_limit: None,
            memory_limit_mb: None,
            threads: None,
            seed: 0,
            formulation: Formulation::default(),
            branching: Branching::default(),
            warm_start: true,
            tabu_heuristic: true,
            merge_scenarios: true,
            diagnosis: true,
            linear_algebra: LinearAlgebra::default(),
            tabu: TabuParameters::default(),
        }
    }
}

impl Settings {
    /// The same settings after a change, as in `.with(|settings| settings.gap = 1e-6)`.
    #[must_use]
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// [`Settings::threads`], or else the number of cores.
    pub fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get))
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        within("gap", self.gap, 0.0..=1.0)?;
        if let Some(gap) = self.absolute_gap.filter(|gap| !(gap.is_finite() && *gap >= 0.0)) {
            return Err(invalid("absolute_gap", "a finite number, 0 or more", gap));
        }
        if let Some(seconds) = self.time_limit.filter(|s| !(s.is_finite() && *s >= 0.0)) {
            return Err(invalid("time_limit", "a finite number of seconds, 0 or more", seconds));
        }
        if self.memory_limit_mb == Some(0) {
            return Err(invalid("memory_limit_mb", "at least 1", 0));
        }
        within("alternatives", self.alternatives.unwrap_or(1), 1..=MAX_ALTERNATIVES)?;
        within("threads", self.threads.unwrap_or(1), 1..=MAX_THREADS)?;
        let tabu = &self.tabu;
        within("tabu.neighbours", tabu.neighbours, 1..=MAX_TABU_COUNT)?;
        within("tabu.max_lines", tabu.max_lines, 1..=MAX_TABU_COUNT)?;
        if !(1..=tabu.max_lines).contains(&tabu.lines) {
            let expected = format!("from 1 to tabu.max_lines ({})", tabu.max_lines);
            return Err(invalid("tabu.lines", expected, tabu.lines));
        }
        within("tabu.exact_solves", tabu.exact_solves, 1..=MAX_TABU_COUNT)
    }
}

fn within<T: PartialOrd + Display>(
    name: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(invalid(name, format!("from {} to {}", range.start(), range.end()), value))
}

fn invalid(name: &'static str, expected: impl Into<String>, value: impl Display) -> Error {
    Error::InvalidSetting { name, expected: expected.into(), value: value.to_string() }
}
