//! The operating states over which a topology is priced.

use std::sync::Arc;

use chrono::{Datelike, NaiveDateTime};

/// A position in [`Study::profiles`](crate::Study::profiles), and in each scenario's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProfileId(pub usize);

/// One operating state and how likely it is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// Scenarios with the same number are alternatives for the same hours.
    pub period: i64,
    /// The length of the period.
    pub hours: f64,
    /// The probabilities of a period sum to 1.
    pub probability: f64,
    /// The price of losses; may be negative.
    pub price_per_mwh: f64,
    /// The factor on every load without a profile.
    pub load_level: f64,
    /// Sunlight on every PV plant without a profile.
    pub irradiance_w_m2: f64,
    /// The value of each of the study's profiles.
    pub profiles: Arc<[f64]>,
    /// What results call it, such as its date and time.
    pub time: Option<String>,
}

impl Scenario {
    /// A scenario without sunlight.
    pub fn new(
        period: i64,
        hours: f64,
        probability: f64,
        price_per_mwh: f64,
        load_level: f64,
    ) -> Self {
        let (irradiance_w_m2, profiles, time) = (0.0, Arc::default(), None);
        Self {
            period,
            hours,
            probability,
            price_per_mwh,
            load_level,
            irradiance_w_m2,
            profiles,
            time,
        }
    }

    /// One hour of full load at 1 per kWh, so that the cost is the loss in kW.
    pub fn snapshot() -> Self {
        Self::new(0, 1.0, 1.0, 1000.0, 1.0)
    }

    /// The same scenario with this sunlight.
    pub fn with_irradiance(self, irradiance_w_m2: f64) -> Self {
        Self { irradiance_w_m2, ..self }
    }

    /// The same scenario with these values of the profiles.
    pub fn with_profiles(self, values: impl IntoIterator<Item = f64>) -> Self {
        Self { profiles: values.into_iter().collect(), ..self }
    }

    /// The mean of several, each with its weight, as one that lasts as long as all are expected to.
    pub fn mean<'a>(period: i64, members: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let (mut mean, mut profiles) = (Self::new(period, 0.0, 1.0, 0.0, 0.0), Vec::new());
        for (share, member) in members {
            let hours = member.probability * member.hours;
            mean.hours += hours;
            mean.price_per_mwh += hours * member.price_per_mwh;
            mean.load_level += share * member.load_level;
            mean.irradiance_w_m2 += share * member.irradiance_w_m2;
            profiles.resize(member.profiles.len(), 0.0);
            profiles.iter_mut().zip(&*member.profiles).for_each(|(sum, own)| *sum += share * own);
        }
        match mean.hours > 0.0 {
            true => mean.price_per_mwh /= mean.hours,
            false => (mean.hours, mean.price_per_mwh) = (1.0, 0.0),
        }
        mean.with_profiles(profiles)
    }

    /// The year and the month from 1 of its [time](Self::time), if that is a date and a time of day.
    pub fn month(&self) -> Option<(i32, u32)> {
        self.start().map(|start| (start.year(), start.month()))
    }

    /// Its time on the clock, as ISO 8601 or SimBench writes it. Seconds and offsets are passed over.
    pub(crate) fn start(&self) -> Option<NaiveDateTime> {
        let parse = |form| NaiveDateTime::parse_and_remainder(self.time.as_ref()?, form).ok();
        Some(["%d.%m.%Y %H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"].into_iter().find_map(parse)?.0)
    }

    pub(crate) fn has(&self, profile: ProfileId) -> Result<(), String> {
        let unknown = || format!("there is no profile with index {}", profile.0);
        (profile.0 < self.profiles.len()).then_some(()).ok_or_else(unknown)
    }
}
