//! The scenarios as the model sees them, one by one or merged.
//!
//! A tree's flows in several scenarios, averaged with the cost of loss as weight, satisfy the convex
//! model at the averaged loads and sunlight, and cost the same in losses. So a model of merged
//! scenarios is a relaxation, and a far smaller one. See `papers/method.md`.

mod patterns;
mod places;
mod splitting;

use std::sync::{Arc, OnceLock};

use tieline_instances::per_unit::{PuDependent, PuScenario};
use tieline_instances::{Complex64, PerUnit, ProfileId, Scenario, Study};

use super::interval::{Interval, PowerBox};
use crate::reduce::{Grid, Vertex};
pub use patterns::{Components, Patterns, Spread};
use splitting::Splitting;

/// A model has a multiple of this many clusters: whole packs of vector lanes.
const PACK: usize = 4;
/// The finest aggregation of a time series has at most this many clusters times lines, which sets
/// the memory of a program,
const MOST_CLUSTER_LINES: usize = 16_000;
/// and at most this many clusters.
const MOST_CLUSTERS: usize = 1_000;

/// The scenarios, grouped into clusters.
#[derive(Clone, Debug)]
pub struct Aggregation {
    pub clusters: Vec<Cluster>,
    /// The weighted variance of the scenarios that merging hides. What the bound loses is
    /// roughly proportional to it.
    pub hidden_variance: f64,
}

/// A scenario as part of a cluster.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub scenario: usize,
    /// Its weight in the cluster's averages. The shares of a cluster sum to 1.
    pub share: f64,
    /// Probability × hours.
    pub hours: f64,
    /// The cost of one MWh from the substations.
    pub supply_rate: f64,
}

/// One block of the model: a scenario, or several merged whose costs of loss have one sign.
#[derive(Clone, Debug)]
pub struct Cluster {
    /// In the order of their scenarios.
    pub members: Vec<Member>,
    /// The load level, then each profile.
    factors: Vec<Factor>,
    /// How they vary. Only a time series asks.
    patterns: Arc<OnceLock<Patterns>>,
    /// The cost of one unit of loss: its price, and the emissions of supplying it.
    pub loss_cost: f64,
    /// The cost of one unit of supply that is not loss.
    pub supply_cost: f64,
    /// The cost of supplying the constant demand.
    pub constant: f64,
}

/// What multiplies a load, over the members of a cluster.
#[derive(Clone, Copy, Debug)]
struct Factor {
    mean: f64,
    range: [f64; 2],
}

/// Ever finer aggregations. The last has a cluster for each scenario, unless they are a time series.
/// `injected` is what the devices typically give in each scenario.
pub fn aggregations(study: &Study, grid: &Grid, injected: &[f64]) -> Vec<Aggregation> {
    let (per_unit, total) = (PerUnit::new(study), study.scenarios.len());
    let costs: Vec<f64> = per_unit.scenarios.iter().map(loss_cost).collect();
    let aggregation = |groups: &[Vec<usize>], hidden_variance| Aggregation {
        clusters: groups.iter().map(|group| Cluster::new(&per_unit, grid, group)).collect(),
        hidden_variance,
    };
    // Where merging loses more than variance, it is done only if it must be.
    let has_taxed_shunt = per_unit.scenarios.iter().any(|own| own.supply_rate() != 0.0)
        && grid.vertices.iter().any(|vertex| vertex.shunt.re != 0.0);
    let most = match is_series(study) {
        true => (MOST_CLUSTER_LINES / grid.lines.len().max(1)).clamp(2 * PACK, MOST_CLUSTERS),
        false if has_taxed_shunt || follows_voltages(study) || study.outage.is_some() => 0,
        false => 2 * total / 3,
    };
    // Sunlight and profiles spread the scenarios along more axes.
    let has_sun = injected.iter().any(|&power| power != injected[0]);
    let mut count = if has_sun || !study.profiles.is_empty() { 2 * PACK } else { PACK };
    if is_series(study) {
        count = most.min(3 * PACK) / PACK * PACK;
    }
    // A mean would let a relaxation earn by the variance that it hides.
    let is_apart = |cost: f64| cost <= 0.0 && !is_series(study);
    count += costs
        .iter()
        .filter(|&&cost| is_apart(cost))
        .count()
        .saturating_sub(2)
        .next_multiple_of(PACK);
    let mut all = Vec::new();
    if count <= most {
        let mut splitting =
            Splitting::new(places::of(study, &per_unit, grid, injected), &costs, is_apart);
        while count <= most {
            splitting.split_into(count);
            all.push(aggregation(&splitting.groups(), splitting.variance()));
            count += if is_series(study) { count } else { count / 3 }.next_multiple_of(PACK);
        }
    }
    if !is_series(study) {
        all.push(Aggregation::exact(&per_unit, grid));
    }
    all
}

/// Whether no program holds the scenarios one by one: there are many, and they can be merged.
pub fn is_series(study: &Study) -> bool {
    study.is_long() && study.devices.controllable_count() == 0 && !study.has_dependent_loads()
}

/// Whether something that changes with the scenario multiplies a voltage. Means of such a product
/// obey no row of the model.
pub fn follows_voltages(study: &Study) -> bool {
    study.has_dependent_loads() || !study.devices.tap_changers.is_empty()
}

fn loss_cost(scenario: &PuScenario) -> f64 {
    scenario.weight * (scenario.loss_price + scenario.supply_rate())
}

/// The load level, then each profile.
fn factors(scenario: &PuScenario) -> impl Iterator<Item = f64> {
    std::iter::once(scenario.load_level).chain(scenario.profiles.iter().copied())
}

/// The loads of a vertex, each with the place of its factor.
pub fn loads(vertex: &Vertex) -> impl Iterator<Item = (usize, Complex64)> {
    let profiled = vertex.profiled.iter().map(|&(profile, power)| (1 + profile.0, power));
    std::iter::once((0, vertex.load)).chain(profiled)
}

impl Aggregation {
    /// A cluster for each scenario.
    pub fn exact(per_unit: &PerUnit, grid: &Grid) -> Self {
        let single = |scenario| Cluster::new(per_unit, grid, &[scenario]);
        Self { clusters: (0..per_unit.scenarios.len()).map(single).collect(), hidden_variance: 0.0 }
    }

    /// Gives a scenario a cluster of its own, the last, in which its limits are those of no mean.
    pub fn single_out(&mut self, per_unit: &PerUnit, grid: &Grid, scenario: usize) {
        let holder = self.clusters.iter_mut().find(|cluster| cluster.holds(scenario));
        if let Some(holder) = holder.filter(|holder| holder.single().is_none()) {
            let members = holder.members.iter().map(|member| member.scenario);
            let others: Vec<usize> = members.filter(|&other| other != scenario).collect();
            *holder = Cluster::new(per_unit, grid, &others);
            self.clusters.push(Cluster::new(per_unit, grid, &[scenario]));
        }
    }

    /// The study with the mean of each cluster as a scenario.
    pub fn study_of_means(&self, study: &Study) -> Study {
        let mean = |(period, cluster): (i64, &Cluster)| {
            let members = cluster.members.iter();
            Scenario::mean(period, members.map(|own| (own.share, &study.scenarios[own.scenario])))
        };
        study.with_scenarios((0..).zip(&self.clusters).map(mean).collect())
    }
}

impl Cluster {
    /// `scenarios` are in order.
    fn new(per_unit: &PerUnit, grid: &Grid, scenarios: &[usize]) -> Self {
        let data = || scenarios.iter().map(|&scenario| &per_unit.scenarios[scenario]);
        let total: f64 = data().map(loss_cost).sum();
        let member = |(&scenario, data): (&usize, &PuScenario)| Member {
            scenario,
            share: if total == 0.0 {
                1.0 / scenarios.len() as f64
            } else {
                loss_cost(data) / total
            },
            hours: data.weight,
            supply_rate: data.supply_rate(),
        };
        let members: Vec<Member> = scenarios.iter().zip(data()).map(member).collect();

        let nothing = Factor { mean: 0.0, range: [f64::INFINITY, f64::NEG_INFINITY] };
        let mut all = vec![nothing; factors(&per_unit.scenarios[0]).count()];
        // The tax on supply goes by the hours, and not by the shares.
        let (mut taxed, mut tax) = (vec![0.0; all.len()], 0.0);
        let mut supply_cost = f64::INFINITY;
        for (member, scenario) in members.iter().zip(data()) {
            let own_tax = scenario.weight * scenario.supply_rate();
            for ((factor, taxed), value) in all.iter_mut().zip(&mut taxed).zip(factors(scenario)) {
                factor.mean += member.share * value;
                factor.range = [factor.range[0].min(value), factor.range[1].max(value)];
                *taxed += own_tax * value;
            }
            (tax, supply_cost) = (tax + own_tax, supply_cost.min(own_tax / member.share));
        }
        // A shunt pays for its mean voltage at the least rate, and the rest at its best voltage.
        let constant = |vertex: &Vertex| {
            let shunt = Interval::scaled(vertex.shunt.re, vertex.v_limits).low;
            let drawn: f64 = loads(vertex).map(|(factor, power)| power.re * taxed[factor]).sum();
            drawn - tax * vertex.injection.re + (tax - supply_cost) * shunt
        };
        let constant = grid.vertices.iter().map(constant).sum();
        let patterns = Arc::default();
        Self { members, factors: all, patterns, loss_cost: total, supply_cost, constant }
    }

    /// The mean of the constant power that a vertex draws.
    pub fn demand(&self, vertex: &Vertex) -> Complex64 {
        let drawn = loads(vertex).map(|(factor, power)| power * self.factors[factor].mean);
        drawn.sum::<Complex64>() - vertex.injection
    }

    /// What its further loads draw per unit of `|V|²`, and per unit of `|V|`.
    pub fn dependent(&self, vertex: &Vertex) -> [Complex64; 2] {
        let value = |id: Option<ProfileId>| self.factors[id.map_or(0, |id| 1 + id.0)].mean;
        PuDependent::total(&vertex.dependent, value)
    }

    /// A box that holds the constant power in each member.
    pub fn demand_range(&self, vertex: &Vertex) -> PowerBox {
        let drawn =
            loads(vertex).map(|(at, power)| PowerBox::scaled(power, self.factors[at].range));
        drawn.sum::<PowerBox>() + PowerBox::point(-vertex.injection)
    }

    pub fn patterns(&self, study: &Study, grid: &Grid) -> &Patterns {
        self.patterns.get_or_init(|| {
            let mut sizes: Vec<_> = self.factors.iter().map(|own| (own.mean, 0.0)).collect();
            grid.vertices
                .iter()
                .flat_map(loads)
                .for_each(|(at, power)| sizes[at].1 += power.norm());
            Patterns::new(&study.scenarios, &self.members, &sizes)
        })
    }

    /// No less than what a vertex's loads draw in any member, however they cancel.
    pub fn load_size(&self, vertex: &Vertex) -> f64 {
        let size = |(at, power): (usize, Complex64)| {
            Interval::scaled(power.norm(), self.factors[at].range).magnitude()
        };
        loads(vertex).map(size).chain(self.dependent(vertex).map(Complex64::norm)).sum()
    }

    /// The average of a quantity that is given for each scenario.
    pub fn mean(&self, of: impl Fn(usize) -> f64) -> f64 {
        self.members.iter().map(|member| member.share * of(member.scenario)).sum()
    }

    pub fn holds(&self, scenario: usize) -> bool {
        self.members.binary_search_by_key(&scenario, |member| member.scenario).is_ok()
    }

    /// The scenario, if the cluster is only one.
    pub fn single(&self) -> Option<usize> {
        (self.members.len() == 1).then(|| self.members[0].scenario)
    }
}
