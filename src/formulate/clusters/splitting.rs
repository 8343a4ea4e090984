//! Groups scenarios by cutting, each time, where most variance is removed: that is what merging loses.

use super::places::{Places, add, dot};

/// With more axes than this, a group is cut across its principal direction, and not across each axis.
const FEW_AXES: usize = 3;
/// Steps of the power method for that direction.
const POWER_STEPS: usize = 3;

struct Group {
    /// In the order along its best cut.
    scenarios: Vec<usize>,
    variance: f64,
    /// How many of them come before that cut.
    cut: usize,
    /// The variance that it removes.
    gain: f64,
}

pub struct Splitting {
    places: Places,
    weights: Vec<f64>,
    groups: Vec<Group>,
}

impl Splitting {
    /// Starts with one group for each sign of the scenarios' costs, and for each that is apart.
    pub fn new(places: Places, costs: &[f64], is_apart: impl Fn(f64) -> bool) -> Self {
        let largest = costs.iter().fold(f64::MIN_POSITIVE, |most, cost| cost.abs().max(most));
        let weights = costs.iter().map(|cost| cost.abs().max(1e-9 * largest)).collect();
        let mut splitting = Self { places, weights, groups: Vec::new() };
        for sign in [1, 0, -1] {
            let has_sign =
                |&at: &usize| i32::from(costs[at] > 0.0) - i32::from(costs[at] < 0.0) == sign;
            let scenarios: Vec<usize> = (0..costs.len()).filter(has_sign).collect();
            for group in scenarios.chunk_by(|&at, _| !is_apart(costs[at])) {
                splitting.groups.push(splitting.group(group.into()));
            }
        }
        splitting
    }

    /// Cuts until there are `count` groups, which must be no more than the scenarios.
    pub fn split_into(&mut self, count: usize) {
        while self.groups.len() < count {
            let gain = |at: &usize| self.groups[*at].gain;
            let best = (0..self.groups.len()).rev().max_by(|a, b| gain(a).total_cmp(&gain(b)));
            let best = best.expect("there is a scenario");
            let Group { scenarios, cut, .. } = &self.groups[best];
            let [first, second] =
                [&scenarios[..*cut], &scenarios[*cut..]].map(|part| self.group(part.into()));
            self.groups[best] = first;
            self.groups.push(second);
        }
    }

    /// The scenarios of each group, in order.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups: Vec<_> = self.groups.iter().map(|group| group.scenarios.clone()).collect();
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups
    }

    /// The weighted sum of squared distances from the groups' means.
    pub fn variance(&self) -> f64 {
        self.groups.iter().map(|group| group.variance).sum()
    }

    fn group(&self, scenarios: Vec<usize>) -> Group {
        let axes = self.places.axes;
        let weight: f64 = scenarios.iter().map(|&at| self.weights[at]).sum();
        let mut mean = vec![0.0; axes];
        scenarios
            .iter()
            .for_each(|&at| add(&mut mean, self.weights[at] / weight, self.places.of(at)));
        let mut offsets = Vec::with_capacity(axes * scenarios.len());
        for &at in &scenarios {
            offsets.extend(self.places.of(at).iter().zip(&mean).map(|(own, mean)| own - mean));
        }
        let weights = scenarios.iter().map(|&at| self.weights[at]);
        let points: Vec<(f64, &[f64])> = weights.zip(offsets.chunks(axes)).collect();
        let variance = points.iter().map(|(weight, offset)| weight * dot(offset, offset)).sum();

        let mut best = Group { scenarios: scenarios.clone(), variance, cut: 0, gain: -1.0 };
        for direction in directions(&points, axes) {
            let mut order: Vec<(f64, usize)> =
                points.iter().map(|point| dot(point.1, &direction)).zip(0..).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut sum, mut left, earlier) = (vec![0.0; axes], 0.0, best.gain);
            for (cut, &(_, point)) in (1..points.len()).zip(&order) {
                add(&mut sum, points[point].0, points[point].1);
                left += points[point].0;
                let gain = (dot(&sum, &sum) * weight / (left * (weight - left))).max(0.0);
                if gain > best.gain {
                    (best.gain, best.cut) = (gain, cut);
                }
            }
            if best.gain > earlier {
                best.scenarios = order.iter().map(|&(_, point)| scenarios[point]).collect();
            }
        }
        best
    }
}

/// The directions across which to try a cut, given each point's weight and offset from the mean.
fn directions(points: &[(f64, &[f64])], axes: usize) -> Vec<Vec<f64>> {
    if axes <= FEW_AXES {
        return (0..axes).map(|axis| (0..axes).map(|at| f64::from(at == axis)).collect()).collect();
    }
    let farthest = points.iter().max_by(|a, b| dot(a.1, a.1).total_cmp(&dot(b.1, b.1)));
    let mut direction = farthest.map_or(Vec::new(), |point| point.1.to_vec());
    for _ in 0..POWER_STEPS {
        let mut next = vec![0.0; axes];
        let length = dot(&direction, &direction).sqrt().max(f64::MIN_POSITIVE);
        for &(weight, offset) in points {
            add(&mut next, weight * dot(offset, &direction) / length, offset);
        }
        direction = next;
    }
    vec![direction]
}
