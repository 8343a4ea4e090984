//! Where the buses lie. Only the report reads that, so what cannot be read is left out.

use std::collections::HashMap;

use serde_json::Value;

use super::Tables;
use super::row::Row;
use crate::Network;
use crate::limits::{MAX_BUSES, MAX_MAGNITUDE};

pub(super) fn add(network: &mut Network, tables: &Tables) {
    // Version 3 has GeoJSON in the bus table, and version 2 a table of its own.
    let older = tables.net.table("bus_geodata", MAX_BUSES).unwrap_or_default();
    let point = |row: Row| {
        let geo: Value = serde_json::from_str(&row.text("geo")?).ok()?;
        Some((row.index, [geo["coordinates"][0].as_f64()?, geo["coordinates"][1].as_f64()?]))
    };
    let pair = |row: Row| Some((row.index, [row.number("x").ok()?, row.number("y").ok()?]));
    let places: HashMap<String, [f64; 2]> =
        (older.rows().filter_map(pair).chain(tables.rows("bus").filter_map(point)))
            .filter(|(_, place)| place.iter().all(|value| value.abs() <= MAX_MAGNITUDE))
            .map(|(index, place)| (index.to_string(), place))
            .collect();
    network.buses.iter_mut().for_each(|bus| bus.position = places.get(&bus.name).copied());
}
