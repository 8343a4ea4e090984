//! The cells of one row, as text, numbers and flags.

use super::{Heading, Table, flag};
use crate::ReadError;
use crate::input::quoted;

/// One row of a [`Table`]. Cells are asked for by the name in their [`Column`](super::Column).
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub(crate) table: &'a Table,
    pub(super) index: usize,
}

impl<'a> Row<'a> {
    /// Its line in the file, counted from 1.
    pub fn line(&self) -> usize {
        self.table.lines[self.index]
    }

    /// An error at this row.
    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        self.table.error(cause).at_line(self.line())
    }

    /// A cell without the spaces around it; `None` when it is empty.
    pub fn optional_text(&self, column: &str) -> Option<&'a str> {
        let position = self.table.header.headings.iter().position(|found| found.name == column)?;
        Some(self.table.cell(self.index, position)).filter(|cell| !cell.is_empty())
    }

    /// A cell that must not be empty.
    pub fn text(&self, column: &str) -> Result<&'a str, ReadError> {
        self.optional_text(column)
            .ok_or_else(|| self.error(format!("{} is empty", self.label(column))))
    }

    /// A finite number; `None` when the cell is empty.
    pub fn optional_number(&self, column: &str) -> Result<Option<f64>, ReadError> {
        self.optional_text(column).map(|_| self.number(column)).transpose()
    }

    /// A finite number.
    pub fn number(&self, column: &str) -> Result<f64, ReadError> {
        let cell = self.text(column)?;
        (self.table.marks.parse(cell))
            .map_err(|fault| self.bad_cell(column, &format!(", which {fault}")))
    }

    /// True or false, yes or no, 1 or 0; also in Portuguese and Spanish, and in any case.
    pub fn flag(&self, column: &str) -> Result<bool, ReadError> {
        flag::yes_or_no(self.text(column)?)
            .ok_or_else(|| self.bad_cell(column, "; write true or false, yes or no, or 1 or 0"))
    }

    /// A flag that is true for a closed branch, or the state in words.
    pub(crate) fn state(&self, column: &str) -> Result<bool, ReadError> {
        let cell = self.text(column)?;
        (flag::yes_or_no(cell).or_else(|| flag::says_closed(cell))).ok_or_else(|| {
            self.bad_cell(column, "; write closed or open, true or false, or 1 or 0")
        })
    }

    /// The first text of a row that lacks a required name, as `Tie lines` or `Total` does.
    pub(crate) fn caption(&self) -> Option<&'a str> {
        self.table.captions.get(&self.index).map(String::as_str)
    }

    /// Whether it is a row of a sheet that has cells only beside the table.
    pub(crate) fn is_beside_table(&self) -> bool {
        let Table { header, is_sheet, .. } = self.table;
        *is_sheet && header.headings.iter().all(|found| self.optional_text(&found.name).is_none())
    }

    fn label(&self, column: &str) -> String {
        self.table.heading(column).map_or_else(|| column.into(), Heading::label)
    }

    fn bad_cell(&self, column: &str, fault: &str) -> ReadError {
        let cell = self.optional_text(column).unwrap_or_default();
        self.error(format!("{} is {}{fault}", self.label(column), quoted(cell)))
    }
}
