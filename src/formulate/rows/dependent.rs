//! Loads that follow the voltage.
//!
//! The share of constant impedance is linear in the squared voltage `v`. That of constant current
//! goes with `√v`, which lies between its secant over the range of `v` and the tangent parallel to that.

use tieline_solver::conic::Expr;

use super::block::Block;
use crate::formulate::flow::{Magnitude, Power, add_power};
use crate::formulate::label::Kind;
use crate::formulate::writer::Writer;
use crate::reduce::VertexId;

impl Block<'_> {
    /// Lets the loads of a vertex that follow its squared voltage draw.
    pub fn draw_at_vertex(&mut self, writer: &mut Writer, id: VertexId, voltage: &Expr) {
        let vertex = &self.subgraph.grid.vertices[id];
        if !vertex.dependent.is_empty() {
            writer.at(Kind::VertexMagnitude, id, 0);
            let (drawn, _) =
                self.draw_dependent(writer, id, (voltage, &1.0.into()), vertex.v_limits);
            add_power(&mut self.demand[id], 1.0, &drawn);
        }
    }

    /// What such loads draw at a vertex, and pay for it. The squared `voltage` lies in `range` while
    /// `on`, and is 0 otherwise. The writer has its label.
    pub fn draw_dependent(
        &self,
        writer: &mut Writer,
        id: VertexId,
        (voltage, on): (&Expr, &Expr),
        range: [f64; 2],
    ) -> (Power, Option<Magnitude>) {
        let vertex = &self.subgraph.grid.vertices[id];
        let [by_square, by_magnitude] = self.cluster.dependent(vertex);
        let has = |kind: usize| vertex.dependent.iter().any(|own| own.powers[kind].norm() > 0.0);
        let magnitude = has(1).then(|| {
            let [low, high] = range.map(f64::sqrt);
            let above = writer.builder.variable_within(0.0, 1.0);
            writer.builder.nonnegative(above);
            writer.builder.nonnegative(on - above);
            let secant = (voltage + on * (low * high)) * (low + high).recip();
            let value = secant + above * ((high - low).powi(2) / (4.0 * (low + high)));
            Magnitude { value, load: by_magnitude.norm() }
        });
        let mut drawn = Power::default();
        let terms = magnitude.iter().map(|own| (by_magnitude, &own.value));
        for (factor, amount) in terms.chain(has(0).then_some((by_square, voltage))) {
            drawn[0].add_scaled(factor.re, amount);
            drawn[1].add_scaled(factor.im, amount);
        }
        writer.builder.minimise(&drawn[0] * self.cluster.supply_cost);
        (drawn, magnitude)
    }
}
