//! Keeps the system's allocator from handing memory back between the nodes of a search.

/// The largest block from which glibc's allocator learns.
const LARGE_BLOCK_BYTES: usize = 31 << 20;

/// Each node allocates and frees some megabytes. By default glibc returns them to the kernel every
/// time, and the page faults take about an eighth of the search. It raises its thresholds to the
/// size of any large block that is freed, so one untouched block ends that. Elsewhere this is idle.
pub fn keep_freed() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(LARGE_BLOCK_BYTES)));
}
