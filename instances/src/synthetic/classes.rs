//! Homes, shops, works and rooftop sun: their hours, weekdays and seasons.

use chrono::{Datelike, NaiveDate};

use super::stream::{Stream, rounded};
use crate::{BusId, Forest, Load, ProfileId, Scenario, Study, Topology};

const PROFILES: [&str; 4] = ["homes", "shops", "works", "sun"];
const SUN: ProfileId = ProfileId(3);

/// Percent of the peak in each hour of a working day.
pub const DAY: [[u8; 24]; 4] = [
    [
        34, 30, 28, 27, 28, 33, 46, 58, 52, 44, 42, 44, 48, 46, 44, 47, 58, 78, 96, 100, 92, 78,
        60, 44,
    ],
    [
        20, 19, 19, 19, 20, 22, 30, 52, 80, 95, 100, 100, 97, 97, 96, 94, 90, 80, 58, 38, 28, 24,
        22, 21,
    ],
    [
        48, 47, 47, 47, 50, 66, 90, 100, 100, 99, 98, 96, 88, 95, 94, 86, 76, 70, 66, 64, 62, 58,
        52, 49,
    ],
    [0, 0, 0, 0, 0, 2, 10, 27, 48, 69, 86, 97, 100, 95, 82, 63, 42, 22, 7, 1, 0, 0, 0, 0],
];
/// The factor on each profile at a weekend, and in midwinter and midsummer.
const WEEKEND: [f64; 4] = [1.0, 0.5, 0.55, 1.0];
const SEASONS: [[f64; 2]; 4] = [[1.0, 0.7], [0.85, 1.0], [1.0, 0.92], [0.3, 1.0]];
/// The most that a day's weather takes off each.
const WEATHER: [f64; 4] = [0.12, 0.1, 0.15, 0.75];

/// The network of `study` over the hours of 2024, at a price of 1 per kWh.
pub fn year_of_classes(study: &Study, name: &str) -> Study {
    let mut year = with_classes(study, name, 1.0);
    let mut stream = Stream(2024);
    let first = NaiveDate::from_yo_opt(2024, 1).expect("the year has a first day");
    for date in first.iter_days().take(366) {
        // From 0 at the turn of the year to 1 in its middle, with a smooth turn at both.
        let way = 1.0 - (f64::from(date.ordinal0()) / 183.0 - 1.0).abs();
        let summer = way * way * (3.0 - 2.0 * way);
        let of_day: [f64; 4] = std::array::from_fn(|at| {
            let [cold, warm] = SEASONS[at];
            let week = if date.weekday().number_from_monday() > 5 { WEEKEND[at] } else { 1.0 };
            (cold + summer * (warm - cold)) * week * (1.0 - stream.between(0.0, WEATHER[at]))
        });
        for hour in 0..24 {
            let values = DAY.iter().zip(of_day).map(|(hours, factor)| {
                rounded(f64::from(hours[hour]) / 100.0 * factor * stream.between(0.94, 1.0))
            });
            let mut step = Scenario::snapshot().with_profiles(values);
            step.period = year.scenarios.len() as i64;
            step.time = Some(format!("{date} {hour:02}:00"));
            year.scenarios.push(step);
        }
    }
    year
}

/// The same over the hours of one clear working day, with a price on each operation.
pub fn day_of_classes(study: &Study, name: &str) -> Study {
    let hour = |hour: usize| {
        let values = DAY.iter().map(|hours| f64::from(hours[hour]) / 100.0);
        Scenario { period: hour as i64, ..Scenario::snapshot().with_profiles(values) }
    };
    Study {
        scenarios: (0..24).map(hour).collect(),
        switch_cost: 2.0,
        ..with_classes(study, name, 0.5)
    }
}

/// The network without scenarios yet. Its feeders take the three classes in turn, and each home has
/// panels for this share of its peak.
fn with_classes(study: &Study, name: &str, panels: f64) -> Study {
    let mut network = study.network.clone();
    let forest = Forest::new(&network, &Topology::initial(&network));
    let (mut class, mut feeders, mut loads) = (vec![0; network.buses.len()], 0, Vec::new());
    for &id in forest.order() {
        let Some(parent) = forest.parent_bus(id) else { continue };
        class[id.index()] = class[parent.index()];
        if forest.parent_bus(parent).is_none() {
            (class[id.index()], feeders) = (feeders % 3, feeders + 1);
        }
    }
    for (index, bus) in network.buses.iter_mut().enumerate().filter(|own| own.1.p_kw != 0.0) {
        let (p_kw, q_kvar) = (std::mem::take(&mut bus.p_kw), std::mem::take(&mut bus.q_kvar));
        loads.push(Load::new(BusId::new(index), p_kw, q_kvar).following(ProfileId(class[index])));
        if class[index] == 0 {
            loads.push(Load::new(BusId::new(index), -panels * p_kw, 0.0).following(SUN));
        }
    }
    // In the order in which a reader of the table meets them.
    loads.sort_by_key(|load| load.profile);
    let profiles = PROFILES.map(String::from).into();
    Study { loads, profiles, scenarios: Vec::new(), ..Study::new(name, network) }
}
