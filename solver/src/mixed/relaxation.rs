//! Bounds a node by the interior-point method, and turns whole points into checked solutions.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::presolve::Presolved;
use super::propagation::{Propagation, Ranges};
use super::subproblem::{Style, Subproblem};
use super::system::System;
use crate::conic::Problem;
use crate::ipm::{self, IpmStatus, WarmStart};
use crate::tree::{Decision, Domain, Empty, Relaxation, Relaxed, Request, Restriction, Solution};

/// A solution meets every constraint to within this share of its largest term, or of 1.
pub const FEASIBILITY: f64 = 1e-6;
/// A point whose integer variables are this close to whole numbers is worth rounding.
const NEARLY_WHOLE: f64 = 1e-3;
/// See [`ipm::Settings::cutoff_share`]: at a node, and in a probe.
const CUTOFF_SHARES: [f64; 2] = [0.02, 0.1];
/// The tolerances of the further solves of a leaf that the usual one does not settle.
const CAREFUL_TOLERANCES: [f64; 2] = [1e-9, 1e-11];
/// The tolerance at which a continuous model is called infeasible.
const CERTAIN: f64 = 1e-12;
/// A leaf is settled when its solution and its bound are this close, relative to them or to 0.1.
const LEAF_GAP: f64 = 3e-7;

/// The continuous relaxation of a system.
pub struct Continuous<'a> {
    original: &'a System,
    presolved: &'a Presolved,
    pub propagation: Propagation<'a>,
    /// The normal equations are faster on the small, rough solves of a tree, if they are sparse.
    is_block: bool,
    /// [`LEAF_GAP`], or the gap of the search if that is smaller.
    leaf_gap: f64,
    iterations: AtomicU64,
    met_ray: AtomicBool,
}

/// How far one conic solve goes.
#[derive(Clone, Copy)]
enum Effort<'a> {
    /// Far enough to branch on, with this [`ipm::Settings::cutoff_share`].
    Usual(f64),
    /// To this tolerance, in the most accurate way, knowing a point near the optimum.
    Careful(f64, &'a [f64]),
}

/// What one conic solve gave.
struct Solved {
    relaxed: Relaxed,
    status: IpmStatus,
    /// All variables of the presolved system; empty if the solve gave no point.
    point: Vec<f64>,
}

impl<'a> Continuous<'a> {
    pub fn new(original: &'a System, presolved: &'a Presolved, gap: f64) -> Result<Self, Empty> {
        let propagation = Propagation::new(&presolved.system)?;
        let is_block = !original.integers.is_empty() && presolved.system.has_short_constraints();
        Ok(Self {
            original,
            presolved,
            propagation,
            is_block,
            leaf_gap: gap.min(LEAF_GAP),
            iterations: 0.into(),
            met_ray: false.into(),
        })
    }

    /// The iterations of all solves so far.
    pub fn iterations(&self) -> u64 {
        self.iterations.load(Ordering::Relaxed)
    }

    /// Whether some relaxation has had a ray along which its objective falls without end.
    pub fn met_ray(&self) -> bool {
        self.met_ray.load(Ordering::Relaxed)
    }

    /// The best solution below the cutoff whose integer variables are `values`, rounded.
    pub fn complete(&self, values: &[f64], request: &Request) -> Option<Solution> {
        let mut domain = Domain::default();
        values.iter().for_each(|value| _ = domain.push(value.round(), value.round()));
        self.leaf(&Request { domain: &domain, ..*request }).solution
    }

    /// Solves a node whose integer variables are all fixed. No split can mend a poor answer here,
    /// so it is solved again with more care until solution and bound agree.
    fn leaf(&self, request: &Request) -> Relaxed {
        let mut result = Relaxed::new(f64::NEG_INFINITY);
        let afresh = Request { start: None, cutoff: f64::INFINITY, ..*request };
        let mut tolerances = CAREFUL_TOLERANCES.into_iter();
        let mut solved = self.solve(request, Effort::Usual(0.0));
        // A certificate only rules out points shorter than the reciprocal of its tolerance.
        if solved.status == IpmStatus::Infeasible && self.original.integers.is_empty() {
            result.iterations = solved.relaxed.iterations;
            solved = self.solve(request, Effort::Careful(CERTAIN, &[]));
        }
        loop {
            let Solved { relaxed, status, point } = solved;
            result.bound = result.bound.max(relaxed.bound);
            result.estimate = relaxed.estimate;
            result.iterations += relaxed.iterations;
            // A point that costs less than the bound profits from its small violations.
            let bound = result.bound;
            let excess =
                |found: &Solution| (found.objective - bound) / found.objective.abs().max(0.1);
            // A solve that has failed leaves no bound to show that.
            let has_failed = relaxed.bound == f64::NEG_INFINITY && status != IpmStatus::Stopped;
            let found =
                [self.checked(point.clone()).filter(|_| !has_failed), result.solution.take()];
            result.solution = found.into_iter().flatten().find(|found| excess(found) >= -LEAF_GAP);
            let is_settled = status == IpmStatus::Optimal
                && result.solution.as_ref().is_some_and(|s| excess(s) <= self.leaf_gap);
            let is_over = matches!(status, IpmStatus::Unbounded | IpmStatus::Stopped);
            match tolerances.next() {
                Some(tolerance) if !is_settled && !is_over && bound < request.cutoff => {
                    solved = self.solve(&afresh, Effort::Careful(tolerance, &point));
                }
                _ => return result,
            }
        }
    }

    /// The solution that a point with fixed integers stands for, if the original system admits it.
    fn checked(&self, mut x: Vec<f64>) -> Option<Solution> {
        if x.len() != self.original.variables {
            return None;
        }
        // Presolve shows the rotated cones, which are checked more strictly.
        if !self.presolved.system.cones_admit(&x, FEASIBILITY) {
            return None;
        }
        self.presolved.restore(&mut x);
        let objective = self.original.objective.value(&x);
        let values = self.original.integers.iter().map(|&j| x[j]).chain(x.iter().copied());
        (self.original.admits(&x, FEASIBILITY) && objective.is_finite())
            .then(|| Solution::new(objective, values.collect()))
    }

    fn solve(&self, request: &Request, effort: Effort) -> Solved {
        let (cutoff, stop) = (request.cutoff, request.stop.clone());
        let mut settings = ipm::Settings { cutoff, stop, ..Default::default() };
        let mut style = Style { is_block: false, promises_ranges: cutoff.is_finite() };
        match effort {
            Effort::Usual(share) => {
                (settings.cutoff_share, style.is_block) = (share, self.is_block)
            }
            Effort::Careful(tolerance, _) => settings.tolerance = tolerance,
        }
        let system = &self.presolved.system;
        let bare =
            |bound, status| Solved { relaxed: Relaxed::new(bound), status, point: Vec::new() };
        // Points above the ceiling are left out, which gives more variables a range. So no bound
        // can pass it; it lies above the cutoff so that the final gap does not suffer.
        let ceiling = cutoff + 0.01 * cutoff.abs() + 1e-4;
        let narrowed = self.propagation.ranges(request.domain, ceiling);
        let written =
            narrowed.and_then(|ranges| Ok((Subproblem::new(system, &ranges, style)?, ranges)));
        let Ok((subproblem, ranges)) = written else { return bare(ceiling, IpmStatus::Infeasible) };
        let Some(problem) = &subproblem.problem else {
            return bare(f64::NEG_INFINITY, IpmStatus::NumericalTrouble);
        };
        if problem.variables() == 0 {
            let point = subproblem.point(&[]);
            let mut relaxed = Relaxed::new(problem.offset().min(ceiling));
            relaxed.values = system.integers.iter().map(|&variable| point[variable]).collect();
            return Solved { relaxed, status: IpmStatus::Optimal, point };
        }

        let solution = match (effort, request.start) {
            (Effort::Careful(_, near @ [_, ..]), _) => {
                ipm::solve_near(problem, &settings, &subproblem.part_of(near))
            }
            (_, Some(start)) => ipm::solve_from(problem, &settings, start),
            (_, None) => ipm::solve(problem, &settings),
        };
        self.iterations.fetch_add(solution.iterations as u64, Ordering::Relaxed);
        self.met_ray.fetch_or(solution.status == IpmStatus::Unbounded, Ordering::Relaxed);
        let mut solved = bare(solution.bound.min(ceiling), solution.status);
        solved.relaxed.iterations = solution.iterations;
        if solution.bound < cutoff && solution.objective.is_finite() {
            solved.point = subproblem.point(&solution.x);
            let relaxed = &mut solved.relaxed;
            relaxed.estimate = solution.objective.max(solution.bound);
            relaxed.values = system.integers.iter().map(|&j| solved.point[j]).collect();
            relaxed.start = Some(Arc::new(WarmStart::new(problem, &solution)));
            relaxed.implied = self.reduced_cost_fixings(problem, &solution, &ranges, cutoff);
            relaxed.implied.extend(self.propagation.restrictions(&ranges));
        }
        solved
    }

    /// Leaving a bound by `k` costs at least `k` times its multiplier, and the cutoff limits that.
    fn reduced_cost_fixings(
        &self,
        problem: &Problem,
        solution: &ipm::Solution,
        ranges: &Ranges,
        cutoff: f64,
    ) -> Vec<Restriction> {
        let fixing = |(&label, &multiplier): (_, &f64)| {
            let (variable, is_upper) = Subproblem::bound_of(label)?;
            let decision = Decision(self.original.integers.binary_search(&variable).ok()?);
            let steps = ((cutoff - solution.bound) / multiplier + 1e-6).floor();
            let [low, high] = ranges[variable];
            (0.0..(high - low).min(1e6)).contains(&steps).then(|| match is_upper {
                true => Restriction::at_least(decision, high - steps),
                false => Restriction::at_most(decision, low + steps),
            })
        };
        problem.row_labels().iter().zip(&solution.z).filter_map(fixing).collect()
    }
}

impl Relaxation for Continuous<'_> {
    fn relax(&self, request: &Request) -> Relaxed {
        if request.domain.decisions().all(|decision| request.domain.value(decision).is_some()) {
            return self.leaf(request);
        }
        let share = CUTOFF_SHARES[usize::from(request.is_probe)];
        let Solved { mut relaxed, status, .. } = self.solve(request, Effort::Usual(share));
        if request.is_probe || !is_nearly_whole(&relaxed.values) {
            return relaxed;
        }
        let from_here = request.starting_from(relaxed.start.as_deref());
        let solution = self.complete(&relaxed.values, &from_here);
        if status == IpmStatus::BelowCutoff {
            // A rough bound cannot show that this solution is the node's best.
            relaxed = self.solve(&from_here, Effort::Usual(0.0)).relaxed;
        }
        Relaxed { solution, ..relaxed }
    }
}

/// Whether there are values, and all are close to whole numbers.
pub fn is_nearly_whole(values: &[f64]) -> bool {
    !values.is_empty() && values.iter().all(|value| (value - value.round()).abs() <= NEARLY_WHOLE)
}
