//! Results files: JSON lines that only ever grow. Of two lines for one run, the later counts.

use std::collections::HashMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::IgnoredAny;
use tieline::instances::{ReadError, input};

use super::record::{FORMAT, Record};

/// The runs in a file.
#[derive(Debug, Default)]
pub struct Results {
    pub records: Vec<Record>,
    /// Whether it ends in the first part of a record, as after a crash.
    pub is_torn: bool,
}

pub fn read(path: &Path) -> Result<Results, ReadError> {
    parse(&path.to_string_lossy(), &input::read_bytes(path)?)
}

pub(super) fn parse(file: &str, bytes: &[u8]) -> Result<Results, ReadError> {
    let whole = without_torn_line(bytes);
    // JSON is Unicode, so guessing a code page could only garble names. UTF-16 has zero bytes.
    if str::from_utf8(whole).is_err() && !whole.contains(&0) {
        return Err(ReadError::new(file, "it is not in UTF-8; save it as that"));
    }
    let text = input::decode(file, whole)?;
    let lines = text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty());
    let records = lines.map(|(index, line)| {
        parse_line(line).map_err(|cause| ReadError::new(file, cause).at_line(index + 1))
    });
    let records = latest(records.collect::<Result<_, _>>()?);
    Ok(Results { records, is_torn: whole.len() < bytes.len() })
}

fn parse_line(line: &str) -> Result<Record, String> {
    #[derive(Deserialize)]
    #[serde(expecting = "a JSON object")]
    struct Versioned {
        format: u32,
    }
    let foreign = |error: serde_json::Error| {
        let cause = error.to_string().replace(" at line 1 column", " at column");
        format!("it is not a result of `tieline bench`: {cause}")
    };
    let Versioned { format } = serde_json::from_str(line).map_err(foreign)?;
    if format != FORMAT {
        return Err(format!("it has format {format}, and this release reads format {FORMAT}"));
    }
    let record: Record = serde_json::from_str(line).map_err(foreign)?;
    let times = record.trace.iter().map(|point| point.seconds).chain([record.seconds]);
    if times.chain(record.setting("time_limit")).any(|seconds| seconds < 0.0) {
        return Err("it has a negative time".into());
    }
    Ok(record)
}

/// All but a last line that starts as a record does and stops short. After a power cut, a file
/// system may have filled the rest of it with zeros.
fn without_torn_line(bytes: &[u8]) -> &[u8] {
    const START: &[u8] = b"{\"format\":";
    let start = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let line = &bytes[start..end];
    let stops_short = serde_json::from_slice::<IgnoredAny>(line).is_err_and(|error| {
        // Cut after a sign, a point or an exponent's mark, a number is invalid rather than short.
        error.is_eof() || error.column() == line.len()
    });
    let is_torn = bytes.starts_with(b"{")
        && !bytes[..start].contains(&0)
        && (line.starts_with(START) || START.starts_with(line))
        && stops_short;
    if is_torn { &bytes[..start] } else { bytes }
}

/// The last record of each run, at the place of its first.
fn latest(records: Vec<Record>) -> Vec<Record> {
    let last: HashMap<_, _> = records.iter().map(|record| (record.key(), record)).collect();
    let keys = super::distinct(records.iter().map(Record::key));
    keys.iter().map(|key| last[key].clone()).collect()
}

/// The runs of several files. They must agree on what each run and each study is.
pub fn merge(files: &[(PathBuf, Results)]) -> Result<Vec<Record>, ReadError> {
    let (mut runs, mut studies) = (HashMap::new(), HashMap::new());
    let all = || files.iter().flat_map(|(path, file)| file.records.iter().map(move |r| (path, r)));
    for (path, record) in all() {
        let conflict = |what: String, other: &PathBuf| {
            Err(ReadError::new(path.display(), format!("{what} than in {}", other.display())))
        };
        let (other, first) = *runs.entry(record.key()).or_insert((path, record));
        if !record.is_repeat_of(first) {
            let what = format!("{} has other settings, data or another version", record.key());
            return conflict(what, other);
        }
        if let Some(fingerprint) = &record.fingerprint {
            let (other, first) = *studies.entry(&record.study).or_insert((path, fingerprint));
            if first != fingerprint {
                return conflict(format!("some runs of {} had other data", record.study), other);
            }
        }
    }
    Ok(latest(all().map(|(_, record)| record.clone()).collect()))
}

/// The text of a results file.
pub fn to_text(records: &[Record]) -> io::Result<String> {
    records.iter().map(|record| Ok(serde_json::to_string(record)? + "\n")).collect()
}

/// A results file that takes each run as it ends. Several processes may share one.
pub struct Journal {
    file: File,
    /// The bytes before this are whole lines.
    checked: u64,
}

impl Journal {
    /// Opens or creates a file that [`read`] accepts.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut journal = Self { file, checked: 0 };
        journal.append(&[])?;
        Ok(journal)
    }

    /// Drops a torn last line, and returns once the records are on the disk.
    pub fn append(&mut self, records: &[Record]) -> io::Result<()> {
        let text = to_text(records)?;
        // Some cluster file systems have no locks. There, each shard needs its own file.
        let is_locked = self.file.lock().is_ok();
        let written = self.finish_last_line().and_then(|()| self.file.write_all(text.as_bytes()));
        if is_locked {
            self.file.unlock()?;
        }
        written.and_then(|()| self.file.sync_data())
    }

    fn finish_last_line(&mut self) -> io::Result<()> {
        let mut bytes = Vec::new();
        self.file.seek(SeekFrom::Start(self.checked))?;
        self.file.read_to_end(&mut bytes)?;
        let whole = without_torn_line(&bytes);
        if whole.contains(&0) || str::from_utf8(whole).is_err() {
            return Err(io::Error::other("it is not in UTF-8; merge it into a new file first"));
        }
        self.checked += whole.len() as u64;
        if whole.len() < bytes.len() {
            self.file.set_len(self.checked)?;
        }
        if whole.last().is_some_and(|&last| last != b'\n') {
            self.file.write_all(b"\n")?;
            self.checked += 1;
        }
        Ok(())
    }
}
