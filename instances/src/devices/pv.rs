//! Solar plants.

use super::{Device, DeviceFault, DeviceKind, Horizon, Output, PowerFactors};
use crate::entry::{Context, Entry, Value, numbers};
use crate::ranges::{finite, non_negative};
use crate::section::Section;
use crate::{BusId, ProfileId, ReadError, Scenario, tolerance};

/// A plant whose active power follows the sunlight and whose reactive power is controlled.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pv {
    /// Where it stands.
    pub bus: BusId,
    /// The output at 1000 W/m² with cells at 25 °C, and the most that it ever gives.
    pub rated_kw: f64,
    /// The limits on its reactive power.
    pub power_factors: PowerFactors,
    /// The cell temperature at 800 W/m² in air of 20 °C.
    pub noct_c: f64,
    /// The air temperature.
    pub ambient_c: f64,
    /// The relative change in output for each degree of cell temperature.
    pub temp_coeff_per_c: f64,
    /// Whether it may give less than is available.
    pub curtailable: bool,
    /// The share of `rated_kw` that is available, in place of the sunlight and the temperatures.
    pub profile: Option<ProfileId>,
}

impl Pv {
    /// A plant that cannot be curtailed, with a NOCT of 45 °C, in air of 20 °C, losing 0.4% a degree.
    pub fn new(bus: BusId, rated_kw: f64, power_factors: PowerFactors) -> Self {
        Self {
            bus,
            rated_kw,
            power_factors,
            noct_c: 45.0,
            ambient_c: 20.0,
            temp_coeff_per_c: -0.004,
            curtailable: false,
            profile: None,
        }
    }

    /// The active power that this sunlight offers.
    pub fn available_kw(&self, irradiance_w_m2: f64) -> f64 {
        let cell_c = self.ambient_c + (self.noct_c - 20.0) / 800.0 * irradiance_w_m2;
        let derating = 1.0 + self.temp_coeff_per_c * (cell_c - 25.0);
        (self.rated_kw * irradiance_w_m2 / 1000.0 * derating).min(self.rated_kw)
    }

    /// The active power that a scenario offers, by the plant's profile or else its sunlight.
    pub fn available_kw_in(&self, scenario: &Scenario) -> f64 {
        match self.profile {
            Some(id) => self.rated_kw * scenario.profiles[id.0].min(1.0),
            None => self.available_kw(scenario.irradiance_w_m2),
        }
    }

    /// The least active power that the plant may give in this sunlight.
    pub fn min_kw(&self, irradiance_w_m2: f64) -> f64 {
        if self.curtailable { 0.0 } else { self.available_kw(irradiance_w_m2) }
    }
}

impl Device for Pv {
    fn kind(&self) -> DeviceKind {
        DeviceKind::Pv
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn idle(&self, scenario: &Scenario) -> Output {
        Output::new(self.available_kw_in(scenario), 0.0)
    }

    fn check(&self, scenario: &Scenario, output: &Output) -> Result<(), DeviceFault> {
        let (most, tolerance) =
            (self.available_kw_in(scenario), tolerance::of_device(self.rated_kw));
        let range = [if self.curtailable { 0.0 } else { most }, most];
        DeviceFault::unless_within(("the output", "kW"), output.p_kw, range, tolerance)?;
        self.power_factors.check(output, tolerance)
    }

    fn validate(&self) -> Result<(), String> {
        non_negative("rated_kw", self.rated_kw)?;
        finite("noct_c", self.noct_c)?;
        finite("ambient_c", self.ambient_c)?;
        finite("temp_coeff_per_c", self.temp_coeff_per_c)?;
        self.power_factors.validate()
    }

    fn validate_over(&self, horizon: &Horizon) -> Result<(), String> {
        self.profile.map_or(Ok(()), |id| horizon.scenarios[0].has(id))?;
        let cause =
            if self.profile.is_some() { "profile gives" } else { "temperature figures give" };
        match horizon.scenarios.iter().position(|s| self.available_kw_in(s) < 0.0) {
            Some(at) => Err(format!("its {cause} a negative output in scenario {}", at + 1)),
            None => Ok(()),
        }
    }
}

impl Entry for Pv {
    const LIST: &str = "pv";
    const KEYS: &[&str] = &[
        "rated_kw",
        "min_pf_supplying",
        "min_pf_absorbing",
        "noct_c",
        "ambient_c",
        "temp_coeff_per_c",
        "curtailable",
        "profile",
    ];

    fn read(bus: BusId, entry: &Section, context: &Context) -> Result<Self, ReadError> {
        let mut plant = Self::new(bus, entry.number("rated_kw")?, PowerFactors::read(entry)?);
        plant.curtailable = entry.optional_flag("curtailable")?.unwrap_or(false);
        plant.profile = entry.optional_text("profile")?.and_then(|name| context.profile(name));
        for (key, value) in [
            ("noct_c", &mut plant.noct_c),
            ("ambient_c", &mut plant.ambient_c),
            ("temp_coeff_per_c", &mut plant.temp_coeff_per_c),
        ] {
            match (plant.profile, entry.optional_number(key)?) {
                (None, given) => *value = entry.required(key, given)?,
                (Some(_), None) => {}
                _ => return Err(entry.error_at(key, format!("give profile or {key}, not both"))),
            }
        }
        Ok(plant)
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let PowerFactors { min_supplying, min_absorbing } = self.power_factors;
        let mut values = numbers([self.rated_kw, min_supplying, min_absorbing]);
        let temperatures = [self.noct_c, self.ambient_c, self.temp_coeff_per_c];
        values.extend(
            temperatures.map(|own| self.profile.map_or(Value::Number(own), |_| Value::Absent)),
        );
        values.extend([
            Value::Flag(self.curtailable),
            self.profile.map_or(Value::Absent, Value::Profile),
        ]);
        (self.bus, values)
    }
}
