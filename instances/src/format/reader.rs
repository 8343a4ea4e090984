//! From the texts of a study to a valid [`Study`].

use std::path::Path;

use super::VERSION;
use super::branch_rows::BranchRows;
use super::bus_list::BusList;
use super::bus_names::BusNames;
use super::series::{self, Wanted};
use super::tables::{self, BRANCH_COLUMNS, BUS_COLUMNS, LOAD_COLUMNS};
use super::units::Units;
use crate::entry::{Context, Entry, ReadLists};
use crate::input::{Fetch, check_size, decode, quoted};
use crate::limits::{MAX_BRANCHES, MAX_BUSES, MAX_LOADS, MAX_SCENARIOS, MAX_TOML_BYTES};
use crate::ranges::{ordered, positive};
use crate::section::{Document, Section};
use crate::table::{Column, Row, Table, is_workbook};
use crate::{
    BatterySchedule, Bus, Capacitor, Devices, Element, Emissions, InvalidStudy, Network, Priced,
    ReadError, Study, Substation,
};

const KEYS: &[&str] = &[
    "format",
    "name",
    "base_kv",
    "base_mva",
    "power_unit",
    "impedance_unit",
    "v_min_pu",
    "v_max_pu",
    "buses",
    "branches",
    "loads",
    "scenarios",
    "battery_schedule",
    "priced",
    "switch_cost",
    "max_operations",
    "emissions",
    Substation::LIST,
];

const NO_ROWS: &str = "there is no row below the header";

pub(super) fn read(file: &str, toml: &[u8], fetch: Fetch) -> Result<Study, ReadError> {
    check_size(file, toml.len() as u64, MAX_TOML_BYTES)?;
    let text = decode(file, toml)?;
    let document = Document { file, text: &text };
    let top_level = document.parse()?;
    let root = Section::root(document, &top_level);
    // A later format may have other keys, so its number is the better message.
    if root.optional_number("format")?.is_some_and(|version| version != f64::from(VERSION)) {
        return Err(root.error_at("format", format!("this release reads format {VERSION} only")));
    }
    root.allow(&[KEYS, Devices::LISTS].concat())?;
    root.number("format")?;
    let (buses, branches) = network_tables(&root, fetch)?;
    let loads = table(&root, "loads", series::LOAD_COLUMNS, MAX_LOADS, fetch)?;
    let profiles = wanted_profiles(&root, loads.as_ref())?;
    let columns = series::scenario_columns(&profiles);
    let scenarios = table(&root, "scenarios", &columns, MAX_SCENARIOS, fetch)?;
    let units = Units::read(&root)?;
    let source = Source { root, units, buses, branches, loads, profiles, scenarios };
    source.study(&Path::new(file).file_stem().unwrap_or_default().to_string_lossy())
}

/// The profiles that loads and devices name, each once.
fn wanted_profiles(root: &Section, loads: Option<&Table>) -> Result<Vec<Wanted>, ReadError> {
    let mut wanted = loads.map(series::wanted_by).unwrap_or_default();
    for list in Devices::LISTS {
        for entry in root.list(list)? {
            let name = entry.optional_text("profile")?;
            let new = name.filter(|name| wanted.iter().all(|known| known.name != *name));
            wanted.extend(new.map(|name| Wanted::new(name, |why| entry.error_at("profile", why))));
        }
    }
    Ok(wanted)
}

/// Whether these bytes are a study file, whatever the file is called.
pub(super) fn is_study(bytes: &[u8]) -> bool {
    let has_format = |text: String| {
        Document { file: "", text: &text }.parse().is_ok_and(|top| top.contains_key("format"))
    };
    bytes.len() as u64 <= MAX_TOML_BYTES && decode("", bytes).is_ok_and(has_format)
}

/// The bus table, unless the branch table gives the loads, and the branch table.
fn network_tables(root: &Section, fetch: Fetch) -> Result<(Option<Table>, Table), ReadError> {
    let buses = table(root, "buses", BUS_COLUMNS, MAX_BUSES, fetch)?;
    let columns = [BRANCH_COLUMNS, if buses.is_some() { &[] } else { LOAD_COLUMNS }].concat();
    let branches = table(root, "branches", &columns, MAX_BRANCHES, fetch).map_err(|error| {
        if buses.is_none() && error.cause.starts_with("the column p_kw is missing") {
            return root.error("the key buses is missing, and the branch table has no loads");
        }
        error
    })?;
    if let (None, Some(file)) = (&buses, root.optional_file("branches")?) {
        // It holds the buses too, and so takes both places in `Study::files`.
        fetch(file.name)?;
    }
    Ok((buses, root.required("branches", branches)?))
}

fn table(
    root: &Section,
    key: &str,
    columns: &[Column],
    max_rows: usize,
    fetch: Fetch,
) -> Result<Option<Table>, ReadError> {
    let Some(place) = root.optional_file(key)? else { return Ok(None) };
    let (file, bytes) =
        fetch(place.name).map_err(|error| root.error_at(key, format!("{key}: {error}")))?;
    let table = match place.sheet {
        None => Table::parse(&file, &bytes, columns, max_rows)?,
        Some(sheet) if is_workbook(&bytes) => {
            Table::parse_sheet(&file, &bytes, sheet, columns, max_rows)?
        }
        Some(_) => {
            let cause = format!("{key}: {file} is not an .xlsx workbook, so it has no sheets");
            return Err(root.error_at(key, cause));
        }
    };
    if table.rows().len() == 0 && key != "branches" {
        return Err(table.error(NO_ROWS));
    }
    Ok(Some(table))
}

/// The lists of things that stand at a bus.
struct Lists<'a> {
    root: &'a Section<'a>,
    names: &'a BusNames<'a>,
    context: &'a Context<'a>,
}

impl ReadLists for Lists<'_> {
    fn read<E: Entry>(&self) -> Result<Vec<E>, ReadError> {
        let keys = [&["bus"], E::KEYS].concat();
        let read = |entry: &Section| {
            entry.allow(&keys)?;
            let unknown = |cause| entry.error_at("bus", format!("{}: {cause}", E::LIST));
            let bus = match E::implied_bus(entry, self.context)? {
                Some(bus) => bus,
                None => self.names.find(&entry.name("bus")?).map_err(unknown)?,
            };
            E::read(bus, entry, self.context)
        };
        self.root.list(E::LIST)?.iter().map(read).collect()
    }
}

/// The parsed files of a study.
struct Source<'a> {
    root: Section<'a>,
    units: Units,
    buses: Option<Table>,
    branches: Table,
    loads: Option<Table>,
    profiles: Vec<Wanted>,
    scenarios: Option<Table>,
}

impl Source<'_> {
    fn study(&self, default_name: &str) -> Result<Study, ReadError> {
        let root = &self.root;
        let branch_rows = BranchRows::of(&self.branches)?;
        let BusList { buses, rows: bus_rows, notes } = self.buses(&branch_rows.rows)?;
        let names = BusNames::new(&buses).map_err(|bus| {
            let name = quoted(&buses[bus.index()].name);
            bus_rows[bus.index()].error(format!("bus {name} is listed twice"))
        })?;
        let branches: Vec<_> = (branch_rows.rows.iter().zip(&branch_rows.closed))
            .map(|(&row, &closed)| tables::branch(row, closed, &buses, &names, &self.units))
            .collect::<Result<_, _>>()?;
        let profiles: Vec<_> = self.profiles.iter().map(|wanted| wanted.name.clone()).collect();
        let mut network = Network { buses: buses.clone(), branches, substations: Vec::new() };
        let context = Context { profiles: &profiles, network: &network };
        let lists = Lists { root, names: &names, context: &context };
        let substations = lists.read()?;
        if network.branches.is_empty() && (buses.len() > substations.len() || buses.is_empty()) {
            return Err(self.branches.error(NO_ROWS));
        }
        let devices = Devices::read(&lists)?;
        let loads = self.loads.iter().flat_map(Table::rows);
        let loads =
            loads.map(|row| series::load(row, &names, &context)).collect::<Result<_, _>>()?;
        let name = root.optional_text("name")?.unwrap_or(default_name);
        network.substations = substations;
        let mut study = Study {
            devices,
            loads,
            profiles,
            emissions: self.emissions()?,
            battery_schedule: self.battery_schedule()?,
            priced: self.priced()?,
            switch_cost: root.optional_number("switch_cost")?.unwrap_or(0.0),
            max_operations: root.optional_count("max_operations")?.map(|most| most as usize),
            ..Study::new(name, network)
        };
        match (&self.scenarios, self.profiles.first()) {
            (Some(table), _) => study.scenarios = series::scenarios(table, &self.profiles)?,
            (None, Some(wanted)) => return Err(wanted.if_missing.clone()),
            (None, None) => {}
        }
        study.notes = notes;
        study.notes.extend(branch_rows.assumption());
        study.notes.extend(self.buses.iter().chain([&self.branches]).filter_map(unread_columns));
        study.validate().map_err(|invalid| self.locate(&invalid, &bus_rows, &branch_rows.rows))?;
        Ok(study)
    }

    fn buses<'s>(&'s self, branches: &[Row<'s>]) -> Result<BusList<'s>, ReadError> {
        let defaults = self.bus_defaults()?;
        let Some(table) = &self.buses else {
            return BusList::at_ends(branches, &defaults, &self.units);
        };
        let mut list = BusList::of_table(table, branches, &defaults, &self.units)?;
        let substations = self.root.list(Substation::LIST)?;
        // An entry without a proper bus gets its error when it is read.
        let sources = substations.iter().filter_map(|entry| entry.name("bus").ok());
        list.add_unlisted(sources, branches, &defaults);
        Ok(list)
    }

    /// Checked here, so that a fault is not blamed on the first bus that inherits it.
    fn bus_defaults(&self) -> Result<Bus, ReadError> {
        let root = &self.root;
        let bus = Bus::new("", root.number("base_kv")?)
            .with_limits(root.number("v_min_pu")?, root.number("v_max_pu")?);
        positive("base_kv", bus.base_kv).map_err(|cause| root.error_at("base_kv", cause))?;
        positive("v_max_pu", bus.v_max_pu).map_err(|cause| root.error_at("v_max_pu", cause))?;
        ordered(("v_min_pu", bus.v_min_pu), ("v_max_pu", bus.v_max_pu))
            .map_err(|cause| root.error_at("v_min_pu", cause))?;
        Ok(bus)
    }

    fn emissions(&self) -> Result<Emissions, ReadError> {
        let Some(section) = self.root.optional_section("emissions")? else {
            return Ok(Emissions::default());
        };
        section.allow(&["tax_per_t", "grid_kg_co2_per_kwh"])?;
        Ok(Emissions::new(section.number("tax_per_t")?, section.number("grid_kg_co2_per_kwh")?))
    }

    fn battery_schedule(&self) -> Result<BatterySchedule, ReadError> {
        match self.root.optional_text("battery_schedule")? {
            None | Some("shared") => Ok(BatterySchedule::Shared),
            Some("per-scenario") => Ok(BatterySchedule::PerScenario),
            Some(other) => {
                let cause = format!(
                    "battery_schedule is {}; write \"shared\" or \"per-scenario\"",
                    quoted(other)
                );
                Err(self.root.error_at("battery_schedule", cause))
            }
        }
    }

    fn priced(&self) -> Result<Priced, ReadError> {
        match self.root.optional_text("priced")? {
            None | Some("losses") => Ok(Priced::Losses),
            Some("supply") => Ok(Priced::Supply),
            Some(other) => {
                let cause = format!("priced is {}; write \"losses\" or \"supply\"", quoted(other));
                Err(self.root.error_at("priced", cause))
            }
        }
    }

    /// Adds the file and the line of the element that breaks a rule.
    fn locate(&self, invalid: &InvalidStudy, buses: &[Row], branches: &[Row]) -> ReadError {
        let cause = invalid.to_string();
        let entry = |list, index: usize| match self.root.list(list) {
            Ok(entries) => entries[index].error(&cause),
            Err(error) => error,
        };
        let row = |table: &Option<Table>, index| match table {
            Some(table) => table.row(index).error(&cause),
            None => self.root.error(&cause),
        };
        match invalid.element {
            Element::Bus(bus) => buses[bus.index()].error(cause),
            Element::Branch(branch) => branches[branch.index()].error(cause),
            Element::Scenario(index) => row(&self.scenarios, index),
            Element::Load(index) => row(&self.loads, index),
            Element::Substation(index) => entry(Substation::LIST, index),
            Element::Capacitor(index) => entry(Capacitor::LIST, index),
            Element::Device(kind, index) => entry(kind.list(), index),
            Element::Emissions => self.root.error_at("emissions", cause),
            Element::Study => self.root.error(cause),
        }
    }
}

/// Any of them might hold ties, capacitors or ratings under a name that is not known here.
fn unread_columns(table: &Table) -> Option<String> {
    let columns: Vec<_> = table.unread_columns().map(quoted).collect();
    (!columns.is_empty()).then(|| table.note(&format!("not read: {}", columns.join(", "))))
}
