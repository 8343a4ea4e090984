//! The command on the inputs in `tests/cases`, whose right values were found without it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::cli::tieline;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    run: Vec<String>,
    /// Values of the result, by keys such as `initial.objective`.
    #[serde(default)]
    expect: BTreeMap<String, Value>,
    #[serde(default)]
    at_most: BTreeMap<String, f64>,
    /// The objectives of the best topologies.
    #[serde(default)]
    alternatives: Vec<f64>,
    /// A part of the error message.
    refused: Option<String>,
}

impl Case {
    fn check(&self, name: &str, folder: &Path) {
        let output = tieline(&[]).args(&self.run).arg("--json").current_dir(folder).output();
        let output = output.unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        if let Some(cause) = &self.refused {
            assert!(
                output.status.code() == Some(2) && message.contains(cause),
                "{name}: {message}"
            );
            return;
        }
        let result: Value = serde_json::from_slice(&output.stdout).expect(&message);
        let at = |key: &str| result.pointer(&format!("/{}", key.replace('.', "/"))).expect(key);
        assert!(!self.expect.is_empty(), "{name} expects nothing");
        let listed = self.alternatives.iter().enumerate();
        let listed =
            listed.map(|(at, &cost)| (format!("alternatives.{at}.objective"), cost.into()));
        for (ref key, ref wanted) in self.expect.clone().into_iter().chain(listed) {
            let agrees = match at(key).as_f64().zip(wanted.as_f64()) {
                Some((found, wanted)) => (found - wanted).abs() <= 1e-5 * wanted.abs() + 1e-7,
                None => at(key) == wanted,
            };
            assert!(agrees, "{name}: {key} is {}, not {wanted}", at(key));
        }
        for (key, &limit) in &self.at_most {
            assert!(at(key).as_f64().unwrap() <= limit, "{name}: {key} is {}", at(key));
        }
    }
}

/// Runs the cases of a folder whose names start with `kind`, and returns their number.
fn check(folder: &str, kind: &str) -> usize {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(folder);
    let text = std::fs::read_to_string(folder.join("cases.toml")).unwrap();
    let cases: BTreeMap<String, Case> = toml::from_str(&text).unwrap();
    let chosen = cases.iter().filter(|(name, _)| name.starts_with(kind));
    chosen.map(|(name, case)| case.check(name, &folder)).count()
}

#[test]
fn verdicts() {
    assert_eq!(check("faults", "verdict"), 4);
}

#[test]
fn grids() {
    assert_eq!(check("faults", "grid"), 16);
}

#[test]
fn files() {
    assert_eq!(check("faults", "file"), 7);
}

#[test]
fn profiles() {
    assert_eq!(check("features", "profiles"), 1);
}

#[test]
fn voltage_dependent_loads() {
    assert_eq!(check("features", "voltage-dependent") + check("faults", "voltage-dependent"), 4);
}

#[test]
fn taps_and_flexible_loads() {
    assert_eq!(check("features", "taps") + check("features", "flexible"), 3);
}

#[test]
fn switching() {
    assert_eq!(check("features", "switching"), 5);
}

#[test]
fn schedules() {
    assert_eq!(check("features", "schedule"), 4);
}

#[test]
fn restorations() {
    assert_eq!(check("features", "restore"), 9);
}
