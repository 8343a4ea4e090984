//! The study format: one TOML file that names tables. `docs/study-format.md` and
//! `docs/tables.md` describe it.
//!
//! Files of other tools are told from it by their extension, and go to their own readers.

mod branch_rows;
mod bus_list;
mod bus_names;
mod foreign;
mod reader;
mod rewrite;
mod series;
mod tables;
mod units;
mod wordings;
mod writer;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub(crate) use series::read_series;
pub use writer::StudyFile;

use crate::input::{Fetch, check_size, closest, read_bytes};
use crate::limits::MAX_FILE_BYTES;
use crate::{ReadError, Study, bundled, matpower, pandapower};

/// The value of the `format` key.
const VERSION: u32 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Study,
    Matpower,
    Pandapower,
}

impl Format {
    fn of(file: &str) -> Self {
        match Path::new(file).extension().map(|text| text.to_ascii_lowercase()) {
            Some(extension) if extension == "m" => Self::Matpower,
            Some(extension) if extension == "json" => Self::Pandapower,
            _ => Self::Study,
        }
    }
}

fn read(file: &str, bytes: &[u8], fetch: Fetch) -> Result<Study, ReadError> {
    check_size(file, bytes.len() as u64, MAX_FILE_BYTES)?;
    match Format::of(file) {
        Format::Study => match foreign::explain(file, bytes) {
            Some(cause) if !reader::is_study(bytes) => Err(ReadError::new(file, cause)),
            _ => reader::read(file, bytes, fetch),
        },
        Format::Matpower => matpower::read(file, bytes, fetch),
        Format::Pandapower => pandapower::read(file, bytes, false),
    }
}

fn beside(path: &Path, name: &str) -> PathBuf {
    path.parent().unwrap_or(path).join(name)
}

/// Fetches the file that the one at `path` calls `name`.
fn read_beside(path: &Path, name: &str) -> Result<(String, Cow<'static, [u8]>), ReadError> {
    let path = beside(path, name);
    Ok((path.display().to_string(), Cow::Owned(read_bytes(&path)?)))
}

impl Study {
    /// The [bundled] study of this name, or else the file at this path: see [`Study::read`].
    pub fn open(name_or_path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = name_or_path.as_ref();
        let name = path.to_string_lossy();
        if bundled::description(&name).is_some() {
            return bundled::load(&name);
        }
        if path.extension().is_none() && matches!(path.try_exists(), Ok(false)) {
            let hint = match closest(&name, bundled::names()) {
                Some(meant) => format!("did you mean {meant}?"),
                None => format!(
                    "the bundled studies are {}",
                    bundled::names().collect::<Vec<_>>().join(", ")
                ),
            };
            return Err(ReadError::new(
                name,
                format!("there is no such file or bundled study; {hint}"),
            ));
        }
        Self::read(path)
    }

    /// Reads a study file and its tables, validates the study, and records the [files](Study::files).
    ///
    /// A `.m` file is read as a MATPOWER case and a `.json` file as a pandapower network.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let mut files = vec![path.to_path_buf()];
        let study = read(&path.to_string_lossy(), &read_bytes(path)?, &mut |name| {
            let found = read_beside(path, name)?;
            files.push(beside(path, name));
            Ok(found)
        })?;
        Ok(Self { files, ..study })
    }

    /// Reads a pandapower network over the whole of its SimBench profiles, at a price of 1 per kWh.
    pub fn read_with_profiles(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let (path, file) = (path.as_ref(), path.as_ref().to_string_lossy());
        if Format::of(&file) != Format::Pandapower {
            let cause = "only a pandapower .json file has SimBench profiles to read";
            return Err(ReadError::new(file, cause));
        }
        Ok(Self { files: vec![path.into()], ..pandapower::read(&file, &read_bytes(path)?, true)? })
    }

    /// Lets a search choose the taps of the pandapower network that the study was read from.
    pub fn free_taps(&mut self) -> Result<(), ReadError> {
        let path = self.files.first().cloned().unwrap_or_else(|| self.name.as_str().into());
        let file = path.to_string_lossy();
        if Format::of(&file) != Format::Pandapower {
            let cause = "only a pandapower .json file has taps to free; a study lists tap_changers";
            return Err(ReadError::new(file, cause));
        }
        match self.devices.tap_changers.is_empty() {
            true => pandapower::taps::free(self, &file, &read_bytes(&path)?),
            false => Ok(()),
        }
    }

    /// Reads a study from memory. `tables` gives the content of each table that the TOML text names,
    /// or of each file that a MATPOWER case loads.
    ///
    /// The extension of `file` decides the format, as in [`Study::read`].
    pub fn from_texts<'a>(
        file: &str,
        bytes: &[u8],
        tables: impl Fn(&str) -> Option<&'a [u8]>,
    ) -> Result<Self, ReadError> {
        read(file, bytes, &mut |table| match tables(table) {
            Some(bytes) => Ok((table.into(), Cow::Borrowed(bytes))),
            None => Err(ReadError::new(table, "there is no such file")),
        })
    }
}
