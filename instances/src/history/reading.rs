//! One row of a history.

use super::quantities::{Quantities, Quantity};
use super::times::{Time, cell_error};
use crate::ReadError;
use crate::table::Row;

/// What exports write where a reading is missing.
const GAPS: [&str; 13] =
    ["-", "--", "?", "na", "n/a", "n/e", "n/d", "#n/a", "#n/d", "nan", "null", "none", "\\n"];

#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub line: usize,
    pub time: Time,
    pub values: [Option<f64>; 3],
}

impl Reading {
    pub fn new(row: Row, time: Time, quantities: &Quantities) -> Result<Self, ReadError> {
        let mut values = [None; 3];
        for (quantity, column) in quantities.columns() {
            values[quantity as usize] = value(row, column, quantity, quantities)?;
        }
        Ok(Self { line: row.line(), time, values })
    }

    pub fn is_blank(&self) -> bool {
        self.values.iter().all(Option::is_none)
    }
}

fn value(
    row: Row,
    column: &str,
    quantity: Quantity,
    quantities: &Quantities,
) -> Result<Option<f64>, ReadError> {
    let is_gap = |cell: &str| GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell));
    if row.optional_text(column).is_none_or(is_gap) {
        return Ok(None);
    }
    let converted = quantities.convert(quantity, row.number(column)?);
    converted.map(Some).map_err(|fault| cell_error(row, column, &fault))
}
