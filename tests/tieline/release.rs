//! What users stored or wrote with a release still works. See `tests/release-1/README.md`.

#[path = "../release-1/programs/branching_rule.rs"]
mod branching_rule;
#[path = "../release-1/programs/heuristic.rs"]
mod heuristic;
#[path = "../release-1/programs/network_in_code.rs"]
mod network_in_code;
#[path = "../release-1/programs/warm_start.rs"]
mod warm_start;

use std::fs;

use serde_json::Value;
use tieline::instances::PowerFlow;
use tieline::{Outcome, Study};

use crate::cli::{run, run_json};

fn stored(name: &str) -> String {
    format!("{}/tests/release-1/stored/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn text(name: &str) -> String {
    fs::read_to_string(stored(name)).unwrap()
}

/// Whether `new` has every key of `old`, at any depth, with a value that `agrees`.
fn keeps(new: &Value, old: &Value, agrees: fn(&Value, &Value) -> bool) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old, agrees)))
        }
        (Value::Array(items), Value::Array(earlier)) => {
            agrees(&items.len().into(), &earlier.len().into())
                && items.iter().zip(earlier).all(|(new, old)| keeps(new, old, agrees))
        }
        _ => agrees(new, old),
    }
}

#[test]
fn its_programs_run() {
    branching_rule::main().unwrap();
    heuristic::main().unwrap();
    network_in_code::main().unwrap();
    warm_start::main().unwrap();
}

#[test]
fn its_study_is_written_again_as_it_was() {
    let files = Study::read(stored("village.toml")).unwrap().to_files("village");
    assert_eq!(files.len(), 4);
    for file in files {
        assert_eq!(file.text, text(&file.name));
    }
}

#[test]
fn its_results_open_whole_and_cost_what_they_did() {
    for (study, result) in
        [("village.toml", "result.json"), ("pandapower.json", "pandapower-result.json")]
    {
        let outcome = Outcome::read(stored(result)).unwrap();
        let old: Value = serde_json::from_str(&text(result)).unwrap();
        assert!(keeps(&serde_json::to_value(&outcome).unwrap(), &old, Value::eq), "{result}");

        let study = Study::read(stored(study)).unwrap();
        let topology = outcome.topology(&study).unwrap();
        let dispatch = outcome.dispatch(&study).unwrap();
        let cost = PowerFlow::new(&study).solve(&topology, &dispatch).summary.objective;
        assert!((cost / outcome.objective().unwrap() - 1.0).abs() < 1e-10, "{result}: {cost}");
    }
}

#[test]
fn a_search_goes_on_from_its_result_and_prints_the_same_keys() {
    let (study, result) = (stored("village.toml"), stored("result.json"));
    let new = run_json(&["solve", &study, "--start", &result, "--node-limit", "1"], 0);
    let old: Value = serde_json::from_str(&text("result.json")).unwrap();
    assert!(new["objective"].as_f64() <= old["objective"].as_f64().map(|cost| cost + 1e-9));
    assert!(keeps(&new, &old, |_, _| true));
}

#[test]
fn its_campaign_is_complete_and_gives_the_same_table() {
    let folder = tempfile::tempdir().unwrap();
    let results = folder.path().join("results.jsonl").to_str().unwrap().to_owned();
    fs::write(&results, text("campaign.jsonl")).unwrap();
    let (_, log) = run(&["bench", &stored("campaign.toml"), "--results", &results], 0);
    assert!(log.contains("has 8 of 8 runs"), "{log}");
    assert_eq!(fs::read_to_string(&results).unwrap(), text("campaign.jsonl"));
    let (table, _) = run(&["bench", "report", &results, "--table", "runs", "--format", "csv"], 0);
    assert_eq!(table, text("runs.csv"));
}
