//! The variable ratio of a tap changer.
//!
//! Whatever the taps between two others, the squared voltages on its two sides lie in the cone that
//! those two span. That is the convex hull of the choice, and has no big-M.

use index_vec::IndexVec;
use tieline_solver::conic::Expr;

use super::block::Block;
use crate::formulate::flow::Flow;
use crate::formulate::label::Kind;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, LineId, Regulator};

impl Block<'_> {
    /// The squared voltage at an arc's tail, given that at its head.
    pub fn before_ratio(&self, writer: &mut Writer, arc: ArcId, head_voltage: &Expr) -> Expr {
        let (grid, [least, most]) = (self.subgraph.grid, self.bounds.arcs[arc].gains);
        let builder = writer.at(Kind::Ratio, arc, 0);
        let part = builder.variable_within(0.0, grid.vertices[grid.head(arc).vertex].v_limits[1]);
        builder.nonnegative(part);
        builder.nonnegative(head_voltage - part);
        head_voltage * most.recip() + part * (least.recip() - most.recip())
    }

    /// The limit on the current at a regulator's first end.
    pub fn limit_regulator(&self, writer: &mut Writer, arc: ArcId, flow: &Flow, on: &Expr) {
        let regulator = self.subgraph.grid.lines[arc.line()].regulator.as_ref();
        if let Some(most) = regulator.map(|own| own.max_current).filter(|most| most.is_finite()) {
            let voltage = [&flow.tail_voltage, &flow.head_voltage][arc.tail_side()];
            let [p, q] = flow.power.each_ref().map(|part| part * most.recip());
            writer.at(Kind::Rating, arc, 8).rotated([on * 0.5, voltage.clone(), p, q]);
        }
    }
}

/// The squared voltages at the two ends of a closed line.
pub fn sides(flows: &IndexVec<ArcId, Flow>, line: LineId) -> [Expr; 2] {
    let [there, back] = line.arcs().map(|arc| &flows[arc]);
    [&there.tail_voltage + &back.head_voltage, &there.head_voltage + &back.tail_voltage]
}

/// For another solver, a binary variable for each tap, with its share of the voltage.
pub fn write_taps(writer: &mut Writer, regulator: &Regulator, sides: &[Expr; 2], limits: [f64; 2]) {
    let (mut chosen, [mut first, mut second]) = (Expr::from(-1.0), sides.clone());
    writer.begin_device(regulator.device);
    for (place, &gain) in regulator.gains.iter().enumerate() {
        writer.begin_device_step(place);
        let is_chosen = writer.bounded(0.0, 1.0);
        writer.integers.push(is_chosen);
        let share = writer.builder.variable_within(0.0, limits[1]);
        writer.builder.nonnegative(share - is_chosen * limits[0]);
        writer.builder.nonnegative(is_chosen * limits[1] - share);
        (chosen, first, second) = (chosen + is_chosen, first - share, second - share * gain);
    }
    [chosen, first, second].into_iter().for_each(|row| writer.builder.zero(row));
}
