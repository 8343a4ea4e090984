//! The scenarios of each period, by k-means.

use std::array;

use linfa::DatasetBase;
use linfa::traits::{Fit as _, Predict};
use linfa_clustering::KMeans;
use ndarray::{Array1, Array2};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::HistoryError;
use super::calendar::DAY;
use super::join::{Joined, RowCount, Sample};
use super::quantities::{Quantities, Quantity};
use super::zone::Zone;
use crate::Scenario;
use crate::limits::{MAX_CLUSTERS, MAX_SCENARIOS};

/// K-means starts this many times, and the best end counts.
const STARTS: usize = 10;
const MOST_ITERATIONS: u64 = 100;
/// It has converged when the normalised centres move less than this.
const TOLERANCE: f64 = 1e-6;

/// The shape of the typical day. The default is the dissertation's: 12 periods of 2 scenarios.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clustering {
    /// Up to 24, of whole hours that are as equal as can be; or more, of equal whole minutes.
    pub periods: usize,
    /// A period gets fewer where its samples have fewer different values.
    pub scenarios_per_period: usize,
    /// The same seed gives the same day.
    pub seed: u64,
    /// Whether a quantity that lacks a date is taken from the same day of its nearest year.
    pub ignore_year: bool,
    /// The clock that the day follows. The default is the most local of the files' clocks.
    pub zone: Option<Zone>,
}

impl Default for Clustering {
    fn default() -> Self {
        Self { periods: 12, scenarios_per_period: 2, seed: 0, ignore_year: false, zone: None }
    }
}

/// A study's scenarios, and how they stand for the history.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TypicalDay {
    /// By period from midnight, and within a period by falling demand.
    pub scenarios: Vec<Scenario>,
    /// How many hours, or shorter periods, have all three quantities.
    pub samples: usize,
    /// The demand that a load level of 1 stands for; `None` if the demand is a constant.
    pub peak_demand: Option<f64>,
    /// The fit of the price.
    pub price: Fit,
    /// The fit of the load level.
    pub load_level: Fit,
    /// The fit of the irradiance.
    pub irradiance: Fit,
    /// What became of the rows of each file.
    pub rows: Vec<RowCount>,
    /// The clock that the day follows, in words; `None` if the times were joined as written.
    pub clock: Option<String>,
}

/// How near the samples of one quantity lie to their scenarios.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The root of the mean squared distance, in the unit of the scenario table.
    pub rms_error: f64,
    /// The share of the variance that the scenarios keep; `None` if there is no variance.
    pub explained: Option<f64>,
}

impl Clustering {
    pub(super) fn validate(&self) -> Result<(), HistoryError> {
        let Self { periods, scenarios_per_period: clusters, .. } = *self;
        let cause = if periods == 0 || (periods > 24 && !1440_usize.is_multiple_of(periods)) {
            format!("the periods must be 1 to 24, or divide the day's 1440 minutes, not {periods}")
        } else if !(1..=MAX_CLUSTERS).contains(&clusters) {
            format!("the scenarios of a period must be 1 to {MAX_CLUSTERS}, not {clusters}")
        } else if periods * clusters > MAX_SCENARIOS {
            format!("{periods} periods of {clusters} exceed the limit of {MAX_SCENARIOS} scenarios")
        } else {
            return Ok(());
        };
        Err(HistoryError::InvalidSetting(cause))
    }

    pub(super) fn slots_per_day(&self) -> i64 {
        self.periods.max(24) as i64
    }

    /// The second of the day at which a period starts.
    fn start(&self, period: usize) -> i64 {
        let slots = self.slots_per_day();
        period as i64 * slots / self.periods as i64 * (DAY / slots)
    }

    /// The samples of each period.
    fn split<'a>(&self, samples: &'a [Sample]) -> Result<Vec<Vec<&'a Sample>>, HistoryError> {
        let ends: Vec<i64> = (1..=self.periods).map(|period| self.start(period)).collect();
        let mut periods = vec![Vec::new(); self.periods];
        for sample in samples {
            periods[ends.partition_point(|&end| end <= sample.seconds.rem_euclid(DAY))]
                .push(sample);
        }
        for (period, samples) in periods.iter().enumerate() {
            let day = |sample: &Sample| sample.seconds.div_euclid(DAY);
            let (days, needed) =
                (samples.chunk_by(|a, b| day(a) == day(b)).count(), self.scenarios_per_period);
            if days < needed {
                let [start, end] = [period, period + 1].map(|period| self.start(period) / 60);
                let clock = |minutes: i64| format!("{:02}:{:02}", minutes / 60, minutes % 60);
                let period = format!("{}-{}", clock(start), clock(end));
                return Err(HistoryError::TooShort { period, days, needed });
            }
        }
        Ok(periods)
    }
}

pub(super) fn typical_day(
    Joined { mut samples, rows, clock }: Joined,
    quantities: &Quantities,
    clustering: &Clustering,
) -> Result<TypicalDay, HistoryError> {
    const DEMAND: usize = Quantity::Demand as usize;
    let is_read = quantities.constant(Quantity::Demand)?.is_none();
    let peak_demand = is_read.then(|| largest(&samples)[DEMAND]);
    samples.iter_mut().for_each(|sample| sample.values[DEMAND] /= peak_demand.unwrap_or(1.0));

    let (scales, mut rng) = (largest(&samples), ChaCha8Rng::seed_from_u64(clustering.seed));
    let (mut scenarios, mut errors) = (Vec::new(), [0.0; 3]);
    for (period, members) in clustering.split(&samples)?.iter().enumerate() {
        let hours = (clustering.start(period + 1) - clustering.start(period)) as f64 / 3600.0;
        let first = scenarios.len();
        for cluster in k_means(members, scales, clustering.scenarios_per_period, &mut rng) {
            let (mean, squares) = moments(&cluster);
            errors = array::from_fn(|axis| errors[axis] + squares[axis]);
            let probability = cluster.len() as f64 / members.len() as f64;
            let [price, level, sun] = mean.map(|value| (value * 1e6).round() / 1e6 + 0.0);
            let scenario = Scenario::new(period as i64, hours, probability, price, level);
            scenarios.push(scenario.with_irradiance(sun));
        }
        let rank = |s: &Scenario| [s.load_level, s.price_per_mwh, s.irradiance_w_m2];
        scenarios[first..].sort_by(|a, b| rank(b).partial_cmp(&rank(a)).expect("means are finite"));
    }

    let (_, spreads) = moments(&samples.iter().collect::<Vec<_>>());
    let [price, load_level, irradiance] = array::from_fn(|axis| Fit {
        rms_error: (errors[axis] / samples.len() as f64).sqrt(),
        explained: (spreads[axis] > 0.0).then(|| (1.0 - errors[axis] / spreads[axis]).max(0.0)),
    });
    let samples = samples.len();
    Ok(TypicalDay { scenarios, samples, peak_demand, price, load_level, irradiance, rows, clock })
}

/// The largest magnitude of each quantity, or 1 for one that is always 0.
fn largest(samples: &[Sample]) -> [f64; 3] {
    array::from_fn(|axis| {
        let most = samples.iter().map(|sample| sample.values[axis].abs()).fold(0.0, f64::max);
        if most > 0.0 { most } else { 1.0 }
    })
}

/// The mean of each quantity, and the sum of the squared distances from it.
fn moments(samples: &[&Sample]) -> ([f64; 3], [f64; 3]) {
    let values = |axis: usize| samples.iter().map(move |sample| sample.values[axis]);
    // Measured from the first sample, so that a constant has no error at all.
    let mean = array::from_fn(|axis| {
        let first = samples[0].values[axis];
        first + values(axis).map(|value| value - first).sum::<f64>() / samples.len() as f64
    });
    (mean, array::from_fn(|axis| values(axis).map(|value| (value - mean[axis]).powi(2)).sum()))
}

/// At most `count` clusters, none of them empty.
fn k_means<'a>(
    samples: &[&'a Sample],
    scales: [f64; 3],
    count: usize,
    rng: &mut ChaCha8Rng,
) -> Vec<Vec<&'a Sample>> {
    let points = Array2::from_shape_fn((samples.len(), 3), |(row, axis)| {
        samples[row].values[axis] / scales[axis]
    });
    let rng = ChaCha8Rng::from_rng(rng).expect("a seeded generator cannot fail");
    let model = KMeans::params_with_rng(count, rng)
        .n_runs(STARTS)
        .max_n_iterations(MOST_ITERATIONS)
        .tolerance(TOLERANCE)
        .fit(&DatasetBase::from(points.view()))
        .expect("the points are finite, and no fewer than the clusters");
    let labels: Array1<usize> = model.predict(&points);
    let mut clusters = vec![Vec::new(); count];
    labels.iter().zip(samples).for_each(|(&label, &sample)| clusters[label].push(sample));
    clusters.retain(|cluster| !cluster.is_empty());
    clusters
}
