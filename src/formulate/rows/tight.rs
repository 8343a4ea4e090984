//! The tight formulation: each arc has its own flow and its own share of the squared voltage.
//!
//! With β = 1 when an arc feeds its head, its share is `u = β v`, and its cone `l u ≥ P² + Q²` is
//! the perspective of equation 42: an arc that is half on pays double. A vertex's squared voltage is
//! the sum of the shares that enter it, so there is no big-M. Dead arcs are left out altogether.

use index_vec::IndexVec;
use tieline_instances::Complex64;
use tieline_solver::conic::Expr;

use super::block::Block;
use crate::formulate::Model;
use crate::formulate::detail::Detail;
use crate::formulate::flow::{Flow, add_power};
use crate::formulate::label::Kind;
use crate::formulate::lateral::Lateral;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, VertexId};

/// β of each arc, under equations 47 to 50. The last arc into a vertex takes what the others leave,
/// unless the vertex may be dark.
pub fn write_topology(
    writer: &mut Writer,
    model: &Model,
    subgraph: &Subgraph,
) -> IndexVec<ArcId, Expr> {
    let mut feeds = subgraph.grid.per_arc(Expr::default());
    for (vertex, arcs) in subgraph.entering.iter_enumerated() {
        let free = arcs.len().saturating_sub(usize::from(!subgraph.may_be_dark(vertex)));
        let (others, last) = arcs.split_at(free);
        for &arc in others {
            let beta = writer.at(Kind::Feeds, arc, 0).variable_within(0.0, 1.0);
            writer.integers.push(beta);
            feeds[arc] = beta.into();
        }
        for &last in last {
            feeds[last] = -others.iter().map(|&arc| &feeds[arc]).sum::<Expr>() + 1.0;
        }
        for &arc in arcs.iter().filter(|_| !others.is_empty()) {
            writer.at(Kind::Feeds, arc, 0).nonnegative(&feeds[arc]);
            writer.decisions.push((model.feeds(arc), feeds[arc].clone()));
        }
    }
    for line in subgraph.grid.lines.indices() {
        let [there, back] = line.arcs();
        let closed = &feeds[there] + &feeds[back];
        match (subgraph.is_live(there) && subgraph.is_live(back), subgraph.is_closed(there)) {
            (true, true) if subgraph.may_be_dark(subgraph.grid.tail(there).vertex) => {}
            (true, true) => writer.at(Kind::Direction, line, 0).zero(-&closed + 1.0),
            (true, false) => writer.at(Kind::Closed, line, 0).nonnegative(-&closed + 1.0),
            (false, _) => {}
        }
        writer.decisions.push((model.closed(line), closed));
    }
    feeds
}

/// Writes one cluster, and enters the flow along each arc.
pub fn write_cluster(
    writer: &mut Writer,
    block: &mut Block,
    flows: &mut IndexVec<ArcId, Flow>,
    detail: Detail,
) {
    let (subgraph, grid) = (block.subgraph, block.subgraph.grid);

    for &arc in &subgraph.order {
        flows[arc] = write_flow(writer, block, arc, detail);
    }
    for &arc in &subgraph.order {
        write_shares(writer, block, flows, arc, detail);
        write_limits(writer, block, &flows[arc], arc, detail);
    }
    for lateral in block.laterals {
        let voltage = voltage_at(block.subgraph, flows, lateral.vertex);
        draw_lateral(writer, block, lateral, &voltage);
    }
    block.close_breakpoints(writer, flows, |vertex| voltage_at(subgraph, flows, vertex));
    for vertex in grid.vertices.indices().filter(|&vertex| subgraph.has_vertex(vertex)) {
        draw_shunts(writer, block, flows, vertex);
        let mut shortfall = block.demand[vertex].clone();
        subgraph.leaving[vertex]
            .iter()
            .for_each(|&arc| add_power(&mut shortfall, 1.0, &flows[arc].sent));
        for &arc in &subgraph.entering[vertex] {
            add_power(&mut shortfall, -1.0, &flows[arc].delivered);
            add_power(&mut shortfall, 1.0, &flows[arc].dependent);
        }
        block.write_balance(writer, vertex, shortfall);
        if subgraph.entering[vertex].len() > 1 {
            super::cover::write(writer, block, flows, vertex);
        }
    }
}

/// P, Q, l and u of an arc in their cone. Its share of the tail's voltage follows from equation 41.
fn write_flow(writer: &mut Writer, block: &Block, arc: ArcId, detail: Detail) -> Flow {
    let grid = block.subgraph.grid;
    let (tail, head, impedance) =
        (grid.tail(arc), grid.head(arc), grid.lines[arc.line()].impedance);
    writer.at(Kind::Flow, arc, 0);
    let (power, current) = block.flow_variables(writer, arc, block.bounds.arcs[arc].current);
    let [lowest, highest] = grid.vertices[head.vertex].v_limits;
    let least_share = if block.subgraph.is_fixed(arc) { lowest } else { 0.0 };
    let share = writer.builder.variable_within(least_share, highest).into();
    block.write_cone(writer, arc, &power, &current, &share);
    let (current, priced) = match (detail, writer.cluster) {
        (Detail::Linearised(points), Some(cluster)) => {
            // The cone now serves only to price the loss, where that is convex.
            let most = 2.0 * block.bounds.arcs[arc].current.max(block.model.scales[arc.line()]);
            writer.at(Kind::Current, arc, 3).nonnegative(-&current * most.powi(-2) + 1.0);
            let ((at, voltage), turns) = (points[cluster][arc], head.turns);
            let ratio = at / (turns * voltage);
            let tangent = &power[0] * (2.0 * ratio.re) + &power[1] * (2.0 * ratio.im)
                - &share * (ratio.norm_sqr() * turns);
            let priced = if block.cluster.loss_cost > 0.0 { current } else { tangent.clone() };
            (tangent, priced)
        }
        _ if block.model.is_series => {
            let current = current + &block.feeds[arc] * block.bounds.arcs[arc].hidden_current;
            (current.clone(), current)
        }
        _ => (current.clone(), current),
    };
    block.charge_loss(writer, impedance.re, &priced);
    let mut tail_share =
        (&share * head.turns + Block::drop(impedance, &power, &current)) * tail.turns.recip();
    if grid.lines[arc.line()].regulator.is_some() {
        tail_share = block.before_ratio(writer, arc, &tail_share);
    }
    let mut flow = block.flow(arc, power, current, [tail_share, share]);
    // Each arc has its own share of these loads, which keeps the cover rows exact.
    if !grid.vertices[head.vertex].dependent.is_empty() {
        let range = match (detail, writer.cluster) {
            (Detail::Linearised(points), Some(cluster)) => [points[cluster][arc].1; 2],
            _ => block.bounds.arcs[arc].head_voltages(),
        };
        writer.at(Kind::Magnitude, arc, 0);
        (flow.dependent, flow.magnitude) = block.draw_dependent(
            writer,
            head.vertex,
            (&flow.head_voltage, &block.feeds[arc]),
            range,
        );
    }
    block.charge_shunts(writer, arc, &flow);
    flow
}

/// The squared voltage at an arc's tail, less the share of the arc's reverse.
fn voltage_before(block: &Block, flows: &IndexVec<ArcId, Flow>, arc: ArcId) -> Expr {
    let tail = &block.subgraph.grid.vertices[block.subgraph.grid.tail(arc).vertex];
    match tail.is_source() {
        true => tail.v_limits[0].into(),
        false => block.subgraph.before(arc).map(|prior| &flows[prior].head_voltage).sum(),
    }
}

/// The convex hull of the voltage law: the tail's voltage splits into a share for each state of
/// the line, and each share lies within the limits times the weight of its state.
fn write_shares(
    writer: &mut Writer,
    block: &Block,
    flows: &IndexVec<ArcId, Flow>,
    arc: ArcId,
    detail: Detail,
) {
    let (subgraph, flow, beta, bounds) =
        (block.subgraph, &flows[arc], &block.feeds[arc], &block.bounds.arcs[arc]);
    let [tail, head] = [subgraph.grid.tail(arc), subgraph.grid.head(arc)]
        .map(|end| &subgraph.grid.vertices[end.vertex]);
    if head.has_fixed_voltage() {
        writer.at(Kind::Drop, arc, 3).zero(beta * head.v_limits[0] - &flow.head_voltage);
    }
    let mut at_least =
        |kind, part, high: &Expr, low: &Expr| writer.at(kind, arc, part).nonnegative(high - low);

    // An upper limit that the flows cannot reach is left out. An export needs it all the same: there
    // nothing drops an arc whose β is 0, so these rows must make the model exact at whole β.
    let is_needed = matches!(detail, Detail::Export { .. }) && !subgraph.is_fixed(arc);
    let reachable = block.needs.arcs[arc];
    if !head.has_fixed_voltage() {
        // Where the arc must be on, the other rows imply all but the limit itself.
        let [least, _] = block.bounds.voltage_while_on(subgraph.grid, arc);
        let least = if subgraph.is_fixed(arc) { head.v_limits[0] } else { least };
        at_least(Kind::Share, 0, &flow.head_voltage, &(beta * least));
        if is_needed || reachable.highest_at_head {
            at_least(Kind::Share, 1, &(beta * head.v_limits[1]), &flow.head_voltage);
        }
    }
    let law = if tail.has_fixed_voltage() {
        beta * tail.v_limits[0] - &flow.tail_voltage
    } else {
        let while_open = voltage_before(block, flows, arc) - &flow.tail_voltage;
        if !subgraph.is_closed(arc) {
            let served = subgraph.served(block.feeds, subgraph.grid.tail(arc).vertex);
            let open = -(beta + &block.feeds[arc.reverse()]) + served;
            at_least(Kind::Share, 2, &(beta * bounds.tail_voltage), &flow.tail_voltage);
            let [least, _] = block.bounds.voltage_while_open(subgraph, arc);
            at_least(Kind::Drop, 1, &while_open, &(&open * least));
            if is_needed || block.model.rewards_sag || reachable.highest_at_tail {
                at_least(Kind::Drop, 2, &(open * bounds.tail_voltage), &while_open);
            }
            return;
        }
        while_open
    };
    writer.at(Kind::Drop, arc, 0).zero(law);
}

fn write_limits(writer: &mut Writer, block: &Block, flow: &Flow, arc: ArcId, detail: Detail) {
    let (beta, can_overload) = (&block.feeds[arc], block.needs.arcs[arc].rating);
    let rewards_loss = block.model.rewards_loss;
    // Where current costs next to nothing, only its limit ties an arc's flow to its β.
    if can_overload || rewards_loss || block.model.current_is_cheap(arc.line()) {
        block.limit_current(writer, arc, &flow.current, block.bounds.arcs[arc].current, beta);
    }
    if rewards_loss && !matches!(detail, Detail::Linearised(_)) {
        super::secant::write(writer, block, flow, arc);
    }
    if can_overload {
        block.limit_terminals(writer, arc, flow, beta);
    }
    block.limit_regulator(writer, arc, flow, beta);
    if !matches!(detail, Detail::Bound(_)) {
        block.limit_inner_buses(writer, arc, flow, beta);
    }
}

fn voltage_at(subgraph: &Subgraph, flows: &IndexVec<ArcId, Flow>, id: VertexId) -> Expr {
    let vertex = &subgraph.grid.vertices[id];
    let shares = subgraph.entering[id].iter().map(|&arc| &flows[arc].head_voltage);
    if vertex.is_source() { vertex.v_limits[0].into() } else { shares.sum() }
}

/// Lets the laterals at a vertex draw their equivalent load.
fn draw_lateral(writer: &mut Writer, block: &mut Block, lateral: &Lateral, voltage: &Expr) {
    /// Widens the wedge, so that it has an interior.
    const MARGIN: f64 = 0.1;
    /// The unit of waste, as a share of the vertex's scale.
    const WASTE_UNIT: f64 = 0.01;
    /// A limit on waste leaves this many units, so that it has an interior.
    const LEAST_WASTE: f64 = 1e-5;
    let Lateral { vertex, equivalent, most_waste, most_drawn } = *lateral;
    let mut drawn = [equivalent.base.re, equivalent.base.im].map(Expr::from);
    drawn[0].add_scaled(equivalent.slope.re, voltage);
    drawn[1].add_scaled(equivalent.slope.im, voltage);
    let builder = writer.at(Kind::Lateral, vertex, 0);
    builder.nonnegative(voltage - equivalent.least_voltage);
    if equivalent.can_waste() {
        let (unit, [low, high]) = (WASTE_UNIT * block.model.vertex_scale(vertex), equivalent.wedge);
        for edge in [low - MARGIN, high + MARGIN] {
            let waste = builder.variable_within(0.0, most_waste / unit);
            builder.nonnegative(waste);
            add_power(&mut drawn, unit, &[waste.into(), waste * edge]);
        }
        if block.model.rewards_loss {
            builder.nonnegative((-&drawn[0] + most_drawn) * unit.recip() + LEAST_WASTE);
        }
    }
    block.charge_loss(writer, 1.0, &(&drawn[0] - equivalent.load));
    add_power(&mut block.demand[vertex], 1.0, &drawn);
}

/// Lets a vertex's shunts, and its lines while they are open, draw at its voltage.
fn draw_shunts(
    writer: &mut Writer,
    block: &mut Block,
    flows: &IndexVec<ArcId, Flow>,
    id: VertexId,
) {
    let (subgraph, vertex) = (block.subgraph, &block.subgraph.grid.vertices[id]);
    if vertex.shunt != Complex64::ZERO || vertex.stub != Complex64::ZERO {
        let voltage = voltage_at(block.subgraph, flows, id);
        block.draw_shunts(writer, id, &voltage);
    }
    if vertex.is_source() {
        block.draw_at_vertex(writer, id, &vertex.v_limits[0].into());
    }
    for &arc in &vertex.arcs {
        if subgraph.grid.tail(arc).stub != Complex64::ZERO && !subgraph.is_closed(arc) {
            let while_open = voltage_before(block, flows, arc) - &flows[arc].tail_voltage;
            block.draw_charging(writer, arc, &while_open);
        }
    }
}
