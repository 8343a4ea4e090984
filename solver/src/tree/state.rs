//! What the threads of a search share: the queue, the incumbent and the proof so far.

use std::sync::Arc;

use super::queue::Queue;
use super::{Outcome, Progress, Settings, Solution, TreeStatus};
use crate::ipm::WarmStart;

/// The most memory that the open nodes' warm starts take.
const START_BUDGET_BYTES: usize = 300 << 20;

pub struct State<'a> {
    settings: &'a Settings,
    pub queue: Queue,
    pub incumbent: Option<Arc<Solution>>,
    /// The root's point, for the nodes whose own start was dropped.
    pub root_start: Option<Arc<WarmStart>>,
    pub nodes: u64,
    pub iterations: u64,
    /// Why the search ends before the tree is exhausted.
    pub halt: Option<TreeStatus>,
    /// The lowest bound of anything pruned or fixed away.
    pruned_bound: f64,
    /// The lowest bound of a node that could be neither pruned nor split.
    unproved_bound: f64,
    /// The node count when the incumbent last improved, or the first node was left unproved.
    last_event: u64,
}

impl<'a> State<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self {
            settings,
            queue: Queue::default(),
            incumbent: None,
            root_start: None,
            nodes: 0,
            iterations: 0,
            halt: None,
            pruned_bound: f64::INFINITY,
            unproved_bound: f64::INFINITY,
            last_event: 0,
        }
    }

    /// A node whose bound reaches this holds nothing of interest.
    pub fn cutoff(&self) -> f64 {
        let Settings { gap, absolute_gap, cutoff, .. } = *self.settings;
        let Some(best) = &self.incumbent else { return cutoff };
        // A hair inside the gap, so that rounding cannot take the reported gap past it.
        cutoff.min(best.objective - (gap * (1.0 - 1e-6) * best.objective.abs()).max(absolute_gap))
    }

    /// The threads for each node that waits or is being solved.
    pub fn threads_per_node(&self) -> usize {
        (self.settings.threads / self.queue.unfinished().max(1)).max(1)
    }

    /// Keeps `solution` if it is the best so far, and says so.
    pub fn offer(&mut self, solution: Solution) -> bool {
        let best = self.incumbent.as_ref().map_or(self.settings.cutoff, |best| best.objective);
        let better = solution.objective < best;
        if better {
            (self.incumbent, self.last_event) = (Some(Arc::new(solution)), self.nodes);
        }
        better
    }

    pub fn prune(&mut self, bound: f64) {
        self.pruned_bound = self.pruned_bound.min(bound);
    }

    pub fn leave_unproved(&mut self, bound: f64) {
        if self.unproved_bound >= self.cutoff() {
            self.last_event = self.nodes;
        }
        self.unproved_bound = self.unproved_bound.min(bound);
    }

    /// The limit that keeps another node from being started, if any.
    pub fn limit(&mut self) -> Option<TreeStatus> {
        let Settings { node_limit, memory_limit_bytes, patience, stop, .. } = self.settings;
        let memory = memory_limit_bytes.unwrap_or(usize::MAX);
        let spare = memory.saturating_sub(self.queue.own_bytes());
        self.queue.shed_starts(START_BUDGET_BYTES.min(spare));
        let hopeless =
            self.unproved_bound < self.cutoff() && self.nodes >= self.last_event + patience;
        [
            (stop.interrupted(), TreeStatus::Interrupted),
            (stop.is_due(), TreeStatus::TimeLimit),
            (node_limit.is_some_and(|limit| self.nodes >= limit), TreeStatus::NodeLimit),
            (spare == 0, TreeStatus::MemoryLimit),
            (hopeless, TreeStatus::Unproved),
        ]
        .into_iter()
        .find_map(|(reached, status)| reached.then_some(status))
    }

    pub fn progress(&self, found_by: Option<&'static str>) -> Progress {
        let incumbent = self.incumbent.as_ref().map(|best| best.objective);
        let bound = self.queue.lowest_bound().min(self.pruned_bound).min(self.unproved_bound);
        Progress {
            nodes: self.nodes,
            queue: self.queue.waiting(),
            iterations: self.iterations,
            bound: bound.min(incumbent.unwrap_or(f64::INFINITY)),
            incumbent,
            found_by,
        }
    }

    pub fn finish(self) -> Outcome {
        let progress = self.progress(None);
        let status = match (progress.bound >= self.cutoff(), &self.incumbent) {
            (true, Some(_)) => TreeStatus::Optimal,
            (true, None) => TreeStatus::Infeasible,
            (false, _) => self.halt.unwrap_or(TreeStatus::Unproved),
        };
        Outcome { status, incumbent: self.incumbent.map(Arc::unwrap_or_clone), progress }
    }
}
