//! Plugs in a branching rule, and compares it with the built-in one.
//!
//! Run with `cargo run --example branching_rule`.

use std::error::Error;

use tieline::instances::{BranchId, Forest, Network};
use tieline::plugin::{BranchingRule, NodeView};
use tieline::{Settings, Solver, Status, Study};

/// Near the root, splits on the two most open switches of the loop that is least decided.
struct MostOpenOnLoop<'a> {
    network: &'a Network,
}

impl BranchingRule for MostOpenOnLoop<'_> {
    fn switches(&self, node: &NodeView) -> Vec<BranchId> {
        if node.depth() >= 3 {
            // Without an answer, the built-in rule takes over.
            return Vec::new();
        }
        let closed = |switch: &BranchId| node.closed(*switch).unwrap_or(1.0);
        let undecided: Vec<BranchId> = node.undecided().collect();
        let rounded = node.rounded();
        let ties = undecided.iter().copied().filter(|&switch| !rounded.is_closed(switch));
        let tie = ties.max_by(|a, b| closed(a).total_cmp(&closed(b)));
        let Some(ring) = tie.and_then(|tie| Forest::new(self.network, &rounded).loop_of(tie))
        else {
            return Vec::new();
        };
        let mut switches: Vec<BranchId> =
            ring.branches().filter(|switch| undecided.contains(switch)).collect();
        switches.sort_by(|a, b| closed(a).total_cmp(&closed(b)));
        switches.truncate(2);
        switches
    }
}

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    let study = Study::open("bus69-a")?;
    let settings = Settings::default().with(|s| (s.gap, s.threads) = (1e-6, Some(1)));
    let rule = MostOpenOnLoop { network: &study.network };

    let built_in = tieline::solve(&study, &settings)?;
    let ours = Solver::new(&study).settings(settings).branching_rule(&rule).run()?;
    for (name, outcome) in [("built in", &built_in), ("most open on a loop", &ours)] {
        let objective = outcome.objective().ok_or("no solution")?;
        println!("{name}: {objective:.4} after {} nodes", outcome.stats.nodes);
        // A rule changes the work, never the answer.
        assert_eq!(outcome.status, Status::Optimal);
        assert!((objective - 187.0649).abs() < 1e-3);
    }
    Ok(())
}
