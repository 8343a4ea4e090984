//! What both formulations write alike in the block of one case.

use index_vec::IndexVec;
use tieline_instances::Complex64;
use tieline_solver::conic::Expr;

use super::Model;
use super::bounds::Bounds;
use super::cases::Case;
use super::frame::Frame;
use super::interval::parts;
use super::label::Kind;
use super::lateral::Lateral;
use super::live_ends::LiveEnds;
use super::writer::Writer;
use crate::grid::{ArcId, Breakpoint, Free, NodeId};

/// Active power, then reactive power.
pub type Power = [Expr; 2];

/// Adds `factor · amount` to `power`, unless the factor is zero.
pub fn add_product(power: &mut Power, factor: Complex64, amount: &Expr) {
    for (total, factor) in power.iter_mut().zip(parts(factor)) {
        if factor != 0.0 {
            total.add_scaled(factor, amount);
        }
    }
}

/// Adds `factor · other` to `power`.
pub fn add_power(power: &mut Power, factor: f64, other: &Power) {
    power.iter_mut().zip(other).for_each(|(total, part)| total.add_scaled(factor, part));
}

/// The flow along an arc. All of it is zero when the arc does not carry power.
#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// The power that leaves the series impedance at the head.
    pub power: Power,
    /// The squared series current.
    pub current: Expr,
    /// The squared voltage at the head.
    pub head_voltage: Expr,
    /// The squared voltage at the tail.
    pub tail_voltage: Expr,
    /// The power that the head receives.
    pub delivered: Power,
    /// The power that the tail gives.
    pub sent: Power,
}

/// The block of one case, as it is written.
pub struct Block<'a> {
    pub model: &'a Model<'a>,
    pub frame: &'a Frame<'a>,
    pub case: &'a Case,
    pub laterals: &'a [Lateral],
    pub bounds: &'a Bounds,
    /// The bounds of every case. Which rows are written must not differ between cases.
    pub all_bounds: &'a [Bounds],
    /// β of each arc.
    pub feeds: &'a IndexVec<ArcId, Expr>,
    pub live_ends: &'a LiveEnds,
    /// What each node draws.
    pub demand: IndexVec<NodeId, Power>,
}

impl Block<'_> {
    /// Variables for the power and the squared current along an arc, scaled to be near 1.
    pub fn flow_variables(
        &self,
        writer: &mut Writer,
        arc: ArcId,
        most_current: f64,
    ) -> (Power, Expr) {
        let (head, scale) = (self.frame.grid.head(arc), self.model.scales[arc.line()]);
        let most = most_current / scale;
        let most_power = most * (head.turns * self.frame.grid.nodes[head.node].v_limits[1]).sqrt();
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
            voltage * (self.frame.grid.head(arc).turns * std::f64::consts::FRAC_1_SQRT_2),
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
        let grid = self.frame.grid;
        let (tail, head) = (grid.tail(arc), grid.head(arc));
        let (mut delivered, mut sent) = (power.clone(), power.clone());
        add_product(&mut delivered, -head.shunt, &head_voltage);
        add_product(&mut sent, grid.lines[arc.line()].impedance, &current);
        add_product(&mut sent, tail.shunt, &tail_voltage);
        Flow { power, current, head_voltage, tail_voltage, delivered, sent }
    }

    /// Adds the loss in a line's shunts to the objective.
    pub fn charge_shunts(&self, writer: &mut Writer, arc: ArcId, flow: &Flow) {
        self.charge_loss(writer, self.frame.grid.head(arc).shunt.re, &flow.head_voltage);
        self.charge_loss(writer, self.frame.grid.tail(arc).shunt.re, &flow.tail_voltage);
    }

    /// Adds a loss of `factor · amount` to the objective.
    pub fn charge_loss(&self, writer: &mut Writer, factor: f64, amount: &Expr) {
        if factor != 0.0 {
            writer.builder.minimise(amount * (factor * self.case.loss_cost));
        }
    }

    /// Lets a node draw `stub · voltage` as loss.
    pub fn draw_stub(
        &mut self,
        writer: &mut Writer,
        node: NodeId,
        stub: Complex64,
        voltage: &Expr,
    ) {
        add_product(&mut self.demand[node], stub, voltage);
        self.charge_loss(writer, stub.re, voltage);
    }

    /// Lets a node's own shunts draw at its squared voltage.
    pub fn draw_shunts(&mut self, writer: &mut Writer, id: NodeId, voltage: &Expr) {
        let node = &self.frame.grid.nodes[id];
        self.draw_stub(writer, id, node.stub, voltage);
        add_product(&mut self.demand[id], node.shunt, voltage);
        if node.shunt.re != 0.0 {
            writer.builder.minimise(voltage * (node.shunt.re * self.case.supply_cost));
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
        let grid = self.frame.grid;
        super::members::write_limits(writer, grid, arc, flow, on);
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
    pub fn limit_taps(&self, writer: &mut Writer, arc: ArcId, flow: &Flow, on: &Expr) {
        let line = &self.frame.grid.lines[arc.line()];
        for (tap, branch) in line.taps.iter().zip(&line.branches) {
            let way = arc.tail_side();
            let to_head = if way == 0 { line.impedance - tap.impedance } else { tap.impedance };
            let voltage = &flow.head_voltage + Self::drop(to_head, &flow.power, &flow.current);
            let builder = writer.at(Kind::Tap, branch.index(), 2 * way);
            builder.nonnegative(&voltage - on * tap.v_limits[0]);
            builder.nonnegative(on * tap.v_limits[1] - voltage);
        }
    }

    /// Passes what arrives at each breakpoint on to the original node, at the same squared `voltage`.
    pub fn close_breakpoints(
        &mut self,
        writer: &mut Writer,
        flows: &IndexVec<ArcId, Flow>,
        voltage: impl Fn(NodeId) -> Expr,
    ) {
        let grid = self.frame.grid;
        for &Breakpoint { arc, original } in &grid.breakpoints {
            add_power(&mut self.demand[original], -1.0, &flows[arc].delivered);
            if !grid.nodes[original].has_fixed_voltage() {
                let mismatch = voltage(grid.head(arc).node) - voltage(original);
                writer.at(Kind::Breakpoint, arc, 0).zero(mismatch);
            }
        }
    }

    /// How many of active and reactive power, in that order, have a balance at a node.
    pub fn balanced_parts(&self, node: NodeId) -> usize {
        match self.frame.grid.nodes[node].free {
            Free::Neither => 2,
            Free::Reactive => 1,
            Free::Both => 0,
        }
    }

    /// Equations 39 and 40 at a node that draws and passes on `shortfall` more than it receives.
    /// At a substation, that is its supply, under equation 46.
    pub fn write_balance(&self, writer: &mut Writer, id: NodeId, shortfall: Power) {
        let node = &self.frame.grid.nodes[id];
        let Some(rating) = node.rating else {
            let unit = 1.0 / self.model.node_scale(id);
            let builder = writer.at(Kind::Balance, id, 0);
            shortfall
                .into_iter()
                .take(self.balanced_parts(id))
                .for_each(|part| builder.zero(part * unit));
            return;
        };
        let most = |bounds: &Bounds| {
            let sent = self.frame.leaving[id].iter().map(|&arc| bounds.arcs[arc].sent.or_zero());
            (bounds.demand[id] + sent.sum()).magnitude()
        };
        if self.all_bounds.iter().any(|bounds| most(bounds) > rating) {
            let [p, q] = shortfall.map(|part| part * rating.recip());
            writer.at(Kind::Substation, id, 0).second_order([1.0.into(), p, q]);
        }
    }
}
