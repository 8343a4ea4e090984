//! Brings the rows of all files to one clock, or asks for the clocks that cannot be told.

use super::HistoryError;
use super::day_clock::DayClock;
use super::instants::instants;
use super::log::Log;
use super::reading::Reading;
use super::summer_time;
use super::zone::Zone;
use crate::ReadError;

pub(super) struct Timeline<'a> {
    /// `None` if the times are joined as they are written.
    pub clock: Option<DayClock>,
    /// File by file.
    pub entries: Vec<Entry<'a>>,
}

/// A row on the day's clock.
pub(super) struct Entry<'a> {
    pub seconds: i64,
    /// The instant, if the row was moved by way of it.
    pub utc: Option<i64>,
    pub log: &'a Log,
    pub reading: &'a Reading,
}

impl<'a> Timeline<'a> {
    pub fn new(logs: &'a [Log], day_zone: Option<Zone>) -> Result<Self, HistoryError> {
        let is_named = day_zone.is_some() || logs.iter().any(|log| log.named_zone.is_some());
        if !is_named && logs.iter().any(|log| log.shift_seconds != logs[0].shift_seconds) {
            return Ok(Self::shifted_by_hand(logs)?);
        }
        let Some(clock) = day_zone.map(DayClock::Zone).or_else(|| DayClock::most_local(logs))
        else {
            return Self::on_one_unknown_clock(logs);
        };
        let mut entries = Vec::new();
        for log in logs {
            if clock_name(log).is_none() {
                return Err(ask(log, logs));
            }
            let is_on_it = !log.has_offsets() && log.zone().is_some_and(|zone| clock.is(zone));
            match (is_named, is_on_it) {
                (true, _) => entries.extend(moved(log, &clock, Shift::OfTheInstant)?),
                (false, false) => entries.extend(moved(log, &clock, Shift::OfTheClock)?),
                (false, true) => entries.extend(as_written(log)),
            }
        }
        Ok(Self { clock: Some(clock), entries })
    }

    /// Files that state nothing share a clock, unless their rows show otherwise.
    fn on_one_unknown_clock(logs: &'a [Log]) -> Result<Self, HistoryError> {
        if let Some((with, without)) = summer_time::with_and_without(logs) {
            return Err(HistoryError::UnknownClock(format!(
                "{} changes to summer time and back, but {} does not, so their clocks differ; \
                 give --time-zone once for each file, such as Europe/Berlin, UTC or UTC-3",
                with.file, without.file
            )));
        }
        Ok(Self { clock: None, entries: logs.iter().flat_map(as_written).collect() })
    }

    /// Shifts that differ, with no zone named, are the user's own way to one clock. Heeding the
    /// zones in headers too would move a file twice.
    fn shifted_by_hand(logs: &'a [Log]) -> Result<Self, ReadError> {
        let offsets = logs.iter().find_map(DayClock::of_offsets);
        let mut entries = Vec::new();
        for log in logs {
            match offsets.as_ref().filter(|_| log.has_offsets()) {
                Some(clock) => entries.extend(moved(log, clock, Shift::OfTheClock)?),
                None => entries.extend(as_written(log)),
            }
        }
        Ok(Self { clock: None, entries })
    }
}

/// What a file's shift is added to. The two differ only in the hours around a change of the clock.
#[derive(Clone, Copy, PartialEq)]
enum Shift {
    /// With zones named, a shift can only say when the reading was taken.
    OfTheInstant,
    /// Without, it may stand for another clock.
    OfTheClock,
}

fn as_written(log: &Log) -> impl Iterator<Item = Entry<'_>> {
    let seconds = |reading: &Reading| reading.time.seconds + log.shift_seconds;
    log.rows.iter().map(move |reading| Entry { seconds: seconds(reading), utc: None, log, reading })
}

fn moved<'a>(log: &'a Log, clock: &DayClock, shift: Shift) -> Result<Vec<Entry<'a>>, ReadError> {
    let early = if shift == Shift::OfTheInstant { log.shift_seconds } else { 0 };
    let late = log.shift_seconds - early;
    let instants = instants(log, early)?;
    let entry = |(reading, utc): (&'a Reading, i64)| Entry {
        seconds: utc + clock.offset(utc) + late,
        utc: Some(utc + late),
        log,
        reading,
    };
    Ok(log.rows.iter().zip(instants).map(entry).collect())
}

/// The clock of a file's times, if it is known.
pub(super) fn clock_name(log: &Log) -> Option<String> {
    DayClock::of_offsets(log).or(log.zone().map(DayClock::Zone)).map(|clock| clock.name())
}

fn ask(silent: &Log, logs: &[Log]) -> HistoryError {
    let other = logs.iter().find_map(|log| Some((&log.file, clock_name(log)?)));
    let beside = other.map(|(file, clock)| format!(", while {file} follows {clock}"));
    HistoryError::UnknownClock(format!(
        "{} does not say which clock its times follow{}; name its zone with --time-zone, such as \
         Europe/Berlin, UTC or UTC-3",
        silent.file,
        beside.unwrap_or_default()
    ))
}
