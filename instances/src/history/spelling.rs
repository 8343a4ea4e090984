//! One cell with a date or a time of day, however it is spelt.

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, Timelike};

use super::calendar::HOUR;
use crate::input::fold;

/// No clock is further from UTC.
pub(super) const MOST_OFFSET: i64 = 14 * HOUR;
/// The day number that spreadsheets give to 1 January 1970.
const SPREADSHEET_1970: f64 = 25_569.0;

/// English, Portuguese and Spanish. Three letters or more of a name will do.
const MONTHS: [&str; 12] = [
    "january janeiro enero",
    "february fevereiro febrero",
    "march março marzo",
    "april abril",
    "may maio mayo",
    "june junho junio",
    "july julho julio",
    "august agosto",
    "september setembro septiembre",
    "october outubro octubre",
    "november novembro noviembre",
    "december dezembro diciembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: [&str; 7] = ["de", "del", "of", "st", "nd", "rd", "th"];
/// What ENTSO-E writes after a time in the hour that autumn repeats, with the hours ahead of UTC.
const SEASONS: [(&str, i64); 6] =
    [("wet", 0), ("west", 1), ("cet", 1), ("cest", 2), ("eet", 2), ("eest", 3)];

/// A date as year, month and day; or, if `either_way`, as year, day and month.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Date {
    pub fields: [u32; 3],
    pub either_way: bool,
}

impl Date {
    /// Seconds from 1970 to its start, if there is such a day.
    pub fn seconds(self, day_first: bool) -> Option<i64> {
        let [year, a, b] = self.fields;
        let (month, day) = if self.either_way && day_first { (b, a) } else { (a, b) };
        let date = NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)?;
        Some(date.and_time(NaiveTime::MIN).and_utc().timestamp())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct TimeOfDay {
    /// From midnight, up to the end of an hour 25.
    pub seconds: i64,
    /// How far the clock is ahead of UTC, if the cell says so.
    pub offset: Option<i64>,
    /// The offset that a label such as `CEST` suggests. People write `CET` all year, so it only
    /// tells the turns of a repeated hour apart.
    pub season: Option<i64>,
}

/// A date with or without a time of day. A range gives its start.
pub(super) fn date_and_time(cell: &str) -> Option<(Date, TimeOfDay)> {
    let text = fold(cell).replace('–', "-");
    let start = text.split_once(" - ").map(|range| range.0).filter(|start| start.contains(':'));
    let mut text = Cursor(start.unwrap_or(&text).trim_start_matches('\''));
    if let Some(stamp) = count_of_time(text.0) {
        return Some(stamp);
    }
    let date = text.date()?;
    text.skip(|c| " ,:_-t@".contains(c));
    text.eat("at ");
    Some((date, if text.0.is_empty() { TimeOfDay::default() } else { text.time_of_day()? }))
}

/// The number of an hour or a time of day, in a cell of its own. A range gives its start.
pub(super) fn hour(cell: &str) -> Option<TimeOfDay> {
    let text = fold(cell);
    let start = text.split(['-', '–']).next()?.trim();
    Cursor(start.strip_suffix(".0").unwrap_or(start)).time_of_day()
}

/// An offset from UTC with its sign: `+1`, `-03:00`, `+0530`.
pub(super) fn offset(text: &str) -> Option<i64> {
    let text = text.replace(' ', "");
    let mut text = Cursor(&text);
    text.offset().filter(|_| text.0.is_empty())
}

/// A spreadsheet's count of days, or Unix time in seconds or milliseconds.
fn count_of_time(text: &str) -> Option<(Date, TimeOfDay)> {
    text.chars().all(|c| matches!(c, '0'..='9' | '.' | ',')).then_some(())?;
    let count: f64 = text.replace(',', ".").parse().ok()?;
    let (seconds, offset) = match Cursor(text).digits().len() {
        5 => (((count - SPREADSHEET_1970) * 1440.0).round() * 60.0, None),
        // From 1900000000 on, ten digits are a year, a month, a day and an hour.
        10 if count < 1.9e9 => (count, Some(0)),
        13 => (count / 1e3, Some(0)),
        _ => return None,
    };
    let time = DateTime::from_timestamp(seconds.round() as i64, 0)?;
    let fields = [time.year().try_into().ok()?, time.month(), time.day()];
    let seconds = time.num_seconds_from_midnight().into();
    Some((Date { fields, either_way: false }, TimeOfDay { seconds, offset, season: None }))
}

fn abbreviates(word: &str, names: &str) -> bool {
    word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

/// The text that is still to be read.
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn skip(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !test(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.skip(|c| c.is_ascii_digit())
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    /// A number of at most `most` digits.
    fn number(&mut self, most: usize) -> Option<u32> {
        let (taken, rest) = self.0.split_at(Cursor(self.0).digits().len().min(most));
        self.0 = rest;
        taken.parse().ok()
    }

    fn date(&mut self) -> Option<Date> {
        if Cursor(self.0).digits().len() >= 8 {
            let fields = [self.number(4)?, self.number(2)?, self.number(2)?];
            return (1900..2200).contains(&fields[0]).then_some(Date { fields, either_way: false });
        }
        let (mut numbers, mut month, mut has_dots) = (Vec::new(), None, false);
        while numbers.len() + usize::from(month.is_some()) < 3 {
            has_dots |= self.skip(|c| " ,./-".contains(c)) == ".";
            match self.skip(char::is_alphabetic) {
                "" => numbers.push(Some(self.digits()).filter(|n| matches!(n.len(), 1 | 2 | 4))?),
                word if FILLERS.contains(&word) || abbreviates(word, WEEKDAYS) => {}
                word if month.is_none() => {
                    month = Some((1..).zip(MONTHS).find(|month| abbreviates(word, month.1))?.0);
                }
                _ => return None,
            }
        }
        let is_year_first = numbers[0].len() == 4;
        let year = numbers.remove(if is_year_first { 0 } else { numbers.len() - 1 });
        let year = match (year.len(), year.parse().ok()?) {
            (4, year) => year,
            (2, year) => year + if year < 70 { 2000 } else { 1900 },
            _ => return None,
        };
        let number = |index: usize| numbers[index].parse().ok();
        let (fields, either_way) = match month {
            Some(month) => ([year, month, number(0)?], false),
            None if has_dots && !is_year_first => ([year, number(1)?, number(0)?], false),
            None => ([year, number(0)?, number(1)?], !is_year_first),
        };
        Some(Date { fields, either_way })
    }

    /// Hours, minutes and seconds, with or without marks between them.
    fn duration(&mut self) -> Option<i64> {
        let hour_digits = if Cursor(self.0).digits().len() == 3 { 1 } else { 2 };
        let mut seconds = i64::from(self.number(hour_digits)?) * HOUR;
        for unit in [60, 1] {
            _ = self.eat(":") || self.eat("h");
            let Some(count) = self.number(2) else { return Some(seconds) };
            seconds += i64::from((count < 60).then_some(count)?) * unit;
        }
        if self.eat(".") || self.eat(",") {
            seconds += i64::from(self.digits() >= "5");
        }
        Some(seconds)
    }

    fn offset(&mut self) -> Option<i64> {
        let sign = if self.eat("+") { 1 } else { self.eat("-").then_some(-1)? };
        self.duration().filter(|&seconds| seconds <= MOST_OFFSET).map(|seconds| sign * seconds)
    }

    fn time_of_day(&mut self) -> Option<TimeOfDay> {
        let mut seconds = self.duration()?;
        let rest = self.0.replace([' ', '.', '(', ')'], "");
        let mut rest = Cursor(&rest);
        let is_pm = rest.eat("pm");
        if is_pm || rest.eat("am") {
            (HOUR..13 * HOUR).contains(&seconds).then_some(())?;
            seconds = seconds % (12 * HOUR) + i64::from(is_pm) * 12 * HOUR;
        }
        // The name of any other zone says nothing certain about its offset.
        let zone = rest.skip(|c| c.is_ascii_alphabetic());
        let offset = match rest.0 {
            "" => ["z", "utc", "gmt"].contains(&zone).then_some(0),
            _ => Some(rest.offset()?),
        };
        let season = SEASONS.iter().find(|season| season.0 == zone).map(|season| season.1 * HOUR);
        let is_sound = zone.len() <= 5 && rest.0.is_empty() && seconds <= 25 * HOUR;
        is_sound.then_some(TimeOfDay { seconds, offset, season })
    }
}
