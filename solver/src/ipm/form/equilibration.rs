//! Ruiz's equilibration: scales rows and columns until each one's largest entry is near 1.

use crate::conic::{Cone, Problem};

/// No row, column or objective is scaled by more than this, either way.
const LIMIT: f64 = 1e4;

/// The solver works on `diag(row) A diag(column)` with the cost `objective · diag(column) c`.
#[derive(Debug)]
pub struct Equilibration {
    pub row: Vec<f64>,
    pub column: Vec<f64>,
    pub objective: f64,
}

impl Equilibration {
    /// With no passes, only the objective is scaled.
    pub fn new(problem: &Problem, passes: usize) -> Self {
        let mut scales = Self {
            row: vec![1.0; problem.rows()],
            column: vec![1.0; problem.variables()],
            objective: 1.0,
        };
        (0..passes).for_each(|_| scales.improve(problem));
        let costs = problem.c.iter().zip(&scales.column).map(|(c, scale)| (c * scale).abs());
        let (total, count) =
            costs.filter(|&c| c > 0.0).fold((0.0, 0.0), |a, c| (a.0 + c, a.1 + 1.0));
        if total > 0.0 {
            scales.objective = (count / total).clamp(1e-100, 1e100);
        }
        scales
    }

    fn improve(&mut self, problem: &Problem) {
        let mut row_norms = vec![0.0_f64; self.row.len()];
        let mut column_norms = vec![0.0_f64; self.column.len()];
        for (row, row_norm) in row_norms.iter_mut().enumerate() {
            for (column, value) in problem.row(row) {
                let size = (value * self.row[row] * self.column[column]).abs();
                *row_norm = row_norm.max(size);
                column_norms[column] = column_norms[column].max(size);
            }
        }
        // A cone stays a cone only if all its rows are scaled alike.
        for (cone, rows) in problem.cone_rows() {
            if matches!(cone, Cone::SecondOrder(_) | Cone::Rotated(_)) {
                let largest = row_norms[rows.clone()].iter().copied().fold(0.0, f64::max);
                row_norms[rows].fill(largest);
            }
        }
        let rows = self.row.iter_mut().zip(row_norms);
        for (scale, norm) in rows.chain(self.column.iter_mut().zip(column_norms)) {
            if norm > 0.0 {
                *scale = (*scale / norm.sqrt()).clamp(1.0 / LIMIT, LIMIT);
            }
        }
    }
}
