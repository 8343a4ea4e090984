//! The readings of one file.

use super::quantities::{Quantities, Quantity};
use super::times::{Clock, Time, cell_error};
use crate::ReadError;
use crate::input::quoted;
use crate::limits::MAX_HISTORY_ROWS;
use crate::table::{Column, Row, Table};

/// What exports write where a reading is missing.
const GAPS: [&str; 13] =
    ["-", "--", "?", "na", "n/a", "n/e", "n/d", "#n/a", "#n/d", "nan", "null", "none", "\\n"];

#[derive(Clone, Debug)]
pub(super) struct Log {
    pub file: String,
    pub rows: Vec<Reading>,
    /// How many quantities it has a column for.
    pub columns: usize,
    /// Lines of text below the last reading.
    pub footer: usize,
    pub shift_seconds: i64,
}

#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub line: usize,
    pub time: Time,
    pub values: [Option<f64>; 3],
}

impl Log {
    pub fn read(
        file: &str,
        bytes: &[u8],
        quantities: &Quantities,
        clock: &Clock,
    ) -> Result<Self, ReadError> {
        let mut wanted = vec![Column::text(&clock.time_column)];
        wanted.extend(clock.hour_column.as_deref().map(|name| Column::text(name).optional()));
        wanted.extend(quantities.columns().map(|(_, name)| Column::number(name).optional()));
        let table = Table::parse(file, bytes, &wanted, MAX_HISTORY_ROWS).map_err(with_hint)?;
        let columns = quantities.columns().filter(|(_, name)| table.has_column(name)).count();
        let names: Vec<_> = quantities.columns().map(|(_, name)| quoted(name)).collect();
        if columns == 0 && !names.is_empty() {
            return Err(table.error(format!(
                "it has none of the columns {}; name others with --price, --demand or --irradiance",
                names.join(", ")
            )));
        }
        let reading = |(row, time): (Row, Time)| {
            let mut values = [None; 3];
            for (quantity, column) in quantities.columns() {
                values[quantity as usize] = value(row, column, quantity, quantities)?;
            }
            Ok(Reading { line: row.line(), time, values })
        };
        let rows: Vec<_> =
            table.rows().zip(clock.read(&table)?).map(reading).collect::<Result<_, ReadError>>()?;
        if rows.is_empty() {
            return Err(table.error("it has no rows below its header"));
        }
        let (footer, shift_seconds) =
            (table.rows().len() - rows.len(), clock.shift_seconds(&table)?);
        Ok(Self { file: file.into(), rows, columns, footer, shift_seconds })
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        self.rows.iter().any(|row| row.values[quantity as usize].is_some())
    }
}

/// The time is the only column that a table needs.
fn with_hint(mut error: ReadError) -> ReadError {
    if error.cause.contains("the table needs the column") {
        error.cause += "; name another with --time";
    }
    error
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
