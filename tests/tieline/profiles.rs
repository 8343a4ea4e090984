//! Loads with profiles of their own, and time series too long for one program.

use std::fs;

use tieline::instances::PowerFlow;
use tieline::instances::testing::{StudyOptions, best_by_enumeration, random_study};
use tieline::{Dispatch, Solver, Status, Study, Topology};

use crate::cli::{run, run_json};
use crate::enumeration::{assert_agrees, assert_ran, exact, seeds};

fn study(seed: u64, scenarios: usize) -> Study {
    let options = StudyOptions::mixed(seed).with(|options| {
        (options.scenarios, options.profiles) = (scenarios, 2 + seed as usize % 3);
        (options.general_model, options.closed_loops) = (seed % 3 == 1, seed % 5 == 2);
        options.power_scale = if seed % 7 == 3 { 1e-3 } else { 1.0 };
        if scenarios > 100 {
            (options.ties, options.unloaded_ring, options.infeasible) = (2, false, seed == 4);
        }
    });
    random_study(seed, &options)
}

fn has_reverse_flow(study: &Study) -> bool {
    let (own, idle) = (Topology::initial(&study.network), Dispatch::idle(study));
    let mut power_flow = PowerFlow::new(study);
    let flow = power_flow.solve(&own, &idle);
    study.network.branch_ids().any(|id| {
        let powers = || (0..20).map(|step| flow.branch_flow(id, step).from_kva.re);
        powers().any(|kw| kw > 0.0) && powers().any(|kw| kw < 0.0)
    })
}

#[test]
fn profiles_with_reverse_flow_agree_with_enumeration() {
    let studies: Vec<Study> = seeds(80).map(|seed| study(seed, 20)).collect();
    assert!(2 * studies.iter().filter(|study| has_reverse_flow(study)).count() > studies.len());
    let searches = studies.iter().zip(0..).filter_map(|(own, at)| assert_agrees(own, &exact(), at));
    assert_ran(&searches.collect::<Vec<_>>(), 0.5, |stats| stats.merged_solves);
}

#[test]
fn a_time_series_agrees_with_enumeration() {
    let agrees = |seed: u64| {
        let mut study = study(seed, 1100);
        if seed % 4 == 3 {
            study.scenarios.iter_mut().step_by(9).for_each(|step| step.price_per_mwh = -40.0);
        }
        assert_agrees(&study, &exact().with(|own| own.tabu_heuristic = seed % 2 == 1), seed)
    };
    assert_ran(&seeds(14).filter_map(agrees).collect::<Vec<_>>(), 0.9, |stats| stats.merged_solves);
}

#[test]
fn a_bound_on_means_closes_a_gap_without_pricing_every_tree() {
    for seed in seeds(6) {
        let options = StudyOptions::default().with(|options| {
            (options.buses, options.scenarios, options.profiles) = (12, 1100, 3);
        });
        let study = random_study(seed, &options);
        let (tree, best) = best_by_enumeration(&study).unwrap();
        let solver = Solver::new(&study).settings(exact().with(|own| own.gap = 1e-3));
        let outcome = solver.audit(tree, Dispatch::idle(&study)).run().unwrap();
        assert_eq!(outcome.status, Status::Optimal);
        assert!(
            outcome.bound.unwrap() <= best.objective && outcome.stats.nodes < 30,
            "seed {seed}"
        );
    }
}

#[test]
fn one_bad_quarter_hour_is_found_and_named() {
    let folder = tempfile::tempdir().unwrap();
    let mut study = Study::open("bus136-year").unwrap();
    study.scenarios.truncate(1500);
    study.scenarios[1234] = study.scenarios[1234].clone().with_profiles([1.6, 1.6, 1.6, 0.0]);
    study.network.branches.iter_mut().for_each(|branch| branch.max_a = None);
    let ties: Vec<_> = Topology::initial(&study.network).open_branches().skip(2).collect();
    ties.iter().for_each(|id| study.network.branches[id.index()].switchable = false);
    for file in study.to_files("s") {
        fs::write(folder.path().join(file.name), file.text).unwrap();
    }
    let result = run_json(&["solve", folder.path().join("s.toml").to_str().unwrap()], 3);
    assert_eq!(result["status"], "infeasible");
    let message = result["obstacles"][0]["message"].as_str().unwrap();
    assert!(message.contains("in scenario 1235 (2024-02-21 10:00)") && message.contains("bus "));
}

#[test]
fn a_year_gives_a_small_result_and_a_report_of_its_course() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("year.html");
    let flags = ["--method", "exchange", "--report", page.to_str().unwrap()];
    let result = run_json(&[&["solve", "bus136-year"], &flags[..]].concat(), 0);
    assert!(result.to_string().len() < 10_000 && result["scenarios"] == serde_json::json!([]));
    let page = fs::read_to_string(page).unwrap();
    for part in ["Hours with at least this loss", "Jul", "Highest reverse flow", "2024-", "zoom2"] {
        assert!(page.contains(part), "{part}");
    }
    assert!(page.len() < 300_000);
}

#[test]
fn a_clustered_day_keeps_the_energy_and_the_extremes_and_its_answer_is_priced_over_the_year() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name).to_str().unwrap().to_owned();
    let (report, _) = run(&["scenarios", "bus136-year", "--extremes", "-o", &path("day.toml")], 0);
    assert!(report.contains("from 8784 steps") && report.contains("homes"), "{report}");
    let (day, year) = (Study::open(path("day.toml")).unwrap(), Study::open("bus136-year").unwrap());
    for profile in 0..4 {
        let energy = |study: &Study| -> f64 {
            study.scenarios.iter().map(|s| s.probability * s.hours * s.profiles[profile]).sum()
        };
        assert!((366.0 * energy(&day) / energy(&year) - 1.0).abs() < 1e-5);
    }
    let [of_day, of_year] =
        [&*path("day.toml"), "bus136-year"].map(|study| run_json(&["evaluate", study], 0));
    assert_eq!(of_day["v_min_pu"], of_year["v_min_pu"]);

    let flags = ["--method", "exchange", "--save", &path("day.json")];
    let found = run_json(&[&["solve", &path("day.toml")], &flags[..]].concat(), 0);
    let priced = run_json(&["evaluate", "bus136-year", "--result", &path("day.json")], 0);
    assert_eq!(priced["open"], found["open"]);
    let ratio = priced["objective"].as_f64().unwrap() / found["objective"].as_f64().unwrap();
    assert!((366.0..390.0).contains(&ratio), "{ratio}");
}

#[test]
fn the_named_columns_of_a_table_are_clustered() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("series.csv");
    let row = |hour: usize| format!("{},{},x\n", hour / 12 % 2, if hour == 30 { 9 } else { 1 });
    fs::write(&file, "a,b,c\n".to_owned() + &(0..96).map(row).collect::<String>()).unwrap();
    let run = |flags: &str, code| {
        let start = ["scenarios", file.to_str().unwrap(), "--periods", "2", "--scenarios", "1"];
        run(&start.into_iter().chain(flags.split(' ')).collect::<Vec<_>>(), code)
    };
    let (table, _) = run("--profile a --profile b", 0);
    assert!(table.ends_with(",a,b\n0,12,1,1000,1,0,0,1.166667\n1,12,1,1000,1,0,1,1\n"), "{table}");
    assert!(run("--profile b --extremes", 0).0.contains(",1000,1,0,9\n"));
    assert!(run("--profile b --profile wind", 2).1.contains("\"wind\" is no column"));
    assert!(run("--profile b --shift 1", 2).1.contains("one study or one table"));
}
