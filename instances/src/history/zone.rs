//! Time zones: their names, and how far their clocks are ahead of UTC.

use std::fmt;
use std::str::FromStr;

use chrono::{Offset, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};

use super::HistoryError;
use super::calendar::{HOUR, date_time};
use super::spelling::{self, MOST_OFFSET};
use crate::input::{fold, quoted};

/// How headers name a clock with summer time: by its winter, its summer, or both.
const SEASONAL: [(&str, &str, Tz); 4] = [
    ("cet", "cest", Tz::CET),
    ("eet", "eest", Tz::EET),
    ("wet", "west", Tz::WET),
    ("gmt", "bst", Tz::Europe__London),
];

/// A time zone: the clock of a place with its summer time, or a fixed offset from UTC.
///
/// ```
/// use tieline_instances::history::Zone;
///
/// assert_eq!("europe/berlin".parse::<Zone>()?.to_string(), "Europe/Berlin");
/// assert_eq!("UTC-3".parse::<Zone>()?.to_string(), "UTC-03:00");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Zone(Rule);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rule {
    Place(Tz),
    /// Seconds ahead of UTC.
    Fixed(i64),
}

impl Zone {
    pub(super) const UTC: Self = Self::fixed(0);

    pub(super) const fn fixed(seconds: i64) -> Self {
        Self(Rule::Fixed(seconds))
    }

    /// An offset in hours, such as -7 or 5.5.
    pub(super) fn from_hours(text: &str) -> Option<Self> {
        let hours: f64 = text.replace(',', ".").replace('−', "-").parse().ok()?;
        let seconds = hours * HOUR as f64;
        (seconds.abs() <= MOST_OFFSET as f64).then(|| Self::fixed(seconds.round() as i64))
    }

    /// The zone in a column's name, as in `time(UTC)`, `MTU (CET/CEST)` or `Time [Europe/Oslo]`.
    ///
    /// `EST` and its like state none: people write them for clocks with and without summer time.
    pub(super) fn in_header(name: &str) -> Option<Self> {
        let name = fold(name).replace('−', "-");
        let paths = name.split(|c: char| !c.is_alphanumeric() && !"/_+-".contains(c));
        let words = || name.split(|c: char| !c.is_alphanumeric());
        // GMT alone is UTC, as it is in a cell.
        let seasonal = SEASONAL.iter().find(|(winter, summer, _)| {
            words().any(|word| word == *summer || (word == *winter && word != "gmt"))
        });
        let place = paths.filter(|path| path.contains('/')).find_map(iana);
        if let Some(place) = place.or(seasonal.map(|names| names.2)) {
            return Some(Self(Rule::Place(place)));
        }
        let word = words().find(|word| word.starts_with("utc") || word.ends_with("utc"));
        let mark = word.map(|_| "utc").or(words().find(|&word| word == "gmt"))?;
        let rest = name.split_once(mark)?.1.split([')', ']']).next()?;
        match rest.contains(|c: char| c.is_ascii_digit()) {
            true => spelling::offset(rest).map(Self::fixed),
            false => Some(Self::UTC),
        }
    }

    pub(super) fn is_fixed(self) -> bool {
        matches!(self.0, Rule::Fixed(_))
    }

    /// How far the clock is ahead of UTC at an instant.
    pub(super) fn offset(self, utc: i64) -> i64 {
        match self.0 {
            Rule::Place(place) => seconds(place.offset_from_utc_datetime(&date_time(utc))),
            Rule::Fixed(offset) => offset,
        }
    }

    /// The first and the last instant at which the clock shows a time; `None` if it skips it.
    pub(super) fn instants(self, shown: i64) -> Option<[i64; 2]> {
        let Rule::Place(place) = self.0 else { return Some([shown - self.offset(shown); 2]) };
        let offsets = place.offset_from_local_datetime(&date_time(shown));
        Some([offsets.earliest()?, offsets.latest()?].map(|offset| shown - seconds(offset)))
    }
}

fn seconds(offset: impl Offset) -> i64 {
    offset.fix().local_minus_utc().into()
}

fn iana(name: &str) -> Option<Tz> {
    TZ_VARIANTS.into_iter().find(|place| place.name().eq_ignore_ascii_case(name))
}

/// The zone that a misspelt name or a bare city most likely means.
fn meant(name: &str) -> Option<&'static str> {
    let city = |name: &str| name.rsplit('/').next().unwrap_or(name).to_lowercase();
    let wanted = city(name);
    let distance = |name| strsim::osa_distance(&wanted, &city(name));
    let names = TZ_VARIANTS.into_iter().map(Tz::name);
    names.min_by_key(|name| distance(name)).filter(|name| 5 * distance(name) <= wanted.len())
}

impl FromStr for Zone {
    type Err = HistoryError;

    /// A name of the IANA database in any letter case, `UTC`, or an offset such as `UTC-3`.
    fn from_str(text: &str) -> Result<Self, HistoryError> {
        let name = fold(text.trim()).replace('−', "-");
        if ["utc", "gmt", "z", "etc/utc", "etc/gmt"].contains(&name.as_str()) {
            return Ok(Self::UTC);
        }
        let number = name.strip_prefix("utc").or(name.strip_prefix("gmt")).unwrap_or(&name);
        if let Some(offset) = spelling::offset(number) {
            return Ok(Self::fixed(offset));
        }
        let name = name.replace(' ', "_");
        let pair = SEASONAL.iter().find(|names| name.split_once('/') == Some((names.0, names.1)));
        let place = iana(&name).or(pair.map(|names| names.2)).ok_or_else(|| {
            let advice = meant(&name).map_or_else(
                || "give a name such as Europe/Berlin, or UTC, or an offset such as UTC-3".into(),
                |meant| format!("did you mean {meant}?"),
            );
            HistoryError::InvalidSetting(format!("{} is no time zone; {advice}", quoted(text)))
        })?;
        Ok(Self(Rule::Place(place)))
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Rule::Place(place) => f.write_str(place.name()),
            Rule::Fixed(0) => f.write_str("UTC"),
            Rule::Fixed(offset) => {
                let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
                write!(f, "UTC{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
        }
    }
}
