use std::cell::RefCell;

use tieline_heuristics::{
    Enumeration, Pricer, RestrictedProblem, RestrictedSolver, Solution, Tabu, TabuParameters,
};
use tieline_instances::testing::{best_by_enumeration, radial_topologies};
use tieline_instances::{Study, Topology};

use crate::small_studies;

/// A solver that shows each problem and its answer to a test.
struct Watched<'a, F>(Enumeration<'a>, F);

impl<F: FnMut(&RestrictedProblem, Option<&Solution>)> RestrictedSolver for Watched<'_, F> {
    fn solve(&mut self, problem: &RestrictedProblem) -> Option<Solution> {
        let found = self.0.solve(problem);
        self.1(problem, found.as_ref());
        found
    }
}

fn without_kicks() -> TabuParameters {
    let mut parameters = TabuParameters::default();
    parameters.kicks = 0;
    parameters
}

#[test]
fn enumeration_finds_the_best_of_all_trees_that_hold_the_closed_lines_and_free_only_their_loops() {
    let mut problems = 0;
    for (seed, study, start) in small_studies(100) {
        let (trees, mut pricer) = (radial_topologies(&study.network), Pricer::new(&study));
        let check = |problem: &RestrictedProblem, found: Option<&Solution>| {
            let allowed = |tree: &&Topology| {
                study.network.branch_ids().filter(|line| !problem.free.contains(line)).all(|line| {
                    let closed = problem.current.topology.is_closed(line);
                    tree.is_closed(line) == (closed || problem.close.contains(&line))
                })
            };
            assert!(trees.iter().filter(allowed).any(|tree| tree == problem.guess), "seed {seed}");
            let least = (trees.iter().filter(allowed).map(|tree| pricer.price(tree)))
                .filter(|score| score.is_feasible() && score.cost < problem.cutoff)
                .min_by(|a, b| a.total_cmp(b));
            assert_eq!(found.is_some(), least.is_some(), "seed {seed}");
            if let Some((found, least)) = found.zip(least) {
                assert!(!least.beats(&found.score) && !found.score.beats(&least), "seed {seed}");
            }
            problems += 1;
        };
        Tabu::new(&study, without_kicks())
            .run(&start, &mut Watched(Enumeration::new(&study), check));
    }
    assert!(problems > 300);
}

#[test]
fn lines_cycle_and_no_topology_returns_within_its_tenure() {
    let study = Study::open("bus69-a").unwrap();
    let mut parameters = without_kicks();
    (parameters.lines, parameters.patience, parameters.tenure) = (2, 12, 5);
    let (mut lines, mut visited) = (Vec::new(), Vec::new());
    let watch = |problem: &RestrictedProblem, _: Option<&Solution>| {
        lines.push(problem.close.len());
        visited.push(problem.current.topology.clone());
    };
    let mut solver = Watched(Enumeration::new(&study).max_sweeps(50), watch);
    let result = Tabu::new(&study, parameters).run(&Topology::initial(&study.network), &mut solver);
    assert_eq!(lines[..6], [2, 3, 1, 2, 3, 1]);
    assert!(result.iterations > 12 && result.exact_solves == lines.len() as u64);
    assert!(visited.windows(6).all(|window| !window[1..].contains(&window[0])));
}

#[test]
fn small_studies_end_at_their_optimum_with_every_improvement_announced() {
    for (seed, study, start) in small_studies(300) {
        let costs = RefCell::new(Vec::new());
        let best = Tabu::new(&study, TabuParameters::default())
            .seed(seed)
            .on_improvement(&|solution| costs.borrow_mut().push(solution.score.cost))
            .run(&start, &mut Enumeration::new(&study))
            .best;
        let costs = costs.into_inner();
        assert!(costs.is_sorted_by(|a, b| a > b), "seed {seed}: {costs:?}");
        match best_by_enumeration(&study) {
            Some((_, optimum)) => {
                assert_eq!(costs.last(), Some(&best.score.cost), "seed {seed}");
                assert!(best.score.cost < optimum.objective + 1e-8, "seed {seed}");
            }
            None => assert!(costs.is_empty() && !best.score.is_feasible(), "seed {seed}"),
        }
    }
}

#[test]
fn the_bundled_studies_reach_their_best_known_cost_from_ten_seeds() {
    let best_known = [
        ("bus69-a", 187.0649),
        ("bus69-b", 1740.4355),
        ("bus136-a", 862.7520),
        ("bus136-b", 8181.8077),
        ("bus880-a", 118.8765),
        ("bus880-b", 1149.4490),
    ];
    for (name, cost) in best_known {
        let study = Study::open(name).unwrap();
        for seed in 0..10 {
            let result = Tabu::new(&study, TabuParameters::default()).seed(seed).run(
                &Topology::initial(&study.network),
                &mut Enumeration::new(&study).max_sweeps(0),
            );
            let score = result.best.score;
            assert!(score.is_feasible() && score.cost < cost + 1e-4, "{name}, seed {seed}");
            assert!(result.exact_solves <= 12, "{name}, seed {seed}");
        }
    }
}

#[test]
fn a_seed_repeats_its_search_and_a_stop_ends_it() {
    let study = Study::open("bus136-a").unwrap();
    let (start, mut solver) =
        (Topology::initial(&study.network), Enumeration::new(&study).max_sweeps(20));
    let mut run = |seed| {
        let result = Tabu::new(&study, without_kicks()).seed(seed).run(&start, &mut solver);
        (result.best, result.iterations)
    };
    assert_eq!(run(1), run(1));
    assert!((2..6).any(|seed| run(seed) != run(1)));

    let tabu = Tabu::new(&study, TabuParameters::default()).stop_when(&|| true);
    let stopped = tabu.run(&start, &mut solver);
    assert_eq!((stopped.best.topology, stopped.exact_solves), (start, 0));
}
