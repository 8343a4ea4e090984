//! The rows of a case's tables, whose errors name their line.

use super::Fault;
use super::matrix::{Cell, Matrix};
use super::script::Script;
use crate::ranges::finite;

/// One row of a table, whose columns count from 1.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub table: &'static str,
    matrix: &'a Matrix,
    index: usize,
}

impl Row<'_> {
    pub fn number(self) -> usize {
        self.index + 1
    }

    pub fn cell(self, column: usize) -> Cell {
        self.matrix.at(self.index, column - 1)
    }

    pub fn get(self, column: usize) -> f64 {
        self.cell(column).value
    }

    pub fn fault(self, cause: impl AsRef<str>) -> Fault {
        let cause =
            format!("row {} of the {} table: {}", self.number(), self.table, cause.as_ref());
        Fault { offset: self.cell(1).span().map(|span| span.start), cause }
    }

    pub fn finite(self, column: usize, what: &str) -> Result<f64, Fault> {
        finite(what, self.get(column)).map_err(|cause| self.fault(cause))?;
        Ok(self.get(column))
    }

    pub fn flag(self, column: usize, what: &str) -> Result<bool, Fault> {
        match self.get(column) {
            0.0 => Ok(false),
            1.0 => Ok(true),
            other => Err(self.fault(format!("{what} is {other:?}, not 0 or 1"))),
        }
    }

    pub fn bus_number(self, column: usize) -> Result<u64, Fault> {
        match self.get(column) {
            number if number.fract() == 0.0 && (0.0..1e15).contains(&number) => Ok(number as u64),
            other => Err(self.fault(format!("{other:?} is not a bus number"))),
        }
    }
}

pub(super) fn rows<'a>(
    script: &'a Script,
    table: &'static str,
    min_columns: usize,
    max_rows: usize,
) -> Result<Vec<Row<'a>>, Fault> {
    let matrix = script.required(table)?;
    let count = if matrix.cells.is_empty() { 0 } else { matrix.rows };
    let row = move |index| Row { table, matrix, index };
    if count > 0 && matrix.columns < min_columns {
        let cause = format!("it has {} cells, but needs at least {min_columns}", matrix.columns);
        return Err(row(0).fault(cause));
    }
    if count > max_rows {
        return Err(row(max_rows).fault(format!("the limit is {max_rows} rows")));
    }
    Ok((0..count).map(row).collect())
}

/// Like [`rows`], for a table that a case need not have.
pub(super) fn optional_rows<'a>(
    script: &'a Script,
    table: &'static str,
    min_columns: usize,
    max_rows: usize,
) -> Result<Vec<Row<'a>>, Fault> {
    script.field(table)?.map_or(Ok(Vec::new()), |_| rows(script, table, min_columns, max_rows))
}
