//! What a node of the search leaves of the grid: which arcs may still feed, and which must.

use index_vec::IndexVec;
use smallvec::SmallVec;
use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::Model;
use crate::reduce::{ArcId, Grid, LineId, VertexId};

/// The live part of the grid under a propagated domain.
pub struct Subgraph<'a> {
    pub grid: &'a Grid,
    /// The live arcs that enter each vertex.
    pub entering: IndexVec<VertexId, SmallVec<[ArcId; 4]>>,
    /// The live arcs that leave each vertex.
    pub leaving: IndexVec<VertexId, SmallVec<[ArcId; 4]>>,
    /// The live arcs, each after those that can follow it, as far as loops allow.
    pub order: Vec<ArcId>,
    /// Whether loops keep some arc from coming after all that can follow it.
    has_cycle: bool,
    live: IndexVec<ArcId, bool>,
    closed: IndexVec<LineId, bool>,
    charges: IndexVec<ArcId, Option<bool>>,
    /// Empty but in a restoration.
    may_be_dark: IndexVec<VertexId, bool>,
}

impl<'a> Subgraph<'a> {
    pub fn new(model: &'a Model, domain: &Domain) -> Self {
        let grid = &model.grid;
        let live: IndexVec<ArcId, bool> =
            grid.arcs().map(|arc| domain.range(model.feeds(arc))[1] > 0.0).collect();
        let charges = |arc: ArcId| {
            let value = |arc| model.charges(arc).map(|decision| domain.value(decision));
            let is_only_end =
                value(arc.reverse()) == Some(Some(0.0)) && !grid.lines[arc.line()].may_be_dead();
            value(arc)
                .map_or(Some(true), |own| own.map(|own| own > 0.0).or(is_only_end.then_some(true)))
        };
        let mut subgraph = Self {
            charges: grid.arcs().map(charges).collect(),
            grid,
            entering: grid
                .vertices
                .indices()
                .map(|vertex| grid.entering(vertex).filter(|&arc| live[arc]).collect())
                .collect(),
            leaving: grid
                .vertices
                .iter()
                .map(|vertex| vertex.arcs.iter().copied().filter(|&arc| live[arc]).collect())
                .collect(),
            order: Vec::new(),
            has_cycle: false,
            closed: grid
                .lines
                .iter_enumerated()
                .map(|(id, line)| line.switch.is_none() || domain.range(model.closed(id))[0] > 0.0)
                .collect(),
            may_be_dark: (model.restoration.iter().flat_map(|own| &own.dark))
                .map(|&dark| domain.range(dark)[1] > 0.0)
                .collect(),
            live,
        };
        subgraph.order = subgraph.postorder();
        let mut is_done = grid.per_arc(false);
        subgraph.has_cycle = subgraph.order.iter().any(|&arc| {
            is_done[arc] = true;
            subgraph.after(arc).any(|next| !is_done[next])
        });
        subgraph
    }

    /// How often a recursion goes through [`Self::order`].
    pub fn sweeps(&self) -> usize {
        1 + usize::from(self.has_cycle)
    }

    pub fn is_live(&self, arc: ArcId) -> bool {
        self.live[arc]
    }

    /// Whether the arc's line is closed, one way or the other, whenever an end of it is live.
    pub fn is_closed(&self, arc: ArcId) -> bool {
        self.closed[arc.line()]
    }

    /// Whether the stub at an arc's tail draws while its line is open; `None` while undecided.
    pub fn charges(&self, arc: ArcId) -> Option<bool> {
        self.charges[arc]
    }

    /// Whether the arc's line may be open and charged from its tail.
    pub fn may_charge(&self, arc: ArcId) -> bool {
        !self.is_closed(arc) && self.charges[arc] != Some(false)
    }

    /// Whether a live arc is the only way to feed its head, and so must.
    pub fn is_fixed(&self, arc: ArcId) -> bool {
        let head = self.grid.head(arc).vertex;
        self.entering[head].len() == 1 && !self.may_be_dark(head)
    }

    pub fn may_be_dark(&self, vertex: VertexId) -> bool {
        self.may_be_dark.get(vertex) == Some(&true)
    }

    /// 1 when a vertex is live, given the β of each arc.
    pub fn served(&self, feeds: &IndexVec<ArcId, Expr>, vertex: VertexId) -> Expr {
        match self.may_be_dark(vertex) {
            true => self.entering[vertex].iter().map(|&arc| &feeds[arc]).sum(),
            false => 1.0.into(),
        }
    }

    /// Whether a vertex is still part of the subgraph.
    pub fn has_vertex(&self, vertex: VertexId) -> bool {
        self.grid.vertices[vertex].is_source() || !self.entering[vertex].is_empty()
    }

    /// Takes out subtrees, given by all their arcs.
    pub fn remove(&mut self, arcs: &[ArcId]) {
        for &arc in arcs {
            self.live[arc] = false;
            self.entering[self.grid.head(arc).vertex].clear();
            self.leaving[self.grid.tail(arc).vertex].retain(|other| *other != arc);
        }
        self.order.retain(|&arc| self.live[arc]);
    }

    /// The live arcs that `arc` can feed.
    pub fn after(&self, arc: ArcId) -> impl Iterator<Item = ArcId> + Clone + '_ {
        self.leaving[self.grid.head(arc).vertex]
            .iter()
            .copied()
            .filter(move |&next| next != arc.reverse())
    }

    /// The live arcs that can feed `arc`.
    pub fn before(&self, arc: ArcId) -> impl Iterator<Item = ArcId> + Clone + '_ {
        self.entering[self.grid.tail(arc).vertex]
            .iter()
            .copied()
            .filter(move |&prior| prior != arc.reverse())
    }

    fn postorder(&self) -> Vec<ArcId> {
        let (mut order, mut seen) = (Vec::new(), self.grid.per_arc(false));
        let from_sources =
            self.grid.sources().flat_map(|source| self.leaving[source].iter().copied());
        let mut path = Vec::new();
        for root in from_sources.chain(self.grid.arcs().filter(|&arc| self.live[arc])) {
            path.extend((!std::mem::replace(&mut seen[root], true)).then_some(root));
            while let Some(&arc) = path.last() {
                match self.after(arc).find(|&next| !seen[next]) {
                    Some(next) => {
                        seen[next] = true;
                        path.push(next);
                    }
                    None => order.extend(path.pop()),
                }
            }
        }
        order
    }
}
