//! The prices that part the periods.
//!
//! For any `μ` with `|μ| ≤ c + ν`, a change `Δ` of a switch between two periods has
//! `(c + ν) |Δ| ≥ μ Δ`. So each period may be solved by itself, with the difference of its two `μ`
//! as the price of having that switch changed. The best `μ` are the multipliers of a linear program
//! that blends the trees known so far (Dantzig and Wolfe, 1960).

use std::collections::BTreeSet;

use tieline_instances::{BranchId, Study};
use tieline_solver::conic::{Builder, Expr};
use tieline_solver::ipm::{self, Stop};

use super::period::Period;

#[derive(Clone)]
pub struct Prices {
    /// For each period and branch, the price of its being otherwise than in the study.
    pub of_changes: Vec<Vec<f64>>,
    /// What the limit on the operations takes off the bound.
    pub rebate: f64,
    /// The cost of the best blend. No bound from these trees' prices lies above it.
    pub blend: f64,
}

impl Prices {
    /// `scale` is about what the losses of all periods cost.
    pub fn new(study: &Study, periods: &[Period], scale: f64, stop: &Stop) -> Self {
        let mut program = Blend::new(study, periods, scale);
        let mut settings = ipm::Settings::default();
        (settings.stop, settings.linear_algebra) = (stop.clone(), ipm::LinearAlgebra::General);
        let solution =
            std::mem::take(&mut program.builder).build().map(|own| ipm::solve(&own, &settings));
        let z = |row: usize| {
            solution.as_ref().map_or(0.0, |own| own.z[row]).max(-1e3 * scale).min(1e3 * scale)
        };
        let last = solution.as_ref().map_or(0, |own| own.z.len().saturating_sub(1));
        let budget = study.max_operations.map_or(0.0, |_| z(last).max(0.0));

        // A switch that no known tree changes pays for changing once, evenly over the periods.
        let count = periods.len();
        let multiplier = |period: usize, id: BranchId| {
            let most = study.switch_cost_of(id) + budget;
            match program.switches.binary_search(&id) {
                _ if period == count => 0.0,
                Ok(place) => z(period * program.switches.len() + place).clamp(-most, most),
                Err(_) => most * (count - period) as f64 / count as f64,
            }
        };
        let of_period = |at: usize| {
            study
                .network
                .branch_ids()
                .map(|id| multiplier(at, id) - multiplier(at + 1, id))
                .collect()
        };
        Self {
            of_changes: (0..count).map(of_period).collect(),
            rebate: budget * study.max_operations.unwrap_or(0) as f64,
            blend: solution.as_ref().map_or(f64::INFINITY, |own| own.objective),
        }
    }

    /// These prices, moved a share of the way to others.
    pub fn toward(&self, other: &Self, share: f64) -> Self {
        let mix = |own: f64, other: f64| own + share * (other - own);
        let of_period = |(own, other): (&Vec<f64>, &Vec<f64>)| {
            own.iter().zip(other).map(|(&own, &other)| mix(own, other)).collect()
        };
        Self {
            of_changes: self.of_changes.iter().zip(&other.of_changes).map(of_period).collect(),
            rebate: mix(self.rebate, other.rebate),
            blend: other.blend,
        }
    }

    /// The bound that they would give if no better trees existed than those known.
    pub fn hope(&self, periods: &[Period]) -> f64 {
        let least = |(period, own): (&Period, &Vec<f64>)| {
            Some(period.choices[period.best(own)?].priced(own))
        };
        periods.iter().zip(&self.of_changes).filter_map(least).sum::<f64>() - self.rebate
    }
}

struct Blend {
    /// Its first rows are one for each period and switch, and its last the limit on the operations.
    builder: Builder,
    switches: Vec<BranchId>,
}

impl Blend {
    fn new(study: &Study, periods: &[Period], scale: f64) -> Self {
        let columns =
            |at: usize| periods[at].columns.iter().map(move |&own| &periods[at].choices[own]);
        let changed = (0..periods.len()).flat_map(columns).flat_map(|own| &own.changed);
        let switches = Vec::from_iter(changed.copied().collect::<BTreeSet<_>>());
        let (mut builder, mut operations) = (Builder::new(), Expr::default());
        let (mut before, mut all_weights) = (vec![Expr::default(); switches.len()], Vec::new());
        for period in 0..periods.len() {
            let least = columns(period).map(|own| own.cost).reduce(f64::min).unwrap_or(0.0);
            let (mut now, mut weights) = (vec![Expr::default(); switches.len()], Vec::new());
            builder.minimise(least);
            for choice in columns(period) {
                let weight = builder.variable();
                builder.minimise(weight * (choice.cost - least));
                let places = choice.changed.iter().flat_map(|id| switches.binary_search(id));
                places.for_each(|place| now[place] += weight);
                weights.push(weight);
            }
            for ((&id, now), before) in switches.iter().zip(&now).zip(&before) {
                let [up, down] = [(); 2].map(|()| builder.variable());
                [up, down].into_iter().for_each(|part| builder.nonnegative(part));
                builder.zero(up - down - (now - before));
                builder.minimise((up + down) * study.switch_cost_of(id));
                operations += up + down;
            }
            before = now;
            all_weights.push(weights);
        }
        for weights in all_weights.into_iter().filter(|weights| !weights.is_empty()) {
            weights.iter().for_each(|&weight| builder.nonnegative(weight));
            builder.zero(weights.into_iter().map(Expr::from).sum::<Expr>() - 1.0);
        }
        if let Some(most) = study.max_operations {
            // The known trees may all need more.
            let excess = builder.variable();
            builder.nonnegative(excess);
            builder.nonnegative(excess - operations + most as f64);
            builder.minimise(excess * scale);
        }
        Self { builder, switches }
    }
}
