//! What can be connected to a bus besides load. A kind has one file, with its data, its keys in a
//! study file and its check of a dispatch, and one line in the list below.

mod battery;
mod capacitor;
mod dispatch;
mod flexible_load;
mod generator;
mod power_factors;
mod pv;
mod switched_capacitor;
mod tap_changer;

use std::fmt;

pub use battery::{Battery, BatterySchedule};
pub use capacitor::Capacitor;
pub use dispatch::{Dispatch, Output};
pub use flexible_load::FlexibleLoad;
pub use generator::Generator;
pub use power_factors::PowerFactors;
pub use pv::Pv;
pub use switched_capacitor::SwitchedCapacitor;
pub use tap_changer::TapChanger;

use crate::entry::{Entry, ReadLists, WriteLists};
pub use crate::tolerance::POWER_TOLERANCE_KW;
use crate::{BusId, ReadError, Scenario};

/// Defines [`Devices`] and [`DeviceKind`], and all that goes through every kind.
macro_rules! controllable {
    ($(#[$doc:meta] $list:ident: $kind:ident = $name:literal,)+) => {
        /// The devices of a study.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Devices {
            /// Fixed capacitors. They have no part in a [`Dispatch`].
            pub capacitors: Vec<Capacitor>,
            $(#[$doc] pub $list: Vec<$kind>,)+
        }

        impl Devices {
            /// The devices in the order of a [`Dispatch`], which is that of [`DeviceKind`].
            pub fn controllable(&self) -> impl Iterator<Item = &dyn Device> {
                std::iter::empty()$(.chain(self.$list.iter().map(|device| device as &dyn Device)))+
            }

            /// How many devices a [`Dispatch`] lists in each scenario.
            pub fn controllable_count(&self) -> usize {
                [$(self.$list.len()),+].iter().sum()
            }

            /// The position in a [`Dispatch`] of the first device of a kind.
            pub fn offset(&self, kind: DeviceKind) -> usize {
                [$(self.$list.len()),+][..kind as usize].iter().sum()
            }

            pub(crate) const LISTS: &[&str] = &[Capacitor::LIST, $($kind::LIST),+];

            pub(crate) fn read(lists: &impl ReadLists) -> Result<Self, ReadError> {
                Ok(Self { capacitors: lists.read()?, $($list: lists.read()?),+ })
            }

            pub(crate) fn write(&self, lists: &mut impl WriteLists) {
                lists.write(&self.capacitors);
                $(lists.write(&self.$list);)+
            }
        }

        /// The kinds of controllable device, in the order of a [`Dispatch`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum DeviceKind {
            $(#[$doc] $kind,)+
        }

        impl DeviceKind {
            /// Every kind.
            pub const ALL: &[Self] = &[$(Self::$kind),+];

            /// The name in a result file.
            pub fn name(self) -> &'static str {
                [$($name),+][self as usize]
            }

            /// The key of its list in a study file.
            pub fn list(self) -> &'static str {
                [$($kind::LIST),+][self as usize]
            }
        }
    };
}

controllable! {
    /// Capacitor banks with steps.
    switched_capacitors: SwitchedCapacitor = "switched_capacitor",
    /// Dispatchable generators.
    generators: Generator = "generator",
    /// Solar plants.
    pv: Pv = "pv",
    /// Storage.
    batteries: Battery = "battery",
    /// Fleets of vehicles, and demand that can be moved.
    flexible_loads: FlexibleLoad = "flexible_load",
    /// Tap changers at substations and on branches.
    tap_changers: TapChanger = "tap_changer",
}

/// How the scenarios of a study follow one another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Horizon<'a> {
    /// In the study's order.
    pub scenarios: &'a [Scenario],
    /// As in [`Study::periods`](crate::Study::periods).
    pub periods: Vec<Vec<usize>>,
    /// As in [`Study::battery_tracks`](crate::Study::battery_tracks).
    pub tracks: Vec<Vec<usize>>,
    /// How batteries decide within a period.
    pub battery_schedule: BatterySchedule,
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

    /// The price of the active power that it gives, while it gives any.
    fn cost_per_mwh(&self) -> f64 {
        0.0
    }

    /// Its output when nobody controls it, as far as one scenario tells: see [`Dispatch::idle`].
    fn idle(&self, scenario: &Scenario) -> Output;

    /// Checks an output against the limits that hold within one scenario.
    fn check(&self, scenario: &Scenario, output: &Output) -> Result<(), DeviceFault>;

    /// Checks the rules that tie scenarios together, and reports each fault with its scenario.
    fn check_schedule(
        &self,
        _horizon: &Horizon,
        _output: &dyn Fn(usize) -> Output,
        _report: &mut dyn FnMut(usize, DeviceFault),
    ) {
    }

    /// Checks the device's own figures. The error is the cause, in the study format's words.
    fn validate(&self) -> Result<(), String>;

    /// Checks that they fit a study's scenarios.
    fn validate_over(&self, _horizon: &Horizon) -> Result<(), String> {
        Ok(())
    }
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
