//! What an arc costs at the multipliers of a solved program.
//!
//! For multipliers `z` in the dual cone, a solution `y` with slacks `s` costs
//! `-b'z + z's + (A'z + c)'y`. The rows that concern one arc alone keep their part of `z's`, and the
//! other rows drop theirs, which is not negative. What remains is a constant, a price for each open
//! line, and for each arc that is on a linear form in its `P`, `Q`, `l` and `u`.

use index_vec::IndexVec;
use tieline_solver::conic::{Label, Problem};

use crate::formulate::Model;
use crate::formulate::interval::{Interval, PowerBox};
use crate::formulate::label::{Kind, Tag};
use crate::reduce::{ArcId, LineId};

/// A lower bound on the cost of every solution, as a sum over its arcs and open lines.
pub struct Prices {
    pub constant: f64,
    /// The price of opening each line.
    pub open: IndexVec<LineId, f64>,
    /// The price of turning each arc on, apart from its flows.
    pub on: IndexVec<ArcId, f64>,
    /// The prices of each arc's flow, in each cluster.
    pub flows: Vec<IndexVec<ArcId, FlowPrices>>,
}

/// The price of a unit of `P`, `Q`, `l` and `u`.
#[derive(Clone, Copy, Debug, Default)]
pub struct FlowPrices([f64; 4]);

/// What a variable is to the bound.
enum Variable {
    /// β of an arc.
    Feeds(ArcId),
    /// `P`, `Q`, `l` or `u` of an arc, by its place among them. It is 0 while the arc is off.
    Flow { arc: ArcId, cluster: usize, part: usize },
    /// It is charged at its worst over its range.
    Other,
}

impl Variable {
    fn of(label: Label) -> Self {
        let Tag { kind, cluster, element, part } = label.into();
        match (kind, cluster) {
            (Kind::Feeds, _) => Self::Feeds(ArcId::new(element)),
            (Kind::Flow, Some(cluster)) => Self::Flow { arc: ArcId::new(element), cluster, part },
            _ => Self::Other,
        }
    }
}

/// What becomes of a row's part of `z's`.
enum Slack {
    /// It is kept: the row concerns this arc alone.
    OfArc(ArcId),
    /// It is kept: the slack is 1 when this line is open, and else 0.
    Open(LineId),
    Dropped,
}

impl Slack {
    fn of(label: Label) -> Self {
        let Tag { kind, element, .. } = label.into();
        match kind {
            Kind::Flow | Kind::Feeds | Kind::Share | Kind::Secant => {
                Self::OfArc(ArcId::new(element))
            }
            Kind::Closed => Self::Open(LineId::new(element)),
            _ => Self::Dropped,
        }
    }
}

impl Prices {
    /// The prices that `z` sets in a program of the tight formulation with this many clusters.
    pub fn new(model: &Model, problem: &Problem, clusters: usize, z: &[f64]) -> Self {
        let grid = &model.grid;
        let mut prices = Self {
            constant: problem.offset(),
            open: grid.lines.iter().map(|_| 0.0).collect(),
            on: grid.per_arc(0.0),
            flows: vec![grid.per_arc(FlowPrices::default()); clusters],
        };
        let reduced_costs = prices.enter_rows(problem, z);
        for ((&label, &range), cost) in
            problem.variable_labels().iter().zip(problem.ranges()).zip(reduced_costs)
        {
            match Variable::of(label) {
                Variable::Feeds(arc) => prices.on[arc] += cost,
                Variable::Flow { arc, cluster, part } => {
                    let scale = model.scales[arc.line()];
                    let unit = [scale, scale, scale * scale, 1.0][part];
                    prices.flows[cluster][arc].0[part] = cost / unit;
                }
                Variable::Other if cost == 0.0 => {}
                Variable::Other => prices.constant += Interval::scaled(cost, range).low,
            }
        }
        prices
    }

    /// Enters `-b'z` and the kept part of `z's`. Returns what that leaves of `A'z + c`.
    fn enter_rows(&mut self, problem: &Problem, z: &[f64]) -> Vec<f64> {
        let mut reduced = problem.cost().to_vec();
        for (row, (&label, &z)) in problem.row_labels().iter().zip(z).enumerate() {
            let (rhs, slack) = (problem.rhs()[row], Slack::of(label));
            self.constant -= z * rhs;
            if let Slack::Open(line) = slack {
                self.open[line] += z;
            }
            let Slack::OfArc(arc) = slack else {
                problem.row(row).for_each(|(variable, entry)| reduced[variable] += z * entry);
                continue;
            };
            // The slack is a multiple of the arc's β, plus terms in its flow that cancel in `A'z`.
            // The multiple is the rest of the slack when this β is 1 and those of its rivals are 0.
            self.on[arc] += z * rhs;
            for (variable, entry) in problem.row(row) {
                if let Variable::Feeds(feeder) = Variable::of(problem.variable_labels()[variable]) {
                    reduced[variable] += z * entry;
                    self.on[arc] -= if feeder == arc { z * entry } else { 0.0 };
                }
            }
        }
        reduced
    }
}

impl FlowPrices {
    /// The least cost of a flow with its power in a box and `u` in a range. Its `l` is at most `most`,
    /// and from 0 to `excess` above `(P² + Q²) / (turns · u)`.
    pub fn least(
        self,
        power: PowerBox,
        voltage: [f64; 2],
        turns: f64,
        [most, excess]: [f64; 2],
    ) -> f64 {
        let [p, q, l, u] = self.0;
        let parts = [(p, power.0[0]), (q, power.0[1])];
        if l <= 0.0 {
            // The cost is concave then, and least in a corner.
            let in_corners = |weight: f64, voltage: f64| {
                let part = |(price, range): (f64, Interval)| {
                    let [low, high] = [range.low, range.high].map(|at| (weight * at + price) * at);
                    low.min(high)
                };
                parts.map(part).iter().sum::<f64>() + u * voltage
            };
            let [low, high] = voltage.map(|at| in_corners(0.0, at) + l * most);
            let [near, far] = voltage.map(|at| in_corners(l / (turns * at), at) + l * excess);
            return if excess < most { low.min(high).max(near.min(far)) } else { low.min(high) };
        }
        // The least cost over the box is convex in u, so it lies above its tangents at both ends.
        let weight = l / turns;
        let at = |voltage: f64| {
            let (mut cost, mut slope) = (u * voltage, u);
            for (price, range) in parts {
                let best = (-0.5 * price * voltage / weight).max(range.low).min(range.high);
                let loss = weight * best * best / voltage;
                (cost, slope) = (cost + loss + price * best, slope - loss / voltage);
            }
            (cost, slope)
        };
        let [(low, falls), (high, rises)] = voltage.map(at);
        match (falls < 0.0, rises > 0.0) {
            (false, _) => low,
            (_, false) => high,
            _ => {
                let width = voltage[1] - voltage[0];
                low + falls * (high - low - rises * width) / (falls - rises)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{FlowPrices, Interval, PowerBox};

    #[test]
    fn no_flow_costs_less_than_the_least() {
        let (power, turns, most) =
            (PowerBox([Interval::new(-0.5, 1.0), Interval::new(0.2, 0.6)]), 1.1, 1.5);
        let digit = |index: usize, place: u32| (index / 5_usize.pow(place) % 5) as f64 / 4.0;
        for signs in 0..625 {
            let prices: [f64; 4] = std::array::from_fn(|at| 2.0 * digit(signs, at as u32) - 1.0);
            let excess = [0.3, f64::INFINITY][signs % 2];
            let cost = |point: usize| {
                let (p, q) = (1.5 * digit(point, 0) - 0.5, 0.2 + 0.4 * digit(point, 1));
                let u = 0.8 + 0.4 * digit(point, 2);
                let tight = (p * p + q * q) / (turns * u);
                let l = tight + (most * most - tight).min(excess) * digit(point, 3);
                prices.iter().zip([p, q, l, u]).map(|(price, amount)| price * amount).sum::<f64>()
            };
            let cheapest = (0..625).map(cost).fold(f64::INFINITY, f64::min);
            let least = FlowPrices(prices).least(power, [0.8, 1.2], turns, [most * most, excess]);
            assert!((cheapest - 0.1..=cheapest + 1e-12).contains(&least), "{prices:?}");
        }
    }
}
