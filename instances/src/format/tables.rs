//! The rows of the bus and branch tables.

use super::bus_names::BusNames;
use super::units::Units;
use super::wordings;
use crate::input::quoted;
use crate::limits::MAX_MAGNITUDE;
use crate::table::{Column, Row, unprotect};
use crate::{Branch, Bus, End, ReadError};

const P_KW: Column = Column::number("p_kw").worded(&wordings::P);
const Q_KVAR: Column = Column::number("q_kvar").worded(&wordings::Q);

pub(super) const BUS_COLUMNS: &[Column] = &[
    Column::text("bus").worded(&wordings::BUS),
    P_KW,
    Q_KVAR,
    Column::number("base_kv").optional().worded(&wordings::BASE_KV),
    Column::number("v_min_pu").optional().worded(&wordings::V_MIN),
    Column::number("v_max_pu").optional().worded(&wordings::V_MAX),
    Column::number("shunt_kw").optional(),
    Column::number("shunt_kvar").optional(),
    Column::number("injection_kw").optional().worded(&wordings::P_GENERATED),
    Column::number("injection_kvar").optional().worded(&wordings::Q_GENERATED),
    Column::number("held_v_pu").optional(),
    Column::text("x").incidental(),
    Column::text("y").incidental(),
];

pub(super) const BRANCH_COLUMNS: &[Column] = &[
    Column::text("from").worded(&wordings::FROM),
    Column::text("to").worded(&wordings::TO),
    Column::number("r_ohm").worded(&wordings::R),
    Column::number("x_ohm").worded(&wordings::X),
    Column::number("max_a").usual().worded(&wordings::MAX_A),
    Column::text("switchable").usual().worded(&wordings::SWITCHABLE),
    Column::text("closed").usual().worded(&wordings::CLOSED),
    Column::text("name").optional().worded(&wordings::NAME),
    Column::number("ratio").optional().worded(&wordings::RATIO),
    Column::number("g_us").optional(),
    Column::number("b_us").optional().worded(&wordings::B),
    Column::number("max_kva").optional().worded(&wordings::MAX_KVA),
    Column::text("live_end").optional(),
    Column::text("either_end").optional(),
    Column::number("shift_deg").optional(),
    Column::number("from_max_a").optional(),
    Column::number("to_max_a").optional(),
    Column::number("switch_cost").optional(),
    Column::text("label").optional(),
    Column::text("from_switch").optional(),
    Column::text("to_switch").optional(),
    Column::number("length_km").foreign().worded(&wordings::LENGTH),
    Column::text("open").foreign().worded(&wordings::OPEN),
    Column::text("kind").foreign().worded(&wordings::KIND),
];

/// What the branch table of a study without a bus table has besides: the load at each `to` bus.
pub(super) const LOAD_COLUMNS: &[Column] = &[P_KW, Q_KVAR];

/// `defaults` has the study's base voltage and limits.
pub(super) fn bus(row: Row, defaults: &Bus, units: &Units) -> Result<Bus, ReadError> {
    let number = |column| units.optional(row, column, defaults.base_kv);
    let or = |column, default| Ok::<_, ReadError>(number(column)?.unwrap_or(default));
    Ok(Bus {
        name: unprotect(row.text("bus")?).into(),
        p_kw: or("p_kw", 0.0)?,
        q_kvar: or("q_kvar", 0.0)?,
        base_kv: or("base_kv", defaults.base_kv)?,
        v_min_pu: or("v_min_pu", defaults.v_min_pu)?,
        v_max_pu: or("v_max_pu", defaults.v_max_pu)?,
        shunt_kw: or("shunt_kw", 0.0)?,
        shunt_kvar: or("shunt_kvar", 0.0)?,
        injection_kw: or("injection_kw", 0.0)?,
        injection_kvar: or("injection_kvar", 0.0)?,
        held_v_pu: number("held_v_pu")?,
        position: coordinate(row, "x").zip(coordinate(row, "y")).map(Into::into),
    })
}

pub(super) fn branch(
    row: Row,
    closed: bool,
    buses: &[Bus],
    names: &BusNames,
    units: &Units,
) -> Result<Branch, ReadError> {
    let end = |column| names.find(row.text(column)?).map_err(|cause| row.error(cause));
    let (from, to) = (end("from")?, end("to")?);
    let base_kv = buses[to.index()].base_kv;
    let text = |column| row.optional_text(column).map(|text| unprotect(text).into());
    let number = |column| units.optional(row, column, base_kv);
    // Tables that descend from MATPOWER's write 0 for no rating and for no transformer.
    let unless_zero = |column| {
        let is_foreign = row.table.heading(column).is_some_and(|found| found.wording.is_some());
        Ok::<_, ReadError>(number(column)?.filter(|&value| !is_foreign || value != 0.0))
    };
    Ok(Branch {
        from,
        to,
        r_ohm: units.required(row, "r_ohm", base_kv)?,
        x_ohm: units.required(row, "x_ohm", base_kv)?,
        max_a: unless_zero("max_a")?,
        switchable: !row.table.has_column("switchable") || row.flag("switchable")?,
        closed,
        either_end: row.optional_text("either_end").is_some() && row.flag("either_end")?,
        name: text("name"),
        label: text("label"),
        from_switch: text("from_switch"),
        to_switch: text("to_switch"),
        from_max_a: number("from_max_a")?,
        to_max_a: number("to_max_a")?,
        shift_deg: number("shift_deg")?.unwrap_or(0.0),
        ratio: unless_zero("ratio")?.unwrap_or(1.0),
        g_us: number("g_us")?.unwrap_or(0.0),
        b_us: number("b_us")?.unwrap_or(0.0),
        max_kva: unless_zero("max_kva")?,
        live_end: live_end(row)?,
        switch_cost: number("switch_cost")?,
    })
}

pub(super) fn live_end(row: Row) -> Result<Option<End>, ReadError> {
    match row.optional_text("live_end").map(str::to_lowercase).as_deref() {
        None => Ok(None),
        Some("from") => Ok(Some(End::From)),
        Some("to") => Ok(Some(End::To)),
        Some(other) => {
            Err(row.error(format!("live_end is {}; write from, to or nothing", quoted(other))))
        }
    }
}

/// A remark in a column of this name is no place, and no error either.
fn coordinate(row: Row, column: &str) -> Option<f64> {
    let value: f64 = row.optional_text(column)?.replace(',', ".").parse().ok()?;
    (value.abs() <= MAX_MAGNITUDE).then_some(value)
}
