//! From other tools' files to a study, and back.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use crate::cli::{assert_near, run, run_json};

const FEEDER: &str = include_str!("../../instances/tests/instances/matpower/feeder.m");
const TIES: &str = include_str!("../../instances/tests/instances/pandapower/ties.json");
const TIES_SWITCHED: &str =
    include_str!("../../instances/tests/instances/pandapower/ties-switched.json");

/// A folder that holds a MATPOWER case and a pandapower network.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(
            folder.path("feeder.m"),
            FEEDER.replace("1.05 0.95", "1.1 0.95").replace("40 0.7", "40 7"),
        )
        .unwrap();
        fs::write(folder.path("ties.json"), TIES).unwrap();
        folder
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    fn file_count(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }
}

#[test]
fn a_converted_study_has_the_same_figures() {
    let folder = Folder::new();
    let study = folder.path("new.v2.toml");
    for source in [folder.path("feeder.m"), folder.path("ties.json"), "bus69-a".into()] {
        let (listed, _) = run(&["convert", &source, "-o", &study], 0);
        assert!(listed.contains("new.v2-branches.csv"), "{listed}");
        let [old, new] = [&source, &study].map(|file| run_json(&["evaluate", file], 0));
        assert!(old["objective"].is_f64());
        assert_eq!((&old["objective"], &old["open"]), (&new["objective"], &new["open"]));
    }
}

#[test]
fn the_written_file_holds_the_solution() {
    let folder = Folder::new();
    for (source, target) in
        [("feeder.m", "best.m"), ("ties.json", "best.json"), ("ties.json", "best.toml")]
    {
        let target = folder.path(target);
        let solved = run_json(&["solve", &folder.path(source), "--write", &target], 0);
        let again = run_json(&["evaluate", &target], 0);
        assert_ne!(solved["to_open"], json!([]), "{source}");
        assert_eq!((&solved["objective"], &solved["open"]), (&again["objective"], &again["open"]));
    }
    assert_eq!(fs::read_to_string(folder.path("best.json")).unwrap(), TIES_SWITCHED);
}

#[test]
fn a_study_file_gets_its_branch_table_back() {
    let folder = Folder::new();
    let (study, table) = (folder.path("s.toml"), folder.path("best.csv"));
    run(&["convert", &folder.path("ties.json"), "-o", &study], 0);
    let solved = run_json(&["solve", &study, "--write", &table], 0);
    fs::rename(table, folder.path("s-branches.csv")).unwrap();
    assert_eq!(run_json(&["evaluate", &study], 0)["open"], solved["open"]);
}

#[test]
fn only_the_listed_switches_move() {
    let folder = Folder::new();
    let (network, study) = (folder.path("ties.json"), folder.path("s.toml"));
    let expected = json!([{"branch": 2, "from": "1", "to": "2", "name": "line 1"}]);
    assert_eq!(run_json(&["solve", &network, "--switches", "2-1,line 3"], 0)["open"], expected);
    run(&["convert", &network, "--switches", "#2,#4", "-o", &study], 0);
    assert_eq!(run_json(&["solve", &study], 0)["open"], expected);
}

#[test]
fn a_wrong_target_is_refused_before_anything_is_done() {
    let folder = Folder::new();
    let [case, study, renamed, other] =
        ["feeder.m", "s.toml", "t.toml", "other.json"].map(|name| folder.path(name));
    run(&["convert", &case, "-o", &study], 0);
    fs::rename(&study, &renamed).unwrap();
    let count = folder.file_count();
    for (arguments, cause) in [
        (["solve", &case, "--write", &case], "it is the input"),
        (["solve", &case, "--write", &other], "give it the extension of"),
        (["solve", "bus69-a", "--write", &other], "ends in .toml"),
        (["solve", &renamed, "--write", &study], "s-buses.csv: it is the input"),
        (["convert", &renamed, "-o", &study], "s-buses.csv: it is the input"),
        (["convert", &case, "-o", &other], "ends in .toml"),
    ] {
        let (stdout, stderr) = run(&arguments, 2);
        assert!(stdout.is_empty() && stderr.contains(cause), "{stdout}{stderr}");
    }
    assert_eq!(folder.file_count(), count);
}

#[test]
fn without_a_solution_nothing_is_written() {
    let folder = Folder::new();
    let network = folder.path("ties.json");
    fs::write(&network, TIES.replace("0.93", "0.999")).unwrap();
    let (_, stderr) = run(&["solve", &network, "--write", &folder.path("best.json")], 3);
    assert!(stderr.contains("best.json is not written"), "{stderr}");
    assert_eq!(folder.file_count(), 2);
}

#[test]
fn freed_taps_are_written_back() {
    let (folder, net) =
        (tempfile::tempdir().unwrap(), "instances/tests/instances/pandapower/dependent.json");
    let path = folder.path().join("out.json");
    let path = path.to_str().unwrap();
    let [fixed, free] = [&[][..], &["--free-taps", "--write", path]].map(|flags| {
        run_json(&[&["solve", net], flags].concat(), 0)["objective"].as_f64().unwrap()
    });
    assert!(free < fixed - 0.1, "{free} and {fixed}");
    assert_near(&run_json(&["evaluate", path], 0)["objective"], free);
}
