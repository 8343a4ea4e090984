//! What both formulations write alike in the block of one cluster.

use index_vec::IndexVec;
use tieline_instances::Complex64;
use tieline_solver::conic::Expr;

use super::needs::Needs;
use crate::formulate::Model;
use crate::formulate::bounds::Bounds;
use crate::formulate::clusters::Cluster;
use crate::formulate::flow::{Flow, Power, add_power, add_product};
use crate::formulate::label::Kind;
use crate::formulate::lateral::Lateral;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, Breakpoint, Free, VertexId};

/// The weights of the two open states that an end of a line tells apart.
#[derive(Clone, Debug)]
pub struct Weights {
    pub live: Expr,
    pub dead: Expr,
}

/// For each arc whose tail may or may not charge its line, the weights of the two.
pub type LiveEnds = IndexVec<ArcId, Option<Weights>>;

/// The block of one cluster, as it is written.
pub struct Block<'a> {
    pub model: &'a Model<'a>,
    pub subgraph: &'a Subgraph<'a>,
    pub cluster: &'a Cluster,
    pub laterals: &'a [Lateral],
    pub bounds: &'a Bounds,
    pub needs: &'a Needs,
    /// β of each arc.
    pub feeds: &'a IndexVec<ArcId, Expr>,
    pub live_ends: &'a LiveEnds,
    /// What each vertex draws.
    pub demand: IndexVec<VertexId, Power>,
}

impl Block<'_> {
    /// Variables for the power and the squared current along an arc, scaled to be near 1.
    pub fn flow_variables(
        &self,
        writer: &mut Writer,
        arc: ArcId,
        most_current: f64,
    ) -> (Power, Expr) {
        let (head, scale) = (self.subgraph.grid.head(arc), self.model.scales[arc.line()]);
        let most = most_current / scale;
        let most_power =
            most * (head.turns * self.subgraph.grid.vertices[head.vertex].v_limits[1]).sqrt();
        let builder = &mut writer.builder;
        let power = [(); 2].map(|()| builder.variable_within(-most_power, most_power) * scale);
        (power, builder.variable_within(0.0, most * most) * (scale * scale))
    }

    /// Equation 42: `current · voltage ≥ P² + Q²`.
    pub fn write_cone(
        &self,
        writer: &mut Writer,
        arc: ArcId,
        power: &Power,
        current: &Expr,
        voltage: &Expr,
    ) {
        let unit = 1.0 / self.model.scales[arc.line()];
        let entries = [
            current * (unit * unit * std::f64::consts::FRAC_1_SQRT_2),
            voltage * (self.subgraph.grid.head(arc).turns * std::f64::consts::FRAC_1_SQRT_2),
            &power[0] * unit,
            &power[1] * unit,
        ];
        writer.builder.rotated(entries);
    }

    /// How far the squared voltage falls over `impedance`, which ends where `power` arrives.
    pub fn drop(impedance: Complex64, power: &Power, current: &Expr) -> Expr {
        let mut drop = current * impedance.norm_sqr();
        drop.add_scaled(2.0 * impedance.re, &power[0]);
        drop.add_scaled(2.0 * impedance.im, &power[1]);
        drop
    }

    /// Completes a flow with what passes its two terminals.
    pub fn flow(
        &self,
        arc: ArcId,
        power: Power,
        current: Expr,
        [tail_voltage, head_voltage]: [Expr; 2],
    ) -> Flow {
        let grid = self.subgraph.grid;
        let (tail, head) = (grid.tail(arc), grid.head(arc));
        let (mut delivered, mut sent) = (power.clone(), power.clone());
        add_product(&mut delivered, -head.shunt, &head_voltage);
        add_product(&mut sent, grid.lines[arc.line()].impedance, &current);
        add_product(&mut sent, tail.shunt, &tail_voltage);
        Flow { power, current, head_voltage, tail_voltage, delivered, sent, ..Flow::default() }
    }

    /// Adds the loss in a line's shunts to the objective.
    pub fn charge_shunts(&self, writer: &mut Writer, arc: ArcId, flow: &Flow) {
        self.charge_loss(writer, self.subgraph.grid.head(arc).shunt.re, &flow.head_voltage);
        self.charge_loss(writer, self.subgraph.grid.tail(arc).shunt.re, &flow.tail_voltage);
    }

    /// Adds a loss of `factor · amount` to the objective.
    pub fn charge_loss(&self, writer: &mut Writer, factor: f64, amount: &Expr) {
        if factor != 0.0 {
            writer.builder.minimise(amount * (factor * self.cluster.loss_cost));
        }
    }

    /// Lets a vertex draw `stub · voltage` as loss.
    pub fn draw_stub(
        &mut self,
        writer: &mut Writer,
        vertex: VertexId,
        stub: Complex64,
        voltage: &Expr,
    ) {
        add_product(&mut self.demand[vertex], stub, voltage);
        self.charge_loss(writer, stub.re, voltage);
    }

    /// Lets a vertex's own shunts draw at its squared voltage.
    pub fn draw_shunts(&mut self, writer: &mut Writer, id: VertexId, voltage: &Expr) {
        let vertex = &self.subgraph.grid.vertices[id];
        self.draw_stub(writer, id, vertex.stub, voltage);
        add_product(&mut self.demand[id], vertex.shunt, voltage);
        if vertex.shunt.re != 0.0 {
            writer.builder.minimise(voltage * (vertex.shunt.re * self.cluster.supply_cost));
        }
    }

    /// Equation 45: the squared series current is at most `most²` while the arc is `on`.
    pub fn limit_current(
        &self,
        writer: &mut Writer,
        arc: ArcId,
        current: &Expr,
        most: f64,
        on: &Expr,
    ) {
        // The floor keeps an interior where nothing flows.
        let most = most.max(1e-3 * self.model.scales[arc.line()]);
        writer.at(Kind::Current, arc, 0).nonnegative(on - current * most.powi(-2));
    }

    /// The limits at the two ends of a line that its series current does not express.
    pub fn limit_terminals(&self, writer: &mut Writer, arc: ArcId, flow: &Flow, on: &Expr) {
        let grid = self.subgraph.grid;
        crate::formulate::parallel::write_limits(writer, grid, arc, flow, on);
        let max_power = grid.lines[arc.line()].max_power;
        let ends = [
            (grid.tail(arc), &flow.sent, &flow.tail_voltage, 1.0),
            (grid.head(arc), &flow.delivered, &flow.head_voltage, -1.0),
        ];
        for (side, (end, power, voltage, sign)) in ends.into_iter().enumerate() {
            if max_power.is_finite() {
                let [p, q] = [0, 1].map(|part| &power[part] * max_power.recip());
                writer.at(Kind::Rating, arc, 4 * side).second_order([on.clone(), p, q]);
            }
            if end.max_current.is_finite() && end.shunt != Complex64::ZERO {
                // With the shunt's power s·v, the terminal's S has |S|²/v = l ± 2 s·S - |s|² v.
                let shunt = end.shunt / end.turns;
                let across = &power[0] * shunt.re + &power[1] * shunt.im;
                let square = &flow.current + across * (2.0 * sign)
                    - voltage * (shunt.norm_sqr() * end.turns);
                writer
                    .at(Kind::Current, arc, 1 + side)
                    .nonnegative(on - square * end.max_current.powi(-2));
            }
        }
    }

    /// The voltage limits of the buses inside a line.
    pub fn limit_inner_buses(&self, writer: &mut Writer, arc: ArcId, flow: &Flow, on: &Expr) {
        let line = &self.subgraph.grid.lines[arc.line()];
        for (inner, branch) in line.inner_buses.iter().zip(&line.branches) {
            let way = arc.tail_side();
            let to_head = if way == 0 { line.impedance - inner.impedance } else { inner.impedance };
            let voltage = &flow.head_voltage + Self::drop(to_head, &flow.power, &flow.current);
            let builder = writer.at(Kind::InnerBus, branch.index(), 2 * way);
            builder.nonnegative(&voltage - on * inner.v_limits[0]);
            builder.nonnegative(on * inner.v_limits[1] - voltage);
        }
    }

    /// Passes what arrives at each breakpoint on to the original vertex, at the same squared `voltage`.
    pub fn close_breakpoints(
        &mut self,
        writer: &mut Writer,
        flows: &IndexVec<ArcId, Flow>,
        voltage: impl Fn(VertexId) -> Expr,
    ) {
        let grid = self.subgraph.grid;
        for &Breakpoint { arc, original } in &grid.breakpoints {
            add_power(&mut self.demand[original], -1.0, &flows[arc].delivered);
            if !grid.vertices[original].has_fixed_voltage() {
                let mismatch = voltage(grid.head(arc).vertex) - voltage(original);
                writer.at(Kind::Breakpoint, arc, 0).zero(mismatch);
            }
        }
    }

    /// How many of active and reactive power, in that order, have a balance at a vertex.
    pub fn balanced_parts(&self, vertex: VertexId) -> usize {
        match self.subgraph.grid.vertices[vertex].free {
            Free::Neither => 2,
            Free::Reactive => 1,
            Free::Both => 0,
        }
    }

    /// Equations 39 and 40 at a vertex that draws and passes on `shortfall` more than it receives.
    /// At a substation, that is its supply, under equation 46.
    pub fn write_balance(&self, writer: &mut Writer, id: VertexId, shortfall: Power) {
        let vertex = &self.subgraph.grid.vertices[id];
        let is_island = vertex.is_source() && self.model.holds_island(id);
        if is_island && self.subgraph.leaving[id].is_empty() {
            return;
        }
        let Some(rating) = vertex.rating.filter(|_| !is_island) else {
            let unit = 1.0 / self.model.vertex_scale(id);
            let builder = writer.at(Kind::Balance, id, 0);
            shortfall
                .into_iter()
                .take(self.balanced_parts(id))
                .for_each(|part| builder.zero(part * unit));
            return;
        };
        if self.needs.rating[id] {
            let [p, q] = shortfall.map(|part| part * rating.recip());
            writer.at(Kind::Substation, id, 0).second_order([1.0.into(), p, q]);
        }
    }
}
