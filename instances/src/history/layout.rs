//! What the top of a file says about its times: in which columns they are, and on which clock.

use super::zone::Zone;
use crate::ReadError;
use crate::input::{decode, fold, quoted};
use crate::limits::MAX_COLUMNS;
use crate::table::Column;

/// As many lines with text as a table may have down to its header.
const TOP_LINES: usize = 101;

/// The columns of a date in parts, as NSRDB has it.
pub(super) const DATE_PARTS: [&str; 3] = ["Year", "Month", "Day"];

#[derive(Debug, Default)]
pub(super) struct Layout {
    /// The column of dates or whole times; `None` if the date is in [`DATE_PARTS`].
    pub time: Option<String>,
    pub hour: Option<String>,
    pub minute: Option<String>,
    /// The column that may tell auctions apart.
    pub sequence: Option<String>,
    /// Whether the times are ENTSO-E's market time units.
    pub is_entsoe: bool,
    /// The clock of the times, if the file states it.
    pub zone: Option<Zone>,
    /// The clock at the site, if the file states that too.
    pub site_zone: Option<Zone>,
}

/// One of the top lines.
struct Line {
    number: usize,
    cells: Vec<String>,
}

impl Layout {
    /// `time` and `hour` are the columns that the user names. A file without `time` may have a
    /// layout that is known; if not, reading its table fails and says so.
    pub fn find(
        file: &str,
        bytes: &[u8],
        time: &str,
        hour: Option<&str>,
    ) -> Result<Self, ReadError> {
        let mut layout =
            Self { time: Some(time.into()), hour: hour.map(Into::into), ..Self::default() };
        let lines = top_lines(&decode(file, bytes).unwrap_or_default());
        let named = lines.iter().position(|line| line.find(time).is_some());
        let known = || lines.iter().position(|l| l.has_date_parts() || l.zoned_time().is_some());
        let Some(index) = named.or_else(known) else {
            // The file is no text, or has no header: only the user's names are left to go by.
            return Ok(Self { zone: Zone::in_header(time), ..layout });
        };
        let (title, header) = (&lines[..index], &lines[index]);

        let time = header.find(time).or(header.zoned_time());
        let hour = hour.and_then(|hour| header.find(hour));
        if header.has_date_parts()
            && time.is_none_or(|time| words(time) == ["year"] || Some(time) == hour)
        {
            layout.time = None;
            layout.hour = hour.or(header.find("Hour")).map(Into::into);
            layout.minute = header.find("Minute").map(Into::into);
        } else if named.is_none() {
            layout.time = time.map(Into::into);
        }
        layout.sequence = header.find("Sequence").map(Into::into);
        layout.is_entsoe = time.is_some_and(|time| first_word(time) == "mtu");
        layout.zone = hour.into_iter().chain(time).find_map(Zone::in_header);
        if layout.zone.is_none() {
            let pvgis = title.iter().any(Line::names_pvgis).then_some(Zone::UTC);
            layout.zone = nsrdb_zone(file, title, "Time Zone")?.or(pvgis);
            layout.site_zone = nsrdb_zone(file, title, "Local Time Zone")?;
        }
        Ok(layout)
    }

    pub fn columns(&self) -> Vec<Column<'_>> {
        let dates = self.time.as_deref().map_or(DATE_PARTS.into(), |time| vec![time]);
        let others = [&self.hour, &self.minute, &self.sequence].into_iter().flatten();
        let others = others.map(|name| Column::text(name).optional());
        dates.into_iter().map(Column::text).chain(others).collect()
    }
}

/// NSRDB's metadata are a line of names, among them `Latitude`, above a line of values.
fn nsrdb_zone(file: &str, title: &[Line], name: &str) -> Result<Option<Zone>, ReadError> {
    let field = title.windows(2).find_map(|pair| {
        pair[0].find("Latitude")?;
        Some((pair[1].number, pair[1].cells.get(pair[0].position(name)?)?))
    });
    let Some((line, cell)) = field else { return Ok(None) };
    let zone = Zone::from_hours(cell).or_else(|| cell.parse().ok()).ok_or_else(|| {
        let cause = format!("{name} is {}, which is no offset from UTC in hours", quoted(cell));
        ReadError::new(file, cause).at_line(line)
    })?;
    Ok(Some(zone))
}

fn top_lines(text: &str) -> Vec<Line> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| line.contains(char::is_alphanumeric));
    lines.take(TOP_LINES).map(|(number, line)| Line { number, cells: cells(line) }).collect()
}

/// The cells between the separators of which the line has most, outside quotation marks.
fn cells(line: &str) -> Vec<String> {
    let split = |separator: char| {
        let mut is_quoted = false;
        let cells = line.split(move |c: char| {
            is_quoted ^= c == '"';
            c == separator && !is_quoted
        });
        cells.take(MAX_COLUMNS).collect::<Vec<_>>()
    };
    let cells = [',', ';', '\t', '|'].map(split).into_iter().max_by_key(Vec::len);
    cells.iter().flatten().map(|cell| cell.trim().trim_matches('"').trim().into()).collect()
}

/// Names are the same if their words are, as in any table.
fn words(name: &str) -> Vec<String> {
    let name = fold(name);
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(Into::into).collect()
}

fn first_word(name: &str) -> String {
    words(name).into_iter().next().unwrap_or_default()
}

impl Line {
    fn position(&self, name: &str) -> Option<usize> {
        let name = words(name);
        self.cells.iter().position(|cell| words(cell) == name)
    }

    /// A name as the file spells it.
    fn find(&self, name: &str) -> Option<&str> {
        self.position(name).map(|position| self.cells[position].as_str())
    }

    fn has_date_parts(&self) -> bool {
        DATE_PARTS.iter().all(|name| self.find(name).is_some())
    }

    /// The time column of ENTSO-E, or of a typical year of PVGIS.
    fn zoned_time(&self) -> Option<&str> {
        let is_time = |cell: &str| ["mtu", "time"].contains(&first_word(cell).as_str());
        // A title such as `Time zone: UTC` is no header.
        let cells = self.cells.iter().filter(|cell| !fold(cell).contains("zone"));
        cells.map(String::as_str).find(|cell| is_time(cell) && Zone::in_header(cell).is_some())
    }

    /// The hourly series of PVGIS are in UTC, though their column is plain `time`.
    fn names_pvgis(&self) -> bool {
        words(&self.cells.join(" "))
            .starts_with(&["radiation", "database", "pvgis"].map(Into::into))
    }
}
