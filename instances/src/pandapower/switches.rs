//! What connects a branch, and how it is opened and closed.

use std::collections::HashMap;

use super::Tables;
use super::row::Row;
use crate::End;
use crate::input::quoted;

/// The windings of a `trafo3w`, as its columns name them.
pub(super) const WINDINGS: [&str; 3] = ["hv", "mv", "lv"];

/// The end of a winding that is not at the star point.
pub(super) fn outer_end(winding: usize) -> End {
    if winding == 0 { End::From } else { End::To }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Line,
    Transformer,
    /// A switch between two buses.
    BusSwitch,
    /// One of the three of a `trafo3w`.
    Winding(usize),
    Impedance,
    /// The impedance in an `xward`.
    Ward,
}

/// Where a link ends.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Bus(i64),
    /// The star point of a `trafo3w`.
    Star(i64),
    /// The voltage source in an `xward`.
    Source(i64),
}

#[derive(Clone, Copy)]
pub(super) struct Switch<'a> {
    pub row: Row<'a>,
    pub end: End,
    pub closed: bool,
}

/// What becomes a branch, with the switches at its ends.
pub(super) struct Link<'a> {
    pub kind: Kind,
    pub row: Row<'a>,
    pub in_service: bool,
    pub switches: Vec<Switch<'a>>,
}

/// A new value for a flag of a row.
pub(super) type Setting<'a> = (Row<'a>, bool);

impl<'a> Link<'a> {
    /// Lines, transformers and switches between buses, then the rarer kinds that are in service.
    pub fn all(tables: &'a Tables) -> Result<Vec<Self>, String> {
        let rows = |table| tables.rows(table);
        let is_between_buses = |row: &Row| row.text("et").as_deref() == Some("b");
        let windings = |row| (0..WINDINGS.len()).map(move |winding| (Kind::Winding(winding), row));
        let mut links = (rows("line").map(|row| (Kind::Line, row)))
            .chain(rows("trafo").map(|row| (Kind::Transformer, row)))
            .chain(rows("switch").filter(is_between_buses).map(|row| (Kind::BusSwitch, row)))
            .chain(rows("trafo3w").flat_map(windings))
            .chain(rows("impedance").map(|row| (Kind::Impedance, row)))
            .chain(rows("xward").map(|row| (Kind::Ward, row)))
            .map(|(kind, row)| {
                let in_service = row.flag(state_column(row))?;
                Ok(Self { kind, row, in_service, switches: Vec::new() })
            })
            .collect::<Result<Vec<_>, String>>()?;
        let positions: HashMap<_, _> =
            links.iter().enumerate().map(|(at, link)| ((link.kind, link.row.index), at)).collect();
        for row in rows("switch") {
            let (kind, count) = match row.text("et").unwrap_or_default().as_str() {
                "l" => (Kind::Line, 1),
                "t" => (Kind::Transformer, 1),
                "t3" => (Kind::Winding(0), WINDINGS.len()),
                "b" => continue,
                other => {
                    return Err(row.error(format!("et is {}, not b, l, t or t3", quoted(other))));
                }
            };
            let position = positions.get(&(kind, row.reference("element")?));
            let first = *position.ok_or_else(|| row.error("its element does not exist"))?;
            attach(&mut links[first..first + count], row)?;
        }
        links.retain(|link| {
            link.in_service || matches!(link.kind, Kind::Line | Kind::Transformer | Kind::BusSwitch)
        });
        Ok(links)
    }

    /// As in `line 12` or `trafo3w 0 mv`.
    pub fn name(&self) -> String {
        match self.kind {
            Kind::Winding(winding) => format!("{} {}", self.row.label(), WINDINGS[winding]),
            _ => self.row.label(),
        }
    }

    pub fn places(&self) -> Result<[Place; 2], String> {
        let bus = |column: &str| self.row.reference(column).map(Place::Bus);
        Ok(match self.kind {
            Kind::Line | Kind::Impedance => [bus("from_bus")?, bus("to_bus")?],
            Kind::Transformer => [bus("hv_bus")?, bus("lv_bus")?],
            Kind::BusSwitch => [bus("bus")?, bus("element")?],
            Kind::Ward => [bus("bus")?, Place::Source(self.row.index)],
            Kind::Winding(winding) => {
                let mut places = [Place::Star(self.row.index); 2];
                places[outer_end(winding) as usize] = bus(&format!("{}_bus", WINDINGS[winding]))?;
                places
            }
        })
    }

    pub fn switches_at(&self, end: End) -> impl Iterator<Item = &Switch<'a>> {
        self.switches.iter().filter(move |switch| switch.end == end)
    }

    pub fn is_connected_at(&self, end: End) -> bool {
        self.in_service && self.switches_at(end).all(|switch| switch.closed)
    }

    pub fn is_closed(&self) -> bool {
        End::BOTH.into_iter().all(|end| self.is_connected_at(end))
    }

    /// Whether switches alone can change its state.
    pub fn has_usable_switch(&self) -> bool {
        self.kind == Kind::BusSwitch || (self.in_service && !self.switches.is_empty())
    }

    /// Whether it is a line that can be opened at either end.
    pub fn has_switch_at_either_end(&self) -> bool {
        let has_switch = |end| self.switches_at(end).next().is_some();
        self.kind == Kind::Line && self.in_service && End::BOTH.into_iter().all(has_switch)
    }

    /// The switch to operate at an end: one that is open, or else the first.
    pub fn switch_at(&self, end: End) -> Option<&Switch<'a>> {
        let open = self.switches_at(end).find(|switch| !switch.closed);
        open.or_else(|| self.switches_at(end).next().filter(|_| self.in_service))
    }

    /// The end that stays connected: as in the file if it is open there, and else the one opposite
    /// its first switch. A transformer is opened at both.
    pub fn live_end(&self) -> Option<End> {
        match self.kind {
            _ if !self.is_closed() => End::BOTH.into_iter().find(|&end| self.is_connected_at(end)),
            Kind::Transformer => None,
            _ => self.switches.first().map(|switch| switch.end.other()),
        }
    }

    /// The flags to set so that it is connected at just these ends.
    pub fn settings(&self, connected: [bool; 2]) -> Result<Vec<Setting<'a>>, String> {
        let mut settings = Vec::new();
        let mut in_service = self.in_service || connected != [false; 2];
        for (end, connect) in End::BOTH.into_iter().zip(connected) {
            if connect {
                let open = self.switches_at(end).filter(|switch| !switch.closed);
                settings.extend(open.map(|switch| (switch.row, true)));
            } else if self.is_connected_at(end) {
                let opener = self.switch_at(end);
                settings.extend(opener.map(|switch| (switch.row, false)));
                in_service &= opener.is_some();
            }
        }
        let is_whole_element = !matches!(self.kind, Kind::Winding(_) | Kind::Ward);
        if in_service != self.in_service {
            if !in_service && (connected != [false; 2] || !is_whole_element) {
                return Err(self.row.error(format!("{} has no switch to open", self.name())));
            }
            settings.push((self.row, in_service));
        }
        Ok(settings)
    }
}

/// The flag that says whether a row conducts.
pub(super) fn state_column(row: Row) -> &'static str {
    if row.frame.name == "switch" { "closed" } else { "in_service" }
}

/// Gives a switch to the one of an element's links that ends at its bus.
fn attach<'a>(links: &mut [Link<'a>], row: Row<'a>) -> Result<(), String> {
    let bus = Place::Bus(row.reference("bus")?);
    for link in &mut *links {
        let places = link.places()?;
        if let Some(end) = End::BOTH.into_iter().find(|&end| places[end as usize] == bus) {
            link.switches.push(Switch { row, end, closed: row.flag("closed")? });
            return Ok(());
        }
    }
    Err(row.error(format!("its bus is not an end of {}", links[0].row.label())))
}
