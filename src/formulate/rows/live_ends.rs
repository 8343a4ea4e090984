//! Lines with a switch at each end: the end from which one is charged while it is open.
//!
//! The state "open" splits into one state for each end, and a third if the line may be dead at both.
//! What is left of a vertex's squared voltage while the line is open splits with it, and each part lies
//! within the limits times the weight of its state. That is the convex hull of the choice.

use index_vec::IndexVec;
use tieline_instances::{BranchId, Complex64, End, Topology};
use tieline_solver::conic::Expr;

use super::block::{Block, LiveEnds, Weights};
use crate::formulate::Model;
use crate::formulate::label::Kind;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, LineId};

/// Writes the choices that the subgraph leaves.
pub fn write(
    writer: &mut Writer,
    model: &Model,
    subgraph: &Subgraph,
    feeds: &IndexVec<ArcId, Expr>,
) -> LiveEnds {
    let mut all = model.grid.per_arc(None);
    for (line, decisions) in model.choices() {
        let arcs = line.arcs();
        let open = -(&feeds[arcs[0]] + &feeds[arcs[1]]) + 1.0;
        let may_be_dead = model.grid.lines[line].may_be_dead();
        let mut rest = open.clone();
        for (side, (arc, decision)) in arcs.into_iter().zip(decisions).enumerate() {
            let live = match subgraph.charges(arc) {
                Some(false) => continue,
                Some(true) => std::mem::take(&mut rest),
                None if side == 1 && !may_be_dead => rest.clone(),
                None => {
                    let live = writer.at(Kind::LiveEnd, arc, 0).variable_within(0.0, 1.0);
                    writer.builder.nonnegative(live);
                    writer.integers.push(live);
                    rest -= live;
                    live.into()
                }
            };
            if subgraph.charges(arc).is_none() {
                all[arc] = Some(Weights { dead: &open - &live, live: live.clone() });
            }
            writer.decisions.push((decision, live));
        }
        if arcs.iter().any(|&arc| subgraph.charges(arc).is_none()) {
            writer.at(Kind::LiveEnd, arcs[0], 2).nonnegative(rest);
        }
    }
    all
}

impl Block<'_> {
    /// Lets an arc's tail charge its line, given the tail's squared voltage `while_open`.
    pub fn draw_charging(&mut self, writer: &mut Writer, arc: ArcId, while_open: &Expr) {
        let end = self.subgraph.grid.tail(arc);
        if end.stub == Complex64::ZERO || self.subgraph.charges(arc) == Some(false) {
            return;
        }
        let [lowest, highest] = self.bounds.voltage_while_open(self.subgraph, arc);
        let while_live = match &self.live_ends[arc] {
            None => while_open.clone(),
            Some(Weights { live, .. })
                if self.subgraph.grid.vertices[end.vertex].has_fixed_voltage() =>
            {
                live * lowest
            }
            Some(Weights { live, dead }) => {
                let builder = writer.at(Kind::LiveEnd, arc, 2);
                let share = Expr::from(builder.variable_within(0.0, highest));
                for (part, weight) in [(share.clone(), live), (while_open - &share, dead)] {
                    builder.nonnegative(&part - weight * lowest);
                    builder.nonnegative(weight * highest - part);
                }
                share
            }
        };
        self.draw_stub(writer, end.vertex, end.stub, &while_live);
    }
}

impl Model<'_> {
    /// Sets the decisions on ends to those of a topology.
    pub fn enter_ends(&self, topology: &Topology, values: &mut [f64]) {
        for (line, decisions) in self.choices() {
            let live = topology.live_end(&self.study.network, self.branch_of(line));
            for (side, decision) in decisions.into_iter().enumerate() {
                values[decision.0] = f64::from(live == Some(End::BOTH[side]));
            }
        }
    }

    /// Gives each open line of a topology the end that has most weight in `values`.
    pub fn with_ends(&self, mut topology: Topology, values: &[f64]) -> Topology {
        for (line, decisions) in self.choices() {
            let [first, second] = decisions.map(|decision| values[decision.0]);
            let dead = 1.0 - values[self.closed(line).0] - first - second;
            if !topology.is_closed(self.branch_of(line)) && first.max(second) > dead.max(0.0) {
                let end = End::BOTH[usize::from(second > first)];
                topology.set_live_end(&self.study.network, self.branch_of(line), end);
            }
        }
        topology
    }

    /// A charged branch is a line by itself.
    fn branch_of(&self, line: LineId) -> BranchId {
        self.grid.lines[line].branches[0]
    }
}
