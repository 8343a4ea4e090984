//! Inequalities that keep a half-fed vertex from sending power back the way it came.
//!
//! An arc that feeds a vertex delivers what the vertex draws plus what the vertex's *other* lines take.
//! An arc that does not feed it delivers nothing. The rows here are linear in β and true in both
//! states; `papers/method.md` has the proof.

use index_vec::IndexVec;
use tieline_solver::conic::Expr;

use super::block::Block;
use crate::formulate::flow::Flow;
use crate::formulate::label::Kind;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, VertexId};

/// Writes the rows of a vertex that more than one arc may feed.
pub fn write(writer: &mut Writer, block: &Block, flows: &IndexVec<ArcId, Flow>, vertex: VertexId) {
    let (subgraph, unit) = (block.subgraph, 1.0 / block.model.vertex_scale(vertex));
    let entering = &subgraph.entering[vertex];
    let is_on_chain = entering.len() == 2
        && subgraph.leaving[vertex].iter().all(|arc| entering.contains(&arc.reverse()));
    for part in 0..block.balanced_parts(vertex) {
        let cover = Cover { block, flows, vertex, part };
        if is_on_chain && block.needs.is_constant[vertex][part] {
            // The rows of the two arcs add up to the balance, so both hold with equality.
            let arc = entering[0];
            writer.at(Kind::Cover, arc, part).zero(cover.surplus(arc) * unit);
            continue;
        }
        for &arc in entering {
            writer.at(Kind::Cover, arc, 2 + 2 * part).nonnegative(cover.surplus(arc) * unit);
            // With two arcs, the row of one implies the bound of the other.
            if entering.len() > 2 {
                let least = block.bounds.arcs[arc].delivered.0[part].low;
                let margin = &flows[arc].delivered[part] - &block.feeds[arc] * least;
                writer.at(Kind::Cover, arc, 3 + 2 * part).nonnegative(margin * unit);
            }
        }
    }
}

/// Active or reactive power at one vertex.
struct Cover<'a> {
    block: &'a Block<'a>,
    flows: &'a IndexVec<ArcId, Flow>,
    vertex: VertexId,
    part: usize,
}

impl Cover<'_> {
    /// What the vertex and the arcs after `arc` take, beyond their lower bounds while `arc` is off,
    /// less what `arc` delivers. It is never negative.
    fn surplus(&self, arc: ArcId) -> Expr {
        let Self { block, flows, vertex, part } = *self;
        let beta = &block.feeds[arc];
        let mut surplus = &block.demand[vertex][part] - &flows[arc].delivered[part];
        surplus.add_scaled(1.0, &flows[arc].dependent[part]);
        let served = block.subgraph.served(block.feeds, vertex);
        surplus.add_scaled(block.bounds.demand[vertex].0[part].low, &(beta - served));
        for next in block.subgraph.after(arc) {
            let sent = block.bounds.arcs[next].sent.0[part];
            surplus.add_scaled(1.0, &flows[next].sent[part]);
            if block.subgraph.is_closed(next) {
                surplus.add_scaled(sent.low, &(beta - &block.feeds[next]));
            } else if !block.subgraph.entering[vertex]
                .iter()
                .all(|&other| other == arc || other == next.reverse())
            {
                // With no third way into the vertex, `next` is off whenever `arc` is.
                surplus.add_scaled(-sent.or_zero().low, &block.feeds[next]);
            }
        }
        surplus
    }
}
