//! The rows of a text, each with its line, and the checks that their cells have not slipped.

use std::ops::Range;

use super::cells::reader;
use super::header::Header;
use super::trim;
use crate::ReadError;

/// A cursor over the rows below a header that are not empty.
pub(super) struct Records<'a> {
    file: &'a str,
    text: &'a str,
    body_start: usize,
    reader: csv::Reader<&'a [u8]>,
    next_line: usize,
    pub cells: csv::StringRecord,
    pub line: usize,
    /// The row's place in the text, with its line end.
    pub span: Range<usize>,
}

impl<'a> Records<'a> {
    pub fn new(file: &'a str, text: &'a str, header: &Header) -> Self {
        let body_start = header.body_start;
        Self {
            file,
            text,
            body_start,
            reader: reader(&text[body_start..], header.separator),
            next_line: 1 + text[..body_start].matches('\n').count(),
            cells: csv::StringRecord::new(),
            line: 0,
            span: body_start..body_start,
        }
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> Result<bool, ReadError> {
        while (self.reader.read_record(&mut self.cells))
            .map_err(|error| ReadError::new(self.file, error.to_string()))?
        {
            // The record's own position would point at the blank lines before it.
            let (start, end) =
                (self.span.end, self.body_start + self.reader.position().byte() as usize);
            let raw = self.text[start..end].trim_start_matches('\n');
            self.span = end - raw.len()..end;
            self.line = self.next_line + (self.span.start - start);
            self.next_line = self.line + raw.matches('\n').count();
            if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
                return Err(self.error("a quotation mark is never closed"));
            }
            if self.filled().next().is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Empty if the row ends before it.
    pub fn cell(&self, position: usize) -> &str {
        trim(self.cells.get(position).unwrap_or_default())
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(trim).filter(|cell| !cell.is_empty())
    }

    /// A row without a letter or a digit, such as `---|---`.
    pub fn is_rule(&self) -> bool {
        !self.cells.as_slice().contains(char::is_alphanumeric)
    }

    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError::new(self.file, cause).at_line(self.line)
    }
}

/// Watches the lengths of rows. A stray separator, as in `1,660`, moves every later cell into the
/// wrong column, and the only trace of it may be an empty cell at the end.
pub(super) struct Lengths<'a> {
    header: &'a Header,
    named: usize,
    /// The positions of the numbers that every row has a cell for.
    numbers: Vec<usize>,
    rows: usize,
    shortest: usize,
    longest: usize,
    line_of_longest: usize,
}

impl<'a> Lengths<'a> {
    pub fn new(header: &'a Header, numbers: Vec<usize>) -> Self {
        let (named, shortest) = (header.width(), usize::MAX);
        Self { header, named, numbers, rows: 0, shortest, longest: 0, line_of_longest: 0 }
    }

    pub fn observe(&mut self, row: &Records) -> Result<(), ReadError> {
        let length = row.cells.len();
        let overflows = (self.named..length).any(|position| !row.cell(position).is_empty());
        // A row that stops between two numbers was cut off; one that stops before them has none.
        let is_cut = self.numbers.last().is_some_and(|&last| last >= length)
            && matches!(self.numbers[..], [.., before, _] if !row.cell(before).is_empty());
        if overflows || is_cut {
            return Err(row.error(self.mismatch(length, self.named)));
        }
        // A line of text below the table says nothing about its rows.
        if length > 1 {
            self.rows += 1;
            self.shortest = self.shortest.min(length);
        }
        if length > self.longest {
            (self.longest, self.line_of_longest) = (length, row.line);
        }
        Ok(())
    }

    /// Some programs end every row with a separator. Then all rows are alike, and none has slipped.
    pub fn finish(self, file: &str) -> Result<(), ReadError> {
        let expected = self.header.cells.len();
        if self.longest <= expected || (self.rows > 1 && self.shortest == self.longest) {
            return Ok(());
        }
        Err(ReadError::new(file, self.mismatch(self.longest, expected))
            .at_line(self.line_of_longest))
    }

    fn mismatch(&self, found: usize, expected: usize) -> String {
        let hint = if found > expected && self.header.separator == b',' {
            "; a number with a comma in it needs quotation marks, or semicolons between cells"
        } else {
            ""
        };
        format!("the row has {found} cells, but the header {expected}{hint}")
    }
}
