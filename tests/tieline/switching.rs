//! Switch costs, budgets, alternatives and sequences, against enumeration.

use std::collections::HashSet;

use tieline::instances::testing::{StudyOptions, radial_topologies, random_study};
use tieline::instances::{BranchId, Forest, PowerFlow};
use tieline::{BranchRecord, Dispatch, Formulation, Method, Status, Step, Study, Topology};

use crate::cli::{assert_near, run, run_json};
use crate::enumeration::{assert_agrees, assert_all_agree, exact, seeds};

/// In every other study, a third of the buses lose their load, which puts switches in series.
pub fn study(seed: u64, change: impl FnOnce(&mut StudyOptions)) -> Study {
    let options = StudyOptions::mixed(seed).with(|options| {
        (options.switch_costs, options.infeasible) = (!seed.is_multiple_of(3), false);
    });
    let mut study = random_study(seed, &options.with(change));
    for bus in study.network.buses.iter_mut().step_by(3).filter(|_| seed % 2 == 1) {
        (bus.p_kw, bus.q_kvar) = (0.0, 0.0);
    }
    study
}

pub fn id(record: &BranchRecord) -> BranchId {
    BranchId::new(record.branch - 1)
}

/// The cost of a tree that keeps the limits.
pub fn cost(study: &Study, tree: &Topology) -> Option<f64> {
    let summary = PowerFlow::new(study).solve(tree, &Dispatch::idle(study)).summary;
    summary.is_feasible().then_some(summary.objective)
}

/// Takes the steps, which must each leave a tree, and say truly whether it keeps the limits.
pub fn replay<'a>(study: &Study, tree: &mut Topology, steps: impl Iterator<Item = &'a Step>) {
    for step in steps {
        let [close, open] = [&step.close, &step.open].map(|own| id(own.as_ref().unwrap()));
        assert!(!tree.is_closed(close) && tree.is_closed(open), "{}", study.name);
        tree.set(close, true);
        let (mut meshed, idle) = (PowerFlow::new(study), Dispatch::idle(study));
        let flow = meshed.solve(tree, &idle);
        let amperes = (0..study.scenarios.len()).map(|at| flow.branch_flow(close, at).from_a);
        if let Some(stated) = step.loop_current_a {
            assert!((stated - amperes.fold(0.0, f64::max)).abs() < 1e-6, "{}", study.name);
        }
        tree.set(open, false);
        assert!(Forest::new(&study.network, tree).is_radial(), "{}", study.name);
        assert_eq!(cost(study, tree).is_some(), step.violation.is_none(), "{}", study.name);
    }
}

#[test]
fn costs_and_budgets() {
    let mut bitten = 0;
    for seed in seeds(240) {
        let mut study = study(seed, |options| options.general_model = seed % 5 == 0);
        let formulation = if seed % 7 == 0 { Formulation::Thesis } else { Formulation::Tight };
        let settings = exact().with(|settings| settings.formulation = formulation);
        assert_agrees(&study, &settings, seed);
        let free = tieline::solve(&study, &settings).unwrap().operations;
        study.max_operations = Some(seed as usize / 2 % 5);
        assert_agrees(&study, &settings, seed);
        bitten += u64::from(free > study.max_operations);
    }
    assert!(bitten > seeds(240).end / 4, "a budget mattered only {bitten} times");
    assert_all_agree(40, &exact(), |own| (own.switch_costs, own.either_end) = (true, true));
    assert_all_agree(30, &exact(), |own| (own.switch_costs, own.scenarios) = (true, 12));
}

#[test]
fn heuristics_weigh_the_costs_and_keep_the_budget() {
    for (method, most) in [Method::Exchange, Method::Tabu].into_iter().zip([None, Some(4)]) {
        let mut study = Study::open("bus136-a").unwrap();
        (study.switch_cost, study.max_operations) = (5.0, most);
        let [best, found] = [Method::Exact, method].map(|method| {
            tieline::solve(&study, &exact().with(|own| own.method = method)).unwrap()
        });
        assert!(found.operations <= Some(most.unwrap_or(12)), "{:?}", found.operations);
        assert!(found.objective().unwrap() < 1.02 * best.objective().unwrap(), "{method}");
    }
}

#[test]
fn the_best_few() {
    for seed in seeds(100) {
        let mut study = study(seed, |options| options.general_model = seed % 5 == 0);
        study.max_operations = (seed % 4 == 0).then_some(4);
        let trees = radial_topologies(&study.network);
        let mut costs: Vec<f64> = trees.iter().filter_map(|tree| cost(&study, tree)).collect();
        costs.sort_by(f64::total_cmp);
        let count = [2, 7, 30][seed as usize / 3 % 3];
        costs.truncate(count);
        let settings = exact().with(|settings| settings.alternatives = Some(count));
        let outcome = tieline::solve(&study, &settings).unwrap();
        assert_eq!(outcome.status == Status::Optimal, !costs.is_empty(), "seed {seed}");
        assert_eq!(outcome.alternatives.len(), costs.len(), "seed {seed}");
        let mut seen = HashSet::new();
        for (listed, wanted) in outcome.alternatives.iter().zip(costs) {
            let tree = Topology::from_open(&study.network, listed.open.iter().map(id));
            assert_eq!(cost(&study, &tree), Some(listed.objective), "seed {seed}");
            assert!((listed.objective - wanted).abs() <= 2e-7 * wanted.abs(), "seed {seed}");
            assert!(seen.insert(tree), "seed {seed}");
        }
    }
}

/// Whether some order of exchanges leads to `goal` through trees that all keep the limits.
fn has_safe_order(study: &Study, tree: &Topology, goal: &Topology) -> bool {
    let closing = || tree.open_branches().filter(|&id| goal.is_closed(id));
    let opening = goal.open_branches().filter(|&id| tree.is_closed(id));
    tree == goal
        || opening.flat_map(|open| closing().map(move |close| (close, open))).any(
            |(close, open)| {
                let mut next = tree.clone();
                next.exchange(close, open);
                cost(study, &next).is_some() && has_safe_order(study, &next, goal)
            },
        )
}

#[test]
fn a_sequence_keeps_the_limits_where_any_does() {
    let mut counts = [0; 2];
    for seed in seeds(200) {
        let study = study(seed, |own| (own.binding_limits, own.ties) = (true, 4));
        let outcome = tieline::solve(&study, &exact()).unwrap();
        let mut tree = Topology::initial(&study.network);
        if !outcome.has_solution() || !Forest::new(&study.network, &tree).is_radial() {
            continue;
        }
        let goal = outcome.topology(&study).unwrap();
        let is_safe = outcome.sequence.iter().all(|step| step.violation.is_none());
        assert_eq!(is_safe, has_safe_order(&study, &tree, &goal), "seed {seed}");
        assert_eq!(is_safe, outcome.notes.iter().all(|note| !note.contains("No order")));
        replay(&study, &mut tree, outcome.sequence.iter());
        assert_eq!((tree, outcome.operations), (goal, Some(2 * outcome.sequence.len())));
        counts[usize::from(is_safe)] += usize::from(outcome.sequence.len() > 1);
    }
    assert!(counts.iter().all(|&count| count > 5), "{counts:?}");
}

#[test]
fn the_trade_off() {
    let (folder, study) = (tempfile::tempdir().unwrap(), "tests/cases/features/peak.toml");
    let page = folder.path().join("page.html");
    let found =
        run_json(&["tradeoff", study, "--gap", "1e-6", "--report", page.to_str().unwrap()], 0);
    let points = found["points"].as_array().unwrap();
    assert_eq!(points.len(), 5);
    for (at, cost) in [202.6771, 153.4933, 144.5373, 142.1654, 139.5513].into_iter().enumerate() {
        assert_eq!(points[at]["max_operations"], 2 * at);
        assert_near(&points[at]["result"]["objective"], cost);
    }
    assert!(std::fs::read_to_string(page).unwrap().contains("<svg"));
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    for (arguments, cause) in [
        (&["solve", "bus69-a", "--switch-cost=-1"][..], "switch_cost"),
        (&["solve", "bus69-a", "--alternatives", "0"], "alternatives"),
        (&["solve", "bus69-c", "--alternatives", "2"], "devices"),
        (&["solve", "bus69-a", "--alternatives", "2", "--method", "tabu"], "exact"),
        (&["schedule", "bus69-a", "--periods", "2"], "--periods must be from 1"),
        (&["schedule", "bus69-c", "--periods", "2"], "batteries"),
        (&["schedule", "bus136-year"], "join them with --periods"),
    ] {
        let (_, message) = run(arguments, 2);
        assert!(message.contains(cause), "{arguments:?}: {message}");
    }
}
