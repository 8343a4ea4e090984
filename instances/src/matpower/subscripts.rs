//! The part of a matrix that `(rows, columns)` picks, and what can be done to it.

use super::matrix::{Cell, Matrix};
use crate::limits::MAX_VALUES;

/// Counted from 0. They may lie beyond the matrix, which an assignment then enlarges.
pub(super) struct Subscripts {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// The positions in one subscript: a list of them, or the result of a comparison.
pub(super) fn positions(list: &Matrix) -> Result<Vec<usize>, String> {
    if !list.is_list() {
        return Err("a subscript must be a list, not a table".into());
    }
    if list.is_logical {
        return Ok(list.nonzero().collect());
    }
    let position = |value: f64| {
        if value.fract() != 0.0 || !(1.0..=MAX_VALUES as f64).contains(&value) {
            return Err(format!("the subscript {value:?} is not one of 1 to {MAX_VALUES}"));
        }
        Ok(value as usize - 1)
    };
    list.values().map(position).collect()
}

impl Subscripts {
    pub fn read(&self, matrix: &Matrix) -> Result<Matrix, String> {
        self.check_within(matrix)?;
        let part = Matrix::from_fn(self.rows.len(), self.columns.len(), |row, column| {
            matrix.at(self.rows[row], self.columns[column])
        });
        Ok(Matrix { is_logical: matrix.is_logical, ..part })
    }

    /// How many cells are made or moved if `value` is assigned here.
    pub fn work(&self, matrix: &Matrix, value: &Matrix) -> usize {
        let (rows, columns) = self.extent(matrix);
        let cells = rows.max(1).saturating_mul(columns.max(1));
        let stay_in_place = columns == matrix.columns && !value.is_nothing();
        cells - if stay_in_place { matrix.cells.len() } else { 0 }
    }

    /// `matrix(rows, columns) = value`, where `[]` deletes.
    pub fn assign(&self, matrix: &mut Matrix, value: &Matrix) -> Result<(), String> {
        if matrix.is_logical {
            return Err("a change to the result of a comparison is not understood".into());
        }
        if value.is_nothing() {
            return self.delete(matrix);
        }
        let (rows, columns) = (&self.rows, &self.columns);
        let count = rows.len() * columns.len();
        let both_lists = rows.len().min(columns.len()) <= 1 && value.is_list();
        let fits = value.cells.len() == count && (value.rows == rows.len() || both_lists);
        if !fits && value.cells.len() != 1 {
            let (rows, columns) = (rows.len(), columns.len());
            return Err(format!("{} values do not fit into {rows}×{columns} cells", value.size()));
        }
        let (all_rows, all_columns) = self.extent(matrix);
        matrix.enlarge(all_rows, all_columns);
        for (at, cell) in (0..count).zip(value.cells.iter().cycle()) {
            matrix.cells[rows[at / columns.len()] * all_columns + columns[at % columns.len()]] =
                *cell;
        }
        Ok(())
    }

    fn delete(&self, matrix: &mut Matrix) -> Result<(), String> {
        self.check_within(matrix)?;
        let others = |picked: &[usize], length: usize| {
            let mut stays = vec![true; length];
            picked.iter().for_each(|&position| stays[position] = false);
            (0..length).filter(|&position| stays[position]).collect::<Vec<_>>()
        };
        let (rows, columns) =
            (others(&self.rows, matrix.rows), others(&self.columns, matrix.columns));
        let kept = match (rows.is_empty(), columns.is_empty()) {
            (_, true) => Self { rows, columns: (0..matrix.columns).collect() },
            (true, _) => Self { rows: (0..matrix.rows).collect(), columns },
            _ => return Err("only whole rows or columns can be deleted".into()),
        };
        *matrix = kept.read(matrix)?;
        Ok(())
    }

    /// The size that holds both the matrix and this part.
    fn extent(&self, matrix: &Matrix) -> (usize, usize) {
        let reach =
            |picked: &[usize], length| picked.iter().map(|last| last + 1).fold(length, usize::max);
        (reach(&self.rows, matrix.rows), reach(&self.columns, matrix.columns))
    }

    fn check_within(&self, matrix: &Matrix) -> Result<(), String> {
        for (picked, length) in [(&self.rows, matrix.rows), (&self.columns, matrix.columns)] {
            if let Some(beyond) = picked.iter().find(|&&position| position >= length) {
                return Err(format!("the subscript {} is not one of 1 to {length}", beyond + 1));
            }
        }
        Ok(())
    }
}

impl Matrix {
    /// New cells are 0. New rows alone move nothing, so a table can be built row by row.
    fn enlarge(&mut self, rows: usize, columns: usize) {
        let zero = Cell::computed(0.0);
        if columns > self.columns {
            *self = Self::from_fn(self.rows, columns, |row, column| {
                if column < self.columns { self.at(row, column) } else { zero }
            });
        }
        self.cells.resize(rows * columns, zero);
        self.rows = rows;
    }
}
