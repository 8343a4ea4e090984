//! Dispatchable generators.

use super::{Device, DeviceFault, DeviceKind, Output, PowerFactors};
use crate::entry::{Context, Entry, Value, numbers};
use crate::ranges::{non_negative, positive};
use crate::section::Section;
use crate::{BusId, ReadError, Scenario, tolerance};

/// A generator that is free within its rating and its power factors.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// Where it stands.
    pub bus: BusId,
    /// The limit on its apparent power.
    pub max_kva: f64,
    /// The limits on its reactive power.
    pub power_factors: PowerFactors,
    /// What its energy emits.
    pub kg_co2_per_kwh: f64,
    /// The price of its fuel.
    pub cost_per_mwh: f64,
    /// The voltage at which it can hold an island of its own in a restoration.
    pub island_v_pu: Option<f64>,
}

impl Generator {
    /// A generator of this rating.
    pub fn new(bus: BusId, max_kva: f64, power_factors: PowerFactors, kg_co2_per_kwh: f64) -> Self {
        Self { bus, max_kva, power_factors, kg_co2_per_kwh, cost_per_mwh: 0.0, island_v_pu: None }
    }
}

impl Device for Generator {
    fn kind(&self) -> DeviceKind {
        DeviceKind::Generator
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn kg_co2_per_kwh(&self) -> f64 {
        self.kg_co2_per_kwh
    }

    fn cost_per_mwh(&self) -> f64 {
        self.cost_per_mwh
    }

    fn idle(&self, _: &Scenario) -> Output {
        Output::default()
    }

    fn check(&self, _: &Scenario, output: &Output) -> Result<(), DeviceFault> {
        let kva = (output.p_kw.powi(2) + output.q_kvar.powi(2)).sqrt();
        let (range, tolerance) = ([0.0, self.max_kva], tolerance::of_device(self.max_kva));
        DeviceFault::unless_within(("the active power", "kW"), output.p_kw, range, tolerance)?;
        DeviceFault::unless_within(("the rating", "kVA"), kva, range, tolerance)?;
        self.power_factors.check(output, tolerance)
    }

    fn validate(&self) -> Result<(), String> {
        non_negative("max_kva", self.max_kva)?;
        non_negative("kg_co2_per_kwh", self.kg_co2_per_kwh)?;
        non_negative("cost_per_mwh", self.cost_per_mwh)?;
        self.island_v_pu.map_or(Ok(()), |v_pu| positive("island_v_pu", v_pu))?;
        self.power_factors.validate()
    }
}

impl Entry for Generator {
    const LIST: &str = "generators";
    const KEYS: &[&str] = &[
        "max_kva",
        "min_pf_supplying",
        "min_pf_absorbing",
        "kg_co2_per_kwh",
        "cost_per_mwh",
        "island_v_pu",
    ];

    fn read(bus: BusId, entry: &Section, _: &Context) -> Result<Self, ReadError> {
        let kg_co2_per_kwh = entry.optional_number("kg_co2_per_kwh")?.unwrap_or(0.0);
        Ok(Self {
            cost_per_mwh: entry.optional_number("cost_per_mwh")?.unwrap_or(0.0),
            island_v_pu: entry.optional_number("island_v_pu")?,
            ..Self::new(bus, entry.number("max_kva")?, PowerFactors::read(entry)?, kg_co2_per_kwh)
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let PowerFactors { min_supplying, min_absorbing } = self.power_factors;
        let mut values = numbers([self.max_kva, min_supplying, min_absorbing, self.kg_co2_per_kwh]);
        let optional = [Some(self.cost_per_mwh).filter(|&cost| cost != 0.0), self.island_v_pu];
        values.extend(optional.map(|value| value.map_or(Value::Absent, Value::Number)));
        (self.bus, values)
    }
}
