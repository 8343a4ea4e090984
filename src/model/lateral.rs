//! Laterals: decided subtrees without devices, each replaced by an equivalent load.
//!
//! Given the squared voltage `v` where it hangs, such a subtree has one power flow. Replacing each
//! cone in it by a tangent plane plus a nonnegative slack shows that it draws
//! `base + slope · v + waste`, where the waste lies in a wedge of the complex plane. That holds at
//! any point of tangency, and is exact to second order near it. See `papers/method.md`.

use index_vec::IndexVec;
use tieline_instances::{Complex64, Flow};

use super::Model;
use super::bounds::{Bounds, can_overload};
use super::cases::Case;
use super::frame::Frame;
use super::interval::{Interval, PowerBox};
use crate::grid::{ArcId, Node, NodeId};

/// Newton steps that move the points of tangency inside a lateral onto its power flow.
const NEWTON_STEPS: usize = 2;
/// A wedge with more reactive than this times its active waste would weaken the bound.
const WIDEST_WEDGE: f64 = 30.0;

/// The squared voltage of each node in each scenario, at which the tangents are taken.
#[derive(Debug)]
pub struct Voltages(IndexVec<NodeId, Vec<f64>>);

impl Voltages {
    /// Each node as near to 1 pu as its limits allow.
    pub fn flat(model: &Model) -> Self {
        let nominal =
            model.grid.nodes.iter().map(|node| node.v_limits[0].max(1.0).min(node.v_limits[1]));
        Self(nominal.map(|voltage| vec![voltage; model.study.scenarios.len()]).collect())
    }

    /// The voltages of a power flow.
    pub fn of(model: &Model, flow: &Flow) -> Self {
        let scenarios = || 0..model.study.scenarios.len();
        Self(
            model
                .grid
                .nodes
                .iter()
                .map(|node| scenarios().map(|s| flow.voltage_pu(node.bus, s).norm_sqr()).collect())
                .collect(),
        )
    }

    fn in_case(&self, case: &Case) -> IndexVec<NodeId, f64> {
        self.0.iter().map(|voltages| case.mean(|scenario| voltages[scenario])).collect()
    }
}

/// What some laterals draw from the node where they hang.
#[derive(Clone, Copy, Debug)]
pub struct Equivalent {
    pub base: Complex64,
    pub slope: Complex64,
    /// The least and the greatest ratio of reactive to active waste; in reverse order if no waste
    /// is possible.
    pub wedge: [f64; 2],
    /// The active power of their loads. The rest of what they draw is loss.
    pub load: f64,
    /// Below this squared voltage, some bus of theirs is under its limit.
    pub least_voltage: f64,
}

impl Equivalent {
    const NOTHING: Self = Self {
        base: Complex64::ZERO,
        slope: Complex64::ZERO,
        wedge: [f64::INFINITY, f64::NEG_INFINITY],
        load: 0.0,
        least_voltage: 0.0,
    };

    fn join(self, other: Self) -> Self {
        Self {
            base: self.base + other.base,
            slope: self.slope + other.slope,
            wedge: [self.wedge[0].min(other.wedge[0]), self.wedge[1].max(other.wedge[1])],
            load: self.load + other.load,
            least_voltage: self.least_voltage.max(other.least_voltage),
        }
    }

    pub fn can_waste(&self) -> bool {
        self.wedge[0] <= self.wedge[1]
    }
}

/// The laterals at one node, in one case.
#[derive(Clone, Copy, Debug)]
pub struct Lateral {
    pub node: NodeId,
    pub equivalent: Equivalent,
    /// The most active waste.
    pub most_waste: f64,
}

fn dot(a: Complex64, b: Complex64) -> f64 {
    a.re * b.re + a.im * b.im
}

/// An arc with all beyond it, seen from its tail.
#[derive(Clone, Copy, Debug)]
struct Seen {
    equivalent: Equivalent,
    /// Without waste, the head's squared voltage is the first plus the second times the tail's.
    head_voltage: [f64; 2],
}

/// Carries what the head of `arc` draws back to its tail, with the tangent at the head's `voltage`.
fn carry_back(frame: &Frame, arc: ArcId, beyond: Equivalent, voltage: f64) -> Option<Seen> {
    let (tail, head, z) =
        (frame.grid.tail(arc), frame.grid.head(arc), frame.grid.lines[arc.line()].impedance);
    let (base, slope) = (beyond.base, beyond.slope + head.shunt);
    // In the head's voltage v: the squared current is l0 + l1 v, and the tail sees c0 + c1 v.
    let ratio = (base + slope * voltage) / (head.turns * voltage);
    let (l0, l1) =
        (2.0 * dot(ratio, base), 2.0 * dot(ratio, slope) - ratio.norm_sqr() * head.turns);
    let (c0, c1) = (
        2.0 * dot(z, base) + z.norm_sqr() * l0,
        head.turns + 2.0 * dot(z, slope) + z.norm_sqr() * l1,
    );
    let per_drop = (slope + z * l1) / c1;

    let (mut wedge, mut waste_lowers_voltage) = (Equivalent::NOTHING.wedge, true);
    let edges =
        beyond.wedge.map(|edge| beyond.can_waste().then_some((Complex64::new(1.0, edge), 0.0)));
    let own_slack = (z != Complex64::ZERO).then_some((Complex64::ZERO, 1.0));
    for (waste, slack) in edges.into_iter().chain([own_slack]).flatten() {
        let current = 2.0 * dot(ratio, waste) + slack;
        let drop = 2.0 * dot(z, waste) + z.norm_sqr() * current;
        let sent = waste + z * current - per_drop * drop;
        (sent.im.abs() < WIDEST_WEDGE * sent.re).then_some(())?;
        wedge = [wedge[0].min(sent.im / sent.re), wedge[1].max(sent.im / sent.re)];
        waste_lowers_voltage &= drop >= 0.0;
    }
    let equivalent = Equivalent {
        base: base + z * l0 - per_drop * c0,
        slope: per_drop * tail.turns + tail.shunt,
        wedge,
        load: beyond.load,
        least_voltage: (c0 + c1 * beyond.least_voltage) / tail.turns,
    };
    (waste_lowers_voltage && c1 > 0.5 * head.turns && voltage > 0.0)
        .then_some(Seen { equivalent, head_voltage: [-c0 / c1, tail.turns / c1] })
}

/// The arcs that may be part of a lateral, each after those that it feeds. An equivalent knows
/// only the lower voltage limit, so an arc stays out where another limit could bind.
fn candidates(model: &Model, frame: &Frame, all_bounds: &[Bounds]) -> Vec<ArcId> {
    let grid = frame.grid;
    let is_plain = |(id, node): (NodeId, &Node)| {
        node.shunt.re == 0.0
            && model.free_currents[id] == 0.0
            && node.arcs.iter().all(|&arc| frame.charges(arc).is_some())
    };
    let mut is_plain: IndexVec<NodeId, bool> = grid.nodes.iter_enumerated().map(is_plain).collect();
    model.devices.iter().for_each(|device| is_plain[device.node] = false);
    let mut is_candidate = grid.per_arc(false);
    for &arc in frame.order.iter().filter(|&&arc| frame.is_fixed(arc)) {
        let [tail, head] = [grid.tail(arc), grid.head(arc)];
        let highest = grid.nodes[head.node].v_limits[1];
        let can_pass_limit = |bounds: &Bounds| {
            let bounds = &bounds.arcs[arc];
            bounds.head_voltage >= highest
                && (bounds.least_drop < 0.0
                    || tail.turns * bounds.tail_voltage > head.turns * highest)
        };
        is_candidate[arc] = is_plain[head.node]
            && frame.after(arc).all(|next| is_candidate[next])
            && !can_overload(grid, all_bounds, arc)
            && !all_bounds.iter().any(can_pass_limit);
    }
    frame.order.iter().copied().filter(|&arc| is_candidate[arc]).collect()
}

/// Each of `arcs` as its tail sees it in one case; `None` where the derivation fails.
fn equivalents(
    frame: &Frame,
    arcs: &[ArcId],
    case: &Case,
    mut voltages: IndexVec<NodeId, f64>,
) -> IndexVec<ArcId, Option<Seen>> {
    let grid = frame.grid;
    let mut seen: IndexVec<ArcId, Option<Seen>> = grid.per_arc(None);
    for _ in 0..=NEWTON_STEPS {
        for &arc in arcs {
            let id = grid.head(arc).node;
            let (node, demand) = (&grid.nodes[id], grid.nodes[id].demand(case.level));
            let stubs = node
                .arcs
                .iter()
                .filter(|&&arc| !frame.is_closed(arc) && frame.charges(arc) == Some(true))
                .map(|&arc| grid.tail(arc).stub);
            let slope = node.shunt + node.stub + stubs.sum::<Complex64>();
            let own = Equivalent {
                base: demand,
                slope,
                load: demand.re,
                least_voltage: node.v_limits[0],
                ..Equivalent::NOTHING
            };
            let beyond =
                frame.after(arc).try_fold(own, |all, next| Some(all.join(seen[next]?.equivalent)));
            seen[arc] = beyond.and_then(|beyond| carry_back(frame, arc, beyond, voltages[id]));
        }
        for &arc in arcs.iter().rev() {
            if let Some(Seen { head_voltage: [offset, factor], .. }) = seen[arc] {
                voltages[grid.head(arc).node] = offset + factor * voltages[grid.tail(arc).node];
            }
        }
    }
    seen
}

/// Takes the laterals out of `frame`, and counts them as demand in the bounds. Returns them for
/// each case.
pub fn collapse(
    model: &Model,
    frame: &mut Frame,
    cases: &[Case],
    all_bounds: &mut [Bounds],
    voltages: &Voltages,
) -> Vec<Vec<Lateral>> {
    let grid = frame.grid;
    let mut arcs = candidates(model, frame, all_bounds);
    let seen: Vec<_> =
        cases.iter().map(|case| equivalents(frame, &arcs, case, voltages.in_case(case))).collect();
    arcs.retain(|&arc| seen.iter().all(|case| case[arc].is_some()));
    frame.remove(&arcs);
    arcs.retain(|&arc| frame.has_node(grid.tail(arc).node));
    arcs.sort_by_key(|&arc| grid.tail(arc).node);

    let of_case = |(seen, bounds): (&IndexVec<ArcId, Option<Seen>>, &mut Bounds)| {
        let at_node = |arcs: &[ArcId]| {
            let node = grid.tail(arcs[0]).node;
            let equivalent = arcs
                .iter()
                .flat_map(|&arc| seen[arc])
                .fold(Equivalent::NOTHING, |all, seen| all.join(seen.equivalent));
            let sent: PowerBox = arcs.iter().map(|&arc| bounds.arcs[arc].sent).sum();
            let PowerBox([p, q]) = PowerBox::point(equivalent.base)
                + PowerBox::scaled(equivalent.slope, grid.nodes[node].v_limits);
            let q_low = if equivalent.wedge[0] >= 0.0 { q.low } else { f64::NEG_INFINITY };
            let drawn =
                sent.meet(PowerBox([p.low, q_low].map(|low| Interval::new(low, f64::INFINITY))));
            bounds.demand[node] = bounds.demand[node] + drawn;
            bounds.drawn[node] +=
                arcs.iter().map(|&arc| bounds.arcs[arc].tail_current).sum::<f64>();
            Lateral { node, equivalent, most_waste: (sent.0[0].high - p.low).max(0.0) }
        };
        arcs.chunk_by(|&a, &b| grid.tail(a).node == grid.tail(b).node).map(at_node).collect()
    };
    seen.iter().zip(all_bounds).map(of_case).collect()
}
