//! The step from a model of merged scenarios to a finer one: when it pays, and where it starts.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use tieline_solver::ipm::WarmStart;

use crate::model::{Case, Program, Rung, label};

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
pub struct Lifts {
    /// Recent lifts, and the variance that gave them.
    seen: Mutex<[f64; 2]>,
    unobserved_nodes: AtomicUsize,
}

impl Lifts {
    /// The coarsest of `rungs` that is likely to lie `needed` above the first, if any.
    pub fn choose(&self, rungs: &[Rung], needed: f64) -> Option<usize> {
        let [lift, variance] = *self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        if variance == 0.0 {
            // One small step gives the first observation.
            let is_due = self.unobserved_nodes.fetch_add(1, Ordering::Relaxed) >= UNOBSERVED_NODES;
            return (is_due && rungs[0].hidden_variance > 0.0).then_some(1);
        }
        let hidden = |rung: &Rung| rung.hidden_variance * lift / variance;
        let margin = hidden(&rungs[0]) - needed;
        let suffices = |rung: &Rung| {
            CAUTION * (hidden(&rungs[0]) - hidden(rung)) >= needed
                || hidden(rung) <= (1.0 - CAUTION) * margin
        };
        (1..rungs.len()).find(|&next| suffices(&rungs[next]))
    }

    pub fn learn(&self, [coarse, fine]: [&Rung; 2], lift: f64) {
        if lift.is_finite() {
            let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
            let revealed = coarse.hidden_variance - fine.hidden_variance;
            *seen = [MEMORY * seen[0] + lift.max(0.0), MEMORY * seen[1] + revealed];
        }
    }
}

/// A start for the `finer` program, in which each case begins as the coarse one that holds it.
pub fn refined(start: &WarmStart, finer: &Program, pair: [&Rung; 2]) -> WarmStart {
    let [coarse, fine] = pair.map(|rung| &rung.cases);
    let holds = |wide: &Case, case: &Case| {
        wide.members.iter().any(|member| member.scenario == case.members[0].scenario)
    };
    let holders: Vec<usize> = fine
        .iter()
        .map(|case| coarse.iter().position(|wide| holds(wide, case)).unwrap_or(0))
        .collect();
    start.translated(&finer.problem, |row| match label::case_of(row) {
        Some(case) => (
            label::in_case(row, holders[case]),
            fine[case].loss_cost / coarse[holders[case]].loss_cost,
        ),
        None => (row, 1.0),
    })
}
