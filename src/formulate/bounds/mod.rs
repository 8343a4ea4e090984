//! What each arc can carry, and at what voltage, in any tree that a subgraph allows.
//!
//! Each bound starts from one that holds in every tree, and is tightened by a recursion that holds
//! for an arc whenever it holds for its neighbours. So every sweep leaves valid bounds, and the
//! sweeps need not converge. See `papers/method.md`.

mod fluctuation;
mod ratings;
mod taps;
mod variance;

use std::ops::Add;

use index_vec::IndexVec;
use tieline_instances::Complex64;
use tieline_solver::tree::Domain;

use super::Model;
use super::clusters::Cluster;
use super::interval::{Interval, PowerBox};
use super::subgraph::Subgraph;
use crate::reduce::{ArcId, Free, Grid, Terminal, VertexId};
pub use ratings::{allowed_current, can_overload, free_currents};
use ratings::{possible_current, shunt_current, through_ratios};

/// Bounds that cross by less than this may do so by rounding.
const ROUNDING: f64 = 1e-9;
/// A range of squared voltages is at least this wide, if its limits are.
const LEAST_RANGE: f64 = 2e-3;

/// Bounds that hold whenever an arc feeds its head.
#[derive(Clone, Copy, Debug, Default)]
pub struct ArcBounds {
    /// The magnitude of the series current.
    pub current: f64,
    /// The magnitude of the current that the tail gives.
    pub tail_current: f64,
    /// The power that the head receives.
    pub delivered: PowerBox,
    /// The power that the tail gives.
    pub sent: PowerBox,
    /// The least that the squared voltage falls along it.
    pub least_drop: f64,
    /// The highest squared voltage at the tail, unless the arc's reverse feeds it.
    pub tail_voltage: f64,
    /// The highest squared voltage at the head.
    pub head_voltage: f64,
    /// The lowest squared voltage at the tail, unless the arc's reverse feeds it.
    pub least_tail_voltage: f64,
    /// The lowest squared voltage at the head.
    pub least_head_voltage: f64,
    /// In a time series, the least by which the mean squared current exceeds that of the mean flow.
    pub hidden_current: f64,
    /// The most by which it does: 0 for one scenario, and infinite where that is not known.
    pub most_hidden_current: f64,
    /// The mean squared series current.
    pub squared_current: Interval,
    /// What the stub at its tail draws while its line is open.
    pub stub: PowerBox,
    /// The range by which a regulator multiplies the squared voltage; 1 for any other line.
    pub gains: [f64; 2],
}

/// The bounds of one cluster.
pub struct Bounds {
    /// What each vertex draws: its load and shunts, less its devices.
    pub demand: IndexVec<VertexId, PowerBox>,
    /// The same without its shunts and the stubs of its lines.
    pub bare_demand: IndexVec<VertexId, PowerBox>,
    /// What it draws besides per unit of `|V|²`, and per unit of `|V|`.
    dependent: IndexVec<VertexId, [Complex64; 2]>,
    /// The most current that this takes, in any scenario of the cluster.
    pub drawn: IndexVec<VertexId, f64>,
    pub arcs: IndexVec<ArcId, ArcBounds>,
}

/// Bounds on what passes one point: its power, and the magnitude of its current.
#[derive(Clone, Copy, Debug, Default)]
pub struct Draw {
    pub power: PowerBox,
    pub current: f64,
}

impl Add for Draw {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { power: self.power + other.power, current: self.current + other.current }
    }
}

/// Bounds along an arc, given what lies beyond it.
pub struct Carried {
    pub delivered: PowerBox,
    /// The power that leaves the series impedance.
    pub power: PowerBox,
    pub squared_current: Interval,
    pub sent: Draw,
}

impl ArcBounds {
    /// In order, also where the bounds cross.
    pub fn head_voltages(&self) -> [f64; 2] {
        [self.least_head_voltage, self.head_voltage.max(self.least_head_voltage)]
    }

    fn tail_voltages(&self) -> [f64; 2] {
        [self.least_tail_voltage, self.tail_voltage]
    }
}

/// What loads that follow the voltage draw over a range of its square.
fn dependent_power([by_square, by_magnitude]: [Complex64; 2], range: [f64; 2]) -> PowerBox {
    match by_magnitude == Complex64::ZERO {
        true => PowerBox::scaled(by_square, range),
        false => {
            PowerBox::scaled(by_square, range)
                + PowerBox::scaled(by_magnitude, range.map(f64::sqrt))
        }
    }
}

/// What the shunt of a closed line draws at one end.
fn shunt_power(grid: &Grid, end: &Terminal) -> PowerBox {
    PowerBox::scaled(end.shunt, grid.vertices[end.vertex].v_limits)
}

/// A range of an end's squared voltage, widened within its limits so that rows on it leave an interior.
fn with_interior([low, high]: [f64; 2], end: &Terminal, grid: &Grid) -> [f64; 2] {
    let [lowest, highest] = grid.vertices[end.vertex].v_limits;
    [(low.min(high) - LEAST_RANGE).max(lowest), high.max(lowest + LEAST_RANGE).min(highest)]
}

impl Bounds {
    pub fn new(model: &Model, subgraph: &Subgraph, domain: &Domain, cluster: &Cluster) -> Self {
        let grid = subgraph.grid;
        // What the shunts of each vertex draw, and the stubs of its lines.
        let mut shunts: IndexVec<VertexId, PowerBox> = grid
            .vertices
            .iter()
            .map(|vertex| PowerBox::scaled(vertex.shunt + vertex.stub, vertex.v_limits))
            .collect();
        let most_hidden_current = if cluster.single().is_some() { 0.0 } else { f64::INFINITY };
        let mut arcs = grid.per_arc(ArcBounds { most_hidden_current, ..ArcBounds::default() });
        arcs.iter_mut_enumerated()
            .for_each(|(arc, own)| own.gains = model.gains(domain, cluster, arc));
        for arc in grid.arcs().filter(|&arc| subgraph.may_charge(arc)) {
            let end = grid.tail(arc);
            let stub = PowerBox::scaled(end.stub, grid.vertices[end.vertex].v_limits);
            shunts[end.vertex] = shunts[end.vertex] + stub.or_zero();
            arcs[arc].stub = if subgraph.charges(arc).is_some() { stub } else { stub.or_zero() };
        }
        // The current is not linear in the power, so its bound takes the extremes, not the means.
        let (mut mean, mut extreme) = (grid.per_vertex(PowerBox::default()), shunts.clone());
        for device in &model.devices {
            let drawn = || {
                cluster
                    .members
                    .iter()
                    .map(|member| (member.share, -device.model.envelope(domain, member.scenario)))
            };
            mean[device.vertex] =
                mean[device.vertex] + drawn().map(|(share, power)| power.times(share)).sum();
            extreme[device.vertex] = extreme[device.vertex]
                + drawn().map(|(_, power)| power).reduce(PowerBox::hull).unwrap_or_default();
        }
        let dependent: IndexVec<VertexId, _> =
            grid.vertices.iter().map(|vertex| cluster.dependent(vertex)).collect();
        let drawn = |id: VertexId| {
            let vertex = &grid.vertices[id];
            let loads =
                cluster.demand_range(vertex) + dependent_power(dependent[id], vertex.v_limits);
            (extreme[id] + loads).magnitude() / vertex.v_limits[0].sqrt()
        };
        let constant = grid.vertices.iter().map(|vertex| PowerBox::point(cluster.demand(vertex)));
        let mut bounds = Self {
            bare_demand: mean.into_iter().zip(constant).map(|(mean, own)| mean + own).collect(),
            demand: shunts,
            drawn: grid.vertices.indices().map(drawn).collect(),
            dependent,
            arcs,
        };
        bounds.add_free_powers(model);
        bounds.demand.iter_mut().zip(&bounds.bare_demand).for_each(|(all, &own)| *all = *all + own);
        bounds.limit_currents(subgraph);
        bounds.start_powers(subgraph);
        bounds.limit_powers(subgraph);
        bounds.limit_voltages(subgraph);
        bounds.limit_sags(subgraph);
        if model.is_series && cluster.single().is_none() {
            bounds.reveal_variance(model, subgraph, cluster);
        }
        // Now that the voltages are bounded, so are the losses and the loads, more tightly.
        for _ in 0..if model.follows_voltages { 3 } else { 1 } {
            bounds.limit_powers(subgraph);
            bounds.limit_voltages(subgraph);
            bounds.limit_sags(subgraph);
        }
        bounds
    }

    /// Widens what the held vertices and both sides of each breakpoint draw.
    fn add_free_powers(&mut self, model: &Model) {
        let grid = &model.grid;
        let mut free =
            model.free_currents.iter_enumerated().filter(|free| *free.1 > 0.0).peekable();
        if free.peek().is_none() {
            return;
        }
        // Where lines have no impedance, a free vertex may serve the loads of all the others.
        let loads = self.drawn.iter().sum::<f64>() * through_ratios(grid);
        let mut is_cut = grid.per_vertex(false);
        grid.breakpoints.iter().for_each(|breakpoint| is_cut[breakpoint.original] = true);
        for (id, &through_lines) in free {
            let (vertex, current) = (&grid.vertices[id], through_lines + loads);
            let most = current * vertex.v_limits[1].sqrt();
            let any = Interval::new(-most, most);
            let active =
                if vertex.free == Free::Both || is_cut[id] { any } else { Interval::default() };
            self.bare_demand[id] = self.bare_demand[id] + PowerBox([active, any]);
            self.drawn[id] += current;
        }
    }

    /// The range of the squared voltage at an arc's tail while its line is open.
    pub fn voltage_while_open(&self, subgraph: &Subgraph, arc: ArcId) -> [f64; 2] {
        let bounds = &self.arcs[arc];
        match subgraph.is_live(arc) {
            true => with_interior(
                [bounds.least_tail_voltage, bounds.tail_voltage],
                subgraph.grid.tail(arc),
                subgraph.grid,
            ),
            false => subgraph.grid.vertices[subgraph.grid.tail(arc).vertex].v_limits,
        }
    }

    /// The range of the squared voltage at an arc's head while it is on.
    pub fn voltage_while_on(&self, grid: &Grid, arc: ArcId) -> [f64; 2] {
        let bounds = &self.arcs[arc];
        with_interior([bounds.least_head_voltage, bounds.head_voltage], grid.head(arc), grid)
    }

    /// Whether an arc that must be on cannot keep its limits. The relaxation may miss that, since
    /// it can waste the power that lifts a voltage or overloads a line.
    pub fn is_contradictory(&self, subgraph: &Subgraph) -> bool {
        subgraph.order.iter().filter(|&&arc| subgraph.is_fixed(arc)).any(|&arc| {
            let bounds = &self.arcs[arc];
            let Interval { low, high } = bounds.squared_current;
            bounds.least_head_voltage > bounds.head_voltage + ROUNDING
                || low > high * (1.0 + ROUNDING) + ROUNDING * ROUNDING
        })
    }

    /// What a vertex draws, with its loads that follow the voltage.
    pub fn whole_demand(&self, grid: &Grid, id: VertexId) -> PowerBox {
        self.demand[id] + dependent_power(self.dependent[id], grid.vertices[id].v_limits)
    }

    /// What a vertex draws while an arc feeds it, with what all its other lines take, but for `known`.
    pub fn beyond(&self, subgraph: &Subgraph, arc: ArcId, known: Option<ArcId>) -> Draw {
        let head = subgraph.grid.head(arc).vertex;
        let (vertex, [by_square, by_magnitude]) =
            (&subgraph.grid.vertices[head], self.dependent[head]);
        let following = [by_square + vertex.shunt + vertex.stub, by_magnitude];
        let power =
            self.bare_demand[head] + dependent_power(following, self.arcs[arc].head_voltages());
        let (others, mut all) = (vertex.arcs.iter(), Draw { power, current: self.drawn[head] });
        for &next in others.filter(|&&next| next != arc.reverse() && Some(next) != known) {
            let ArcBounds { sent, tail_current: current, stub, .. } = self.arcs[next];
            all = all
                + match (subgraph.is_live(next), subgraph.is_closed(next)) {
                    (true, true) => Draw { power: sent, current },
                    (true, false) => Draw { power: sent.hull(stub), current },
                    (false, _) => Draw { power: stub, current: 0.0 },
                };
        }
        all
    }

    /// What passes along an arc when its head needs `beyond`.
    pub fn carry(&self, grid: &Grid, arc: ArcId, beyond: Draw) -> Carried {
        let (tail, head, known) = (grid.tail(arc), grid.head(arc), &self.arcs[arc]);
        let (delivered, voltage) = (known.delivered.meet(beyond.power), known.head_voltages());
        let power = delivered + PowerBox::scaled(head.shunt, voltage);
        let current =
            known.current.min(beyond.current / head.turns.sqrt() + shunt_current(grid, head));
        let [least, most] = power.squared_magnitudes();
        let squared_current = known.squared_current.meet(Interval::new(
            least / (head.turns * voltage[1]) + known.hidden_current,
            (most / (head.turns * voltage[0]) + known.most_hidden_current).min(current * current),
        ));
        // Bounds that cross belong to an arc that cannot be on.
        let Interval { low, high } = squared_current;
        let loss = PowerBox::scaled(grid.lines[arc.line()].impedance, [low, high]);
        let sent = Draw {
            power: power + loss + PowerBox::scaled(tail.shunt, known.tail_voltages()),
            current: (current + shunt_current(grid, tail)) * (tail.turns * known.gains[1]).sqrt(),
        };
        Carried { delivered, power, squared_current, sent }
    }

    /// An arc carries no more current than everything beyond it draws.
    fn limit_currents(&mut self, subgraph: &Subgraph) {
        let (grid, drawn) = (subgraph.grid, &self.drawn);
        let ends = || grid.lines.iter().flat_map(|line| &line.ends);
        let loads = grid
            .vertices
            .indices()
            .filter(|&vertex| !grid.vertices[vertex].is_source())
            .map(|vertex| drawn[vertex]);
        let all: f64 = loads.chain(ends().map(|end| shunt_current(grid, end))).sum();
        let through_ratios = through_ratios(grid);
        for sweep in 0..=subgraph.sweeps() {
            for &arc in &subgraph.order {
                let (tail, head) = (grid.tail(arc), grid.head(arc));
                let current = if sweep == 0 {
                    possible_current(grid, arc).min(all * through_ratios)
                } else {
                    let beyond = drawn[head.vertex]
                        + subgraph.after(arc).map(|next| self.arcs[next].tail_current).sum::<f64>();
                    self.arcs[arc]
                        .current
                        .min(beyond / head.turns.sqrt() + shunt_current(grid, head))
                };
                self.arcs[arc].current = current;
                self.arcs[arc].tail_current = (current + shunt_current(grid, tail))
                    * (tail.turns * self.arcs[arc].gains[1]).sqrt();
            }
        }
    }

    /// Bounds that hold in any tree.
    fn start_powers(&mut self, subgraph: &Subgraph) {
        let grid = subgraph.grid;
        let mut in_line = grid.per_arc(PowerBox::default());
        for &arc in &subgraph.order {
            let loss = PowerBox::scaled(
                grid.lines[arc.line()].impedance,
                [0.0, self.arcs[arc].current.powi(2)],
            );
            in_line[arc] =
                loss + shunt_power(grid, grid.tail(arc)) + shunt_power(grid, grid.head(arc));
        }
        let demands = grid.vertices.indices().map(|id| self.whole_demand(grid, id));
        let everything: PowerBox = demands.chain(in_line).map(PowerBox::or_zero).sum();
        for &arc in &subgraph.order {
            let bounds = &mut self.arcs[arc];
            let limits = |end: &Terminal| grid.vertices[end.vertex].v_limits;
            [bounds.least_tail_voltage, bounds.tail_voltage] = limits(grid.tail(arc));
            [bounds.least_head_voltage, bounds.head_voltage] = limits(grid.head(arc));
            let most = |current: f64, voltage: f64| PowerBox::within(current * voltage.sqrt());
            let head = grid.head(arc);
            let delivered = (bounds.current + shunt_current(grid, head)) * head.turns.sqrt();
            bounds.delivered = everything.meet(most(delivered, bounds.head_voltage));
            bounds.sent = everything.meet(most(bounds.tail_current, bounds.tail_voltage));
            bounds.squared_current = Interval::new(0.0, bounds.current.powi(2));
        }
    }

    /// An arc delivers what its head draws, plus what the arcs that it feeds take.
    fn limit_powers(&mut self, subgraph: &Subgraph) {
        for &arc in std::iter::repeat_n(&subgraph.order, subgraph.sweeps()).flatten() {
            let carried = self.carry(subgraph.grid, arc, self.beyond(subgraph, arc, None));
            let bounds = &mut self.arcs[arc];
            (bounds.delivered, bounds.squared_current) =
                (carried.delivered, carried.squared_current);
            bounds.sent = bounds.sent.meet(carried.sent.power);
        }
    }

    /// The voltage falls along an arc by at least `2(rP + xQ)` at the least flow.
    fn limit_voltages(&mut self, subgraph: &Subgraph) {
        let grid = subgraph.grid;
        let mut rises = grid.per_vertex(0.0_f64);
        for &arc in &subgraph.order {
            let PowerBox([p, q]) = self.arcs[arc].delivered + shunt_power(grid, grid.head(arc));
            let z = grid.lines[arc.line()].impedance;
            self.arcs[arc].least_drop = 2.0 * (z.re * p.low + (z.im * q.low).min(z.im * q.high));
            rises[grid.head(arc).vertex] =
                rises[grid.head(arc).vertex].max(-self.arcs[arc].least_drop);
        }
        let has_ratio = (grid.lines.iter())
            .any(|line| line.regulator.is_some() || line.ends.iter().any(|end| end.turns != 1.0));
        let source =
            grid.sources().map(|vertex| grid.vertices[vertex].v_limits[1]).fold(0.0, f64::max);
        let highest = if has_ratio { f64::INFINITY } else { source + rises.iter().sum::<f64>() };
        for &arc in &subgraph.order {
            self.arcs[arc].head_voltage = highest.min(self.arcs[arc].head_voltage);
        }
        for &arc in (0..subgraph.sweeps()).flat_map(|_| subgraph.order.iter().rev()) {
            let (tail, head) = (grid.tail(arc), grid.head(arc));
            let fed = subgraph.before(arc).map(|prior| self.arcs[prior].head_voltage);
            // A source's limits are its voltage, so this also covers a tail that nothing feeds.
            let tail_voltage = fed.fold(grid.vertices[tail.vertex].v_limits[0], f64::max);
            let bounds = &mut self.arcs[arc];
            bounds.tail_voltage = tail_voltage;
            bounds.head_voltage = bounds.head_voltage.min(
                (bounds.gains[1] * tail.turns * tail_voltage - bounds.least_drop) / head.turns,
            );
        }
    }

    /// It falls by at most `2(rP + xQ) + |z|² l` at the greatest flow.
    fn limit_sags(&mut self, subgraph: &Subgraph) {
        let grid = subgraph.grid;
        let lowest = |end: &Terminal| grid.vertices[end.vertex].v_limits[0];
        for &arc in (0..subgraph.sweeps()).flat_map(|_| subgraph.order.iter().rev()) {
            let (tail, head, z) =
                (grid.tail(arc), grid.head(arc), grid.lines[arc.line()].impedance);
            let fed = subgraph.before(arc).map(|prior| self.arcs[prior].least_head_voltage);
            let at_tail = fed.reduce(f64::min).unwrap_or(lowest(tail));
            let bounds = &mut self.arcs[arc];
            let PowerBox([p, q]) = bounds.delivered + shunt_power(grid, head);
            let drop = 2.0 * (z.re * p.high + (z.im * q.low).max(z.im * q.high))
                + z.norm_sqr() * bounds.squared_current.high;
            bounds.least_tail_voltage = at_tail;
            bounds.least_head_voltage = bounds
                .least_head_voltage
                .max((bounds.gains[0] * tail.turns * at_tail - drop) / head.turns);
        }
    }
}

#[cfg(test)]
mod tests;
