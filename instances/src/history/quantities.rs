//! The three quantities: where each comes from, and which values it can have.

use super::HistoryError;
use crate::input::quoted;
use crate::limits::MAX_MAGNITUDE;

/// At night a sensor can read a little below zero, but not this far.
const LOWEST_W_M2: f64 = -50.0;
/// Above any sunlight on the ground, even at the edge of a cloud.
const HIGHEST_W_M2: f64 = 2500.0;

/// Where the values of a quantity come from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Source {
    /// The column of this name, in each file that has it.
    Column(String),
    /// The same value at all times.
    Constant(f64),
}

/// The sources and units. The default is the columns `price_per_mwh`, `demand` and `irradiance_w_m2`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantities {
    /// The price of energy.
    pub price: Source,
    /// The demand, in any unit. A constant is a share of the peak, from 0 to 1.
    pub demand: Source,
    /// The sunlight.
    pub irradiance: Source,
    /// The factor that makes a price one per MWh.
    pub price_factor: f64,
    /// The factor that makes an irradiance one in W/m².
    pub irradiance_factor: f64,
}

impl Default for Quantities {
    fn default() -> Self {
        let [price, demand, irradiance] =
            ["price_per_mwh", "demand", "irradiance_w_m2"].map(|name| Source::Column(name.into()));
        Self { price, demand, irradiance, price_factor: 1.0, irradiance_factor: 1.0 }
    }
}

/// Arrays of three values are in this order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quantity {
    Price,
    Demand,
    Irradiance,
}

impl Quantity {
    pub const ALL: [Self; 3] = [Self::Price, Self::Demand, Self::Irradiance];

    pub fn name(self) -> &'static str {
        ["price", "demand", "irradiance"][self as usize]
    }
}

impl Quantities {
    fn source(&self, quantity: Quantity) -> &Source {
        [&self.price, &self.demand, &self.irradiance][quantity as usize]
    }

    /// The quantities that are read from files, with their columns.
    pub(super) fn columns(&self) -> impl Iterator<Item = (Quantity, &str)> {
        Quantity::ALL.into_iter().filter_map(|quantity| match self.source(quantity) {
            Source::Column(name) => Some((quantity, name.as_str())),
            Source::Constant(_) => None,
        })
    }

    /// The value of a quantity that is not read from files.
    pub(super) fn constant(&self, quantity: Quantity) -> Result<Option<f64>, HistoryError> {
        let Source::Constant(value) = *self.source(quantity) else { return Ok(None) };
        let converted = match quantity {
            Quantity::Demand if value > 1.0 => Err("is a share of the peak, so at most 1".into()),
            _ => self.convert(quantity, value),
        };
        converted.map(Some).map_err(|fault| {
            let name = quantity.name();
            HistoryError::InvalidSetting(format!("the constant {name} is {value}, which {fault}"))
        })
    }

    /// A value in the units of a scenario. The error completes "the value, which …".
    pub(super) fn convert(&self, quantity: Quantity, value: f64) -> Result<f64, String> {
        let value = value * [self.price_factor, 1.0, self.irradiance_factor][quantity as usize];
        match quantity {
            _ if !(0.0..=MAX_MAGNITUDE).contains(&value.abs()) => {
                Err(format!("is beyond the limit of {MAX_MAGNITUDE:e}"))
            }
            Quantity::Demand if value < 0.0 => {
                Err("is negative; give the load without generation, and no code for a gap".into())
            }
            Quantity::Irradiance if !(LOWEST_W_M2..=HIGHEST_W_M2).contains(&value) => Err(format!(
                "as {value:.0} W/m² is no sunlight; check --irradiance-unit, and give no code for a gap"
            )),
            Quantity::Irradiance => Ok(value.max(0.0)),
            _ => Ok(value),
        }
    }

    /// Checks that each quantity has a source, and that some file is needed.
    pub(super) fn validate(
        &self,
        has_values: impl Fn(Quantity) -> bool,
    ) -> Result<(), HistoryError> {
        if self.columns().next().is_none() {
            let cause = "all three quantities are constants, which leaves nothing to cluster";
            return Err(HistoryError::InvalidSetting(cause.into()));
        }
        for (quantity, column) in self.columns() {
            if !has_values(quantity) {
                let (name, column) = (quantity.name(), quoted(column));
                return Err(HistoryError::Missing(format!(
                    "no file has a column {column} with values; name the {name}'s column with \
                     --{name}, or give --constant-{name}"
                )));
            }
        }
        Ok(())
    }
}
