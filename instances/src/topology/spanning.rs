//! Radial topologies by Kruskal's method, with all substations as one node.

use crate::{Branch, BranchId, BusId, Forest, Network, Topology};

/// Disjoint sets of buses. The substations start in one set.
#[derive(Clone, Debug)]
pub(crate) struct Components {
    parent: Vec<usize>,
    size: Vec<usize>,
}

impl Components {
    pub(crate) fn new(network: &Network) -> Self {
        let count = network.buses.len();
        let mut components = Self { parent: (0..count).collect(), size: vec![1; count] };
        for pair in network.substations.windows(2) {
            components.merge(pair[0].bus, pair[1].bus);
        }
        components
    }

    /// The sets that the branches which pass a test make.
    pub(crate) fn of(network: &Network, joins: impl Fn(&Branch) -> bool) -> Self {
        let mut components = Self::new(network);
        for branch in network.branches.iter().filter(|branch| joins(branch)) {
            components.join(branch);
        }
        components
    }

    /// Joins the ends of a branch. Returns `false` when they were joined already.
    pub(crate) fn join(&mut self, branch: &Branch) -> bool {
        self.merge(branch.from, branch.to)
    }

    pub(crate) fn same(&mut self, a: BusId, b: BusId) -> bool {
        self.find(a) == self.find(b)
    }

    fn merge(&mut self, a: BusId, b: BusId) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        if a != b {
            let (small, large) = if self.size[a] < self.size[b] { (a, b) } else { (b, a) };
            self.parent[small] = large;
            self.size[large] += self.size[small];
        }
        a != b
    }

    /// A number that the buses of one set share.
    pub(crate) fn find(&mut self, bus: BusId) -> usize {
        let mut node = bus.index();
        while self.parent[node] != node {
            self.parent[node] = self.parent[self.parent[node]];
            node = self.parent[node];
        }
        node
    }
}

impl Network {
    /// For each bus, whether no switching can supply it. In a valid study such a *spare* bus has no
    /// load; it stays dark, and breaks no rule by that.
    pub fn spare_buses(&self) -> Vec<bool> {
        let mut components = Components::of(self, Branch::can_close);
        let source = self.substations.first().map(|substation| substation.bus);
        let is_spare = |bus| source.is_none_or(|source| !components.same(bus, source));
        self.bus_ids().map(is_spare).collect()
    }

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
