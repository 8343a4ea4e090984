//! The table of loads, and time series as scenario tables.

use approx::assert_relative_eq;
use serde_json::{Value, json};
use tieline_instances::testing::{StudyOptions, random_study};
use tieline_instances::{Dispatch, PowerFlow, ReadError, Study, Topology};

use crate::{Files, evaluate_initial};

fn read(loads: &str, series: &str) -> Result<Study, ReadError> {
    let toml = "format = 1\nbase_kv = 10\nv_min_pu = 0.9\nv_max_pu = 1.1\nbuses = 'b.csv'\n\
                branches = 'l.csv'\nloads = 'loads.csv'\nscenarios = 'series.csv'\n\
                substations = [{ bus = 's', v_pu = 1 }]";
    let texts = [
        ("s.toml", toml),
        ("b.csv", "bus,p_kw,q_kvar\ns,0,0\na,100,0"),
        ("l.csv", "from,to,r_ohm,x_ohm,max_a,switchable,closed\ns,a,0,0,,true,true"),
        ("loads.csv", loads),
        ("series.csv", series),
    ];
    Files(texts.iter().map(|&(name, text)| (name.into(), text.into())).collect()).read()
}

const LOADS: &str = "bus,p_kw,q_kvar,profile,q_profile\na,10,4,homes,\na,-20,8,sun,homes\na,1,0,,";

#[test]
fn loads_add_to_their_bus_each_under_its_profiles() {
    let study = read(LOADS, "time,sun,homes\nnoon,1,0.5\nnight,0,2").unwrap();
    let (own, idle) = (Topology::initial(&study.network), Dispatch::idle(&study));
    let mut power_flow = PowerFlow::new(&study);
    let flow = power_flow.solve(&own, &idle);
    for (step, (p_kw, q_kvar)) in [(86.0, 6.0), (121.0, 24.0)].into_iter().enumerate() {
        assert_relative_eq!(flow.supply_kva(0, step).re, p_kw, epsilon = 1e-9);
        assert_relative_eq!(flow.supply_kva(0, step).im, q_kvar, epsilon = 1e-9);
    }
    let night = &study.scenarios[1];
    assert_eq!((night.period, night.hours, night.price_per_mwh), (1, 1.0, 1000.0));
    assert_eq!(Files::of(&study).read().unwrap(), study);
}

#[test]
fn a_fault_in_a_series_is_named_with_its_place() {
    for (series, message) in [
        ("homes\n1", "loads.csv, line 3: the profile \"sun\" is no column"),
        (
            "sun,homes\n1,1\n,1\n1,1",
            "series.csv, line 3: sun is empty, but a series must have no gap",
        ),
        ("sun,homes\n1,1\n1,1\n\n1,1", "series.csv, line 4: the row is empty"),
        (
            "sun,homes\n1,1\n1,\n1,",
            "series.csv, line 3: homes is empty from here on: it has 1 values",
        ),
        ("sun,homes\n1,1\nNaN,1", "series.csv, line 3: sun is \"NaN\""),
    ] {
        let error = read(LOADS, series).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
    let error = read("bus,p_kw,q_kvar\nb,1,1", "hours\n1").unwrap_err().to_string();
    assert!(error.starts_with("loads.csv, line 2: unknown bus \"b\""), "{error}");
}

#[test]
fn a_leap_year_of_quarter_hours_is_read() {
    let series = "hours,sun,homes\n".to_owned() + &"0.25,0,1\n".repeat(35_136);
    assert_eq!(read(LOADS, &series).unwrap().scenarios.len(), 35_136);
}

#[test]
fn a_long_study_has_the_figures_of_its_parts() {
    for seed in 0..6 {
        let options = StudyOptions::mixed(seed).with(|options| {
            (options.scenarios, options.profiles, options.infeasible) = (1090, 3, false);
            (options.closed_loops, options.general_model) = (seed % 2 == 0, true);
        });
        let study = random_study(seed, &options);
        let (whole, broken) = evaluate_initial(&study);
        let parts = study.scenarios.chunks(600).map(|part| study.with_scenarios(part.into()));
        let parts: Vec<_> = parts.map(|part| evaluate_initial(&part)).collect();
        let objective = parts[0].0.objective + parts[1].0.objective;
        assert_relative_eq!(whole.objective, objective, max_relative = 1e-10);
        assert_eq!(broken.len(), parts[0].1.len() + parts[1].1.len());
    }
}

/// A table as pandapower stores one.
fn frame(columns: &[&str], rows: Value) -> Value {
    let index: Vec<usize> = (0..rows.as_array().unwrap().len()).collect();
    let table = json!({"columns": columns, "index": index, "data": rows}).to_string();
    json!({"_module": "pandas.core.frame", "_class": "DataFrame", "_object": table, "orient": "split"})
}

/// The fixture with one load and one plant, which have profiles as in SimBench.
fn simbench(load_profile: &str, wind: Value) -> Result<Study, ReadError> {
    let mut file: Value = serde_json::from_str(crate::pandapower::TIES).unwrap();
    let columns = ["bus", "p_mw", "q_mvar", "scaling", "in_service", "profile"];
    let net = &mut file["_object"];
    net["load"] = frame(&columns, json!([[2, 0.4, 0.1, 0.5, true, load_profile]]));
    net["sgen"] = frame(&columns, json!([[2, 1.0, 0.03, 1.0, true, "WP4"]]));
    let loads = json!([["01.01.2016 00:00", 0.5, 0.2], ["01.01.2016 00:15", 1.0, 0.4]]);
    net["profiles"] = json!({
        "load": frame(&["time", "H0_pload", "H0_qload"], loads),
        "renewables": frame(&["WP4"], wind),
    });
    let path = std::env::temp_dir().join(format!("tieline-{}.json", std::process::id()));
    std::fs::write(&path, file.to_string()).unwrap();
    let (snapshot, year) = (Study::read(&path), Study::read_with_profiles(&path));
    std::fs::remove_file(path).unwrap();
    assert!(snapshot.unwrap().is_snapshot());
    year
}

#[test]
fn simbench_profiles_are_matched_to_their_elements() {
    let study = simbench("H0", json!([[0.0], [0.25]])).unwrap();
    let per_unit = tieline_instances::PerUnit::new(&study);
    let bus = &per_unit.buses[study.network.find_bus("2").unwrap().index()];
    // Only the active power of a plant follows its profile.
    for (step, (p_mw, q_mvar)) in [(0.1, -0.02), (-0.05, -0.01)].into_iter().enumerate() {
        assert_relative_eq!(bus.demand_in(&per_unit.scenarios[step]).re, p_mw, epsilon = 1e-12);
        assert_relative_eq!(bus.demand_in(&per_unit.scenarios[step]).im, q_mvar, epsilon = 1e-12);
    }
    assert_eq!((study.scenarios[1].hours, study.scenarios[1].month()), (0.25, Some((2016, 1))));
    assert_eq!(Files::of(&study).read().unwrap().scenarios, study.scenarios);

    for (profile, wind, cause) in [
        ("G1", json!([[0.0], [0.25]]), "load 0: its profile \"G1_pload\" is no column"),
        ("H0", json!([[0.0]]), "profiles.renewables has 1 steps, but profiles.load 2"),
        ("H0", json!([[0.0], [null]]), "profiles.renewables, step 1: WP4"),
    ] {
        let error = simbench(profile, wind).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
