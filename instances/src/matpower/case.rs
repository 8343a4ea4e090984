//! From the tables of a case to a study.

use std::collections::HashMap;
use std::path::Path;

use super::rows::{Row, optional_rows, rows};
use super::script::Script;
use super::{Fault, unread};
use crate::limits::{MAX_BRANCHES, MAX_BUSES};
use crate::ranges::positive;
use crate::{Branch, Bus, BusId, Element, Network, Study, Substation};

const BUS_I: usize = 1;
const BUS_TYPE: usize = 2;
const PD: usize = 3;
const QD: usize = 4;
const GS: usize = 5;
const BS: usize = 6;
const VA: usize = 9;
const BASE_KV: usize = 10;
const VMAX: usize = 12;
const VMIN: usize = 13;

const PQ: f64 = 1.0;
const PV: f64 = 2.0;
const REF: f64 = 3.0;
const ISOLATED: f64 = 4.0;

const GEN_BUS: usize = 1;
const PG: usize = 2;
const QG: usize = 3;
const VG: usize = 6;
const GEN_STATUS: usize = 8;

const F_BUS: usize = 1;
const T_BUS: usize = 2;
const BR_R: usize = 3;
const BR_X: usize = 4;
const BR_B: usize = 5;
const RATE_A: usize = 6;
const TAP: usize = 9;
const SHIFT: usize = 10;
const BR_STATUS: usize = 11;

/// PowerModels' table of switches begins with two buses too.
const SWITCH_STATE: usize = 5;
const SWITCH_RATING: usize = 6;
const SWITCH_STATUS: usize = 7;

/// The column that says whether the branch of this row is closed.
pub(super) fn state_column(row: Row) -> usize {
    if row.table == "switch" { SWITCH_STATE } else { BR_STATUS }
}

/// A valid study, and the row that each of its branches came from.
pub(super) struct Case<'a> {
    pub study: Study,
    pub branch_rows: Vec<Row<'a>>,
}

impl<'a> Case<'a> {
    pub fn new(file: &str, script: &'a Script) -> Result<Self, Fault> {
        let mut builder = Builder::default();
        for row in rows(script, "bus", VMIN, MAX_BUSES)? {
            builder.add_bus(row)?;
        }
        let base_mva = (script.required("baseMVA")?.as_scalar())
            .ok_or_else(|| Fault::anywhere("baseMVA must be one number"))?;
        positive("baseMVA", base_mva).map_err(Fault::anywhere)?;
        for row in rows(script, "gen", GEN_STATUS, MAX_BUSES)? {
            builder.add_generator(row)?;
        }
        for row in rows(script, "branch", BR_STATUS, MAX_BRANCHES)? {
            builder.add_branch(row, base_mva)?;
        }
        for row in optional_rows(script, "switch", SWITCH_STATUS, MAX_BRANCHES)? {
            builder.add_switch(row)?;
        }
        let notes = builder.isolated_buses().into_iter().chain(unread::review(script)?).collect();
        builder.finish(&Path::new(file).file_stem().unwrap_or_default().to_string_lossy(), notes)
    }
}

#[derive(Default)]
struct Builder<'a> {
    network: Network,
    /// By number; `None` for an isolated bus, which is left out with all that is joined to it.
    buses: HashMap<u64, Option<BusId>>,
    held_voltages: HashMap<BusId, f64>,
    bus_rows: Vec<Row<'a>>,
    branch_rows: Vec<Row<'a>>,
    substation_rows: Vec<Row<'a>>,
}

impl<'a> Builder<'a> {
    fn add_bus(&mut self, row: Row<'a>) -> Result<(), Fault> {
        let number = row.bus_number(BUS_I)?;
        // A case that is wholly in per unit may leave the voltage level at 0.
        let base_kv = if row.get(BASE_KV) == 0.0 { 1.0 } else { row.get(BASE_KV) };
        let bus = Bus {
            shunt_kw: 1e3 * row.get(GS),
            shunt_kvar: 0.0 - 1e3 * row.get(BS),
            ..Bus::new(number.to_string(), base_kv)
                .with_load(1e3 * row.get(PD), 1e3 * row.get(QD))
                .with_limits(row.get(VMIN), row.get(VMAX))
        };
        let id = match row.get(BUS_TYPE) {
            PQ | PV | REF => {
                self.bus_rows.push(row);
                Some(self.network.add_bus(bus))
            }
            ISOLATED => None,
            other => return Err(row.fault(format!("the type is {other:?}, not 1, 2, 3 or 4"))),
        };
        match self.buses.insert(number, id) {
            Some(_) => Err(row.fault(format!("bus {number} is listed twice"))),
            None => Ok(()),
        }
    }

    fn bus(&self, row: Row, column: usize) -> Result<Option<BusId>, Fault> {
        let number = row.bus_number(column)?;
        (self.buses.get(&number).copied())
            .ok_or_else(|| row.fault(format!("the bus table does not list bus {number}")))
    }

    fn add_generator(&mut self, row: Row<'a>) -> Result<(), Fault> {
        let in_service = row.finite(GEN_STATUS, "the status")? > 0.0;
        let Some(id) = self.bus(row, GEN_BUS)?.filter(|_| in_service) else {
            return Ok(());
        };
        let (bus, v_pu) = (&mut self.network.buses[id.index()], row.get(VG));
        let bus_row = self.bus_rows[id.index()];
        let bus_type = bus_row.get(BUS_TYPE);
        if bus_type != REF {
            bus.injection_kw += 1e3 * row.get(PG);
        }
        if bus_type == PQ {
            bus.injection_kvar += 1e3 * row.get(QG);
            return Ok(());
        }
        match self.held_voltages.insert(id, v_pu) {
            Some(earlier) if earlier == v_pu => {}
            Some(_) => return Err(row.fault("an earlier generator at its bus has another Vg")),
            None if bus_type == PV => {
                positive("Vg", v_pu).map_err(|cause| row.fault(cause))?;
                bus.held_v_pu = Some(v_pu);
            }
            None => {
                let angle_deg = bus_row.finite(VA, "Va")?;
                self.network
                    .substations
                    .push(Substation { angle_deg, ..Substation::new(id, v_pu) });
                self.substation_rows.push(row);
            }
        }
        Ok(())
    }

    fn add_branch(&mut self, row: Row<'a>, base_mva: f64) -> Result<(), Fault> {
        let (Some(from), Some(to)) = (self.bus(row, F_BUS)?, self.bus(row, T_BUS)?) else {
            return Ok(());
        };
        let base_ohm = self.network.bus(to).base_kv.powi(2) / base_mva;
        let branch = Branch {
            b_us: 1e6 * row.get(BR_B) / base_ohm,
            ratio: if row.get(TAP) == 0.0 { 1.0 } else { row.get(TAP) },
            shift_deg: row.finite(SHIFT, "the angle")?,
            max_kva: rating_kva(row.get(RATE_A)),
            closed: row.flag(BR_STATUS, "the status")?,
            ..Branch::new(from, to, row.get(BR_R) * base_ohm, row.get(BR_X) * base_ohm)
        };
        self.push(branch, row);
        Ok(())
    }

    fn add_switch(&mut self, row: Row<'a>) -> Result<(), Fault> {
        let ends = self.bus(row, F_BUS)?.zip(self.bus(row, T_BUS)?);
        if let (Some((from, to)), true) = (ends, row.flag(SWITCH_STATUS, "the status")?) {
            let switch = Branch {
                max_kva: rating_kva(row.get(SWITCH_RATING)),
                closed: row.flag(SWITCH_STATE, "the state")?,
                ..Branch::new(from, to, 0.0, 0.0)
            };
            self.push(switch, row);
        }
        Ok(())
    }

    /// Results give a branch's number in the study. Where that is not its row, its name is.
    fn push(&mut self, branch: Branch, row: Row<'a>) {
        let is_in_place = row.table == "branch" && row.number() == self.branch_rows.len() + 1;
        let name = (!is_in_place).then(|| format!("{} {}", row.table, row.number()));
        self.network.add_branch(Branch { name, ..branch });
        self.branch_rows.push(row);
    }

    fn isolated_buses(&self) -> Option<String> {
        let isolated =
            || self.buses.iter().filter(|(_, id)| id.is_none()).map(|(number, _)| number);
        let first = isolated().min()?;
        Some(match isolated().count() - 1 {
            0 => format!("bus {first} has type 4, and is left out with its branches"),
            more => format!(
                "bus {first} and {more} more have type 4, and are left out with their branches"
            ),
        })
    }

    fn finish(self, name: &str, notes: Vec<String>) -> Result<Case<'a>, Fault> {
        if self.network.substations.is_empty() {
            return Err(Fault::anywhere("no bus of type 3 has a generator in service"));
        }
        let study = Study { notes, ..Study::new(name, self.network) };
        study.validate().map_err(|invalid| {
            let row = match invalid.element {
                Element::Bus(id) => self.bus_rows[id.index()],
                Element::Branch(id) => self.branch_rows[id.index()],
                Element::Substation(index) => self.substation_rows[index],
                _ => return Fault::anywhere(invalid.to_string()),
            };
            Fault { cause: invalid.to_string(), ..row.fault("") }
        })?;
        Ok(Case { study, branch_rows: self.branch_rows })
    }
}

/// A rating of 0 is none.
fn rating_kva(mva: f64) -> Option<f64> {
    Some(1e3 * mva).filter(|&kva| kva != 0.0 && kva != f64::INFINITY)
}
