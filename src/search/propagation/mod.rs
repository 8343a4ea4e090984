//! Everything that radiality implies once some lines and arcs are decided.

mod darkness;

use petgraph::unionfind::UnionFind;
use tieline_solver::tree::{Domain, Empty, Propagator, Restriction};

use super::dominators::Dominators;
use crate::formulate::Model;
use crate::reduce::{ArcId, LineId, VertexId};

/// Fixes what follows from "every vertex has one parent, and the parents lead to a substation".
///
/// - A line that would close a loop opens.
/// - An arc whose head lies on every way to its tail cannot feed. So a bridge gets its direction.
/// - A vertex's last live arc feeds it, and closes its line.
/// - A line with a choice of end is in exactly one of its states.
/// - Once the operations are used up, every other line keeps its state.
///
/// In a restoration a vertex may be dark instead, and [`darkness`] has the rules for that.
pub struct Radiality<'a>(pub &'a Model<'a>);

impl Propagator for Radiality<'_> {
    fn propagate(&self, domain: &mut Domain) -> Result<(), Empty> {
        let model = self.0;
        let mut pass = Pass { model, domain, pending: model.grid.lines.indices().collect() };
        loop {
            pass.follow_up()?;
            pass.open_chords()?;
            pass.follow_up()?;
            pass.darken_unreached()?;
            pass.drop_backward_arcs()?;
            pass.keep_goal()?;
            pass.keep_budget()?;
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
            self.keep_ends_live(line)?;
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
                self.keep_one_parent(self.model.grid.head(arc).vertex)?;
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

    fn keep_one_parent(&mut self, vertex: VertexId) -> Result<(), Empty> {
        let grid = &self.model.grid;
        if grid.vertices[vertex].is_source() {
            return Ok(());
        }
        if let Some(parent) = grid.entering(vertex).find(|&arc| self.feeds(arc) == Some(true)) {
            self.set_dark(vertex, false)?;
            return grid
                .entering(vertex)
                .filter(|&arc| arc != parent)
                .try_for_each(|arc| self.set_arc(arc, false));
        }
        let mut live = grid.entering(vertex).filter(|&arc| self.feeds(arc).is_none());
        match (live.next(), live.next()) {
            (None, _) => self.set_dark(vertex, true),
            (Some(last), None) if self.dark(vertex) == Some(false) => self.set_arc(last, true),
            _ => Ok(()),
        }
    }

    fn keep_budget(&mut self) -> Result<(), Empty> {
        let (grid, switching) = (&self.model.grid, &self.model.switching);
        for (most, is_tie) in switching.budget.iter().flatten().zip([true, false]) {
            let lines =
                || grid.lines.indices().filter(|line| switching.ties.contains(line) == is_tie);
            let changed = lines().filter(|&line| self.closed(line) == Some(is_tie)).count() as i64;
            (changed <= *most).then_some(()).ok_or(Empty)?;
            for line in lines().filter(|_| changed == *most) {
                if self.closed(line).is_none() {
                    self.set_line(line, !is_tie)?;
                }
            }
        }
        Ok(())
    }

    /// Opens each line whose ends the closed lines join already.
    fn open_chords(&mut self) -> Result<(), Empty> {
        let grid = &self.model.grid;
        let mut joined = UnionFind::new(grid.vertices.len() + 1);
        grid.sources().for_each(|source| _ = joined.union(grid.vertices.len(), source.index()));
        let ends = |line: LineId| grid.lines[line].ends.map(|end| end.vertex.index());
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
        // One more vertex, the root, feeds the substations and the dark vertices.
        let root = grid.vertices.len();
        let arcs_at = |at: usize| grid.vertices.get(at).into_iter().flat_map(|vertex| &vertex.arcs);
        let far_end = |&arc: &ArcId| grid.head(arc).vertex.index();
        let is_live = |arc: ArcId| self.feeds(arc) != Some(false);
        let is_at_root =
            |at: usize| grid.vertices[at].is_source() || self.dark(VertexId::new(at)) == Some(true);
        let successors = |at: usize| {
            let sources = (at == root).then(|| (0..root).filter(|&at| is_at_root(at)));
            let fed = arcs_at(at).filter(|&&arc| is_live(arc)).map(far_end);
            fed.chain(sources.into_iter().flatten())
        };
        let predecessors = |at: usize| {
            let feeders = arcs_at(at).filter(|arc| is_live(arc.reverse())).map(far_end);
            feeders.chain(is_at_root(at).then_some(root))
        };
        let dominators = Dominators::new(root + 1, root, successors, predecessors).ok_or(Empty)?;
        for arc in grid.arcs() {
            let [tail, head] = [arc.reverse(), arc].each_ref().map(far_end);
            if self.feeds(arc).is_none() && dominators.dominates(head, tail) {
                self.set_arc(arc, false)?;
            }
        }
        self.light_dominators(&dominators)
    }
}
