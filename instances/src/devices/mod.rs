//! What can be connected to a bus besides load. Each kind has one file, with its data, its
//! physics and its check of a dispatch.

mod battery;
mod capacitor;
mod dispatch;
mod generator;
mod power_factors;
mod pv;
mod switched_capacitor;

use std::fmt;

pub use battery::{Battery, BatterySchedule};
pub use capacitor::Capacitor;
pub use dispatch::{Dispatch, Output};
pub use generator::Generator;
pub use power_factors::PowerFactors;
pub use pv::Pv;
pub use switched_capacitor::SwitchedCapacitor;

pub use crate::tolerance::POWER_TOLERANCE_KW;
use crate::{BusId, Scenario};

/// The devices of a study.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Devices {
    /// Fixed capacitors. They have no part in a [`Dispatch`].
    pub capacitors: Vec<Capacitor>,
    /// Capacitor banks with steps.
    pub switched_capacitors: Vec<SwitchedCapacitor>,
    /// Dispatchable generators.
    pub generators: Vec<Generator>,
    /// Solar plants.
    pub pv: Vec<Pv>,
    /// Storage.
    pub batteries: Vec<Battery>,
}

impl Devices {
    /// The devices in the order of a [`Dispatch`]: switched capacitors, generators, PV, batteries.
    pub fn controllable(&self) -> impl Iterator<Item = &dyn Device> {
        fn erased<D: Device>(devices: &[D]) -> impl Iterator<Item = &dyn Device> {
            devices.iter().map(|device| device as &dyn Device)
        }
        erased(&self.switched_capacitors)
            .chain(erased(&self.generators))
            .chain(erased(&self.pv))
            .chain(erased(&self.batteries))
    }

    /// How many devices a [`Dispatch`] lists in each scenario.
    pub fn controllable_count(&self) -> usize {
        self.offset(DeviceKind::Battery) + self.batteries.len()
    }

    /// The position in a [`Dispatch`] of the first device of a kind.
    pub fn offset(&self, kind: DeviceKind) -> usize {
        let counts = [self.switched_capacitors.len(), self.generators.len(), self.pv.len()];
        counts[..kind as usize].iter().sum()
    }
}

/// The kinds of controllable device, in the order of a [`Dispatch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DeviceKind {
    /// A [`SwitchedCapacitor`].
    SwitchedCapacitor,
    /// A [`Generator`].
    Generator,
    /// A [`Pv`] plant.
    Pv,
    /// A [`Battery`].
    Battery,
}

impl DeviceKind {
    /// The name in a result file.
    pub fn name(self) -> &'static str {
        match self {
            Self::SwitchedCapacitor => "switched_capacitor",
            Self::Generator => "generator",
            Self::Pv => "pv",
            Self::Battery => "battery",
        }
    }
}

impl fmt::Display for DeviceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What every controllable device can say about itself.
pub trait Device {
    /// Which kind it is.
    fn kind(&self) -> DeviceKind;

    /// Where it stands.
    fn bus(&self) -> BusId;

    /// What its active power emits.
    fn kg_co2_per_kwh(&self) -> f64 {
        0.0
    }

    /// Its output when nobody controls it.
    fn idle(&self, scenario: &Scenario) -> Output;

    /// Checks an output against the limits that hold within one scenario.
    fn check(&self, scenario: &Scenario, output: &Output) -> Result<(), DeviceFault>;

    /// Checks the device's own figures. The error is the cause, in the study format's words.
    fn validate(&self) -> Result<(), String>;
}

/// A limit of a device that a dispatch breaks.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{limit} is off by {excess:.3} {unit}")]
#[non_exhaustive]
pub struct DeviceFault {
    /// The limit, such as "the power factor".
    pub limit: &'static str,
    /// By how much it is passed.
    pub excess: f64,
    /// The unit of `excess`.
    pub unit: &'static str,
}

impl DeviceFault {
    /// Fails unless `value` lies in `[low, high]`, within `tolerance`. Not a number fails.
    fn unless_within(
        (limit, unit): (&'static str, &'static str),
        value: f64,
        [low, high]: [f64; 2],
        tolerance: f64,
    ) -> Result<(), Self> {
        let excess = if value.is_nan() { f64::INFINITY } else { (low - value).max(value - high) };
        if excess <= tolerance { Ok(()) } else { Err(Self { limit, excess, unit }) }
    }
}
