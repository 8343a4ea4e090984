//! What follows in a restoration, where a vertex is fed or else dark.
//!
//! - A live line has live ends, and a line without a switch is live as soon as one end is.
//! - A vertex that no live arcs reach is dark. One on every way to a live vertex is live.
//! - A vertex is live if the goal cannot spare its load.
//! - Once the operations are used up, every other switch keeps its state.

use tieline_solver::tree::{Empty, Restriction};

use super::Pass;
use crate::formulate::{Restoration, Switch};
use crate::reduce::{LineId, VertexId};
use crate::search::dominators::Dominators;

impl Pass<'_> {
    pub(super) fn dark(&self, vertex: VertexId) -> Option<bool> {
        let Some(restoration) = &self.model.restoration else { return Some(false) };
        self.domain.value(restoration.dark[vertex]).map(|value| value > 0.0)
    }

    pub(super) fn set_dark(&mut self, vertex: VertexId, dark: bool) -> Result<(), Empty> {
        let Some(restoration) = &self.model.restoration else {
            return if dark { Err(Empty) } else { Ok(()) };
        };
        if self.domain.restrict(Restriction::fixed(restoration.dark[vertex], dark.into()))? {
            self.pending.extend(self.model.grid.vertices[vertex].arcs.iter().map(|arc| arc.line()));
        }
        Ok(())
    }

    pub(super) fn keep_ends_live(&mut self, line: LineId) -> Result<(), Empty> {
        if self.model.restoration.is_none() {
            return Ok(());
        }
        let grid = &self.model.grid;
        let has_switch = grid.lines[line].switch.is_some();
        for arc in line.arcs() {
            let tail = grid.tail(arc).vertex;
            if let Some(closed) = self.closed(line).filter(|&closed| closed || !has_switch) {
                self.set_dark(tail, !closed)?;
            }
            if let Some(dark) = self.dark(tail).filter(|&dark| dark || !has_switch) {
                self.set_line(line, !dark)?;
            }
            if !has_switch && self.feeds(arc) == Some(false) {
                let mut others = grid.entering(tail).filter(|&other| other != arc.reverse());
                others.try_for_each(|other| self.set_arc(other, false))?;
            }
        }
        Ok(())
    }

    pub(super) fn darken_unreached(&mut self) -> Result<(), Empty> {
        let Some(restoration) = &self.model.restoration else { return Ok(()) };
        let grid = &self.model.grid;
        // Following up can cut further arcs, and the dominators need every other vertex reached.
        loop {
            let (mut is_reached, mut pending) = (restoration.live(grid, &[]), Vec::new());
            pending.extend(grid.sources());
            while let Some(vertex) = pending.pop() {
                for &arc in &grid.vertices[vertex].arcs {
                    let head = grid.head(arc).vertex;
                    if self.feeds(arc) != Some(false) && !is_reached[head] {
                        is_reached[head] = true;
                        pending.push(head);
                    }
                }
            }
            for vertex in grid.vertices.indices().filter(|&vertex| !is_reached[vertex]) {
                self.set_dark(vertex, true)?;
            }
            if self.pending.is_empty() {
                return Ok(());
            }
            self.follow_up()?;
        }
    }

    pub(super) fn light_dominators(&mut self, dominators: &Dominators) -> Result<(), Empty> {
        let vertices = self.model.restoration.iter().flat_map(|own| own.dark.indices());
        for mut vertex in vertices {
            while self.dark(vertex) == Some(false) {
                vertex = VertexId::new(dominators.nearest[vertex.index()]);
                if vertex == self.model.grid.vertices.len() || self.dark(vertex) == Some(false) {
                    break;
                }
                self.set_dark(vertex, false)?;
            }
        }
        Ok(())
    }

    pub(super) fn keep_goal(&mut self) -> Result<(), Empty> {
        let Some(restoration) = &self.model.restoration else { return Ok(()) };
        if let Some(most_kw) = restoration.goal.most_unserved_kw {
            let unserved_kw = restoration.unserved_kw(|vertex| self.dark(vertex) != Some(true));
            (!restoration.exceeds(unserved_kw, most_kw)).then_some(()).ok_or(Empty)?;
            for (vertex, own_kw) in restoration.weights_kw.iter_enumerated() {
                if self.dark(vertex).is_none() && restoration.exceeds(unserved_kw + own_kw, most_kw)
                {
                    self.set_dark(vertex, false)?;
                }
            }
        }
        if let Some(most) = restoration.most_ties(self.domain) {
            let closed = restoration.ties().filter(|&tie| self.closed(tie) == Some(true)).count();
            (closed <= most).then_some(()).ok_or(Empty)?;
            for tie in restoration.ties().filter(|_| closed == most) {
                if self.closed(tie).is_none() {
                    self.set_line(tie, false)?;
                }
            }
        }
        restoration.goal.most_operations.map_or(Ok(()), |most| self.keep_to(restoration, most))
    }

    fn keep_to(&mut self, restoration: &Restoration, most: usize) -> Result<(), Empty> {
        let is_on = |own: &Switch| own.line.map_or(Some(false), |line| self.closed(line));
        let has_live_end = |own: &Switch| own.ends.iter().any(|&end| self.dark(end) == Some(false));
        let counted = restoration.switches.iter().filter(|own| own.is_counted);
        let (changed, others): (Vec<&Switch>, _) =
            counted.partition(|own| is_on(own) == Some(own.is_tie) && has_live_end(own));
        (changed.len() <= most).then_some(()).ok_or(Empty)?;
        for own in others.into_iter().filter(|_| changed.len() == most) {
            let has_live_end = own.ends.iter().any(|&end| self.dark(end) == Some(false));
            match own.line {
                Some(line) if own.is_tie || has_live_end => self.set_line(line, !own.is_tie)?,
                Some(line) if self.closed(line) != Some(false) => {}
                _ if own.is_tie => {}
                _ => own.ends.into_iter().try_for_each(|end| self.set_dark(end, true))?,
            }
        }
        Ok(())
    }
}
