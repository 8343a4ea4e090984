//! The bound that multipliers give, whatever they are.
//!
//! Take from the objective each row times its multiplier. In a solution that lowers it or leaves it.
//! What remains is a sum over the arcs, and an arc that is on adds at least its *price*. Each bus has
//! one such arc, so the sum of the least price into each bus is a bound.

use crate::domain::Domain;
use crate::flows::{Bounds, Flows};
use crate::interval::{Complex, Interval, exact};
use crate::linear::Linear;
use crate::rows::{Block, Claim};

pub struct Prices<'a> {
    domain: &'a Domain<'a>,
    /// 1 for a bound. With 0, a sum above 0 shows that there is no solution.
    weight: Interval,
    constant: Interval,
    /// Only the lower ends count. `None` for an arc that cannot be on.
    arcs: Vec<Option<Interval>>,
}

impl Block {
    /// How many multipliers its rows take: two for a disc, and else one.
    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| 1 + usize::from(matches!(row.claim, Claim::Disc(..)))).sum()
    }
}

impl<'a> Prices<'a> {
    pub fn new(domain: &'a Domain<'a>, has_objective: bool) -> Self {
        let arcs = domain.grid.arcs().map(|_| Some(Interval::ZERO)).collect();
        Self { domain, weight: exact(has_objective.into()), constant: Interval::ZERO, arcs }
    }

    /// Adds a block with its finite multipliers, and if it is a scenario's, with its bounds.
    pub fn add(&mut self, block: &Block, flows: Option<&Flows>, multipliers: &[f32]) {
        let mut costs = vec![[Interval::ZERO; 5]; self.arcs.len()];
        let mut add = |linear: &Linear, factor: Interval| {
            if factor != Interval::ZERO {
                self.constant = self.constant + linear.constant * factor;
                for &(arc, variable, coefficient) in &linear.terms {
                    let cost = &mut costs[arc][variable as usize];
                    *cost = *cost + coefficient * factor;
                }
            }
        };
        add(&block.cost, self.weight);
        let mut multipliers = multipliers.iter().map(|&own| f64::from(own));
        let mut next = || multipliers.next().unwrap_or(0.0);
        for row in &block.rows {
            match &row.claim {
                Claim::Zero(linear) => add(linear, exact(-next())),
                Claim::Nonnegative(linear) => add(linear, exact(-next().max(0.0))),
                Claim::Disc(radius, power) => {
                    // By Cauchy and Schwarz, |y| radius + y · power is not negative.
                    let y = Complex::exact(next(), next());
                    add(radius, -y.norm_sqr().sqrt());
                    power.0.iter().zip(y.0).for_each(|(part, own)| add(part, -own));
                }
            }
        }
        for arc in self.domain.arcs() {
            let [p, q, l, u, on] = costs[arc];
            let turns = self.domain.grid.head(arc).turns;
            let flow = match flows.map(|flows| flows.arcs[arc]) {
                Some(bounds) if bounds.is_impossible => None,
                Some(bounds) => Some(least_cost(Complex([p, q]), l, u, &bounds, turns)),
                None => Some(Interval::ZERO),
            };
            self.arcs[arc] = self.arcs[arc].zip(flow).map(|(so_far, flow)| so_far + on + flow);
        }
    }

    fn least_into(&self, bus: usize) -> Option<Interval> {
        let prices = self.domain.entering(bus).filter_map(|arc| self.arcs[arc]);
        prices.min_by(|a, b| a.low.total_cmp(&b.low))
    }

    /// No solution in the domain has a lower weighted objective.
    pub fn bound(&self) -> f64 {
        let least =
            self.domain.fed_buses().map(|bus| self.least_into(bus)).sum::<Option<Interval>>();
        least.map_or(f64::INFINITY, |sum| (self.constant + sum).low)
    }

    /// The same for those that have an arc on, given the bound of all.
    pub fn bound_with(&self, arc: usize, bound: f64) -> f64 {
        let least = self.least_into(self.domain.grid.head(arc).bus).and_then(Interval::floor);
        match (self.arcs[arc], least) {
            (None, _) => f64::INFINITY,
            (Some(own), Some(least)) if bound.is_finite() => (exact(bound) + own - least).low,
            _ => bound,
        }
    }

    /// Whether a weighted objective of at least `bound` leaves no solution below `claim`.
    pub fn reaches(&self, bound: f64, claim: f64) -> bool {
        if self.weight == Interval::ZERO { bound > 0.0 } else { bound >= claim }
    }

    /// The undecided arcs that no solution below `claim` has on.
    pub fn ruled_out(&self, claim: f64) -> Vec<usize> {
        let (bound, undecided) =
            (self.bound(), self.domain.arcs().filter(|&arc| !self.domain.is_fixed(arc)));
        undecided.filter(|&arc| self.reaches(self.bound_with(arc, bound), claim)).collect()
    }
}

/// At most the least of `g·S + λ l + μ u` over the flows of an arc that is on.
fn least_cost(
    g: Complex,
    lambda: Interval,
    mu: Interval,
    bounds: &Bounds,
    turns: Interval,
) -> Interval {
    let over_box = g.dot(bounds.power) + lambda * bounds.current + mu * bounds.voltage;
    // For any κ > 0, g·S + κ l ≥ -|g|² turns u / 4κ, since l = |S|² / (turns u). The best κ is λ,
    // unless the least would then lie beyond the bounds on l.
    let pull = g.norm_sqr() * turns / exact(4.0);
    let at = |current: f64| ((pull * bounds.voltage).high / current).sqrt();
    let kappa = lambda.low.max(at(bounds.current.high)).min(at(bounds.current.low));
    if !(kappa > 0.0 && kappa.is_finite()) {
        return over_box;
    }
    let over_cone =
        (mu - pull / exact(kappa)) * bounds.voltage + (lambda - exact(kappa)) * bounds.current;
    if over_cone.low > over_box.low { over_cone } else { over_box }
}
