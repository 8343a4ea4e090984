//! What the residuals of a solution are worth, if the variables are of a given size.
//!
//! Where a variable has no finite range, a bound or a certificate leaves a residual on it that is
//! small beside 1. That proves nothing if the variable's natural size is 1e12.

use super::Solution;
use super::vector::{absolute_dot, dot};
use crate::conic::{Cone, Problem};

/// A residual this small, beside the terms that it is the sum of, is small in any units.
const CANCELLED: f64 = 1e-6;
/// The share of a bound that its residual may be worth.
const BOUND_SHARE: f64 = 1e-6;
/// The same for a certificate, which so rules out points a thousand times the given size.
const CERTIFICATE_SHARE: f64 = 1e-3;

/// How much of a `bound` may be in doubt.
pub fn allowance(problem: &Problem, bound: f64) -> f64 {
    BOUND_SHARE * (bound - problem.offset).abs().max(1.0)
}

/// Whether a solution's bound holds for variables of this `size`, which is seldom asked for.
pub fn bound_holds(problem: &Problem, solution: &Solution, size: impl Fn(usize) -> f64) -> bool {
    let exposed = residuals(problem, &solution.z, 1.0).enumerate().filter(|&(j, [sum, terms])| {
        !worst_end(problem, j, sum).is_finite() && sum.abs() > CANCELLED * terms
    });
    let exposure = exposed.map(|(j, [sum, _])| sum.abs() * size(j));
    solution.bound == f64::NEG_INFINITY
        || exposure.sum::<f64>() <= allowance(problem, solution.bound)
}

/// Whether the certificate `z` holds for variables far beyond this `size`.
pub fn rules_out(problem: &Problem, z: &[f64], size: impl Fn(usize) -> f64) -> bool {
    let square = hidden_square(problem, z);
    let size = |j: usize| size(j).max(square * size(j).min(1.0));
    let (mut excess, mut exposure) = (-dot(&problem.b, z), 0.0);
    for (j, [sum, _]) in residuals(problem, z, 0.0).enumerate() {
        match worst_end(problem, j, sum) {
            end if end.is_finite() => excess += sum * end,
            _ => exposure += sum.abs() * size(j),
        }
    }
    exposure <= CERTIFICATE_SHARE * excess
}

/// A size that no units show. A plain cone whose head varies squares a constant, if other rows
/// hold that head close to another entry. So a certificate must reach ten times beyond the square
/// of the constants that it rests on.
fn hidden_square(problem: &Problem, z: &[f64]) -> f64 {
    let may_square = problem.cone_rows().any(|(cone, rows)| {
        matches!(cone, Cone::SecondOrder(3..)) && problem.row(rows.start).next().is_some()
    });
    if !may_square {
        return 0.0;
    }
    let weighted = problem.b.iter().zip(z).enumerate().map(|(row, (b, z))| {
        let factors = problem.row(row).map(|(_, a)| a.abs()).filter(|&a| a > 0.0);
        (b * z).abs() * b.abs() / factors.reduce(f64::max).unwrap_or(1.0)
    });
    let constant = weighted.sum::<f64>() / absolute_dot(&problem.b, z);
    10.0 * CERTIFICATE_SHARE * constant * constant
}

/// The end of a variable's range at which a `residual` costs most.
fn worst_end(problem: &Problem, variable: usize, residual: f64) -> f64 {
    problem.ranges[variable][usize::from(residual < 0.0)]
}

/// Each entry of `A'z + weight · c`, and the sum of the magnitudes of its terms.
fn residuals(problem: &Problem, z: &[f64], weight: f64) -> impl Iterator<Item = [f64; 2]> {
    let mut sums: Vec<_> = problem.c.iter().map(|c| [weight * c, weight * c.abs()]).collect();
    for (row, z) in z.iter().enumerate() {
        for (j, a) in problem.row(row) {
            sums[j] = [sums[j][0] + a * z, sums[j][1] + (a * z).abs()];
        }
    }
    sums.into_iter()
}
