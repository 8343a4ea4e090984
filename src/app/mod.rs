//! The application: the command, its campaigns and its reports. It uses only the library's public API.
//!
//! It is public for the binary and the Python package alone, and may change in any release.

mod campaign;
pub mod cli;
mod report;
mod summary;
mod text;
