//! The rules that every study obeys, however it was made.

use std::collections::HashSet;

use crate::limits::{MAX_BRANCHES, MAX_BUSES, MAX_SCENARIOS, MAX_STATES};
use crate::ranges::{finite, non_negative, ordered, positive, require};
use crate::{Branch, BranchId, Bus, BusId, DeviceKind, Load, Network, Scenario, Study};

/// Room for probabilities that were rounded to three decimals, such as three times 0.333.
const PROBABILITY_TOLERANCE: f64 = 1.001e-3;

/// The part of a study that an error is about. Positions count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Element {
    /// The study as a whole.
    Study,
    /// A bus.
    Bus(BusId),
    /// A branch.
    Branch(BranchId),
    /// A substation.
    Substation(usize),
    /// A scenario.
    Scenario(usize),
    /// A fixed capacitor.
    Capacitor(usize),
    /// A controllable device, by its position among those of its kind.
    Device(DeviceKind, usize),
    /// The tax on emissions.
    Emissions,
    /// A position in [`Study::loads`].
    Load(usize),
}

/// A rule that a study breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{label}: {cause}")]
#[non_exhaustive]
pub struct InvalidStudy {
    /// Where the fault is, so that a reader can name the file and the row.
    pub element: Element,
    /// The element in words, such as `branch 3 (2-4)`.
    pub label: String,
    /// What is wrong with it.
    pub cause: String,
}

type Fault = (Element, String);

impl Study {
    /// Checks every figure and reference, and that a radial topology exists which serves every load.
    ///
    /// The study's own topology need not be radial, nor keep the limits.
    pub fn validate(&self) -> Result<(), InvalidStudy> {
        check_size(self)
            .map_err(|cause| (Element::Study, cause))
            .and_then(|()| check_network(&self.network))
            .and_then(|()| check_scenarios(self))
            .and_then(|()| check_loads(self))
            .and_then(|()| check_devices(self))
            .and_then(|()| check_connections(self))
            .map_err(|(element, cause)| InvalidStudy {
                element,
                label: label(&self.network, element),
                cause,
            })
    }
}

fn label(network: &Network, element: Element) -> String {
    let has_ends = |branch: &Branch| branch.from.max(branch.to).index() < network.buses.len();
    match element {
        Element::Study => "the study".into(),
        Element::Bus(id) => format!("bus {:?}", network.bus(id).name),
        Element::Branch(id) if has_ends(network.branch(id)) => {
            format!("branch {} ({})", id.number(), network.branch_label(id).escape_debug())
        }
        Element::Branch(id) => format!("branch {}", id.number()),
        Element::Substation(index) => format!("substation {}", index + 1),
        Element::Scenario(index) => format!("scenario {}", index + 1),
        Element::Capacitor(index) => format!("capacitor {}", index + 1),
        Element::Device(kind, index) => format!("{kind} {}", index + 1),
        Element::Load(index) => format!("load {}", index + 1),
        Element::Emissions => "emissions".into(),
    }
}

fn check_size(study: &Study) -> Result<(), String> {
    let (buses, scenarios) = (study.network.buses.len(), study.scenarios.len());
    let held = if study.is_long() && study.devices.tap_changers.is_empty() { 0 } else { buses };
    let states = (held + study.devices.controllable_count()).saturating_mul(scenarios);
    for (what, count, limit) in [
        ("buses", buses, MAX_BUSES),
        ("branches", study.network.branches.len(), MAX_BRANCHES),
        ("scenarios", scenarios, MAX_SCENARIOS),
        ("buses and devices times scenarios", states, MAX_STATES),
    ] {
        require(count <= limit, || format!("it has {count} {what}; the limit is {limit}"))?;
    }
    non_negative("switch_cost", study.switch_cost)?;
    require(buses > 0, || "it has no bus".into())?;
    require(scenarios > 0, || "it has no scenario".into())?;
    require(!study.network.substations.is_empty(), || "it has no substation".into())
}

fn check_network(network: &Network) -> Result<(), Fault> {
    let mut names = HashSet::with_capacity(network.buses.len());
    for (id, bus) in network.bus_ids().zip(&network.buses) {
        require(names.insert(bus.name.trim()), || "an earlier bus has the same name".into())
            .and_then(|()| check_bus(bus))
            .map_err(|cause| (Element::Bus(id), cause))?;
    }
    for (id, branch) in network.branch_ids().zip(&network.branches) {
        check_branch(network, branch).map_err(|cause| (Element::Branch(id), cause))?;
    }
    let mut sources = HashSet::new();
    for (index, substation) in network.substations.iter().enumerate() {
        known_bus(network, substation.bus)
            .and_then(|()| {
                require(sources.insert(substation.bus), || {
                    "its bus already has a substation".into()
                })
            })
            .and_then(|()| positive("v_pu", substation.v_pu))
            .and_then(|()| finite("angle_deg", substation.angle_deg))
            .and_then(|()| rating("max_kva", substation.max_kva))
            .map_err(|cause| (Element::Substation(index), cause))?;
    }
    Ok(())
}

fn check_bus(bus: &Bus) -> Result<(), String> {
    require(!bus.name.trim().is_empty(), || "its name is empty".into())?;
    positive("base_kv", bus.base_kv)?;
    ordered(("v_min_pu", bus.v_min_pu), ("v_max_pu", bus.v_max_pu))?;
    positive("v_max_pu", bus.v_max_pu)?;
    bus.held_v_pu.map_or(Ok(()), |v_pu| positive("held_v_pu", v_pu))?;
    bus.position.iter().flatten().try_for_each(|&value| finite("its position", value))?;
    finite("p_kw", bus.p_kw)?;
    finite("q_kvar", bus.q_kvar)?;
    finite("shunt_kw", bus.shunt_kw)?;
    finite("shunt_kvar", bus.shunt_kvar)?;
    finite("injection_kw", bus.injection_kw)?;
    finite("injection_kvar", bus.injection_kvar)
}

fn check_branch(network: &Network, branch: &Branch) -> Result<(), String> {
    known_bus(network, branch.from)?;
    known_bus(network, branch.to)?;
    require(branch.from != branch.to, || "both ends are the same bus".into())?;
    non_negative("r_ohm", branch.r_ohm)?;
    finite("x_ohm", branch.x_ohm)?;
    positive("ratio", branch.ratio)?;
    non_negative("g_us", branch.g_us)?;
    finite("b_us", branch.b_us)?;
    finite("shift_deg", branch.shift_deg)?;
    branch.switch_cost.map_or(Ok(()), |cost| non_negative("switch_cost", cost))?;
    rating("max_a", branch.max_a)?;
    rating("from_max_a", branch.from_max_a)?;
    rating("to_max_a", branch.to_max_a)?;
    rating("max_kva", branch.max_kva)
}

fn check_scenarios(study: &Study) -> Result<(), Fault> {
    for period in study.periods() {
        let first = &study.scenarios[period[0]];
        for &index in &period {
            check_scenario(&study.scenarios[index], first)
                .and_then(|()| check_profiles(&study.profiles, &study.scenarios[index].profiles))
                .map_err(|cause| (Element::Scenario(index), cause))?;
        }
        let sum: f64 = period.iter().map(|&index| study.scenarios[index].probability).sum();
        if (sum - 1.0).abs() > PROBABILITY_TOLERANCE {
            let cause =
                format!("the probabilities of period {} sum to {sum:.4}, not 1", first.period);
            return Err((Element::Scenario(period[0]), cause));
        }
    }
    non_negative("tax_per_t", study.emissions.tax_per_t)
        .and_then(|()| non_negative("grid_kg_co2_per_kwh", study.emissions.grid_kg_co2_per_kwh))
        .map_err(|cause| (Element::Emissions, cause))
}

fn check_scenario(scenario: &Scenario, first_of_period: &Scenario) -> Result<(), String> {
    positive("hours", scenario.hours)?;
    non_negative("probability", scenario.probability)?;
    finite("price_per_mwh", scenario.price_per_mwh)?;
    non_negative("load_level", scenario.load_level)?;
    non_negative("irradiance_w_m2", scenario.irradiance_w_m2)?;
    require(scenario.hours == first_of_period.hours, || {
        format!(
            "hours is {}, but period {} began with {}",
            scenario.hours, scenario.period, first_of_period.hours
        )
    })
}

fn check_profiles(names: &[String], values: &[f64]) -> Result<(), String> {
    require(names.len() == values.len(), || {
        format!("it has {} values, but the study {} profiles", values.len(), names.len())
    })?;
    names.iter().zip(values).try_for_each(|(name, &value)| finite(name, value))
}

fn check_loads(study: &Study) -> Result<(), Fault> {
    for (index, load) in study.loads.iter().enumerate() {
        known_bus(&study.network, load.bus)
            .and_then(|()| load.validate(&study.scenarios[0]))
            .map_err(|cause| (Element::Load(index), cause))?;
    }
    Ok(())
}

fn check_devices(study: &Study) -> Result<(), Fault> {
    let (network, devices, horizon) = (&study.network, &study.devices, study.horizon());
    for (index, capacitor) in devices.capacitors.iter().enumerate() {
        known_bus(network, capacitor.bus)
            .and_then(|()| capacitor.validate())
            .map_err(|cause| (Element::Capacitor(index), cause))?;
    }
    for (position, device) in devices.controllable().enumerate() {
        let element = Element::Device(device.kind(), position - devices.offset(device.kind()));
        known_bus(network, device.bus())
            .and_then(|()| device.validate())
            .and_then(|()| device.validate_over(&horizon))
            .map_err(|cause| (element, cause))?;
    }
    for (index, changer) in devices.tap_changers.iter().enumerate() {
        (changer.validate_place(network, &devices.tap_changers[..index]))
            .map_err(|cause| (Element::Device(DeviceKind::TapChanger, index), cause))?;
    }
    Ok(())
}

/// A radial topology exists when the switches can join every bus that has something to serve.
fn check_connections(study: &Study) -> Result<(), Fault> {
    let (network, is_spare) = (&study.network, study.network.spare_buses());
    let loaded = network.bus_ids().filter(|&bus| !network.bus(bus).is_unloaded());
    let hosts = study.devices.controllable().map(|device| device.bus());
    let draws = |load: &&Load| [load.p_kw, load.q_kvar] != [0.0; 2];
    let loaded = loaded.chain(study.loads.iter().filter(draws).map(|load| load.bus));
    match loaded.chain(hosts).find(|bus| is_spare[bus.index()]) {
        Some(bus) => Err((
            Element::Bus(bus),
            "no line that is closed or has a switch reaches it from a substation".into(),
        )),
        None => Ok(()),
    }
}

fn known_bus(network: &Network, bus: BusId) -> Result<(), String> {
    require(bus.index() < network.buses.len(), || {
        format!("there is no bus with index {}", bus.index())
    })
}

fn rating(key: &str, limit: Option<f64>) -> Result<(), String> {
    limit.map_or(Ok(()), |value| {
        positive(key, value).map_err(|cause| cause + " (leave it out for no limit)")
    })
}
