//! What every reader of users' files shares: the size limit, text encodings and the error.

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use crate::limits::MAX_FILE_BYTES;

/// Why a file cannot be used, and where in it the cause lies.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct ReadError {
    /// The file, as the user named it.
    pub file: String,
    /// The line, counted from 1 as an editor does. For a table it is the spreadsheet's row.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl ReadError {
    /// An error about a whole file.
    pub fn new(file: impl fmt::Display, cause: impl Into<String>) -> Self {
        Self { file: file.to_string(), line: None, cause: cause.into() }
    }

    /// The same error at one line.
    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}, line {line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

/// From the name by which one file refers to another, to its name in errors and its content.
pub(crate) type Fetch<'f, 'b> =
    &'f mut dyn FnMut(&str) -> Result<(String, Cow<'b, [u8]>), ReadError>;

/// Reads a file of at most [`MAX_FILE_BYTES`].
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, ReadError> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => ReadError::new(path.display(), "there is no such file"),
        _ => ReadError::new(path.display(), format!("cannot be read: {error}")),
    };
    let file = File::open(path).map_err(unreadable)?;
    check_size(path.display(), file.metadata().map_err(unreadable)?.len(), MAX_FILE_BYTES)?;
    // A pipe does not know its length.
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(path.display(), bytes.len() as u64, MAX_FILE_BYTES)?;
    Ok(bytes)
}

pub(crate) fn check_size(file: impl fmt::Display, bytes: u64, limit: u64) -> Result<(), ReadError> {
    if bytes > limit {
        return Err(ReadError::new(
            file,
            format!("it is larger than the limit of {} MiB", limit >> 20),
        ));
    }
    Ok(())
}

/// Decodes UTF-8, UTF-16 or else Windows-1252. Every line of the result ends in `\n` alone.
pub fn decode(file: &str, bytes: &[u8]) -> Result<String, ReadError> {
    let (text, ..) = decode_verbatim(file, bytes)?;
    // Some tools add a second mark, and DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The text after the byte-order mark, its encoding, and the length of that mark.
fn decode_verbatim<'a>(
    file: &str,
    bytes: &'a [u8],
) -> Result<(Cow<'a, str>, &'static Encoding, usize), ReadError> {
    if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        let cause = "it is an .xls workbook, or one with a password; \
                     save it as .xlsx without a password, or save the sheet as CSV";
        return Err(ReadError::new(file, cause));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(ReadError::new(
            file,
            "it is a workbook or an archive, not text; save the sheet as CSV",
        ));
    }
    let (encoding, mark_len) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let text = (encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_len..]))
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| {
            ReadError::new(
                file,
                "it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8",
            )
        })?;
    Ok((text, encoding, mark_len))
}

/// New text for a range of what [`decode`] returned.
pub(crate) type Edit = (Range<usize>, String);

/// Makes edits that do not overlap, and keeps every other byte: encoding, marks and line ends.
pub(crate) fn splice(file: &str, bytes: &[u8], mut edits: Vec<Edit>) -> Result<Vec<u8>, ReadError> {
    let (text, encoding, mark_len) = decode_verbatim(file, bytes)?;
    edits.sort_by_key(|(range, _)| range.start);
    let mut verbatim = text.len() - text.trim_start_matches('\u{feff}').len();
    let (mut decoded, mut copied) = (0, 0);
    let mut locate = |offset: usize| {
        while decoded < offset {
            verbatim += if text.as_bytes()[verbatim..].starts_with(b"\r\n") { 2 } else { 1 };
            decoded += 1;
        }
        verbatim
    };
    let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut edited = String::with_capacity(text.len());
    for (range, new) in edits {
        edited += &text[copied..locate(range.start)];
        edited += &new.replace('\n', line_end);
        copied = locate(range.end);
    }
    edited += &text[copied..];
    let mut bytes = bytes[..mark_len].to_vec();
    match encoding {
        e if e == UTF_16LE => bytes.extend(edited.encode_utf16().flat_map(u16::to_le_bytes)),
        e if e == UTF_16BE => bytes.extend(edited.encode_utf16().flat_map(u16::to_be_bytes)),
        e => bytes.extend_from_slice(&e.encode(&edited).0),
    }
    Ok(bytes)
}

/// UTF-16 shows in the zero bytes of its digits and Latin letters.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(512)];
    let mostly_zero = |offset| {
        start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len() / 4
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if is_mostly_utf8(bytes) {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Damaged UTF-8 must be refused: as Windows-1252, each of its accents would turn into two other letters.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut accents, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        accents += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        faults += usize::from(!chunk.invalid().is_empty());
    }
    accents >= faults
}

/// One spelling for texts that differ only in letter case, in how accents are stored, or in the kind of space.
pub(crate) fn fold(text: &str) -> String {
    text.nfkc().flat_map(char::to_lowercase).collect()
}

/// The known word that `word` is most likely a misspelling of.
pub(crate) fn closest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    (known.into_iter())
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 2)
        .map(|candidate| (strsim::osa_distance(&word, candidate), candidate))
        .filter(|&(distance, candidate)| distance <= if candidate.len() < 6 { 1 } else { 2 })
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Users' text for a message: quoted, on one line, and short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
