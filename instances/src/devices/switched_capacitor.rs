//! Capacitor banks with steps.

use super::{Device, DeviceFault, DeviceKind, Output};
use crate::entry::{Context, Entry, Value};
use crate::ranges::positive;
use crate::section::Section;
use crate::{BusId, ReadError, Scenario, tolerance};

/// A bank that injects 0 to `units` steps of reactive power, chosen for each scenario.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SwitchedCapacitor {
    /// Where it stands.
    pub bus: BusId,
    /// The size of a step.
    pub unit_kvar: f64,
    /// The number of steps.
    pub units: u32,
}

impl SwitchedCapacitor {
    /// A bank of `units` steps.
    pub fn new(bus: BusId, unit_kvar: f64, units: u32) -> Self {
        Self { bus, unit_kvar, units }
    }

    /// The injection with every step on.
    pub fn max_kvar(&self) -> f64 {
        self.unit_kvar * f64::from(self.units)
    }

    /// The setting that comes nearest to an injection.
    pub fn nearest_step_kvar(&self, q_kvar: f64) -> f64 {
        (q_kvar / self.unit_kvar).round().clamp(0.0, f64::from(self.units)) * self.unit_kvar
    }
}

impl Device for SwitchedCapacitor {
    fn kind(&self) -> DeviceKind {
        DeviceKind::SwitchedCapacitor
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn idle(&self, _: &Scenario) -> Output {
        Output::default()
    }

    fn check(&self, _: &Scenario, output: &Output) -> Result<(), DeviceFault> {
        let step_kvar = self.nearest_step_kvar(output.q_kvar);
        let tolerance = tolerance::of_device(self.unit_kvar);
        DeviceFault::unless_within(("the active power", "kW"), output.p_kw, [0.0; 2], tolerance)?;
        DeviceFault::unless_within(("the step", "kvar"), output.q_kvar, [step_kvar; 2], tolerance)
    }

    fn validate(&self) -> Result<(), String> {
        positive("unit_kvar", self.unit_kvar)
    }
}

impl Entry for SwitchedCapacitor {
    const LIST: &str = "switched_capacitors";
    const KEYS: &[&str] = &["unit_kvar", "units"];

    fn read(bus: BusId, entry: &Section, _: &Context) -> Result<Self, ReadError> {
        Ok(Self::new(bus, entry.number("unit_kvar")?, entry.count("units")?))
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        (self.bus, vec![Value::Number(self.unit_kvar), Value::Whole(self.units.into())])
    }
}
