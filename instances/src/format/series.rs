//! The scenario table, and the table of loads whose profiles are its further columns.

use super::bus_names::BusNames;
use crate::entry::Context;
use crate::input::quoted;
use crate::limits::{MAX_MAGNITUDE, MAX_SCENARIOS};
use crate::table::{Column, Row, Table, unprotect};
use crate::{Load, ReadError, Scenario, Shares};

pub(super) const LOAD_COLUMNS: &[Column] = &[
    Column::text("bus"),
    Column::number("p_kw"),
    Column::number("q_kvar"),
    Column::text("profile").optional(),
    Column::text("q_profile").optional(),
    Column::number("z_share").optional(),
    Column::number("i_share").optional(),
    Column::number("q_z_share").optional(),
    Column::number("q_i_share").optional(),
    Column::number("priority").optional(),
];

/// What a load without a profile follows.
pub(super) const LOAD_LEVEL: &str = "load_level";

/// The columns of numbers that every scenario has a value for.
pub(super) const OWN_COLUMNS: [&str; 6] =
    ["period", "hours", "probability", "price_per_mwh", LOAD_LEVEL, "irradiance_w_m2"];

/// A profile's name, with the error to give if no column has it.
pub(super) struct Wanted {
    pub name: String,
    pub if_missing: ReadError,
}

impl Wanted {
    pub fn new(name: &str, at: impl FnOnce(String) -> ReadError) -> Self {
        let cause = format!("the profile {} is no column of a scenario table", quoted(name));
        Self { name: name.into(), if_missing: at(cause) }
    }
}

/// The profiles that loads name, each once.
pub(super) fn wanted_by(loads: &Table) -> Vec<Wanted> {
    let mut seen = std::collections::HashSet::from([LOAD_LEVEL]);
    let mut wanted = Vec::new();
    for row in loads.rows() {
        let names = ["profile", "q_profile"].into_iter().filter_map(|key| profile_name(row, key));
        let new = names.filter(|name| seen.insert(name));
        wanted.extend(new.map(|name| Wanted::new(name, |cause| row.error(cause))));
    }
    wanted
}

fn profile_name<'a>(row: Row<'a>, column: &str) -> Option<&'a str> {
    row.optional_text(column).map(unprotect)
}

pub(super) fn load(row: Row, names: &BusNames, context: &Context) -> Result<Load, ReadError> {
    let bus = names.find(row.text("bus")?).map_err(|cause| row.error(cause))?;
    let profile = profile_name(row, "profile");
    let find = |name: Option<&str>| context.profile(name?);
    let or = |column, default| Ok::<_, ReadError>(row.optional_number(column)?.unwrap_or(default));
    let shares = Shares::new(or("z_share", 0.0)?, or("i_share", 0.0)?);
    Ok(Load {
        shares,
        q_shares: Shares::new(or("q_z_share", shares.impedance)?, or("q_i_share", shares.current)?),
        priority: or("priority", 1.0)?,
        profile: find(profile),
        q_profile: find(profile_name(row, "q_profile").or(profile)),
        ..Load::new(bus, or("p_kw", 0.0)?, or("q_kvar", 0.0)?)
    })
}

pub(super) fn scenario_columns(profiles: &[Wanted]) -> Vec<Column<'_>> {
    let further = profiles.iter().map(|wanted| &*wanted.name).filter(|n| !OWN_COLUMNS.contains(n));
    (OWN_COLUMNS.into_iter().map(|name| Column::number(name).usual()))
        .chain([Column::text("time").incidental()])
        .chain(further.map(|name| Column::number(name).usual()))
        .collect()
}

/// A scenario table with these profiles, apart from any study.
pub(crate) fn read_series(
    file: &str,
    bytes: &[u8],
    profiles: &[String],
) -> Result<Vec<Scenario>, ReadError> {
    let wanted = |name: &String| Wanted::new(name, |cause| ReadError::new(file, cause));
    let wanted: Vec<Wanted> = profiles.iter().map(wanted).collect();
    let table = Table::parse(file, bytes, &scenario_columns(&wanted), MAX_SCENARIOS)?;
    let steps = scenarios(&table, &wanted)?;
    if steps.is_empty() { Err(table.error("there is no row below the header")) } else { Ok(steps) }
}

pub(super) fn scenarios(table: &Table, profiles: &[Wanted]) -> Result<Vec<Scenario>, ReadError> {
    let series = |wanted: &Wanted| {
        table.series(&wanted.name).unwrap_or_else(|| Err(wanted.if_missing.clone()))
    };
    let profiles = profiles.iter().map(series).collect::<Result<Vec<_>, _>>()?;
    let own = OWN_COLUMNS.iter().map(|name| table.series(name).transpose());
    let own = own.collect::<Result<Vec<_>, _>>()?;
    if !table.has_column("period") {
        refuse_empty_rows(table)?;
    }
    let scenario = |(index, row): (usize, Row)| {
        let defaults = [index as f64, 1.0, 1.0, 1000.0, 1.0, 0.0];
        let [period, hours, probability, price, level, sun] = std::array::from_fn(|column| {
            own[column].as_ref().map_or(defaults[column], |values| values[index])
        });
        if period.fract() != 0.0 || period.abs() > MAX_MAGNITUDE {
            return Err(row.error(format!(
                "period is {period:?}, but must be a whole number of at most 15 digits"
            )));
        }
        let time = row.optional_text("time").map(|time| unprotect(time).into());
        Ok(Scenario { time, ..Scenario::new(period as i64, hours, probability, price, level) }
            .with_irradiance(sun)
            .with_profiles(profiles.iter().map(|values| values[index])))
    };
    table.rows().enumerate().map(scenario).collect()
}

/// Where the row is the period, an empty one is a gap. Rows that are all equally far apart are not.
fn refuse_empty_rows(table: &Table) -> Result<(), ReadError> {
    let lines: Vec<usize> = table.rows().map(|row| row.line()).collect();
    let least = lines.windows(2).map(|pair| pair[1] - pair[0]).min();
    match lines.windows(2).find(|pair| Some(pair[1] - pair[0]) > least) {
        Some(pair) => {
            Err(table.error("the row is empty, but a series must have no gap").at_line(pair[0] + 1))
        }
        None => Ok(()),
    }
}
