//! Times as seconds from the start of 1970, and the same day in other years.

use std::collections::BTreeMap;

use chrono::{DateTime, Datelike, NaiveDateTime, Timelike};

pub(super) const HOUR: i64 = 3600;
pub(super) const DAY: i64 = 24 * HOUR;

pub(super) fn date_time(seconds: i64) -> NaiveDateTime {
    DateTime::from_timestamp(seconds, 0).expect("a year has at most four digits").naive_utc()
}

/// The start of the hour, day or other `step` in which a time lies.
pub(super) fn floor(seconds: i64, step: i64) -> i64 {
    seconds - seconds.rem_euclid(step)
}

/// Values by time. Times that differ only in their year are neighbours.
pub(super) struct Almanac<T>(BTreeMap<Key, (i64, T)>);

/// Month, day and second of the day; then the year.
type Key = ([u32; 3], i32);

fn key(seconds: i64) -> Key {
    let time = date_time(seconds);
    ([time.month(), time.day(), time.num_seconds_from_midnight()], time.year())
}

impl<T> FromIterator<(i64, T)> for Almanac<T> {
    fn from_iter<I: IntoIterator<Item = (i64, T)>>(values: I) -> Self {
        Self(values.into_iter().map(|entry| (key(entry.0), entry)).collect())
    }
}

impl<T> Almanac<T> {
    pub fn get(&self, seconds: i64) -> Option<&T> {
        self.0.get(&key(seconds)).map(|(_, value)| value)
    }

    pub fn get_mut(&mut self, seconds: i64) -> Option<&mut T> {
        self.0.get_mut(&key(seconds)).map(|(_, value)| value)
    }

    /// In the order of the calendar, not of time.
    pub fn times(&self) -> impl ExactSizeIterator<Item = i64> {
        self.0.values().map(|&(seconds, _)| seconds)
    }

    /// The same day and time of day in the nearest year that has a value for it.
    pub fn in_nearest_year(&self, seconds: i64) -> Option<i64> {
        let (time, year) = key(seconds);
        let earlier = self.0.range((time, i32::MIN)..=(time, year)).next_back();
        let later = self.0.range((time, year)..=(time, i32::MAX)).next();
        let nearest = earlier.into_iter().chain(later).min_by_key(|(key, _)| key.1.abs_diff(year));
        nearest.map(|(_, &(seconds, _))| seconds)
    }

    /// How many of the times occur in an earlier year too.
    pub fn recurrences(&self) -> usize {
        self.0.keys().zip(self.0.keys().skip(1)).filter(|(a, b)| a.0 == b.0).count()
    }
}
