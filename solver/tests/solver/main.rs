//! The interior-point method against its optimality conditions and Clarabel, and the tree search
//! against enumeration.

mod conic;
mod files;
mod mixed;
mod peer;
mod random;
mod scaling;
mod tree;
