//! Units that suit a badly scaled problem.
//!
//! Equilibration sees only `A`. The size of a solution comes from `b` and `c` too, and a rotated
//! cone squares it: the least of `K u + u²` has `u² = K²/4` in one head and ½ in the other. The
//! method then stalls, or, worse, takes a solution that is far away for none at all.

mod fit;
mod rotation;

use std::ops::Range;

pub use rotation::with_cones_uncovered;

use super::Solution;
use crate::conic::{Cone, Problem};

/// Units that are within this factor of each other serve equally well.
const ALIKE: f64 = 128.0;
/// The head of a rotated cone is taken to be at least this share of its terms, or of 1.
const LEAST_HEAD: f64 = 1e-3;
/// A row whose largest term is of this size is left to the equilibration.
const ORDINARY_ROW: Range<f64> = 0.1..1e5;

/// A change of units. All factors are powers of two, so that it rounds nothing.
#[derive(Clone, Debug)]
pub struct Units {
    /// What one new unit of each variable is in the old ones.
    pub variables: Vec<f64>,
    /// The factor on each row. The rows of a cone share one; but the two heads of a rotated cone
    /// may take it times and over a *balance*, which leaves their product as it is.
    pub rows: Vec<f64>,
}

impl Units {
    /// The units that the problem is written in.
    pub fn given(problem: &Problem) -> Self {
        Self { variables: vec![1.0; problem.variables()], rows: vec![1.0; problem.rows()] }
    }

    /// The units in which the data are as near to 1 as they can be.
    pub fn natural(problem: &Problem) -> Self {
        let (variables, rows) = fit::logarithms(problem);
        let powers = |logarithms: Vec<f64>| logarithms.into_iter().map(f64::exp2).collect();
        Self::rounded(problem, powers(variables), powers(rows))
    }

    /// The units in which the point `x` is near 1, and the heads of each rotated cone are equal.
    ///
    /// A small value may be a zero, so it lowers a unit only as far as the `natural` one.
    pub fn at(problem: &Problem, x: &[f64], natural: &Self) -> Self {
        let unit = |(x, natural): (&f64, &f64)| x.abs().max(natural.min(1.0));
        let variables: Vec<f64> = x.iter().zip(&natural.variables).map(unit).collect();
        let size = |row: usize| {
            let terms = problem.row(row).map(|(j, a)| (a * variables[j]).abs());
            terms.fold(problem.b[row].abs(), f64::max)
        };
        let head = |row: usize| {
            let value = problem.b[row] - problem.row(row).map(|(j, a)| a * x[j]).sum::<f64>();
            value.max(LEAST_HEAD * size(row).min(1.0))
        };
        let mut rows = vec![1.0; problem.rows()];
        for (cone, span) in problem.cone_rows() {
            if let Cone::Rotated(_) = cone {
                let balance = power_of_two((head(span.start + 1) / head(span.start)).sqrt());
                (rows[span.start], rows[span.start + 1]) = (balance, 1.0 / balance);
            }
            let together = if is_linear(cone) { 1 } else { span.len() };
            for first in span.step_by(together) {
                let group = first..first + together;
                let largest = group.clone().map(|row| rows[row] * size(row)).fold(0.0, f64::max);
                if !ORDINARY_ROW.contains(&largest) {
                    rows[group].iter_mut().for_each(|factor| *factor /= power_of_two(largest));
                }
            }
        }
        Self::rounded(problem, variables, rows)
    }

    fn rounded(problem: &Problem, mut variables: Vec<f64>, mut rows: Vec<f64>) -> Self {
        variables.iter_mut().chain(&mut rows).for_each(|factor| *factor = power_of_two(*factor));
        for (cone, span) in problem.cone_rows() {
            if let (Cone::Rotated(_), [first, second, tail, ..]) = (cone, &mut rows[span]) {
                *second = *tail * *tail / *first;
            }
        }
        Self { variables, rows }
    }

    /// Whether a solve in the `other` units would fare much as in these.
    pub fn is_like(&self, other: &Self) -> bool {
        let variables = self.variables.iter().zip(&other.variables);
        let mut pairs = variables.chain(self.rows.iter().zip(&other.rows));
        pairs.all(|(a, b)| (a / b).max(b / a) <= ALIKE)
    }

    /// Has `solve` work on `problem` in these units, and gives its solution in the problem's own.
    pub fn apply(&self, problem: &Problem, solve: impl Fn(&Problem) -> Solution) -> Solution {
        let mut scaled = problem.clone();
        for (row, factor) in self.rows.iter().enumerate() {
            scaled.b[row] *= factor;
            for (entry, (j, a)) in problem.entries(row..row + 1).zip(problem.row(row)) {
                scaled.a.data_mut()[entry] = a * factor * self.variables[j];
            }
        }
        for (j, unit) in self.variables.iter().enumerate() {
            scaled.c[j] *= unit;
            scaled.ranges[j] = problem.ranges[j].map(|limit| limit / unit);
        }
        let mut solution = solve(&scaled);
        solution.x.iter_mut().zip(&self.variables).for_each(|(x, unit)| *x *= unit);
        solution.s.iter_mut().zip(&self.rows).for_each(|(s, factor)| *s /= factor);
        solution.z.iter_mut().zip(&self.rows).for_each(|(z, factor)| *z *= factor);
        solution
    }
}

/// Whether each row of the cone is a constraint of its own.
fn is_linear(cone: Cone) -> bool {
    matches!(cone, Cone::Zero(_) | Cone::Nonnegative(_))
}

/// The nearest power of two whose square is still a number; 1 for a size that says nothing.
fn power_of_two(size: f64) -> f64 {
    if size.is_normal() {
        2.0_f64.powi(size.log2().round().clamp(-250.0, 250.0) as i32)
    } else {
        1.0
    }
}
