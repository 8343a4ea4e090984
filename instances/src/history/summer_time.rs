//! The traces that summer time leaves in files that do not state their clocks.

use std::collections::BTreeSet;
use std::ops::Range;

use chrono::{Datelike, Weekday};

use super::calendar::{DAY, HOUR, date_time, floor};
use super::log::Log;

/// How far apart the two changes of a year lie.
const SEASON: Range<i64> = 100 * DAY..270 * DAY;

/// A file that skips an hour in spring and repeats one in autumn, and a file that runs evenly
/// through both. One trace alone proves nothing: many exports fill the gap, or drop the repeat.
pub(super) fn with_and_without(logs: &[Log]) -> Option<(&Log, &Log)> {
    let hours: Vec<_> = logs.iter().map(Hours::new).collect();
    logs.iter().zip(&hours).find_map(|(log, own)| {
        let (skipped, repeated) = own.changes()?;
        let is_even = |other: &Hours| {
            [skipped, repeated].iter().all(|hour| other.all.contains(hour))
                && other.repeated.is_empty()
        };
        Some((log, &logs[hours.iter().position(is_even)?]))
    })
}

/// The hours in which a file has values.
struct Hours {
    all: BTreeSet<i64>,
    /// Those in which a time has two rows that differ.
    repeated: BTreeSet<i64>,
}

impl Hours {
    fn new(log: &Log) -> Self {
        let mut rows: Vec<_> = log.rows.iter().filter(|row| !row.is_blank()).collect();
        rows.sort_by_key(|row| row.time.seconds);
        let repeats = rows.windows(2).filter(|two| {
            two[0].time.seconds == two[1].time.seconds && two[0].values != two[1].values
        });
        Self {
            all: rows.iter().map(|row| floor(row.time.seconds, HOUR)).collect(),
            repeated: repeats.map(|two| floor(two[0].time.seconds, HOUR)).collect(),
        }
    }

    /// A skipped and a repeated hour, each alone, early on a Sunday, and a season apart.
    fn changes(&self) -> Option<(i64, i64)> {
        let is_early_sunday = |hour: i64| {
            date_time(hour).weekday() == Weekday::Sun && hour.rem_euclid(DAY) < 4 * HOUR
        };
        let is_repeated_alone = |hour: i64| {
            is_early_sunday(hour) && self.repeated.range(hour - DAY..hour + DAY).count() == 1
        };
        let is_skipped_alone = |hour: i64| {
            is_early_sunday(hour) && !self.all.contains(&hour) && self.all.contains(&(hour + HOUR))
        };
        let repeated = self.repeated.iter().copied().find(|&hour| is_repeated_alone(hour))?;
        let mut following = self.all.iter().map(|hour| hour + HOUR);
        let skipped = following
            .find(|&hour| SEASON.contains(&(hour - repeated).abs()) && is_skipped_alone(hour))?;
        Some((skipped, repeated))
    }
}
