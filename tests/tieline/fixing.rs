//! Bounds and fixings against good and bad trees alike.
//!
//! Enumeration shows only that the optimum survives. Here the cutoff lies just above the cost of
//! some other tree, and the audit panics if a bound passes that tree or a fixing removes it.

use tieline::instances::testing::{StudyOptions, radial_topologies, random_study};
use tieline::instances::{Branch, Bus, BusId, Network, Substation};
use tieline::{Outcome, Settings, Solver, Study};

use crate::enumeration::seeds;

/// At most this many trees of a study are evaluated,
const TREES: usize = 16;
/// and the search goes this far with each.
const NODES: u64 = 4;

/// Returns how many trees were audited.
fn audit_trees(study: &Study) -> usize {
    let settings = Settings::default().with(|settings| {
        (settings.threads, settings.node_limit) = (Some(1), Some(NODES));
        (settings.tabu_heuristic, settings.diagnosis) = (false, false);
    });
    let trees = radial_topologies(&study.network);
    let some = trees.iter().step_by(trees.len().div_ceil(TREES));
    let mut outcomes: Vec<Outcome> =
        some.map(|tree| tieline::evaluate(study, tree, &settings).unwrap()).collect();
    outcomes.retain(Outcome::has_solution);
    let cost = |outcome: &Outcome| outcome.objective().unwrap();
    outcomes.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    let Some(worst) = outcomes.pop() else { return 0 };

    let audit = |known: &&Outcome| {
        let gap = (cost(&worst) - cost(known)) / cost(&worst).abs() - 1e-6;
        if !(0.0..1.0).contains(&gap) {
            return false;
        }
        let solver = Solver::new(study).settings(settings.clone().with(|s| s.gap = gap));
        let solver = solver.audit(known.topology(study).unwrap(), known.dispatch(study).unwrap());
        let outcome = solver.resume(&worst).unwrap().run().unwrap();
        assert!(outcome.bound.unwrap() <= cost(known) + 1e-7 * cost(known).abs(), "{}", study.name);
        true
    };
    outcomes.iter().filter(audit).count()
}

fn audit_all(in_ci: u64, change: impl Fn(&mut StudyOptions)) {
    let study = |seed| random_study(seed, &StudyOptions::mixed(seed).with(&change));
    let audited: usize = seeds(in_ci).map(|seed| audit_trees(&study(seed))).sum();
    assert!(audited as u64 > 3 * seeds(in_ci).end, "only {audited} trees were audited");
}

#[test]
fn in_plain_networks() {
    audit_all(30, |_| {});
}

#[test]
fn with_transformers_and_shunts() {
    audit_all(20, |options| options.general_model = true);
}

#[test]
fn with_merged_scenarios() {
    audit_all(20, |options| options.scenarios = 12);
}

#[test]
fn with_devices() {
    audit_all(4, |options| (options.devices, options.scenarios) = (true, 12));
}

/// One ring, which is longer than the flows are traced.
#[test]
fn on_a_long_run() {
    const BUSES: usize = 60;
    let mut network = Network::new();
    for index in 0..BUSES {
        let load = Bus::new(index.to_string(), 10.0).with_load((index * 37 % 50) as f64 + 5.0, 9.0);
        network.add_bus(load.with_limits(0.8, 1.1));
    }
    for index in 0..BUSES {
        let [from, to] = [index, (index + 1) % BUSES].map(BusId::new);
        let line = Branch::new(from, to, 0.1 + 0.02 * (index % 7) as f64, 0.1);
        network.add_branch(if index == 0 { line.opened() } else { line });
    }
    network.substations.push(Substation::new(BusId::new(0), 1.0));
    assert!(audit_trees(&Study::new("ring", network)) >= TREES - 2);
}
