//! A primal-dual interior-point method for second-order cone programs.
//!
//! It follows the central path of the homogeneous self-dual embedding with Nesterov–Todd scaling
//! and Mehrotra's corrector. A warm start is smoothed onto that path (Chen, Goulart and Jones,
//! 2025), and every iterate gives a valid bound, so a solve can end as soon as that passes a
//! cutoff (Chen, Ning and Goulart, 2023). A badly scaled problem is solved again in units that suit it.

mod bound;
mod cones;
mod exposure;
mod form;
mod iterate;
mod kkt;
mod lanes;
mod newton;
mod progress;
mod retry;
mod settings;
mod solution;
mod units;
mod vector;
mod warm;

use form::{Form, Ranking};
use iterate::{Iterate, Residuals};
use kkt::{Condensed, General, Kkt, Regularisation, Singular};
use newton::Newton;
use progress::{ConvergenceTest, Progress};
pub use settings::{LinearAlgebra, Settings, Stop};
pub use solution::{IpmStatus, Solution, WarmStart};

/// A deprecated name of [`IpmStatus`].
pub use self::IpmStatus as Status;

use units::Units;

use crate::conic::Problem;

/// How much of the way to the boundary of the cones a step goes.
const STEP_SHARE: f64 = 0.99;
/// A corrected step that reaches less far than this is corrected again, for its own error.
const SHORT_STEP: f64 = 0.8;
/// A solve ends after this many iterations in a row that do not improve on the best one.
const PATIENCE: usize = 5;

/// Solves `problem` from a cold start.
pub fn solve(problem: &Problem, settings: &Settings) -> Solution {
    solve_as_given(problem, settings, None)
}

/// Solves `problem` from the point reached on a related one.
pub fn solve_from(problem: &Problem, settings: &Settings, start: &WarmStart) -> Solution {
    solve_as_given(problem, settings, Some(start))
}

/// Solves `problem` from a cold start, in the units of a point `x` that is near its optimum.
pub(crate) fn solve_near(problem: &Problem, settings: &Settings, x: &[f64]) -> Solution {
    let units = Units::at(problem, x, &Units::natural(problem));
    let first = units
        .apply(problem, |scaled| solve_generally(scaled, settings, None, Regularisation::Firm));
    retry::settle(problem, settings, first, units)
}

/// Solves `problem` in its own units, and in others if that leaves doubt.
fn solve_as_given(problem: &Problem, settings: &Settings, start: Option<&WarmStart>) -> Solution {
    let first = solve_safely(problem, settings, start);
    // Within finite ranges, what a solve claims is proved in any units.
    if settings.equilibration == 0 || problem.has_finite_ranges() {
        return first;
    }
    units::with_cones_uncovered(problem, first, |problem, first| {
        retry::settle(problem, settings, first, Units::given(problem))
    })
}

/// Tries the fastest way first, and on numerical trouble the most careful one.
fn solve_safely(problem: &Problem, settings: &Settings, start: Option<&WarmStart>) -> Solution {
    let inherited = start.and_then(|start| start.ranking(problem));
    let packed = match settings.linear_algebra {
        LinearAlgebra::Vector => Form::packed(problem, settings.equilibration, inherited.as_ref()),
        LinearAlgebra::General => None,
    };
    let general = |start| solve_generally(problem, settings, start, Regularisation::Firm);
    let mut first = match &packed {
        Some(form) => run(
            problem,
            form,
            Ok(Box::new(Condensed::new(form, settings.threads))),
            settings,
            start,
        ),
        None => general(start),
    };
    first.ranking = inherited.or(packed.as_ref().map(Form::ranking)).unwrap_or_default();
    // Under a cutoff the bound is what counts, and a nearly optimal point has a good one.
    let fell_short = first.status == IpmStatus::NumericalTrouble
        || (first.status == IpmStatus::NearlyOptimal && settings.cutoff == f64::INFINITY);
    if !fell_short || (packed.is_none() && start.is_none()) {
        return first;
    }
    let second = general(None);
    let iterations = first.iterations + second.iterations;
    let keep_first = second.status == IpmStatus::NumericalTrouble && first.bound >= second.bound;
    Solution { iterations, ..if keep_first { first } else { second } }
}

/// One solve by [`LinearAlgebra::General`].
fn solve_generally(
    problem: &Problem,
    settings: &Settings,
    start: Option<&WarmStart>,
    regularisation: Regularisation,
) -> Solution {
    let form = Form::plain(problem, settings.equilibration);
    let kkt = General::new(&form, regularisation).map(|kkt| Box::new(kkt) as Box<dyn Kkt>);
    run(problem, &form, kkt, settings, start)
}

fn run<'a>(
    problem: &Problem,
    form: &'a Form,
    kkt: Result<Box<dyn Kkt + 'a>, Singular>,
    settings: &'a Settings,
    start: Option<&WarmStart>,
) -> Solution {
    let mut path = Path::new(problem, form, settings);
    let outcome = kkt.and_then(|kkt| {
        let mut newton = Newton::new(form, kkt);
        path.point = match start {
            Some(start) => warm::start(problem, form, start),
            None => newton.cold_start()?,
        };
        path.follow(&mut newton)
    });
    let status = outcome.unwrap_or_else(|Singular| path.salvage());
    let Path { point, progress, iterations, .. } = path;
    let is_ray = matches!(status, IpmStatus::Infeasible | IpmStatus::Unbounded);
    let factor = 1.0 / if is_ray { point.kappa } else { point.tau };
    let [x, s, z] = form.export(problem, [&point.x, &point.s, &point.z], factor);
    let (objective, bound) = match status {
        IpmStatus::Infeasible => (f64::INFINITY, f64::INFINITY),
        IpmStatus::Unbounded => (f64::NEG_INFINITY, f64::NEG_INFINITY),
        _ => (progress.objective, progress.bound),
    };
    Solution { status, objective, bound, x, s, z, iterations, ranking: Ranking::default() }
}

/// The state of a solve along the central path.
struct Path<'a> {
    form: &'a Form,
    settings: &'a Settings,
    test: ConvergenceTest<'a>,
    point: Iterate,
    residuals: Residuals,
    progress: Progress,
    /// The iterate with the least error so far.
    best: (Iterate, Progress),
    iterations: usize,
}

impl<'a> Path<'a> {
    fn new(problem: &Problem, form: &'a Form, settings: &'a Settings) -> Self {
        Self {
            form,
            settings,
            test: ConvergenceTest::new(problem, form, settings),
            point: Iterate::zeros(form),
            residuals: Residuals::new(form),
            progress: Progress::NONE,
            best: (Iterate::zeros(form), Progress::NONE),
            iterations: 0,
        }
    }

    fn follow(&mut self, newton: &mut Newton) -> Result<IpmStatus, Singular> {
        let (mut expected, mut least_residual) = ([f64::INFINITY; 2], f64::INFINITY);
        let mut idle = 0;
        loop {
            self.residuals.update(self.form, &self.point);
            if !(self.residuals.mu > 0.0 && self.residuals.rtau.is_finite()) {
                return Err(Singular);
            }
            self.progress = self.test.measure(&self.point, &self.residuals);
            if let Some(status) = self.verdict() {
                return Ok(status);
            }

            let [primal, dual] = [&self.residuals.rz, &self.residuals.rx].map(|r| vector::norm(r));
            let allowed =
                expected.map(|size| 2.0 * size + 0.1 * self.settings.tolerance * self.point.tau);
            if primal > allowed[0] {
                newton.stiffen();
            }
            if dual > allowed[1] {
                newton.take_care();
            }
            // On the way to a certificate the error grows, and only the residuals show progress.
            let residual = primal.max(dual);
            let improved = self.keep_if_best() || residual < 0.95 * least_residual;
            least_residual = least_residual.min(residual);
            idle = if improved { 0 } else { idle + 1 };
            if idle >= PATIENCE {
                return Err(Singular);
            }
            let share = self.step(newton)?;
            expected = [primal * share, dual * share];
        }
    }

    /// One iteration. Returns the share of the residuals that should remain.
    fn step(&mut self, newton: &mut Newton) -> Result<f64, Singular> {
        let Self { form, point, residuals, .. } = self;
        newton.factor(point, residuals)?;
        newton.predict(point, residuals);
        let affine = point.reach(&form.layout, &newton.step).min(1.0);
        let centring = (1.0 - affine).powi(3);
        // The second-order term of a short affine step says little about the step that follows.
        let share = if affine < 0.1 || self.iterations == 0 { affine } else { 1.0 };
        newton.correct(point, residuals, centring, share);
        let mut reach = point.reach(&form.layout, &newton.step);
        if reach < SHORT_STEP {
            reach = newton.correct_again(point, residuals, centring, reach);
        }
        let length = (STEP_SHARE * reach).min(1.0);
        point.advance(length, &newton.step);
        self.iterations += 1;
        Ok(1.0 - length * (1.0 - centring))
    }

    fn verdict(&self) -> Option<IpmStatus> {
        let exhausted = self.iterations >= self.settings.iteration_limit;
        (self.test.verdict(&self.point, &self.residuals, &self.progress))
            .or_else(|| exhausted.then_some(IpmStatus::IterationLimit))
            .or_else(|| self.settings.stop.is_due().then_some(IpmStatus::Stopped))
    }

    fn keep_if_best(&mut self) -> bool {
        let better = self.progress.error() < 0.99 * self.best.1.error();
        if better {
            self.best.0.assign(&self.point);
            self.best.1 = self.progress;
        }
        better
    }

    /// Falls back on the best iterate when no more progress can be made.
    fn salvage(&mut self) -> IpmStatus {
        self.point.assign(&self.best.0);
        self.progress = self.best.1;
        if self.progress.error() <= self.settings.tolerance.sqrt() {
            IpmStatus::NearlyOptimal
        } else {
            IpmStatus::NumericalTrouble
        }
    }
}
