//! The charts of the voltages, and of the course of the search.

use tieline::instances::BusId;
use tieline::{Outcome, Study, TracePoint};

use super::html::{caption, shortened};
use super::plot::{BLUE, GREY, ORANGE, Plot, RED, Series, WIDE};
use super::{State, extremes};
use crate::app::text::escaped;

/// Beyond this many buses, neighbours in the table share a point, which shows their extremes.
const MAX_POINTS: usize = 1000;

pub fn voltages(study: &Study, before: &State, after: Option<&State>) -> String {
    let buses = &study.network.buses;
    let profile = |name: &'static str, colour, range: &dyn Fn(BusId) -> Option<[f64; 2]>| {
        let ids: Vec<BusId> = study.network.bus_ids().collect();
        let (mut lowest, mut highest) = (Vec::new(), Vec::new());
        for group in ids.chunks(ids.len().div_ceil(MAX_POINTS)) {
            let values = group.iter().filter_map(|&bus| range(bus)).flatten();
            if let Some([low, high]) = extremes(values) {
                lowest.push((group[0].index() as f64, low));
                highest.push((group[0].index() as f64, high));
            }
        }
        let mut curves = vec![lowest, highest];
        curves.dedup();
        Series { name, colour, curves }
    };
    let limits = |id: BusId| {
        let bus = study.network.bus(id);
        (before.flow.forest().depth(id) != Some(0)).then_some([bus.v_min_pu, bus.v_max_pu])
    };
    let first = if after.is_some() { "before" } else { "voltage" };
    let of_state = |name, colour, state: &State| {
        let ranges = state.voltage_ranges(study);
        profile(name, colour, &|bus| ranges[bus.index()])
    };
    let mut series = vec![
        profile("limits", RED, &limits),
        of_state(first, if after.is_some() { GREY } else { BLUE }, before),
    ];
    series.extend(after.map(|after| of_state("after", BLUE, after)));
    let name = |index: usize| {
        buses.get(index).map_or(String::new(), |bus| escaped(&shortened(&bus.name, 10)))
    };
    let (x_title, y_title) = ("Bus, in the order of the study", "Voltage, pu");
    let plot = Plot { width: WIDE, x_title, y_title, x_names: Some(&name), series }.html();
    match study.scenarios.len() {
        1 => plot,
        _ => plot + &caption("The lowest and the highest voltage of each bus over all scenarios."),
    }
}

/// Empty when nothing moved, as in an evaluation.
pub fn search(study: &Study, outcome: &Outcome) -> String {
    let steps = |name, colour, value: fn(&TracePoint) -> Option<f64>| {
        let mut curve: Vec<(f64, f64)> = Vec::new();
        for point in &outcome.trace {
            let held = curve.last().map(|&(_, value)| value);
            curve.extend(held.into_iter().chain(value(point)).map(|value| (point.seconds, value)));
        }
        Series { name, colour, curves: vec![curve] }
    };
    let first = outcome.trace.first().and_then(|point| point.incumbent);
    if outcome.trace.iter().all(|point| point.bound.is_none() && point.incumbent == first) {
        return String::new();
    }
    let series = vec![
        steps("best solution", BLUE, |point| point.incumbent),
        // A bound with a gap above 100% says little, and would flatten the rest.
        steps("bound", ORANGE, |point| {
            let is_near =
                |&bound: &f64| point.incumbent.is_none_or(|cost| cost - bound <= cost.abs());
            point.bound.filter(is_near)
        }),
    ];
    let y_title = if study.objective_is_loss_kw() { "Loss, kW" } else { "Cost" };
    Plot { width: WIDE, x_title: "Seconds", y_title, x_names: None, series }.html()
}
