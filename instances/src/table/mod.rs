//! Tables as people and spreadsheets save them.
//!
//! The reader finds the encoding, the separator, the header and the decimal mark by itself, and in
//! an `.xlsx` workbook the sheet. Where a file can be read in two ways, it stops and says why.
//!
//! ```
//! use tieline_instances::table::{Column, Table};
//!
//! let columns = [Column::text("bus"), Column::number("p_kw")];
//! let table = Table::parse("loads.csv", b"Feeder 7\n\nBus; P_kW\nA; 1,5\n", &columns, 100)?;
//! let row = table.rows().next().unwrap();
//! assert_eq!((row.line(), row.text("bus")?, row.number("p_kw")?), (4, "A", 1.5));
//! # Ok::<(), tieline_instances::ReadError>(())
//! ```

mod cells;
mod edit;
mod flag;
mod header;
mod heading;
mod number;
mod records;
mod row;
mod text;
mod unit;
mod wording;
mod workbook;

use std::collections::HashMap;

pub(crate) use edit::{Change, flag_changes};
pub(crate) use flag::says_closed;
use header::Header;
pub(crate) use heading::Heading;
use number::Marks;
use records::{Lengths, Records};
pub use row::Row;
pub use text::protect;
pub(crate) use text::unprotect;
pub(crate) use unit::{Quantity, Unit};
pub(crate) use wording::{Content, Wording};
use workbook::Workbook;
pub(crate) use workbook::is_workbook;

use crate::ReadError;
use crate::input::decode;

const SEPARATORS: &[u8] = b",;\t|";

/// A column that the caller wants. The table's other columns are ignored.
#[derive(Clone, Copy, Debug)]
pub struct Column<'a> {
    name: &'a str,
    numeric: bool,
    presence: Presence,
    wording: Option<&'static Wording>,
    /// Whether no other column is taken for a misspelling of it.
    is_incidental: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Presence {
    Required,
    Usual,
    Optional,
    Foreign,
}

impl<'a> Column<'a> {
    /// A required column of names, flags or dates.
    pub const fn text(name: &'a str) -> Self {
        Self {
            name,
            numeric: false,
            presence: Presence::Required,
            wording: None,
            is_incidental: false,
        }
    }

    /// A required column of numbers. These columns together decide the decimal mark.
    pub const fn number(name: &'a str) -> Self {
        Self { numeric: true, ..Self::text(name) }
    }

    /// The same column, which may be absent. Its cells are then empty.
    pub const fn optional(self) -> Self {
        Self { presence: Presence::Optional, ..self }
    }

    /// The same column, which may be absent. The table is then taken to be in someone else's words.
    pub(crate) const fn usual(self) -> Self {
        Self { presence: Presence::Usual, ..self }
    }

    /// The same column, which is looked for only in a table in someone else's words.
    pub(crate) const fn foreign(self) -> Self {
        Self { presence: Presence::Foreign, ..self }
    }

    /// The same optional column, whose name is too short to tell a misspelling from another word.
    pub(crate) const fn incidental(self) -> Self {
        Self { is_incidental: true, ..self.optional() }
    }

    /// The same column, also known by these words.
    pub(crate) const fn worded(self, wording: &'static Wording) -> Self {
        Self { wording: Some(wording), ..self }
    }
}

/// The wanted cells of a file, without its empty rows.
#[derive(Clone, Debug)]
pub struct Table {
    file: String,
    is_sheet: bool,
    header: Header,
    /// All cells, row by row. Cell `i` is `text[bounds[i]..bounds[i + 1]]`.
    text: String,
    bounds: Vec<usize>,
    lines: Vec<usize>,
    /// By row: see [`Row::caption`].
    captions: HashMap<usize, String>,
    marks: Marks,
}

impl Table {
    /// Reads a table of at most `max_rows` rows. `file` names it in errors.
    ///
    /// Of a workbook, it reads the one sheet that has the required columns.
    pub fn parse(
        file: &str,
        bytes: &[u8],
        columns: &[Column],
        max_rows: usize,
    ) -> Result<Self, ReadError> {
        if is_workbook(bytes) {
            let sheet = Workbook::open(file, bytes)?.sheet_with(columns)?;
            return Self::read(&sheet.label, &sheet.text, true, columns, max_rows);
        }
        Self::read(file, &decode(file, bytes)?, false, columns, max_rows)
    }

    /// Like [`Table::parse`], for one sheet of a workbook.
    pub(crate) fn parse_sheet(
        file: &str,
        bytes: &[u8],
        sheet: &str,
        columns: &[Column],
        max_rows: usize,
    ) -> Result<Self, ReadError> {
        let sheet = Workbook::open(file, bytes)?.sheet_named(sheet)?;
        Self::read(&sheet.label, &sheet.text, true, columns, max_rows)
    }

    fn read(
        file: &str,
        text: &str,
        is_sheet: bool,
        columns: &[Column],
        max_rows: usize,
    ) -> Result<Self, ReadError> {
        let separators = if is_sheet { &[workbook::SEPARATOR] } else { SEPARATORS };
        let header = Header::find(file, text, separators, columns)?;
        header.check(columns).map_err(|cause| ReadError::new(file, cause).at_line(header.line))?;
        let mut table = Self {
            file: file.into(),
            is_sheet,
            header: header.clone(),
            text: String::new(),
            bounds: vec![0],
            lines: Vec::new(),
            captions: HashMap::new(),
            marks: if is_sheet { Marks::of_sheet() } else { Marks::new(header.separator) },
        };
        let column = |name: &str| columns.iter().find(|column| column.name == name);
        let found: Vec<_> = (header.headings.iter())
            .filter_map(|heading| Some((column(&heading.name)?, heading.position)))
            .collect();
        let mut lengths = Lengths::new(&header, required_numbers(&found));
        let mut records = Records::new(file, text, &header);
        while records.advance()? {
            if header.is_worded() && records.is_rule() {
                continue;
            }
            // The cells of a sheet cannot slip, and what stands beside its table is a remark.
            if !is_sheet {
                lengths.observe(&records)?;
            }
            if table.lines.len() == max_rows {
                let cause = format!("the table has more rows than the limit of {max_rows}");
                return Err(records.error(cause));
            }
            table.push(&records, &found);
        }
        lengths.finish(file).map(|()| table)
    }

    fn push(&mut self, record: &Records, columns: &[(&Column, usize)]) {
        let mut lacks_name = false;
        for &(column, position) in columns {
            let cell = record.cell(position);
            if column.numeric {
                self.marks.observe(cell);
            } else {
                lacks_name |= column.presence == Presence::Required && cell.is_empty();
            }
            self.text.push_str(cell);
            self.bounds.push(self.text.len());
        }
        if lacks_name {
            self.captions
                .extend(record.filled().next().map(|cell| (self.lines.len(), cell.into())));
        }
        self.lines.push(record.line);
    }

    /// Whether the file has this wanted column.
    pub fn has_column(&self, name: &str) -> bool {
        self.heading(name).is_some()
    }

    pub(crate) fn heading(&self, name: &str) -> Option<&Heading> {
        self.header.headings.iter().find(|heading| heading.name == name)
    }

    /// The columns that were not recognised in a table in someone else's words.
    pub(crate) fn unread_columns(&self) -> impl Iterator<Item = &str> {
        self.header.others().filter(|_| self.header.is_worded())
    }

    /// The rows below the header.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.lines.len()).map(|index| self.row(index))
    }

    /// All numbers of a column that the table has. An empty cell is a gap, and an error.
    pub(crate) fn series(&self, name: &str) -> Option<Result<Vec<f64>, ReadError>> {
        let position = self.header.headings.iter().position(|heading| heading.name == name)?;
        let cell = |index| self.cell(index, position);
        let value = |row: Row| match cell(row.index) {
            "" if (row.index..self.lines.len()).all(|index| cell(index).is_empty()) => {
                let (own, all) = (row.index, self.lines.len());
                Err(row.error(format!(
                    "{name} is empty from here on: it has {own} values, and the table {all} rows"
                )))
            }
            "" => Err(row.error(format!("{name} is empty, but a series must have no gap"))),
            text => self.marks.parse(text).or_else(|_| row.number(name)),
        };
        Some(self.rows().map(value).collect())
    }

    fn cell(&self, row: usize, position: usize) -> &str {
        let cell = row * self.header.headings.len() + position;
        &self.text[self.bounds[cell]..self.bounds[cell + 1]]
    }

    /// One row, counted from 0.
    pub fn row(&self, index: usize) -> Row<'_> {
        Row { table: self, index }
    }

    /// An error about the whole table.
    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError::new(&self.file, cause)
    }

    /// A remark on the table, for [`Study::notes`](crate::Study::notes).
    pub(crate) fn note(&self, remark: &str) -> String {
        format!("{}: {remark}", self.file)
    }

    pub(crate) fn error_in_header(&self, cause: impl Into<String>) -> ReadError {
        self.error(cause).at_line(self.header.line)
    }
}

/// Their positions, from the left.
fn required_numbers(columns: &[(&Column, usize)]) -> Vec<usize> {
    let mut positions: Vec<_> = (columns.iter())
        .filter(|(column, _)| column.numeric && column.presence == Presence::Required)
        .map(|&(_, position)| position)
        .collect();
    positions.sort_unstable();
    positions
}

/// Removes spaces, with the invisible ones that come with pasted text.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}
