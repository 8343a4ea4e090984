//! How the load level and the profiles vary within a cluster, in a few orthonormal patterns of time.
//!
//! Means and norms are over the cluster's steps, each with its share.

use tieline_instances::{Complex64, Scenario};

use super::Member;
use super::places::{add, dot};

/// The number of patterns. The bound prices no variance outside them.
pub const PATTERNS: usize = 24;
/// A pattern is made only of a factor that has more than this share of its variance left.
const LEAST_LEFT: f64 = 1e-10;

/// A function of the step with mean 0, by its component along each pattern.
pub type Components<T = f64> = [T; PATTERNS];

/// One factor less its mean.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub components: Components,
    /// The norm of what the patterns leave.
    pub rest: f64,
    /// Its greatest magnitude.
    pub peak: f64,
}

#[derive(Clone, Debug)]
pub struct Patterns {
    pub factors: Vec<Spread>,
    /// The greatest magnitude of each pattern.
    peaks: Components,
    /// For each pair of patterns, in the order of [`pairs`], the components of their product.
    products: Vec<Components>,
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..PATTERNS).flat_map(|first| (0..=first).map(move |second| (first, second)))
}

impl Patterns {
    /// Given each factor's mean and the size of its loads. The patterns come from Gram-Schmidt, each
    /// time on the factor that has most power left.
    pub fn new(scenarios: &[Scenario], members: &[Member], sizes: &[(f64, f64)]) -> Self {
        let mut factors = vec![Spread::default(); sizes.len()];
        let mut left = vec![Vec::with_capacity(members.len()); sizes.len()];
        for member in members {
            let (scenario, weight) = (&scenarios[member.scenario], member.share.sqrt());
            let values = std::iter::once(&scenario.load_level).chain(&*scenario.profiles);
            for (at, value) in values.enumerate() {
                let offset = value - sizes[at].0;
                factors[at].peak = factors[at].peak.max(offset.abs());
                left[at].push(weight * offset);
            }
        }
        let mut variances: Vec<f64> = left.iter().map(|own| dot(own, own)).collect();
        let floors: Vec<f64> = variances.iter().map(|variance| LEAST_LEFT * variance).collect();
        let mut values = vec![Components::default(); members.len()];
        for pattern in 0..PATTERNS {
            let power = |at: &usize| variances[*at] * sizes[*at].1.powi(2);
            let open = (0..sizes.len()).filter(|&at| variances[at] > floors[at]);
            let Some(pivot) = open.max_by(|a, b| power(a).total_cmp(&power(b))) else { break };
            let norm = variances[pivot].sqrt();
            let direction: Vec<f64> = left[pivot].iter().map(|value| value / norm).collect();
            for ((own, factor), variance) in left.iter_mut().zip(&mut factors).zip(&mut variances) {
                factor.components[pattern] = dot(own, &direction);
                add(own, -factor.components[pattern], &direction);
                *variance = dot(own, own);
            }
            for ((step, member), weighted) in values.iter_mut().zip(members).zip(direction) {
                step[pattern] = weighted / member.share.sqrt().max(f64::MIN_POSITIVE);
            }
        }
        factors.iter_mut().zip(variances).for_each(|(factor, left)| factor.rest = left.sqrt());
        Self::with_moments(factors, members, &values)
    }

    /// `values` are those of the patterns in each step.
    fn with_moments(factors: Vec<Spread>, members: &[Member], values: &[Components]) -> Self {
        let peak = |at: usize| values.iter().map(|step| step[at].abs()).fold(0.0, f64::max);
        let product = |(first, second): (usize, usize)| {
            let mut sum = Components::default();
            for (step, member) in values.iter().zip(members) {
                add(&mut sum, member.share * step[first] * step[second], step);
            }
            sum
        };
        Self { factors, peaks: std::array::from_fn(peak), products: pairs().map(product).collect() }
    }

    /// At least the greatest magnitude of a function.
    pub fn peak(&self, function: &Components<Complex64>) -> f64 {
        function.iter().zip(self.peaks).map(|(own, peak)| own.norm_sqr().sqrt() * peak).sum()
    }

    /// The components of a function's squared magnitude.
    pub fn square(&self, function: &Components<Complex64>) -> Components {
        let mut sum = Components::default();
        for ((first, second), product) in pairs().zip(&self.products) {
            let weight = (function[first] * function[second].conj()).re;
            add(&mut sum, if first == second { weight } else { 2.0 * weight }, product);
        }
        sum
    }
}
