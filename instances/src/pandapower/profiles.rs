//! The time series of a SimBench grid, matched to its elements as the `simbench` package does.

use std::collections::HashMap;

use super::frame::DataFrame;
use super::row::Row;
use super::{Tables, injections};
use crate::input::quoted;
use crate::limits::MAX_SCENARIOS;
use crate::{Bus, BusId, Load, ProfileId, Scenario, Study};

/// The length of a step, unless the times tell another.
const STEP_HOURS: f64 = 0.25;

/// The tables in `profiles` that an element's column may be in.
fn sources(element: &str) -> &'static [&'static str] {
    match element {
        "load" => &["load"],
        "sgen" | "gen" => &["powerplants", "renewables"],
        "storage" => &["storage"],
        _ => &[],
    }
}

struct Profiles<'a> {
    tables: Vec<(&'static str, DataFrame<'a>)>,
    /// The columns in use, each with its name in the study.
    columns: Vec<(String, Vec<f64>)>,
    /// By table and column.
    known: HashMap<(&'static str, String), ProfileId>,
}

/// Turns a snapshot into the whole series: each element with a profile becomes a [`Load`].
pub(super) fn add(study: &mut Study, tables: &Tables) -> Result<(), String> {
    let mut profiles = Profiles::read(tables)?;
    let buses = &mut study.network.buses;
    let ids: HashMap<String, usize> = buses.iter().map(|bus| bus.name.clone()).zip(0..).collect();
    buses.iter_mut().for_each(|bus| *bus = emptied(bus));
    for (table, add) in injections::TABLES {
        for row in tables.rows(table) {
            let host = row.flag("in_service")?.then(|| row.reference("bus")).transpose()?;
            let Some(&at) = host.and_then(|index| ids.get(&index.to_string())) else { continue };
            let Some(name) = row.text("profile").filter(|_| !sources(table).is_empty()) else {
                add(row, &mut buses[at])?;
                continue;
            };
            let mut own = emptied(&buses[at]);
            add(row, &mut own)?;
            let mut load = Load::new(BusId::new(at), own.p_kw - own.injection_kw, own.q_kvar);
            if table == "load" {
                load.profile = Some(profiles.find(row, &format!("{name}_pload"))?);
                load.q_profile = Some(profiles.find(row, &format!("{name}_qload"))?);
            } else {
                // Only the active power of a plant or a store has a profile.
                load = load.following(profiles.find(row, &name)?);
                buses[at].injection_kvar += own.injection_kvar;
            }
            study.loads.push(load);
        }
    }
    study.scenarios = profiles.scenarios();
    study.profiles = profiles.columns.into_iter().map(|column| column.0).collect();
    study.validate().map_err(|invalid| invalid.to_string())
}

/// The bus without the powers of the elements that stand at it.
fn emptied(bus: &Bus) -> Bus {
    let bare = Bus::new(&bus.name, bus.base_kv).with_limits(bus.v_min_pu, bus.v_max_pu);
    Bus { held_v_pu: bus.held_v_pu, position: bus.position, ..bare }
}

impl<'a> Profiles<'a> {
    fn read(tables: &Tables<'a>) -> Result<Self, String> {
        let none = "it has no SimBench profiles";
        let part = tables.net.part("profiles").ok_or(none)?;
        let mut tables: Vec<(&str, DataFrame)> = Vec::new();
        for key in ["load", "powerplants", "renewables", "storage"] {
            let mut table =
                part.table(key, MAX_SCENARIOS).map_err(|why| format!("profiles: {why}"))?;
            table.name = format!("profiles.{key}, step");
            match (tables.first(), table.index.len()) {
                (_, 0) => {}
                (Some((first, other)), steps) if steps != other.index.len() => {
                    let others = other.index.len();
                    return Err(format!(
                        "profiles.{key} has {steps} steps, but profiles.{first} {others}"
                    ));
                }
                _ => tables.push((key, table)),
            }
        }
        if tables.is_empty() {
            return Err(none.into());
        }
        Ok(Self { tables, columns: Vec::new(), known: HashMap::new() })
    }

    fn find(&mut self, element: Row, column: &str) -> Result<ProfileId, String> {
        let sources = sources(&element.frame.name);
        let missing = || {
            let (name, tables) = (quoted(column), sources.join(" or profiles."));
            element.error(format!("its profile {name} is no column of profiles.{tables}"))
        };
        let (key, table) = (self.tables.iter())
            .find(|(key, table)| sources.contains(key) && table.has_column(column))
            .ok_or_else(missing)?;
        if let Some(&id) = self.known.get(&(*key, column.into())) {
            return Ok(id);
        }
        let values = table.rows().map(|step| step.number(column)).collect::<Result<_, _>>()?;
        // Stores and plants of one low-voltage grid have the same name.
        let name = if *key == "storage" { format!("{column}_storage") } else { column.into() };
        let id = ProfileId(self.columns.len());
        self.columns.push((name, values));
        self.known.insert((key, column.into()), id);
        Ok(id)
    }

    fn scenarios(&self) -> Vec<Scenario> {
        let scenario = |(step, row): (usize, Row)| {
            Scenario { period: step as i64, time: row.text("time"), ..Scenario::snapshot() }
                .with_profiles(self.columns.iter().map(|column| column.1[step]))
        };
        let mut steps: Vec<Scenario> = self.tables[0].1.rows().enumerate().map(scenario).collect();
        let start = |at: usize| steps.get(at)?.start();
        let minutes = start(0).zip(start(1)).map(|(first, next)| (next - first).num_minutes());
        let hours = minutes.map_or(STEP_HOURS, |minutes| minutes as f64 / 60.0);
        steps.iter_mut().for_each(|step| step.hours = hours);
        steps
    }
}
