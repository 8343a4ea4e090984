//! The whole solver against enumeration of all trees, on small random networks.

use tieline::instances::testing::{StudyOptions, best_by_enumeration, random_study};
use tieline::{
    Branching, Dispatch, Formulation, LinearAlgebra, Method, Settings, Solver, Stats, Status, Study,
};

/// More seeds than CI has time for can be asked for with `TIELINE_SEEDS`.
pub fn seeds(in_ci: u64) -> std::ops::Range<u64> {
    0..std::env::var("TIELINE_SEEDS").map_or(in_ci, |count| count.parse().unwrap())
}

/// Without the heuristic the proof has to find the optimum too, so a wrong prune shows.
pub fn exact() -> Settings {
    Settings::default().with(|settings| {
        (settings.gap, settings.threads, settings.tabu_heuristic) = (1e-7, Some(1), false);
        settings.diagnosis = false;
    })
}

/// Returns the work of the search, if the study is feasible.
pub fn assert_agrees(study: &Study, settings: &Settings, seed: u64) -> Option<Stats> {
    let best = best_by_enumeration(study);
    let mut solver = Solver::new(study).settings(settings.clone());
    if let Some((topology, _)) = &best {
        solver = solver.audit(topology.clone(), Dispatch::idle(study));
    }
    let outcome = solver.run().unwrap();
    let Some((_, summary)) = best else {
        assert_eq!(outcome.status, Status::Infeasible, "seed {seed}");
        return None;
    };
    let (objective, tolerance) =
        (outcome.objective().unwrap(), 2e-7 * summary.objective.abs() + 1e-9);
    assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
    assert!(
        outcome.has_solution() && outcome.bound.unwrap() <= summary.objective + 0.1 * tolerance
    );
    assert!(
        (objective - summary.objective).abs() <= tolerance,
        "seed {seed}: {objective}, not {}",
        summary.objective
    );
    Some(outcome.stats)
}

pub fn assert_all_agree(
    in_ci: u64,
    settings: &Settings,
    options: impl Fn(&mut StudyOptions),
) -> Vec<Stats> {
    let agrees = |seed: u64| {
        assert_agrees(
            &random_study(seed, &StudyOptions::mixed(seed).with(&options)),
            settings,
            seed,
        )
    };
    let feasible: Vec<Stats> = seeds(in_ci).filter_map(agrees).collect();
    assert!(2 * feasible.len() as u64 > seeds(in_ci).end, "only {} are feasible", feasible.len());
    feasible
}

/// Asserts that a technique was at work in at least this share of the searches.
#[track_caller]
pub fn assert_ran(searches: &[Stats], share: f64, count: fn(&Stats) -> u64) {
    let ran = searches.iter().filter(|stats| count(stats) > 0).count();
    assert!(ran as f64 >= share * searches.len() as f64, "only in {ran} of {}", searches.len());
}

#[test]
fn mixed_features() {
    let searches = assert_all_agree(400, &exact(), |_| {});
    assert_ran(&searches, 0.5, |stats| stats.lateral_solves);
    assert_ran(&searches, 0.3, |stats| stats.fixings);
    assert_ran(&searches, 0.5, |stats| stats.nodes - 1);
}

#[test]
fn each_feature_by_itself() {
    let features: [fn(&mut StudyOptions); 9] = [
        |options| options.unloaded_ring = true,
        |options| options.negative_loads = true,
        |options| options.large_capacitors = true,
        |options| options.parallel_lines = true,
        |options| options.zero_impedance = true,
        |options| options.switchless_lines = true,
        |options| options.substations = 3,
        |options| options.binding_limits = true,
        |options| options.infeasible = true,
    ];
    for (seed, feature) in seeds(20).flat_map(|seed| features.map(|feature| (seed, feature))) {
        let options = StudyOptions::default().with(feature);
        assert_eq!(
            assert_agrees(&random_study(seed, &options), &exact(), seed).is_some(),
            !options.infeasible
        );
    }
}

#[test]
fn transformers_shunts_and_ratings() {
    assert_all_agree(250, &exact(), |options| options.general_model = true);
}

#[test]
fn merged_scenarios() {
    let plain = assert_all_agree(80, &exact(), |options| options.scenarios = 12);
    assert_ran(&plain, 0.9, |stats| stats.merged_solves);
    let untaxed = |seed: u64| {
        let options =
            StudyOptions::mixed(seed).with(|o| (o.scenarios, o.general_model) = (50, true));
        let mut study = random_study(seed, &options);
        // A tax on what a shunt draws would rule merging out.
        study.emissions.tax_per_t = 0.0;
        assert_agrees(&study, &exact(), seed)
    };
    assert_ran(&seeds(40).filter_map(untaxed).collect::<Vec<_>>(), 0.9, |stats| {
        stats.merged_solves
    });
    let unmerged = exact().with(|settings| settings.merge_scenarios = false);
    let unmerged = assert_all_agree(20, &unmerged, |options| options.scenarios = 12);
    assert!(unmerged.iter().all(|stats| stats.merged_solves == 0));
}

#[test]
fn longer_chains() {
    assert_all_agree(60, &exact(), |options| (options.buses, options.ties) = (22, 3));
}

#[test]
fn the_printed_formulation() {
    let settings = exact().with(|settings| settings.formulation = Formulation::Thesis);
    assert_all_agree(100, &settings, |_| {});
    assert_all_agree(60, &settings, |options| options.general_model = true);
}

#[test]
fn every_other_setting() {
    let changes: [fn(&mut Settings); 5] = [
        |settings| settings.branching = Branching::MostFractional,
        |settings| settings.linear_algebra = LinearAlgebra::General,
        |settings| settings.warm_start = false,
        |settings| settings.tabu_heuristic = true,
        |settings| settings.threads = Some(3),
    ];
    changes.into_iter().for_each(|change| _ = assert_all_agree(50, &exact().with(change), |_| {}));
}

#[test]
fn a_negative_price() {
    for seed in seeds(40) {
        let mut study =
            random_study(seed, &StudyOptions::mixed(seed).with(|options| options.scenarios = 2));
        study.scenarios[0].price_per_mwh = -200.0;
        assert_agrees(&study, &exact(), seed);
    }
}

#[test]
fn heuristics_never_claim_more_than_they_have() {
    for (seed, method) in
        seeds(60).flat_map(|seed| [(seed, Method::Tabu), (seed, Method::Exchange)])
    {
        let study = random_study(seed, &StudyOptions::mixed(seed));
        let outcome =
            tieline::solve(&study, &exact().with(|settings| settings.method = method)).unwrap();
        match (outcome.objective(), best_by_enumeration(&study)) {
            (Some(found), Some((_, best))) => {
                assert_eq!((outcome.status, outcome.bound), (Status::Feasible, None));
                assert!(found >= best.objective - 1e-9 * best.objective.abs(), "seed {seed}");
            }
            (found, _) => {
                assert_eq!((found, outcome.status), (None, Status::NoSolution), "seed {seed}")
            }
        }
    }
}
