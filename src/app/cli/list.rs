//! `tieline list`.

use clap::Args;
use tieline::instances::bundled;

use super::{Exit, Failure, output};

#[derive(Args)]
pub struct List {}

impl List {
    pub fn run(&self) -> Result<Exit, Failure> {
        let width = bundled::names().map(str::len).max().unwrap_or(0);
        let line = |name| format!("{name:width$}  {}", bundled::description(name).unwrap_or(""));
        output::print(bundled::names().map(line))?;
        Ok(Exit::Success)
    }
}
