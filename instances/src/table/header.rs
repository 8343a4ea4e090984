//! Finds the header, and with it the separator: the first line that names the required columns.
//!
//! A table that has all its usual columns under their own names is read by those names alone, so
//! that whatever else it holds stays a remark. Any other table is also read by its wording.

use super::cells::first_record;
use super::heading::{Heading, normalise};
use super::unit::Quantity;
use super::unit::squash;
use super::{Column, Presence, trim};
use crate::ReadError;
use crate::input::{closest, quoted};
use crate::limits::MAX_COLUMNS;

/// Lines with text that may stand above the header.
const MAX_TITLE_LINES: usize = 100;
/// How far below its first line a header may go on.
const MAX_CONTINUATION_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Match {
    ByName,
    AlsoByWording,
}

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub separator: u8,
    pub line: usize,
    /// The byte at which the rows start.
    pub body_start: usize,
    pub cells: Vec<String>,
    /// The wanted columns that are there.
    pub headings: Vec<Heading>,
    matched: Match,
}

/// The text in which to look for a header.
struct Search<'a> {
    file: &'a str,
    text: &'a str,
    separators: &'a [u8],
    wanted: &'a [Column<'a>],
}

impl Header {
    /// The line that is most like a header. It still has to pass [`Header::check`].
    pub fn find(
        file: &str,
        text: &str,
        separators: &[u8],
        wanted: &[Column],
    ) -> Result<Self, ReadError> {
        let search = Search { file, text, separators, wanted };
        let mut best = search.run(Match::ByName)?;
        if !best.as_ref().is_some_and(|header| header.is_complete(wanted))
            && wanted.iter().any(|column| column.wording.is_some())
        {
            best = search.run(Match::AlsoByWording)?;
        }
        best.ok_or_else(|| ReadError::new(file, format!("there is no header; {}", needs(wanted))))
    }

    /// The number of cells, up to the last that has a name.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !normalise(cell).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_worded(&self) -> bool {
        self.matched == Match::AlsoByWording
    }

    /// The cells that name no wanted column.
    pub fn others(&self) -> impl Iterator<Item = &str> {
        let is_other = |position| self.headings.iter().all(|found| found.position != position);
        (self.cells.iter().enumerate())
            .filter(move |&(position, cell)| !cell.is_empty() && is_other(position))
            .map(|(_, cell)| cell.as_str())
    }

    pub fn is_complete(&self, wanted: &[Column]) -> bool {
        self.absent(wanted).all(|column| match column.presence {
            Presence::Required => false,
            Presence::Usual => self.is_worded(),
            Presence::Optional | Presence::Foreign => true,
        })
    }

    fn absent<'w, 'a>(&self, wanted: &'w [Column<'a>]) -> impl Iterator<Item = &'w Column<'a>> {
        wanted.iter().filter(|column| self.headings.iter().all(|found| found.name != column.name))
    }

    pub fn check(&self, wanted: &[Column]) -> Result<(), String> {
        let names: Vec<_> = self.cells.iter().map(|cell| normalise(cell)).collect();
        for heading in &self.headings {
            if names[heading.position + 1..].contains(&names[heading.position]) {
                return Err(format!("the column {} appears twice", heading.label()));
            }
            if let Some(rival) = heading.rival {
                let (first, second) = (heading.label(), quoted(&self.cells[rival]));
                let name = &heading.name;
                return Err(format!("both {first} and {second} could be {name}; rename one"));
            }
        }
        // A misspelt optional column would otherwise be ignored without a word.
        for name in self.others().map(normalise) {
            let absent = self
                .absent(wanted)
                .filter(|column| column.presence != Presence::Foreign && !column.is_incidental);
            if let Some(meant) = closest(&name, absent.map(|column| column.name)) {
                return Err(format!("unknown column {}; did you mean {meant}?", quoted(&name)));
            }
        }
        match self.absent(wanted).find(|column| column.presence == Presence::Required) {
            Some(column) => {
                Err(format!("the column {} is missing; {}", column.name, needs(wanted)))
            }
            None => Ok(()),
        }
    }
}

impl Search<'_> {
    fn run(&self, matched: Match) -> Result<Option<Header>, ReadError> {
        let mut best: Option<Header> = None;
        let mut end = 0;
        let lines = (1..).zip(self.text.split_inclusive('\n')).map(|(line, content)| {
            end += content.len();
            (line, content, end)
        });
        let with_text = lines.filter(|(_, content, _)| content.contains(char::is_alphanumeric));
        for (line, content, end) in with_text.take(MAX_TITLE_LINES + 1) {
            for &separator in self.separators {
                if content.bytes().filter(|&byte| byte == separator).count() >= MAX_COLUMNS {
                    let cause = format!("the row has more cells than the limit of {MAX_COLUMNS}");
                    return Err(ReadError::new(self.file, cause).at_line(line));
                }
                let (cells, body_start) = match matched {
                    Match::ByName => (first_record(content, separator).0, end),
                    Match::AlsoByWording => self.tall_header(end - content.len(), end, separator),
                };
                let headings = self.headings(&cells, matched);
                if headings.len() > best.as_ref().map_or(0, |best| best.headings.len()) {
                    best = Some(Header { separator, line, body_start, cells, headings, matched });
                }
            }
            if best.as_ref().is_some_and(|best| best.is_complete(self.wanted)) {
                break;
            }
        }
        Ok(best)
    }

    /// The cells that start on this line, and where they end. In print a heading may have a line
    /// break in it, or a second row with the units.
    fn tall_header(&self, start: usize, line_end: usize, separator: u8) -> (Vec<String>, usize) {
        let limit = self.text.floor_char_boundary(line_end + MAX_CONTINUATION_BYTES);
        let (above, length) = first_record(&self.text[start..limit], separator);
        let (below, length_below) = first_record(&self.text[start + length..limit], separator);
        if self.has_units(&below) {
            let part = |cells: &[String], at: usize| cells.get(at).cloned().unwrap_or_default();
            let joined: Vec<_> = (0..above.len().max(below.len()))
                .map(|at| trim(&format!("{} {}", part(&above, at), part(&below, at))).into())
                .collect();
            // If the upper row adds nothing, it is a title.
            let found = |cells| self.headings(cells, Match::AlsoByWording).len();
            if found(&joined) > found(&below) {
                return (joined, start + length + length_below);
            }
        }
        (above, start + length)
    }

    /// Whether a row has units, and no numbers.
    fn has_units(&self, cells: &[String]) -> bool {
        let quantities = self.wanted.iter().filter_map(|column| column.wording?.quantity());
        // A single letter may as well be the name of a bus.
        let units: Vec<_> =
            quantities.flat_map(Quantity::units).filter(|(unit, _)| unit.len() > 1).collect();
        let has_unit = |cell: String| units.iter().any(|(unit, _)| cell.ends_with(unit));
        !cells.iter().any(|cell| cell.contains(|c: char| c.is_ascii_digit()))
            && cells.iter().filter(|cell| has_unit(squash(cell))).count() >= 2
    }

    fn headings(&self, cells: &[String], matched: Match) -> Vec<Heading> {
        let names: Vec<_> = cells.iter().map(|cell| normalise(cell)).collect();
        let mut found: Vec<_> =
            self.wanted.iter().map(|column| Heading::by_name(column, &names)).collect();
        if matched == Match::AlsoByWording {
            let mut free: Vec<_> = cells.iter().map(|cell| squash(cell)).collect();
            found.iter().flatten().for_each(|heading| free[heading.position].clear());
            for (slot, column) in found.iter_mut().zip(self.wanted) {
                if slot.is_none() {
                    *slot = Heading::by_wording(column, cells, &free);
                    slot.iter().for_each(|heading| free[heading.position].clear());
                }
            }
        }
        found.into_iter().flatten().collect()
    }
}

pub(super) fn needs(wanted: &[Column]) -> String {
    let required = wanted.iter().filter(|column| column.presence == Presence::Required);
    match required.map(|column| column.name).collect::<Vec<_>>() {
        names if names.is_empty() => {
            let names: Vec<_> = wanted.iter().map(|column| column.name).collect();
            format!("the table needs one of the columns {}", names.join(", "))
        }
        names => format!("the table needs the columns {}", names.join(", ")),
    }
}
