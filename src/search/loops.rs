//! The loops that a node of the search leaves, and what opening them would cost.
//!
//! Opening a line that carries `S` sends that power round its loops. In a resistive network this
//! costs `R |S|²`, with `R` the resistance of the line and of all other ways between its ends. That
//! estimate steers the branching; it proves nothing.

use std::iter::successors;
use std::mem::replace;

use index_vec::IndexVec;
use tieline_solver::tree::Domain;

use crate::formulate::Model;
use crate::reduce::{ArcId, LineId, VertexId};

/// Keeps a loop of lossless lines, or a line on no loop, from dividing by zero.
const TINY: f64 = 1e-9;

/// A loop for each line that is not open and lies outside a spanning tree of such lines.
fn loops(model: &Model, domain: &Domain) -> Vec<Vec<ArcId>> {
    let grid = &model.grid;
    let mut is_left: IndexVec<LineId, bool> =
        grid.lines.indices().map(|line| domain.value(model.closed(line)) != Some(0.0)).collect();
    let (mut parent, mut chords) = (grid.per_vertex(None), Vec::new());
    let mut reached: Vec<VertexId> = grid.sources().collect();
    while let Some(tail) = reached.pop() {
        for &arc in &grid.vertices[tail].arcs {
            let head = grid.head(arc).vertex;
            if !replace(&mut is_left[arc.line()], false) {
                continue;
            } else if parent[head].is_some() || grid.vertices[head].is_source() {
                chords.push(arc);
            } else {
                parent[head] = Some(arc);
                reached.push(head);
            }
        }
    }
    let way_up = |vertex: VertexId| -> Vec<ArcId> {
        successors(parent[vertex], |&arc| parent[grid.tail(arc).vertex]).collect()
    };
    let close = |chord: ArcId| {
        let [mut there, mut back] =
            [grid.tail(chord), grid.head(chord)].map(|end| way_up(end.vertex));
        while there.last().is_some() && there.last() == back.last() {
            _ = (there.pop(), back.pop());
        }
        there.into_iter().chain([chord]).chain(back.into_iter().map(ArcId::reverse)).collect()
    };
    chords.into_iter().map(close).collect()
}

/// `R` of each line. With loop currents `c` that are orthonormal in their losses, it is `1 / Σ c²`.
pub fn resistances(model: &Model, domain: &Domain) -> IndexVec<LineId, f64> {
    let own: Vec<f64> = model.grid.lines.iter().map(|line| line.impedance.re + TINY).collect();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for arcs in loops(model, domain) {
        let unit = || arcs.iter().map(|arc| (arc.line().index(), [1.0, -1.0][arc.index() % 2]));
        let mut current = vec![0.0; own.len()];
        unit().for_each(|(line, sign)| current[line] = sign);
        for other in &basis {
            let overlap: f64 = unit().map(|(line, sign)| sign * own[line] * other[line]).sum();
            if overlap != 0.0 {
                current.iter_mut().zip(other).for_each(|(part, other)| *part -= overlap * other);
            }
        }
        let loss: f64 = current.iter().zip(&own).map(|(part, own)| own * part * part).sum();
        basis.push(current.into_iter().map(|part| part / loss.sqrt()).collect());
    }
    let mut conductances = vec![TINY; own.len()];
    for current in &basis {
        conductances.iter_mut().zip(current).for_each(|(sum, part)| *sum += part * part);
    }
    conductances.into_iter().map(f64::recip).collect()
}
