//! The times of a table's rows. What one cell leaves open, the others decide.

use std::ops::RangeInclusive;

use super::calendar::{DAY, HOUR};
use super::layout::{DATE_PARTS, Layout};
use super::spelling::{self, Date, TimeOfDay};
use super::zone::Zone;
use crate::ReadError;
use crate::input::quoted;
use crate::table::{Row, Table};

/// A little more than the clocks of any two places differ by.
const MOST_SHIFT_HOURS: f64 = 48.0;

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
}

/// How a file tells the time. The default is one column named `time`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clock {
    /// The column with the date, and with the time of day unless that has its own. A file without
    /// it may have the time columns of ENTSO-E, PVGIS or NSRDB.
    pub time_column: String,
    /// A column of hours, counted from 0 or from 1, or of times of day. A file need not have it.
    pub hour_column: Option<String>,
    /// Needed only where no day of the file is above 12.
    pub date_order: Option<DateOrder>,
    /// Added to every time. If the files' shifts differ and no zone is named, the shifts take the
    /// place of the zones that headers state.
    pub shift_hours: f64,
    /// The clock of the times, unless the file states its own.
    pub zone: Option<Zone>,
    /// The auction to read, where a `Sequence` column gives a time once for each. The default is
    /// the first.
    pub sequence: Option<u32>,
}

impl Default for Clock {
    fn default() -> Self {
        Self {
            time_column: "time".into(),
            hour_column: None,
            date_order: None,
            shift_hours: 0.0,
            zone: None,
            sequence: None,
        }
    }
}

impl Clock {
    pub(super) fn shift_seconds(&self, table: &Table) -> Result<i64, ReadError> {
        let hours = self.shift_hours;
        if !(0.0..=MOST_SHIFT_HOURS).contains(&hours.abs()) {
            let cause = format!("the shift is {hours} hours, but at most {MOST_SHIFT_HOURS}");
            return Err(table.error(cause));
        }
        Ok((hours * HOUR as f64).round() as i64)
    }
}

/// A reading of a clock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Time {
    /// From the start of 1970 on that clock.
    pub seconds: i64,
    /// How far an hour 25 reaches beyond `seconds`, which stay within its day.
    pub past_the_day: i64,
    /// How far the clock is ahead of UTC, if known.
    pub offset: Option<i64>,
    /// The offset that a label such as `CEST` suggests.
    pub season: Option<i64>,
}

pub(super) struct Times {
    /// One for each row above the footer: the last lines, which have no time.
    pub times: Vec<Time>,
    /// Whether each is the last second of its reading.
    pub marks_ends: bool,
}

type Stamp = (Date, TimeOfDay);

impl Times {
    pub fn read(
        table: &Table,
        layout: &Layout,
        order: Option<DateOrder>,
    ) -> Result<Self, ReadError> {
        let [year, _, day] = DATE_PARTS;
        let is_timed = |cell: &str| {
            cell.starts_with(|c: char| c.is_ascii_digit())
                || spelling::date_and_time(cell).is_some()
        };
        let column = layout.time.as_deref().unwrap_or(year);
        let has_time = |index| table.row(index).optional_text(column).is_some_and(is_timed);
        let all = table.rows().len();
        let count = (0..all).rposition(has_time).map_or(all, |last| last + 1);
        let hours = layout.hour.as_deref().filter(|column| table.has_column(column));
        let stamps = table.rows().take(count).map(|row| stamp(row, layout, hours));
        let stamps: Vec<_> = stamps.collect::<Result<_, _>>()?;
        let day_first = match order {
            Some(order) => order == DateOrder::DayFirst,
            None => is_day_first(table, column, &stamps, layout.is_entsoe)?,
        };
        let marks_ends = marks_ends(table, hours, &stamps)?;
        let time = |(row, (date, time)): (Row, Stamp)| {
            let midnight = date.seconds(day_first).ok_or_else(|| {
                let order = if day_first { "day" } else { "month" };
                let hint = format!(" when the {order} comes first");
                let hint = if date.either_way { &hint } else { "" };
                let column = layout.time.as_deref().unwrap_or(day);
                cell_error(row, column, &format!("is no day of the calendar{hint}"))
            })?;
            // An end counts as the last second of what it ends; hour 25 as hour 24 again.
            let seconds = midnight + time.seconds.min(DAY) - i64::from(marks_ends);
            let past_the_day = (time.seconds - DAY).max(0);
            Ok(Time { seconds, past_the_day, offset: time.offset, season: time.season })
        };
        let times = table.rows().zip(stamps).map(time).collect::<Result<_, ReadError>>()?;
        Ok(Self { times, marks_ends })
    }
}

fn stamp(row: Row, layout: &Layout, hours: Option<&str>) -> Result<Stamp, ReadError> {
    let (date, mut time) = match &layout.time {
        Some(column) => spelling::date_and_time(row.text(column)?)
            .filter(|(_, time)| time.seconds <= DAY)
            .ok_or_else(|| {
                cell_error(row, column, "is not a time; write it as 2024-01-31 13:00")
            })?,
        None => (date_in_parts(row)?, TimeOfDay::default()),
    };
    if let Some(hours) = hours.filter(|_| time.seconds == 0) {
        let hour = spelling::hour(row.text(hours)?);
        let hour = hour.ok_or_else(|| cell_error(row, hours, "is not an hour of the day"))?;
        time = TimeOfDay { offset: hour.offset.or(time.offset), ..hour };
    }
    if let Some(minutes) = &layout.minute {
        let last = if time.seconds < DAY { 59 } else { 0 };
        time.seconds += 60 * i64::from(part(row, minutes, 0..=last)?);
    }
    Ok((date, time))
}

fn date_in_parts(row: Row) -> Result<Date, ReadError> {
    let [year, month, day] = DATE_PARTS;
    let fields =
        [part(row, year, 1000..=9999)?, part(row, month, 1..=12)?, part(row, day, 1..=31)?];
    Ok(Date { fields, either_way: false })
}

/// A part of a time that has a column of its own.
fn part(row: Row, column: &str, range: RangeInclusive<u32>) -> Result<u32, ReadError> {
    let number = row.text(column)?.replace(',', ".").parse::<f64>().ok();
    let whole = number.filter(|&number| f64::from(number as u32) == number);
    whole.map(|number| number as u32).filter(|number| range.contains(number)).ok_or_else(|| {
        let (least, most) = range.into_inner();
        cell_error(row, column, &format!("is not a whole number from {least} to {most}"))
    })
}

/// ENTSO-E puts the day first, so its exports of a few days need no flag.
fn is_day_first(
    table: &Table,
    column: &str,
    stamps: &[Stamp],
    is_entsoe: bool,
) -> Result<bool, ReadError> {
    let open = || {
        let dates = table.rows().zip(stamps).filter(|(_, (date, _))| date.either_way);
        dates.map(|(row, (date, _))| (row, date.fields[1], date.fields[2]))
    };
    if let Some((_, first, _)) = open().find(|&(_, first, second)| first.max(second) > 12) {
        return Ok(first > 12);
    }
    let unclear = open().find(|(_, first, second)| first != second && !is_entsoe);
    unclear.map_or(Ok(true), |(row, ..)| {
        let fault = "could have the day or the month first; say which with --date-order";
        Err(cell_error(row, column, fault))
    })
}

/// Whether the days run up to 24:00, so that each time is the end of its reading.
fn marks_ends(table: &Table, hours: Option<&str>, stamps: &[Stamp]) -> Result<bool, ReadError> {
    let first = |test: fn(i64) -> bool| stamps.iter().position(|(_, time)| test(time.seconds));
    let (start, end) = (first(|seconds| seconds == 0), first(|seconds| seconds >= DAY));
    if let (Some(hours), Some(start), Some(end)) = (hours, start, end) {
        let fault = format!("counts from 1, but line {} from 0", table.row(start).line());
        return Err(cell_error(table.row(end), hours, &fault));
    }
    Ok(start.is_none() && end.is_some())
}

/// An error that quotes a cell.
pub(super) fn cell_error(row: Row, column: &str, fault: &str) -> ReadError {
    let cell = quoted(row.optional_text(column).unwrap_or_default());
    row.error(format!("{column} is {cell}, which {fault}"))
}
