//! Inequalities that keep a half-fed node from sending power back the way it came.
//!
//! An arc that feeds a node delivers what the node draws plus what the node's *other* lines take.
//! An arc that does not feed it delivers nothing. The rows here are linear in β and true in both
//! states; `papers/method.md` has the proof.

use index_vec::IndexVec;
use tieline_solver::conic::Expr;

use super::block::{Block, Flow};
use super::label::Kind;
use super::writer::Writer;
use crate::grid::{ArcId, NodeId};

/// Writes the rows of a node that more than one arc may feed.
pub fn write(writer: &mut Writer, block: &Block, flows: &IndexVec<ArcId, Flow>, node: NodeId) {
    let (frame, unit) = (block.frame, 1.0 / block.model.node_scale(node));
    let entering = &frame.entering[node];
    let is_on_chain = entering.len() == 2
        && frame.leaving[node].iter().all(|arc| entering.contains(&arc.reverse()));
    for part in 0..block.balanced_parts(node) {
        let cover = Cover { block, flows, node, part };
        let is_constant = block.all_bounds.iter().all(|bounds| {
            let demand = bounds.demand[node].0[part];
            demand.low == demand.high
        });
        if is_on_chain && is_constant {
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

/// Active or reactive power at one node.
struct Cover<'a> {
    block: &'a Block<'a>,
    flows: &'a IndexVec<ArcId, Flow>,
    node: NodeId,
    part: usize,
}

impl Cover<'_> {
    /// What the node and the arcs after `arc` take, beyond their lower bounds while `arc` is off,
    /// less what `arc` delivers. It is never negative.
    fn surplus(&self, arc: ArcId) -> Expr {
        let Self { block, flows, node, part } = *self;
        let beta = &block.feeds[arc];
        let mut surplus = &block.demand[node][part] - &flows[arc].delivered[part];
        surplus.add_scaled(block.bounds.demand[node].0[part].low, &(beta - 1.0));
        for next in block.frame.after(arc) {
            let sent = block.bounds.arcs[next].sent.0[part];
            surplus.add_scaled(1.0, &flows[next].sent[part]);
            if block.frame.is_closed(next) {
                surplus.add_scaled(sent.low, &(beta - &block.feeds[next]));
            } else if !block.frame.entering[node]
                .iter()
                .all(|&other| other == arc || other == next.reverse())
            {
                // With no third way into the node, `next` is off whenever `arc` is.
                surplus.add_scaled(-sent.or_zero().low, &block.feeds[next]);
            }
        }
        surplus
    }
}
