//! Newton steps on the embedding, by Mehrotra's predictor and corrector.

use super::cones::Scaling;
use super::form::Form;
use super::iterate::{Iterate, Residuals};
use super::kkt::{Kkt, Response, Singular};
use super::vector::{add_scaled, dot, update};

/// The least and the greatest weight of an equality. It grows as the complementarity falls.
const EQUALITY_WEIGHTS: [f64; 2] = [1e6, 1e10];

/// The factored system at an iterate, and the step computed from it.
pub struct Newton<'a> {
    form: &'a Form,
    kkt: Box<dyn Kkt + 'a>,
    scaling: Scaling<'a>,
    least_equality_weight: f64,
    rx: Vec<f64>,
    rz: Vec<f64>,
    /// The step's `-(ds + W² dz)`: how it is to change the complementarity.
    shift: Vec<f64>,
    /// How `(x, z)` responds to a unit change of `τ`.
    to_tau: Response,
    /// The coefficient of `dτ` once `(x, z, κ)` are eliminated.
    tau_pivot: f64,
    response: Response,
    pub step: Iterate,
    spare: Iterate,
}

impl<'a> Newton<'a> {
    pub fn new(form: &'a Form, kkt: Box<dyn Kkt + 'a>) -> Self {
        let (variables, rows) = (form.c.len(), form.b.len());
        Self {
            form,
            kkt,
            scaling: Scaling::new(&form.layout, rows),
            least_equality_weight: EQUALITY_WEIGHTS[0],
            rx: vec![0.0; variables],
            rz: vec![0.0; rows],
            shift: vec![0.0; rows],
            to_tau: Response::zeros(variables, rows),
            tau_pivot: 1.0,
            response: Response::zeros(variables, rows),
            step: Iterate::zeros(form),
            spare: Iterate::zeros(form),
        }
    }

    /// A start from nothing: the shortest `s` and `z` that meet the equations, moved into the cones.
    pub fn cold_start(&mut self) -> Result<Iterate, Singular> {
        let Self { form, kkt, scaling, response, .. } = self;
        let mut point = Iterate::zeros(form);
        form.layout.shift_inside(&mut point.s);
        scaling.update(&point.s, &point.s, EQUALITY_WEIGHTS[0]);
        kkt.factor(scaling)?;
        kkt.solve(scaling, [&point.x, &form.b], response);
        point.x.copy_from_slice(&response.x);
        update(&mut point.s, &response.slack, &response.slack, |_, slack, _| -slack);
        update(&mut self.rx, &form.c, &form.c, |_, c, _| -c);
        kkt.solve(scaling, [&self.rx, &point.z], response);
        point.z.copy_from_slice(&response.z);
        form.layout.shift_inside(&mut point.s);
        form.layout.shift_inside(&mut point.z);
        Ok(point)
    }

    /// See [`Kkt::take_care`].
    pub fn take_care(&mut self) {
        self.kkt.take_care();
    }

    /// Weighs the equalities more from now on, since a step left them too far from holding. Without
    /// that, an infeasible problem would only be bent, a little further in each iteration.
    pub fn stiffen(&mut self) {
        self.least_equality_weight = EQUALITY_WEIGHTS[1].min(100.0 * self.least_equality_weight);
    }

    /// Scales and factors at `point`.
    pub fn factor(&mut self, point: &Iterate, residuals: &Residuals) -> Result<(), Singular> {
        let Self { form, kkt, scaling, to_tau, .. } = self;
        let over_tau = 1.0 / point.tau;
        let mu = residuals.mu * over_tau * over_tau;
        scaling.update(
            &point.s,
            &point.z,
            (1e4 / mu).clamp(self.least_equality_weight, EQUALITY_WEIGHTS[1]),
        );
        kkt.factor(scaling)?;
        kkt.expect_complementarity(residuals.mu);
        if point.kappa > point.tau {
            update(&mut self.rx, &form.c, &form.c, |_, c, _| -c);
            kkt.solve(scaling, [&self.rx, &form.b], to_tau);
            self.tau_pivot =
                point.kappa * over_tau - dot(&form.c, &to_tau.x) - dot(&form.b, &to_tau.z);
            return Ok(());
        }
        // On the way to an optimum, the response to [-c, b] is (x, z)/τ plus a small remainder.
        // Solving for the remainder alone keeps the errors of the solve small too.
        update(&mut self.rx, &residuals.rx, &residuals.rx, move |_, rx, _| -rx * over_tau);
        update(&mut self.rz, &point.s, &residuals.rz, move |_, s, rz| (2.0 * s - rz) * over_tau);
        kkt.solve(scaling, [&self.rx, &self.rz], to_tau);
        let remainder = dot(&form.c, &to_tau.x) + dot(&form.b, &to_tau.z);
        self.tau_pivot = (point.kappa - residuals.primal + residuals.dual) * over_tau - remainder;
        add_scaled(&mut to_tau.x, over_tau, &point.x);
        add_scaled(&mut to_tau.z, over_tau, &point.z);
        add_scaled(&mut to_tau.slack, over_tau, &point.s);
        Ok(())
    }

    /// The affine step, which aims at no residual and no complementarity.
    pub fn predict(&mut self, point: &Iterate, residuals: &Residuals) {
        self.shift.copy_from_slice(&point.s);
        self.solve(point, residuals, 1.0, point.tau * point.kappa);
    }

    /// The step that aims at `centring` times the residuals and complementarity, and makes up for
    /// `share` of the second-order error of the affine step, which must be the current one.
    pub fn correct(&mut self, point: &Iterate, residuals: &Residuals, centring: f64, share: f64) {
        let (step, target) = (&self.step, centring * residuals.mu);
        self.scaling.correction([&step.s, &step.z], share, target, &mut self.shift);
        add_scaled(&mut self.shift, 1.0, &point.s);
        let scalar_shift = point.tau * point.kappa + share * step.tau * step.kappa - target;
        self.solve(point, residuals, 1.0 - centring, scalar_shift);
    }

    /// Repeats the correction with the second-order error of the current step, which has this
    /// `reach`. Keeps the step that reaches further, and returns how far that is.
    pub fn correct_again(
        &mut self,
        point: &Iterate,
        residuals: &Residuals,
        centring: f64,
        reach: f64,
    ) -> f64 {
        self.spare.assign(&self.step);
        self.correct(point, residuals, centring, 1.0);
        let again = point.reach(&self.form.layout, &self.step);
        if again >= reach {
            return again;
        }
        std::mem::swap(&mut self.spare, &mut self.step);
        reach
    }

    fn solve(&mut self, point: &Iterate, residuals: &Residuals, reduction: f64, scalar_shift: f64) {
        let Self { form, response, to_tau, step, shift, .. } = self;
        update(&mut self.rx, &residuals.rx, &residuals.rx, move |_, rx, _| -reduction * rx);
        update(&mut self.rz, shift, &residuals.rz, move |_, shift, rz| shift - reduction * rz);
        self.kkt.solve(&self.scaling, [&self.rx, &self.rz], response);
        let moved = dot(&form.c, &response.x) + dot(&form.b, &response.z);
        let tau = (reduction * residuals.rtau - scalar_shift / point.tau + moved) / self.tau_pivot;
        update(&mut step.x, &response.x, &to_tau.x, move |_, x, unit| x + tau * unit);
        update(&mut step.z, &response.z, &to_tau.z, move |_, z, unit| z + tau * unit);
        update(&mut step.s, &response.slack, &to_tau.slack, move |_, slack, unit| {
            -slack - tau * unit
        });
        add_scaled(&mut step.s, -1.0, shift);
        step.tau = tau;
        step.kappa = -(scalar_shift + point.kappa * tau) / point.tau;
    }
}
