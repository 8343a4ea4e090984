//! TOML tables whose errors know their line.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::ReadError;
use crate::input::{closest, quoted};

/// The text of a TOML file, and its name.
#[derive(Clone, Copy)]
pub(crate) struct Document<'a> {
    pub file: &'a str,
    pub text: &'a str,
}

impl<'a> Document<'a> {
    pub fn parse(self) -> Result<DeTable<'a>, ReadError> {
        DeTable::parse(self.text).map(Spanned::into_inner).map_err(|error| {
            let cause = format!("not valid TOML: {}", error.message().replace('\n', "; "));
            self.error(error.span().map(|span| span.start), cause)
        })
    }

    fn error(self, offset: Option<usize>, cause: impl Into<String>) -> ReadError {
        let line = offset
            .map(|offset| 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count());
        ReadError { line, ..ReadError::new(self.file, cause) }
    }
}

/// Where a table is.
#[derive(Clone, Copy)]
pub(crate) struct TableFile<'a> {
    pub name: &'a str,
    pub sheet: Option<&'a str>,
}

/// The top level of a document, or a table in it.
#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    document: Document<'a>,
    table: &'a DeTable<'a>,
    /// Where it starts; `None` for the top level.
    offset: Option<usize>,
}

impl<'a> Section<'a> {
    pub fn root(document: Document<'a>, table: &'a DeTable<'a>) -> Self {
        Self { document, table, offset: None }
    }

    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        self.document.error(self.offset, cause)
    }

    pub fn error_at(&self, key: &str, cause: impl Into<String>) -> ReadError {
        self.document
            .error(self.table.get(key).map(|value| value.span().start).or(self.offset), cause)
    }

    /// Refuses any key but these.
    pub fn allow(&self, keys: &[&str]) -> Result<(), ReadError> {
        let Some(unknown) = self.table.keys().find(|key| !keys.contains(&key.get_ref().as_ref()))
        else {
            return Ok(());
        };
        let word = unknown.get_ref();
        // A key is often written without its unit.
        let without_unit =
            || keys.iter().copied().find(|key| word.len() > 2 && key.starts_with(word.as_ref()));
        let hint = match closest(word, keys.iter().copied()).or_else(without_unit) {
            Some(meant) => format!("did you mean {meant}?"),
            None => format!("the keys here are {}", keys.join(", ")),
        };
        Err(self
            .document
            .error(Some(unknown.span().start), format!("unknown key {}; {hint}", quoted(word))))
    }

    /// The value of a key, converted; `expected` says what `convert` accepts.
    fn get<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl FnOnce(&'a Spanned<DeValue<'a>>) -> Option<T>,
    ) -> Result<Option<T>, ReadError> {
        let wrong = || self.error_at(key, format!("{key} must be {expected}"));
        self.table.get(key).map(|value| convert(value).ok_or_else(wrong)).transpose()
    }

    pub fn required<T>(&self, key: &str, value: Option<T>) -> Result<T, ReadError> {
        value.ok_or_else(|| self.error(format!("the key {key} is missing")))
    }

    pub fn optional_number(&self, key: &str) -> Result<Option<f64>, ReadError> {
        self.get(key, "a finite number, without quotation marks", |value| match value.get_ref() {
            DeValue::Float(float) => {
                float.as_str().parse().ok().filter(|number: &f64| number.is_finite())
            }
            other => integer(other).map(|number| number as f64),
        })
    }

    pub fn number(&self, key: &str) -> Result<f64, ReadError> {
        self.required(key, self.optional_number(key)?)
    }

    pub fn optional_count(&self, key: &str) -> Result<Option<u32>, ReadError> {
        self.get(key, "a whole number, 0 or more", |value| {
            integer(value.get_ref())?.try_into().ok()
        })
    }

    pub fn count(&self, key: &str) -> Result<u32, ReadError> {
        self.required(key, self.optional_count(key)?)
    }

    pub fn optional_whole(&self, key: &str) -> Result<Option<i32>, ReadError> {
        self.get(key, "a whole number", |value| integer(value.get_ref())?.try_into().ok())
    }

    pub fn optional_wholes(&self, key: &str) -> Result<Option<Vec<i64>>, ReadError> {
        self.get(key, "a list of whole numbers", |value| {
            value.get_ref().as_array()?.iter().map(|item| integer(item.get_ref())).collect()
        })
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.get(key).is_some()
    }

    pub fn optional_flag(&self, key: &str) -> Result<Option<bool>, ReadError> {
        self.get(key, "true or false", |value| value.get_ref().as_bool())
    }

    pub fn optional_text(&self, key: &str) -> Result<Option<&'a str>, ReadError> {
        self.get(key, "text in quotation marks", |value| value.get_ref().as_str())
    }

    /// Text, which may be spelt as an integer.
    pub fn name(&self, key: &str) -> Result<String, ReadError> {
        let name =
            self.get(key, "an integer, or a name in quotation marks", |value| {
                match value.get_ref() {
                    DeValue::String(text) => Some(text.trim().to_string()),
                    other => integer(other).map(|number| number.to_string()),
                }
            })?;
        self.required(key, name)
    }

    pub fn optional_section(&self, key: &str) -> Result<Option<Self>, ReadError> {
        self.get(key, "a table", |value| self.child(value))
    }

    /// The file that a key names, as `"a.csv"` or `{ file = "a.xlsx", sheet = "Buses" }`.
    pub fn optional_file(&self, key: &str) -> Result<Option<TableFile<'a>>, ReadError> {
        let Some(section) = self.table.get(key).and_then(|value| self.child(value)) else {
            return Ok(self.optional_text(key)?.map(|name| TableFile { name, sheet: None }));
        };
        section.allow(&["file", "sheet"])?;
        let name = section.required("file", section.optional_text("file")?)?;
        Ok(Some(TableFile { name, sheet: section.optional_text("sheet")? }))
    }

    /// The tables of a list; none when the key is absent.
    pub fn list(&self, key: &str) -> Result<Vec<Self>, ReadError> {
        let list = self.get(key, "a list of tables, as in [{ bus = 1, … }]", |value| {
            value.get_ref().as_array()?.iter().map(|item| self.child(item)).collect()
        })?;
        Ok(list.unwrap_or_default())
    }

    fn child(&self, value: &'a Spanned<DeValue<'a>>) -> Option<Self> {
        Some(Self {
            document: self.document,
            table: value.get_ref().as_table()?,
            offset: Some(value.span().start),
        })
    }
}

fn integer(value: &DeValue) -> Option<i64> {
    let integer = value.as_integer()?;
    i64::from_str_radix(integer.as_str(), integer.radix()).ok()
}
