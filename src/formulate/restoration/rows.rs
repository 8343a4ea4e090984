//! The rows that darkness adds. Elsewhere it only puts a vertex's [served](Subgraph::served) share in
//! the place of 1, so each row of the tight formulation holds as 0 = 0 at a dark vertex.

use index_vec::IndexVec;
use tieline_solver::conic::Expr;

use super::{Restoration, Switch};
use crate::formulate::Model;
use crate::formulate::devices::{Injection, Placed};
use crate::formulate::interval::Interval;
use crate::formulate::label::Kind;
use crate::formulate::rows::block::Block;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, LineId};

type Feeds = IndexVec<ArcId, Expr>;

impl Restoration {
    /// Writes what all clusters share: who may feed whom, the unserved load and the operations.
    pub(in crate::formulate) fn write(
        &self,
        writer: &mut Writer,
        model: &Model,
        subgraph: &Subgraph,
        feeds: &Feeds,
    ) {
        let mut unserved = Expr::default();
        for vertex in model.grid.vertices.indices().filter(|&own| subgraph.may_be_dark(own)) {
            let dark = -subgraph.served(feeds, vertex) + 1.0;
            unserved.add_scaled(self.weights_kw[vertex] / self.total_kw, &dark);
            if subgraph.has_vertex(vertex) {
                writer.at(Kind::Dark, vertex, 0).nonnegative(&dark);
                writer.decisions.push((self.dark[vertex], dark));
            }
            // An arc feeds only while another feeds its tail, and without a switch always then.
            for &arc in &subgraph.leaving[vertex] {
                let idle = subgraph.before(arc).map(|own| &feeds[own]).sum::<Expr>() - &feeds[arc];
                let builder = writer.at(Kind::Onward, arc, 0);
                if subgraph.is_closed(arc) { builder.zero(idle) } else { builder.nonnegative(idle) }
            }
        }
        if let Some(most_kw) = self.goal.most_unserved_kw {
            // No sum of loads lies in the margin, which leaves an interior.
            let most = (most_kw + 0.1 * self.step_kw()) / self.total_kw;
            write_limit(writer, Kind::Unserved, -&unserved + most);
        }
        if self.goal.is_load {
            writer.builder.minimise(unserved);
        }
        let has_costs = !self.goal.is_load && model.study.has_switch_costs();
        if has_costs || self.goal.most_operations.is_some() {
            let mut operations = Expr::default();
            for switch in self.switches.iter().filter(|switch| switch.is_counted) {
                let change = write_change(writer, subgraph, feeds, switch);
                if has_costs {
                    writer.builder.minimise(&change * model.study.switch_cost_of(switch.branch));
                }
                operations.add_scaled(1.0, &change);
            }
            if let Some(most) = self.most_ties(writer.domain) {
                let closed: Expr = self.ties().flat_map(LineId::arcs).map(|arc| &feeds[arc]).sum();
                write_limit(writer, Kind::Ties, -closed + (most as f64 + 0.01));
            }
            if let Some(most) = self.goal.most_operations {
                write_limit(writer, Kind::Budget, -operations + (most as f64 + 0.01));
            }
        }
    }
}

fn write_limit(writer: &mut Writer, kind: Kind, room: Expr) {
    if room.as_constant().is_none_or(|room| room < 0.0) {
        writer.at(kind, 0_usize, 0).nonnegative(room);
    }
}

/// At least 1 when a switch leaves its own state: a tie is live, or another is not although an end is.
fn write_change(writer: &mut Writer, subgraph: &Subgraph, feeds: &Feeds, switch: &Switch) -> Expr {
    let closed = switch.line.iter().flat_map(|line| line.arcs()).map(|arc| &feeds[arc]).sum();
    if switch.is_tie {
        return closed;
    }
    let [first, second] = switch.ends.map(|end| subgraph.served(feeds, end));
    match [&first, &second].map(Expr::as_constant) {
        [Some(1.0), _] | [_, Some(0.0)] => first - closed,
        [_, Some(1.0)] | [Some(0.0), _] => second - closed,
        _ => {
            let builder = writer.at(Kind::Opened, switch.branch.index(), 0);
            let opened = Expr::from(builder.variable_within(0.0, 1.0));
            builder.nonnegative(&opened + &closed - first);
            builder.nonnegative(&opened + &closed - second);
            builder.nonnegative(-&opened + 1.0);
            opened
        }
    }
}

impl Block<'_> {
    /// Leaves each vertex the served share of its constant demand, and of the cost of supplying that.
    pub fn dim_demand(&mut self, writer: &mut Writer) {
        let (subgraph, cluster) = (self.subgraph, self.cluster);
        for (id, vertex) in subgraph.grid.vertices.iter_enumerated() {
            if subgraph.may_be_dark(id) {
                let (served, demand) = (subgraph.served(self.feeds, id), cluster.demand(vertex));
                self.demand[id] = [&served * demand.re, &served * demand.im];
                writer.builder.minimise((served - 1.0) * (demand.re * cluster.supply_cost));
            }
        }
    }

    /// What reaches the grid of a device's injection, if its vertex may be dark: the convex hull of
    /// all and nothing, within the device's envelope.
    pub fn dim_device(
        &self,
        writer: &mut Writer,
        (index, device): (usize, &Placed),
        injection: &Injection,
    ) -> Option<Injection> {
        self.subgraph.may_be_dark(device.vertex).then_some(())?;
        let mut given = Injection::default();
        if !self.subgraph.has_vertex(device.vertex) {
            return Some(given);
        }
        let served = self.subgraph.served(self.feeds, device.vertex);
        let envelope = device.model.envelope(writer.domain, self.cluster.members[0].scenario);
        let builder = writer.at(Kind::Dimmed, index, 0);
        for (part, Interval { low, high }) in envelope.0.into_iter().enumerate() {
            let share = Expr::from(builder.variable_within(0.0, 1.0));
            builder.nonnegative(&share);
            builder.nonnegative(&served - &share);
            // Where the envelope is one point, the rows keep their pattern and say nothing.
            let (unit, margin) = if high > low { ((high - low).recip(), 0.0) } else { (0.0, 1.0) };
            let withheld = (&injection.power[part] - low) * unit - &share;
            builder.nonnegative(&withheld + margin);
            builder.nonnegative(-withheld - &served + (1.0 + margin));
            given.power[part] = &served * low + share * (high - low);
        }
        Some(given)
    }
}
