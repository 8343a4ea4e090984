//! The scenarios of each period, by k-means.

use linfa::DatasetBase;
use linfa::traits::{Fit as _, Predict};
use linfa_clustering::KMeans;
use ndarray::{Array1, Array2};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::HistoryError;
use super::calendar::DAY;
use super::join::RowCount;
use super::zone::Zone;
use crate::Scenario;
use crate::limits::{MAX_CLUSTERS, MAX_MODEL_SCENARIOS};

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
    /// Whether the extreme samples become scenarios of their own, so that limits hold in them too.
    pub keep_extremes: bool,
}

impl Default for Clustering {
    fn default() -> Self {
        Self {
            periods: 12,
            scenarios_per_period: 2,
            seed: 0,
            ignore_year: false,
            zone: None,
            keep_extremes: false,
        }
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
    /// The name and the fit of each profile.
    pub profiles: Vec<(String, Fit)>,
    /// How many of the scenarios are single extreme samples.
    pub extremes: usize,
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

/// The price, the load level, the irradiance and then each profile, at one time.
pub(super) struct Sample {
    pub seconds: i64,
    pub values: Vec<f64>,
    /// Whether it is to be a scenario by itself.
    pub is_kept: bool,
}

impl Clustering {
    pub(super) fn validate(&self) -> Result<(), HistoryError> {
        let Self { periods, scenarios_per_period: clusters, .. } = *self;
        let cause = if periods == 0 || (periods > 24 && !1440_usize.is_multiple_of(periods)) {
            format!("the periods must be 1 to 24, or divide the day's 1440 minutes, not {periods}")
        } else if !(1..=MAX_CLUSTERS).contains(&clusters) {
            format!("the scenarios of a period must be 1 to {MAX_CLUSTERS}, not {clusters}")
        } else if periods * clusters > MAX_MODEL_SCENARIOS {
            format!(
                "{periods} periods of {clusters} exceed the limit of {MAX_MODEL_SCENARIOS} scenarios"
            )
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

/// The day of samples in the order of time. A unit of each quantity counts as a distance of one over
/// its scale.
pub(super) fn typical_day(
    samples: &[Sample],
    (profiles, scales): (&[String], &[f64]),
    clustering: &Clustering,
) -> Result<TypicalDay, HistoryError> {
    let mut rng = ChaCha8Rng::seed_from_u64(clustering.seed);
    let (mut scenarios, mut errors) = (Vec::new(), vec![0.0; scales.len()]);
    for (period, members) in clustering.split(samples)?.iter().enumerate() {
        let hours = (clustering.start(period + 1) - clustering.start(period)) as f64 / 3600.0;
        let first = scenarios.len();
        let (kept, rest): (Vec<&Sample>, Vec<_>) = members.iter().partition(|own| own.is_kept);
        let means = k_means(&rest, scales, clustering.scenarios_per_period, &mut rng);
        for cluster in means.into_iter().chain(kept.into_iter().map(|sample| vec![sample])) {
            let (mean, squares) = moments(&cluster);
            errors.iter_mut().zip(squares).for_each(|(sum, own)| *sum += own);
            let probability = cluster.len() as f64 / members.len() as f64;
            let mean: Vec<_> = mean.iter().map(|value| (value * 1e6).round() / 1e6 + 0.0).collect();
            let scenario = Scenario::new(period as i64, hours, probability, mean[0], mean[1]);
            scenarios.push(scenario.with_irradiance(mean[2]).with_profiles(mean[3..].to_vec()));
        }
        let rank = |s: &Scenario| {
            [s.load_level, s.profiles.iter().sum(), s.price_per_mwh, s.irradiance_w_m2]
        };
        scenarios[first..].sort_by(|a, b| rank(b).partial_cmp(&rank(a)).expect("means are finite"));
    }

    let (_, spreads) = moments(&samples.iter().collect::<Vec<_>>());
    let fit = |axis: usize| Fit {
        rms_error: (errors[axis] / samples.len() as f64).sqrt(),
        explained: (spreads[axis] > 0.0).then(|| (1.0 - errors[axis] / spreads[axis]).max(0.0)),
    };
    Ok(TypicalDay {
        scenarios,
        samples: samples.len(),
        peak_demand: None,
        price: fit(0),
        load_level: fit(1),
        irradiance: fit(2),
        profiles: profiles.iter().cloned().zip((3..).map(fit)).collect(),
        extremes: samples.iter().filter(|sample| sample.is_kept).count(),
        rows: Vec::new(),
        clock: None,
    })
}

/// The largest magnitude of each quantity, or 1 for one that is always 0.
pub(super) fn largest(samples: &[Sample]) -> Vec<f64> {
    let of_axis = |axis: usize| {
        let most = samples.iter().map(|sample| sample.values[axis].abs()).fold(0.0, f64::max);
        if most > 0.0 { most } else { 1.0 }
    };
    (0..samples[0].values.len()).map(of_axis).collect()
}

/// Keeps the first sample in which a figure is highest, unless that is the same in all.
pub(super) fn keep_highest(samples: &mut [Sample], figures: &[f64]) {
    let highest = (0..figures.len()).rev().max_by(|&a, &b| figures[a].total_cmp(&figures[b]));
    if let Some(at) = highest.filter(|&at| figures.iter().any(|&other| other < figures[at])) {
        samples[at].is_kept = true;
    }
}

/// Keeps the sample with the highest value of each quantity, and with the lowest if that is negative.
pub(super) fn keep_peaks(samples: &mut [Sample]) {
    for axis in 0..samples[0].values.len() {
        for sign in [1.0, -1.0] {
            let sizes = samples.iter().map(|sample| (sign * sample.values[axis]).max(0.0) + 0.0);
            let sizes: Vec<f64> = sizes.collect();
            keep_highest(samples, &sizes);
        }
    }
}

/// The mean of each quantity, and the sum of the squared distances from it.
fn moments(samples: &[&Sample]) -> (Vec<f64>, Vec<f64>) {
    let of_axis = |(axis, first): (usize, &f64)| {
        let values = || samples.iter().map(|sample| sample.values[axis]);
        // Measured from the first sample, so that a constant has no error at all.
        let mean = first + values().map(|value| value - first).sum::<f64>() / samples.len() as f64;
        (mean, values().map(|value| (value - mean).powi(2)).sum::<f64>())
    };
    samples[0].values.iter().enumerate().map(of_axis).unzip()
}

/// At most `count` clusters, none of them empty.
fn k_means<'a>(
    samples: &[&'a Sample],
    scales: &[f64],
    count: usize,
    rng: &mut ChaCha8Rng,
) -> Vec<Vec<&'a Sample>> {
    if samples.len() < count {
        return samples.iter().map(|&sample| vec![sample]).collect();
    }
    let points = Array2::from_shape_fn((samples.len(), scales.len()), |(row, axis)| {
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
