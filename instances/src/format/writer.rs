//! From a [`Study`] to the texts of its files. Numbers keep every digit.

use std::collections::HashSet;

use super::VERSION;
use super::series::{LOAD_LEVEL, OWN_COLUMNS};
use crate::entry::{Entry, Value, WriteLists};
use crate::table::protect;
use crate::{BatterySchedule, Bus, Emissions, End, Network, Priced, ProfileId, Scenario, Study};

/// One file of a study.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StudyFile {
    /// The name under which the TOML file expects it, in the same folder.
    pub name: String,
    /// Its content.
    pub text: String,
}

impl Study {
    /// The files of a valid study: first `{stem}.toml`, then `{stem}-buses.csv`,
    /// `{stem}-branches.csv` and, if it has them, `{stem}-loads.csv` and `{stem}-scenarios.csv`.
    pub fn to_files(&self, stem: &str) -> Vec<StudyFile> {
        let mut tables =
            vec![("buses", bus_table(&self.network)), ("branches", branch_table(&self.network))];
        if !self.loads.is_empty() {
            tables.push(("loads", load_table(self)));
        }
        if !self.is_snapshot() {
            tables.push(("scenarios", Scenario::to_csv_with(&self.scenarios, &self.profiles)));
        }
        let typical = typical_bus(&self.network);
        let mut toml = format!("format = {VERSION}\nname = {}\n", string(&self.name));
        toml += &format!(
            "base_kv = {}\nv_min_pu = {}\nv_max_pu = {}\n",
            typical.base_kv, typical.v_min_pu, typical.v_max_pu
        );
        let mut files = Vec::new();
        for (key, text) in tables {
            let name = format!("{stem}-{key}.csv");
            toml += &format!("{key} = {}\n", string(&name));
            files.push(StudyFile { name, text });
        }
        toml += &equipment(self);
        files.insert(0, StudyFile { name: format!("{stem}.toml"), text: toml });
        files
    }
}

impl Scenario {
    /// The text of a scenario table.
    pub fn to_csv(scenarios: &[Self]) -> String {
        Self::to_csv_with(scenarios, &[])
    }

    /// The same with a column for each of these profiles.
    pub fn to_csv_with(scenarios: &[Self], profiles: &[String]) -> String {
        let mut table = Columns::new(scenarios);
        table.add_unless("time", String::new(), |scenario| text(&scenario.time));
        table.add("period", |scenario| scenario.period);
        table.add("hours", |scenario| scenario.hours);
        table.add("probability", |scenario| scenario.probability);
        table.add("price_per_mwh", |scenario| scenario.price_per_mwh);
        table.add("load_level", |scenario| scenario.load_level);
        table.add("irradiance_w_m2", |scenario| scenario.irradiance_w_m2);
        for (at, name) in profiles.iter().enumerate() {
            if !OWN_COLUMNS.contains(&name.as_str()) {
                table.add(&protect(name), |scenario| scenario.profiles[at]);
            }
        }
        table.into_csv()
    }
}

fn equipment(study: &Study) -> String {
    let Study { network, devices, emissions, .. } = study;
    let mut text = match study.battery_schedule {
        BatterySchedule::Shared => String::new(),
        BatterySchedule::PerScenario => "battery_schedule = \"per-scenario\"\n".into(),
    };
    if study.priced == Priced::Supply {
        text += "priced = \"supply\"\n";
    }
    if study.switch_cost != 0.0 {
        text += &format!("switch_cost = {}\n", study.switch_cost);
    }
    text.extend(study.max_operations.map(|most| format!("max_operations = {most}\n")));
    let mut lists = Lists { study, text: &mut text };
    lists.write(&network.substations);
    devices.write(&mut lists);
    if *emissions != Emissions::default() {
        let Emissions { tax_per_t, grid_kg_co2_per_kwh } = emissions;
        text += &format!(
            "\n[emissions]\ntax_per_t = {tax_per_t}\ngrid_kg_co2_per_kwh = {grid_kg_co2_per_kwh}\n"
        );
    }
    text
}

struct Lists<'a> {
    study: &'a Study,
    text: &'a mut String,
}

impl WriteLists for Lists<'_> {
    fn write<E: Entry>(&mut self, entries: &[E]) {
        *self.text += &list(self.study, entries);
    }
}

fn list<E: Entry>(study: &Study, entries: &[E]) -> String {
    let line = |entry: &E| {
        let (bus, values) = entry.values();
        // Spelt as in the bus table, so that other tools can match the two.
        let place = (!matches!(values.first(), Some(Value::Branch(_))))
            .then(|| format!("bus = {}", string(&protect(&study.network.bus(bus).name))));
        let pairs = E::KEYS.iter().zip(values).filter_map(|(key, value)| {
            let value = match value {
                Value::Number(number) => number.to_string(),
                Value::Whole(number) => number.to_string(),
                Value::Wholes(numbers) => format!("{numbers:?}"),
                Value::Flag(flag) => flag.to_string(),
                Value::Profile(id) => string(&study.profiles[id.0]),
                Value::Branch(id) => format!("\"#{}\"", id.number()),
                Value::Absent => return None,
            };
            Some(format!("{key} = {value}"))
        });
        format!("  {{ {} }},\n", place.into_iter().chain(pairs).collect::<Vec<_>>().join(", "))
    };
    if entries.is_empty() {
        return String::new();
    }
    format!("\n{} = [\n{}]\n", E::LIST, entries.iter().map(line).collect::<String>())
}

fn string(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The bus whose level and limits become the study's. Those of a substation are never in force.
fn typical_bus(network: &Network) -> &Bus {
    let sources: HashSet<_> = network.substations.iter().map(|substation| substation.bus).collect();
    network
        .bus_ids()
        .find(|id| !sources.contains(id))
        .map_or(&network.buses[0], |id| network.bus(id))
}

fn bus_table(network: &Network) -> String {
    let typical = typical_bus(network);
    // An empty cell follows the TOML file when that is edited.
    let own = |value: f64, shared| if value == shared { String::new() } else { value.to_string() };
    let mut table = Columns::new(&network.buses);
    table.add("bus", |bus| protect(&bus.name));
    table.add("p_kw", |bus| bus.p_kw);
    table.add("q_kvar", |bus| bus.q_kvar);
    table.add_unless("base_kv", String::new(), |bus| own(bus.base_kv, typical.base_kv));
    table.add_unless("v_min_pu", String::new(), |bus| own(bus.v_min_pu, typical.v_min_pu));
    table.add_unless("v_max_pu", String::new(), |bus| own(bus.v_max_pu, typical.v_max_pu));
    table.add_unless("shunt_kw", 0.0, |bus| bus.shunt_kw);
    table.add_unless("shunt_kvar", 0.0, |bus| bus.shunt_kvar);
    table.add_unless("injection_kw", 0.0, |bus| bus.injection_kw);
    table.add_unless("injection_kvar", 0.0, |bus| bus.injection_kvar);
    table.add_unless("held_v_pu", String::new(), |bus| optional(bus.held_v_pu));
    for (axis, name) in ["x", "y"].into_iter().enumerate() {
        table.add_unless(name, String::new(), |bus| optional(bus.position.map(|at| at[axis])));
    }
    table.into_csv()
}

fn optional(number: Option<f64>) -> String {
    number.map(|value| value.to_string()).unwrap_or_default()
}

fn text(text: &Option<String>) -> String {
    protect(text.as_deref().unwrap_or_default()).into()
}

fn load_table(study: &Study) -> String {
    let name = |id: Option<ProfileId>| protect(id.map_or(LOAD_LEVEL, |id| &study.profiles[id.0]));
    let mut table = Columns::new(&study.loads);
    table.add("bus", |load| protect(&study.network.bus(load.bus).name));
    table.add("p_kw", |load| load.p_kw);
    table.add("q_kvar", |load| load.q_kvar);
    table.add_unless("profile", name(None), |load| name(load.profile));
    table.add_unless("q_profile", "".into(), |load| match load.q_profile == load.profile {
        true => "".into(),
        false => name(load.q_profile),
    });
    table.add_unless("z_share", 0.0, |load| load.shares.impedance);
    table.add_unless("i_share", 0.0, |load| load.shares.current);
    if study.loads.iter().any(|load| load.q_shares != load.shares) {
        table.add("q_z_share", |load| load.q_shares.impedance);
        table.add("q_i_share", |load| load.q_shares.current);
    }
    table.add_unless("priority", 1.0, |load| load.priority);
    table.into_csv()
}

fn branch_table(network: &Network) -> String {
    let mut table = Columns::new(&network.branches);
    table.add("from", |branch| protect(&network.bus(branch.from).name));
    table.add("to", |branch| protect(&network.bus(branch.to).name));
    table.add("r_ohm", |branch| branch.r_ohm);
    table.add("x_ohm", |branch| branch.x_ohm);
    table.add("max_a", |branch| optional(branch.max_a));
    table.add("switchable", |branch| branch.switchable);
    table.add("closed", |branch| branch.closed);
    table.add_unless("name", String::new(), |branch| text(&branch.name));
    table.add_unless("ratio", 1.0, |branch| branch.ratio);
    table.add_unless("g_us", 0.0, |branch| branch.g_us);
    table.add_unless("b_us", 0.0, |branch| branch.b_us);
    table.add_unless("max_kva", String::new(), |branch| optional(branch.max_kva));
    table.add_unless("live_end", "", |branch| branch.live_end.map_or("", End::name));
    table.add_unless("either_end", false, |branch| branch.either_end);
    table.add_unless("shift_deg", 0.0, |branch| branch.shift_deg);
    table.add_unless("from_max_a", String::new(), |branch| optional(branch.from_max_a));
    table.add_unless("to_max_a", String::new(), |branch| optional(branch.to_max_a));
    table.add_unless("switch_cost", String::new(), |branch| optional(branch.switch_cost));
    table.add_unless("label", String::new(), |branch| text(&branch.label));
    table.add_unless("from_switch", String::new(), |branch| text(&branch.from_switch));
    table.add_unless("to_switch", String::new(), |branch| text(&branch.to_switch));
    table.into_csv()
}

/// A table that is built column by column. Each column starts with its name.
struct Columns<'a, T> {
    rows: &'a [T],
    columns: Vec<Vec<String>>,
}

impl<'a, T> Columns<'a, T> {
    fn new(rows: &'a [T]) -> Self {
        Self { rows, columns: Vec::new() }
    }

    fn add<V: ToString>(&mut self, name: &str, cell: impl Fn(&'a T) -> V) {
        self.columns.push(
            [name.into()]
                .into_iter()
                .chain(self.rows.iter().map(|row| cell(row).to_string()))
                .collect(),
        );
    }

    /// Leaves out a column that holds only its default.
    fn add_unless<V: ToString + PartialEq>(
        &mut self,
        name: &str,
        default: V,
        cell: impl Fn(&'a T) -> V,
    ) {
        if self.rows.iter().any(|row| cell(row) != default) {
            self.add(name, cell);
        }
    }

    fn into_csv(self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in 0..=self.rows.len() {
            writer
                .write_record(self.columns.iter().map(|column| &column[row]))
                .expect("memory takes every write");
        }
        String::from_utf8(writer.into_inner().expect("memory takes every write"))
            .expect("the cells are UTF-8")
    }
}
