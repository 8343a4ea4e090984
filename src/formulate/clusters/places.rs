//! A place for each scenario, such that scenarios with like flows lie near one another.

use index_vec::IndexVec;
use tieline_instances::{Complex64, PerUnit, Study, Topology};

use super::{factors, loads, loss_cost};
use crate::reduce::{ArcId, Grid, VertexId};

/// The flows that profiles cause are projected onto at most this many axes,
const MOST_AXES: usize = 12;
/// which are fitted to about this many scenarios.
const SAMPLE: usize = 200;

pub struct Places {
    pub axes: usize,
    values: Vec<f64>,
}

impl Places {
    pub fn of(&self, scenario: usize) -> &[f64] {
        &self.values[scenario * self.axes..][..self.axes]
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four sums side by side do not wait for one another.
    let ((a_packs, a_rest), (b_packs, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = (a_packs.iter().zip(b_packs))
        .fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|at| sums[at] + a[at] * b[at]));
    a_rest.iter().zip(b_rest).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}

pub fn add(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// The axes of the loads, then what the devices typically inject, then what the sun adds times the
/// relative price. All are powers.
pub fn of(study: &Study, per_unit: &PerUnit, grid: &Grid, injected: &[f64]) -> Places {
    let load_axes = match study.profiles.is_empty() {
        true => vec![vec![grid.vertices.iter().map(|vertex| vertex.load.norm()).sum()]],
        false => Flows::new(study, grid).axes(per_unit),
    };
    // In a merged cluster a battery can put all its work into the dearest hours, and not pay for the
    // uneven flow. That gains most where the sun reverses the flow, so there prices count too.
    let least = injected.iter().copied().fold(f64::INFINITY, f64::min);
    let price = |at: usize| loss_cost(&per_unit.scenarios[at]) / per_unit.scenarios[at].weight;
    let mean_price = (0..injected.len()).map(price).sum::<f64>() / injected.len() as f64;
    let mut values = Vec::new();
    for (at, scenario) in per_unit.scenarios.iter().enumerate() {
        let factors: Vec<f64> = factors(scenario).collect();
        values.extend(load_axes.iter().map(|axis| dot(axis, &factors)));
        let sun = injected[at] - least;
        values.extend([injected[at], if sun > 0.0 { sun * price(at) / mean_price } else { 0.0 }]);
    }
    Places { axes: load_axes.len() + 2, values }
}

/// The lossless flows in the study's own tree, each times the root of its resistance. The squared
/// distance between two such vectors is the loss that the difference of the loads would cause.
struct Flows<'a> {
    grid: &'a Grid,
    tree: Vec<ArcId>,
}

impl<'a> Flows<'a> {
    fn new(study: &Study, grid: &'a Grid) -> Self {
        let network = &study.network;
        Self { grid, tree: grid.tree(&Topology::initial(network).repaired(network)) }
    }

    fn weight(&self, arc: ArcId) -> f64 {
        self.grid.lines[arc.line()].impedance.re.sqrt()
    }

    /// P and Q of each arc, when the vertices draw this.
    fn of(&self, mut beyond: IndexVec<VertexId, Complex64>) -> Vec<f64> {
        for &arc in self.tree.iter().rev() {
            let flow = beyond[self.grid.head(arc).vertex];
            beyond[self.grid.tail(arc).vertex] += flow;
        }
        let flows =
            self.tree.iter().map(|&arc| beyond[self.grid.head(arc).vertex] * self.weight(arc));
        flows.flat_map(|flow| [flow.re, flow.im]).collect()
    }

    /// Linear forms in a scenario's factors that keep most of the distance between its flows and others'.
    fn axes(&self, per_unit: &PerUnit) -> Vec<Vec<f64>> {
        let vertices = || self.grid.vertices.iter();
        // An odd stride does not keep to one hour of the day.
        let sample = per_unit.scenarios.iter().step_by((per_unit.scenarios.len() / SAMPLE) | 1);
        let flows_in = |scenario| {
            let factors: Vec<f64> = factors(scenario).collect();
            let drawn = |vertex| loads(vertex).map(|(at, power)| power * factors[at]).sum();
            self.of(vertices().map(drawn).collect())
        };
        let sizes: IndexVec<VertexId, Complex64> = vertices()
            .map(|vertex| loads(vertex).map(|load| load.1.norm()).sum::<f64>().into())
            .collect();
        let (total, spread) = (sizes.iter().sum::<Complex64>().re, self.of(sizes));
        // So scaled, a like change of every load moves a place by the change of the total.
        let scale = total / dot(&spread, &spread).sqrt();
        let count = factors(&per_unit.scenarios[0]).count();
        let basis = orthonormal(sample.map(flows_in).collect());
        basis.iter().map(|direction| self.form(direction, scale, count)).collect()
    }

    /// What a unit of each of `count` factors adds to the flows along a direction, times `scale`.
    fn form(&self, direction: &[f64], scale: f64, count: usize) -> Vec<f64> {
        let mut along_way = self.grid.per_vertex(Complex64::ZERO);
        for (&arc, part) in self.tree.iter().zip(direction.chunks(2)) {
            let own = Complex64::new(part[0], part[1]) * (scale * self.weight(arc));
            along_way[self.grid.head(arc).vertex] = along_way[self.grid.tail(arc).vertex] + own;
        }
        let mut form = vec![0.0; count];
        for (vertex, way) in self.grid.vertices.iter().zip(along_way) {
            loads(vertex).for_each(|(at, power)| form[at] += (way.conj() * power).re);
        }
        form
    }
}

/// A basis for most of these vectors, by Gram-Schmidt on the longest that is left.
fn orthonormal(mut rest: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let total: f64 = rest.iter().map(|row| dot(row, row)).sum();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    while basis.len() < MOST_AXES {
        let longest = rest.iter().max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
        let Some(longest) = longest.filter(|row| dot(row, row) > 1e-14 * total) else { break };
        let length = dot(longest, longest).sqrt();
        let direction: Vec<f64> = longest.iter().map(|value| value / length).collect();
        for row in &mut rest {
            let along = dot(row, &direction);
            add(row, -along, &direction);
        }
        basis.push(direction);
    }
    basis
}
