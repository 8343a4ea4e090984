//! The tabu matheuristic of Yumbla Romero's dissertation (UNESP, 2021), section 3.2.

mod neighbours;
mod parameters;

use std::cell::Cell;
use std::collections::{HashSet, VecDeque};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_instances::{Dispatch, Study, Topology};

pub use parameters::TabuParameters;

use crate::{LocalSearch, RestrictedProblem, RestrictedSolver, Solution, Stop};

/// What a tabu search found, and what that took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TabuResult {
    /// The best solution seen. It breaks a limit when all did.
    pub best: Solution,
    /// The iterations made.
    pub iterations: u64,
    /// The calls to the [`RestrictedSolver`].
    pub exact_solves: u64,
}

/// One tabu search.
///
/// ```
/// use tieline_heuristics::{Enumeration, Tabu, TabuParameters};
/// use tieline_instances::{Study, Topology};
///
/// let study = Study::open("bus69-a")?;
/// let result = Tabu::new(&study, TabuParameters::default())
///     .seed(7)
///     .on_improvement(&|solution| println!("{}", solution.score.cost))
///     .run(&Topology::initial(&study.network), &mut Enumeration::new(&study));
/// assert!(result.best.score.is_feasible());
/// # Ok::<(), tieline_instances::ReadError>(())
/// ```
#[must_use]
pub struct Tabu<'a> {
    study: &'a Study,
    parameters: TabuParameters,
    rng: ChaCha8Rng,
    stop: Stop<'a>,
    on_improvement: &'a dyn Fn(&Solution),
    local: LocalSearch<'a>,
    /// The tabu list: the topologies last visited, newest first.
    forbidden: VecDeque<Topology>,
    /// The topologies whose dispatch the solver has been asked for.
    dispatched: HashSet<Topology>,
    exact_solves: u64,
    /// The cost of the last solution that was announced.
    announced: Cell<f64>,
}

impl<'a> Tabu<'a> {
    /// A search of a valid study, with seed 0.
    pub fn new(study: &'a Study, parameters: TabuParameters) -> Self {
        Self {
            study,
            parameters,
            rng: ChaCha8Rng::seed_from_u64(0),
            stop: &|| false,
            on_improvement: &|_| {},
            local: LocalSearch::new(study),
            forbidden: VecDeque::new(),
            dispatched: HashSet::new(),
            exact_solves: 0,
            announced: Cell::new(f64::INFINITY),
        }
    }

    /// The same seed gives the same search.
    pub fn seed(self, seed: u64) -> Self {
        Self { rng: ChaCha8Rng::seed_from_u64(seed), ..self }
    }

    /// Ends the search early.
    pub fn stop_when(self, stop: Stop<'a>) -> Self {
        Self { stop, ..self }
    }

    /// Is shown each feasible solution that is better than all before it.
    pub fn on_improvement(self, on_improvement: &'a dyn Fn(&Solution)) -> Self {
        Self { on_improvement, ..self }
    }

    /// The dispatch to start from, in place of [`Dispatch::idle`].
    pub fn dispatch(mut self, dispatch: &Dispatch) -> Self {
        self.local.set_dispatch(dispatch);
        self
    }

    /// Searches from `start`, which is made radial first if it is not.
    pub fn run(mut self, start: &Topology, solver: &mut dyn RestrictedSolver) -> TabuResult {
        let mut best = self.local.pricer.solution(start.repaired(&self.study.network));
        self.announce(&best);
        let mut current = self.redispatch(best.clone(), solver);
        // On a large network the kicks take long, and any solution is better than none meanwhile.
        let stopgap = (!current.score.is_feasible())
            .then(|| self.local.clone().polish(&current.topology, self.stop));
        stopgap.iter().for_each(|stopgap| self.announce(stopgap));
        self.arrive(&mut current, &mut best, solver);

        let (mut lines, mut iterations, mut stalled) = (self.parameters.lines, 0, 0);
        while stalled < self.parameters.patience && !(self.stop)() {
            if let Some(neighbour) = self.best_neighbour(&current, lines, solver) {
                current = neighbour;
            }
            stalled = if self.arrive(&mut current, &mut best, solver) { 0 } else { stalled + 1 };
            lines = if lines < self.parameters.max_lines { lines + 1 } else { 1 };
            iterations += 1;
        }
        stopgap.iter().for_each(|stopgap| _ = self.offer(stopgap, &mut best));
        TabuResult { best, iterations, exact_solves: self.exact_solves }
    }

    /// Records a visit and searches around it. Returns whether the incumbent improved.
    fn arrive(
        &mut self,
        current: &mut Solution,
        best: &mut Solution,
        solver: &mut dyn RestrictedSolver,
    ) -> bool {
        let mut improved = self.offer(current, best);
        if self.parameters.kicks > 0 {
            let loops = current.topology.open_branches().count();
            let kicks = self.parameters.kicks.saturating_mul(loops);
            self.local.set_dispatch(&current.dispatch);
            let found = self.local.explore(&current.topology, kicks, self.rng.r#gen(), self.stop);
            let found = self.redispatch(found, solver);
            // Only a new incumbent moves the search, which would otherwise never leave the old one.
            if self.offer(&found, best) {
                (*current, improved) = (found, true);
            }
        }
        self.forbidden.push_front(current.topology.clone());
        self.forbidden.truncate(self.parameters.tenure);
        improved
    }

    /// The best neighbour that is not tabu, among the few that the screen ranks first.
    fn best_neighbour(
        &mut self,
        current: &Solution,
        lines: usize,
        solver: &mut dyn RestrictedSolver,
    ) -> Option<Solution> {
        self.local.set_dispatch(&current.dispatch);
        self.local.load(&current.topology);
        let (count, stop) = (self.parameters.neighbours, self.stop);
        let drawn = neighbours::draw(&mut self.local.screen, count, lines, &mut self.rng, stop);
        let allowed = drawn.iter().filter(|neighbour| !self.forbidden.contains(&neighbour.guess));
        let mut chosen: Option<Solution> = None;
        for neighbour in allowed.take(self.parameters.exact_solves).take_while(|_| !stop()) {
            let cutoff = (chosen.as_ref().filter(|chosen| chosen.score.is_feasible()))
                .map_or(f64::INFINITY, |chosen| chosen.score.cost);
            let (close, free, guess) = (&neighbour.close, &neighbour.free, &neighbour.guess);
            self.exact_solves += 1;
            // The guess stands in for a missing answer, so the search can cross infeasible ground.
            let found = solver
                .solve(&RestrictedProblem { current, close, free, guess, cutoff, stop })
                .filter(|found| !self.forbidden.contains(&found.topology))
                .unwrap_or_else(|| self.local.pricer.solution(guess.clone()));
            if chosen.as_ref().is_none_or(|chosen| found.score.beats(&chosen.score)) {
                chosen = Some(found);
            }
        }
        chosen
    }

    /// Has the solver choose the dispatch for a topology, once.
    fn redispatch(&mut self, solution: Solution, solver: &mut dyn RestrictedSolver) -> Solution {
        if self.study.devices.controllable_count() == 0
            || (self.stop)()
            || !self.dispatched.insert(solution.topology.clone())
        {
            return solution;
        }
        self.exact_solves += 1;
        let problem = RestrictedProblem {
            current: &solution,
            close: &[],
            free: &[],
            guess: &solution.topology,
            cutoff: f64::INFINITY,
            stop: self.stop,
        };
        solver
            .solve(&problem)
            .filter(|found| found.score.beats(&solution.score))
            .unwrap_or(solution)
    }

    fn offer(&self, solution: &Solution, best: &mut Solution) -> bool {
        let better = solution.score.beats(&best.score);
        if better {
            best.clone_from(solution);
            self.announce(best);
        }
        better
    }

    fn announce(&self, best: &Solution) {
        if best.score.is_feasible() && best.score.cost < self.announced.get() {
            self.announced.set(best.score.cost);
            (self.on_improvement)(best);
        }
    }
}
