use parking_lot::Mutex;
use serde_json::json;
use tieline::instances::PowerFlow;
use tieline::{Error, Method, Outcome, Progress, Settings, Solver, Study, Topology};

fn by(method: Method) -> Settings {
    Settings::default().with(|settings| settings.method = method)
}

#[test]
fn a_result_survives_json_and_gives_its_solution_back_to_its_own_study_only() {
    let study = Study::open("bus69-b").unwrap();
    let outcome = tieline::solve(&study, &by(Method::Exchange)).unwrap();
    let read: Outcome = serde_json::from_str(&serde_json::to_string(&outcome).unwrap()).unwrap();
    assert_eq!(read, outcome);

    let (topology, dispatch) = (read.topology(&study).unwrap(), read.dispatch(&study).unwrap());
    let summary = PowerFlow::new(&study).solve(&topology, &dispatch).summary;
    assert_eq!(read.objective(), Some(summary.objective));

    let open = |name| Study::open(name).unwrap();
    assert!(matches!(read.topology(&open("bus136-b")), Err(Error::Mismatch(_))));
    assert!(matches!(read.dispatch(&open("bus69-a")), Err(Error::Mismatch(_))));
    assert!(matches!(read.dispatch(&open("bus69-c")), Err(Error::Mismatch(_))));
    let foreign = tieline::evaluate(&open("bus136-a"), &topology, &Settings::default());
    assert!(matches!(foreign, Err(Error::Mismatch(_))));
}

#[test]
fn a_result_needs_only_the_core_keys_and_a_later_format_is_refused() {
    let mut result = json!({
        "status": "optimal", "objective": 187.0649, "bound": 187.0648, "gap": 5e-7,
        "loss_kwh": 175.083, "v_min_pu": 0.9755,
        "open": [{"branch": 12, "from": "12", "to": "13"}], "violations": [],
        "scenarios": [{"devices": [{"kind": "pv", "bus": "24", "p_kw": 421.0, "q_kvar": 0}]}],
        "stats": {"seconds": 0.4, "nodes": 211, "ipm_iterations": 1890}
    });
    let outcome: Outcome = serde_json::from_value(result.clone()).unwrap();
    assert!(outcome.has_solution() && outcome.objective() == Some(187.0649));
    result["format"] = json!(2);
    let error = serde_json::from_value::<Outcome>(result).unwrap_err();
    assert!(error.to_string().contains("format 2"));
}

#[test]
fn the_observer_and_the_trace_follow_the_incumbent_from_a_meshed_start() {
    let study = Study::open("bus69-a").unwrap();
    let incumbents = Mutex::new(Vec::new());
    let observer = |progress: &Progress| incumbents.lock().push(progress.incumbent);
    let outcome = Solver::new(&study)
        .settings(by(Method::Tabu))
        .observer(&observer)
        .start(Topology::from_open(&study.network, []))
        .run()
        .unwrap();
    assert!(outcome.has_solution());
    assert_eq!(incumbents.lock().last(), Some(&outcome.objective()));
    assert!(outcome.trace.is_sorted_by_key(|point| point.seconds));
    assert_eq!(outcome.trace.last().unwrap().incumbent, outcome.objective());
}
