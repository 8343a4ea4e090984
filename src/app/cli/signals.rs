//! Ctrl-C and SIGTERM end a search with its best solution.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::Failure;

/// A flag that either signal sets from now on.
pub fn interrupt_flag() -> Result<Arc<AtomicBool>, Failure> {
    let interrupt = Arc::new(AtomicBool::new(false));
    let register = || -> io::Result<_> {
        // A person's second Ctrl-C quits at once. Tools such as `timeout` signal twice without meaning that.
        if io::stderr().is_terminal() {
            flag::register_conditional_default(SIGINT, Arc::clone(&interrupt))?;
        }
        flag::register(SIGINT, Arc::clone(&interrupt))?;
        flag::register(SIGTERM, Arc::clone(&interrupt))
    };
    register().map_err(|source| Failure::System { action: "catch signals", source })?;
    Ok(interrupt)
}
