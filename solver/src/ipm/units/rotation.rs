//! Rotated cones that are written as plain ones.
//!
//! Modelling tools spell `t ≥ u²` as `t + 1 ≥ ‖(t - 1, 2u)‖`. No units suit that when `t` is large,
//! since the 1 is lost beside it; but the sum and the difference of those two entries each have
//! their own.

use std::f64::consts::FRAC_1_SQRT_2;

use sprs::CsMat;

use crate::conic::{Cone, Problem};
use crate::ipm::Solution;

/// Has `improve` work on `solution` with such cones rotated, and turns what it gives back.
pub fn with_cones_uncovered(
    problem: &Problem,
    mut solution: Solution,
    improve: impl FnOnce(&Problem, Solution) -> Solution,
) -> Solution {
    let pairs: Vec<Pair> = Pair::all(problem).collect();
    if pairs.is_empty() {
        return improve(problem, solution);
    }
    for pair in &pairs {
        pair.uncover(&mut solution.s);
        pair.uncover(&mut solution.z);
    }
    let mut solution = improve(&uncovered(problem, &pairs), solution);
    for pair in &pairs {
        pair.cover(&mut solution.s);
        pair.cover(&mut solution.z);
    }
    solution
}

/// The head of a plain cone, and a row under its norm that has the same terms but for their signs.
struct Pair {
    cone: usize,
    head: usize,
    mirror: usize,
}

impl Pair {
    fn all(problem: &Problem) -> impl Iterator<Item = Self> {
        let sizes = |row| problem.row(row).map(|(j, a)| (j, a.abs()));
        problem.cone_rows().enumerate().filter_map(move |(cone, (kind, mut rows))| {
            let is_plain = matches!(kind, Cone::SecondOrder(_));
            let head = rows.next().filter(|&head| is_plain && sizes(head).next().is_some())?;
            let mirror = rows.find(|&row| sizes(row).eq(sizes(head)))?;
            Some(Self { cone, head, mirror })
        })
    }

    fn uncover(&self, rows: &mut [f64]) {
        rows.swap(self.head + 1, self.mirror);
        turn(rows, self.head, self.head + 1);
    }

    fn cover(&self, rows: &mut [f64]) {
        turn(rows, self.head, self.head + 1);
        rows.swap(self.head + 1, self.mirror);
    }
}

/// Replaces two values by their sum and difference, over √2. This is its own inverse.
fn turn(values: &mut [f64], first: usize, second: usize) {
    let (a, b) = (values[first], values[second]);
    (values[first], values[second]) = ((a + b) * FRAC_1_SQRT_2, (a - b) * FRAC_1_SQRT_2);
}

fn uncovered(problem: &Problem, pairs: &[Pair]) -> Problem {
    let mut result = problem.clone();
    let mut order: Vec<usize> = (0..problem.rows()).collect();
    for pair in pairs {
        let entries = |row: usize| problem.entries(row..row + 1);
        for (first, second) in entries(pair.head).zip(entries(pair.mirror)) {
            turn(result.a.data_mut(), first, second);
        }
        order.swap(pair.head + 1, pair.mirror);
        pair.uncover(&mut result.b);
        result.cones[pair.cone] = Cone::Rotated(problem.cones[pair.cone].dimension());
    }
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in order {
        for (j, a) in result.row(row).filter(|term| term.1 != 0.0) {
            columns.push(j);
            values.push(a);
        }
        starts.push(columns.len());
    }
    Problem { a: CsMat::new(problem.a.shape(), starts, columns, values), ..result }
}
