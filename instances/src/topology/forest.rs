//! The closed branches of a topology, rooted at the substations.

use super::Components;
use crate::{BranchId, BusId, Network, Topology};

const UNREACHED: usize = usize::MAX;

/// The trees that a breadth-first search from the substations finds in a topology.
///
/// It keeps the network's graph, so [`Forest::rebuild`] allocates nothing.
#[derive(Clone, Debug)]
pub struct Forest {
    ends: Vec<(BusId, BusId)>,
    roots: Vec<BusId>,
    /// The links of bus `i` are `links[first_link[i]..first_link[i + 1]]`.
    first_link: Vec<usize>,
    links: Vec<(BranchId, BusId)>,
    feed: Vec<Option<(BranchId, BusId)>>,
    depth: Vec<usize>,
    order: Vec<BusId>,
    cut_off: Vec<BusId>,
    loop_branches: Vec<BranchId>,
    /// One branch of each loop that stays closed, which the trees take only if they must.
    is_chord: Vec<bool>,
    chords: Vec<BranchId>,
    is_spare: Vec<bool>,
}

/// The tree branches on the loop that one more branch would close.
///
/// Each side climbs from an end of that branch to the common ancestor, or to its own substation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loop {
    /// Upwards from the `from` bus.
    pub from_side: Vec<BranchId>,
    /// Upwards from the `to` bus.
    pub to_side: Vec<BranchId>,
}

impl Loop {
    /// The branches in their order around the loop, from the `from` bus to the `to` bus.
    pub fn branches(&self) -> impl DoubleEndedIterator<Item = BranchId> + '_ {
        self.from_side.iter().chain(self.to_side.iter().rev()).copied()
    }
}

impl Forest {
    /// The forest of a topology.
    pub fn new(network: &Network, topology: &Topology) -> Self {
        let bus_count = network.buses.len();
        let ends: Vec<_> = network.branches.iter().map(|branch| (branch.from, branch.to)).collect();
        let mut first_link = vec![0; bus_count + 1];
        for &(from, to) in &ends {
            first_link[from.index() + 1] += 1;
            first_link[to.index() + 1] += 1;
        }
        for bus in 0..bus_count {
            first_link[bus + 1] += first_link[bus];
        }
        let mut next = first_link.clone();
        let mut links = vec![(BranchId::new(0), BusId::new(0)); 2 * ends.len()];
        for (branch, &(from, to)) in network.branch_ids().zip(&ends) {
            for (near, far) in [(from, to), (to, from)] {
                links[next[near.index()]] = (branch, far);
                next[near.index()] += 1;
            }
        }
        let mut joined = Components::new(network);
        let is_chord = (network.branches.iter())
            .map(|branch| branch.stays_closed() && !joined.join(branch))
            .collect();
        let mut forest = Self {
            is_chord,
            chords: Vec::new(),
            is_spare: network.spare_buses(),
            roots: network.substations.iter().map(|substation| substation.bus).collect(),
            first_link,
            links,
            feed: vec![None; bus_count],
            depth: vec![UNREACHED; bus_count],
            order: Vec::with_capacity(bus_count),
            cut_off: Vec::with_capacity(bus_count),
            loop_branches: Vec::with_capacity(ends.len()),
            ends,
        };
        forest.rebuild(topology);
        forest
    }

    /// Becomes the forest of another topology of the same network.
    pub fn rebuild(&mut self, topology: &Topology) {
        assert_eq!(topology.branch_count(), self.ends.len(), "the topology is of another network");
        self.feed.fill(None);
        self.depth.fill(UNREACHED);
        self.loop_branches.clear();
        self.order.clear();
        self.order.extend_from_slice(&self.roots);
        self.roots.iter().for_each(|root| self.depth[root.index()] = 0);
        self.chords.clear();
        self.grow(topology, 0);
        // Only a topology that opens a branch without a switch needs a chord to reach a bus.
        while let Some((chord, near, far)) = self.chord_to_unreached() {
            self.attach(far, chord, near);
            self.grow(topology, self.order.len() - 1);
        }
        self.chords.sort_unstable();
        self.chords.dedup();
        self.cut_off.clear();
        if self.order.len() < self.depth.len() {
            let is_cut_off = |&bus: &usize| self.depth[bus] == UNREACHED && !self.is_spare[bus];
            self.cut_off.extend((0..self.depth.len()).filter(is_cut_off).map(BusId::new));
        }
    }

    /// Goes on with the search from this position of the order.
    fn grow(&mut self, topology: &Topology, mut visited: usize) {
        while let Some(&bus) = self.order.get(visited) {
            visited += 1;
            let feeder = self.parent_branch(bus);
            for link in self.first_link[bus.index()]..self.first_link[bus.index() + 1] {
                let (branch, far) = self.links[link];
                if Some(branch) == feeder || !topology.is_closed(branch) {
                    continue;
                }
                if self.is_chord[branch.index()] {
                    self.chords.push(branch);
                } else if self.depth[far.index()] == UNREACHED {
                    self.attach(far, branch, bus);
                } else if self.ends[branch.index()].0 == bus {
                    // Both ends meet this branch; only one reports it.
                    self.loop_branches.push(branch);
                }
            }
        }
    }

    fn attach(&mut self, bus: BusId, branch: BranchId, parent: BusId) {
        self.depth[bus.index()] = self.depth[parent.index()] + 1;
        self.feed[bus.index()] = Some((branch, parent));
        self.order.push(bus);
    }

    /// Takes a chord with only one end supplied off the list. Gives that end first.
    fn chord_to_unreached(&mut self) -> Option<(BranchId, BusId, BusId)> {
        let is_reached = |bus: BusId| self.depth(bus).is_some();
        let ends = |chord: &BranchId| self.ends[chord.index()];
        let position = (self.chords.iter().map(ends))
            .position(|(from, to)| is_reached(from) != is_reached(to))?;
        let (from, to) = ends(&self.chords[position]);
        let (near, far) = if is_reached(from) { (from, to) } else { (to, from) };
        Some((self.chords.swap_remove(position), near, far))
    }

    /// Whether every bus but the spare ones is supplied, and no loop passes through a switch.
    pub fn is_radial(&self) -> bool {
        self.cut_off.is_empty() && self.loop_branches.is_empty()
    }

    /// The supplied buses: the substations in the network's order, then parents before children.
    pub fn order(&self) -> &[BusId] {
        &self.order
    }

    /// The buses that no substation reaches, but for the [spare](Network::spare_buses) ones.
    pub fn cut_off(&self) -> &[BusId] {
        &self.cut_off
    }

    /// One branch of each supplied loop that stays closed, in order. The trees leave them out.
    pub fn chords(&self) -> &[BranchId] {
        &self.chords
    }

    /// The other closed branches between supplied buses that the trees leave out. Each makes one
    /// loop through a switch.
    pub fn loop_branches(&self) -> &[BranchId] {
        &self.loop_branches
    }

    /// The branch that feeds a bus and the bus at its other end; `None` at a substation or when cut off.
    #[inline]
    pub fn parent(&self, bus: BusId) -> Option<(BranchId, BusId)> {
        self.feed[bus.index()]
    }

    /// The branch that feeds a bus.
    #[inline]
    pub fn parent_branch(&self, bus: BusId) -> Option<BranchId> {
        self.parent(bus).map(|(branch, _)| branch)
    }

    /// The bus that feeds a bus.
    #[inline]
    pub fn parent_bus(&self, bus: BusId) -> Option<BusId> {
        self.parent(bus).map(|(_, parent)| parent)
    }

    /// The bus that a branch feeds, when the branch is in a tree.
    pub fn fed_bus(&self, branch: BranchId) -> Option<BusId> {
        let (from, to) = self.ends[branch.index()];
        [to, from].into_iter().find(|&bus| self.parent_branch(bus) == Some(branch))
    }

    /// The number of branches between a bus and its substation; `None` when cut off.
    #[inline]
    pub fn depth(&self, bus: BusId) -> Option<usize> {
        Some(self.depth[bus.index()]).filter(|&depth| depth != UNREACHED)
    }

    /// Every branch at a bus, open or closed, with the bus at its other end.
    pub fn links(&self, bus: BusId) -> &[(BranchId, BusId)] {
        &self.links[self.first_link[bus.index()]..self.first_link[bus.index() + 1]]
    }

    /// The loop that a branch outside the trees closes; `None` when one of its ends is cut off.
    pub fn loop_of(&self, branch: BranchId) -> Option<Loop> {
        let mut found = Loop::default();
        self.trace_loop(branch, &mut found).then_some(found)
    }

    /// [`Forest::loop_of`] into a buffer that is reused. Returns whether there is a loop.
    pub fn trace_loop(&self, branch: BranchId, found: &mut Loop) -> bool {
        found.from_side.clear();
        found.to_side.clear();
        let (mut from, mut to) = self.ends[branch.index()];
        if self.depth(from).is_none() || self.depth(to).is_none() {
            return false;
        }
        while from != to {
            let (deeper, side) = if self.depth[from.index()] >= self.depth[to.index()] {
                (&mut from, &mut found.from_side)
            } else {
                (&mut to, &mut found.to_side)
            };
            // When even the deeper end has no parent, the ends are at two substations.
            let Some((feeder, parent)) = self.parent(*deeper) else { break };
            side.push(feeder);
            *deeper = parent;
        }
        true
    }
}
