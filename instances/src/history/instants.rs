//! The instant in UTC of each of a file's readings, also in the hours when its clock changes.

use std::collections::HashMap;

use super::calendar::{DAY, date_time, floor};
use super::log::Log;
use super::reading::Reading;
use super::zone::Zone;
use crate::ReadError;

/// The instant of each row plus `shift`, for a file that has a zone or offsets.
pub(super) fn instants(log: &Log, shift: i64) -> Result<Vec<i64>, ReadError> {
    match log.zone() {
        Some(zone) => Walk::new(log, zone, shift).instants(),
        None => Ok(by_offsets(log, shift)),
    }
}

/// A row without an offset, such as midnight written as a bare date, has that of the row above.
fn by_offsets(log: &Log, shift: i64) -> Vec<i64> {
    let mut offset = log.rows.iter().find_map(|row| row.time.offset).unwrap_or_default();
    let instant = |row: &Reading| {
        offset = row.time.offset.unwrap_or(offset);
        row.time.seconds - offset + shift
    };
    log.rows.iter().map(instant).collect()
}

/// A walk through a file in the order of time. That order tells which turn of a repeated hour a
/// row belongs to.
struct Walk<'a> {
    log: &'a Log,
    zone: Zone,
    shift: i64,
    /// The instant at which a day starts, for the days whose hours are counted through.
    counted_days: HashMap<i64, i64>,
    /// How many rows an instant has so far, for each quantity: a file may give each its own rows.
    visits: HashMap<i64, [u32; 3]>,
}

impl<'a> Walk<'a> {
    fn new(log: &'a Log, zone: Zone, shift: i64) -> Self {
        Self { log, zone, shift, counted_days: counted_days(log, zone), visits: HashMap::new() }
    }

    fn instants(mut self) -> Result<Vec<i64>, ReadError> {
        let rows = &self.log.rows;
        let rises = rows.windows(2).map(|two| (two[1].time.seconds - two[0].time.seconds).signum());
        let is_newest_first = rises.sum::<i64>() < 0;
        let mut instants = vec![0; rows.len()];
        for step in 0..rows.len() {
            let index = if is_newest_first { rows.len() - 1 - step } else { step };
            instants[index] = self.instant(&rows[index])?;
        }
        Ok(instants)
    }

    fn instant(&mut self, row: &Reading) -> Result<i64, ReadError> {
        let (time, zone, shift) = (row.time, self.zone, self.shift);
        let day = floor(time.seconds, DAY);
        if let Some(offset) = time.offset.or(zone.is_fixed().then(|| zone.offset(0))) {
            return Ok(time.seconds - offset + shift);
        }
        if let Some(start) = self.counted_days.get(&day) {
            return Ok(start + (time.seconds - day) + time.past_the_day + shift);
        }
        // Where a reading ends as the clock changes, some files give the time before the change,
        // and some the time after it.
        let written = time.seconds + i64::from(self.log.marks_ends);
        let moved = time.seconds + shift;
        let before = zone.instants(moved);
        let after = zone.instants(written).map(|both| both.map(|utc| utc + moved - written));
        // An empty row takes up its turn of a repeated hour too.
        let quantities = || (0..3).filter(|&index| row.is_blank() || row.values[index].is_some());
        let visits = |utc: i64| {
            let counts = self.visits.get(&utc).unwrap_or(&[0; 3]);
            quantities().map(|index| counts[index]).max().unwrap_or(0)
        };
        let belies_label = |utc: i64| time.season.is_some_and(|offset| offset != zone.offset(utc));
        let candidates = before.into_iter().chain(after).flatten();
        let best = candidates.min_by_key(|&utc| (belies_label(utc), visits(utc)));
        match best.filter(|&utc| before.is_some() || visits(utc) == 0) {
            Some(utc) => {
                let counts = self.visits.entry(utc).or_default();
                quantities().for_each(|index| counts[index] += 1);
                Ok(utc)
            }
            // ENTSO-E's older exports have an empty row for the hour that spring skips.
            None if row.is_blank() => Ok(moved - zone.offset(moved - DAY)),
            None => Err(self.skipped(row, moved)),
        }
    }

    /// A value at a time that never was shows that the file is on another clock.
    fn skipped(&self, row: &Reading, shown: i64) -> ReadError {
        let (zone, day) = (self.zone, date_time(shown).date());
        let winter = Zone::fixed(zone.offset(shown - DAY));
        let place = if self.log.stated_zone.is_some() { "in its header" } else { "to --time-zone" };
        let cause = format!(
            "the clock of {zone} skips this time on {day}, but the row has a value; if the file \
             has no summer time, give its offset {place}, such as {winter} or UTC, or else delete \
             the row"
        );
        ReadError::new(&self.log.file, cause).at_line(row.line)
    }
}

/// Markets such as OMIE number the hours of the day through: to 23 in spring, and to 25 in autumn.
fn counted_days(log: &Log, zone: Zone) -> HashMap<i64, i64> {
    let mut lengths = HashMap::new();
    for Reading { time, .. } in log.rows.iter().filter(|row| log.marks_ends && !row.is_blank()) {
        let day = floor(time.seconds, DAY);
        let length = lengths.entry(day).or_insert(0);
        *length = (time.seconds + 1 - day + time.past_the_day).max(*length);
    }
    // Some clocks skip midnight itself.
    let start = |day: i64| match zone.instants(day) {
        Some([first, _]) => Some(first),
        None => zone.instants(day - 1).map(|[_, last]| last + 1),
    };
    let counted = |(day, length): (i64, i64)| {
        let (start, end) = (start(day)?, start(day + DAY)?);
        (length != DAY && length == end - start).then_some((day, start))
    };
    lengths.into_iter().filter_map(counted).collect()
}
