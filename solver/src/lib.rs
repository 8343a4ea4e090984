//! An interior-point method for second-order cone programs, and branch-and-bound around it.
//!
//! - [`conic`] writes a problem down.
//! - [`ipm`] solves it, from nothing or from the solution of a related problem.
//! - [`tree`] searches over integer variables, with plug-ins for branching, propagation, primal
//!   heuristics and node selection.
//! - [`mixed`] puts the two together for any mixed-integer model.
//! - [`files`] exchanges such models with other solvers.
//!
//! The point of the line `x + y = 1` nearest to `(2, 3)`:
//!
//! ```
//! use tieline_solver::conic::Builder;
//! use tieline_solver::ipm::{self, Settings, IpmStatus};
//!
//! let mut builder = Builder::new();
//! let [x, y, distance] = [(); 3].map(|()| builder.variable());
//! builder.zero(x + y - 1.0);
//! builder.second_order([distance.into(), x - 2.0, y - 3.0]);
//! builder.minimise(distance);
//!
//! let solution = ipm::solve(&builder.build()?, &Settings::default());
//! assert_eq!(solution.status, IpmStatus::Optimal);
//! assert!((solution.objective - 8.0_f64.sqrt()).abs() < 1e-7);
//! # Ok::<(), tieline_solver::conic::ProblemError>(())
//! ```

pub mod conic;
pub mod files;
pub mod ipm;
pub mod mixed;
pub mod tree;
