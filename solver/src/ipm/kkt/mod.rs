//! The Newton system of an iteration:
//!
//! ```text
//! [ 0   A'  ] [x]   [rx]
//! [ A  -W²  ] [z] = [rz]
//! ```

mod assembly;
mod cholesky;
mod condensed;
mod general;
mod ldl;
mod symbolic;

pub use condensed::Condensed;
pub use general::{General, Regularisation};

use super::cones::Scaling;

/// The system could not be factored.
#[derive(Clone, Copy, Debug)]
pub struct Singular;

/// A solution of the Newton system.
#[derive(Clone, Debug)]
pub struct Response {
    pub x: Vec<f64>,
    pub z: Vec<f64>,
    /// `W² z`, which each back end computes in the way that is accurate for it.
    pub slack: Vec<f64>,
}

impl Response {
    pub fn zeros(variables: usize, rows: usize) -> Self {
        Self { x: vec![0.0; variables], z: vec![0.0; rows], slack: vec![0.0; rows] }
    }
}

/// A way to solve the Newton system.
pub trait Kkt {
    /// Factors the system for a new scaling.
    fn factor(&mut self, scaling: &Scaling) -> Result<(), Singular>;

    /// Solves the factored system for the right-hand side `[rx, rz]`.
    fn solve(&mut self, scaling: &Scaling, rhs: [&[f64]; 2], out: &mut Response);

    /// Hears the iterate's mean complementarity, which says how accurate a solution needs to be.
    fn expect_complementarity(&mut self, _mu: f64) {}

    /// Asks for more accurate solutions from now on, since a step missed its aim.
    fn take_care(&mut self) {}
}
