//! The library and the command, as their users see them.

mod active;
mod bench;
mod cases;
mod cli;
mod conic;
mod diagnosis;
mod endings;
mod enumeration;
mod examples;
mod export;
mod fixing;
mod importing;
mod outcome;
mod profiles;
mod real_grids;
mod release;
mod saving;
mod scenarios;
mod settings;
mod start;
mod studies;
