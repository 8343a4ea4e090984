//! Which branches are closed, and the trees and loops that follow from that.

mod components;
mod forest;
mod parse;
mod spanning;

use bitvec::vec::BitVec;

pub(crate) use components::Components;
pub use forest::{Forest, Loop};
pub use parse::ParseTopologyError;

use crate::{BranchId, End, Network};

/// The state of every branch of a network. It need not be radial.
///
/// *Radial* means that no loop passes through a branch that may switch. An open branch has the live
/// end that its network gives it, unless [`Topology::set_live_end`] chooses another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Topology {
    closed: BitVec,
    /// The open branches whose live end is not their own, in order.
    moved_ends: Vec<(BranchId, End)>,
}

impl Topology {
    /// The network's own topology.
    pub fn initial(network: &Network) -> Self {
        Self::from_closed(network.branches.iter().map(|branch| branch.closed))
    }

    /// From one state for each branch, `true` for closed.
    pub fn from_closed(states: impl IntoIterator<Item = bool>) -> Self {
        Self { closed: states.into_iter().collect(), moved_ends: Vec::new() }
    }

    /// Every branch closed but these.
    pub fn from_open(network: &Network, open: impl IntoIterator<Item = BranchId>) -> Self {
        let mut topology = Self::from_closed(std::iter::repeat_n(true, network.branches.len()));
        open.into_iter().for_each(|branch| topology.set(branch, false));
        topology
    }

    /// The number of branches, open or closed.
    pub fn branch_count(&self) -> usize {
        self.closed.len()
    }

    /// Whether a branch is closed.
    #[inline]
    pub fn is_closed(&self, branch: BranchId) -> bool {
        self.closed[branch.index()]
    }

    /// Closes or opens a branch.
    #[inline]
    pub fn set(&mut self, branch: BranchId, closed: bool) {
        self.closed.set(branch.index(), closed);
        if closed {
            self.moved_ends.retain(|moved| moved.0 != branch);
        }
    }

    /// The end from which an open branch is still charged. A closed one has none.
    pub fn live_end(&self, network: &Network, branch: BranchId) -> Option<End> {
        let own = network.branch(branch).live_end.filter(|_| !self.is_closed(branch));
        self.moved_end(branch).or(own)
    }

    /// Opens a branch so that it is charged from `end`. Only a branch with a switch at
    /// [either end](crate::Branch::either_end) may have another live end than its own.
    pub fn set_live_end(&mut self, network: &Network, branch: BranchId, end: End) {
        self.set(branch, false);
        self.moved_ends.retain(|moved| moved.0 != branch);
        if network.branch(branch).live_end != Some(end) {
            let position = self.moved_ends.partition_point(|moved| moved.0 < branch);
            self.moved_ends.insert(position, (branch, end));
        }
    }

    /// The open branches whose live end is not their own, each with the end that it has, in order.
    pub fn moved_ends(&self) -> &[(BranchId, End)] {
        &self.moved_ends
    }

    /// The same topology with each open branch at its own live end.
    pub fn with_own_ends(self) -> Self {
        Self { moved_ends: Vec::new(), ..self }
    }

    pub(crate) fn moved_end(&self, branch: BranchId) -> Option<End> {
        let position = self.moved_ends.binary_search_by_key(&branch, |moved| moved.0);
        position.ok().map(|position| self.moved_ends[position].1)
    }

    /// Closes one branch and opens another. A tree stays a tree when `open` is on the loop of `close`.
    pub fn exchange(&mut self, close: BranchId, open: BranchId) {
        self.set(close, true);
        self.set(open, false);
    }

    /// The open branches, in order.
    pub fn open_branches(&self) -> impl Iterator<Item = BranchId> + '_ {
        self.closed.iter_zeros().map(BranchId::new)
    }

    /// The closed branches, in order.
    pub fn closed_branches(&self) -> impl Iterator<Item = BranchId> + '_ {
        self.closed.iter_ones().map(BranchId::new)
    }
}
