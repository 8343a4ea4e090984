//! Changes some cells and nothing else in the file.

use super::records::Records;
use super::{Row, Table, flag};
use crate::ReadError;
use crate::input::{Edit, decode, splice};

/// New text for one cell.
pub(crate) struct Change<'a> {
    pub row: Row<'a>,
    pub column: &'a str,
    pub text: String,
}

/// What gives each row's flag its new value, spelt as the table spells that value elsewhere.
///
/// `flags` holds each row with its old and its new value.
pub(crate) fn flag_changes<'a>(
    column: &'a str,
    flags: &[(Row<'a>, bool, bool)],
) -> Vec<Change<'a>> {
    let spellings = [false, true].map(|value| {
        (flags.iter().filter(|&&(_, old, _)| old == value))
            .find_map(|(row, ..)| row.optional_text(column))
    });
    let change = |&(row, _, new): &(Row<'a>, bool, bool)| {
        let fits =
            |text: &&str| !text.contains([char::from(row.table.header.separator), '"', '\n']);
        let text = spellings[usize::from(new)].filter(fits).map_or_else(
            || flag::spell_like(row.optional_text(column).unwrap_or("no"), new),
            String::from,
        );
        // A decimal comma must not split the cell.
        let text = if fits(&text.as_str()) { text } else { u8::from(new).to_string() };
        Change { row, column, text }
    };
    flags.iter().filter(|(_, old, new)| old != new).map(change).collect()
}

impl Table {
    /// The text `bytes`, from which this table was read, with these changes.
    pub(crate) fn edit(
        &self,
        bytes: &[u8],
        mut changes: Vec<Change>,
    ) -> Result<Vec<u8>, ReadError> {
        let text = decode(&self.file, bytes)?;
        let mut records = Records::new(&self.file, &text, &self.header);
        let mut edits = Vec::new();
        changes.sort_by_key(|change| change.row.index);
        for change in changes {
            while records.line < change.row.line() && records.advance()? {}
            edits.push(self.locate(change, &text, &records)?);
        }
        splice(&self.file, bytes, edits)
    }

    fn locate(&self, change: Change, text: &str, record: &Records) -> Result<Edit, ReadError> {
        let Change { row, column, text: new } = change;
        let position =
            self.heading(column).expect("only a column of the table is changed").position;
        let separator = char::from(self.header.separator);
        let (start, raw) = (record.span.start, text[record.span.clone()].trim_end_matches('\n'));
        if position >= record.cells.len() {
            let filler = separator.to_string().repeat(position + 1 - record.cells.len());
            return Ok((start + raw.len()..start + raw.len(), filler + &new));
        }
        // A cell takes as many separators as it holds, and then the one that ends it.
        let start_of = |position: usize| {
            let passed = record.cells.iter().take(position);
            let count: usize = passed.map(|cell| cell.matches(separator).count() + 1).sum();
            count.checked_sub(1).map_or(0, |last| {
                raw.match_indices(separator).nth(last).map_or(raw.len(), |found| found.0 + 1)
            })
        };
        let cell = &raw[start_of(position)..start_of(position + 1)];
        let old = row.optional_text(column).unwrap_or_default();
        let within =
            if old.is_empty() { Some(cell.starts_with('"').into()) } else { cell.find(old) };
        let within = within
            .ok_or_else(|| row.error(format!("the quotation marks in {column} are misplaced")))?;
        let at = start + start_of(position) + within;
        Ok((at..at + old.len(), new))
    }
}
