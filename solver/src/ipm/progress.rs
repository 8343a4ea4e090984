//! How good an iterate is, what it proves, and whether to stop at it.

use super::bound::{Charge, DirectCones, charge};
use super::form::Form;
use super::iterate::{Iterate, Residuals};
use super::vector::{absolute_dot, norm, scaled_norm};
use super::{IpmStatus, Settings};
use crate::conic::Problem;

/// A point with a relative primal residual below this is good enough to branch on.
const ROUGHLY_FEASIBLE: f64 = 1e-2;
/// A relative dual residual below this gives a bound, even where a finer tolerance is missed.
const DUAL_FEASIBLE: f64 = 1e-8;
/// The residuals may be worth this many tolerances of the objective, if none of them cancel.
const WORTH_TOLERANCES: f64 = 100.0;
/// A residual below this share of the multipliers is rounding error, which no step can remove.
const ROUNDING: f64 = 1e-14;

/// An iterate's quality, in the terms of the problem.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub objective: f64,
    pub bound: f64,
    primal_error: f64,
    dual_error: f64,
    gap: f64,
    /// What the residuals are worth in the objective, in units of [`WORTH_TOLERANCES`]. A residual
    /// that is small beside the largest multiplier may still be all of a variable's cost.
    worth: f64,
}

impl Progress {
    pub const NONE: Self = Self {
        objective: f64::NAN,
        bound: f64::NEG_INFINITY,
        primal_error: f64::INFINITY,
        dual_error: f64::INFINITY,
        gap: f64::INFINITY,
        worth: f64::INFINITY,
    };

    /// The largest of the relative residuals, their worth and the relative gap.
    pub fn error(&self) -> f64 {
        self.primal_error.max(self.dual_error).max(self.gap).max(self.worth)
    }
}

/// Judges the iterates of one solve.
pub struct ConvergenceTest<'a> {
    form: &'a Form,
    settings: &'a Settings,
    offset: f64,
    has_finite_ranges: bool,
    direct: DirectCones,
    row_unscale: Vec<f64>,
    column_unscale: Vec<f64>,
    /// What the primal residual is measured against, besides the point itself.
    b_size: f64,
    c_norm: f64,
}

impl<'a> ConvergenceTest<'a> {
    pub fn new(problem: &Problem, form: &'a Form, settings: &'a Settings) -> Self {
        let inverse = |scales: &[f64]| scales.iter().map(|scale| 1.0 / scale).collect::<Vec<_>>();
        let (row_unscale, column_unscale) = (inverse(&form.row_scale), inverse(&form.column_scale));
        let (b_norm, c_norm) =
            (scaled_norm(&form.b, &row_unscale), scaled_norm(&form.c, &column_unscale));
        // Beside 1, a problem whose constants are all small would be feasible whatever they are.
        let has_finite_ranges = problem.has_finite_ranges();
        let floor = if has_finite_ranges || b_norm == 0.0 { 1.0 } else { b_norm.clamp(1e-6, 1.0) };
        Self {
            form,
            settings,
            offset: problem.offset(),
            has_finite_ranges,
            direct: DirectCones::new(form),
            row_unscale,
            column_unscale,
            b_size: b_norm + floor,
            c_norm,
        }
    }

    pub fn measure(&self, point: &Iterate, residuals: &Residuals) -> Progress {
        let (form, tau) = (self.form, point.tau);
        let primal_size = tau * self.b_size
            + scaled_norm(&point.x, &form.column_scale)
            + scaled_norm(&point.s, &self.row_unscale);
        let dual_size = tau * (1.0 + self.c_norm) + scaled_norm(&point.z, &form.row_scale);
        let dual_error = scaled_norm(&residuals.rx, &self.column_unscale) / dual_size;
        let unit = 1.0 / (tau * form.objective_scale);
        let (primal, dual) = (residuals.primal * unit, residuals.dual * unit);

        let Charge { least, unlimited } = charge(form, &residuals.rx, 0.0);
        let charge = least + self.direct.gain(form, &residuals.rx, &point.z);
        let size = primal.abs().min(dual.abs()).max(form.objective_scale.recip().min(1.0));
        let [primal_worth, dual_worth] = self.worth(point, residuals).map(|w| w * unit / tau);
        let accuracy = self.settings.tolerance.max(DUAL_FEASIBLE);
        let bound = if unlimited == 0.0 {
            dual + charge * unit
        } else if dual_error <= accuracy && dual_worth <= WORTH_TOLERANCES * accuracy * size {
            // This holds for every point whose unlimited variables are no larger than the iterate's.
            dual + charge * unit - dual_worth
        } else {
            f64::NEG_INFINITY
        };
        Progress {
            objective: self.offset + primal,
            bound: self.offset + bound,
            primal_error: scaled_norm(&residuals.rz, &self.row_unscale) / primal_size,
            dual_error,
            gap: (primal - dual).abs() / size,
            worth: primal_worth.max(dual_worth) / (WORTH_TOLERANCES * size),
        }
    }

    /// How far the primal residual can move the objective, and the dual one on the variables that
    /// [`charge`] leaves out. Within finite ranges the bound accounts for everything.
    fn worth(&self, point: &Iterate, residuals: &Residuals) -> [f64; 2] {
        if self.has_finite_ranges {
            return [0.0; 2];
        }
        let terms = residuals.rx.iter().zip(&point.x).zip(&self.form.ranges);
        let unlimited =
            terms.filter(|((rx, _), range)| !range[usize::from(**rx < 0.0)].is_finite());
        let dual: f64 = unlimited.map(|((rx, x), _)| (rx * x).abs()).sum();
        // The multipliers lie in their cones only to within rounding.
        let rounding = f64::EPSILON * absolute_dot(&point.s, &point.z);
        [absolute_dot(&residuals.rz, &point.z), dual + rounding]
    }

    /// The reason to stop at this iterate, if there is one.
    pub fn verdict(
        &self,
        point: &Iterate,
        residuals: &Residuals,
        now: &Progress,
    ) -> Option<IpmStatus> {
        let Settings { tolerance, cutoff, cutoff_share, .. } = *self.settings;
        let room = cutoff_share * (cutoff - now.objective);
        let near = |value: f64| (now.objective - value).abs() < room;
        if now.bound >= cutoff {
            Some(IpmStatus::AboveCutoff)
        } else if now.error() <= tolerance {
            Some(IpmStatus::Optimal)
        } else if room.is_finite() && near(now.bound) && now.primal_error < ROUGHLY_FEASIBLE {
            Some(IpmStatus::BelowCutoff)
        } else if point.kappa > point.tau || self.c_norm == 0.0 {
            // Without costs, `A'z` vanishes long before `τ` does.
            self.certificate(point, residuals, tolerance)
        } else {
            None
        }
    }

    /// What the iterate proves about a problem without an optimum, to within `tolerance`.
    pub fn certificate(
        &self,
        point: &Iterate,
        residuals: &Residuals,
        tolerance: f64,
    ) -> Option<IpmStatus> {
        // For a feasible y: 0 ≤ z's = b'z - (A'z)'y, so -b'z + (A'z)'y cannot be positive.
        let Charge { least, unlimited } = charge(self.form, &residuals.rx, point.tau);
        let excess = residuals.dual + least;
        let size = norm(&point.z);
        if excess > 1e-9 * size && unlimited <= (tolerance * excess).max(ROUNDING * size) {
            return Some(IpmStatus::Infeasible);
        }
        let rows = residuals.rz.iter().zip(&self.form.b);
        let miss = rows.map(|(rz, b)| (rz + b * point.tau).abs()).fold(0.0, f64::max);
        let descent = -residuals.primal;
        (descent > 1e-9 * norm(&point.x) && miss <= tolerance * descent)
            .then_some(IpmStatus::Unbounded)
    }
}
