//! The traits that a search is assembled from. Threads share each plug-in, hence `&self`.

use std::sync::Arc;

use super::{Decision, Domain, Empty, Node, Restriction, Solution};
use crate::ipm::WarmStart;

/// Narrows a domain by what its ranges imply.
pub trait Propagator: Sync {
    /// Narrows `domain` as far as this rule goes. It must keep every feasible solution.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Empty>;
}

/// One part of a node's domain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// What sets it apart.
    pub restrictions: Vec<Restriction>,
    /// A valid bound on it, if the rule knows one from a probe.
    pub bound: f64,
    /// The point that a probe reached on it.
    pub start: Option<Arc<WarmStart>>,
    /// What to tell the rule's [`Brancher::learn`] once the branch has been solved.
    pub key: Option<PseudoCostKey>,
    /// Stands in for a missing `key`.
    #[deprecated = "use `key`"]
    pub lesson: Option<PseudoCostKey>,
}

impl Branch {
    /// The part of the domain that meets `restrictions`.
    #[expect(deprecated)]
    pub fn new(restrictions: Vec<Restriction>) -> Self {
        Self { restrictions, bound: f64::NEG_INFINITY, start: None, key: None, lesson: None }
    }

    /// The key, under either of its names.
    #[expect(deprecated)]
    pub(super) fn key(&self) -> Option<PseudoCostKey> {
        self.key.or(self.lesson)
    }

    /// The same, and leaves none.
    #[expect(deprecated)]
    pub(super) fn take_key(&mut self) -> Option<PseudoCostKey> {
        self.key.take().or(self.lesson.take())
    }

    /// The two branches `decision ≤ ⌊value⌋` and `decision ≥ ⌊value⌋ + 1`, both within `domain`.
    pub fn either_side(domain: &Domain, decision: Decision, value: f64) -> [Self; 2] {
        let [low, high] = domain.range(decision);
        let floor = value.floor().min(high - 1.0).max(low);
        [Restriction::at_most(decision, floor), Restriction::at_least(decision, floor + 1.0)]
            .map(|restriction| Self::new(vec![restriction]))
    }
}

/// A name of [`PseudoCostKey`].
#[deprecated = "use `PseudoCostKey`"]
pub type Lesson = PseudoCostKey;

/// Where a rule enters the gain of a branch.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PseudoCostKey {
    /// Which of the rule's records the branch belongs to.
    pub record: usize,
    /// How far the branch moves the relaxed point, in the rule's own measure.
    pub distance: f64,
}

impl PseudoCostKey {
    /// The key of `record`, for a move of `distance`.
    pub fn new(record: usize, distance: f64) -> Self {
        Self { record, distance }
    }
}

/// Splits a node.
pub trait Brancher: Sync {
    /// Branches that together hold every solution of the node, each a smaller domain, the most
    /// promising first. No branches leaves the node to the next rule.
    fn branch(&self, node: &Node) -> Vec<Branch>;

    /// Hears how much a branch raised the relaxation's optimum.
    fn learn(&self, _key: PseudoCostKey, _gain: f64) {}
}

/// Looks for feasible solutions.
pub trait Heuristic: Sync {
    /// What the log calls it.
    fn name(&self) -> &'static str;

    /// Called at every node that its relaxation does not prune; a costly heuristic picks its moments.
    /// The solution may lie outside the node's domain.
    fn search(&self, node: &Node) -> Option<Solution>;
}

/// An open node, as a [`Selector`] sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// A valid bound on the node.
    pub bound: f64,
    /// Its parent's estimate.
    pub estimate: f64,
    /// How many branchings lie above it.
    pub depth: usize,
}

/// Orders the open nodes.
pub trait Selector: Sync {
    /// The node with the lowest priority is next, and among equals the newest.
    fn priority(&self, node: &Candidate) -> f64;

    /// Whether to go straight on with the first child of the node just split, given the lowest
    /// bound of any open node and the cutoff.
    fn dives(&self, _child: &Candidate, _lowest_bound: f64, _cutoff: f64) -> bool {
        false
    }
}
