//! Chains: the paths of a grid on which only the place of one opening is to be decided.

use std::iter::successors;
use std::mem::replace;

use smallvec::SmallVec;
use tieline_solver::tree::Restriction;

use super::Model;
use crate::reduce::{ArcId, Grid, LineId};

/// Consecutive arcs whose inner vertices nothing else can feed. So either all its lines are closed and
/// it feeds one of its ends, or exactly one is open and it feeds neither.
#[derive(Clone, Debug)]
pub struct Chain(SmallVec<[ArcId; 4]>);

impl Chain {
    /// The longest chains. Each line with a live arc lies on one of them.
    pub fn all(grid: &Grid, is_live: impl Fn(ArcId) -> bool) -> Vec<Self> {
        let mut is_taken = vec![false; grid.lines.len()];
        // The arcs from `first` on, up to the end of the chain or to a line that is on one already.
        let mut follow = |first: Option<ArcId>| -> SmallVec<[ArcId; 4]> {
            successors(first, |&arc| next(grid, &is_live, arc))
                .take_while(|arc| !replace(&mut is_taken[arc.line().index()], true))
                .collect()
        };
        let mut chains = Vec::new();
        for [there, back] in grid.lines.indices().map(LineId::arcs) {
            let behind = follow((is_live(there) || is_live(back)).then_some(back));
            if !behind.is_empty() {
                let mut chain = Self(behind).reversed();
                chain.0.extend(follow(next(grid, &is_live, there)));
                chains.push(chain);
            }
        }
        chains
    }

    pub fn arcs(&self) -> &[ArcId] {
        &self.0
    }

    /// The same chain from its other end.
    pub fn reversed(&self) -> Self {
        Self(self.0.iter().rev().map(|arc| arc.reverse()).collect())
    }

    pub fn lines(&self) -> impl Iterator<Item = LineId> + Clone {
        self.0.iter().map(|arc| arc.line())
    }

    /// The arc that feeds its last vertex, and the one that feeds its first.
    pub fn exits(&self) -> [ArcId; 2] {
        [self.0[self.0.len() - 1], self.0[0].reverse()]
    }

    /// One of its lines is open: it feeds neither of its ends.
    pub fn opened(&self, model: &Model) -> Vec<Restriction> {
        self.exits().map(|arc| Restriction::fixed(model.feeds(arc), 0.0)).into()
    }

    /// All its lines are closed.
    pub fn closed(&self, model: &Model) -> Vec<Restriction> {
        self.lines().map(|line| Restriction::fixed(model.closed(line), 1.0)).collect()
    }
}

/// The arc that goes on from a live one whose head has exactly one other live way in.
fn next(grid: &Grid, is_live: impl Fn(ArcId) -> bool, arc: ArcId) -> Option<ArcId> {
    let entering = grid.entering(grid.head(arc).vertex);
    let mut others = entering.filter(|&other| other != arc && is_live(other));
    match (is_live(arc), others.next(), others.next()) {
        (true, Some(other), None) => Some(other.reverse()),
        _ => None,
    }
}
