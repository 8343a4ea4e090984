//! Small random studies and the enumeration of their trees, to test a solver against.
//!
//! ```
//! use tieline_instances::testing::{StudyOptions, best_by_enumeration, random_study};
//!
//! for seed in 0..5 {
//!     let study = random_study(seed, &StudyOptions::mixed(seed));
//!     if let Some((topology, summary)) = best_by_enumeration(&study) {
//!         assert!(summary.is_feasible() && topology.open_branches().count() > 0);
//!     }
//! }
//! ```

mod enumerate;
mod operation;
mod options;
mod random;
mod real_grids;

pub use enumerate::{best_by_enumeration, radial_topologies};
pub use options::StudyOptions;
pub use random::random_study;
