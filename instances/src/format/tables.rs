//! The rows of the bus, branch and scenario tables.

use std::collections::HashMap;

use crate::input::{fold, quoted};
use crate::limits::MAX_MAGNITUDE;
use crate::table::{Column, Row, unprotect};
use crate::{Branch, Bus, BusId, End, ReadError, Scenario};

pub(super) const BUS_COLUMNS: &[Column] = &[
    Column::text("bus"),
    Column::number("p_kw"),
    Column::number("q_kvar"),
    Column::number("base_kv").optional(),
    Column::number("v_min_pu").optional(),
    Column::number("v_max_pu").optional(),
    Column::number("shunt_kw").optional(),
    Column::number("shunt_kvar").optional(),
    Column::number("injection_kw").optional(),
    Column::number("injection_kvar").optional(),
    Column::number("held_v_pu").optional(),
];

pub(super) const BRANCH_COLUMNS: &[Column] = &[
    Column::text("from"),
    Column::text("to"),
    Column::number("r_ohm"),
    Column::number("x_ohm"),
    Column::number("max_a"),
    Column::text("switchable"),
    Column::text("closed"),
    Column::text("name").optional(),
    Column::number("ratio").optional(),
    Column::number("g_us").optional(),
    Column::number("b_us").optional(),
    Column::number("max_kva").optional(),
    Column::text("live_end").optional(),
    Column::text("either_end").optional(),
    Column::number("shift_deg").optional(),
    Column::number("from_max_a").optional(),
    Column::number("to_max_a").optional(),
    Column::text("label").optional(),
    Column::text("from_switch").optional(),
    Column::text("to_switch").optional(),
];

pub(super) const SCENARIO_COLUMNS: &[Column] = &[
    Column::number("period"),
    Column::number("hours"),
    Column::number("probability"),
    Column::number("price_per_mwh"),
    Column::number("load_level"),
    Column::number("irradiance_w_m2"),
];

/// Finds buses by name; failing that, by its [`loose`] form where only one bus fits.
pub(super) struct BusNames<'a> {
    exact: HashMap<&'a str, BusId>,
    loose: HashMap<String, Option<BusId>>,
}

impl<'a> BusNames<'a> {
    /// Fails with the first bus that repeats a name.
    pub fn new(buses: &'a [Bus]) -> Result<Self, BusId> {
        let mut names = Self { exact: HashMap::with_capacity(buses.len()), loose: HashMap::new() };
        for (index, bus) in buses.iter().enumerate() {
            let id = BusId::new(index);
            if names.exact.insert(&bus.name, id).is_some() {
                return Err(id);
            }
            if bus.name.contains(|c: char| !c.is_ascii_digit()) {
                names
                    .loose
                    .entry(loose(&bus.name))
                    .and_modify(|only| *only = None)
                    .or_insert(Some(id));
            }
        }
        Ok(names)
    }

    pub fn find(&self, name: &str) -> Result<BusId, String> {
        let name = unprotect(name);
        (self.exact.get(name).copied())
            .or_else(|| {
                // Names of digits alone are their own loose form, and are listed only once.
                let name = loose(name);
                self.loose.get(&name).copied().unwrap_or_else(|| self.exact.get(&*name).copied())
            })
            .ok_or_else(|| format!("unknown bus {}: the bus table does not list it", quoted(name)))
    }
}

/// Also drops the `.0` that pandas and spreadsheets add to a column of whole numbers.
fn loose(name: &str) -> String {
    let whole = name.strip_suffix(".0").or(name.strip_suffix(",0"));
    fold(whole.filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(name))
}

/// `defaults` has the study's base voltage and limits.
pub(super) fn bus(row: Row, defaults: &Bus) -> Result<Bus, ReadError> {
    let or = |column, default| Ok::<_, ReadError>(row.optional_number(column)?.unwrap_or(default));
    Ok(Bus {
        name: unprotect(row.text("bus")?).into(),
        p_kw: row.number("p_kw")?,
        q_kvar: row.number("q_kvar")?,
        base_kv: or("base_kv", defaults.base_kv)?,
        v_min_pu: or("v_min_pu", defaults.v_min_pu)?,
        v_max_pu: or("v_max_pu", defaults.v_max_pu)?,
        shunt_kw: or("shunt_kw", 0.0)?,
        shunt_kvar: or("shunt_kvar", 0.0)?,
        injection_kw: or("injection_kw", 0.0)?,
        injection_kvar: or("injection_kvar", 0.0)?,
        held_v_pu: row.optional_number("held_v_pu")?,
    })
}

pub(super) fn branch(row: Row, names: &BusNames) -> Result<Branch, ReadError> {
    let end = |column| names.find(row.text(column)?).map_err(|cause| row.error(cause));
    let text = |column| row.optional_text(column).map(|text| unprotect(text).into());
    Ok(Branch {
        from: end("from")?,
        to: end("to")?,
        r_ohm: row.number("r_ohm")?,
        x_ohm: row.number("x_ohm")?,
        max_a: row.optional_number("max_a")?,
        switchable: row.flag("switchable")?,
        closed: row.flag("closed")?,
        either_end: row.optional_text("either_end").is_some() && row.flag("either_end")?,
        name: text("name"),
        label: text("label"),
        from_switch: text("from_switch"),
        to_switch: text("to_switch"),
        from_max_a: row.optional_number("from_max_a")?,
        to_max_a: row.optional_number("to_max_a")?,
        shift_deg: row.optional_number("shift_deg")?.unwrap_or(0.0),
        ratio: row.optional_number("ratio")?.unwrap_or(1.0),
        g_us: row.optional_number("g_us")?.unwrap_or(0.0),
        b_us: row.optional_number("b_us")?.unwrap_or(0.0),
        max_kva: row.optional_number("max_kva")?,
        live_end: match row.optional_text("live_end").map(str::to_lowercase).as_deref() {
            None => None,
            Some("from") => Some(End::From),
            Some("to") => Some(End::To),
            Some(other) => {
                return Err(
                    row.error(format!("live_end is {}; write from, to or nothing", quoted(other)))
                );
            }
        },
    })
}

pub(super) fn scenario(row: Row) -> Result<Scenario, ReadError> {
    let period = row.number("period")?;
    if period.fract() != 0.0 || period.abs() > MAX_MAGNITUDE {
        return Err(row.error(format!(
            "period is {period:?}, but must be a whole number of at most 15 digits"
        )));
    }
    Ok(Scenario {
        period: period as i64,
        hours: row.number("hours")?,
        probability: row.number("probability")?,
        price_per_mwh: row.number("price_per_mwh")?,
        load_level: row.number("load_level")?,
        irradiance_w_m2: row.number("irradiance_w_m2")?,
    })
}
