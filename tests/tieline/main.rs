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
mod generate;
mod importing;
mod operation;
mod outcome;
mod profiles;
mod real_grids;
mod release;
mod restoration;
mod saving;
mod scenarios;
mod schedule;
mod settings;
mod start;
mod studies;
mod switching;
