//! Storage. Over each step of a cyclic day, `retention × energy = energy before + gain`.

use super::{Device, DeviceFault, DeviceKind, Horizon, Output};
use crate::entry::{Context, Entry, Value, numbers};
use crate::ranges::{fraction, non_negative, ordered};
use crate::section::Section;
use crate::{BusId, ReadError, Scenario, tolerance};

/// How batteries decide within a period that has several scenarios.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BatterySchedule {
    /// One power for a period, whichever scenario occurs.
    #[default]
    Shared,
    /// Each of the [tracks](crate::Study::battery_tracks) has its own schedule.
    PerScenario,
}

/// A battery. It exchanges active power only, and ends the day at the charge it began with.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Battery {
    /// Where it stands.
    pub bus: BusId,
    /// The most that it draws.
    pub charge_kw: f64,
    /// The most that it injects.
    pub discharge_kw: f64,
    /// The least that it draws while charging.
    pub min_charge_kw: f64,
    /// The least that it injects while discharging.
    pub min_discharge_kw: f64,
    /// The least energy that it holds.
    pub min_kwh: f64,
    /// The most energy that it holds.
    pub max_kwh: f64,
    /// The share of the energy drawn that is stored.
    pub charge_eff: f64,
    /// The share of the energy released that is injected.
    pub discharge_eff: f64,
    /// The share of the stored energy that is lost each hour.
    pub self_discharge_per_h: f64,
}

impl Battery {
    /// A lossless battery with the same power limit in both directions.
    pub fn new(bus: BusId, power_kw: f64, max_kwh: f64) -> Self {
        Self {
            bus,
            charge_kw: power_kw,
            discharge_kw: power_kw,
            min_charge_kw: 0.0,
            min_discharge_kw: 0.0,
            min_kwh: 0.0,
            max_kwh,
            charge_eff: 1.0,
            discharge_eff: 1.0,
            self_discharge_per_h: 0.0,
        }
    }

    /// The energy stored by injecting `p_kw` for `hours`: negative while discharging.
    pub fn gain_kwh(&self, p_kw: f64, hours: f64) -> f64 {
        -hours * if p_kw > 0.0 { p_kw / self.discharge_eff } else { p_kw * self.charge_eff }
    }

    /// The factor on the energy at the end of a step that accounts for self-discharge; at least 1.
    pub fn retention(&self, hours: f64) -> f64 {
        1.0 + hours * self.self_discharge_per_h
    }

    /// The energy at the end of a step.
    pub fn energy_after_kwh(&self, before_kwh: f64, p_kw: f64, hours: f64) -> f64 {
        (before_kwh + self.gain_kwh(p_kw, hours)) / self.retention(hours)
    }

    /// Checks the energy balance of a step that follows `before`.
    pub fn check_step(&self, before: &Output, now: &Output, hours: f64) -> Result<(), DeviceFault> {
        let drift_kwh = stored_kwh(now) * self.retention(hours)
            - stored_kwh(before)
            - self.gain_kwh(now.p_kw, hours);
        let tolerance = 4.0 * self.tolerance_kwh();
        DeviceFault::unless_within(("the energy balance", "kWh"), drift_kwh, [0.0; 2], tolerance)
    }

    /// Checks that the powers in the scenarios of one period are one decision.
    pub fn check_shared(powers_kw: impl Iterator<Item = f64>) -> Result<(), DeviceFault> {
        let (low, high) =
            powers_kw.fold((f64::MAX, f64::MIN), |(low, high), p| (low.min(p), high.max(p)));
        let tolerance = tolerance::of_device(high.abs().max(low.abs()));
        DeviceFault::unless_within(("the shared schedule", "kW"), high, [low; 2], tolerance)
    }

    /// The greater of its two power limits.
    pub fn size_kw(&self) -> f64 {
        self.charge_kw.max(self.discharge_kw)
    }

    /// A battery that stores nothing is measured by an hour at full power.
    fn tolerance_kwh(&self) -> f64 {
        tolerance::of_device(self.max_kwh.max(self.size_kw()))
    }
}

/// An output without its energy fails every check on it.
fn stored_kwh(output: &Output) -> f64 {
    output.energy_kwh.unwrap_or(f64::NAN)
}

impl Device for Battery {
    fn kind(&self) -> DeviceKind {
        DeviceKind::Battery
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    /// Rests at the lowest charge, drawing only what self-discharge takes.
    fn idle(&self, _: &Scenario) -> Output {
        let trickle_kw = self.min_kwh * self.self_discharge_per_h / self.charge_eff;
        Output::new(0.0 - trickle_kw, 0.0).with_energy(self.min_kwh)
    }

    fn check(&self, _: &Scenario, output: &Output) -> Result<(), DeviceFault> {
        let (p_kw, tolerance) = (output.p_kw, tolerance::of_device(self.size_kw()));
        let within =
            |limit, value, range| DeviceFault::unless_within(limit, value, range, tolerance);
        within(("the power limit", "kW"), p_kw, [-self.charge_kw, self.discharge_kw])?;
        within(("the reactive power", "kvar"), output.q_kvar, [0.0; 2])?;
        // Equations 60 and 61 know two modes, so a battery can rest only if one has no minimum.
        if p_kw.abs() > tolerance || self.min_charge_kw.min(self.min_discharge_kw) > 0.0 {
            let least_kw = if p_kw > 0.0 { self.min_discharge_kw } else { self.min_charge_kw };
            within(("the minimum power", "kW"), p_kw.abs(), [least_kw, f64::INFINITY])?;
        }
        let (energy, range) = (stored_kwh(output), [self.min_kwh, self.max_kwh]);
        DeviceFault::unless_within(("the energy limit", "kWh"), energy, range, self.tolerance_kwh())
    }

    fn check_schedule(
        &self,
        horizon: &Horizon,
        output: &dyn Fn(usize) -> Output,
        report: &mut dyn FnMut(usize, DeviceFault),
    ) {
        for track in &horizon.tracks {
            for (&before, &scenario) in track.last().into_iter().chain(track).zip(track) {
                let hours = horizon.scenarios[scenario].hours;
                if let Err(fault) = self.check_step(&output(before), &output(scenario), hours) {
                    report(scenario, fault);
                }
            }
        }
        if horizon.battery_schedule == BatterySchedule::Shared {
            for period in &horizon.periods {
                if let Err(fault) = Self::check_shared(period.iter().map(|&s| output(s).p_kw)) {
                    report(period[0], fault);
                }
            }
        }
    }

    fn validate(&self) -> Result<(), String> {
        ordered(("min_charge_kw", self.min_charge_kw), ("charge_kw", self.charge_kw))?;
        ordered(("min_discharge_kw", self.min_discharge_kw), ("discharge_kw", self.discharge_kw))?;
        ordered(("min_kwh", self.min_kwh), ("max_kwh", self.max_kwh))?;
        fraction("charge_eff", self.charge_eff)?;
        fraction("discharge_eff", self.discharge_eff)?;
        non_negative("self_discharge_per_h", self.self_discharge_per_h)
    }
}

impl Entry for Battery {
    const LIST: &str = "batteries";
    const KEYS: &[&str] = &[
        "charge_kw",
        "discharge_kw",
        "min_charge_kw",
        "min_discharge_kw",
        "min_kwh",
        "max_kwh",
        "charge_eff",
        "discharge_eff",
        "self_discharge_per_h",
    ];

    fn read(bus: BusId, entry: &Section, _: &Context) -> Result<Self, ReadError> {
        Ok(Self {
            bus,
            charge_kw: entry.number("charge_kw")?,
            discharge_kw: entry.number("discharge_kw")?,
            min_charge_kw: entry.optional_number("min_charge_kw")?.unwrap_or(0.0),
            min_discharge_kw: entry.optional_number("min_discharge_kw")?.unwrap_or(0.0),
            min_kwh: entry.number("min_kwh")?,
            max_kwh: entry.number("max_kwh")?,
            charge_eff: entry.number("charge_eff")?,
            discharge_eff: entry.number("discharge_eff")?,
            self_discharge_per_h: entry.number("self_discharge_per_h")?,
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let values = [
            self.charge_kw,
            self.discharge_kw,
            self.min_charge_kw,
            self.min_discharge_kw,
            self.min_kwh,
            self.max_kwh,
            self.charge_eff,
            self.discharge_eff,
            self.self_discharge_per_h,
        ];
        (self.bus, numbers(values))
    }
}
