//! ENTSO-E gives a time once for each auction, and numbers these in a `Sequence` column.
//!
//! Sequence 1 is the coupled day-ahead market. Germany and Austria also have EXAA's auction as
//! sequence 2. These are different markets, so one never fills the gaps of another.

use std::collections::{BTreeSet, HashSet};

use super::layout::Layout;
use super::reading::Reading;
use super::times::cell_error;
use crate::ReadError;
use crate::input::fold;
use crate::table::{Row, Table};

/// Keeps the `readings` of one auction: the `wanted`, or else the first that has values. Returns
/// its number, if the file has numbered auctions. There is a reading for each row above the footer.
pub(super) fn keep_one(
    readings: &mut Vec<Reading>,
    table: &Table,
    layout: &Layout,
    wanted: Option<u32>,
) -> Result<Option<u32>, ReadError> {
    let Some(column) = layout.sequence.as_deref() else { return Ok(None) };
    let rows = || table.rows().take(readings.len());
    let is_spelt_out =
        |row: Row| fold(row.optional_text(column).unwrap_or("")).contains("sequence");
    // A logger's column of that name counts its rows.
    if !(layout.is_entsoe || wanted.is_some() || rows().any(is_spelt_out)) {
        return Ok(None);
    }
    let numbers: Vec<_> = rows().map(|row| number(row, column)).collect::<Result<_, _>>()?;
    let with_values = || readings.iter().zip(&numbers).filter(|(reading, _)| !reading.is_blank());
    let held: BTreeSet<u32> = with_values().filter_map(|(_, &number)| number).collect();
    let Some(&first) = held.first() else { return Ok(None) };
    let chosen = wanted.unwrap_or(first);
    if !held.contains(&chosen) {
        let held: Vec<_> = held.iter().take(10).map(u32::to_string).collect();
        return Err(table.error(format!(
            "it has no values of sequence {chosen}; --sequence may be {}",
            held.join(" or ")
        )));
    }

    // Rows without a sequence are the only auction of their time, or its main one.
    let [preferred, other] =
        if wanted.is_some() { [Some(chosen), None] } else { [None, Some(chosen)] };
    let of_preferred = with_values().filter(|&(_, &number)| number == preferred);
    let taken: HashSet<i64> = of_preferred.map(|(reading, _)| reading.time.seconds).collect();
    let mut numbers = numbers.into_iter();
    readings.retain(|reading| {
        let number = numbers.next().flatten();
        number == preferred || (number == other && !taken.contains(&reading.time.seconds))
    });
    Ok(Some(chosen))
}

/// The exports write `Sequence Sequence 1` and `Without Sequence`.
fn number(row: Row, column: &str) -> Result<Option<u32>, ReadError> {
    let cell = fold(row.optional_text(column).unwrap_or("")).replace("sequence", "");
    match cell.trim() {
        "" | "-" | "without" => Ok(None),
        number => (number.strip_suffix(".0").unwrap_or(number).parse().map(Some))
            .map_err(|_| cell_error(row, column, "is not the number of an auction")),
    }
}
