//! What bounds a node.

use std::sync::Arc;

use super::{Domain, Restriction};
use crate::ipm::{Stop, WarmStart};

/// A feasible solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// What it costs.
    pub objective: f64,
    /// The integer variables in the order of the [`Domain`], then whatever else describes it.
    pub values: Vec<f64>,
}

impl Solution {
    /// A solution that the caller has checked to be feasible at this cost.
    pub fn new(objective: f64, values: Vec<f64>) -> Self {
        Self { objective, values }
    }
}

/// What a search asks of its relaxation at a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The ranges of the integer variables, after propagation.
    pub domain: &'a Domain,
    /// The point reached at an ancestor.
    pub start: Option<&'a WarmStart>,
    /// A bound at or above this prunes the node, so no more is needed.
    pub cutoff: f64,
    /// Whether a rough answer will do, as when branches are compared.
    pub is_probe: bool,
    /// How many threads this solve may use.
    pub threads: usize,
    /// When to give up.
    pub stop: &'a Stop,
}

impl<'a> Request<'a> {
    /// A cold solve on one thread, without a cutoff.
    pub fn new(domain: &'a Domain, stop: &'a Stop) -> Self {
        Self { domain, start: None, cutoff: f64::INFINITY, is_probe: false, threads: 1, stop }
    }

    /// The same request from another point.
    pub fn starting_from(self, start: Option<&'a WarmStart>) -> Self {
        Self { start, ..self }
    }
}

/// What the relaxation of a node gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Relaxed {
    /// A valid lower bound on every solution in the domain: infinite if there is none, and minus
    /// infinity if the solve failed.
    pub bound: f64,
    /// The relaxation's optimum as well as it is known. It guides the search and proves nothing.
    pub estimate: f64,
    /// The relaxed values, laid out as in a [`Solution`]; empty if the solve gave no point.
    pub values: Vec<f64>,
    /// Restrictions that no solution below the cutoff breaks.
    pub implied: Vec<Restriction>,
    /// A feasible solution that the solve came upon.
    pub solution: Option<Solution>,
    /// The point to start the children from.
    pub start: Option<Arc<WarmStart>>,
    /// The iterations of the interior-point method.
    pub iterations: usize,
}

impl Relaxed {
    /// A result that consists of a bound.
    pub fn new(bound: f64) -> Self {
        let (values, implied) = (Vec::new(), Vec::new());
        Self { bound, estimate: bound, values, implied, solution: None, start: None, iterations: 0 }
    }
}

/// Bounds the solutions in a domain.
pub trait Relaxation: Sync {
    /// Solves the relaxation at a node.
    fn relax(&self, request: &Request) -> Relaxed;
}
