use tieline_instances::testing::{StudyOptions, radial_topologies, random_study};
use tieline_instances::{Dispatch, PowerFlow};

use super::{Failure, Monitor, Settings, Status, write};

/// The prover is told that the second best tree is the best, and so does all it can to prove what is
/// false. An unsound row or bound would let it.
#[test]
fn the_checkers_arithmetic_never_loses_the_best_tree() {
    let settings = Settings::default().with(|own| (own.gap, own.threads) = (1e-7, Some(1)));
    let (count, mut tried) =
        (std::env::var("TIELINE_SEEDS").map_or(300, |own| own.parse().unwrap()), 0);
    for seed in 0..count {
        let options = StudyOptions::mixed(seed).with(|own| {
            (own.general_model, own.switch_costs) = (seed % 2 == 1, seed % 5 == 2);
            (own.profiles, own.priced_supply) = (2 * usize::from(seed % 7 == 3), seed % 11 == 4);
        });
        let study = random_study(seed, &options);
        let (mut power_flow, idle) = (PowerFlow::new(&study), Dispatch::idle(&study));
        let priced = radial_topologies(&study.network).into_iter().filter_map(|tree| {
            let summary = power_flow.solve(&tree, &idle).summary;
            summary.is_feasible().then_some((summary.objective, tree))
        });
        let mut trees: Vec<_> = priced.collect();
        trees.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_worse = |cost: f64| cost > trees[0].0 + 1e-6 * cost.abs() + 1e-7;
        let Some((_, second)) = trees.iter().find(|own| is_worse(own.0)) else { continue };
        let mut believed = crate::evaluate(&study, second, &settings).unwrap();
        believed.status = Status::Optimal;
        let monitor = Monitor::new(None, None, None);
        let written = write(&study, &believed, &settings, &monitor, &mut std::io::sink());
        assert!(matches!(written, Err(Failure::Undecided)), "seed {seed}: {written:?}");
        tried += 1;
    }
    assert!(tried > count / 2, "{tried}");
}
