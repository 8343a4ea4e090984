//! Studies built into the library: the nine of Yumbla Romero's dissertation (UNESP, 2021), and our own
//! on its networks.

use crate::{ReadError, Recipe, Study, synthetic};

macro_rules! data {
    ($($file:literal),* $(,)?) => {
        [$(($file, include_str!(concat!("../data/", $file)))),*]
    };
}

const FILES: [(&str, &str); 17] = data![
    "bus69-a.toml",
    "bus69-b.toml",
    "bus69-c.toml",
    "bus69/buses.csv",
    "bus69/branches.csv",
    "bus136-a.toml",
    "bus136-b.toml",
    "bus136-c.toml",
    "bus136/buses.csv",
    "bus136/branches.csv",
    "bus880-a.toml",
    "bus880-b.toml",
    "bus880-c.toml",
    "bus880/buses.csv",
    "bus880/branches.csv",
    "peak.csv",
    "day.csv",
];

const STUDIES: &[(&str, &str)] = &[
    ("bus69-a", "69 buses, two hours at peak demand"),
    ("bus69-b", "69 buses, a day of 24 scenarios"),
    (
        "bus69-c",
        "69 buses, a day of 24 scenarios with generators, PV, batteries and switched capacitors",
    ),
    ("bus136-a", "136 buses, two hours at peak demand"),
    ("bus136-b", "136 buses, a day of 24 scenarios"),
    (
        "bus136-c",
        "136 buses, a day of 24 scenarios with generators, PV, batteries and switched capacitors",
    ),
    ("bus880-a", "880 buses, two hours at peak demand"),
    ("bus880-b", "880 buses, a day of 24 scenarios"),
    (
        "bus880-c",
        "880 buses, a day of 24 scenarios with generators, PV, batteries and switched capacitors",
    ),
    ("bus69-d", "case C with voltage-dependent and flexible loads, taps and a price on supply"),
    ("bus136-d", "case C with voltage-dependent and flexible loads, taps and a price on supply"),
    ("bus880-d", "case C with voltage-dependent and flexible loads, taps and a price on supply"),
    ("bus136-day", "136 buses, a made-up day of three classes and sun, with a price on switching"),
    ("bus136-year", "136 buses, a made-up year of hours for homes, shops, works and rooftop sun"),
];

/// The names: the dissertation's nine with the smallest network first, then our own.
pub fn names() -> impl ExactSizeIterator<Item = &'static str> {
    STUDIES.iter().map(|&(name, _)| name)
}

/// One line about the study of this name. The name of a [`Recipe`] counts as bundled too.
pub fn description(name: &str) -> Option<&'static str> {
    look_up(STUDIES, name).or_else(|| Recipe::named(name).map(|_| "a generated study"))
}

/// The study of this name.
pub fn load(name: &str) -> Result<Study, ReadError> {
    match name {
        "bus136-day" => Ok(synthetic::day_of_classes(&load("bus136-a")?, name)),
        "bus136-year" => Ok(synthetic::year_of_classes(&load("bus136-a")?, name)),
        "bus69-d" | "bus136-d" | "bus880-d" => {
            Ok(synthetic::case_d(load(&name.replace("-d", "-c"))?, name))
        }
        _ => Recipe::named(name).map_or_else(|| from_files(name), |recipe| recipe.generate()),
    }
}

fn from_files(name: &str) -> Result<Study, ReadError> {
    let file = format!("{name}.toml");
    let unknown = || {
        format!(
            "there is no such bundled study; there are {}",
            names().collect::<Vec<_>>().join(", ")
        )
    };
    let toml = look_up(&FILES, &file).ok_or_else(|| ReadError::new(name, unknown()))?;
    Study::from_texts(&file, toml.as_bytes(), |table| look_up(&FILES, table).map(str::as_bytes))
}

fn look_up(entries: &[(&str, &'static str)], key: &str) -> Option<&'static str> {
    entries.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
}
