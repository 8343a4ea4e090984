//! The only way to write a file: whole or not at all, and never over an input.
//!
//! `inputs` are the files that the command has read, such as [`tieline::Study::files`].

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Failure;

/// A longer chain of symbolic links is taken for a loop.
const MAX_LINKS: usize = 40;

/// Refuses now, before any long work, a file that [`write()`] would refuse later.
pub fn check(path: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    spare_inputs(path, inputs)?;
    if !is_stream(path) {
        Draft::new(path).map_err(|source| refusal(path, source))?;
    }
    Ok(())
}

/// Writes one file.
pub fn write(path: &Path, inputs: &[PathBuf], content: impl AsRef<[u8]>) -> Result<(), Failure> {
    write_with(path, inputs, |file| file.write_all(content.as_ref()))
}

/// Writes one file piece by piece.
pub fn write_with(
    path: &Path,
    inputs: &[PathBuf],
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut batch = Batch::new(inputs);
    batch.add(path, fill)?;
    batch.commit()
}

/// Makes a folder, unless it exists.
pub fn make_folder(path: &Path) -> Result<(), Failure> {
    if path.exists() && !path.is_dir() {
        return Err(refusal(path, "it is not a folder"));
    }
    fs::create_dir_all(path).map_err(|source| refusal(path, source))
}

/// Files that belong together: none is put in place until all have been written.
pub struct Batch<'a> {
    inputs: &'a [PathBuf],
    drafts: Vec<Draft>,
}

impl<'a> Batch<'a> {
    pub fn new(inputs: &'a [PathBuf]) -> Self {
        Self { inputs, drafts: Vec::new() }
    }

    pub fn add(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        spare_inputs(path, self.inputs)?;
        if is_stream(path) {
            return match File::options().append(true).open(path).and_then(|f| pour(&f, fill)) {
                Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
                    Err(failure(path, source))
                }
                _ => Ok(()),
            };
        }
        let draft = Draft::new(path).map_err(|source| refusal(path, source))?;
        let file = draft.file.as_file();
        pour(file, fill).and_then(|()| file.sync_all()).map_err(|source| failure(path, source))?;
        self.drafts.push(draft);
        Ok(())
    }

    pub fn commit(self) -> Result<(), Failure> {
        for Draft { file, target } in self.drafts {
            file.persist(&target).map_err(|error| failure(&target, error.error))?;
        }
        Ok(())
    }
}

/// A temporary file beside its target, so that a rename puts it in place. Dropping it removes it.
struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    fn new(path: &Path) -> io::Result<Self> {
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::Error::other("it is a folder"));
        }
        let target = resolved(path)?;
        let old = fs::metadata(&target).map(|metadata| metadata.permissions()).ok();
        if old.as_ref().is_some_and(fs::Permissions::readonly) {
            return Err(io::Error::other("it is read-only"));
        }
        // The usual permissions, not those of a private temporary file.
        let file = (tempfile::Builder::new().prefix(".tieline-"))
            .make_in(target.parent().unwrap_or(&target), |path| File::create_new(path))?;
        if let Some(permissions) = old {
            file.as_file().set_permissions(permissions)?;
        }
        Ok(Self { file, target })
    }
}

/// The absolute place that a path leads to through its links. Only its folder has to exist.
pub fn resolved(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let (folder, name) = (path.parent().zip(path.file_name()))
            .ok_or_else(|| io::Error::other("it is a folder"))?;
        let folder = folder.canonicalize().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
            _ => error,
        })?;
        match fs::read_link(&path) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::other("its links form a loop"))
}

/// A pipe, a device or an open descriptor, which must be written to and not replaced.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|stream| path.starts_with(stream))
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

fn spare_inputs(path: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    let Ok(own) = identity(path) else { return Ok(()) };
    match inputs.iter().find(|input| identity(input).is_ok_and(|other| other == own)) {
        Some(input) => {
            Err(refusal(path, format!("it is the input {}; choose another name", input.display())))
        }
        None => Ok(()),
    }
}

/// The same for every name of a file, hard links included.
#[cfg(unix)]
fn identity(path: &Path) -> io::Result<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).map(|metadata| (metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize()
}

fn pour(file: &File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut buffer = BufWriter::new(file);
    fill(&mut buffer)?;
    buffer.flush()
}

/// The user has named a place that cannot take the file.
pub fn refusal(path: &Path, cause: impl std::fmt::Display) -> Failure {
    tieline::Error::Unsupported(format!("cannot write {}: {cause}", path.display())).into()
}

/// The system has failed, as with a full disk.
fn failure(path: &Path, source: io::Error) -> Failure {
    let source = io::Error::new(source.kind(), format!("{}: {source}", path.display()));
    Failure::System { action: "write a file", source }
}
