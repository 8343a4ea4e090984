//! Brings the numbers of a table from the units of its headings to those of a study.

use crate::ReadError;
use crate::input::quoted;
use crate::ranges::positive;
use crate::section::Section;
use crate::table::{Heading, Quantity, Row, Unit};

/// What the study file says about the units of its tables.
pub(super) struct Units {
    base_mva: Option<f64>,
    /// For headings that state none.
    power: Option<Unit>,
    impedance: Option<Unit>,
}

impl Units {
    pub fn read(root: &Section) -> Result<Self, ReadError> {
        let base_mva = root.optional_number("base_mva")?;
        if let Some(base) = base_mva {
            positive("base_mva", base).map_err(|cause| root.error_at("base_mva", cause))?;
        }
        let unit = |key, quantity: Quantity, choices: &str| {
            let known = |text| {
                quantity.unit(text).ok_or_else(|| {
                    root.error_at(key, format!("{key} is {}; write {choices}", quoted(text)))
                })
            };
            root.optional_text(key)?.map(known).transpose()
        };
        Ok(Self {
            base_mva,
            power: unit("power_unit", Quantity::ActivePower, r#""kW", "MW" or "pu""#)?,
            impedance: unit("impedance_unit", Quantity::Impedance, r#""ohm", "ohm/km" or "pu""#)?,
        })
    }

    /// `None` for an empty cell, or the dash that stands for one in print. `base_kv` is the
    /// voltage level that per-unit figures refer to.
    pub fn optional(&self, row: Row, column: &str, base_kv: f64) -> Result<Option<f64>, ReadError> {
        let is_dash = |cell: &str| cell.chars().all(|c| "-–—−".contains(c));
        if row.optional_text(column).is_none_or(is_dash) {
            return Ok(None);
        }
        self.required(row, column, base_kv).map(Some)
    }

    pub fn required(&self, row: Row, column: &str, base_kv: f64) -> Result<f64, ReadError> {
        let value = row.number(column)?;
        match row.table.heading(column) {
            // Zero is zero in any unit.
            Some(heading @ &Heading { quantity: Some(quantity), .. }) if value != 0.0 => {
                Ok(value * self.factor(row, heading, quantity, base_kv)?)
            }
            _ => Ok(value),
        }
    }

    fn factor(
        &self,
        row: Row,
        heading: &Heading,
        quantity: Quantity,
        base_kv: f64,
    ) -> Result<f64, ReadError> {
        let refusal =
            |cause: &str| row.table.error_in_header(format!("{} {cause}", heading.label()));
        match heading.unit.or(self.assumed(quantity)) {
            Some(Unit::Times(factor)) => Ok(factor),
            Some(Unit::PerKm(factor)) if row.table.has_column("length_km") => {
                Ok(factor * self.required(row, "length_km", base_kv)?)
            }
            Some(Unit::PerKm(_)) => Err(refusal("is per km, but there is no column Length (km)")),
            Some(Unit::Pu) => (self.base_mva.map(|base| one_pu(quantity, base, base_kv)))
                .ok_or_else(|| refusal("is in per unit; state base_mva in the study file")),
            None => Err(refusal(&format!("does not say its unit; {}", remedy(quantity)))),
        }
    }

    fn assumed(&self, quantity: Quantity) -> Option<Unit> {
        match quantity {
            Quantity::ActivePower | Quantity::ReactivePower => self.power,
            Quantity::Impedance => self.impedance,
            // Beside ohms, a susceptance may be in S or in µS.
            Quantity::Admittance => self.impedance.filter(|&unit| unit == Unit::Pu),
            Quantity::Ratio => Some(Unit::Times(1.0)),
            _ => None,
        }
    }
}

fn one_pu(quantity: Quantity, base_mva: f64, base_kv: f64) -> f64 {
    let (base_kva, base_ohm) = (1e3 * base_mva, base_kv.powi(2) / base_mva);
    match quantity {
        Quantity::ActivePower | Quantity::ReactivePower | Quantity::ApparentPower => base_kva,
        Quantity::Current => base_kva / (base_kv * 3f64.sqrt()),
        Quantity::Impedance => base_ohm,
        Quantity::Admittance => 1e6 / base_ohm,
        Quantity::Voltage => base_kv,
        Quantity::Length | Quantity::Ratio => 1.0,
    }
}

fn remedy(quantity: Quantity) -> String {
    let in_study = match quantity {
        Quantity::ActivePower | Quantity::ReactivePower => {
            ", or state power_unit in the study file"
        }
        Quantity::Impedance => ", or state impedance_unit in the study file",
        _ => "",
    };
    format!("add {} to the heading{in_study}", quantity.examples())
}
