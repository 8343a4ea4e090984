//! What an arc costs at the multipliers of a solved program.
//!
//! For multipliers `z` in the dual cone, a solution `y` with slacks `s` costs
//! `-b'z + z's + (A'z + c)'y`. The rows that concern one arc alone keep their part of `z's`, and the
//! other rows drop theirs, which is not negative. What remains is a constant, a price for each open
//! line, and for each arc that is on a linear form in its `P`, `Q`, `l` and `u`.

use index_vec::IndexVec;
use tieline_solver::conic::Problem;

use super::Model;
use super::interval::{Interval, PowerBox};
use super::label::{Kind, case_of, part_of};
use crate::grid::{ArcId, LineId};

/// A lower bound on the cost of every solution, as a sum over its arcs and open lines.
pub struct Prices {
    pub constant: f64,
    /// The price of opening each line.
    pub open: IndexVec<LineId, f64>,
    /// The price of turning each arc on, apart from its flows.
    pub on: IndexVec<ArcId, f64>,
    /// The prices of each arc's flow, in each case.
    pub flows: Vec<IndexVec<ArcId, FlowPrices>>,
}

/// The price of a unit of `P`, `Q`, `l` and `u`.
#[derive(Clone, Copy, Debug, Default)]
pub struct FlowPrices([f64; 4]);

impl Prices {
    /// The prices that `z` sets in a program of the tight formulation with this many cases.
    pub fn new(model: &Model, problem: &Problem, cases: usize, z: &[f64]) -> Self {
        let grid = &model.grid;
        let mut prices = Self {
            constant: problem.offset(),
            open: grid.lines.iter().map(|_| 0.0).collect(),
            on: grid.per_arc(0.0),
            flows: vec![grid.per_arc(FlowPrices::default()); cases],
        };
        let reduced_costs = prices.enter_rows(problem, z);
        for ((&label, &range), cost) in
            problem.variable_labels().iter().zip(problem.ranges()).zip(reduced_costs)
        {
            let arc_of = |kind: Kind| kind.element_of(label).map(ArcId::new);
            if let Some(arc) = arc_of(Kind::Feeds) {
                prices.on[arc] += cost;
            } else if let Some((arc, case)) = arc_of(Kind::Flow).zip(case_of(label)) {
                let (part, scale) = (part_of(label), model.scales[arc.line()]);
                prices.flows[case][arc].0[part] = cost / [scale, scale, scale * scale, 1.0][part];
            } else if cost != 0.0 {
                prices.constant += Interval::scaled(cost, range).low;
            }
        }
        prices
    }

    /// Enters `-b'z` and the kept part of `z's`. Returns what that leaves of `A'z + c`.
    fn enter_rows(&mut self, problem: &Problem, z: &[f64]) -> Vec<f64> {
        let mut reduced = problem.cost().to_vec();
        for (row, (&label, &z)) in problem.row_labels().iter().zip(z).enumerate() {
            let (rhs, of) = (problem.rhs()[row], |kind: Kind| kind.element_of(label));
            self.constant -= z * rhs;
            let Some(arc) = of(Kind::Flow).or(of(Kind::Feeds)).or(of(Kind::Share)) else {
                problem.row(row).for_each(|(variable, entry)| reduced[variable] += z * entry);
                of(Kind::Closed).into_iter().for_each(|line| self.open[line] += z);
                continue;
            };
            // The slack is a multiple of the arc's β, plus terms in its flow that cancel in `A'z`.
            // The multiple is the rest of the slack when this β is 1 and those of its rivals are 0.
            self.on[arc] += z * rhs;
            for (variable, entry) in problem.row(row) {
                if let Some(feeder) = Kind::Feeds.element_of(problem.variable_labels()[variable]) {
                    reduced[variable] += z * entry;
                    self.on[arc] -= if feeder == arc { z * entry } else { 0.0 };
                }
            }
        }
        reduced
    }
}

impl FlowPrices {
    /// The least cost of a flow with `l · turns · u ≥ P² + Q²`, its power in a box, `u` in a range,
    /// and a current of at most `current`.
    pub fn least(self, power: PowerBox, voltage: [f64; 2], turns: f64, current: f64) -> f64 {
        let [p, q, l, u] = self.0;
        let parts = [(p, power.0[0]), (q, power.0[1])];
        let linear =
            |(price, range): (f64, Interval)| Interval::scaled(price, [range.low, range.high]).low;
        if l <= 0.0 {
            return parts.map(linear).iter().sum::<f64>()
                + l * current * current
                + Interval::scaled(u, voltage).low;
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
