//! The largest inputs that are accepted. Anything larger is refused before it is worked on.

/// Bytes in one input file, and in a workbook once it is unpacked.
pub const MAX_FILE_BYTES: u64 = 256 << 20;
/// Bytes in the TOML file of a study, whose parser needs far more memory than the text.
pub const MAX_TOML_BYTES: u64 = 16 << 20;
/// Columns in a table.
pub const MAX_COLUMNS: usize = 10_000;
/// Sheets in a workbook.
pub const MAX_SHEETS: usize = 1_000;
/// Buses in a network.
pub const MAX_BUSES: usize = 1_000_000;
/// Branches in a network.
pub const MAX_BRANCHES: usize = 2_000_000;
/// Scenarios in a study.
pub const MAX_SCENARIOS: usize = 200_000;
/// Scenarios in a study that is not [long](crate::Study::is_long).
pub const MAX_SHORT_SCENARIOS: usize = 1_000;
/// Scenarios in a study whose model must hold them all: one with devices, or one to export.
pub const MAX_MODEL_SCENARIOS: usize = 10_000;
/// Rows in a table of loads.
pub const MAX_LOADS: usize = 4_000_000;
/// Devices times scenarios, with the buses too unless the study is long: this sets the memory of a
/// power flow.
pub const MAX_STATES: usize = 25_000_000;
/// Rows in all files of a history.
pub const MAX_HISTORY_ROWS: usize = 3_000_000;
/// Scenarios that are made from a history for one period.
pub const MAX_CLUSTERS: usize = 100;
/// The magnitude of any number in a study. It keeps squares and sums finite.
pub const MAX_MAGNITUDE: f64 = 1e15;
/// Values in a pandapower file, or read and computed by a MATPOWER file.
pub const MAX_VALUES: usize = 64_000_000;
/// Brackets within brackets in a MATPOWER file.
pub const MAX_NESTING: usize = 32;
/// Cases that a MATPOWER file loads, with those that they load in turn.
pub const MAX_LOADED_CASES: usize = 32;
