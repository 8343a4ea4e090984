//! Which answers to distrust, and how to try again.

use std::cell::LazyCell;

use super::exposure::{allowance, bound_holds, rules_out};
use super::kkt::Regularisation;
use super::units::Units;
use super::{IpmStatus, Settings, Solution, solve_generally};
use crate::conic::Problem;

/// The most changes of units to those of a point reached.
const MOST_RESCALINGS: usize = 4;
/// The tolerance of a solve that only looks for a certificate that there is no point.
const CERTAIN: f64 = 1e-12;

/// Returns `first`, which was solved in the units `used`, if it is an answer that holds in the
/// natural units too. Otherwise it goes on until some solve gives one.
pub fn settle(
    problem: &Problem,
    settings: &Settings,
    mut first: Solution,
    used: Units,
) -> Solution {
    let natural = LazyCell::new(|| Units::natural(problem));
    let holds = holds_naturally(problem, &first, &natural, &used);
    let is_hurried = settings.iteration_limit < Settings::default().iteration_limit;
    if first.status == IpmStatus::Stopped
        || (first.status == IpmStatus::IterationLimit && is_hurried)
    {
        return Solution { bound: if holds { first.bound } else { f64::NEG_INFINITY }, ..first };
    }
    if holds && is_answer(&first, settings) {
        return first;
    }
    // The natural units are a guess, which a stray coefficient can spoil. So they overturn an
    // optimum only by finding a better answer.
    if !holds && first.status != IpmStatus::Optimal {
        retract(&mut first);
    }

    // A point near the optimum knows better units than the data do.
    let is_close = holds && is_near(&first);
    let (natural, point, tried) = (&*natural, first.x.clone(), vec![used]);
    let mut retries = Retries { problem, settings, natural, tried, point, best: first };
    let _ = (!is_close && retries.rescale(natural.clone()))
        || (0..MOST_RESCALINGS)
            .any(|_| retries.rescale(Units::at(problem, &retries.point, natural)))
        || retries.lighten()
        || retries.seek_certificate();
    retries.best
}

/// Whether what a solution claims holds in the `natural` units too. Fitting those takes time, and
/// most solutions hold in any.
fn holds_naturally(
    problem: &Problem,
    solution: &Solution,
    natural: &LazyCell<Units, impl FnOnce() -> Units>,
    used: &Units,
) -> bool {
    let size = |j: usize| natural.variables[j];
    let is_sound = match solution.status {
        IpmStatus::Infeasible => return rules_out(problem, &solution.z, size),
        IpmStatus::Unbounded => false,
        _ => bound_holds(problem, solution, size),
    };
    is_sound || natural.is_like(used)
}

/// The further solves of one problem. Each kind says whether it gave an answer.
struct Retries<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    natural: &'a Units,
    tried: Vec<Units>,
    /// Where the last solve ended.
    point: Vec<f64>,
    /// The best solution so far, with the iterations of all.
    best: Solution,
}

impl Retries<'_> {
    /// Solves in these units, if they are new.
    fn rescale(&mut self, units: Units) -> bool {
        if self.tried.iter().any(|tried| tried.is_like(&units)) {
            return false;
        }
        let is_settled = self.solve(&units, Regularisation::Firm);
        self.tried.push(units);
        is_settled
    }

    /// Solves with a light regularisation. Its success turns on rounding, so it gets two chances.
    fn lighten(&mut self) -> bool {
        let near = is_near(&self.best).then(|| Units::at(self.problem, &self.best.x, self.natural));
        near.iter().chain([self.natural]).any(|units| self.solve(units, Regularisation::Light))
    }

    /// Leaves out the objective, whose share of the residual may be all that spoils a certificate.
    fn seek_certificate(&mut self) -> bool {
        let bare = self.problem.without_objective();
        let (units, stop) = (Units::natural(&bare), self.settings.stop.clone());
        let settings = Settings { tolerance: CERTAIN, stop, ..Settings::default() };
        for regularisation in [Regularisation::Firm, Regularisation::Light] {
            let solve = |scaled: &Problem| solve_generally(scaled, &settings, None, regularisation);
            let next = units.apply(&bare, solve);
            self.best.iterations += next.iterations;
            match next.status {
                IpmStatus::Infeasible if self.trusts(&next, &units) => {
                    self.best = Solution { iterations: self.best.iterations, ..next };
                    return true;
                }
                IpmStatus::Optimal | IpmStatus::Stopped => break,
                _ => {}
            }
        }
        false
    }

    fn solve(&mut self, units: &Units, regularisation: Regularisation) -> bool {
        let solve = |scaled: &Problem| solve_generally(scaled, self.settings, None, regularisation);
        let mut next = units.apply(self.problem, solve);
        if !self.trusts(&next, units) {
            retract(&mut next);
        }
        self.best.iterations += next.iterations;
        self.point.clone_from(&next.x);
        let is_settled = is_answer(&next, self.settings);
        if is_settled || self.is_better(&next) {
            self.best = Solution { iterations: self.best.iterations, ..next };
        }
        is_settled
    }

    /// In the units of a stray point anything can look like a ray, so a certificate must hold in
    /// the natural units, and well beyond the best point.
    fn trusts(&self, next: &Solution, units: &Units) -> bool {
        let reached = |j: usize| if is_near(&self.best) { self.best.x[j].abs() } else { 0.0 };
        let size = |j: usize| self.natural.variables[j].max(reached(j));
        match next.status {
            IpmStatus::Infeasible => rules_out(self.problem, &next.z, size),
            IpmStatus::Unbounded => self.natural.is_like(units),
            _ => true,
        }
    }

    fn is_better(&self, next: &Solution) -> bool {
        let best = &self.best;
        let refutes =
            is_near(next) && next.objective < best.bound - allowance(self.problem, best.bound);
        let gains = (next.bound, is_near(next)) >= (best.bound, is_near(best));
        if best.status == IpmStatus::Optimal { refutes } else { gains }
    }
}

/// Whether the solve ended as its caller wanted. A nearly optimal point is enough to branch on, and
/// under a cutoff the bound is what counts.
fn is_answer(solution: &Solution, settings: &Settings) -> bool {
    match solution.status {
        IpmStatus::NumericalTrouble | IpmStatus::IterationLimit => false,
        IpmStatus::NearlyOptimal => {
            settings.cutoff_share > 0.0
                || (settings.cutoff.is_finite() && solution.bound.is_finite())
        }
        _ => true,
    }
}

fn is_near(solution: &Solution) -> bool {
    matches!(solution.status, IpmStatus::Optimal | IpmStatus::NearlyOptimal)
}

/// Withdraws all that a solution claims.
fn retract(solution: &mut Solution) {
    (solution.status, solution.bound) = (IpmStatus::NumericalTrouble, f64::NEG_INFINITY);
    if solution.objective.is_infinite() {
        solution.objective = f64::NAN;
    }
}
