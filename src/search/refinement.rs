//! The step from a model of merged scenarios to a finer one: when it pays, and where it starts.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use parking_lot::Mutex;
use tieline_solver::ipm::WarmStart;

use crate::formulate::{Aggregation, Cluster, Program, Tag};

/// The weight of the earlier observations falls by this factor with each new one.
const MEMORY: f64 = 0.8;
/// A model short of the finest is chosen only if this share of its expected lift would prune, or
/// if it keeps this share of the margin by which the finest would.
const CAUTION: f64 = 0.75;
/// The first observation waits for this many nodes. They are the largest, and no other thread has
/// work while they are solved.
const UNOBSERVED_NODES: usize = 3;

/// Learns how much a finer model lifts the optimum, for each unit of variance that it reveals.
#[derive(Debug, Default)]
pub struct Refinement {
    /// Recent lifts, and the variance that gave them.
    seen: Mutex<[f64; 2]>,
    unobserved_nodes: AtomicUsize,
    is_fixed: AtomicBool,
}

impl Refinement {
    /// The coarsest of `aggregations` that is likely to lie `needed` above the first, if any.
    pub fn choose(&self, aggregations: &[Aggregation], needed: f64) -> Option<usize> {
        let [lift, variance] = *self.seen.lock();
        if variance == 0.0 {
            // One small step gives the first observation.
            let is_due = self.unobserved_nodes.fetch_add(1, Ordering::Relaxed) >= UNOBSERVED_NODES;
            return (is_due && aggregations.len() > 1 && aggregations[0].hidden_variance > 0.0)
                .then_some(1);
        }
        let hidden = |aggregation: &Aggregation| aggregation.hidden_variance * lift / variance;
        // Even the finest aggregation of a time series hides some.
        let finest = hidden(&aggregations[aggregations.len() - 1]);
        let margin = hidden(&aggregations[0]) - finest - needed;
        let suffices = |aggregation: &Aggregation| {
            CAUTION * (hidden(&aggregations[0]) - hidden(aggregation)) >= needed
                || hidden(aggregation) - finest <= (1.0 - CAUTION) * margin
        };
        (1..aggregations.len()).find(|&next| suffices(&aggregations[next]))
    }

    /// Expects this lift for each unit of variance from now on, whatever is seen.
    pub fn fix(&self, rate: f64) {
        *self.seen.lock() = [rate, 1.0];
        self.is_fixed.store(true, Ordering::Relaxed);
    }

    pub fn learn(&self, [coarse, fine]: [&Aggregation; 2], lift: f64) {
        if lift.is_finite() && !self.is_fixed.load(Ordering::Relaxed) {
            let mut seen = self.seen.lock();
            let revealed = coarse.hidden_variance - fine.hidden_variance;
            *seen = [MEMORY * seen[0] + lift.max(0.0), MEMORY * seen[1] + revealed];
        }
    }
}

/// A start for the `finer` program, in which each cluster begins as the coarse one that holds it.
pub fn refined(start: &WarmStart, finer: &Program, pair: [&Aggregation; 2]) -> WarmStart {
    let [coarse, fine] = pair.map(|aggregation| &aggregation.clusters);
    let holder =
        |cluster: &Cluster| coarse.iter().position(|wide| wide.holds(cluster.members[0].scenario));
    let holders: Vec<usize> = fine.iter().map(|cluster| holder(cluster).unwrap_or(0)).collect();
    start.translated(&finer.problem, |label| {
        let tag = Tag::from(label);
        let Some(cluster) = tag.cluster else { return (label, 1.0) };
        let holder = holders[cluster];
        let share = fine[cluster].loss_cost / coarse[holder].loss_cost;
        (Tag { cluster: Some(holder), ..tag }.into(), if share.is_finite() { share } else { 1.0 })
    })
}
