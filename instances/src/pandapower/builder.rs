//! From the tables of a network to buses and branches.

use std::collections::{HashMap, HashSet};

use super::branches::{Models, Terminal, switch_rating};
use super::row::Row;
use super::switches::{Kind, Link, Place};
use super::{Tables, injections, operable};
use crate::topology::Components;
use crate::{Branch, Bus, BusId, Element, End, Network, Study, Substation};

/// The voltage limits of a bus that has none.
const DEFAULT_LIMITS_PU: (f64, f64) = (0.9, 1.1);
/// At a loose end or inside an element there is nobody for a limit to protect.
const INNER_LIMITS_PU: (f64, f64) = (0.5, 1.5);

/// A valid study, and the link that each of its branches came from.
pub(super) fn build<'a>(
    name: &str,
    tables: &'a Tables,
    links: &'a [Link<'a>],
) -> Result<(Study, Vec<&'a Link<'a>>), String> {
    let mut builder = Builder::new(tables, links, &HashSet::new())?;
    let stray = builder.stray_places();
    if !stray.is_empty() {
        builder = Builder::new(tables, links, &stray)?;
        let count = stray.iter().filter(|place| matches!(place, Place::Bus(_))).count();
        let note = format!("Buses left out, without load and out of reach: {count}.");
        builder.notes.extend((count > 0).then_some(note));
    }
    let study = Study { notes: builder.notes, ..Study::new(name, builder.network) };
    study.validate().map_err(|invalid| match invalid.element {
        Element::Bus(id) => builder.bus_rows[id.index()].error(invalid.cause),
        Element::Branch(id) => builder.links[id.index()].row.error(invalid.cause),
        Element::Substation(index) => builder.substation_rows[index].error(invalid.cause),
        _ => invalid.to_string(),
    })?;
    Ok((study, builder.links))
}

#[derive(Default)]
struct Builder<'a> {
    network: Network,
    /// The voltage level of each place, and its bus unless it is left out.
    places: HashMap<Place, (f64, Option<BusId>)>,
    bus_rows: Vec<Row<'a>>,
    substation_rows: Vec<Row<'a>>,
    links: Vec<&'a Link<'a>>,
    /// Without any switch in the file, every line is taken to have one.
    has_switches: bool,
    notes: Vec<String>,
}

impl<'a> Builder<'a> {
    fn new(tables: &'a Tables, links: &'a [Link], stray: &HashSet<Place>) -> Result<Self, String> {
        let has_switches = tables.rows("switch").next().is_some();
        let mut builder = Self { has_switches, ..Self::default() };
        for row in tables.rows("bus") {
            let bus = Bus::new(row.index.to_string(), row.positive("vn_kv")?).with_limits(
                row.number_or("min_vm_pu", DEFAULT_LIMITS_PU.0)?,
                row.number_or("max_vm_pu", DEFAULT_LIMITS_PU.1)?,
            );
            let place = Place::Bus(row.index);
            builder.add_place(place, row, bus, row.flag("in_service")? && !stray.contains(&place));
        }
        links.iter().try_for_each(|link| builder.add_inner_place(link, stray))?;
        builder.add_substations(tables)?;
        for (table, add) in injections::TABLES {
            for row in tables.rows(table) {
                if let Some(id) = builder.host(row)? {
                    add(row, &mut builder.network.buses[id.index()])?;
                }
            }
        }
        links.iter().try_for_each(|link| builder.add_link(link, &tables.models))?;
        builder.notes = operable::restrict(&mut builder.network, &builder.links);
        Ok(builder)
    }

    fn add_place(&mut self, place: Place, row: Row<'a>, bus: Bus, is_used: bool) {
        let kv = bus.base_kv;
        let id = is_used.then(|| self.push_bus(row, bus));
        self.places.insert(place, (kv, id));
    }

    /// Adds the star point of a `trafo3w` or the source in an `xward`, at the level of its first bus.
    fn add_inner_place(&mut self, link: &'a Link, stray: &HashSet<Place>) -> Result<(), String> {
        let (name, held_v_pu) = match link.kind {
            Kind::Winding(0) => ("star", None),
            Kind::Ward => ("source", Some(link.row.positive("vm_pu")?)),
            _ => return Ok(()),
        };
        let [outer, inner] = link.places()?;
        let (kv, _) = self.find(link.row, outer)?;
        let bus = Bus { held_v_pu, ..inner_bus(name, link, kv) };
        self.add_place(inner, link.row, bus, !stray.contains(&inner));
        Ok(())
    }

    fn push_bus(&mut self, row: Row<'a>, bus: Bus) -> BusId {
        self.bus_rows.push(row);
        self.network.add_bus(bus)
    }

    fn find(&self, row: Row, place: Place) -> Result<(f64, Option<BusId>), String> {
        let (Place::Bus(index) | Place::Star(index) | Place::Source(index)) = place;
        self.places
            .get(&place)
            .copied()
            .ok_or_else(|| row.error(format!("there is no bus {index}")))
    }

    /// The bus of an element, if both are in service.
    fn host(&self, row: Row) -> Result<Option<BusId>, String> {
        if row.flag("in_service")? {
            Ok(self.find(row, Place::Bus(row.reference("bus")?))?.1)
        } else {
            Ok(None)
        }
    }

    fn add_substations(&mut self, tables: &'a Tables) -> Result<(), String> {
        let mut sources: Vec<Row> = tables.rows("ext_grid").collect();
        for row in tables.rows("gen") {
            sources.extend(injections::is_slack(row)?.then_some(row));
        }
        let mut voltages = HashMap::new();
        for row in sources {
            let Some(bus) = self.host(row)? else { continue };
            let v_pu = row.positive("vm_pu")?;
            let angle_deg =
                if tables.models.has_angles { row.number_or("va_degree", 0.0)? } else { 0.0 };
            match voltages.insert(bus, v_pu) {
                None => {
                    self.network
                        .substations
                        .push(Substation { angle_deg, ..Substation::new(bus, v_pu) });
                    self.substation_rows.push(row);
                }
                Some(earlier) if earlier == v_pu => {}
                Some(_) => return Err(row.error("an earlier one at its bus has another vm_pu")),
            }
        }
        match voltages.is_empty() {
            true => Err("it has no external grid in service, and no gen that is a slack".into()),
            false => Ok(()),
        }
    }

    fn add_link(&mut self, link: &'a Link, models: &Models) -> Result<(), String> {
        let (row, [from, to]) = (link.row, link.places()?);
        let ends = [self.find(row, from)?, self.find(row, to)?];
        let is_whole = ends.iter().all(|(_, bus)| bus.is_some());
        if from == to && link.kind == Kind::BusSwitch {
            return Ok(());
        }
        if !is_whole && !hangs_loose(link, ends.map(|(_, bus)| bus.is_some())) {
            return Ok(());
        }
        let terminals = ends.map(|(kv, bus)| Terminal {
            kv,
            bus: bus.unwrap_or_else(|| self.push_bus(row, inner_bus("end", link, kv))),
        });
        let branch = models.branch(link, terminals)?;
        let switch = |end| link.switch_at(end).map(|switch| switch.row.label());
        let is_tie_or_bare = link.kind == Kind::Line && !link.in_service || !self.has_switches;
        let is_equivalent = matches!(link.kind, Kind::Impedance | Kind::Ward);
        self.network.add_branch(Branch {
            name: Some(link.name()),
            label: row.text("name").filter(|name| !name.trim().is_empty()),
            switchable: is_whole && !is_equivalent && (link.has_usable_switch() || is_tie_or_bare),
            closed: !is_whole || link.is_closed(),
            live_end: link.live_end().filter(|_| is_whole),
            either_end: is_whole && link.has_switch_at_either_end(),
            from_switch: switch(End::From),
            to_switch: switch(End::To),
            from_max_a: switch_rating(link, End::From, branch.from_max_a)?,
            to_max_a: switch_rating(link, End::To, branch.to_max_a)?,
            ..branch
        });
        self.links.push(link);
        Ok(())
    }

    /// The places that have no load or generation to lose, and that no switch of the file leads to.
    fn stray_places(&self) -> HashSet<Place> {
        let mut components = Components::new(&self.network);
        for (branch, link) in self.network.branches.iter().zip(&self.links) {
            if branch.can_close() || link.has_usable_switch() || !self.has_switches {
                components.join(branch);
            }
        }
        let source = self.network.substations[0].bus;
        (self.places.iter())
            .filter_map(|(&place, &(_, id))| Some((place, id?)))
            .filter(|&(_, id)| self.network.bus(id).is_unloaded() && !components.same(id, source))
            .map(|(place, _)| place)
            .collect()
    }
}

/// A bus that the file does not list, named as in `end of line 4`.
fn inner_bus(what: &str, link: &Link, kv: f64) -> Bus {
    let element = if what == "end" { link.name() } else { link.row.label() };
    Bus::new(format!("{what} of {element}"), kv).with_limits(INNER_LIMITS_PU.0, INNER_LIMITS_PU.1)
}

/// Whether a link to a bus that is left out is still charged from its other end. pandapower keeps
/// such a line, but a transformer only behind an open switch.
fn hangs_loose(link: &Link, is_used: [bool; 2]) -> bool {
    let live = match is_used {
        [true, false] => End::From,
        [false, true] => End::To,
        _ => return false,
    };
    link.is_connected_at(live) && (link.kind == Kind::Line || !link.is_connected_at(live.other()))
}
