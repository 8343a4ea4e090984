//! The sheets of an `.xlsx` file, as comma-separated text in which line n is row n.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::Column;
use super::header::{Header, needs};
use crate::ReadError;
use crate::input::{fold, quoted};
use crate::limits::{MAX_FILE_BYTES, MAX_SHEETS};

pub(super) const SEPARATOR: u8 = b',';

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

pub(super) struct Sheet {
    /// The file and the sheet, for errors.
    pub label: String,
    pub text: String,
}

pub(super) struct Workbook<'a> {
    file: &'a str,
    xlsx: Xlsx<Cursor<&'a [u8]>>,
    sheets: Vec<String>,
    /// How much more text its sheets may give. A cell far out, or one long text that many cells
    /// share, takes little room in the file.
    room: usize,
}

impl<'a> Workbook<'a> {
    pub fn open(file: &'a str, bytes: &'a [u8]) -> Result<Self, ReadError> {
        if !unpacks_within_limit(bytes).map_err(|error| unreadable(file, error))? {
            return Err(too_large(file));
        }
        let xlsx = Xlsx::new(Cursor::new(bytes)).map_err(|error| unreadable(file, error))?;
        let sheets: Vec<_> = (xlsx.sheets_metadata().iter())
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .map(|sheet| sheet.name.clone())
            .collect();
        match sheets.len() {
            0 => Err(unreadable(file, "it has no sheet")),
            1..=MAX_SHEETS => Ok(Self { file, xlsx, sheets, room: MAX_FILE_BYTES as usize }),
            _ => Err(ReadError::new(
                file,
                format!("it has more sheets than the limit of {MAX_SHEETS}"),
            )),
        }
    }

    pub fn sheet_named(&mut self, name: &str) -> Result<Sheet, ReadError> {
        let found = self.sheets.iter().find(|sheet| fold(sheet.trim()) == fold(name.trim()));
        let found = found.cloned().ok_or_else(|| {
            let cause = format!("it has no sheet {}, only {}", quoted(name), list(&self.sheets));
            ReadError::new(self.file, cause)
        })?;
        self.read(&found)
    }

    /// The one sheet that has these columns. If none has, the nearest, whose error names the lack.
    pub fn sheet_with(&mut self, columns: &[Column]) -> Result<Sheet, ReadError> {
        let (mut complete, mut best) = (Vec::new(), None);
        for name in self.sheets.clone() {
            let sheet = self.read(&name)?;
            let Ok(header) = Header::find(&sheet.label, &sheet.text, &[SEPARATOR], columns) else {
                continue;
            };
            let fit = (header.is_complete(columns), header.headings.len());
            complete.extend(fit.0.then_some(name));
            if best.as_ref().is_none_or(|(best_fit, _)| fit > *best_fit) {
                best = Some((fit, sheet));
            }
        }
        let cause = match best {
            Some((_, sheet)) if complete.len() <= 1 => return Ok(sheet),
            Some(_) => format!(
                "the sheets {} all have the table's columns; a study chooses one with \
                 {{ file = \"…\", sheet = \"…\" }}",
                list(&complete)
            ),
            None => format!("no sheet has a header; {}", needs(columns)),
        };
        Err(ReadError::new(self.file, cause))
    }

    /// Cell by cell: a whole range would take memory for every empty cell too.
    fn read(&mut self, name: &str) -> Result<Sheet, ReadError> {
        let label = format!("{}, sheet {}", self.file, quoted(name));
        let damaged = |error| unreadable(&label, error);
        let mut cells = self.xlsx.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut text, mut last) = (String::new(), None);
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let Some(content) = content(&cell.value, cell.formula.is_some()) else { continue };
            if last >= Some(cell.pos) {
                return Err(unreadable(&label, "its cells are out of order"));
            }
            let ((row, column), (last_row, last_column)) = (cell.pos, last.unwrap_or((0, 0)));
            let columns_passed = if row == last_row { column - last_column } else { column };
            text.extend((last_row..row).map(|_| '\n'));
            text.extend((0..columns_passed).map(|_| char::from(SEPARATOR)));
            text += &content;
            last = Some(cell.pos);
            if text.len() > self.room {
                return Err(too_large(self.file));
            }
        }
        self.room -= text.len();
        Ok(Sheet { label, text })
    }
}

fn content(value: &DataRef, has_formula: bool) -> Option<String> {
    let text = |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "));
    Some(match value {
        // Programs other than spreadsheets store no results. Such a load is unknown, not blank.
        DataRef::Empty if has_formula => "a formula without a stored result".into(),
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::SharedString(shared) => text(shared),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => text(own),
        DataRef::Error(error) => text(&error.to_string()),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let clock = format!("{hour:02}:{minute:02}:{second:02}");
            if time.as_f64() < 1.0 { clock } else { format!("{year}-{month:02}-{day:02} {clock}") }
        }
    })
}

/// The sizes that an archive declares need not be true, so it is unpacked once to count.
fn unpacks_within_limit(bytes: &[u8]) -> io::Result<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut room = MAX_FILE_BYTES;
    for index in 0..archive.len() {
        let size = io::copy(&mut archive.by_index(index)?.take(room + 1), &mut io::sink())?;
        let Some(left) = room.checked_sub(size) else { return Ok(false) };
        room = left;
    }
    Ok(true)
}

fn too_large(file: &str) -> ReadError {
    let limit = MAX_FILE_BYTES >> 20;
    ReadError::new(file, format!("unpacked, it is larger than the limit of {limit} MiB"))
}

fn unreadable(file: &str, error: impl Display) -> ReadError {
    let cause = format!(
        "it cannot be read as an .xlsx workbook ({}); save it as one, or save the sheet as CSV",
        error.to_string().replace(char::is_control, " ")
    );
    ReadError::new(file, cause)
}

fn list(sheets: &[String]) -> String {
    sheets.iter().map(|sheet| quoted(sheet)).collect::<Vec<_>>().join(", ")
}
