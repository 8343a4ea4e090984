//! An upper bound on the squared current, for scenarios in which losses earn money.
//!
//! Within the box of an arc's flow, `P²` lies below its secant, and so does `Q²`. See `papers/method.md`.

use super::block::Block;
use crate::formulate::flow::Flow;
use crate::formulate::interval::PowerBox;
use crate::formulate::label::Kind;
use crate::formulate::writer::Writer;
use crate::reduce::ArcId;

/// The room that the row leaves where the flow is all but known, as a share of the line's squared scale.
const INTERIOR: f64 = 1e-5;

pub fn write(writer: &mut Writer, block: &Block, flow: &Flow, arc: ArcId) {
    let (head, bounds, beta) =
        (block.subgraph.grid.head(arc), &block.bounds.arcs[arc], &block.feeds[arc]);
    let [lowest, highest] = bounds.head_voltages();
    let PowerBox(ranges) = bounds.delivered + PowerBox::scaled(head.shunt, [lowest, highest]);
    // Of merged scenarios only the greatest current is known, unless they are a time series.
    let (weight, rest) = match bounds.most_hidden_current < bounds.squared_current.high {
        true if lowest > 0.0 => (1.0 / (head.turns * lowest), bounds.most_hidden_current),
        _ => (0.0, bounds.squared_current.high),
    };
    let scale = block.model.scales[arc.line()].powi(2);
    let mut room = beta * (rest + INTERIOR * scale) - &flow.current;
    for (range, part) in ranges.iter().zip(&flow.power) {
        room.add_scaled(weight * (range.low + range.high), part);
        room.add_scaled(-weight * range.low * range.high, beta);
    }
    // McCormick's bound on the product of current and voltage.
    let least = (bounds.squared_current.low - rest).max(0.0);
    room.add_scaled(-weight * head.turns * least, &(&flow.head_voltage - beta * lowest));
    let unit = bounds.squared_current.high.max(scale);
    writer.at(Kind::Secant, arc, 0).nonnegative(room * unit.recip());
}
