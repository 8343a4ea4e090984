//! Cases that a file takes from the files beside it.

use std::path::Path;

use super::budget::Budget;
use super::matrix::Matrix;
use super::workspace::Fields;
use super::{Fault, Lines};
use crate::ReadError;
use crate::input::{Fetch, check_size, decode};
use crate::limits::{MAX_FILE_BYTES, MAX_LOADED_CASES};

/// Gives the case in the text of a file.
pub(super) type Interpret = fn(&str, &mut Loader) -> Result<Fields, Fault>;

/// What a file shares with those that it loads.
pub(super) struct Loader<'f, 'b> {
    fetch: Fetch<'f, 'b>,
    interpret: Interpret,
    pub budget: Budget,
    /// The files that are being loaded, each by the one before it.
    open: Vec<String>,
    loaded: usize,
}

impl<'f, 'b> Loader<'f, 'b> {
    pub fn new(fetch: Fetch<'f, 'b>, interpret: Interpret) -> Self {
        Self { fetch, interpret, budget: Budget::default(), open: Vec::new(), loaded: 0 }
    }

    /// The case that `loadcase(name)` gives at offset `at`.
    pub fn load(&mut self, name: &str, at: usize) -> Result<Fields, String> {
        let file = self.file_of(name)?;
        self.open.push(file.clone());
        let fields = self.read(&file, at);
        self.open.pop();
        fields.map_err(|error| error.to_string())
    }

    fn file_of(&self, name: &str) -> Result<String, String> {
        if name.contains(char::is_control) {
            return Err("that is not the name of a file".into());
        }
        let file = match Path::new(name).extension() {
            Some(extension) if extension == "m" => name.to_string(),
            Some(extension) if extension == "mat" => {
                return Err(
                    "it is a binary MATLAB file; write it as a .m file with savecase".into()
                );
            }
            _ => format!("{name}.m"),
        };
        if self.open.contains(&file) {
            return Err("it loads itself".into());
        }
        if self.loaded == MAX_LOADED_CASES {
            return Err(format!("the limit is {MAX_LOADED_CASES} loaded cases"));
        }
        Ok(file)
    }

    fn read(&mut self, name: &str, at: usize) -> Result<Fields, ReadError> {
        let (file, bytes) = (self.fetch)(name).map_err(|mut error| {
            error.cause += "; MATLAB's path is not searched, so put the case beside this file";
            error
        })?;
        self.loaded += 1;
        check_size(&file, bytes.len() as u64, MAX_FILE_BYTES)?;
        let text = decode(&file, &bytes)?;
        let fields = (self.interpret)(&text, self).map_err(|fault| fault.locate(&file, &text))?;
        // Offsets in this text mean nothing in the one that loads it.
        let lines = Lines::of(&text);
        let fields = fields.into_iter().map(|(field, value)| {
            let moved = |fault: Fault| Fault::at(at, lines.locate(fault, &file).to_string());
            (field, value.map(Matrix::without_spans).map_err(moved))
        });
        Ok(fields.collect())
    }
}
