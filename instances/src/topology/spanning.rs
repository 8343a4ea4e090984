//! Radial topologies by Kruskal's method, with all substations as one node.

use super::Components;
use crate::{Branch, BranchId, Forest, Network, Topology};

impl Network {
    /// For each branch, whether it lies on a loop that stays closed, or on such a path between
    /// substations.
    pub fn on_closed_loops(&self) -> Vec<bool> {
        let forest = Forest::new(self, &Topology::initial(self).repaired(self));
        let mut on_loop = vec![false; self.branches.len()];
        for &chord in forest.chords() {
            let ring = forest.loop_of(chord).unwrap_or_default();
            ring.branches().chain([chord]).for_each(|branch| on_loop[branch.index()] = true);
        }
        on_loop
    }
}

impl Topology {
    /// The radial topology of a valid network whose closed branches weigh the most.
    ///
    /// Branches without a switch keep their state. Among equal weights the earlier branch is closed.
    pub fn max_weight_forest(network: &Network, weights: &[f64]) -> Self {
        assert_eq!(weights.len(), network.branches.len(), "one weight for each branch");
        let mut preferred: Vec<BranchId> = network.branch_ids().collect();
        preferred.sort_by(|a, b| weights[b.index()].total_cmp(&weights[a.index()]));
        Self::spanning(network, preferred.into_iter())
    }

    /// A radial topology of a valid network that differs from this one in the fewest branches.
    ///
    /// Branches without a switch return to their own state.
    pub fn repaired(&self, network: &Network) -> Self {
        let mut radial =
            Self::spanning(network, self.closed_branches().chain(self.open_branches()));
        for &(id, end) in self.moved_ends() {
            if !radial.is_closed(id) && network.branch(id).has_choice_of_end() {
                radial.set_live_end(network, id, end);
            }
        }
        radial
    }

    /// Closes each switch in turn, unless that makes a loop.
    fn spanning(network: &Network, preferred: impl Iterator<Item = BranchId>) -> Self {
        let mut components = Components::of(network, Branch::stays_closed);
        let (mut topology, is_spare) = (Self::initial(network), network.spare_buses());
        let matters = |branch: &Branch| branch.switchable && !is_spare[branch.from.index()];
        for id in preferred.filter(|&id| matters(network.branch(id))) {
            topology.set(id, components.join(network.branch(id)));
        }
        topology
    }
}
