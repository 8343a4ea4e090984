//! The elements that stand at one bus, as `runpp` sums them.

use super::row::Row;
use crate::{Bus, Complex64};

/// Adds an element to its bus.
type Add = fn(Row, &mut Bus) -> Result<(), String>;

/// Each table with what its rows add. A `gen` is here unless it is a slack.
pub(super) const TABLES: [(&str, Add); 10] = [
    ("load", |row, bus| scaled(row, power(row, "")?).map(|kva| draw(bus, kva))),
    ("sgen", |row, bus| scaled(row, power(row, "")?).map(|kva| inject(bus, kva))),
    ("shunt", shunt),
    ("storage", |row, bus| scaled(row, power(row, "")?).map(|kva| inject(bus, -kva))),
    ("motor", motor),
    ("ward", ward),
    ("xward", ward),
    ("asymmetric_load", |row, bus| three_phases(row).map(|kva| draw(bus, kva))),
    ("asymmetric_sgen", |row, bus| three_phases(row).map(|kva| inject(bus, kva))),
    ("gen", generator),
];

/// Whether a row of `gen` is a substation.
pub(super) fn is_slack(row: Row) -> Result<bool, String> {
    Ok(row.optional_flag("slack")? == Some(true))
}

fn shunt(row: Row, bus: &mut Bus) -> Result<(), String> {
    if row.optional_flag("step_dependency_table")? == Some(true) {
        return Err(row.error("step_dependency_table is set, which is not modelled"));
    }
    let rated_kv = row.number_or("vn_kv", bus.base_kv)?;
    let factor = row.number("step")? * (bus.base_kv / rated_kv).powi(2);
    power(row, "").map(|kva| draw_by_impedance(bus, kva * factor))
}

fn motor(row: Row, bus: &mut Bus) -> Result<(), String> {
    let shaft_kw = 1e3 * row.number("pn_mech_mw")? * row.number("loading_percent")? / 100.0;
    let p_kw = shaft_kw * row.number("scaling")? / (row.positive("efficiency_percent")? / 100.0);
    let cos_phi = row.positive("cos_phi")?;
    crate::ranges::fraction("cos_phi", cos_phi).map_err(|cause| row.error(cause))?;
    draw(bus, Complex64::new(p_kw, p_kw.abs() * cos_phi.acos().tan()));
    Ok(())
}

fn ward(row: Row, bus: &mut Bus) -> Result<(), String> {
    draw(bus, power(row, "s")?);
    power(row, "z").map(|kva| draw_by_impedance(bus, kva))
}

fn generator(row: Row, bus: &mut Bus) -> Result<(), String> {
    if is_slack(row)? {
        return Ok(());
    }
    let v_pu = row.positive("vm_pu")?;
    if bus.held_v_pu.replace(v_pu).is_some_and(|earlier| earlier != v_pu) {
        return Err(row.error("an earlier one at its bus has another vm_pu"));
    }
    scaled(row, (1e3 * row.number("p_mw")?).into()).map(|kva| inject(bus, kva))
}

fn three_phases(row: Row) -> Result<Complex64, String> {
    scaled(row, power(row, "_a")? + power(row, "_b")? + power(row, "_c")?)
}

/// kW and kvar from the columns `p{kind}_mw` and `q{kind}_mvar`.
fn power(row: Row, kind: &str) -> Result<Complex64, String> {
    let (p_mw, q_mvar) =
        (row.number(&format!("p{kind}_mw"))?, row.number(&format!("q{kind}_mvar"))?);
    Ok(1e3 * Complex64::new(p_mw, q_mvar))
}

fn scaled(row: Row, kva: Complex64) -> Result<Complex64, String> {
    Ok(kva * row.number("scaling")?)
}

fn draw(bus: &mut Bus, kva: Complex64) {
    (bus.p_kw, bus.q_kvar) = (bus.p_kw + kva.re, bus.q_kvar + kva.im);
}

fn draw_by_impedance(bus: &mut Bus, kva: Complex64) {
    (bus.shunt_kw, bus.shunt_kvar) = (bus.shunt_kw + kva.re, bus.shunt_kvar + kva.im);
}

fn inject(bus: &mut Bus, kva: Complex64) {
    (bus.injection_kw, bus.injection_kvar) =
        (bus.injection_kw + kva.re, bus.injection_kvar + kva.im);
}
