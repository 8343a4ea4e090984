//! A typical day from a time series with any number of profiles.

use super::cluster::{self, Sample};
use super::{Clustering, HistoryError, TypicalDay};
use crate::{
    Complex64, Dispatch, PowerFlow, ProfileId, Scenario, ScenarioSummary, Study, Topology, format,
};

/// No profile counts for less than this share of the largest, so that each keeps a finite scale.
const LEAST_WEIGHT: f64 = 1e-6;

impl TypicalDay {
    /// Clusters the steps of a study. Each profile counts by the power that follows it.
    ///
    /// The extremes are the steps with the highest loss, supply, reverse flow and voltage, and
    /// with the lowest voltage, in the study's own topology under an idle dispatch.
    pub fn of_study(study: &Study, clustering: &Clustering) -> Result<Self, HistoryError> {
        clustering.validate()?;
        let mut samples = samples(&study.scenarios)?;
        if clustering.keep_extremes {
            let (own, idle) = (Topology::initial(&study.network), Dispatch::idle(study));
            let mut power_flow = PowerFlow::new(study);
            let steps = power_flow.solve(&own, &idle).scenarios();
            let figures: [fn(&ScenarioSummary) -> f64; 5] = [
                |step| step.loss_kw,
                |step| step.supply_kw,
                |step| -step.supply_kw,
                |step| step.highest.map_or(0.0, |bus| bus.v_pu),
                |step| step.lowest.map_or(0.0, |bus| -bus.v_pu),
            ];
            for figure in figures {
                cluster::keep_highest(&mut samples, &steps.iter().map(figure).collect::<Vec<_>>());
            }
        }
        let (mut scales, sizes) = (cluster::largest(&samples), sizes_kw(study));
        let peaks = || scales[1..].iter().zip(&sizes).map(|(largest, size)| largest * size);
        let most = peaks().fold(f64::MIN_POSITIVE, f64::max);
        let weights: Vec<f64> = peaks().map(|peak| (peak / most).max(LEAST_WEIGHT)).collect();
        scales[1..].iter_mut().zip(weights).for_each(|(scale, weight)| *scale /= weight);
        cluster::typical_day(&samples, (&study.profiles, &scales), clustering)
    }

    /// Clusters the rows of a scenario table with these profiles, which all count alike.
    pub fn of_table(
        file: &str,
        bytes: &[u8],
        profiles: &[String],
        clustering: &Clustering,
    ) -> Result<Self, HistoryError> {
        clustering.validate()?;
        let mut samples = samples(&format::read_series(file, bytes, profiles)?)?;
        if clustering.keep_extremes {
            cluster::keep_peaks(&mut samples);
        }
        cluster::typical_day(&samples, (profiles, &cluster::largest(&samples)), clustering)
    }
}

/// The power that follows a unit of the load level, of the irradiance and of each profile.
fn sizes_kw(study: &Study) -> Vec<f64> {
    let mut sizes = vec![0.0; 2 + study.profiles.len()];
    let place = |profile: Option<ProfileId>| profile.map_or(0, |id| 2 + id.0);
    for bus in &study.network.buses {
        sizes[0] += Complex64::new(bus.p_kw, bus.q_kvar).norm();
    }
    for load in &study.loads {
        sizes[place(load.profile)] += load.p_kw.abs();
        sizes[place(load.q_profile)] += load.q_kvar.abs();
    }
    for plant in &study.devices.pv {
        match plant.profile {
            Some(_) => sizes[place(plant.profile)] += plant.rated_kw,
            None => sizes[1] += plant.rated_kw / 1000.0,
        }
    }
    sizes
}

/// A step starts when its `time` says, and without one when the step before it ends.
fn samples(steps: &[Scenario]) -> Result<Vec<Sample>, HistoryError> {
    let is_unlike = |step: &Scenario| step.probability != 1.0 || step.hours != steps[0].hours;
    if let Some(row) = steps.iter().position(is_unlike) {
        return Err(HistoryError::InvalidSetting(format!(
            "only a time series can be clustered, with steps of one length and probability 1, but \
             scenario {} has {} hours and probability {}",
            row + 1,
            steps[row].hours,
            steps[row].probability
        )));
    }
    let sample = |(index, step): (usize, &Scenario)| {
        let counted = || (index as f64 * step.hours * 3600.0).round() as i64;
        let own = [step.price_per_mwh, step.load_level, step.irradiance_w_m2];
        let values = own.iter().chain(&*step.profiles).copied().collect();
        Sample {
            seconds: step.start().map_or_else(counted, |at| at.and_utc().timestamp()),
            values,
            is_kept: false,
        }
    };
    if let Some(row) = steps.iter().position(|s| s.time.is_some() && s.start().is_none()) {
        return Err(HistoryError::InvalidSetting(format!(
            "the time of scenario {} is not written as 2024-01-31 13:00 or 31.01.2024 13:00",
            row + 1
        )));
    }
    Ok(steps.iter().enumerate().map(sample).collect())
}
