//! Ties the time and the memory that a case may take to the length of its files.

use super::Fault;
use crate::limits::MAX_VALUES;

const CELLS_FOR_ANY_FILE: usize = 1_000_000;
const CELLS_PER_BYTE: usize = 8;

/// Counts the cells that are read and computed.
#[derive(Default)]
pub(super) struct Budget {
    allowed: usize,
    spent: usize,
}

impl Budget {
    pub fn allow_for(&mut self, text: &str) {
        self.allowed =
            MAX_VALUES.min(self.allowed + CELLS_FOR_ANY_FILE + CELLS_PER_BYTE * text.len());
    }

    /// To be called before the work is done.
    pub fn spend(&mut self, cells: usize, at: usize) -> Result<(), Fault> {
        if cells > self.allowed - self.spent {
            return Err(Fault::at(at, "the file computes more values than the limit"));
        }
        self.spent += cells;
        Ok(())
    }
}
