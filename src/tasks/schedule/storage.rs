//! Batteries and flexible loads, which tie the periods together as switches do.
//!
//! A solution keeps them at one good dispatch. For the bound, each period may use them freely at a
//! price, and they are credited with the most that they could earn at those prices. That holds for
//! any prices; ours are what a further MWh at the device's bus saves in that period.

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{
    Battery, BusId, DeviceKind, Dispatch, FlexibleLoad, PowerFlow, Study, Topology,
};
use tieline_solver::conic::{Builder, Expr};
use tieline_solver::ipm;

use super::period::{Period, without_switching};

/// The further injection by which a price is measured, as a share of a device's range.
const NUDGE: f64 = 1e-3;

/// The places of these devices in a dispatch.
pub fn places(study: &Study) -> std::ops::Range<usize> {
    study.devices.offset(DeviceKind::Battery)..study.devices.offset(DeviceKind::TapChanger)
}

/// The bus of each, and the least and the most that it injects in a scenario.
fn ranges_kw(study: &Study, scenario: usize) -> Vec<(BusId, [f64; 2])> {
    let (devices, scenario) = (&study.devices, &study.scenarios[scenario]);
    let batteries =
        devices.batteries.iter().map(|own| (own.bus, [-own.charge_kw, own.discharge_kw]));
    batteries
        .chain(devices.flexible_loads.iter().map(|own| (own.bus, own.injection_kw(scenario))))
        .collect()
}

/// The periods, and what to add to the cost of their trees and to the sum of their bounds.
pub fn periods(
    study: &Study,
    groups: Vec<Vec<usize>>,
    (topology, dispatch): (&Topology, &Dispatch),
) -> (Vec<Period>, [f64; 2]) {
    let (mut periods, mut prices, mut constants) = (Vec::new(), Vec::new(), [0.0; 2]);
    let mut power_flow = PowerFlow::new(study);
    let mut running = |dispatch: &Dispatch| {
        let summary = power_flow.solve(topology, dispatch).summary;
        summary.objective - summary.device_cost
    };
    let base = if places(study).is_empty() { 0.0 } else { running(dispatch) };
    for scenarios in groups {
        let mut fixed = without_switching(study, &scenarios);
        (fixed.devices.batteries, fixed.devices.flexible_loads) = Default::default();
        let (mut relaxed, mut own_prices) = (fixed.clone(), Vec::new());
        let hours: f64 = fixed.scenarios.iter().map(|own| own.probability * own.hours).sum();
        let devices = study.devices.controllable().enumerate().skip(places(study).start);
        for ((place, device), (bus, [low, high])) in devices.zip(ranges_kw(study, scenarios[0])) {
            let (p_kw, nudge) =
                (dispatch.scenario(scenarios[0])[place].p_kw, NUDGE * (high - low).max(1.0));
            fixed.network.buses[bus.index()].injection_kw += p_kw;
            constants[0] += hours * device.cost_per_mwh() * p_kw.max(0.0) / BASE_KVA;

            let mut nudged = dispatch.clone();
            scenarios.iter().for_each(|&at| nudged.scenario_mut(at)[place].p_kw += nudge);
            let saving =
                Some((base - running(&nudged)) * BASE_KVA / nudge).filter(|own| own.is_finite());
            let saving = saving.unwrap_or(0.0);
            let mut free = FlexibleLoad::new(bus, 0.0, 0.0);
            (free.min_kw, free.cost_per_mwh, free.takes_any_energy) =
                (low - high, saving / hours, true);
            relaxed.network.buses[bus.index()].injection_kw += low;
            relaxed.devices.flexible_loads.push(free);
            constants[1] += saving * low / BASE_KVA;
            own_prices.push(saving);
        }
        let relaxed = (!own_prices.is_empty()).then_some(relaxed);
        prices.push(own_prices);
        periods.push(Period::new(scenarios, fixed, relaxed));
    }
    constants[1] += least_cost(study, &periods, &prices);
    (periods, constants)
}

/// A bound on what the devices cost by themselves, when they are paid these prices for each MW.
fn least_cost(study: &Study, periods: &[Period], prices: &[Vec<f64>]) -> f64 {
    if places(study).is_empty() {
        return 0.0;
    }
    let (mut builder, devices) = (Builder::new(), &study.devices);
    let mut injections: Vec<Vec<Expr>> = Vec::new();
    injections.extend(devices.batteries.iter().map(|own| battery(&mut builder, own, periods)));
    injections
        .extend(devices.flexible_loads.iter().map(|own| flexible(&mut builder, own, periods)));
    for (device, powers) in injections.iter().enumerate() {
        powers.iter().zip(prices).for_each(|(power, own)| builder.minimise(power * -own[device]));
    }
    builder
        .build()
        .map_or(f64::NEG_INFINITY, |own| ipm::solve(&own, &ipm::Settings::default()).bound)
}

/// A power or an energy between two figures in kW or kWh.
fn between(builder: &mut Builder, low: f64, high: f64) -> Expr {
    let share = builder.variable_within(0.0, 1.0);
    builder.nonnegative(share);
    builder.nonnegative(-share + 1.0);
    (share * (high - low) + low) * BASE_KVA.recip()
}

fn battery(builder: &mut Builder, own: &Battery, periods: &[Period]) -> Vec<Expr> {
    let energies: Vec<Expr> =
        periods.iter().map(|_| between(builder, own.min_kwh, own.max_kwh)).collect();
    let write = |(at, period): (usize, &Period)| {
        let (hours, before) =
            (period.study.scenarios[0].hours, &energies[(at + periods.len() - 1) % periods.len()]);
        let [charge, discharge] =
            [own.charge_kw, own.discharge_kw].map(|most| between(builder, 0.0, most));
        let gain = &charge * (hours * own.charge_eff) - &discharge * (hours / own.discharge_eff);
        builder.zero(&energies[at] * own.retention(hours) - before - gain);
        discharge - charge
    };
    periods.iter().enumerate().map(write).collect()
}

fn flexible(builder: &mut Builder, own: &FlexibleLoad, periods: &[Period]) -> Vec<Expr> {
    let mut surplus = Expr::from(own.energy_kwh / BASE_KVA);
    let write = |period: &Period| {
        let (first, scenarios) = (&period.study.scenarios[0], period.study.scenarios.iter());
        let [low, high] = own.injection_kw(first);
        let (power, given_up) =
            (between(builder, low, high), between(builder, 0.0, high.abs() + 1.0));
        builder.nonnegative(&given_up - &power);
        builder.minimise(
            given_up * (own.cost_per_mwh * scenarios.map(|s| s.probability * s.hours).sum::<f64>()),
        );
        surplus += &power * first.hours;
        power
    };
    let powers = periods.iter().map(write).collect();
    builder.zero(surplus);
    powers
}
