//! The scenarios as the model sees them, one by one or merged.
//!
//! A tree's flows in several scenarios, averaged with the cost of loss as weight, satisfy the convex
//! model at the averaged load and sunlight, and cost the same in losses. So a model of merged
//! scenarios is a relaxation, and a far smaller one. See `papers/method.md`.

use tieline_instances::PerUnit;

/// A model has a multiple of this many clusters: whole packs of vector lanes.
const PACK: usize = 4;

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
}

/// One block of the model: a scenario, or several merged.
#[derive(Clone, Debug)]
pub struct Cluster {
    pub members: Vec<Member>,
    pub level: f64,
    /// The lowest and the highest load level among the members.
    pub levels: [f64; 2],
    /// The cost of one unit of loss: its price, and the emissions of supplying it.
    pub loss_cost: f64,
    /// The cost of one unit of supply that is not loss.
    pub supply_cost: f64,
    /// The cost of supplying the constant demand.
    pub constant: f64,
}

/// Ever finer models, ending with one cluster for each scenario. `injected` is what the
/// devices typically give in each scenario.
pub fn aggregations(per_unit: &PerUnit, injected: &[f64]) -> Vec<Aggregation> {
    let all = 0..per_unit.scenarios.len();
    let exact: Vec<Cluster> =
        all.clone().map(|scenario| Cluster::new(per_unit, &[scenario])).collect();
    // What a shunt draws costs `supply_cost`, which would need weights of its own in the average.
    let has_shunt_load = per_unit.buses.iter().any(|bus| bus.shunt.re != 0.0);
    let averages = |cluster: &Cluster| {
        cluster.loss_cost > 0.0 && !(has_shunt_load && cluster.supply_cost != 0.0)
    };
    let load: f64 = per_unit.buses.iter().map(|bus| bus.load.norm()).sum();
    // In a merged cluster a battery can put all its work into the dearest hours, and not pay for the
    // uneven flow. That gains most where the sun reverses the flow, so there prices count too.
    let least = injected.iter().copied().fold(f64::INFINITY, f64::min);
    let price = |scenario: usize| exact[scenario].loss_cost / per_unit.scenarios[scenario].weight;
    let mean_price = all.clone().map(price).sum::<f64>() / exact.len() as f64;
    let priced_sunlight =
        |scenario: usize| (injected[scenario] - least) * price(scenario) / mean_price;
    let point = |scenario: usize| Point {
        scenario,
        weight: exact[scenario].loss_cost,
        place: [load * exact[scenario].level, injected[scenario], priced_sunlight(scenario)],
    };

    // Sunlight spreads the scenarios along more axes.
    let has_sun = injected.iter().any(|&power| power != injected[0]);
    let mut count = if has_sun { 2 * PACK } else { PACK };
    let (mut aggregations, mut groups) = (Vec::new(), vec![all.map(point).collect::<Vec<_>>()]);
    while exact.iter().all(averages) && 3 * count <= 2 * exact.len() {
        while groups.len() < count {
            split_widest(&mut groups);
        }
        let scenarios =
            |group: &Vec<Point>| group.iter().map(|point| point.scenario).collect::<Vec<_>>();
        aggregations.push(Aggregation {
            clusters: groups
                .iter()
                .map(|group| Cluster::new(per_unit, &scenarios(group)))
                .collect(),
            hidden_variance: groups.iter().map(|group| variance(group)).sum(),
        });
        count += (count / 3).next_multiple_of(PACK);
    }
    aggregations.push(Aggregation { clusters: exact, hidden_variance: 0.0 });
    aggregations
}

/// Total load, total injection, and what the sun adds times the relative price.
const AXES: usize = 3;

/// A scenario as the merging sees it.
#[derive(Clone, Copy)]
struct Point {
    scenario: usize,
    weight: f64,
    place: [f64; AXES],
}

/// The weighted sum of squared distances from the mean.
fn variance(group: &[Point]) -> f64 {
    let sum = |of: &dyn Fn(&Point) -> f64| -> f64 {
        group.iter().map(|point| point.weight * of(point)).sum()
    };
    let along = |axis: usize| {
        let mean = sum(&|point| point.place[axis]) / sum(&|_| 1.0);
        sum(&|point| (point.place[axis] - mean).powi(2))
    };
    (0..AXES).map(along).sum()
}

/// Makes the one cut along an axis that removes the most variance, which is what merging loses.
fn split_widest(groups: &mut Vec<Vec<Point>>) {
    // The weighted sum of the places, and the sum of the weights.
    let add = |(sum, weight): ([f64; AXES], f64), point: &Point| {
        (
            std::array::from_fn(|axis| sum[axis] + point.weight * point.place[axis]),
            weight + point.weight,
        )
    };
    let mut best = (f64::NEG_INFINITY, 0, Vec::new(), 0);
    for (index, axis) in
        (0..groups.len()).flat_map(|index| (0..AXES).map(move |axis| (index, axis)))
    {
        let mut sorted = groups[index].clone();
        sorted.sort_by(|a, b| a.place[axis].total_cmp(&b.place[axis]));
        let mut left = ([0.0; AXES], 0.0);
        let (total, weight) = sorted.iter().fold(left, add);
        let gains = (1..sorted.len()).map(|cut| {
            left = add(left, &sorted[cut - 1]);
            let spread = |axis: usize| (left.0[axis] - left.1 * total[axis] / weight).powi(2);
            let spread: f64 = (0..AXES).map(spread).sum();
            ((spread * weight / (left.1 * (weight - left.1))).max(0.0), cut)
        });
        if let Some((gain, cut)) =
            gains.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|cut| cut.0 > best.0)
        {
            best = (gain, index, sorted, cut);
        }
    }
    let (_, index, mut sorted, cut) = best;
    groups.push(sorted.split_off(cut));
    groups[index] = sorted;
}

impl Cluster {
    fn new(per_unit: &PerUnit, scenarios: &[usize]) -> Self {
        let data = || scenarios.iter().map(|&scenario| &per_unit.scenarios[scenario]);
        let loss_costs: Vec<f64> =
            data().map(|s| s.weight * (s.loss_price + s.supply_price)).collect();
        let loss_cost: f64 = loss_costs.iter().sum();
        let member = |(&scenario, cost): (&usize, &f64)| Member {
            scenario,
            share: if scenarios.len() == 1 { 1.0 } else { cost / loss_cost },
            hours: per_unit.scenarios[scenario].weight,
        };
        let members: Vec<Member> = scenarios.iter().zip(&loss_costs).map(member).collect();
        let (load, injection) = per_unit
            .buses
            .iter()
            .fold((0.0, 0.0), |sum, bus| (sum.0 + bus.load.re, sum.1 + bus.injection.re));
        let levels = || data().map(|scenario| scenario.load_level);
        Self {
            level: members.iter().zip(levels()).map(|(member, level)| member.share * level).sum(),
            levels: [
                levels().fold(f64::INFINITY, f64::min),
                levels().fold(f64::NEG_INFINITY, f64::max),
            ],
            members,
            loss_cost,
            supply_cost: data().map(|s| s.weight * s.supply_price).sum(),
            constant: data()
                .map(|s| s.weight * s.supply_price * (load * s.load_level - injection))
                .sum(),
        }
    }

    /// The average of a quantity that is given for each scenario.
    pub fn mean(&self, of: impl Fn(usize) -> f64) -> f64 {
        self.members.iter().map(|member| member.share * of(member.scenario)).sum()
    }

    /// The scenario, if the cluster is only one.
    pub fn single(&self) -> Option<usize> {
        (self.members.len() == 1).then(|| self.members[0].scenario)
    }
}
