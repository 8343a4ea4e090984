//! The search over a time series, whose steps no program holds one by one.
//!
//! Heuristics work on a short study of the clusters' means, and what they find is priced over every
//! step. Merging hides a little variance that no branching reveals. If the gap asks for more, the
//! proof goes in two stages, of which the first takes the gap that can be closed.

use tieline_heuristics::{Pricer, Solution};
use tieline_instances::{Dispatch, Topology};
use tieline_solver::tree::{self, Request, TreeStatus};

use super::{Engine, Extras};
use crate::formulate::{Aggregation, Model};

/// Heuristics see at least this many means.
const HEURISTIC_CLUSTERS: usize = 24;
/// A heuristic goes on at most this often after the whole series has shown it a step that it missed.
const MOST_RETRIES: usize = 8;
/// A search is given aggregations until one hides less than this share of its gap.
const HIDDEN_SHARE: f64 = 0.35;
/// A gap is within reach if the finest hides less than this share of it.
const MOST_HIDDEN_SHARE: f64 = 0.7;
/// Where the tree is undecided more is hidden, but a split reveals that at less cost than a finer
/// aggregation. So a node is refined only if this many times what is hidden on one tree would prune it.
const REFINED_WITHIN: f64 = 2.0;
/// Without a time limit, a gap that no aggregation can close is given this many nodes.
const HOPEFUL_NODES: u64 = 300;

impl Engine<'_> {
    /// The answer of a heuristic [on the means](Self::on_means), or its start if that is better.
    pub fn over_series(
        &self,
        start: &Topology,
        on_improvement: &dyn Fn(&Solution),
        heuristic: impl Fn(&Engine, &Topology) -> Solution,
    ) -> Solution {
        let (study, idle) = (self.model.study, Dispatch::idle(self.model.study));
        let start = start.repaired(&study.network);
        let score = self.relaxation.summary(&start, &idle).into();
        let found =
            self.on_means(&start, None, heuristic).filter(|found| found.score.beats(&score));
        let best = found.unwrap_or(Solution::new(start, idle, score));
        if best.score.is_feasible() {
            on_improvement(&best);
        }
        best
    }

    /// Runs a heuristic on the means, and prices its answer over the whole series, unless the means
    /// show it to be no better than `rival`.
    pub fn on_means(
        &self,
        start: &Topology,
        rival: Option<&Topology>,
        heuristic: impl Fn(&Engine, &Topology) -> Solution,
    ) -> Option<Solution> {
        let (study, mut topology) = (self.model.study, start.clone());
        for retry in 0.. {
            let all = self.relaxation.aggregations();
            let is_enough = |own: &&Aggregation| own.clusters.len() >= HEURISTIC_CLUSTERS;
            let means = all.iter().find(is_enough).or(all.last())?.study_of_means(study);
            let model = Model::new(&means);
            let engine = Engine::new(&model, self.settings, self.stop.clone());
            let found = heuristic(&engine, &topology);
            let work = engine.relaxation.stats().clone();
            self.count(work.tabu_iterations, work.restricted_solves);
            if rival.is_some_and(|rival| !found.score.beats(&Pricer::new(&means).price(rival))) {
                return None;
            }
            topology = found.topology;
            let score = self.relaxation.summary(&topology, &Dispatch::idle(study)).into();
            let has_learnt =
                self.relaxation.aggregations()[0].clusters.len() > all[0].clusters.len();
            if !has_learnt
                || !found.score.is_feasible()
                || retry == MOST_RETRIES
                || self.stop.is_due()
            {
                return Some(Solution::new(topology, Dispatch::idle(study), score));
            }
        }
        None
    }

    /// Branch-and-bound in stages. The result has the best bound of any, and the nodes of all.
    pub fn search_in_stages(&self, mut extras: Extras) -> tree::Outcome {
        let (observer, settings) = (extras.observer, self.settings);
        let mut within_reach = None;
        if let Some((rate, cost)) = extras.incumbent.as_ref().and_then(|own| self.hidden(own)) {
            let all = self.relaxation.aggregations();
            let hidden: Vec<f64> = all.iter().map(|own| rate * own.hidden_variance).collect();
            let asked = (settings.gap * cost).max(settings.absolute_gap.unwrap_or(0.0));
            let enough = hidden.iter().position(|&own| own <= HIDDEN_SHARE * asked);
            let count = enough.map_or(all.len(), |at| at + 1);
            self.relaxation.keep_aggregations(count, REFINED_WITHIN * rate);
            let least = hidden[hidden.len() - 1] / MOST_HIDDEN_SHARE;
            within_reach = (least > asked).then_some(least / cost);
        }
        let is_hopeful = within_reach.is_some() && settings.time_limit.is_none();
        let (mut bound, mut nodes) = (f64::NEG_INFINITY, 0);
        loop {
            let (mut limits, gap) = (self.limits(), within_reach.take());
            limits.gap = gap.unwrap_or(limits.gap);
            let left = limits.node_limit.map(|limit| limit.saturating_sub(nodes));
            let is_rationed = is_hopeful && gap.is_none() && left.is_none();
            limits.node_limit = left.or(is_rationed.then_some(HOPEFUL_NODES.max(nodes)));
            let overall = move |progress: &tree::Progress| {
                let mut progress = *progress;
                (progress.bound, progress.nodes) =
                    (progress.bound.max(bound), progress.nodes + nodes);
                progress
            };
            let report =
                |progress: &tree::Progress| _ = observer.inspect(|see| see(&overall(progress)));
            let stage = Extras { observer: Some(&report), ..extras.clone() };
            let mut outcome = self.search(self.model.domain.clone(), limits, stage);
            outcome.progress = overall(&outcome.progress);
            match outcome.status {
                TreeStatus::Optimal if gap.is_some() => {}
                TreeStatus::NodeLimit if is_rationed => {
                    self.relaxation.doubts.raise(super::Doubt::HiddenVariance);
                    (outcome.status, outcome.progress.queue) = (TreeStatus::Unproved, 0);
                    return outcome;
                }
                _ => return outcome,
            }
            (bound, nodes) = (outcome.progress.bound, outcome.progress.nodes);
            extras.incumbent = outcome.incumbent;
        }
    }

    /// What the bound misses of a solution's cost even on its own tree, for each unit of hidden
    /// variance; and that cost.
    fn hidden(&self, best: &tree::Solution) -> Option<(f64, f64)> {
        let domain = self.domain(&self.model.fixings(&self.model.decode(best).0)).ok()?;
        let all = self.relaxation.aggregations();
        let shown = self.relaxation.optimum(&all[0], &Request::new(&domain, &self.stop))?;
        let rate = (best.objective - shown).abs() / all[0].hidden_variance.max(f64::MIN_POSITIVE);
        (rate.is_finite() && best.objective != 0.0).then_some((rate, best.objective.abs()))
    }
}
