//! The readings of one file.

use super::auctions;
use super::layout::Layout;
use super::quantities::{Quantities, Quantity};
use super::reading::Reading;
use super::times::{Clock, Times};
use super::zone::Zone;
use crate::ReadError;
use crate::input::quoted;
use crate::limits::MAX_HISTORY_ROWS;
use crate::table::{Column, Table};

#[derive(Clone, Debug)]
pub(super) struct Log {
    pub file: String,
    pub rows: Vec<Reading>,
    /// How many quantities it has a column for.
    pub columns: usize,
    /// Lines of text below the last reading.
    pub footer: usize,
    /// The auction that the rows are of, if the file numbers its auctions.
    pub sequence: Option<u32>,
    /// How many rows were of other auctions.
    pub other_auctions: usize,
    /// Whether each time is the last second of its reading.
    pub marks_ends: bool,
    pub shift_seconds: i64,
    /// The clock of the times, as the top of the file states it.
    pub stated_zone: Option<Zone>,
    /// The clock at the site, as the top of the file states it.
    pub site_zone: Option<Zone>,
    /// The clock that the user names.
    pub named_zone: Option<Zone>,
}

impl Log {
    pub fn read(
        file: &str,
        bytes: &[u8],
        quantities: &Quantities,
        clock: &Clock,
    ) -> Result<Self, ReadError> {
        let layout = Layout::find(file, bytes, &clock.time_column, clock.hour_column.as_deref())?;
        let mut wanted = layout.columns();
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
        let Times { times, marks_ends } = Times::read(&table, &layout, clock.date_order)?;
        let readings =
            table.rows().zip(times).map(|(row, time)| Reading::new(row, time, quantities));
        let mut rows: Vec<_> = readings.collect::<Result<_, _>>()?;
        let timed = rows.len();
        if timed == 0 {
            return Err(table.error("it has no rows below its header"));
        }
        let sequence = auctions::keep_one(&mut rows, &table, &layout, clock.sequence)?;
        Ok(Self {
            file: file.into(),
            columns,
            footer: table.rows().len() - timed,
            sequence,
            other_auctions: timed - rows.len(),
            rows,
            marks_ends,
            shift_seconds: clock.shift_seconds(&table)?,
            stated_zone: layout.zone,
            site_zone: layout.site_zone,
            named_zone: clock.zone,
        })
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        self.rows.iter().any(|row| row.values[quantity as usize].is_some())
    }

    /// Whether times carry their own offset from UTC.
    pub fn has_offsets(&self) -> bool {
        self.rows.iter().any(|row| row.time.offset.is_some())
    }

    /// The clock of the times that carry no offset.
    pub fn zone(&self) -> Option<Zone> {
        self.stated_zone.or(self.named_zone)
    }
}

/// The time is the only column that a table needs.
fn with_hint(mut error: ReadError) -> ReadError {
    if error.cause.contains("the table needs the column") {
        error.cause += "; name another with --time";
    }
    error
}
