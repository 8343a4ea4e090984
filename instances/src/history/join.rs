//! Joins the quantities on time.
//!
//! Each is first averaged over *slots*: the hours, or the periods where these are shorter. Files
//! with different steps then meet, and an hour that daylight saving repeats or skips needs no calendar.

use std::collections::BTreeMap;

use chrono::{DateTime, Datelike, Timelike};

use super::log::{Log, Reading};
use super::quantities::{Quantities, Quantity};
use super::spelling::{DAY, HOUR};
use super::{Clustering, HistoryError};
use crate::ReadError;

/// Clocks are not set back twice within this time.
const BETWEEN_CLOCK_CHANGES: i64 = 100 * DAY;

/// What became of the rows of one file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowCount {
    /// The file, as the user named it.
    pub file: String,
    /// Rows that went into the scenarios.
    pub used: usize,
    /// Rows left out that lack a value.
    pub blank: usize,
    /// Rows left out because another quantity has no value at their time.
    pub unmatched: usize,
    /// Lines without a time below the last row.
    pub footer: usize,
}

/// All three quantities in one slot.
pub(super) struct Sample {
    /// The start of the slot.
    pub seconds: i64,
    pub values: [f64; 3],
}

pub(super) struct Joined {
    /// In the order of time.
    pub samples: Vec<Sample>,
    pub rows: Vec<RowCount>,
}

/// A row on the common clock.
struct Entry<'a> {
    seconds: i64,
    log: &'a Log,
    reading: &'a Reading,
}

/// One quantity by slot. Slots that differ only in their year are neighbours.
struct Series {
    quantity: Quantity,
    slots: BTreeMap<Key, Slot>,
}

/// Month, day and second of the day; then the year.
type Key = ([u32; 3], i32);

struct Slot {
    seconds: i64,
    mean: f64,
    is_used: bool,
}

fn calendar(seconds: i64) -> DateTime<chrono::Utc> {
    DateTime::from_timestamp(seconds, 0).expect("a year has at most four digits")
}

fn key(seconds: i64) -> Key {
    let time = calendar(seconds);
    ([time.month(), time.day(), time.num_seconds_from_midnight()], time.year())
}

pub(super) fn join(
    logs: &[Log],
    quantities: &Quantities,
    clustering: &Clustering,
) -> Result<Joined, HistoryError> {
    let (entries, length) = (entries(logs), DAY / clustering.slots_per_day());
    let slot_of = |entry: &Entry| entry.seconds - entry.seconds.rem_euclid(length);
    let mut series: Vec<Series> = (quantities.columns())
        .map(|(quantity, _)| Series::new(quantity, &entries, slot_of))
        .collect::<Result<_, _>>()?;
    let mut constants = [0.0; 3];
    for quantity in Quantity::ALL {
        constants[quantity as usize] = quantities.constant(quantity)?.unwrap_or_default();
    }

    let longest = series.iter().max_by_key(|series| series.slots.len());
    let mut times: Vec<i64> =
        longest.iter().flat_map(|series| series.slots.values()).map(|slot| slot.seconds).collect();
    times.sort_unstable();
    let sample = |seconds| {
        let slots = series.iter_mut().map(|series| series.find(seconds, clustering.ignore_year));
        let mut values = constants;
        for (quantity, slot) in slots.collect::<Option<Vec<_>>>()? {
            (values[quantity as usize], slot.is_used) = (slot.mean, true);
        }
        Some(Sample { seconds, values })
    };
    let samples: Vec<Sample> = times.into_iter().filter_map(sample).collect();
    if samples.is_empty() {
        let spans: Vec<_> = series.iter().map(Series::span).collect();
        let hint =
            if clustering.ignore_year { "" } else { "; --ignore-year joins different years" };
        let cause = format!("the quantities have no time in common: {}{hint}", spans.join(", "));
        return Err(HistoryError::Missing(cause));
    }

    let count = |rows| RowCount::new(rows, &series, slot_of);
    let rows = entries.chunk_by(|a, b| std::ptr::eq(a.log, b.log)).map(count).collect();
    Ok(Joined { samples, rows })
}

impl RowCount {
    /// Counts the `rows` of one file, once the series know which of their slots are used.
    fn new(rows: &[Entry], series: &[Series], slot_of: impl Fn(&Entry) -> i64) -> Self {
        let Log { file, columns, footer, .. } = rows[0].log;
        let mut count = Self { file: file.clone(), footer: *footer, ..Self::default() };
        for entry in rows {
            let given = || series.iter().filter(|series| entry.value(series.quantity).is_some());
            if given().any(|series| series.slots[&key(slot_of(entry))].is_used) {
                count.used += 1;
            } else if given().count() < *columns {
                count.blank += 1;
            } else {
                count.unmatched += 1;
            }
        }
        count
    }
}

/// The rows of all files. Times with an offset from UTC move to the clock of the first file that has such.
fn entries(logs: &[Log]) -> Vec<Entry<'_>> {
    let mut offsets: Vec<(i64, i64)> = Vec::new();
    let mut entries = Vec::new();
    for log in logs {
        let in_utc =
            |row: &Reading| row.time.offset.map(|offset| (row.time.seconds - offset, offset));
        for reading in &log.rows {
            let moved = in_utc(reading).and_then(|(utc, _)| {
                let later = offsets.partition_point(|&(known, _)| known <= utc);
                Some(utc + offsets.get(later.saturating_sub(1))?.1)
            });
            let seconds = moved.unwrap_or(reading.time.seconds) + log.shift_seconds;
            entries.push(Entry { seconds, log, reading });
        }
        if offsets.is_empty() {
            offsets.extend(log.rows.iter().filter_map(in_utc));
            offsets.sort_unstable();
        }
    }
    entries
}

impl Entry<'_> {
    fn value(&self, quantity: Quantity) -> Option<f64> {
        self.reading.values[quantity as usize]
    }
}

impl Series {
    fn new(
        quantity: Quantity,
        entries: &[Entry],
        slot_of: impl Fn(&Entry) -> i64,
    ) -> Result<Self, ReadError> {
        let mut readings: Vec<(&Entry, f64)> =
            entries.iter().filter_map(|entry| Some((entry, entry.value(quantity)?))).collect();
        readings.sort_by(|a, b| a.0.seconds.cmp(&b.0.seconds).then(a.1.total_cmp(&b.1)));
        // Exports that overlap give the same reading twice.
        readings.dedup_by_key(|(entry, value)| (entry.seconds, *value));
        check_repeats(quantity, &readings)?;
        let slot = |readings: &[(&Entry, f64)]| {
            let sum: f64 = readings.iter().map(|(_, value)| value).sum();
            let (seconds, mean) = (slot_of(readings[0].0), sum / readings.len() as f64);
            (key(seconds), Slot { seconds, mean, is_used: false })
        };
        let slots = readings.chunk_by(|a, b| slot_of(a.0) == slot_of(b.0)).map(slot).collect();
        Ok(Self { quantity, slots })
    }

    /// The slot at this time, or if the year is ignored, in the nearest year that has one.
    fn find(&mut self, seconds: i64, ignore_year: bool) -> Option<(Quantity, &mut Slot)> {
        let (time, year) = key(seconds);
        let earlier = self.slots.range((time, i32::MIN)..=(time, year)).next_back();
        let later = self.slots.range((time, year)..=(time, i32::MAX)).next();
        let years = earlier.into_iter().chain(later).map(|(key, _)| key.1);
        let nearest = years.min_by_key(|other| other.abs_diff(year)).filter(|_| ignore_year);
        Some((self.quantity, self.slots.get_mut(&(time, nearest.unwrap_or(year)))?))
    }

    fn span(&self) -> String {
        let times = || self.slots.values().map(|slot| slot.seconds);
        let [first, last] =
            [times().min(), times().max()].map(|time| calendar(time.unwrap_or(0)).date_naive());
        format!("{} runs from {first} to {last}", self.quantity.name())
    }
}

/// A time may have two values only within the one hour that daylight saving repeats.
fn check_repeats(quantity: Quantity, readings: &[(&Entry, f64)]) -> Result<(), ReadError> {
    let mut change: Option<i64> = None;
    for repeats in readings.chunk_by(|a, b| a.0.seconds == b.0.seconds) {
        let [(one, _), (other, _), more @ ..] = repeats else { continue };
        let since = change.map_or(i64::MAX, |change| one.seconds - change);
        if !more.is_empty() || (HOUR..BETWEEN_CLOCK_CHANGES).contains(&since) {
            let (line, name) = (one.reading.line, quantity.name());
            let place = match std::ptr::eq(one.log, other.log) {
                true => format!("line {line}"),
                false => format!("line {line} of {}", one.log.file),
            };
            let cause = format!(
                "{place} has the same time and another {name}, which daylight saving does not \
                 explain; if the hour has a column of its own, name it with --hour"
            );
            return Err(ReadError::new(&other.log.file, cause).at_line(other.reading.line));
        }
        if since >= HOUR {
            change = Some(one.seconds);
        }
    }
    Ok(())
}
