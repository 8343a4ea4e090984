//! Networks saved by pandapower's `to_json`. `docs/pandapower.md` says what becomes of each element.

mod branches;
mod builder;
mod dependence;
mod frame;
mod injections;
mod operable;
mod positions;
mod profiles;
mod row;
mod switches;
pub(crate) mod taps;
mod transformers;

use std::collections::BTreeMap;
use std::path::Path;

use branches::Models;
use frame::{DataFrame, Document, Net};
use row::Row;
use switches::{Link, Setting, state_column};

use crate::input::{Edit, decode, splice};
use crate::limits::{MAX_BRANCHES, MAX_BUSES};
use crate::{BranchId, End, Network, ReadError, Study, Topology};

/// The tables that make the network, with the most rows of each. [`injections::TABLES`] has the rest.
const NETWORK_TABLES: [(&str, usize); 7] = [
    ("bus", MAX_BUSES),
    ("ext_grid", MAX_BUSES),
    ("line", MAX_BRANCHES),
    ("trafo", MAX_BRANCHES),
    ("trafo3w", MAX_BRANCHES),
    ("impedance", MAX_BRANCHES),
    ("switch", 2 * MAX_BRANCHES),
];
/// Tables with an `in_service` column that take no part in a plain power flow.
const PASSIVE: [&str; 3] = ["controller", "protection", "output_writer"];

/// One snapshot, or `over_profiles` the time series of a SimBench grid.
pub(crate) fn read(file: &str, bytes: &[u8], over_profiles: bool) -> Result<Study, ReadError> {
    let document = Document::new(&decode(file, bytes)?);
    let name = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
    let study = Tables::parse(&document).and_then(|tables| {
        let mut study = builder::build(&name, &tables, &Link::all(&tables)?)?.0;
        positions::add(&mut study.network, &tables);
        if over_profiles {
            profiles::add(&mut study, &tables)?;
        }
        dependence::add(&mut study, &tables).map(|()| study)
    });
    study.map_err(|cause| ReadError::new(file, cause))
}

/// Changes `closed` of switches, and `in_service` where a branch has no switch. The `tripped`
/// branches are opened at both ends.
pub(crate) fn rewrite(
    file: &str,
    bytes: &[u8],
    topology: &Topology,
    tripped: &[BranchId],
) -> Result<Vec<u8>, ReadError> {
    let error = |cause: String| ReadError::new(file, cause);
    let document = Document::new(&decode(file, bytes)?);
    let tables = Tables::parse(&document).map_err(error)?;
    let links = Link::all(&tables).map_err(error)?;
    let (study, links) = builder::build(file, &tables, &links).map_err(error)?;
    let changed = topology.changes(file, &study.network)?.into_iter().map(|change| change.0);
    let mut changed: Vec<_> =
        changed.chain(topology.moved_ends().iter().map(|one| one.0)).collect();
    changed.extend(tripped);
    changed.sort_unstable();
    changed.dedup();
    let mut settings = Vec::new();
    for id in changed {
        let connected = connected_ends(&study.network, topology, id);
        let connected = if tripped.contains(&id) { [false; 2] } else { connected };
        settings.extend(links[id.index()].settings(connected).map_err(error)?);
    }
    splice(file, bytes, document.in_file(tables.edits(&settings)))
}

fn connected_ends(network: &Network, topology: &Topology, id: BranchId) -> [bool; 2] {
    End::BOTH.map(|end| topology.is_closed(id) || topology.live_end(network, id) == Some(end))
}

struct Tables<'a> {
    net: Net<'a>,
    models: Models,
    frames: BTreeMap<&'static str, DataFrame<'a>>,
}

impl<'a> Tables<'a> {
    fn parse(document: &'a Document) -> Result<Self, String> {
        let net = document.net()?;
        let at_buses = injections::TABLES.map(|(name, _)| (name, usize::MAX));
        let frames = (NETWORK_TABLES.into_iter().chain(at_buses))
            .map(|(name, max_rows)| Ok((name, net.table(name, max_rows)?)))
            .collect::<Result<_, String>>()?;
        let tables = Self { models: Models::new(&net)?, frames, net };
        refuse_other_elements(&tables.net, &tables)?;
        Ok(tables)
    }

    fn rows(&self, table: &str) -> impl Iterator<Item = Row<'_>> + use<'_, 'a> {
        self.frames[table].rows()
    }

    fn edits(&self, settings: &[Setting]) -> Vec<Edit> {
        let of_table = |frame: &DataFrame| {
            let own: Vec<_> =
                settings.iter().filter(|(row, _)| row.frame.name == frame.name).collect();
            let flags = own.iter().map(|(row, flag)| (row.position, *flag)).collect();
            own.first().map(|(row, _)| frame.set_flags(state_column(*row), flags))
        };
        self.frames.values().filter_map(of_table).flatten().collect()
    }
}

/// Goes by the `in_service` column, so that it also finds the elements of later pandapower releases.
fn refuse_other_elements(net: &Net, tables: &Tables) -> Result<(), String> {
    let is_other = |name: &&str| !tables.frames.contains_key(name) && !PASSIVE.contains(name);
    for name in net.keys().filter(is_other).filter(|name| net.mentions(name, "in_service")) {
        let table = net.table(name, usize::MAX)?;
        for row in table.rows().filter(|_| table.has_column("in_service")) {
            if row.flag("in_service")? {
                return Err(row.error("it is in service, and this kind of element is not modelled"));
            }
        }
    }
    Ok(())
}
