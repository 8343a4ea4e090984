//! The tabu search's neighbours, solved exactly by branch-and-bound with all else frozen.

use tieline_heuristics::{
    RestrictedProblem, RestrictedSolver, Score, Solution, Tabu, TabuParameters,
};
use tieline_instances::{BranchId, Dispatch, Topology};
use tieline_solver::tree::{self, Restriction};

use super::{Engine, Extras};

/// The gap of a neighbour without devices. With devices it is the search's own, since closing it
/// further would mean branching on every capacitor step.
const NEIGHBOUR_GAP: f64 = 1e-6;
/// A neighbour whose proof takes more nodes than this is left with the best tree found.
const NEIGHBOUR_NODES: u64 = 200;

impl Engine<'_> {
    /// One tabu search. `on_improvement` sees each feasible solution that is the best so far.
    pub fn tabu(
        &self,
        parameters: TabuParameters,
        seed: u64,
        (topology, dispatch): (&Topology, &Dispatch),
        on_improvement: &dyn Fn(&Solution),
    ) -> Solution {
        if self.model.is_series {
            return self.over_series(topology, on_improvement, |engine, start| {
                let idle = Dispatch::idle(engine.model.study);
                engine.tabu(parameters.clone(), seed, (start, &idle), &|_| {})
            });
        }
        let stop = || self.stop.is_due();
        let tabu = Tabu::new(self.model.study, parameters).seed(seed).dispatch(dispatch);
        let result = tabu
            .stop_when(&stop)
            .on_improvement(on_improvement)
            .run(topology, &mut Neighbours(self));
        self.count(result.iterations, result.exact_solves);
        result.best
    }

    /// A solution of the tree search in the terms of the heuristics.
    pub fn unpack(&self, solution: &tree::Solution) -> Solution {
        let (topology, dispatch) = self.model.decode(solution);
        Solution::new(topology, dispatch, Score::new(0.0, solution.objective))
    }

    /// A solution of the heuristics in the terms of the tree search, if it keeps the limits.
    pub fn pack(&self, solution: &Solution) -> Option<tree::Solution> {
        let Solution { topology, dispatch, score, .. } = solution;
        score.is_feasible().then(|| self.relaxation.accept(topology, dispatch))?
    }
}

struct Neighbours<'a>(&'a Engine<'a>);

impl Neighbours<'_> {
    /// Closes the lines to close, and freezes each line that has no free branch.
    fn restrictions(&self, problem: &RestrictedProblem) -> Vec<Restriction> {
        let model = self.0.model;
        let state = |(id, line): (_, &crate::reduce::Line)| {
            let any = |test: &dyn Fn(&BranchId) -> bool| line.branches.iter().any(test);
            let is_closed = if any(&|branch| problem.close.contains(branch)) {
                true
            } else if any(&|branch| problem.free.contains(branch)) {
                return None;
            } else {
                !any(&|&branch| !problem.current.topology.is_closed(branch))
            };
            Some(Restriction::fixed(model.closed(id), is_closed.into()))
        };
        let mut frozen: Vec<_> = model.grid.lines.iter_enumerated().filter_map(state).collect();
        // A line that stays open keeps its live end too.
        let current = model.fixings(&problem.current.topology);
        for (line, ends) in model.choices() {
            let branch = &model.grid.lines[line].branches[0];
            if !problem.close.contains(branch) && !problem.free.contains(branch) {
                frozen.extend(ends.map(|end| current[end.0]));
            }
        }
        frozen
    }
}

impl RestrictedSolver for Neighbours<'_> {
    fn solve(&mut self, problem: &RestrictedProblem) -> Option<Solution> {
        let engine = self.0;
        let guess = engine.price(problem.guess, problem.cutoff);
        let domain =
            engine.domain(&self.restrictions(problem)).ok().filter(|_| !problem.close.is_empty());
        let Some(domain) = domain else { return guess.map(|guess| engine.unpack(&guess)) };
        let mut limits = engine.limits();
        (limits.threads, limits.cutoff, limits.node_limit) =
            (1, problem.cutoff, Some(NEIGHBOUR_NODES));
        limits.gap = if engine.model.has_devices() { limits.gap.max(1e-4) } else { NEIGHBOUR_GAP };
        limits.patience = 0;
        let outcome =
            engine.search(domain, limits, Extras { incumbent: guess, ..Extras::default() });
        outcome.incumbent.map(|best| engine.unpack(&best))
    }
}
