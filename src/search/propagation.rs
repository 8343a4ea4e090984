//! Everything that radiality implies once some lines and arcs are decided.

use index_vec::IndexVec;
use petgraph::algo::dominators::simple_fast;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use tieline_solver::tree::{Domain, Empty, Propagator, Restriction};

use crate::grid::{ArcId, LineId, NodeId};
use crate::model::Model;

/// Fixes what follows from "every node has one parent, and the parents lead to a substation".
///
/// - A line that would close a loop opens.
/// - An arc whose head lies on every way to its tail cannot feed. So a bridge gets its direction.
/// - A node's last live arc feeds it, and closes its line.
/// - A line with a choice of end is in exactly one of its states.
pub struct Radiality<'a>(pub &'a Model<'a>);

impl Propagator for Radiality<'_> {
    fn propagate(&self, domain: &mut Domain) -> Result<(), Empty> {
        let model = self.0;
        let mut pass = Pass { model, domain, pending: model.grid.lines.indices().collect() };
        loop {
            pass.follow_up()?;
            pass.open_chords()?;
            pass.follow_up()?;
            pass.drop_backward_arcs()?;
            if pass.pending.is_empty() {
                return Ok(());
            }
        }
    }
}

struct Pass<'a> {
    model: &'a Model<'a>,
    domain: &'a mut Domain,
    /// Lines whose state or arcs changed, and whose neighbours have not heard yet.
    pending: Vec<LineId>,
}

impl Pass<'_> {
    fn feeds(&self, arc: ArcId) -> Option<bool> {
        self.domain.value(self.model.feeds(arc)).map(|value| value > 0.0)
    }

    fn closed(&self, line: LineId) -> Option<bool> {
        self.domain.value(self.model.closed(line)).map(|value| value > 0.0)
    }

    fn set_arc(&mut self, arc: ArcId, feeds: bool) -> Result<(), Empty> {
        let changed =
            self.domain.restrict(Restriction::fixed(self.model.feeds(arc), feeds.into()))?;
        self.pending.extend(changed.then_some(arc.line()));
        Ok(())
    }

    fn set_line(&mut self, line: LineId, closed: bool) -> Result<(), Empty> {
        let changed =
            self.domain.restrict(Restriction::fixed(self.model.closed(line), closed.into()))?;
        self.pending.extend(changed.then_some(line));
        Ok(())
    }

    /// Equations 47 and 48 around each pending line.
    fn follow_up(&mut self) -> Result<(), Empty> {
        while let Some(line) = self.pending.pop() {
            self.keep_one_state(line)?;
            for arc in line.arcs() {
                match (self.feeds(arc), self.feeds(arc.reverse()), self.closed(line)) {
                    (Some(true), ..) => {
                        self.set_line(line, true)?;
                        self.set_arc(arc.reverse(), false)?;
                    }
                    (_, _, Some(false)) => self.set_arc(arc, false)?,
                    (Some(false), Some(false), _) => self.set_line(line, false)?,
                    (Some(false), _, Some(true)) => self.set_arc(arc.reverse(), true)?,
                    _ => {}
                }
                self.keep_one_parent(self.model.grid.head(arc).node)?;
            }
        }
        Ok(())
    }

    /// A line with a choice is closed, or charged from one end, or if it may be, from neither.
    fn keep_one_state(&mut self, line: LineId) -> Result<(), Empty> {
        let [Some(first), Some(second)] = line.arcs().map(|arc| self.model.charges(arc)) else {
            return Ok(());
        };
        let states = [self.model.closed(line), first, second];
        let values = states.map(|state| self.domain.value(state));
        for (index, state) in states.into_iter().enumerate() {
            let others = [1, 2].map(|step| values[(index + step) % 3]);
            let implied = match others {
                [Some(1.0), _] | [_, Some(1.0)] => 0.0,
                [Some(_), Some(_)] if !self.model.grid.lines[line].may_be_dead() => 1.0,
                _ => continue,
            };
            let changed = self.domain.restrict(Restriction::fixed(state, implied))?;
            self.pending.extend(changed.then_some(line));
        }
        Ok(())
    }

    fn keep_one_parent(&mut self, node: NodeId) -> Result<(), Empty> {
        let grid = &self.model.grid;
        if grid.nodes[node].is_source() {
            return Ok(());
        }
        if let Some(parent) = grid.entering(node).find(|&arc| self.feeds(arc) == Some(true)) {
            return grid
                .entering(node)
                .filter(|&arc| arc != parent)
                .try_for_each(|arc| self.set_arc(arc, false));
        }
        let mut live = grid.entering(node).filter(|&arc| self.feeds(arc).is_none());
        match (live.next(), live.next()) {
            (None, _) => Err(Empty),
            (Some(last), None) => self.set_arc(last, true),
            _ => Ok(()),
        }
    }

    /// Opens each line whose ends the closed lines join already.
    fn open_chords(&mut self) -> Result<(), Empty> {
        let grid = &self.model.grid;
        let mut joined = UnionFind::new(grid.nodes.len() + 1);
        grid.sources().for_each(|source| _ = joined.union(grid.nodes.len(), source.index()));
        let ends = |line: LineId| grid.lines[line].ends.map(|end| end.node.index());
        for [a, b] in grid.lines.indices().filter(|&line| self.closed(line) == Some(true)).map(ends)
        {
            joined.union(a, b).then_some(()).ok_or(Empty)?;
        }
        for line in grid.lines.indices() {
            let [a, b] = ends(line);
            if self.closed(line).is_none() && joined.equiv(a, b) {
                self.set_line(line, false)?;
            }
        }
        Ok(())
    }

    /// Drops each arc whose head dominates its tail in the graph of live arcs.
    fn drop_backward_arcs(&mut self) -> Result<(), Empty> {
        let grid = &self.model.grid;
        let (vertex, root) =
            (|node: NodeId| NodeIndex::new(node.index()), NodeIndex::new(grid.nodes.len()));
        let live = grid.arcs().filter(|&arc| self.feeds(arc) != Some(false));
        let edges = live.map(|arc| (vertex(grid.tail(arc).node), vertex(grid.head(arc).node)));
        let graph = DiGraph::<(), ()>::from_edges(
            edges.chain(grid.sources().map(|source| (root, vertex(source)))),
        );
        let dominators = simple_fast(&graph, root);
        let above = grid
            .nodes
            .indices()
            .map(|node| dominators.immediate_dominator(vertex(node)).map(NodeIndex::index));
        let above: IndexVec<NodeId, usize> = above.collect::<Option<_>>().ok_or(Empty)?;
        for arc in grid.arcs() {
            let upwards = |&node: &usize| above.get(NodeId::new(node)).copied();
            let mut way = std::iter::successors(Some(grid.tail(arc).node.index()), upwards);
            if self.feeds(arc).is_none() && way.any(|node| node == grid.head(arc).node.index()) {
                self.set_arc(arc, false)?;
            }
        }
        Ok(())
    }
}
