//! Fixed capacitors.

use crate::entry::{Context, Entry, Value, numbers};
use crate::ranges::non_negative;
use crate::section::Section;
use crate::{BusId, ReadError};

/// A constant injection of reactive power, whatever the voltage.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Capacitor {
    /// Where it stands.
    pub bus: BusId,
    /// What it injects.
    pub kvar: f64,
}

impl Capacitor {
    /// A capacitor of this size.
    pub fn new(bus: BusId, kvar: f64) -> Self {
        Self { bus, kvar }
    }

    pub(crate) fn validate(&self) -> Result<(), String> {
        non_negative("kvar", self.kvar)
    }
}

impl Entry for Capacitor {
    const LIST: &str = "capacitors";
    const KEYS: &[&str] = &["kvar"];

    fn read(bus: BusId, entry: &Section, _: &Context) -> Result<Self, ReadError> {
        Ok(Self::new(bus, entry.number("kvar")?))
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        (self.bus, numbers([self.kvar]))
    }
}
