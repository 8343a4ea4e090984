//! The buses of a study: the rows of its bus table, or else the ends of its branches.

use std::collections::{HashMap, HashSet};

use super::branch_rows::is_total;
use super::bus_names::loose;
use super::tables;
use super::units::Units;
use crate::input::quoted;
use crate::table::{Row, Table, unprotect};
use crate::{Bus, ReadError};

#[derive(Default)]
pub(super) struct BusList<'a> {
    pub buses: Vec<Bus>,
    /// The row that gave each bus.
    pub rows: Vec<Row<'a>>,
    pub notes: Vec<String>,
}

impl<'a> BusList<'a> {
    pub fn of_table(
        table: &'a Table,
        branches: &[Row<'a>],
        defaults: &Bus,
        units: &Units,
    ) -> Result<Self, ReadError> {
        let mut rows: Vec<_> = table.rows().filter(|row| !row.is_beside_table()).collect();
        // A bus may be called Total, but then a branch ends there.
        let holds_sums = |row: &mut Row| {
            let first = row.caption().or(row.optional_text("bus")).filter(|text| is_total(text));
            first.is_some_and(|text| ends(branches).all(|(_, end)| loose(end) != loose(text)))
        };
        if rows.len() > 1 {
            rows.pop_if(holds_sums);
        }
        let buses = rows.iter().map(|&row| tables::bus(row, defaults, units));
        let buses = buses.collect::<Result<_, _>>()?;
        Ok(Self { buses, notes: half_given_loads(&rows).into_iter().collect(), rows })
    }

    /// For a branch table that gives the load at each branch's `to` bus.
    pub fn at_ends(branches: &[Row<'a>], defaults: &Bus, units: &Units) -> Result<Self, ReadError> {
        let mut list = Self::default();
        let mut positions = HashMap::new();
        for &row in branches {
            let mut position = |column| {
                let name = unprotect(row.text(column)?);
                let position = positions.entry(loose(name));
                Ok::<_, ReadError>(*position.or_insert_with(|| list.add(name, row, defaults)))
            };
            let (_, to) = (position("from")?, position("to")?);
            let power = |column| units.optional(row, column, defaults.base_kv);
            let load = (power("p_kw")?.unwrap_or(0.0), power("q_kvar")?.unwrap_or(0.0));
            let bus = &mut list.buses[to];
            // The row of a tie has no load, or repeats that of its bus.
            if (bus.p_kw, bus.q_kvar) == (0.0, 0.0) {
                (bus.p_kw, bus.q_kvar, list.rows[to]) = (load.0, load.1, row);
            } else if load != (0.0, 0.0) && load != (bus.p_kw, bus.q_kvar) {
                let (name, line) = (quoted(&bus.name), list.rows[to].line());
                return Err(row.error(format!(
                    "line {line} gives bus {name} another load; a row's load is that of its to bus"
                )));
            }
        }
        list.notes.extend(half_given_loads(branches));
        Ok(list)
    }

    /// A table of loads often has no row for the substation, though a branch starts there.
    pub fn add_unlisted(
        &mut self,
        substations: impl Iterator<Item = String>,
        branches: &[Row<'a>],
        defaults: &Bus,
    ) {
        let mut unlisted: HashSet<_> = substations.map(|name| loose(unprotect(&name))).collect();
        for bus in &self.buses {
            if unlisted.is_empty() {
                return;
            }
            unlisted.remove(&loose(&bus.name));
        }
        for (row, name) in ends(branches) {
            if !unlisted.is_empty() && unlisted.remove(&loose(name)) {
                self.add(name, row, defaults);
            }
        }
    }

    fn add(&mut self, name: &str, row: Row<'a>, defaults: &Bus) -> usize {
        self.buses.push(Bus { name: name.into(), ..defaults.clone() });
        self.rows.push(row);
        self.buses.len() - 1
    }
}

fn ends<'a>(branches: &[Row<'a>]) -> impl Iterator<Item = (Row<'a>, &'a str)> {
    let end = |row: Row<'a>, column| Some((row, unprotect(row.optional_text(column)?)));
    branches.iter().flat_map(move |&row| [end(row, "from"), end(row, "to")]).flatten()
}

/// Two blank cells are plainly no load. One may be an oversight.
fn half_given_loads(rows: &[Row]) -> Option<String> {
    let is_half =
        |row: &&Row| row.optional_text("p_kw").is_some() != row.optional_text("q_kvar").is_some();
    let first = rows.iter().find(is_half)?;
    let line = first.line();
    Some(first.table.note(&format!("a blank P or Q beside a given one is 0, first on line {line}")))
}
