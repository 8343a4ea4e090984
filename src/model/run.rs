//! Runs: the paths of a grid on which only the place of one opening is to be decided.

use std::iter::successors;
use std::mem::replace;

use smallvec::SmallVec;
use tieline_solver::tree::Restriction;

use super::Model;
use crate::grid::{ArcId, Grid, LineId};

/// Consecutive arcs whose inner nodes nothing else can feed. So either all its lines are closed and
/// it feeds one of its ends, or exactly one is open and it feeds neither.
#[derive(Clone, Debug)]
pub struct Run(SmallVec<[ArcId; 4]>);

impl Run {
    /// The longest runs. Each line with a live arc lies on one of them.
    pub fn all(grid: &Grid, is_live: impl Fn(ArcId) -> bool) -> Vec<Self> {
        let next = |&arc: &ArcId| {
            let mut others = grid.entering(grid.head(arc).node).filter(|&a| a != arc && is_live(a));
            is_live(arc).then_some(())?;
            others.next().filter(|_| others.next().is_none()).map(ArcId::reverse)
        };
        let mut is_taken = vec![false; grid.lines.len()];
        let mut take = |arc: &ArcId| !replace(&mut is_taken[arc.line().index()], true);
        let through = |[there, back]: [ArcId; 2]| {
            let behind = successors(Some(back), next).take_while(&mut take);
            let mut arcs: SmallVec<_> = behind.map(ArcId::reverse).collect();
            arcs.first()?;
            arcs.reverse();
            arcs.extend(successors(next(&there), next).take_while(&mut take));
            Some(Self(arcs))
        };
        let lines = grid.lines.indices().map(LineId::arcs);
        lines.filter(|arcs| arcs.iter().any(|&arc| is_live(arc))).filter_map(through).collect()
    }

    pub fn arcs(&self) -> &[ArcId] {
        &self.0
    }

    /// The same run from its other end.
    pub fn reversed(&self) -> Self {
        Self(self.0.iter().rev().map(|arc| arc.reverse()).collect())
    }

    pub fn lines(&self) -> impl Iterator<Item = LineId> + Clone {
        self.0.iter().map(|arc| arc.line())
    }

    /// The arc that feeds its last node, and the one that feeds its first.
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
