//! The Newton system as it stands, by a sparse LDLᵀ: for problems of any structure.
//!
//! A small regularisation makes the matrix quasi-definite, so that it factors in any order, and
//! iterative refinement takes the regularisation out again.

use std::ops::Range;

use super::ldl::Ldl;
use super::{Kkt, Response, Singular};
use crate::ipm::cones::Scaling;
use crate::ipm::form::{Form, Pattern};
use crate::ipm::vector::{add_scaled, norm};

/// How much is added to the diagonal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regularisation {
    /// Enough for a stable factor of any problem.
    Firm,
    /// Where a problem is barely feasible or barely not, the system has eigenvalues far below the
    /// firm amount, and refinement cannot take that out again.
    Light,
}

impl Regularisation {
    fn amount(self) -> f64 {
        match self {
            Self::Firm => 1e-8,
            Self::Light => 1e-14,
        }
    }
}

/// The finest and the roughest relative residual that ends the refinement. Between these it follows
/// the complementarity: far from the optimum, a rough step is as good as an exact one.
const ACCURACY: [f64; 2] = [1e-10, 1e-5];
const MOST_REFINEMENTS: usize = 10;
/// A larger cone's `W²` is held as a diagonal and two extra columns, not as a dense block.
const LARGEST_DENSE_CONE: usize = 5;

pub struct General<'a> {
    form: &'a Form,
    /// The upper triangle by columns. Each column ends with its part of `-W²` and the diagonal.
    upper: Pattern,
    values: Vec<f64>,
    signs: Vec<i8>,
    ldl: Ldl,
    regularisation: Regularisation,
    accuracy: f64,
    rhs: Vec<f64>,
    solution: Vec<f64>,
    trial: Vec<f64>,
    residual: Vec<f64>,
}

fn is_dense(cone: &Range<usize>) -> bool {
    cone.len() <= LARGEST_DENSE_CONE
}

impl<'a> General<'a> {
    /// Analyses a form without packs.
    pub fn new(form: &'a Form, regularisation: Regularisation) -> Result<Self, Singular> {
        let (variables, rows) = (form.c.len(), form.b.len());
        let (mut upper, mut values, mut signs) = (Pattern::default(), Vec::new(), Vec::new());
        let mut column = |entries: Range<usize>, coupled: Range<usize>, sign: i8| {
            upper.columns.extend(&form.loose.shape.pattern.columns[entries.clone()]);
            values.extend(form.loose.values[entries].iter().map(|value| value.0[0]));
            upper.columns.extend(coupled.map(|row| (variables + row) as u32));
            upper.columns.push(upper.rows() as u32);
            upper.end_row();
            values.resize(upper.columns.len(), 0.0);
            signs.push(sign);
        };
        (0..variables).for_each(|_| column(0..0, 0..0, 1));
        let mut block_start: Vec<usize> = (0..rows).collect();
        for cone in form.layout.single.iter().filter(|cone| is_dense(cone)) {
            block_start[cone.clone()].fill(cone.start);
        }
        for (row, &start) in block_start.iter().enumerate() {
            column(form.loose.shape.pattern.entries(row), start..row, -1);
        }
        for cone in form.layout.single.iter().filter(|cone| !is_dense(cone)) {
            column(0..0, cone.clone(), -1);
            column(0..0, cone.clone(), 1);
        }

        let zeros = vec![0.0; signs.len()];
        Ok(Self {
            form,
            ldl: Ldl::new(&upper)?,
            regularisation,
            accuracy: ACCURACY[0],
            upper,
            values,
            signs,
            rhs: zeros.clone(),
            solution: zeros.clone(),
            trial: zeros.clone(),
            residual: zeros,
        })
    }

    /// The last `count` entries of a column, the diagonal last.
    fn tail(&mut self, column: usize, count: usize) -> &mut [f64] {
        let end = self.upper.entries(column).end;
        &mut self.values[end - count..end]
    }

    fn write_scaling(&mut self, scaling: &Scaling) {
        let (variables, layout) = (self.form.c.len(), &self.form.layout);
        for row in layout.inequalities.iter().flat_map(Range::clone) {
            self.tail(variables + row, 1)[0] = -1.0 / scaling.weight[row];
        }
        let mut extra = variables + self.form.b.len();
        for cone in &layout.single {
            let (w, square) = (&scaling.w[cone.clone()], -1.0 / scaling.weight[cone.start]);
            if is_dense(cone) {
                for i in 0..w.len() {
                    let column = self.tail(variables + cone.start + i, i + 1);
                    column
                        .iter_mut()
                        .zip(w)
                        .for_each(|(entry, w_j)| *entry = -2.0 * square * w[i] * w_j);
                    column[i] += if i == 0 { square } else { -square };
                }
                continue;
            }
            // 2ww' - J = D + uu' - vv' with D = diag(d, I) and D - vv' positive definite.
            let corner = 2.0 * w[0] * w[0] - 1.0;
            let d = 0.5 / corner;
            let u0 = (corner - d).sqrt();
            let v = (0.0, (2.0 + 2.0 * d).sqrt() / u0, -1.0);
            for (head, tail_factor, diagonal) in [v, (u0, 2.0 * w[0] / u0, 1.0)] {
                let column = self.tail(extra, w.len() + 1);
                column.iter_mut().zip(w).for_each(|(entry, w)| *entry = square * tail_factor * w);
                (column[0], column[w.len()]) = (square * head, square * diagonal);
                extra += 1;
            }
            for row in cone.clone() {
                self.tail(variables + row, 1)[0] =
                    -square * if row == cone.start { d } else { 1.0 };
            }
        }
    }

    fn regularise(&mut self, amount: f64) {
        for column in 0..self.signs.len() {
            self.tail(column, 1)[0] += amount * f64::from(self.signs[column]);
        }
    }

    /// Sets the residual of `trial` in the system without regularisation, and returns its size.
    fn measure_trial(&mut self) -> f64 {
        self.residual.copy_from_slice(&self.rhs);
        for (column, &at_column) in self.trial.iter().enumerate() {
            let entries = self.upper.entries(column);
            let (above, diagonal) = (entries.start..entries.end - 1, self.values[entries.end - 1]);
            let mut total = diagonal * at_column;
            for (&row, &value) in self.upper.columns[above.clone()].iter().zip(&self.values[above])
            {
                self.residual[row as usize] -= value * at_column;
                total += value * self.trial[row as usize];
            }
            self.residual[column] -= total;
        }
        norm(&self.residual)
    }
}

impl Kkt for General<'_> {
    fn factor(&mut self, scaling: &Scaling) -> Result<(), Singular> {
        self.write_scaling(scaling);
        for column in 0..self.signs.len() {
            self.residual[column] = self.tail(column, 1)[0];
        }
        self.regularise(self.regularisation.amount());
        let factored = self.ldl.factor(&self.upper, &self.values, &self.signs);
        for column in 0..self.signs.len() {
            self.tail(column, 1)[0] = self.residual[column];
        }
        factored
    }

    fn expect_complementarity(&mut self, mu: f64) {
        self.accuracy = (1e-3 * mu.sqrt()).clamp(ACCURACY[0], ACCURACY[1]);
    }

    fn solve(&mut self, scaling: &Scaling, [rx, rz]: [&[f64]; 2], out: &mut Response) {
        let rows = rx.len()..rx.len() + rz.len();
        self.rhs[..rx.len()].copy_from_slice(rx);
        self.rhs[rows.clone()].copy_from_slice(rz);
        self.residual.copy_from_slice(&self.rhs);
        self.solution.fill(0.0);
        let enough = 1e-14 + self.accuracy * norm(&self.rhs);
        let mut error = f64::INFINITY;
        for _ in 0..=MOST_REFINEMENTS {
            self.trial.copy_from_slice(&self.residual);
            self.ldl.solve(&mut self.trial);
            add_scaled(&mut self.trial, 1.0, &self.solution);
            let trial_error = self.measure_trial();
            if trial_error < error {
                std::mem::swap(&mut self.solution, &mut self.trial);
            }
            if trial_error <= enough || trial_error > error / 4.0 {
                break;
            }
            error = trial_error;
        }
        out.x.copy_from_slice(&self.solution[..rx.len()]);
        out.z.copy_from_slice(&self.solution[rows]);
        let layout = &self.form.layout;
        for row in layout.inequalities.iter().flat_map(Range::clone) {
            out.slack[row] = out.z[row] / scaling.weight[row];
        }
        // Near a cone's boundary W² z cancels badly, and A x - rz is the same thing.
        let pattern = &self.form.loose.shape.pattern;
        for row in layout.single.iter().flat_map(Range::clone) {
            let terms = pattern.row(row).iter().zip(&self.form.loose.values[pattern.entries(row)]);
            out.slack[row] = terms.map(|(&j, a)| a.0[0] * out.x[j as usize]).sum::<f64>() - rz[row];
        }
    }
}
