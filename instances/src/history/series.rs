//! One quantity, averaged over *slots*: the hours, or the periods where these are shorter.
//!
//! Files with different steps then meet, and the hour that autumn repeats is one slot.

use super::calendar::{Almanac, DAY, HOUR, date_time, floor};
use super::day_clock::DayClock;
use super::quantities::Quantity;
use super::timeline::Entry;
use crate::ReadError;

/// Clocks are not set back twice within this time.
const BETWEEN_CLOCK_CHANGES: i64 = 100 * DAY;

pub(super) struct Series {
    pub quantity: Quantity,
    /// By their start.
    pub slots: Almanac<Slot>,
    /// The length of a slot.
    step: i64,
}

pub(super) struct Slot {
    pub mean: f64,
    pub is_used: bool,
}

impl Series {
    pub fn new(quantity: Quantity, entries: &[Entry], step: i64) -> Result<Self, ReadError> {
        let value = |entry: &Entry| entry.reading.values[quantity as usize];
        let mut readings: Vec<(&Entry, f64)> =
            entries.iter().filter_map(|entry| Some((entry, value(entry)?))).collect();
        readings.sort_by(|a, b| a.0.seconds.cmp(&b.0.seconds).then(a.1.total_cmp(&b.1)));
        // Exports that overlap give the same reading twice.
        readings.dedup_by_key(|(entry, value)| (entry.seconds, *value));
        check_repeats(quantity, &readings)?;
        let start = |entry: &Entry| floor(entry.seconds, step);
        let slot = |readings: &[(&Entry, f64)]| {
            let sum: f64 = readings.iter().map(|(_, value)| value).sum();
            (start(readings[0].0), Slot { mean: sum / readings.len() as f64, is_used: false })
        };
        let slots = readings.chunk_by(|a, b| start(a.0) == start(b.0)).map(slot).collect();
        Ok(Self { quantity, slots, step })
    }

    /// The slot at this time, or if the year is ignored, in the nearest year that has one.
    pub fn find(&mut self, seconds: i64, ignore_year: bool) -> Option<&mut Slot> {
        let seconds = if ignore_year { self.slots.in_nearest_year(seconds)? } else { seconds };
        self.slots.get_mut(seconds)
    }

    /// Whether a row has a value of this quantity, and if so, whether its slot is used.
    pub fn is_used(&self, entry: &Entry) -> Option<bool> {
        entry.reading.values[self.quantity as usize]?;
        self.slots.get(floor(entry.seconds, self.step)).map(|slot| slot.is_used)
    }

    /// What the clock shows in the nearest year of this series when the sun stands as at `seconds`.
    /// The result keeps the year of `seconds`.
    pub fn under_the_same_sun(&self, seconds: i64, clock: &DayClock) -> Option<i64> {
        // The time itself may be one that the other year skips.
        let near = [seconds, seconds - HOUR, seconds + HOUR].map(|time| floor(time, self.step));
        let years = near.iter().filter_map(|&time| Some(self.slots.in_nearest_year(time)? - time));
        let shown = |apart: i64| (apart, floor(seconds + clock.gain(seconds, apart), self.step));
        let found = years.map(shown).filter(|(apart, time)| self.slots.get(time + apart).is_some());
        found.min_by_key(|(apart, _)| apart.abs()).map(|(_, time)| time)
    }

    /// Whether it has more than a day in several years.
    pub fn recurs(&self) -> bool {
        self.slots.recurrences() as i64 * self.step > DAY
    }

    pub fn span(&self) -> String {
        let [first, last] = [self.slots.times().min(), self.slots.times().max()]
            .map(|time| date_time(time.unwrap_or(0)).date());
        format!("{} runs from {first} to {last}", self.quantity.name())
    }
}

/// A time may have two values only within the one hour that daylight saving repeats, and an
/// instant never.
fn check_repeats(quantity: Quantity, readings: &[(&Entry, f64)]) -> Result<(), ReadError> {
    let mut change: Option<i64> = None;
    for repeats in readings.chunk_by(|a, b| a.0.seconds == b.0.seconds) {
        let [(one, _), (other, _), more @ ..] = repeats else { continue };
        let since = change.map_or(i64::MAX, |change| one.seconds - change);
        let is_one_instant = one.utc.is_some() && one.utc == other.utc;
        if is_one_instant || !more.is_empty() || (HOUR..BETWEEN_CLOCK_CHANGES).contains(&since) {
            return Err(conflict(quantity, one, other));
        }
        if since >= HOUR {
            change = Some(one.seconds);
        }
    }
    Ok(())
}

fn conflict(quantity: Quantity, one: &Entry, other: &Entry) -> ReadError {
    let (line, name) = (one.reading.line, quantity.name());
    let place = match std::ptr::eq(one.log, other.log) {
        true => format!("line {line}"),
        false => format!("line {line} of {}", one.log.file),
    };
    let zone = if other.log.named_zone.is_some() { "check --time-zone, and " } else { "" };
    let cause = format!(
        "{place} has the same time and another {name}, which daylight saving does not explain; \
         {zone}if the hour has a column of its own, name it with --hour"
    );
    ReadError::new(&other.log.file, cause).at_line(other.reading.line)
}
