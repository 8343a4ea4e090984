//! Hands over the best result so far when a search cannot be waited for.
//!
//! A search asks between its steps whether it must end. On a very large study one step, such as
//! building or factoring the model, takes many seconds and gigabytes, so a thread watches beside it.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

use crate::progress::Monitor;
use crate::{Outcome, Status};

/// How long a search has to end by itself, in seconds.
const GRACE: f64 = 0.3;
const POLL: Duration = Duration::from_millis(20);
/// Without a limit, the process may take this share of the memory that was free at the start.
const FREE_MEMORY_SHARE: f64 = 0.8;

pub(crate) struct Watchdog<'a> {
    pub monitor: &'a Monitor<'a>,
    pub memory_limit_mb: Option<u64>,
    pub handler: Option<&'a (dyn Fn(Outcome) + Sync)>,
}

impl Watchdog<'_> {
    /// Does the work. If that overruns, the handler gets the fallback meanwhile.
    pub fn guard<T>(
        &self,
        work: impl FnOnce() -> T,
        fallback: impl FnOnce(Status) -> Outcome + Send,
    ) -> T {
        let Some(handler) = self.handler else { return work() };
        let most_mb = self.memory_limit_mb.map(|mb| mb as f64).or_else(|| {
            Some(resident_mb()? + FREE_MEMORY_SHARE * kernel_mb("/proc/meminfo", "MemAvailable:")?)
        });
        thread::scope(|scope| {
            // Dropping the sender wakes the watching thread, also when the work panics.
            let (_working, ended) = mpsc::channel::<()>();
            scope.spawn(move || {
                let mut due_since = None;
                while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    let now = self.monitor.seconds();
                    let late = (self.monitor.stop_reason())
                        .filter(|_| now >= *due_since.get_or_insert(now) + GRACE);
                    let full = most_mb.is_some_and(|most| resident_mb() > Some(most));
                    if let Some(status) = late.or(full.then_some(Status::MemoryLimit)) {
                        return handler(fallback(status));
                    }
                }
            });
            work()
        })
    }
}

fn resident_mb() -> Option<f64> {
    kernel_mb("/proc/self/status", "VmRSS:")
}

/// A figure that Linux gives in KiB; `None` on other systems.
fn kernel_mb(file: &str, key: &str) -> Option<f64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}
