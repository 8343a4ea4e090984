//! A node as the plug-ins see it.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Decision, Domain, Relaxed, Request, Restriction, Search, Solution};
use crate::ipm::Stop;

/// A node whose relaxation has been solved.
pub struct Node<'a> {
    pub(super) search: &'a Search<'a>,
    pub(super) domain: &'a Domain,
    pub(super) relaxed: &'a Relaxed,
    pub(super) incumbent: Option<&'a Solution>,
    pub(super) cutoff: f64,
    pub(super) depth: usize,
    pub(super) number: u64,
    /// The threads that the other nodes leave to this one.
    pub(super) threads: usize,
    pub(super) probe_iterations: AtomicUsize,
}

impl Node<'_> {
    /// The ranges of the integer variables.
    pub fn domain(&self) -> &Domain {
        self.domain
    }

    /// What the relaxation gave.
    pub fn relaxed(&self) -> &Relaxed {
        self.relaxed
    }

    /// A variable's relaxed value, within its range.
    pub fn value(&self, decision: Decision) -> f64 {
        let [low, high] = self.domain.range(decision);
        let unknown = || if (high - low).is_finite() { low + 0.5 } else { 0.5 };
        self.relaxed.values.get(decision.0).copied().unwrap_or_else(unknown).max(low).min(high)
    }

    /// How far a variable's relaxed value is from a whole number.
    pub fn fractionality(&self, decision: Decision) -> f64 {
        let value = self.value(decision);
        (value - value.round()).abs()
    }

    /// The best solution so far.
    pub fn incumbent(&self) -> Option<&Solution> {
        self.incumbent
    }

    /// Only solutions below this objective are still of interest.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// How many branchings lie above the node.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// How many nodes were started before it.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// When to give up.
    pub fn stop(&self) -> &Stop {
        &self.search.settings.stop
    }

    /// Propagates and roughly solves the part of the node that meets `restrictions`.
    pub fn probe(&self, restrictions: &[Restriction]) -> Relaxed {
        let mut domain = self.domain.clone();
        if self.search.narrow(&mut domain, restrictions).is_err() {
            return Relaxed::new(f64::INFINITY);
        }
        let start = self.relaxed.start.as_deref().filter(|_| self.search.settings.warm_start);
        let request = Request {
            start,
            cutoff: self.cutoff,
            is_probe: true,
            ..Request::new(&domain, self.stop())
        };
        let relaxed = self.search.relaxation.relax(&request);
        self.probe_iterations.fetch_add(relaxed.iterations, Ordering::Relaxed);
        relaxed
    }

    /// [Probes](Self::probe) two parts, at the same time if a thread has no node to solve.
    pub fn probe_both(&self, parts: [&[Restriction]; 2]) -> [Relaxed; 2] {
        match self.threads {
            1 => parts.map(|part| self.probe(part)),
            _ => rayon::join(|| self.probe(parts[0]), || self.probe(parts[1])).into(),
        }
    }
}
