//! Which buses hang together.

use crate::{Branch, BusId, Network};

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
}
