//! Plugs in a primal heuristic, and watches who finds each incumbent.
//!
//! Run with `cargo run --example heuristic`.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering};

use tieline::heuristics::LocalSearch;
use tieline::plugin::{NodeView, PrimalHeuristic};
use tieline::{Progress, Settings, Solver, Status, Study, Topology};

/// Rounds the relaxation, with doubts settled in favour of the incumbent, and then exchanges
/// branches while that gains.
struct GuidedRounding<'a> {
    study: &'a Study,
}

impl PrimalHeuristic for GuidedRounding<'_> {
    fn name(&self) -> &'static str {
        "guided rounding"
    }

    fn propose(&self, node: &NodeView) -> Option<Topology> {
        let (network, incumbent) = (&self.study.network, node.incumbent());
        let weight = |branch| {
            let is_kept = incumbent.as_ref().is_some_and(|(best, _)| best.is_closed(branch));
            node.closed(branch).unwrap_or(1.0) + 0.1 * f64::from(is_kept)
        };
        let weights: Vec<f64> = network.branch_ids().map(weight).collect();
        let rounded = Topology::max_weight_forest(network, &weights);
        Some(LocalSearch::new(self.study).polish(&rounded, &|| false).topology)
    }
}

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    let study = Study::open("bus136-a")?;
    // The tabu search would leave little to find.
    let settings = Settings::default().with(|settings| {
        (settings.tabu_heuristic, settings.threads, settings.gap) = (false, Some(1), 1e-3);
    });
    let heuristic = GuidedRounding { study: &study };
    let successes = AtomicUsize::new(0);
    let observer = |progress: &Progress| {
        if let (Some(finder), Some(cost)) = (&progress.found_by, progress.incumbent) {
            println!("{cost:.4} by {finder} after {} nodes", progress.nodes);
            successes.fetch_add(usize::from(finder == heuristic.name()), Ordering::Relaxed);
        }
    };

    let solver = Solver::new(&study).settings(settings).heuristic(&heuristic).observer(&observer);
    let outcome = solver.run()?;
    println!("{} after {} nodes", outcome.status, outcome.stats.nodes);
    assert_eq!(outcome.status, Status::Optimal);
    assert!(successes.into_inner() > 0);
    Ok(())
}
