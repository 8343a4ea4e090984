//! The clock that the typical day follows.

use super::calendar::{Almanac, HOUR, floor};
use super::log::Log;
use super::zone::Zone;

pub(super) enum DayClock {
    Zone(Zone),
    /// The changing offsets of a file's times.
    Offsets {
        file: String,
        /// Instants in their order, each with its offset.
        known: Vec<(i64, i64)>,
        /// The same by the hour, for the years that the file lacks.
        by_hour: Almanac<i64>,
    },
}

impl DayClock {
    /// The most local of the clocks that the user names or the files state: a place's before a
    /// fixed offset, and that before UTC. Of the files with offsets, only the first has a say.
    pub fn most_local(logs: &[Log]) -> Option<Self> {
        let named = logs.iter().filter_map(|log| log.named_zone);
        // A shift may be the user's own way from the file's clock to the site's.
        let site = |log: &Log| log.site_zone.filter(|_| log.shift_seconds == 0);
        let stated = logs.iter().filter_map(|log| site(log).or(log.stated_zone));
        let offsets = logs.iter().find_map(Self::of_offsets);
        let clocks = named.map(Self::Zone).chain(offsets).chain(stated.map(Self::Zone));
        clocks.min_by_key(|clock| (clock.is_fixed(), clock.is(Zone::UTC)))
    }

    /// The clock that a file's offsets show, if it has any.
    pub fn of_offsets(log: &Log) -> Option<Self> {
        let times = log.rows.iter().map(|row| row.time);
        let mut known: Vec<_> =
            times.filter_map(|time| Some((time.seconds - time.offset?, time.offset?))).collect();
        let &(_, first) = known.first()?;
        if known.iter().all(|&(_, offset)| offset == first) {
            return Some(Self::Zone(Zone::fixed(first)));
        }
        known.sort_unstable();
        let by_hour = known.iter().map(|&(utc, offset)| (floor(utc, HOUR), offset)).collect();
        Some(Self::Offsets { file: log.file.clone(), known, by_hour })
    }

    pub fn is(&self, zone: Zone) -> bool {
        matches!(self, Self::Zone(own) if *own == zone)
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self, Self::Zone(zone) if zone.is_fixed())
    }

    pub fn name(&self) -> String {
        match self {
            Self::Zone(zone) => zone.to_string(),
            Self::Offsets { file, .. } => format!("the offsets in {file}"),
        }
    }

    /// How far the clock is ahead of UTC at an instant. Where a file's offsets have a gap, the same
    /// hour of another year knows the season better than the gap's edges do.
    pub fn offset(&self, utc: i64) -> i64 {
        let (known, by_hour) = match self {
            Self::Zone(zone) => return zone.offset(utc),
            Self::Offsets { known, by_hour, .. } => (known, by_hour),
        };
        let later = known.partition_point(|&(instant, _)| instant <= utc);
        let (last, next) = (known[later.saturating_sub(1)], known[later.min(known.len() - 1)]);
        if (0..HOUR).contains(&(utc - last.0)) {
            return last.1;
        }
        let in_other_year = by_hour.in_nearest_year(floor(utc, HOUR));
        let nearest = if utc - last.0 <= next.0 - utc { last.1 } else { next.1 };
        in_other_year.and_then(|hour| by_hour.get(hour).copied()).unwrap_or(nearest)
    }

    /// By how much the clock is further ahead of the sun so many `seconds` after it shows a time.
    pub fn gain(&self, shown: i64, seconds: i64) -> i64 {
        let utc = shown - self.offset(shown - self.offset(shown));
        self.offset(utc + seconds) - self.offset(utc)
    }
}
