//! The open nodes.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Candidate, PseudoCostKey, Restriction};
use crate::ipm::WarmStart;

/// The restrictions that lead from the root to a node; relatives share the common part.
#[derive(Debug)]
pub struct Trail {
    pub restrictions: Vec<Restriction>,
    pub before: Option<Arc<Trail>>,
}

impl Trail {
    pub fn all(&self) -> Vec<Restriction> {
        let steps = std::iter::successors(Some(self), |trail| trail.before.as_deref());
        steps.flat_map(|trail| &trail.restrictions).copied().collect()
    }
}

impl Drop for Trail {
    /// Unlinks step by step: a deep trail would overflow the stack otherwise.
    fn drop(&mut self) {
        while let Some(mut last_owner) = self.before.take().and_then(Arc::into_inner) {
            self.before = last_owner.before.take();
        }
    }
}

/// A node that waits to be solved.
#[derive(Debug)]
pub struct Open {
    pub trail: Arc<Trail>,
    pub candidate: Candidate,
    pub start: Option<Arc<WarmStart>>,
    /// The rule that made the node, and its note.
    pub key: Option<(usize, PseudoCostKey)>,
}

impl Open {
    /// The memory of the node, its step of the trail and its entries in the queue.
    fn own_bytes(&self) -> usize {
        2 * (size_of::<Self>() + size_of::<Trail>() + size_of_val(&self.trail.restrictions[..]))
    }

    /// Two siblings share a start, and each is charged half.
    fn start_bytes(&self) -> usize {
        self.start.as_ref().map_or(0, |start| start.bytes() / 2)
    }
}

/// A float that orders totally.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Ordered(i64);

impl From<f64> for Ordered {
    fn from(value: f64) -> Self {
        let bits = value.to_bits() as i64;
        Self(if bits < 0 { bits ^ i64::MAX } else { bits })
    }
}

/// Identifies a node from when it is queued until it is done with. Newer nodes sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    bound: Ordered,
    age: std::cmp::Reverse<u64>,
}

/// The nodes that wait, and the bounds of those and of the ones being solved.
#[derive(Debug, Default)]
pub struct Queue {
    waiting: BTreeMap<(Ordered, std::cmp::Reverse<u64>), (Ticket, Open)>,
    bounds: BTreeMap<Ticket, f64>,
    issued: u64,
    own_bytes: usize,
    start_bytes: usize,
}

impl Queue {
    /// Registers a node that is solved without waiting.
    pub fn check_out(&mut self, bound: f64) -> Ticket {
        self.issued += 1;
        let ticket = Ticket { bound: bound.into(), age: std::cmp::Reverse(self.issued) };
        self.bounds.insert(ticket, bound);
        ticket
    }

    pub fn push(&mut self, priority: f64, node: Open) {
        let ticket = self.check_out(node.candidate.bound);
        self.own_bytes += node.own_bytes();
        self.start_bytes += node.start_bytes();
        self.waiting.insert((priority.into(), ticket.age), (ticket, node));
    }

    /// The next node. Its bound counts until its ticket is [released](Self::release).
    pub fn pop(&mut self) -> Option<(Ticket, Open)> {
        let (_, (ticket, node)) = self.waiting.pop_first()?;
        self.own_bytes -= node.own_bytes();
        self.start_bytes -= node.start_bytes();
        Some((ticket, node))
    }

    pub fn release(&mut self, ticket: Ticket) {
        self.bounds.remove(&ticket);
    }

    /// The lowest bound of a node that waits or is being solved.
    pub fn lowest_bound(&self) -> f64 {
        self.bounds.first_key_value().map_or(f64::INFINITY, |(_, &bound)| bound)
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// How many nodes wait or are being solved.
    pub fn unfinished(&self) -> usize {
        self.bounds.len()
    }

    /// The memory of the waiting nodes, without their warm starts.
    pub fn own_bytes(&self) -> usize {
        self.own_bytes
    }

    /// When the warm starts take more than `budget`, drops those of the nodes that are due last.
    pub fn shed_starts(&mut self, budget: usize) {
        if self.start_bytes <= budget {
            return;
        }
        for (_, node) in self.waiting.values_mut().rev() {
            self.start_bytes -= node.start_bytes();
            node.start = None;
            if self.start_bytes <= budget / 4 * 3 {
                break;
            }
        }
    }
}
