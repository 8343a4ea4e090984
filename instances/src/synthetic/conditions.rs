//! The day, the devices and the ratings of a generated study.

use super::Recipe;
use super::classes::DAY;
use super::feeders::BASE_KV;
use super::stream::{Stream, rounded};
use crate::{
    Battery, BusId, Forest, Generator, PowerFactors, Pv, Scenario, Study, SwitchedCapacitor,
    Topology,
};

/// Each condition draws from a stream of its own, so that adding one changes no other.
pub fn add(study: &mut Study, recipe: &Recipe) {
    let stream = |number: u64| Stream(recipe.seed ^ number << 48);
    if recipe.scenario_count() > 1 {
        study.scenarios = day(recipe, &mut stream(1));
    } else if recipe.sun {
        study.scenarios[0].irradiance_w_m2 = 900.0;
    }
    let peak_kw: f64 = study.loads_kw().iter().sum();
    let (network, devices) = (&study.network, &mut study.devices);
    let loaded: Vec<BusId> = network.bus_ids().filter(|&id| network.bus(id).p_kw > 0.0).collect();
    // Some buses, each with its part of a share of the peak.
    let sites = |number: u64, one_in: usize, share: f64| {
        let (mut stream, count) = (stream(number), recipe.buses.div_ceil(one_in));
        let size = (share * peak_kw / count as f64).round().max(1.0);
        let site = |_| loaded.get(stream.between(0.0, loaded.len() as f64) as usize).copied();
        (0..count).filter_map(site).map(|bus| (bus, size)).collect::<Vec<_>>()
    };
    if recipe.sun {
        let plant = |(bus, kw)| Pv::new(bus, kw, PowerFactors::new(0.95, 0.95));
        devices.pv.extend(sites(2, 20, 0.6).into_iter().map(plant));
    }
    if recipe.devices {
        let generator = |(bus, kva)| Generator::new(bus, kva, PowerFactors::new(0.85, 0.85), 0.0);
        devices.generators.extend(sites(3, 40, 0.1).into_iter().map(generator));
        let bank = |(bus, kvar)| SwitchedCapacitor::new(bus, kvar, 3);
        devices.switched_capacitors.extend(sites(4, 50, 0.04).into_iter().map(bank));
        let battery = |(bus, kw)| Battery {
            charge_eff: 0.95,
            discharge_eff: 0.95,
            ..Battery::new(bus, kw, 2.0 * kw)
        };
        devices.batteries.extend(sites(5, 60, 0.08).into_iter().map(battery));
    }
    if recipe.rated {
        rate(study, &mut stream(6));
    }
}

/// At most twelve periods, whose scenarios are equally likely.
fn day(recipe: &Recipe, stream: &mut Stream) -> Vec<Scenario> {
    let count = recipe.scenario_count();
    let periods = count.min(12);
    let scenario = |index: usize| {
        let period = index * periods / count;
        let share = |profile: usize| f64::from(DAY[profile][(24 * period + 12) / periods]) / 100.0;
        let level = (0.25 + 0.5 * share(0) + 0.3 * share(1)).min(1.0) * stream.between(0.85, 1.0);
        let price = 100.0 * level * stream.between(0.6, 1.2);
        let (hours, probability) = (24.0 / periods as f64, periods as f64 / count as f64);
        Scenario::new(period as i64, hours, probability, rounded(price), rounded(level))
            .with_irradiance(rounded(1000.0 * share(3) * stream.between(0.35, 1.0)))
    };
    let mut scenarios: Vec<Scenario> = (0..count).map(scenario).collect();
    if recipe.negative_prices {
        let mut by_sun: Vec<&mut Scenario> = scenarios.iter_mut().collect();
        by_sun.sort_by(|a, b| b.irradiance_w_m2.total_cmp(&a.irradiance_w_m2));
        by_sun[..2].iter_mut().for_each(|sunny| sunny.price_per_mwh = -15.0);
    }
    scenarios
}

/// Each line can carry a little more than all that lies beyond it, and at least a common minimum.
fn rate(study: &mut Study, stream: &mut Stream) {
    let network = &mut study.network;
    let forest = Forest::new(network, &Topology::initial(network));
    let kva = |bus: &crate::Bus| (bus.p_kw * bus.p_kw + bus.q_kvar * bus.q_kvar).sqrt();
    let mut beyond: Vec<f64> = network.buses.iter().map(kva).collect();
    study.devices.pv.iter().for_each(|plant| beyond[plant.bus.index()] += 0.7 * plant.rated_kw);
    let mut carried = vec![0.0; network.branches.len()];
    for &bus in forest.order().iter().rev() {
        if let Some((branch, parent)) = forest.parent(bus) {
            carried[branch.index()] = beyond[bus.index()];
            beyond[parent.index()] += beyond[bus.index()];
        }
    }
    let least = 0.2 * carried.iter().copied().fold(1.0, f64::max);
    for (branch, kva) in network.branches.iter_mut().zip(carried) {
        let amperes = kva.max(least) / (BASE_KV * 3_f64.sqrt());
        branch.max_a = Some((amperes * stream.between(1.1, 1.4)).ceil());
    }
}
