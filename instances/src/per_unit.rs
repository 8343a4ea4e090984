//! A study in per unit of 1 MVA: the one view that the power flow and the optimisation read.
//!
//! A power in per unit is in MW and Mvar. An admittance `y` at voltage `V` draws `conj(y) |V|²`.
//! A closed branch obeys `V_to = V_from / ratio − (r + jx) I`, and has `half_shunt` at both
//! `V_from / ratio` and `V_to`. A limit that does not exist is infinite.

use std::sync::Arc;

pub use crate::network::BASE_KVA;
use crate::tolerance::{self, CURRENT_TOLERANCE, VOLTAGE_TOLERANCE_PU};
use crate::{Branch, BusId, Complex64, End, Network, Priced, ProfileId, Shares, Study};

/// The fixed voltage and the rating of a substation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuSource {
    /// Voltage magnitude.
    pub v: f64,
    /// Its angle, in radians.
    pub angle: f64,
    /// The limit on apparent power.
    pub max_s: f64,
}

/// A load that follows the voltage.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuDependent {
    /// What multiplies it; `None` for the load level.
    pub profile: Option<ProfileId>,
    /// The power drawn per unit of `|V|²`, and per unit of `|V|`.
    pub powers: [Complex64; 2],
}

impl PuDependent {
    /// The sum of some loads, given the value of the load level or a profile.
    pub fn total(loads: &[Self], value: impl Fn(Option<ProfileId>) -> f64) -> [Complex64; 2] {
        [0, 1].map(|part| loads.iter().map(|load| load.powers[part] * value(load.profile)).sum())
    }
}

/// A bus in per unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuBus {
    /// Power drawn at a load level of 1.
    pub load: Complex64,
    /// Further power drawn where each of these profiles is 1. No profile comes twice.
    pub profiled: Vec<(ProfileId, Complex64)>,
    /// The parts of its loads that follow the voltage. The two fields above leave them out.
    pub dependent: Vec<PuDependent>,
    /// Power injected in every scenario, fixed capacitors included.
    pub injection: Complex64,
    /// Admittance to ground. What it draws is load.
    pub shunt: Complex64,
    /// The lowest voltage magnitude; at a substation, its fixed voltage.
    pub v_min: f64,
    /// The highest voltage magnitude; at a substation, its fixed voltage.
    pub v_max: f64,
    /// The substation at this bus.
    pub source: Option<PuSource>,
    /// The voltage magnitude that a generator holds here; never at a substation.
    pub held_v: Option<f64>,
}

impl PuBus {
    /// The constant power drawn at this load level, before profiles and controllable devices.
    pub fn demand(&self, load_level: f64) -> Complex64 {
        self.load * load_level - self.injection
    }

    /// The constant power drawn in a scenario, before controllable devices.
    pub fn demand_in(&self, scenario: &PuScenario) -> Complex64 {
        let drawn = self.profiled.iter().map(|&(id, power)| power * scenario.profiles[id.0]);
        drawn.fold(self.demand(scenario.load_level), |sum, power| sum + power)
    }

    /// What its loads draw in a scenario per unit of `|V|²`, and per unit of `|V|`.
    pub fn dependent_in(&self, scenario: &PuScenario) -> [Complex64; 2] {
        let value =
            |id: Option<ProfileId>| id.map_or(scenario.load_level, |id| scenario.profiles[id.0]);
        PuDependent::total(&self.dependent, value)
    }

    fn add_load(&mut self, profile: Option<ProfileId>, whole: Complex64, shares: Shares) {
        let powers = [shares.impedance, shares.current].map(|share| whole * share);
        if powers != [Complex64::ZERO; 2] {
            self.dependent.push(PuDependent { profile, powers });
        }
        let power = whole - powers[0] - powers[1];
        match (profile, self.profiled.iter_mut().find(|own| Some(own.0) == profile)) {
            (None, _) => self.load += power,
            (_, Some(own)) => own.1 += power,
            (Some(_), None) if power == Complex64::ZERO => {}
            (Some(id), None) => self.profiled.push((id, power)),
        }
    }
}

/// A branch in per unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuBranch {
    /// The end with the ideal transformer.
    pub from: BusId,
    /// The other end.
    pub to: BusId,
    /// Series resistance.
    pub r: f64,
    /// Series reactance.
    pub x: f64,
    /// Off-nominal ratio.
    pub ratio: f64,
    /// The phase shift, in radians.
    pub shift: f64,
    /// Admittance at each end of the π section when closed. The active power it draws is loss.
    pub half_shunt: Complex64,
    /// Admittance left on the `from` bus when open, ratio included. Its active power is loss.
    pub open_shunt_from: Complex64,
    /// Admittance left on the `to` bus when open. Its active power is loss.
    pub open_shunt_to: Complex64,
    /// Admittance left on the `from` bus and on the `to` bus, each if that is the live end.
    pub stubs: [Complex64; 2],
    /// The limit on the current at the `from` terminal.
    pub max_i_from: f64,
    /// The limit on the current at the `to` terminal.
    pub max_i_to: f64,
    /// The limit on the apparent power at either terminal.
    pub max_s: f64,
}

impl PuBranch {
    fn new(network: &Network, branch: &Branch) -> Self {
        let (from, to) = (network.bus(branch.from), network.bus(branch.to));
        let base_ohm = to.base_kv.powi(2);
        let impedance = Complex64::new(branch.r_ohm, branch.x_ohm) / base_ohm;
        let half_shunt = Complex64::new(branch.g_us, branch.b_us) * (0.5e-6 * base_ohm);
        // The near half, in parallel with the far half behind the series impedance.
        let stub = half_shunt + half_shunt / (1.0 + impedance * half_shunt);
        let stubs = [stub / branch.ratio.powi(2), stub];
        let [open_shunt_from, open_shunt_to] = open_shunts(stubs, branch.live_end);
        let max_a = |end| branch.max_a_at(end).unwrap_or(f64::INFINITY);
        Self {
            from: branch.from,
            to: branch.to,
            r: impedance.re,
            x: impedance.im,
            ratio: branch.ratio,
            shift: branch.shift_deg.to_radians(),
            half_shunt,
            open_shunt_from,
            open_shunt_to,
            stubs,
            max_i_from: max_a(End::From) / from.base_a(),
            max_i_to: max_a(End::To) / to.base_a(),
            max_s: rating(branch.max_kva),
        }
    }

    /// The admittances left on its two buses while it is open with this live end.
    pub fn open_shunts(&self, live_end: Option<End>) -> [Complex64; 2] {
        open_shunts(self.stubs, live_end)
    }
}

fn open_shunts(stubs: [Complex64; 2], live_end: Option<End>) -> [Complex64; 2] {
    End::BOTH.map(|end| if live_end == Some(end) { stubs[end as usize] } else { Complex64::ZERO })
}

/// A scenario's share of the objective: `weight × (loss_price × loss + supply_rate() × supply)`.
///
/// Generators add their own emissions: see [`Emissions::cost_per_mwh`](crate::Emissions::cost_per_mwh).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PuScenario {
    /// The factor on every load without a profile.
    pub load_level: f64,
    /// The value of each profile.
    pub profiles: Arc<[f64]>,
    /// Probability × hours.
    pub weight: f64,
    /// The cost of one MWh of loss.
    pub loss_price: f64,
    /// The emission cost of one MWh from the substations.
    pub supply_price: f64,
    /// The price of that MWh itself.
    pub energy_price: f64,
}

impl PuScenario {
    /// The whole cost of one MWh from the substations.
    pub fn supply_rate(&self) -> f64 {
        self.supply_price + self.energy_price
    }
}

/// A study in per unit, indexed like the study.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PerUnit {
    /// Indexed by [`BusId::index`].
    pub buses: Vec<PuBus>,
    /// Indexed by [`BranchId::index`](crate::BranchId::index).
    pub branches: Vec<PuBranch>,
    /// In the study's order.
    pub scenarios: Vec<PuScenario>,
}

impl PerUnit {
    /// Converts a valid study.
    pub fn new(study: &Study) -> Self {
        let network = &study.network;
        let mut buses: Vec<PuBus> = (network.buses.iter())
            .map(|bus| PuBus {
                load: power(bus.p_kw, bus.q_kvar),
                profiled: Vec::new(),
                dependent: Vec::new(),
                injection: power(bus.injection_kw, bus.injection_kvar),
                shunt: power(bus.shunt_kw, -bus.shunt_kvar),
                v_min: bus.v_min_pu,
                v_max: bus.v_max_pu,
                source: None,
                held_v: bus.held_v_pu,
            })
            .collect();
        for load in &study.loads {
            buses[load.bus.index()].add_load(load.profile, power(load.p_kw, 0.0), load.shares);
            buses[load.bus.index()].add_load(
                load.q_profile,
                power(0.0, load.q_kvar),
                load.q_shares,
            );
        }
        for capacitor in &study.devices.capacitors {
            buses[capacitor.bus.index()].injection += power(0.0, capacitor.kvar);
        }
        for substation in &network.substations {
            let bus = &mut buses[substation.bus.index()];
            (bus.v_min, bus.v_max) = (substation.v_pu, substation.v_pu);
            bus.held_v = None;
            bus.source = Some(PuSource {
                v: substation.v_pu,
                angle: substation.angle_deg.to_radians(),
                max_s: rating(substation.max_kva),
            });
        }
        let branches =
            network.branches.iter().map(|branch| PuBranch::new(network, branch)).collect();
        let scenarios = (study.scenarios.iter())
            .map(|scenario| PuScenario {
                load_level: scenario.load_level,
                profiles: scenario.profiles.clone(),
                weight: scenario.probability * scenario.hours,
                loss_price: if study.priced == Priced::Losses {
                    scenario.price_per_mwh
                } else {
                    0.0
                },
                energy_price: if study.priced == Priced::Supply {
                    scenario.price_per_mwh
                } else {
                    0.0
                },
                supply_price: study.emissions.cost_per_mwh(study.emissions.grid_kg_co2_per_kwh),
            })
            .collect();
        Self { buses, branches, scenarios }
    }

    /// The same with every limit of the network wider by this share of its tolerance. With a share
    /// of 1, the limits are those that the power flow enforces.
    pub fn with_tolerance(mut self, share: f64) -> Self {
        let widen = |max_s: &mut f64| {
            *max_s += share * tolerance::of_rating_kva(*max_s * BASE_KVA) / BASE_KVA;
        };
        for bus in &mut self.buses {
            if let Some(source) = &mut bus.source {
                widen(&mut source.max_s);
            } else {
                bus.v_min = (bus.v_min - share * VOLTAGE_TOLERANCE_PU).max(0.0);
                bus.v_max += share * VOLTAGE_TOLERANCE_PU;
            }
        }
        for branch in &mut self.branches {
            branch.max_i_from *= 1.0 + share * CURRENT_TOLERANCE;
            branch.max_i_to *= 1.0 + share * CURRENT_TOLERANCE;
            widen(&mut branch.max_s);
        }
        self
    }
}

pub(crate) fn power(p_kw: f64, q_kvar: f64) -> Complex64 {
    Complex64::new(p_kw, q_kvar) / BASE_KVA
}

fn rating(max_kva: Option<f64>) -> f64 {
    max_kva.map_or(f64::INFINITY, |kva| kva / BASE_KVA)
}
