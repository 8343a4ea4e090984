//! The rows of the network: a file for each formulation, and one for each family of rows.

pub mod block;
pub mod connectivity;
mod cover;
mod dependent;
pub mod live_ends;
pub mod needs;
pub mod regulator;
mod secant;
pub mod thesis;
pub mod tight;
