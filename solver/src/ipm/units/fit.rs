//! The natural units of a problem, by least squares on the logarithms of its data.
//!
//! With `uⱼ` the logarithm of a variable's unit and `rᵢ` that of a row's factor, it minimises
//! `Σ (log |aᵢⱼ| + rᵢ + uⱼ)²`. The costs count as one more row, and `b` as a column whose unit is 1.
//! So the problem that results is the same, whatever units it was written in.

use super::is_linear;
use crate::conic::{Cone, Problem};
use crate::ipm::vector::{add_scaled, dot, norm, update};

/// The most steps of conjugate gradients. Each one carries a scale one constraint further.
const MOST_STEPS: usize = 50;
/// The fit ends when the variables' mean misfits are below this, in binary digits.
const CLOSE_ENOUGH: f64 = 1e-3;

/// A nonzero of `A`, `b` or `c`.
struct Datum {
    row: usize,
    /// `None` in `b`.
    variable: Option<usize>,
    logarithm: f64,
}

struct Fit<'a> {
    problem: &'a Problem,
    data: Vec<Datum>,
    /// How many data each row has; an empty one has next to none, and so follows its cone.
    counts: Vec<f64>,
}

/// The best `(u, r)`, to base two.
pub fn logarithms(problem: &Problem) -> (Vec<f64>, Vec<f64>) {
    let fit = Fit::new(problem);
    let mut uses = vec![0.0_f64; problem.variables()];
    fit.data.iter().filter_map(|datum| datum.variable).for_each(|j| uses[j] += 1.0);

    // The best `r` is linear in `u`, which leaves a quadratic in `u` alone.
    let mut units = vec![0.0; uses.len()];
    let mut gradient = fit.gradient(&units, 1.0);
    let (mut mean, mut direction, mut last) = (units.clone(), units.clone(), 1.0);
    for _ in 0..MOST_STEPS {
        update(&mut mean, &gradient, &uses, |_, gradient, uses| gradient / uses.max(1.0));
        if norm(&mean) < CLOSE_ENOUGH {
            break;
        }
        let size = dot(&mean, &gradient);
        update(&mut direction, &mean, &mean, |old, mean, _| old * size / last - mean);
        let change = fit.gradient(&direction, 0.0);
        let length = size / dot(&direction, &change);
        add_scaled(&mut units, length, &direction);
        add_scaled(&mut gradient, length, &change);
        last = size;
    }
    let mut rows = fit.best_rows(&units, 1.0);
    rows.truncate(problem.rows());
    (units, rows)
}

impl Datum {
    /// Its logarithm, times `weight`, once its variable is in these `units`.
    fn size(&self, units: &[f64], weight: f64) -> f64 {
        weight * self.logarithm + self.variable.map_or(0.0, |j| units[j])
    }
}

impl<'a> Fit<'a> {
    fn new(problem: &'a Problem) -> Self {
        let (mut data, mut counts) = (Vec::new(), vec![1e-9; problem.rows() + 1]);
        let mut add = |row: usize, variable, value: f64| {
            if value != 0.0 {
                data.push(Datum { row, variable, logarithm: value.abs().log2() });
                counts[row] += 1.0;
            }
        };
        for row in 0..problem.rows() {
            problem.row(row).for_each(|(j, a)| add(row, Some(j), a));
            add(row, None, problem.b[row]);
        }
        problem.c.iter().enumerate().for_each(|(j, &c)| add(problem.rows(), Some(j), c));
        Self { problem, data, counts }
    }

    /// Half the gradient in `u`. With no `weight` on the data, that is the Hessian times `units`.
    fn gradient(&self, units: &[f64], weight: f64) -> Vec<f64> {
        let (rows, mut gradient) = (self.best_rows(units, weight), vec![0.0; units.len()]);
        for datum in &self.data {
            if let Some(j) = datum.variable {
                gradient[j] += datum.size(units, weight) + rows[datum.row];
            }
        }
        gradient
    }

    /// The best `r` for these `units` that leaves each cone the same cone.
    fn best_rows(&self, units: &[f64], weight: f64) -> Vec<f64> {
        let mut rows = vec![0.0; self.counts.len()];
        self.data.iter().for_each(|datum| rows[datum.row] -= datum.size(units, weight));
        rows.iter_mut().zip(&self.counts).for_each(|(total, count)| *total /= count);
        for (cone, span) in self.problem.cone_rows().filter(|(cone, _)| !is_linear(*cone)) {
            let (rows, counts) = (&mut rows[span.clone()], &self.counts[span]);
            let heads = if let Cone::Rotated(3..) = cone { 2 } else { 0 };
            let count: f64 = counts[heads..].iter().sum();
            let mut shared = dot(&rows[heads..], &counts[heads..]) / count;
            if heads == 2 {
                // The heads must average to the tail. Each yields in inverse to its count.
                let give = 1.0 / counts[0] + 1.0 / counts[1] + 4.0 / count;
                let force = (rows[0] + rows[1] - 2.0 * shared) / give;
                (0..2).for_each(|head| rows[head] -= force / counts[head]);
                shared += 2.0 * force / count;
            }
            rows[heads..].fill(shared);
        }
        rows
    }
}
