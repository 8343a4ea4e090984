//! Which variable to split, and which node to solve next.

use super::relaxation::Continuous;
use crate::tree::{
    Branch, Brancher, Candidate, Decision, FirstUnfixed, INTEGRALITY, Node, PseudoCostKey,
    PseudoCosts, Selector,
};

/// A variable's pseudo-cost in one direction is trusted after this many observations.
const RELIABLE_AFTER: usize = 2;
/// The most variables probed at a node.
const MOST_PROBES: usize = 8;
/// An interior point is never quite whole; smaller fractions count only when there are no others.
const CLEAR_FRACTION: f64 = 1e-3;
/// A plunge goes on while its bound is within this share of the gap from the lowest one.
const PLUNGE_SHARE: f64 = 0.25;

/// Reliability branching on single variables.
pub struct Reliability<'a> {
    relaxation: &'a Continuous<'a>,
    costs: PseudoCosts,
    last_resort: FirstUnfixed,
}

impl<'a> Reliability<'a> {
    pub fn new(relaxation: &'a Continuous<'a>, integers: usize) -> Self {
        let costs = PseudoCosts::new(2 * integers, RELIABLE_AFTER, MOST_PROBES);
        Self { relaxation, costs, last_resort: FirstUnfixed::new((0..integers).map(Decision)) }
    }
}

impl Brancher for Reliability<'_> {
    fn branch(&self, node: &Node) -> Vec<Branch> {
        // Splitting does not bound an unbounded relaxation; the caller looks into the ray.
        if self.relaxation.met_ray() {
            return Vec::new();
        }
        for least in [CLEAR_FRACTION, INTEGRALITY] {
            let fractional = node.domain().decisions().filter(|&d| node.fractionality(d) > least);
            let splits: Vec<_> = fractional.map(|decision| split(node, decision)).collect();
            if !splits.is_empty() && !node.relaxed().values.is_empty() {
                return self.costs.choose(node, splits);
            }
        }
        self.last_resort.branch(node)
    }

    fn learn(&self, key: PseudoCostKey, gain: f64) {
        self.costs.learn(key, gain);
    }
}

fn split(node: &Node, decision: Decision) -> [Branch; 2] {
    let value = node.value(decision);
    let [mut down, mut up] = Branch::either_side(node.domain(), decision, value);
    down.key = Some(PseudoCostKey::new(2 * decision.0, value - value.floor()));
    up.key = Some(PseudoCostKey::new(2 * decision.0 + 1, value.ceil() - value));
    [down, up]
}

/// Best bound first, with plunges: solutions lie deep, and a child starts well from its parent.
pub struct Plunging;

impl Selector for Plunging {
    fn priority(&self, node: &Candidate) -> f64 {
        node.bound
    }

    fn dives(&self, child: &Candidate, lowest_bound: f64, cutoff: f64) -> bool {
        child.bound - lowest_bound <= PLUNGE_SHARE * (cutoff - lowest_bound)
    }
}
