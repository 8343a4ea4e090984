//! The typed cells of one element.

use super::frame::{DataFrame, whole};
use crate::input::quoted;

/// One element. Its errors begin with its name.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub frame: &'a DataFrame<'a>,
    pub position: usize,
    /// What pandapower calls it by.
    pub index: i64,
}

impl DataFrame<'_> {
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.index.iter().enumerate().map(|(position, &index)| Row { frame: self, position, index })
    }
}

impl<'a> Row<'a> {
    /// As in `line 12`.
    pub fn label(self) -> String {
        format!("{} {}", self.frame.name, self.index)
    }

    pub fn error(self, cause: impl AsRef<str>) -> String {
        let name =
            self.text("name").map(|name| format!(" ({})", quoted(&name))).unwrap_or_default();
        format!("{}{name}: {}", self.label(), cause.as_ref())
    }

    fn cell(self, column: &str) -> Option<&'a str> {
        self.frame.cell(self.position, column)
    }

    fn optional<T>(
        self,
        column: &str,
        expected: &str,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let wrong = |cell| self.error(format!("{column} is {}, not {expected}", quoted(cell)));
        self.cell(column).map(|cell| parse(cell).ok_or_else(|| wrong(cell))).transpose()
    }

    fn required<T>(self, column: &str, value: Option<T>) -> Result<T, String> {
        value.ok_or_else(|| self.error(format!("{column} is missing")))
    }

    pub fn text(self, column: &str) -> Option<String> {
        self.cell(column).map(|cell| serde_json::from_str(cell).unwrap_or_else(|_| cell.into()))
    }

    pub fn optional_number(self, column: &str) -> Result<Option<f64>, String> {
        self.optional(column, "a finite number", |cell| {
            cell.parse().ok().filter(|x: &f64| x.is_finite())
        })
    }

    pub fn number(self, column: &str) -> Result<f64, String> {
        self.required(column, self.optional_number(column)?)
    }

    pub fn number_or(self, column: &str, default: f64) -> Result<f64, String> {
        Ok(self.optional_number(column)?.unwrap_or(default))
    }

    pub fn positive(self, column: &str) -> Result<f64, String> {
        let value = self.number(column)?;
        crate::ranges::positive(column, value).map(|()| value).map_err(|cause| self.error(cause))
    }

    /// The index of another element.
    pub fn reference(self, column: &str) -> Result<i64, String> {
        self.required(column, self.optional(column, "a whole number", whole)?)
    }

    pub fn optional_flag(self, column: &str) -> Result<Option<bool>, String> {
        self.optional(column, "true or false", |cell| match cell {
            "true" | "1" | "1.0" => Some(true),
            "false" | "0" | "0.0" => Some(false),
            _ => None,
        })
    }

    pub fn flag(self, column: &str) -> Result<bool, String> {
        self.required(column, self.optional_flag(column)?)
    }
}
