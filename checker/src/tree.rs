//! One tree needs no multipliers: the bounds close in on its power flow.

use crate::domain::Domain;
use crate::flows::{Bounds, Flows};
use crate::interval::{Complex, Interval};
use crate::linear::Linear;
use crate::rows::{Block, Claim, Kind};

/// What the bounds say of the solutions on a tree.
struct Range {
    cost: Interval,
    /// By how much each limit is kept.
    margins: Vec<Interval>,
}

impl Range {
    /// `None` where `keep` rejects the bounds of a scenario.
    fn new<'a>(
        tree: &'a Domain<'a>,
        keep: impl Fn(Flows<'a>, &[usize]) -> Option<Flows<'a>>,
    ) -> Option<Self> {
        let (mut range, order) = (Self { cost: Interval::ZERO, margins: Vec::new() }, tree.order());
        range.add(&Block::of_switches(tree), &vec![Bounds::default(); tree.grid.arcs().len()]);
        for scenario in 0..tree.grid.study.scenarios.len() {
            let flows = keep(Flows::new(tree, &order, scenario), &order)?;
            range.add(&Block::of_scenario(&flows), &flows.arcs);
        }
        Some(range)
    }

    fn add(&mut self, block: &Block, arcs: &[Bounds]) {
        let value = |linear: &Linear| {
            let terms = linear.terms.iter().map(|&(arc, variable, coefficient)| {
                let Bounds { power: Complex([p, q]), current, voltage, .. } = arcs[arc];
                coefficient * [p, q, current, voltage, Interval::ONE][variable as usize]
            });
            linear.constant + terms.sum()
        };
        self.cost = self.cost + value(&block.cost);
        let limits = block.rows.iter().filter(|row| row.name.0 as u8 >= Kind::Operations as u8);
        self.margins.extend(limits.map(|row| match &row.claim {
            Claim::Zero(linear) | Claim::Nonnegative(linear) => value(linear),
            Claim::Disc(radius, power) => {
                value(radius) - Complex(power.0.each_ref().map(value)).norm_sqr().sqrt()
            }
        }));
    }
}

/// No solution on this tree costs less. Infinite if it has none.
pub fn least_cost(tree: &Domain) -> f64 {
    let range = Range::new(tree, |flows, _| (!flows.is_impossible()).then_some(flows));
    let range = range.filter(|range| range.margins.iter().all(|margin| margin.high >= 0.0));
    range.map_or(f64::INFINITY, |range| range.cost.low)
}

/// The tree surely has a solution, which costs at most this.
pub fn greatest_cost(tree: &Domain) -> Option<f64> {
    let range = Range::new(tree, Flows::enclose)?;
    range.margins.iter().all(|margin| margin.low >= 0.0).then_some(range.cost.high)
}

impl Domain<'_> {
    /// The tree in which just these branches are closed, if they are one and only switches have moved.
    pub fn into_tree(mut self, is_closed: &[bool]) -> Option<Self> {
        let grid = self.grid;
        grid.arcs().filter(|arc| !is_closed[arc / 2]).for_each(|arc| self.turn_off(arc));
        let tree = self.propagate().filter(Self::is_tree)?;
        let agrees = |arc: usize| match grid.buses[grid.tail(arc).bus].is_supplied {
            true => is_closed[arc / 2] == (tree.is_live(arc) || tree.is_live(arc ^ 1)),
            false => is_closed[arc / 2] == grid.branch(arc).closed,
        };
        grid.arcs().all(agrees).then_some(tree)
    }
}
