use tieline_heuristics::{LocalSearch, Pricer, Score};
use tieline_instances::testing::{StudyOptions, best_by_enumeration, random_study};
use tieline_instances::{Branch, Bus, Dispatch, Forest, Network, Study, Substation, Topology};

use crate::{corpus_study, never, small_studies};

#[test]
fn violation_counts_before_cost() {
    assert!(Score::new(0.0, 9.0).beats(&Score::new(1e-6, 1.0)));
    assert!(Score::new(0.0, -2.0).beats(&Score::new(0.0, -1.0)));
    assert!(Score::new(1.0, 5.0).beats(&Score::new(1.0, f64::INFINITY)));
    assert!(!Score::new(0.0, 1.0 - 1e-14).beats(&Score::new(0.0, 1.0)));
}

#[test]
fn polish_gives_a_true_score_and_a_tree_no_worse_than_any_start() {
    for (seed, study, start) in small_studies(300) {
        let found = LocalSearch::new(&study).polish(&start, &never);
        let mut pricer = Pricer::new(&study);
        assert!(Forest::new(&study.network, &found.topology).is_radial(), "seed {seed}");
        assert_eq!(found.topology, found.topology.repaired(&study.network), "seed {seed}");
        assert_eq!(found.score, pricer.price(&found.topology), "seed {seed}");
        assert!(!pricer.price(&start.repaired(&study.network)).beats(&found.score), "seed {seed}");
    }
}

#[test]
fn kicks_find_the_optimum_of_small_studies() {
    for (seed, study, start) in small_studies(300) {
        let found = LocalSearch::new(&study).explore(&start, 2000, seed, &never).score;
        match best_by_enumeration(&study) {
            Some((_, best)) => assert!(!Score::from(best).beats(&found), "seed {seed}: {found:?}"),
            None => assert!(!found.is_feasible(), "seed {seed}"),
        }
    }
}

#[test]
fn polish_leaves_a_start_past_voltage_collapse() {
    let mut network = Network::new();
    let source = network.add_bus(Bus::new("source", 10.0));
    let load = network.add_bus(Bus::new("load", 10.0).with_load(3000.0, 0.0));
    network.substations.push(Substation::new(source, 1.0));
    network.add_branch(Branch::new(source, load, 50.0, 50.0));
    let short = network.add_branch(Branch::new(source, load, 0.1, 0.1).opened());
    let (start, study) = (Topology::initial(&network), Study::new("collapse", network));
    assert!(Pricer::new(&study).price(&start).cost.is_infinite());
    let found = LocalSearch::new(&study).polish(&start, &never);
    assert!(found.score.is_feasible() && found.topology.is_closed(short));
}

#[test]
fn a_new_dispatch_prices_the_result() {
    let study = random_study(1, &StudyOptions::default().with(|o| o.devices = true));
    let mut dispatch = Dispatch::idle(&study);
    dispatch.scenario_mut(0)[0].q_kvar = study.devices.switched_capacitors[0].unit_kvar;
    let (mut search, mut pricer) = (LocalSearch::new(&study), Pricer::new(&study));
    search.set_dispatch(&dispatch);
    let found = search.polish(&Topology::initial(&study.network), &never);
    assert_ne!(found.score, pricer.price(&found.topology));
    pricer.set_dispatch(&dispatch);
    assert_eq!(found, pricer.solution(found.topology.clone()));
}

#[test]
fn kicks_leave_the_local_optimum_of_bus136_and_a_polish_there_is_cheap() {
    let study = Study::open("bus136-a").unwrap();
    let (mut search, start) = (LocalSearch::new(&study), Topology::initial(&study.network));
    assert!(search.polish(&start, &never).score.cost > 863.0);
    let best = search.explore(&start, 300, 0, &never);
    assert!((best.score.cost - 862.7520).abs() < 1e-4);
    let before = search.sweeps();
    assert_eq!(search.polish(&best.topology, &never), best);
    assert!(search.sweeps() - before <= 8);
}

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn kicks_reach_the_best_known_loss_of_the_corpus() {
    for (name, best_kw) in [("reds202", 511.177), ("bernal415", 581.549), ("reds10560", 8894.512)] {
        let study = corpus_study(name);
        let start = Topology::initial(&study.network);
        let kicks = 15 * start.open_branches().count();
        let found = LocalSearch::new(&study).explore(&start, kicks, 0, &never).score;
        assert!(found.is_feasible() && found.cost < best_kw + 1e-3, "{name}: {found:?}");
    }
}
