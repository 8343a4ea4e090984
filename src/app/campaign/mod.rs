//! Benchmark campaigns: studies × variants × seeds, their results, and what is made of them.
//!
//! It is part of the command and not of the library, so its contract is its files.

mod metrics;
mod plan;
mod published;
mod record;
pub mod report;
pub mod results;
mod run;
#[cfg(test)]
mod tests;

pub use plan::{Campaign, Shard};
pub use record::Record;
pub use run::{Job, Standing};

/// Each item once, in the order of first appearance.
fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}
