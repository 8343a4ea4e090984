//! The currents of all scenarios, compressed into a few numbers for each branch.
//!
//! The cost of a branch's loss is `r Σ w_s |J_s|²`, the squared length of a vector that holds the
//! real and imaginary part of each `√w_s J_s`. Scenarios resemble one another, so these vectors lie
//! close to a small subspace. A projection onto it is linear, and so keeps Kirchhoff's law.

use tieline_instances::{BusId, Complex64, Flow, PerUnit};

/// The dimension of the subspace. It is exact for up to two scenarios.
const RANK: usize = 4;
/// Steps of the power method for each axis.
const POWER_STEPS: usize = 3;

/// A compressed current. Its squared length times a resistance is a cost.
pub(super) type Current = [f64; RANK];

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

#[derive(Clone, Debug)]
pub(super) struct Compressor {
    per_unit: PerUnit,
    /// `√w_s` for each scenario.
    scales: Vec<f64>,
    /// Orthonormal; empty until they have been fitted to a flow.
    axes: Vec<Vec<f64>>,
    /// The full vector of each bus's feeder, one after the other.
    rows: Vec<f64>,
}

impl Compressor {
    pub fn new(per_unit: PerUnit) -> Self {
        // A lost MWh is also bought from the grid. Where loss pays, the screen ignores it.
        let scenarios = per_unit.scenarios.iter();
        let mut scales: Vec<f64> = (scenarios.clone())
            .map(|s| (s.weight * (s.loss_price + s.supply_rate())).max(0.0).sqrt())
            .collect();
        if scales.iter().all(|&scale| scale == 0.0) {
            scales = scenarios.map(|s| s.weight.sqrt()).collect();
        }
        let rows = vec![0.0; 2 * scales.len() * per_unit.buses.len()];
        Self { per_unit, scales, axes: Vec::new(), rows }
    }

    /// Has the subspace fitted again at the next [`Compressor::read`].
    pub fn forget_axes(&mut self) {
        self.axes.clear();
    }

    /// Takes the currents of a radial flow.
    pub fn read(&mut self, flow: &Flow) {
        let width = self.width();
        let converged = flow.summary.converged;
        for (scenario, scale) in self.scales.iter().enumerate() {
            for (bus, row) in self.rows.chunks_exact_mut(width).enumerate() {
                let current: Complex64 = if converged {
                    flow.feed_current_pu(BusId::new(bus), scenario)
                } else {
                    let (bus, data) =
                        (&self.per_unit.buses[bus], &self.per_unit.scenarios[scenario]);
                    bus.dependent_in(data)
                        .iter()
                        .fold(bus.demand_in(data), |sum, own| sum + own)
                        .conj()
                };
                row[2 * scenario..][..2].copy_from_slice(&[scale * current.re, scale * current.im]);
            }
        }
        if !converged {
            self.sum_towards_substations(flow);
        }
        if width > RANK && self.axes.is_empty() {
            self.fit_axes(flow);
        }
    }

    /// The current into a bus from its parent.
    pub fn current(&self, bus: BusId) -> Current {
        let row = self.row(bus);
        if row.len() <= RANK {
            std::array::from_fn(|k| row.get(k).copied().unwrap_or(0.0))
        } else {
            std::array::from_fn(|k| self.axes.get(k).map_or(0.0, |axis| dot(axis, row)))
        }
    }

    fn width(&self) -> usize {
        2 * self.scales.len()
    }

    fn row(&self, bus: BusId) -> &[f64] {
        &self.rows[bus.index() * self.width()..][..self.width()]
    }

    /// Past voltage collapse there are no currents to read, so those of a flat voltage stand in.
    fn sum_towards_substations(&mut self, flow: &Flow) {
        let width = self.width();
        for &bus in flow.forest().order().iter().rev() {
            let Some(parent) = flow.forest().parent_bus(bus) else { continue };
            for k in 0..width {
                self.rows[parent.index() * width + k] += self.rows[bus.index() * width + k];
            }
        }
    }

    /// Finds the directions that hold most of the loss, by the power method with deflation.
    fn fit_axes(&mut self, flow: &Flow) {
        let forest = flow.forest();
        let mut rest: Vec<Vec<f64>> = (forest.order().iter())
            .filter_map(|&bus| {
                let scale = self.per_unit.branches[forest.parent_branch(bus)?.index()].r.sqrt();
                Some(self.row(bus).iter().map(|value| scale * value).collect())
            })
            .collect();
        let total: f64 = rest.iter().map(|row| dot(row, row)).sum();
        while self.axes.len() < RANK {
            let longest = rest.iter().max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
            let Some(mut axis) = longest.filter(|row| dot(row, row) > 1e-14 * total).cloned()
            else {
                break;
            };
            for _ in 0..POWER_STEPS {
                let mut next = vec![0.0; axis.len()];
                rest.iter().for_each(|row| add_scaled(&mut next, dot(row, &axis), row));
                let length = dot(&next, &next).sqrt();
                axis = next.iter().map(|value| value / length).collect();
            }
            for row in &mut rest {
                let along = dot(row, &axis);
                add_scaled(row, -along, &axis);
            }
            self.axes.push(axis);
        }
    }
}
