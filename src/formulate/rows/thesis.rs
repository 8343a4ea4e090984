//! The formulation as the dissertation prints it: equations 39 to 50, with one flow for each line
//! and a big-M in the voltage law.

use index_vec::IndexVec;
use tieline_instances::Complex64;
use tieline_solver::conic::Expr;
use tieline_solver::tree::Decision;

use super::block::Block;
use crate::formulate::Model;
use crate::formulate::bounds::allowed_current;
use crate::formulate::detail::Detail;
use crate::formulate::flow::{Flow, add_power};
use crate::formulate::label::Kind;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, LineId, Terminal, VertexId};

/// β of each arc, under equations 47 to 50.
pub fn write_topology(
    writer: &mut Writer,
    model: &Model,
    subgraph: &Subgraph,
) -> IndexVec<ArcId, Expr> {
    let binary = |writer: &mut Writer, kind: Kind, element: usize, decision: Decision| {
        writer.at(kind, element, 1);
        writer.domain.value(decision).map_or_else(|| writer.integer(decision), Expr::from)
    };
    let grid = subgraph.grid;
    let feeds: IndexVec<ArcId, Expr> =
        grid.arcs().map(|arc| binary(writer, Kind::Feeds, arc.index(), model.feeds(arc))).collect();
    for line in grid.lines.indices() {
        let [there, back] = line.arcs();
        let mismatch = binary(writer, Kind::Closed, line.index(), model.closed(line))
            - &feeds[there]
            - &feeds[back];
        if mismatch.as_constant() != Some(0.0) {
            writer.at(Kind::Direction, line, 0).zero(mismatch);
        }
    }
    for vertex in grid.vertices.indices().filter(|&vertex| !grid.vertices[vertex].is_source()) {
        let surplus = grid.entering(vertex).map(|arc| &feeds[arc]).sum::<Expr>() - 1.0;
        if surplus.as_constant() != Some(0.0) {
            writer.at(Kind::OneParent, vertex, 0).zero(surplus);
        }
    }
    feeds
}

/// Writes one cluster, and enters the flow of each line at its first arc.
pub fn write_cluster(
    writer: &mut Writer,
    block: &mut Block,
    flows: &mut IndexVec<ArcId, Flow>,
    detail: Detail,
) {
    let grid = block.subgraph.grid;
    let voltages: IndexVec<VertexId, Expr> =
        grid.vertices.indices().map(|vertex| write_voltage(writer, block, vertex)).collect();

    for (id, line) in grid.lines.iter_enumerated() {
        let [there, back] = id.arcs();
        let closed = &block.feeds[there] + &block.feeds[back];
        let shares = [0, 1].map(|side| {
            let (arc, voltage) = (id.arcs()[side], &voltages[line.ends[side].vertex]);
            let share = while_closed(writer, block, arc, voltage, &closed);
            block.draw_charging(writer, arc, &(voltage - &share));
            share
        });
        if closed.as_constant() != Some(0.0) {
            flows[there] = write_line(writer, block, id, &voltages, shares, &closed);
            if !matches!(detail, Detail::Bound(_)) {
                write_inner_buses(writer, block, id, &flows[there], &voltages);
            }
        }
    }
    block.close_breakpoints(writer, flows, |vertex| voltages[vertex].clone());
    for (id, vertex) in grid.vertices.iter_enumerated() {
        let mut shortfall = block.demand[id].clone();
        for &arc in &vertex.arcs {
            add_power(&mut shortfall, 1.0, &flows[arc].sent);
            add_power(&mut shortfall, -1.0, &flows[arc.reverse()].delivered);
        }
        block.write_balance(writer, id, shortfall);
    }
}

/// A vertex's squared voltage, under equation 44.
fn write_voltage(writer: &mut Writer, block: &mut Block, id: VertexId) -> Expr {
    let vertex = &block.subgraph.grid.vertices[id];
    let [lowest, highest] = vertex.v_limits;
    writer.at(Kind::Voltage, id, 0);
    let voltage = if vertex.has_fixed_voltage() {
        lowest.into()
    } else {
        writer.bounded(lowest, highest).into()
    };
    block.draw_shunts(writer, id, &voltage);
    block.draw_at_vertex(writer, id, &voltage);
    voltage
}

/// The squared voltage at an arc's tail while its line is closed, and 0 otherwise: McCormick's
/// product. Only shunts need it, which the dissertation does not have, and regulators never open.
fn while_closed(
    writer: &mut Writer,
    block: &Block,
    arc: ArcId,
    voltage: &Expr,
    closed: &Expr,
) -> Expr {
    let end = block.subgraph.grid.tail(arc);
    let [lowest, highest] = block.subgraph.grid.vertices[end.vertex].v_limits;
    match (closed.as_constant(), voltage.as_constant()) {
        (Some(closed), _) => voltage * closed,
        _ if block.subgraph.grid.lines[arc.line()].regulator.is_some() => voltage.clone(),
        _ if end.shunt == Complex64::ZERO && end.stub == Complex64::ZERO => Expr::default(),
        (_, Some(voltage)) => closed * voltage,
        (None, None) => {
            let builder = writer.at(Kind::Share, arc, 0);
            let share = Expr::from(builder.variable_within(0.0, highest));
            for (part, weight) in
                [(share.clone(), closed.clone()), (voltage - &share, -closed + 1.0)]
            {
                builder.nonnegative(&part - &weight * lowest);
                builder.nonnegative(weight * highest - part);
            }
            share
        }
    }
}

/// Equations 41, 42, 43 and 45.
fn write_line(
    writer: &mut Writer,
    block: &Block,
    id: LineId,
    voltages: &IndexVec<VertexId, Expr>,
    shares: [Expr; 2],
    closed: &Expr,
) -> Flow {
    let (grid, [arc, back]) = (block.subgraph.grid, id.arcs());
    let (line, allowed) = (&grid.lines[id], allowed_current(grid, arc));
    // The flow of a line is that at its second end, which is the tail of its way back.
    let backwards = block.bounds.arcs[back].current * block.bounds.arcs[back].gains[1].sqrt();
    let reachable = block.bounds.arcs[arc].current.max(backwards);
    writer.at(Kind::Flow, arc, 0);
    let (power, current) = block.flow_variables(writer, arc, reachable);
    block.write_cone(writer, arc, &power, &current, &voltages[line.ends[1].vertex]);
    block.charge_loss(writer, line.impedance.re, &current);
    // A line without a limit needs another big-M: all the current that it could ever carry.
    block.limit_current(
        writer,
        arc,
        &current,
        if allowed.is_finite() { allowed } else { reachable },
        closed,
    );

    let seen = |end: &Terminal| &voltages[end.vertex] * end.turns;
    let mut behind = Block::drop(line.impedance, &power, &current) + seen(&line.ends[1]);
    if line.regulator.is_some() {
        behind = block.before_ratio(writer, arc, &behind);
    }
    let gamma = behind - seen(&line.ends[0]);
    if closed.as_constant() == Some(1.0) {
        writer.at(Kind::Drop, arc, 0).zero(gamma);
    } else {
        let [a, b] =
            line.ends.map(|end| grid.vertices[end.vertex].v_limits.map(|limit| limit * end.turns));
        let room = (-closed + 1.0) * (a[1].max(b[1]) - a[0].min(b[0]));
        let builder = writer.at(Kind::Drop, arc, 1);
        builder.nonnegative(&room - &gamma);
        builder.nonnegative(room + gamma);
    }
    let flow = block.flow(arc, power, current, shares);
    block.charge_shunts(writer, arc, &flow);
    block.limit_terminals(writer, arc, &flow, closed);
    block.limit_regulator(writer, arc, &flow, closed);
    flow
}

/// An open line's inner buses are within their limits whenever its head is, so the rows can stand
/// on the head's voltage whatever the line's state.
fn write_inner_buses(
    writer: &mut Writer,
    block: &Block,
    id: LineId,
    flow: &Flow,
    voltages: &IndexVec<VertexId, Expr>,
) {
    let head_voltage = voltages[block.subgraph.grid.lines[id].ends[1].vertex].clone();
    block.limit_inner_buses(
        writer,
        id.arcs()[0],
        &Flow { head_voltage, ..flow.clone() },
        &1.0.into(),
    );
}
