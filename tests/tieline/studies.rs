//! The dissertation's studies against their best known values.

use tieline::{Method, Outcome, Settings, Status, Study};

/// The best objective known for a bundled study, as rounded to four decimals.
pub fn best_known(name: &str) -> f64 {
    let table = include_str!("../../papers/best_known.csv");
    let row = table.lines().find_map(|row| row.strip_prefix(name)?.strip_prefix(',')).unwrap();
    row.split(',').next().unwrap().parse().unwrap()
}

fn prove(name: &str, threads: usize) -> Outcome {
    let settings = Settings::default()
        .with(|settings| (settings.gap, settings.threads) = (1e-6, Some(threads)));
    let outcome = tieline::solve(&Study::open(name).unwrap(), &settings).unwrap();
    assert_eq!(outcome.status, Status::Optimal, "{name}");
    assert!(outcome.has_solution() && outcome.gap.unwrap() <= 1e-6, "{name}");
    assert!(
        (outcome.objective().unwrap() - best_known(name)).abs() <= 5e-5,
        "{name}: {:?}",
        outcome.objective()
    );
    outcome
}

#[test]
fn the_a_and_b_studies_are_proved() {
    for name in ["bus69-a", "bus136-a", "bus880-a", "bus69-b", "bus136-b", "bus880-b"] {
        prove(name, 2);
    }
}

/// A guard against slower searches that does not depend on the clock. The budgets are about a
/// quarter above what the search takes; lower them when it improves.
#[test]
fn searches_keep_their_budgets_of_nodes_and_iterations() {
    for (name, gap, nodes, iterations) in [
        ("bus69-a", 1e-6, 16, 75),
        ("bus136-a", 1e-6, 54, 280),
        ("bus880-a", 1e-6, 24, 110),
        ("bus69-b", 1e-6, 27, 155),
        ("bus69-c", 1e-3, 64, 560),
        ("gen-200-15-s1", 1e-4, 16, 75),
        ("gen-120-10-sun-rated-s1", 1e-3, 25, 220),
    ] {
        let settings = Settings::default().with(|s| (s.gap, s.threads) = (gap, Some(1)));
        let Outcome { status, stats, .. } =
            tieline::solve(&Study::open(name).unwrap(), &settings).unwrap();
        assert_eq!(status, Status::Optimal, "{name}");
        assert!(stats.nodes <= nodes && stats.ipm_iterations <= iterations, "{name}: {stats:?}");
    }
}

/// Its own topology keeps no dispatch within the limits, but only just.
#[test]
fn an_infeasible_tree_is_seen_to_be_so() {
    let study = Study::open("bus136-c").unwrap();
    let topology = tieline::Topology::initial(&study.network);
    let outcome = tieline::evaluate(&study, &topology, &Settings::default()).unwrap();
    assert_eq!(outcome.status, Status::Infeasible);
    assert!(outcome.notes.iter().all(|note| note.starts_with("As given")), "{:?}", outcome.notes);
    assert!(outcome.stats.ipm_iterations < 40, "{:?}", outcome.stats);
}

#[test]
fn one_thread_repeats_itself() {
    let [first, second] = [(); 2].map(|()| prove("bus136-a", 1));
    assert_eq!((&first.open, first.bound), (&second.open, second.bound));
    assert_eq!(
        (first.stats.nodes, first.stats.ipm_iterations),
        (second.stats.nodes, second.stats.ipm_iterations)
    );
}

#[test]
fn tabu_reaches_the_best_known_values() {
    for (name, seed) in [("bus69-a", 1), ("bus136-a", 2), ("bus880-a", 3), ("bus69-b", 4)] {
        let settings = Settings::default()
            .with(|settings| (settings.method, settings.seed) = (Method::Tabu, seed));
        let outcome = tieline::solve(&Study::open(name).unwrap(), &settings).unwrap();
        assert_eq!((outcome.status, outcome.bound), (Status::Feasible, None));
        assert!(outcome.objective().unwrap() <= best_known(name) * 1.0001, "{name}");
    }
}

#[test]
fn an_absolute_gap_ends_the_search_by_itself() {
    let study = Study::open("bus136-a").unwrap();
    let [wide, narrow] = [2.0, 0.01].map(|gap| {
        let settings = Settings::default().with(|settings| {
            (settings.gap, settings.absolute_gap, settings.threads) = (0.0, Some(gap), Some(1));
        });
        let outcome = tieline::solve(&study, &settings).unwrap();
        assert_eq!(outcome.status, Status::Optimal);
        assert_eq!(
            outcome.absolute_gap,
            Some(outcome.objective().unwrap() - outcome.bound.unwrap())
        );
        assert!(outcome.absolute_gap.unwrap() <= gap);
        outcome
    });
    assert!(wide.stats.nodes < narrow.stats.nodes && wide.absolute_gap > Some(0.01));
}
