//! The TOML lists of things that stand at a bus. Each kind says once how it is read and written.

use super::bus_names::BusNames;
use super::section::Section;
use crate::{
    Battery, BusId, Capacitor, Generator, PowerFactors, Pv, ReadError, Substation,
    SwitchedCapacitor,
};

/// A value in an entry.
pub(super) enum Value {
    Number(f64),
    Count(u32),
    Flag(bool),
    /// An optional key that is left out.
    Absent,
}

pub(super) trait Entry: Sized {
    /// The key of the list.
    const LIST: &str;
    /// The keys of an entry, besides `bus`.
    const KEYS: &[&str];

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError>;

    /// The bus, and a value for each of [`Entry::KEYS`].
    fn values(&self) -> (BusId, Vec<Value>);
}

pub(super) fn read_list<E: Entry>(root: &Section, names: &BusNames) -> Result<Vec<E>, ReadError> {
    let keys = [&["bus"], E::KEYS].concat();
    let read = |entry: &Section| {
        entry.allow(&keys)?;
        let bus = names
            .find(&entry.name("bus")?)
            .map_err(|cause| entry.error_at("bus", format!("{}: {cause}", E::LIST)))?;
        E::read(bus, entry)
    };
    root.list(E::LIST)?.iter().map(read).collect()
}

fn numbers<const N: usize>(values: [f64; N]) -> Vec<Value> {
    values.into_iter().map(Value::Number).collect()
}

fn power_factors(entry: &Section) -> Result<PowerFactors, ReadError> {
    Ok(PowerFactors::new(entry.number("min_pf_supplying")?, entry.number("min_pf_absorbing")?))
}

impl Entry for Substation {
    const LIST: &str = "substations";
    const KEYS: &[&str] = &["v_pu", "max_kva", "angle_deg"];

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError> {
        Ok(Self {
            bus,
            v_pu: entry.number("v_pu")?,
            angle_deg: entry.optional_number("angle_deg")?.unwrap_or(0.0),
            max_kva: entry.optional_number("max_kva")?,
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let angle_deg = Some(self.angle_deg).filter(|&angle| angle != 0.0);
        let values = [Some(self.v_pu), self.max_kva, angle_deg];
        (self.bus, values.map(|value| value.map_or(Value::Absent, Value::Number)).into())
    }
}

impl Entry for Capacitor {
    const LIST: &str = "capacitors";
    const KEYS: &[&str] = &["kvar"];

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError> {
        Ok(Self::new(bus, entry.number("kvar")?))
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        (self.bus, numbers([self.kvar]))
    }
}

impl Entry for SwitchedCapacitor {
    const LIST: &str = "switched_capacitors";
    const KEYS: &[&str] = &["unit_kvar", "units"];

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError> {
        Ok(Self::new(bus, entry.number("unit_kvar")?, entry.count("units")?))
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        (self.bus, vec![Value::Number(self.unit_kvar), Value::Count(self.units)])
    }
}

impl Entry for Generator {
    const LIST: &str = "generators";
    const KEYS: &[&str] = &["max_kva", "min_pf_supplying", "min_pf_absorbing", "kg_co2_per_kwh"];

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError> {
        let kg_co2_per_kwh = entry.optional_number("kg_co2_per_kwh")?.unwrap_or(0.0);
        Ok(Self::new(bus, entry.number("max_kva")?, power_factors(entry)?, kg_co2_per_kwh))
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let PowerFactors { min_supplying, min_absorbing } = self.power_factors;
        (self.bus, numbers([self.max_kva, min_supplying, min_absorbing, self.kg_co2_per_kwh]))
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
    ];

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError> {
        Ok(Self {
            bus,
            rated_kw: entry.number("rated_kw")?,
            power_factors: power_factors(entry)?,
            noct_c: entry.number("noct_c")?,
            ambient_c: entry.number("ambient_c")?,
            temp_coeff_per_c: entry.number("temp_coeff_per_c")?,
            curtailable: entry.optional_flag("curtailable")?.unwrap_or(false),
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let PowerFactors { min_supplying, min_absorbing } = self.power_factors;
        let mut values = numbers([
            self.rated_kw,
            min_supplying,
            min_absorbing,
            self.noct_c,
            self.ambient_c,
            self.temp_coeff_per_c,
        ]);
        values.push(Value::Flag(self.curtailable));
        (self.bus, values)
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

    fn read(bus: BusId, entry: &Section) -> Result<Self, ReadError> {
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
