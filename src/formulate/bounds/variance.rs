//! The current that the means of a cluster do not show.
//!
//! With `g = mean S / mean u`, the mean squared current of an arc exceeds that of its mean flow by
//! the mean of `σ = |S − g u|² / u`. The departures from the means obey the power flow's equations,
//! which are linear but for `σ`. So sweeps like those of the other bounds enclose `S − g u`, and its
//! least norm bounds the excess from below. See `papers/method.md`.

use index_vec::IndexVec;
use tieline_instances::Complex64;

use super::fluctuation::{Disc, Fluctuation};
use super::{Bounds, shunt_power};
use crate::formulate::Model;
use crate::formulate::clusters::{Cluster, Patterns, loads};
use crate::formulate::interval::PowerBox;
use crate::formulate::subgraph::Subgraph;
use crate::reduce::{ArcId, Terminal, VertexId};

/// The first starts from the voltage limits, and so leaves wide bounds.
const VOLTAGE_SWEEPS: usize = 2;

/// What varies along an arc while it is on.
#[derive(Clone, Copy, Default)]
struct Varying {
    /// The power that the tail gives.
    sent: Fluctuation,
    /// The fall of the squared voltage, on the line's side of any ratio.
    drop: Fluctuation,
    tail_voltage: Fluctuation,
    head_voltage: Fluctuation,
    /// `S − g u`.
    residual: Fluctuation,
}

struct Sweeps<'a> {
    model: &'a Model<'a>,
    subgraph: &'a Subgraph<'a>,
    patterns: &'a Patterns,
    bounds: &'a Bounds,
    arcs: IndexVec<ArcId, Varying>,
}

impl Bounds {
    /// Sets each arc's [hidden current](super::ArcBounds::hidden_current). The study has no devices.
    pub(super) fn reveal_variance(
        &mut self,
        model: &Model,
        subgraph: &Subgraph,
        cluster: &Cluster,
    ) {
        let grid = subgraph.grid;
        let limits = |end: &Terminal| grid.vertices[end.vertex].v_limits;
        let voltage = |end: &Terminal| Fluctuation::within((limits(end)[1] - limits(end)[0]) / 2.0);
        let start = |arc: ArcId| Varying {
            sent: Fluctuation::within(
                self.arcs[arc].tail_current * limits(grid.tail(arc))[1].sqrt(),
            ),
            tail_voltage: voltage(grid.tail(arc)),
            head_voltage: voltage(grid.head(arc)),
            ..Varying::default()
        };
        let arcs = grid.arcs().map(start).collect();
        let patterns = cluster.patterns(model.study, grid);
        let mut sweeps = Sweeps { model, subgraph, patterns, bounds: self, arcs };
        subgraph.order.iter().for_each(|&arc| sweeps.carry_power(arc));
        for _ in 0..VOLTAGE_SWEEPS {
            subgraph.order.iter().rev().for_each(|&arc| sweeps.carry_voltage(arc));
            subgraph.order.iter().for_each(|&arc| sweeps.carry_power(arc));
        }
        let hidden: Vec<_> = subgraph.order.iter().map(|&arc| sweeps.excess(arc)).collect();
        for (&arc, range) in subgraph.order.iter().zip(hidden) {
            let bounds = &mut self.arcs[arc];
            [bounds.hidden_current, bounds.most_hidden_current] = range;
        }
    }
}

impl Sweeps<'_> {
    /// What a vertex itself draws, when its squared voltage varies so.
    fn drawn(&self, id: VertexId, voltage: Fluctuation) -> Fluctuation {
        let (subgraph, grid) = (self.subgraph, self.subgraph.grid);
        let vertex = &grid.vertices[id];
        if self.model.free_currents[id] > 0.0 {
            return Fluctuation::within(self.bounds.drawn[id] * vertex.v_limits[1].sqrt());
        }
        let mut shunt = Disc::from(vertex.shunt + vertex.stub);
        for &arc in vertex.arcs.iter().filter(|&&arc| subgraph.may_charge(arc)) {
            let half = grid.tail(arc).stub / 2.0;
            shunt = Disc { centre: shunt.centre + half, radius: shunt.radius + half.l1_norm() };
        }
        let varying = loads(vertex).filter(|load| load.1 != Complex64::ZERO);
        let of_load = |(at, power)| Fluctuation::of_load(power, &self.patterns.factors[at]);
        varying.map(of_load).fold(voltage * shunt, |sum, load| sum + load)
    }

    /// Holds `g`, the mean power over the mean squared voltage that the line sees at its head.
    fn ratio(&self, arc: ArcId) -> Disc {
        let (grid, known) = (self.subgraph.grid, &self.bounds.arcs[arc]);
        let power = known.delivered + shunt_power(grid, grid.head(arc));
        let voltages = self.bounds.voltage_while_on(grid, arc);
        let [first, second] = voltages.map(|u| power.times(1.0 / (grid.head(arc).turns * u)));
        let PowerBox([p, q]) = first.hull(second);
        let centre = Complex64::new(p.low + p.high, q.low + q.high) / 2.0;
        Disc { centre, radius: (centre - Complex64::new(p.low, q.low)).norm_sqr().sqrt() }
    }

    fn carry_power(&mut self, arc: ArcId) {
        let (subgraph, grid) = (self.subgraph, self.subgraph.grid);
        let (tail, head, z) = (grid.tail(arc), grid.head(arc), grid.lines[arc.line()].impedance);
        let Varying { tail_voltage, head_voltage: voltage, .. } = self.arcs[arc];
        let taken = |next: ArcId| match subgraph.is_closed(next) {
            true => self.arcs[next].sent,
            false => self.arcs[next].sent.or(Fluctuation::default()),
        };
        let own = self.drawn(head.vertex, voltage) + voltage * head.shunt;
        let power = subgraph.after(arc).map(taken).fold(own, |sum, taken| sum + taken);

        let ratio = self.ratio(arc);
        let residual = power + voltage * -head.turns * ratio;
        let slope = residual.peak / self.least_voltage(arc);
        let excess = Fluctuation::any(slope * residual.greatest_norm(), slope * residual.peak);
        let current =
            ((power + residual) * Disc { centre: ratio.centre.conj(), ..ratio }).real() + excess;
        let current = Fluctuation::within(self.bounds.arcs[arc].current.powi(2) / 2.0).and(current);

        let varying = &mut self.arcs[arc];
        varying.sent = varying.sent.and(power + current * z + tail_voltage * tail.shunt);
        varying.drop = (power * (2.0 * z.conj())).real() + current * z.norm_sqr();
        varying.residual = residual;
    }

    /// The least squared voltage of any step, as the line sees it at its head.
    fn least_voltage(&self, arc: ArcId) -> f64 {
        let head = self.subgraph.grid.head(arc);
        let least = self.bounds.arcs[arc].least_head_voltage - self.arcs[arc].head_voltage.peak;
        head.turns * least.max(self.subgraph.grid.vertices[head.vertex].v_limits[0])
    }

    /// The range of the mean of `σ`.
    fn excess(&self, arc: ArcId) -> [f64; 2] {
        let most = self.arcs[arc].residual.greatest_norm().powi(2) / self.least_voltage(arc);
        [self.least_excess(arc), if most.is_nan() { f64::INFINITY } else { most }]
    }

    /// By Cauchy and Schwarz, with the centre of the residual as the other function.
    fn least_excess(&self, arc: ArcId) -> f64 {
        let Varying { residual, head_voltage, .. } = &self.arcs[arc];
        if residual.least_norm() == 0.0 {
            return 0.0;
        }
        let head = self.subgraph.grid.head(arc);
        let [lowest, highest] = self.subgraph.grid.vertices[head.vertex].v_limits;
        let rise = residual.greatest_weighted_mean(head_voltage, self.patterns);
        let voltage = (self.bounds.arcs[arc].head_voltage + rise).clamp(lowest, highest);
        residual.least_norm().powi(2) / (head.turns * voltage)
    }

    fn carry_voltage(&mut self, arc: ArcId) {
        let grid = self.subgraph.grid;
        let fed = self.subgraph.before(arc).map(|prior| self.arcs[prior].head_voltage);
        let fed = fed.reduce(Fluctuation::or);
        let varying = &mut self.arcs[arc];
        varying.tail_voltage =
            fed.map_or(varying.tail_voltage, |fed| varying.tail_voltage.and(fed));
        let seen = varying.tail_voltage * grid.tail(arc).turns + varying.drop * -1.0;
        varying.head_voltage = varying.head_voltage.and(seen * grid.head(arc).turns.recip());
    }
}
