//! Loads that choose their hours: fleets of vehicles, and demand that can be moved.

use super::{Device, DeviceFault, DeviceKind, Horizon, Output};
use crate::entry::{Context, Entry, Value, numbers};
use crate::ranges::{finite, non_negative, require};
use crate::section::Section;
use crate::{BusId, ReadError, Scenario, tolerance};

/// A load that draws one power in each of its periods, and a given energy in all.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlexibleLoad {
    /// Where it stands.
    pub bus: BusId,
    /// The least that it draws. Below 0 it gives up demand.
    pub min_kw: f64,
    /// The most that it draws.
    pub max_kw: f64,
    /// What it draws over all periods.
    pub energy_kwh: f64,
    /// The periods in which it is there; `None` for all.
    pub periods: Option<Vec<i64>>,
    /// The price of the demand that it gives up.
    pub cost_per_mwh: f64,
    /// Whether `energy_kwh` is waived. The bound on a schedule does that; no file can.
    #[doc(hidden)]
    pub takes_any_energy: bool,
}

impl FlexibleLoad {
    /// A load that is there in all periods, and gives nothing up.
    pub fn new(bus: BusId, max_kw: f64, energy_kwh: f64) -> Self {
        Self {
            bus,
            min_kw: 0.0,
            max_kw,
            energy_kwh,
            periods: None,
            cost_per_mwh: 0.0,
            takes_any_energy: false,
        }
    }

    /// Whether it is there in a scenario.
    pub fn is_present(&self, scenario: &Scenario) -> bool {
        self.periods.as_ref().is_none_or(|periods| periods.contains(&scenario.period))
    }

    /// The least and the most that it injects in a scenario.
    pub fn injection_kw(&self, scenario: &Scenario) -> [f64; 2] {
        if self.is_present(scenario) { [-self.max_kw, -self.min_kw] } else { [0.0; 2] }
    }

    /// The length of its periods together.
    pub(crate) fn hours(&self, horizon: &Horizon) -> f64 {
        let firsts = horizon.periods.iter().map(|period| &horizon.scenarios[period[0]]);
        firsts.filter(|first| self.is_present(first)).map(|first| first.hours).sum()
    }

    fn tolerance(&self) -> f64 {
        tolerance::of_device(self.max_kw.abs().max(self.min_kw.abs()))
    }
}

impl Device for FlexibleLoad {
    fn kind(&self) -> DeviceKind {
        DeviceKind::FlexibleLoad
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn cost_per_mwh(&self) -> f64 {
        self.cost_per_mwh
    }

    fn idle(&self, _: &Scenario) -> Output {
        Output::default()
    }

    fn check(&self, scenario: &Scenario, output: &Output) -> Result<(), DeviceFault> {
        let (range, tolerance) = (self.injection_kw(scenario), self.tolerance());
        DeviceFault::unless_within(("the active power", "kW"), output.p_kw, range, tolerance)?;
        DeviceFault::unless_within(
            ("the reactive power", "kvar"),
            output.q_kvar,
            [0.0; 2],
            tolerance,
        )
    }

    fn check_schedule(
        &self,
        horizon: &Horizon,
        output: &dyn Fn(usize) -> Output,
        report: &mut dyn FnMut(usize, DeviceFault),
    ) {
        let mut check = |scenario, limit, value, wanted, tolerance| {
            let checked = DeviceFault::unless_within(limit, value, [wanted; 2], tolerance);
            checked.unwrap_or_else(|fault| report(scenario, fault));
        };
        let mut drawn_kwh = 0.0;
        for period in &horizon.periods {
            let p_kw = output(period[0]).p_kw;
            drawn_kwh -= horizon.scenarios[period[0]].hours * p_kw;
            for &other in &period[1..] {
                check(
                    other,
                    ("the period's power", "kW"),
                    output(other).p_kw,
                    p_kw,
                    self.tolerance(),
                );
            }
        }
        let (last, tolerance) = (horizon.scenarios.len() - 1, 4.0 * self.tolerance());
        if !self.takes_any_energy {
            check(last, ("the energy", "kWh"), drawn_kwh, self.energy_kwh, tolerance);
        }
    }

    fn validate(&self) -> Result<(), String> {
        let Self { min_kw, max_kw, .. } = *self;
        finite("min_kw", min_kw)?;
        finite("max_kw", max_kw)?;
        finite("energy_kwh", self.energy_kwh)?;
        non_negative("cost_per_mwh", self.cost_per_mwh)?;
        require(min_kw <= max_kw, || format!("min_kw is {min_kw}, which is above max_kw, {max_kw}"))
    }

    fn validate_over(&self, horizon: &Horizon) -> Result<(), String> {
        for &period in self.periods.iter().flatten() {
            let exists = horizon.scenarios.iter().any(|scenario| scenario.period == period);
            require(exists, || format!("the study has no period {period}"))?;
        }
        let (hours, energy) = (self.hours(horizon), self.energy_kwh);
        require(hours > 0.0, || "its list of periods is empty".into())?;
        let [least, most] = [self.min_kw, self.max_kw].map(|kw| kw * hours);
        let rounding = 1e-12 * energy.abs();
        require(least - rounding <= energy && energy <= most + rounding, || {
            format!("energy_kwh is {energy}, but its {hours} hours deliver {least} to {most} kWh")
        })
    }
}

impl Entry for FlexibleLoad {
    const LIST: &str = "flexible_loads";
    const KEYS: &[&str] = &["min_kw", "max_kw", "energy_kwh", "cost_per_mwh", "periods"];

    fn read(bus: BusId, entry: &Section, _: &Context) -> Result<Self, ReadError> {
        Ok(Self {
            min_kw: entry.optional_number("min_kw")?.unwrap_or(0.0),
            periods: entry.optional_wholes("periods")?,
            cost_per_mwh: entry.optional_number("cost_per_mwh")?.unwrap_or(0.0),
            ..Self::new(bus, entry.number("max_kw")?, entry.number("energy_kwh")?)
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let mut values = numbers([self.min_kw, self.max_kw, self.energy_kwh, self.cost_per_mwh]);
        values.extend(self.periods.clone().map(Value::Wholes));
        (self.bus, values)
    }
}
