//! The only way to standard output and standard error. A name in a user's file can hold anything,
//! so characters that steer a terminal are written as escapes.

use std::io::{self, Write};

use serde::Serialize;

use super::Failure;
use crate::app::text::escaped;

/// Writes lines of a result.
pub fn print(lines: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), Failure> {
    let text: String = lines.into_iter().map(|line| escaped(line.as_ref()) + "\n").collect();
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        // A reader such as `head` that leaves early has all that it wants.
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => Err(write_failure(source)),
        _ => Ok(()),
    }
}

/// Writes a result as JSON.
pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(json(value)?.lines())
}

/// The escapes are JSON's own, so the value is unchanged.
pub fn json(value: &impl Serialize) -> Result<String, Failure> {
    let json = serde_json::to_string_pretty(value).map_err(|error| write_failure(error.into()))?;
    Ok(json.lines().map(escaped).collect::<Vec<_>>().join("\n"))
}

/// Writes a line to standard error.
pub fn log(line: &str) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{}", escaped(line));
}

fn write_failure(source: io::Error) -> Failure {
    Failure::System { action: "write the result", source }
}
