//! Your own branching rule or primal heuristic, in terms of the network's branches.
//!
//! Hand one to [`Solver::branching_rule`](crate::Solver::branching_rule) or
//! [`Solver::heuristic`](crate::Solver::heuristic). Neither can make a proof wrong: the solver turns
//! a rule's answer into a complete split, and checks a heuristic's by the AC power flow.

use tieline_instances::{BranchId, Topology};
use tieline_solver::tree::{self, Branch, Restriction};

use crate::reduce::LineId;
use crate::search::Engine;

/// A node of the search whose relaxation has been solved.
pub struct NodeView<'a> {
    engine: &'a Engine<'a>,
    node: &'a tree::Node<'a>,
}

impl NodeView<'_> {
    /// The switches that the node leaves undecided. Of several in series that cost the same
    /// whichever opens, one stands for all.
    pub fn undecided(&self) -> impl Iterator<Item = BranchId> + '_ {
        let lines = self.engine.model.grid.lines.iter_enumerated();
        lines.filter(|&(id, _)| self.is_undecided(id)).filter_map(|(_, line)| line.switch)
    }

    /// How far the relaxation closes a branch, from 0 to 1; `None` if no topology can move it.
    pub fn closed(&self, branch: BranchId) -> Option<f64> {
        self.line(branch).map(|line| self.node.value(self.engine.model.closed(line)))
    }

    /// The radial topology nearest to the relaxed point.
    pub fn rounded(&self) -> Topology {
        let values: Vec<f64> =
            self.node.domain().decisions().map(|decision| self.node.value(decision)).collect();
        self.engine.model.round(&values)
    }

    /// No solution at this node costs less.
    pub fn bound(&self) -> f64 {
        self.node.relaxed().bound
    }

    /// The best topology so far, and its cost.
    pub fn incumbent(&self) -> Option<(Topology, f64)> {
        self.node.incumbent().map(|best| (self.engine.model.decode(best).0, best.objective))
    }

    /// How many branchings lie above the node.
    pub fn depth(&self) -> usize {
        self.node.depth()
    }

    fn line(&self, branch: BranchId) -> Option<LineId> {
        *self.engine.model.grid.line_of.get(branch.index())?
    }

    fn is_undecided(&self, line: LineId) -> bool {
        self.node.domain().value(self.engine.model.closed(line)).is_none()
    }
}

/// Chooses how to split a node.
pub trait BranchingRule: Sync {
    /// The switches to branch on. The node gets a child for each, in which it is the first of them
    /// that is open, and one in which all are closed. Decided switches are skipped, and with none
    /// left the built-in rule takes over.
    fn switches(&self, node: &NodeView) -> Vec<BranchId>;
}

/// Proposes topologies.
pub trait PrimalHeuristic: Sync {
    /// What the log calls it.
    fn name(&self) -> &'static str;

    /// A topology worth pricing. It is made radial if it is not, and may lie outside the node.
    fn propose(&self, node: &NodeView) -> Option<Topology>;
}

/// A user's plug-in as one of the tree search.
pub(crate) struct Adapter<'a, T: ?Sized> {
    pub engine: &'a Engine<'a>,
    pub plugin: &'a T,
}

impl tree::Brancher for Adapter<'_, dyn BranchingRule + '_> {
    fn branch(&self, node: &tree::Node) -> Vec<Branch> {
        let view = NodeView { engine: self.engine, node };
        let (mut branches, mut closed, mut seen) = (Vec::new(), Vec::new(), Vec::new());
        for line in self.plugin.switches(&view).into_iter().filter_map(|switch| view.line(switch)) {
            if view.is_undecided(line) && !seen.contains(&line) {
                let state = |value| Restriction::fixed(self.engine.model.closed(line), value);
                branches.push(Branch::new(closed.iter().copied().chain([state(0.0)]).collect()));
                closed.push(state(1.0));
                seen.push(line);
            }
        }
        branches.extend((!closed.is_empty()).then(|| Branch::new(closed)));
        branches
    }
}

impl tree::Heuristic for Adapter<'_, dyn PrimalHeuristic + '_> {
    fn name(&self) -> &'static str {
        self.plugin.name()
    }

    fn search(&self, node: &tree::Node) -> Option<tree::Solution> {
        let network = &self.engine.model.study.network;
        let proposal = self.plugin.propose(&NodeView { engine: self.engine, node });
        let topology =
            proposal.filter(|topology| topology.branch_count() == network.branches.len())?;
        self.engine.price(
            &topology.repaired(network),
            node.incumbent().map_or(f64::INFINITY, |best| best.objective),
        )
    }
}
