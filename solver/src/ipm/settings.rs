//! What the caller can ask of the method.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// How the Newton systems are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearAlgebra {
    /// Blocks side by side in vector lanes where the problem has them, else as [`Self::General`].
    #[default]
    Vector,
    /// One sparse LDLᵀ of the whole system.
    General,
}

/// When to give up, whatever the progress.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stop {
    /// Stop at this moment.
    pub deadline: Option<Instant>,
    /// Stop once this is set.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Stop {
    /// Whether the interrupt is set.
    pub fn interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Whether it is time to stop, for either reason.
    pub fn is_due(&self) -> bool {
        self.interrupted() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// The settings of one solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The relative residuals and duality gap of an optimal point. 1e-8 by default.
    pub tolerance: f64,
    /// The most iterations of one attempt. 200 by default.
    pub iteration_limit: usize,
    /// Stop as soon as the valid bound reaches this objective.
    pub cutoff: f64,
    /// Stop as soon as the optimum is known to within this share of its distance below the cutoff:
    /// enough for a tree to branch on. 0, never, by default.
    pub cutoff_share: f64,
    /// Passes of equilibration: 10 by default, 0 for a problem that is scaled already.
    ///
    /// Unless it is 0 or all ranges are finite, a problem that gets no sound answer is solved again
    /// in other units.
    pub equilibration: usize,
    /// How the Newton systems are solved.
    pub linear_algebra: LinearAlgebra,
    /// How many threads share the blocks. 1 by default.
    pub threads: usize,
    /// When to give up.
    pub stop: Stop,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            iteration_limit: 200,
            cutoff: f64::INFINITY,
            cutoff_share: 0.0,
            equilibration: 10,
            linear_algebra: LinearAlgebra::default(),
            threads: 1,
            stop: Stop::default(),
        }
    }
}
