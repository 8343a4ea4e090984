//! The command's flags, messages and outputs for the Python package, which prints nothing itself.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{CommandFactory, Parser};
use tieline::{Error, Outcome, Settings, Study};

pub use super::conic::status as conic_status;
pub use super::evaluate::listed as topology;
pub use super::restore::contingencies as contingencies_json;
use super::saving::SavingArgs;
use super::settings::SettingsArgs;
pub use super::verify::certify;
use super::{Failure, StudyArg, write_back};
use crate::app::report::{Operation, tables};
pub use crate::app::report::{contingencies as contingencies_page, page};
pub use crate::app::summary::{of_contingencies, of_evaluation, of_search};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct StudyFlags {
    #[command(flatten)]
    study: StudyArg,
}

/// The flags of a search and of its files.
#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
pub struct Flags {
    #[arg(long)]
    write: Option<PathBuf>,
    #[command(flatten)]
    saving: SavingArgs,
    #[command(flatten)]
    settings: SettingsArgs,
}

/// Clap's message, without its advice on the command line.
fn parse<T: Parser>(arguments: Vec<OsString>) -> Result<T, Failure> {
    T::try_parse_from(arguments).map_err(|error| {
        let text = error.to_string();
        let lines = text.lines().take_while(|line| !line.starts_with(['U', 'F'])).map(str::trim);
        let words: Vec<_> =
            lines.filter(|line| !line.is_empty() && !line.contains("'-- ")).collect();
        Failure::Usage(words.join("; ").trim_start_matches("error: ").into())
    })
}

/// The names of the flags that [`open`] takes, with underscores.
pub fn study_flags() -> Vec<String> {
    StudyFlags::command()
        .get_arguments()
        .filter_map(|own| Some(own.get_long()?.replace('-', "_")))
        .collect()
}

/// The study of a name or a path, and flags.
pub fn open(arguments: Vec<OsString>) -> Result<Study, Failure> {
    Ok(parse::<StudyFlags>(arguments)?.study.open()?)
}

impl Flags {
    pub fn new(arguments: Vec<OsString>) -> Result<Self, Failure> {
        parse(arguments)
    }

    /// The settings. Refuses what could not be written.
    pub fn prepare(&self, study: &Study) -> Result<Settings, Failure> {
        self.write.iter().try_for_each(|path| write_back::check(study, path, &study.files))?;
        self.saving.check(&study.files, self.write.as_ref())?;
        Ok(self.settings.settings()?)
    }

    pub fn write(&self, study: &Study, outcome: &Outcome) -> Result<(), Failure> {
        let saved = self.saving.write(study, outcome, &study.files);
        let write = |path: &PathBuf| write_back::write(study, outcome, path, &study.files);
        saved.and(self.write.iter().try_for_each(write))
    }

    pub fn write_contingencies(&self, study: &Study, all: &[Outcome]) -> Result<(), Failure> {
        let page = || contingencies_page(study, all);
        self.saving.write_result_and_page(&contingencies_json(study, all), page, &study.files)
    }
}

/// The file of this name that `--tables` writes.
pub fn table(study: &Study, outcome: &Outcome, file: &str) -> Result<Vec<u8>, Failure> {
    let table = tables::ALL.iter().find(|table| table.file == file);
    let table = table.ok_or_else(|| Failure::Usage(format!("there is no table {file}")))?;
    let (study, mut bytes) = (&*outcome.operated(study)?, Vec::new());
    (table.write(study, &mut Operation::plan(study, outcome)?, &mut bytes))
        .map_err(|source| Failure::System { action: "make the table", source })?;
    Ok(bytes)
}

/// The file that `--write` writes.
pub fn rewritten(study: &Study, outcome: &Outcome) -> Result<Vec<u8>, Error> {
    let (switched, topology) = write_back::switched(study, outcome)?;
    Ok(switched.rewrite(&topology)?)
}
