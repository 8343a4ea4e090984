//! The application: the command, its campaigns and its reports. It sees only the library's public API.

mod campaign;
pub mod cli;
mod report;
mod summary;
mod text;
