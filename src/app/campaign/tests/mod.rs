//! The parts of the bench by themselves. `tests/tieline/bench.rs` has the command.

mod files;
mod measures;
mod published;

use serde_json::json;

use super::Record;

/// A proof of objective 100, under a time limit of 60 s.
fn record(study: &str, variant: &str, seconds: f64) -> Record {
    let fields = json!({
        "format": 1, "study": study, "variant": variant, "seed": 0, "solver": "s", "version": "1",
        "settings": { "time_limit": 60, "gap": 1e-6 }, "hardware": { "cpu": "é", "cores": 2, "os": "o" },
        "status": "optimal", "objective": 100.0, "bound": 100.0, "seconds": seconds, "nodes": 5,
        "trace": [{ "seconds": seconds, "bound": -1.5e-9, "incumbent": 100.0 }],
    });
    serde_json::from_value(fields).unwrap()
}
