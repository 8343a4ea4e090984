//! Proves the best radial topology of a distribution network.
//!
//! ```
//! use tieline::{Settings, Status, Study};
//!
//! let study = Study::open("bus69-a")?;
//! let settings = Settings::default().with(|settings| settings.gap = 1e-6);
//! let outcome = tieline::solve(&study, &settings)?;
//! assert_eq!(outcome.status, Status::Optimal);
//! for switch in &outcome.to_open {
//!     println!("open {}-{}", switch.from, switch.to);
//! }
//! # Ok::<(), tieline::Error>(())
//! ```
//!
//! A study is read by [`instances`], and then passes through the folders `reduce`, `formulate`,
//! `search` and `check`. `docs/architecture.md` is the map.

// The application names the library as its users do.
#[cfg(feature = "cli")]
extern crate self as tieline;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod app;
mod check;
mod error;
mod formulate;
pub mod plugin;
mod progress;
mod reduce;
mod search;
mod settings;
mod status;
mod tasks;

pub use check::{
    Aim, Alternative, BranchRecord, DeviceRecord, Figures, Obstacle, Outcome, PeriodRecord,
    RestorationRecord, ScenarioRecord, Stats, Step, ViolationRecord,
};
pub use error::Error;
pub use progress::{ConicSolve, Observer, Progress, TracePoint};
pub use settings::{Branching, Formulation, LinearAlgebra, Method, Settings};
pub use status::Status;
pub use tasks::evaluate::evaluate;
pub use tasks::export::{ExportForm, export};
pub use tasks::restore::Restorer;
pub use tasks::schedule::{Scheduler, export_schedule};
pub use tasks::solve::{Solver, solve};
pub use tieline_checker as checker;
pub use tieline_heuristics::{self as heuristics, TabuParameters};
pub use tieline_instances::{self as instances, Dispatch, Study, Topology};
pub use tieline_solver as solver;
