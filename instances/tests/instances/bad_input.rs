//! Each fault gets one message, with its file, its line and its cause.

use tieline_instances::testing::{StudyOptions, random_study};
use tieline_instances::{BusId, Capacitor, Element, Study, limits};

use crate::{Files, network};

/// Replaces `old` in one file of the sample, and expects an error that starts with `place` and holds `cause`.
#[track_caller]
fn refused(file: &str, (old, new): (&str, &str), place: &str, cause: &str) {
    let message =
        Files::sample().map(file, |text| text.replace(old, new)).read().unwrap_err().to_string();
    assert!(message.starts_with(&format!("{place}: ")) && message.contains(cause), "{message}");
}

#[test]
fn faults_in_the_bus_table() {
    let at = |change, line: u32, cause| {
        refused("buses.csv", change, &format!("buses.csv, line {line}"), cause)
    };
    at(("1200.5", "NaN"), 3, "p_kw is \"NaN\", which is not a finite number");
    at(("1200.5", "1e300"), 3, "the limit is 1e15");
    at(("1200.5,300", "1200.5"), 3, "the row has 2 cells, but the header 3");
    at(("1200.5,300", "1200.5,300,"), 3, "the row has 4 cells, but the header 3");
    at(("1200.5", "1200,5"), 3, "the row has 4 cells, but the header 3");
    at(("\n4,-150", "\r\n\r\n,,\r\n4,x"), 7, "not a number");
    at(("4,-150", "2,-150"), 5, "bus \"2\" is listed twice");
    at(("4,-150,0", "4,-150,0\n5,1,1"), 6, "bus \"5\": no line");
    at(("4,-150,0", "4,-150,\"0\n5,1,1"), 5, "never closed");
    at(("q_kvar", "q_kvr"), 1, "did you mean q_kvar?");
    at(("q_kvar", "q_kvar,shunt_kvr"), 1, "did you mean shunt_kvar?");
    at(("q_kvar", "remark"), 1, "the column q_kvar is missing");
    at(("q_kvar", "reactive"), 1, "\"reactive\" does not say its unit");
    at(("q_kvar", "q_kvar,P_kW"), 1, "p_kw appears twice");
}

#[test]
fn faults_in_the_branch_table() {
    let at = |change, line: u32, cause| {
        refused("branches.csv", change, &format!("branches.csv, line {line}"), cause)
    };
    at(("1,4,", "1,9,"), 4, "unknown bus \"9\"");
    at(("1,4,", "4,4,"), 4, "both ends are the same bus");
    at(("0.75", "-0.75"), 3, "r_ohm is -0.75, but must not be negative");
    at(("0.75", ""), 3, "r_ohm is empty");
    at(("300", "0"), 2, "max_a is 0, but must be above 0");
    at(("true,false", "true,maybe"), 5, "closed is \"maybe\"");
    let header_only =
        Files::sample().map("branches.csv", |text| text.lines().take(1).collect::<String>());
    assert_eq!(
        header_only.read().unwrap_err().to_string(),
        "branches.csv: there is no row below the header"
    );
    let sealed =
        ("200,true,true\n4,São João,2,-0.5,,true", "200,false,false\n4,São João,2,-0.5,,false");
    refused("branches.csv", sealed, "buses.csv, line 5", "bus \"4\": no line");
}

#[test]
fn faults_in_the_scenario_table() {
    let at = |change, line: u32, cause| {
        refused("day.csv", change, &format!("day.csv, line {line}"), cause)
    };
    at(("0.75", "0.7"), 2, "the probabilities of period 0 sum to 0.9500, not 1");
    at(("0.75", "-0.75"), 3, "probability is -0.75");
    at(("0,2,0.75", "0,3,0.75"), 3, "hours is 3, but period 0 began with 2");
    at(("1,4,1", "1.5,4,1"), 4, "whole number");
    at(("1,4,1", "1,0,1"), 4, "hours is 0");
}

#[test]
fn faults_in_the_toml_file() {
    let at = |change, line: u32, cause| {
        refused("s.toml", change, &format!("s.toml, line {line}"), cause)
    };
    at(("format = 1", "format = 2\nnovelty = 1"), 1, "format 1 only");
    at(("13.8", "13,8"), 2, "not valid TOML");
    at(("13.8", "nan"), 2, "base_kv must be a finite number");
    at(("13.8", "0"), 2, "base_kv is 0");
    at(("0.95", "1.1"), 3, "above v_max_pu");
    at(("\"day.csv", "\"night.csv"), 7, "night.csv: there is no such file");
    at(("scenarios", "senarios"), 7, "did you mean scenarios?");
    at(("max_kva", "max_kav"), 8, "did you mean max_kva?");
    at(("5000 }", "5000 }, { bus = 1, v_pu = 1 }"), 8, "already has a substation");
    at(("batteries", "turbines"), 9, "unknown key \"turbines\"; the keys here are");
    at(("\"São João\"", "77"), 10, "batteries: unknown bus \"77\"");
    at(
        ("charge_eff = 0.9", "charge_eff = 1.2"),
        10,
        "battery 1: charge_eff is 1.2, but must not be above 1",
    );
    at(("min_kwh = 10,", ""), 10, "the key min_kwh is missing");
    at(("tax_per_t", "tax"), 14, "did you mean tax_per_t?");
    refused("s.toml", ("substations", "#"), "s.toml", "no substation");
    refused("s.toml", ("format", "#"), "s.toml", "the key format is missing");
}

#[test]
fn files_that_are_not_usable_tables() {
    let message =
        |bytes: &[u8]| Files::sample().map("buses.csv", |_| bytes).read().unwrap_err().to_string();
    assert!(message(b"").starts_with("buses.csv: there is no header"));
    assert!(message(b"bus,p_kw,q_kvar\n").contains("no row below the header"));
    assert!(
        message(b"bus,p_kw,q_kvar\nS\xC3\xA3o Jo\xC3\xA3o\xFF,0,0").contains("save it as UTF-8")
    );
    assert!(message(b"PK\x03\x04").contains("save the sheet as CSV"));
    assert!(message(b"bus,p_kw,q_kvar\n1,\0").contains("not text"));
    assert!(
        message(b"bus;p_kw;q_kvar\n1;1.200;0\n")
            .contains("line 2: p_kw is \"1.200\", which could have decimals")
    );
}

#[test]
fn what_is_too_large_is_refused() {
    let message = |file, text: String| {
        Files::sample().map(file, |old| format!("{old}{text}")).read().unwrap_err().cause
    };
    assert!(
        message("day.csv", "1,1,1,1,1,1\n".repeat(limits::MAX_SCENARIOS))
            .contains("limit of 200000")
    );
    assert!(
        message("s.toml", " ".repeat(limits::MAX_TOML_BYTES as usize)).contains("limit of 16 MiB")
    );
    assert!(message("s.toml", format!("a = {}", "[".repeat(100_000))).contains("not valid TOML"));
}

#[test]
fn an_unknown_study_gets_a_suggestion() {
    assert!(Study::open("bus69a").unwrap_err().cause.ends_with("did you mean bus69-a?"));
    assert_eq!(
        Study::open("absent.toml").unwrap_err().to_string(),
        "absent.toml: there is no such file"
    );
}

#[test]
fn a_study_built_in_code_is_checked_too() {
    let mut study = Study::new("built", network(2, &[(0, 1)]));
    assert_eq!(study.validate(), Ok(()));
    study.devices.capacitors.push(Capacitor::new(BusId::new(2), 100.0));
    assert_eq!(study.validate().unwrap_err().element, Element::Capacitor(0));
    study.network.branches[0].to = BusId::new(9);
    assert_eq!(study.validate().unwrap_err().to_string(), "branch 1: there is no bus with index 9");
}

#[test]
fn faults_in_taps_flexible_loads_and_prices() {
    for (entry, cause) in [
        (
            "tap_changers = [{ bus = 1, step = 0.01, min_tap = 2, max_tap = 1 }]",
            "tap_changer 1: its range of taps is empty",
        ),
        ("tap_changers = [{ bus = 1, step = 1.25, min_tap = -4, max_tap = 4 }]", "step is a share"),
        ("tap_changers = [{ bus = 1, step = 0.01, min_tap = 0.5, max_tap = 4 }]", "min_tap"),
        ("tap_changers = [{ bus = 2, step = 0.01, min_tap = 0, max_tap = 4 }]", "no substation"),
        ("tap_changers = [{ branch = '1-9', step = 0.01, min_tap = 0, max_tap = 4 }]", "9"),
        (
            "flexible_loads = [{ bus = 2, max_kw = 1, energy_kwh = 900 }]",
            "flexible_load 1: energy_kwh is 900, but",
        ),
        (
            "flexible_loads = [{ bus = 2, max_kw = 9, energy_kwh = 1, periods = [77] }]",
            "no period 77",
        ),
        ("flexible_loads = [{ bus = 2, min_kw = 2, max_kw = 1, energy_kwh = 1 }]", "above max_kw"),
        ("priced = 'fuel'", "supply"),
        ("switch_cost = -1", "switch_cost"),
        ("max_operations = 1.5", "max_operations"),
    ] {
        let files = Files::sample().map("s.toml", |text| format!("{entry}\n{text}"));
        let message = files.read().unwrap_err().to_string();
        assert!(message.starts_with("s.toml") && message.contains(cause), "{entry}: {message}");
    }
    let mut files = Files::sample().map("s.toml", |text| format!("loads = 'loads.csv'\n{text}"));
    files.0.push(("loads.csv".into(), "bus,p_kw,q_kvar,z_share\n2,1,1,half\n".into()));
    let message = files.read().unwrap_err().to_string();
    assert!(message.starts_with("loads.csv, line 2: z_share"), "{message}");
}

#[test]
fn what_a_grid_is_operated_with_survives_its_files() {
    for seed in 0..20 {
        let options = StudyOptions::mixed(seed).with(|own| {
            (own.taps, own.flexible_loads, own.dependent_loads) = (true, true, true);
            (own.priced_supply, own.switch_costs, own.devices) = (true, true, true);
        });
        let mut study = random_study(seed, &options);
        study.max_operations = Some(3);
        let read = Files::of(&study).read().unwrap();
        assert_eq!((&read.devices, &read.loads), (&study.devices, &study.loads));
        assert_eq!((read.priced, read.max_operations), (study.priced, Some(3)));
        assert!(
            study
                .network
                .branch_ids()
                .all(|id| read.switch_cost_of(id) == study.switch_cost_of(id))
        );
    }
}
