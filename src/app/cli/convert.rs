//! `tieline convert`.

use std::path::{Path, PathBuf};

use clap::Args;
use tieline::Study;

use super::files::{self, Batch};
use super::{Exit, Failure, StudyArg, output};

#[derive(Args)]
pub struct Convert {
    #[command(flatten)]
    study: StudyArg,
    /// The study file to write; its tables go beside it
    #[arg(short, long, value_name = "STUDY.toml")]
    output: PathBuf,
}

impl Convert {
    pub fn run(&self) -> Result<Exit, Failure> {
        let study = self.study.open()?;
        let written = write_study(&study, &self.output, &study.files)?;
        output::print(written.iter().map(|path| path.to_string_lossy()))?;
        Ok(Exit::Success)
    }
}

pub fn is_study_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "toml")
}

/// The place and the text of each file of the study, if its TOML file is to be at `path`.
pub fn study_files(study: &Study, path: &Path) -> Result<Vec<(PathBuf, String)>, Failure> {
    let stem = (path.file_stem().and_then(|stem| stem.to_str()).filter(|_| is_study_file(path)))
        .ok_or_else(|| {
            files::refusal(path, "the name of a study file is text that ends in .toml")
        })?;
    let files = study.to_files(stem).into_iter();
    Ok(files.map(|file| (path.with_file_name(file.name), file.text)).collect())
}

/// Writes all the files of a study or none, and says which they are.
pub fn write_study(
    study: &Study,
    path: &Path,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>, Failure> {
    let (paths, texts): (Vec<_>, Vec<_>) = study_files(study, path)?.into_iter().unzip();
    let mut batch = Batch::new(inputs);
    for (path, text) in paths.iter().zip(texts) {
        batch.add(path, |file| file.write_all(text.as_bytes()))?;
    }
    batch.commit().map(|()| paths)
}
