//! From text to cells.

use super::trim;

pub(super) fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// The trimmed cells of the first row, and the bytes that it takes.
pub(super) fn first_record(text: &str, separator: u8) -> (Vec<String>, usize) {
    let (mut reader, mut record) = (reader(text, separator), csv::StringRecord::new());
    match reader.read_record(&mut record) {
        Ok(_) => {
            (record.iter().map(|cell| trim(cell).into()).collect(), reader.position().byte() as _)
        }
        Err(_) => (Vec::new(), text.len()),
    }
}
