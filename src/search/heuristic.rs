//! The tabu matheuristic as the tree's primal heuristic.

use std::collections::HashSet;

use parking_lot::Mutex;
use tieline_heuristics::{LocalSearch, TabuParameters};
use tieline_instances::{Dispatch, Topology};
use tieline_solver::tree::{Heuristic, Node, Solution};

use super::Engine;

/// Tabu searches start at the node of this number, and again whenever the count has doubled.
const FIRST_RESTART: u64 = 128;

/// Rounds each node's relaxed point and improves it by branch exchange. A tabu search goes on
/// from there when that gives a new incumbent, and now and then in a long search.
pub struct Matheuristic<'a> {
    engine: &'a Engine<'a>,
    /// Workspaces that no thread is using.
    spare: Mutex<Vec<LocalSearch<'a>>>,
    /// The roundings that have been polished, each with the cost of the incumbent at that time.
    polished: Mutex<HashSet<(Topology, u64)>>,
}

impl<'a> Matheuristic<'a> {
    pub fn new(engine: &'a Engine<'a>) -> Self {
        Self { engine, spare: Mutex::default(), polished: Mutex::default() }
    }

    /// A tabu search that ends at its first iteration without success, and solves no neighbour
    /// exactly unless `thorough`: the tree is about to do that for all of them.
    pub fn short_tabu(
        &self,
        start: (&Topology, &Dispatch),
        seed: u64,
        thorough: bool,
        on_improvement: &dyn Fn(&tieline_heuristics::Solution),
    ) -> tieline_heuristics::Solution {
        let mut parameters: TabuParameters = self.engine.settings.tabu.clone();
        parameters.patience = if thorough { parameters.patience.min(2) } else { 0 };
        self.engine.tabu(
            parameters,
            self.engine.settings.seed.wrapping_add(seed),
            start,
            on_improvement,
        )
    }

    fn polish(&self, topology: &Topology, dispatch: &Dispatch) -> tieline_heuristics::Solution {
        let spare = || self.spare.lock();
        let taken = spare().pop();
        let mut local = taken.unwrap_or_else(|| LocalSearch::new(self.engine.model.study));
        local.set_dispatch(dispatch);
        let polished = local.polish(topology, &|| self.engine.stop.is_due());
        spare().push(local);
        polished
    }
}

impl Heuristic for Matheuristic<'_> {
    fn name(&self) -> &'static str {
        "tabu"
    }

    fn search(&self, node: &Node) -> Option<Solution> {
        let (model, values) = (self.engine.model, &node.relaxed().values);
        if values.is_empty() {
            return None;
        }
        let (rounded, best) =
            (model.round(values), node.incumbent().map_or(f64::INFINITY, |best| best.objective));
        let is_due = node.number() >= FIRST_RESTART && node.number().is_power_of_two();
        let key = (rounded.clone(), best.to_bits());
        if !self.polished.lock().insert(key) && !is_due {
            return None;
        }
        if model.is_series {
            let rival = node.incumbent().map(|best| model.decode(best).0);
            let found = self.engine.on_means(&rounded, rival.as_ref(), |engine, start| {
                LocalSearch::new(engine.model.study).polish(start, &|| engine.stop.is_due())
            })?;
            return (found.score.cost < best).then(|| self.engine.pack(&found))?;
        }
        let dispatch = node
            .incumbent()
            .map_or_else(|| Dispatch::idle(model.study), |best| model.decode(best).1);
        let mut found = self.polish(&rounded, &dispatch);
        let is_promising =
            found.score.is_feasible() && found.score.cost < best - 1e-9 * found.score.cost.abs();
        if is_promising || is_due {
            found =
                self.short_tabu((&found.topology, &dispatch), node.number() + 1, is_due, &|_| {});
        }
        (found.score.cost < best).then(|| self.engine.pack(&found))?
    }
}
