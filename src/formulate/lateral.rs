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
use super::clusters::Cluster;
use super::interval::{Interval, PowerBox};
use super::subgraph::Subgraph;
use crate::reduce::{ArcId, Vertex, VertexId};

/// Newton steps that move the points of tangency inside a lateral onto its power flow.
const NEWTON_STEPS: usize = 2;
/// A wedge with more reactive than this times its active waste would weaken the bound.
const WIDEST_WEDGE: f64 = 30.0;

/// The scenarios of a time series whose mean voltages stand for all.
const SAMPLED_SCENARIOS: usize = 25;

/// The squared voltage of each vertex at which the tangents are taken: in each scenario, or one for all.
#[derive(Debug)]
pub struct Voltages(IndexVec<VertexId, Vec<f64>>);

impl Voltages {
    /// Each vertex as near to 1 pu as its limits allow.
    pub fn flat(model: &Model) -> Self {
        let nominal = |vertex: &Vertex| vec![vertex.v_limits[0].max(1.0).min(vertex.v_limits[1])];
        Self(model.grid.vertices.iter().map(nominal).collect())
    }

    /// The voltages of a power flow.
    pub fn of(model: &Model, flow: &Flow) -> Self {
        let (count, is_series) = (model.study.scenarios.len(), model.is_series);
        let mut all = model.grid.per_vertex(Vec::new());
        for scenario in
            (0..count).step_by(if is_series { (count / SAMPLED_SCENARIOS) | 1 } else { 1 })
        {
            for (own, vertex) in all.iter_mut().zip(&model.grid.vertices) {
                own.push(flow.voltage_pu(vertex.bus, scenario).norm_sqr());
            }
        }
        for own in all.iter_mut().filter(|_| is_series) {
            *own = vec![own.iter().sum::<f64>() / own.len() as f64];
        }
        Self(all)
    }

    fn in_cluster(&self, cluster: &Cluster) -> IndexVec<VertexId, f64> {
        let mean = |voltages: &Vec<f64>| match voltages[..] {
            [only] => only,
            _ => cluster.mean(|scenario| voltages[scenario]),
        };
        self.0.iter().map(mean).collect()
    }
}

/// What some laterals draw from the vertex where they hang.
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

/// The laterals at one vertex, in one cluster.
#[derive(Clone, Copy, Debug)]
pub struct Lateral {
    pub vertex: VertexId,
    pub equivalent: Equivalent,
    /// The most active waste.
    pub most_waste: f64,
    /// The most active power that they draw.
    pub most_drawn: f64,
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
fn carry_back(
    subgraph: &Subgraph,
    bounds: &Bounds,
    arc: ArcId,
    beyond: Equivalent,
    voltage: f64,
) -> Option<Seen> {
    let (tail, head, z) = (
        subgraph.grid.tail(arc),
        subgraph.grid.head(arc),
        subgraph.grid.lines[arc.line()].impedance,
    );
    let (base, slope) = (beyond.base, beyond.slope + head.shunt);
    // In the head's voltage v: the squared current is l0 + l1 v, and the tail sees c0 + c1 v.
    let ratio = (base + slope * voltage) / (head.turns * voltage);
    let l0 = 2.0 * dot(ratio, base) + bounds.arcs[arc].hidden_current;
    let l1 = 2.0 * dot(ratio, slope) - ratio.norm_sqr() * head.turns;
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
fn candidates(model: &Model, subgraph: &Subgraph, all_bounds: &[Bounds]) -> Vec<ArcId> {
    let grid = subgraph.grid;
    let is_plain = |(id, vertex): (VertexId, &Vertex)| {
        vertex.shunt.re == 0.0
            && vertex.dependent.is_empty()
            && model.free_currents[id] == 0.0
            && vertex.arcs.iter().all(|&arc| subgraph.charges(arc).is_some())
    };
    let mut is_plain: IndexVec<VertexId, bool> =
        grid.vertices.iter_enumerated().map(is_plain).collect();
    model.devices.iter().for_each(|device| is_plain[device.vertex] = false);
    let mut is_candidate = grid.per_arc(false);
    for &arc in subgraph.order.iter().filter(|&&arc| subgraph.is_fixed(arc)) {
        let [tail, head] = [grid.tail(arc), grid.head(arc)];
        let highest = grid.vertices[head.vertex].v_limits[1];
        let can_pass_limit = |bounds: &Bounds| {
            let bounds = &bounds.arcs[arc];
            bounds.head_voltage >= highest
                && (bounds.least_drop < 0.0
                    || tail.turns * bounds.tail_voltage > head.turns * highest)
        };
        is_candidate[arc] = is_plain[head.vertex]
            && grid.lines[arc.line()].regulator.is_none()
            && subgraph.after(arc).all(|next| is_candidate[next])
            && !can_overload(grid, all_bounds, arc)
            && !all_bounds.iter().any(can_pass_limit);
    }
    subgraph.order.iter().copied().filter(|&arc| is_candidate[arc]).collect()
}

/// Each of `arcs` as its tail sees it in one cluster; `None` where the derivation fails.
fn equivalents(
    subgraph: &Subgraph,
    arcs: &[ArcId],
    (cluster, bounds): (&Cluster, &Bounds),
    mut voltages: IndexVec<VertexId, f64>,
) -> IndexVec<ArcId, Option<Seen>> {
    let grid = subgraph.grid;
    let mut seen: IndexVec<ArcId, Option<Seen>> = grid.per_arc(None);
    for _ in 0..=NEWTON_STEPS {
        for &arc in arcs {
            let id = grid.head(arc).vertex;
            let (vertex, demand) = (&grid.vertices[id], cluster.demand(&grid.vertices[id]));
            let stubs = vertex
                .arcs
                .iter()
                .filter(|&&arc| !subgraph.is_closed(arc) && subgraph.charges(arc) == Some(true))
                .map(|&arc| grid.tail(arc).stub);
            let slope = vertex.shunt + vertex.stub + stubs.sum::<Complex64>();
            let own = Equivalent {
                base: demand,
                slope,
                load: demand.re,
                least_voltage: vertex.v_limits[0],
                ..Equivalent::NOTHING
            };
            let beyond = subgraph
                .after(arc)
                .try_fold(own, |all, next| Some(all.join(seen[next]?.equivalent)));
            seen[arc] =
                beyond.and_then(|beyond| carry_back(subgraph, bounds, arc, beyond, voltages[id]));
        }
        for &arc in arcs.iter().rev() {
            if let Some(Seen { head_voltage: [offset, factor], .. }) = seen[arc] {
                voltages[grid.head(arc).vertex] = offset + factor * voltages[grid.tail(arc).vertex];
            }
        }
    }
    seen
}

/// Takes the laterals out of `subgraph`, and counts them as demand in the bounds. Returns them for
/// each cluster.
pub fn collapse(
    model: &Model,
    subgraph: &mut Subgraph,
    clusters: &[Cluster],
    all_bounds: &mut [Bounds],
    voltages: &Voltages,
) -> Vec<Vec<Lateral>> {
    let grid = subgraph.grid;
    let mut arcs = candidates(model, subgraph, all_bounds);
    let seen: Vec<_> = clusters
        .iter()
        .zip(&*all_bounds)
        .map(|own| equivalents(subgraph, &arcs, own, voltages.in_cluster(own.0)))
        .collect();
    arcs.retain(|&arc| seen.iter().all(|cluster| cluster[arc].is_some()));
    subgraph.remove(&arcs);
    arcs.retain(|&arc| subgraph.has_vertex(grid.tail(arc).vertex));
    arcs.sort_by_key(|&arc| grid.tail(arc).vertex);

    let of_cluster = |(seen, bounds): (&IndexVec<ArcId, Option<Seen>>, &mut Bounds)| {
        let at_vertex = |arcs: &[ArcId]| {
            let vertex = grid.tail(arcs[0]).vertex;
            let equivalent = arcs
                .iter()
                .flat_map(|&arc| seen[arc])
                .fold(Equivalent::NOTHING, |all, seen| all.join(seen.equivalent));
            let sent: PowerBox = arcs.iter().map(|&arc| bounds.arcs[arc].sent).sum();
            let PowerBox([p, q]) = PowerBox::point(equivalent.base)
                + PowerBox::scaled(equivalent.slope, grid.vertices[vertex].v_limits);
            let q_low = if equivalent.wedge[0] >= 0.0 { q.low } else { f64::NEG_INFINITY };
            let drawn =
                sent.meet(PowerBox([p.low, q_low].map(|low| Interval::new(low, f64::INFINITY))));
            bounds.demand[vertex] = bounds.demand[vertex] + drawn;
            bounds.bare_demand[vertex] = bounds.bare_demand[vertex] + drawn;
            bounds.drawn[vertex] +=
                arcs.iter().map(|&arc| bounds.arcs[arc].tail_current).sum::<f64>();
            let most_drawn = sent.0[0].high;
            Lateral { vertex, equivalent, most_waste: (most_drawn - p.low).max(0.0), most_drawn }
        };
        arcs.chunk_by(|&a, &b| grid.tail(a).vertex == grid.tail(b).vertex).map(at_vertex).collect()
    };
    seen.iter().zip(all_bounds).map(of_cluster).collect()
}
