use std::fs;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

pub fn tieline(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tieline"));
    command.args(arguments);
    command
}

/// Standard output and standard error of a run that must exit with `code`.
pub fn run(arguments: &[&str], code: i32) -> (String, String) {
    let Output { status, stdout, stderr } = tieline(arguments).output().unwrap();
    let (stdout, stderr) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
    assert_eq!(status.code(), Some(code), "{arguments:?}: {stdout}{stderr}");
    (stdout, stderr)
}

pub fn run_json(arguments: &[&str], code: i32) -> Value {
    serde_json::from_str(&run(&[arguments, &["--json"]].concat(), code).0).unwrap()
}

pub fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < 1e-3, "{value} is not {expected}");
}

/// A study of one loop whose far bus, of this name, is fed the long way round.
pub fn triangle(far: &str, v_min_pu: f64) -> (TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: String| fs::write(folder.path().join(name), text).unwrap();
    write("buses.csv", format!("bus,p_kw,q_kvar\ns,0,0\na,500,100\n{far},800,200\n"));
    let header = "from,to,r_ohm,x_ohm,max_a,switchable,closed";
    let rows = format!("s,a,1,1,,true,true\na,{far},1,1,,true,true\ns,{far},1,1,,true,false");
    write("branches.csv", format!("{header}\n{rows}\n"));
    let limits = format!("format = 1\nbase_kv = 11\nv_min_pu = {v_min_pu}\nv_max_pu = 1.05");
    let tables = "buses = 'buses.csv'\nbranches = 'branches.csv'";
    write(
        "study.toml",
        format!("{limits}\n{tables}\nsubstations = [{{ bus = 's', v_pu = 1.0 }}]\n"),
    );
    let path = folder.path().join("study.toml").to_str().unwrap().to_owned();
    (folder, path)
}

#[test]
fn list_names_the_bundled_studies() {
    let (stdout, _) = run(&["list"], 0);
    let names = stdout.lines().map(|line| line.split(' ').next().unwrap());
    assert!(names.eq(tieline::instances::bundled::names()) && stdout.contains("bus136-year"));
}

#[test]
fn an_evaluation_that_breaks_a_limit_keeps_its_figures_and_exits_0() {
    let result = run_json(&["evaluate", "bus69-a"], 0);
    assert_eq!((&result["format"], &result["status"]), (&json!(1), &json!("infeasible")));
    assert_near(&result["objective"], 210.1870);
    assert_near(&result["loss_kwh"], 358.752);
    assert_near(&result["v_min_pu"], 0.9430);
    assert_eq!((result.get("bound"), result.get("gap")), (Some(&Value::Null), Some(&Value::Null)));
    assert_eq!(result["violations"][0]["kind"], "voltage");
}

#[test]
fn evaluate_takes_open_branches_and_counts_the_buses_cut_off() {
    let best = run_json(&["evaluate", "bus69-a", "--open", "12-13,46-47,50-51,11-66,13-21"], 0);
    assert_eq!(best["status"], "feasible");
    assert_near(&best["objective"], 187.0649);
    assert_eq!(best["open"][0], json!({"branch": 12, "from": "12", "to": "13"}));

    let (_folder, study) = triangle("b", 0.9);
    let arguments = ["evaluate", &study, "--open", "s-a,s-b"];
    assert_eq!(run_json(&arguments, 0)["cut_off_buses"], 2);
    assert!(run(&arguments, 0).0.contains("2 buses with 1300.0 kW are cut off"));
}

#[test]
fn the_summary_gives_before_after_and_the_switching() {
    let (_folder, study) = triangle("b", 0.9);
    for method in ["tabu", "exchange"] {
        let (stdout, stderr) = run(&["solve", &study, "--method", method], 0);
        let words = stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        for part in ["Before After Loss, kW", "Saving", "to open a-b", "to close s-b", "feasible"] {
            assert!(words.contains(part), "{part} is not in {stdout}");
        }
        assert_eq!(stderr, "");
    }
}

#[test]
fn the_log_goes_to_standard_error_and_leaves_the_json_whole() {
    let (stdout, stderr) = run(&["solve", "bus69-a", "--method", "tabu", "-v", "--json"], 0);
    assert_near(&serde_json::from_str::<Value>(&stdout).unwrap()["objective"], 187.0649);
    assert!(stderr.contains("Incumbent") && stderr.contains("187.0649"), "{stderr}");
}

#[test]
fn no_solution_exits_3_and_a_heuristic_claims_no_proof_of_that() {
    let (_folder, study) = triangle("b", 0.999);
    let result = run_json(&["solve", &study, "--method", "tabu"], 3);
    assert_eq!((&result["status"], &result["objective"]), (&json!("no_solution"), &Value::Null));
    assert!(result["notes"][0].as_str().unwrap().contains("below its limit of 0.999"));

    let result = run_json(&["solve", "bus69-a", "--method", "tabu", "--time-limit", "0"], 3);
    assert_eq!(result["status"], "time_limit");
}

#[test]
fn bad_input_exits_2_and_names_the_cause() {
    let cases: [(&[&str], &str); 8] = [
        (&["solve", "bus69-z"], "did you mean"),
        (&["solve", "missing.toml"], "missing.toml"),
        (&["solve", "bus69-a", "--gap", "nan"], "gap must be"),
        (&["solve", "bus69-a", "--time-limit", "-1"], "time_limit must be"),
        (&["solve", "bus69-a", "--threads", "0"], "threads must be"),
        (&["solve", "bus69-a", "--tabu-lines", "9"], "tabu.max_lines"),
        (&["solve", "bus69-a", "--method", "magic"], "exact, tabu, exchange"),
        (&["evaluate", "bus69-a", "--open", "1-60"], "no branch \"1-60\""),
    ];
    for (arguments, cause) in cases {
        let (stdout, stderr) = run(arguments, 2);
        assert!(stdout.is_empty() && stderr.contains(cause), "{arguments:?}: {stderr}");
    }
}

#[test]
fn names_cannot_steer_the_terminal_and_survive_in_json() {
    let name = "b\u{1b}[2J\u{9b}\u{202e}x";
    let (_folder, study) = triangle(name, 0.9);
    let solve = ["solve", &study, "--method", "exchange"];
    let shown = [
        run(&solve, 0).0,
        run(&["evaluate", &study], 0).0,
        run(&["evaluate", &study, "--json"], 0).0,
        run(&["evaluate", &format!("{name}.toml")], 2).1,
    ];
    for text in shown {
        assert!(
            text.is_ascii() && !text.contains('\u{1b}') && text.contains("\\u001b"),
            "{text:?}"
        );
    }
    assert_eq!(run_json(&solve, 0)["open"][0]["to"], name);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = tieline(&["solve", "bus69-a", "--method", "exchange", "-v"]);
    command.stdout(writer.try_clone().unwrap()).stderr(Stdio::from(writer));
    assert_eq!(command.status().unwrap().code(), Some(0));
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_search_with_its_best_solution() {
    use std::io::{BufRead, BufReader};

    for signal in ["INT", "TERM"] {
        let endless = ["--tabu-patience", "1000000000", "--time-limit", "60"];
        let mut command = tieline(&["solve", "bus69-a", "--method", "tabu", "-v", "--json"]);
        let mut child =
            command.args(endless).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(log.any(|line| line.unwrap().contains("187.0649")));
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let output = child.wait_with_output().unwrap();
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &result["status"]), (Some(0), &json!("interrupted")));
        assert_near(&result["objective"], 187.0649);
    }
}
