//! The uses to which a program is put.

use index_vec::IndexVec;
use tieline_instances::Complex64;

use super::lateral::Voltages;
use crate::reduce::ArcId;

/// The power that arrives along each arc and the squared voltage at its head, in each cluster.
pub type OperatingPoint = Vec<IndexVec<ArcId, (Complex64, f64)>>;

/// How faithful a program is.
#[derive(Clone, Copy, Debug)]
pub enum Detail<'a> {
    /// A relaxation without the voltage limits of the buses inside lines, which hardly ever bind.
    /// The tight formulation also replaces its laterals by their tangents at these voltages.
    Bound(&'a Voltages),
    /// The relaxation with every limit.
    Complete,
    /// The same for another solver, with each branch's state, and if `connected` only true trees.
    Export { connected: bool },
    /// For one tree, the power flow linearised at a point in place of its cones. It gives no bound,
    /// but leads to a dispatch that is physically true where the cones are slack.
    Linearised(&'a OperatingPoint),
}
