//! The user's own file again, with other switch states.

use std::path::{Path, PathBuf};

use super::branch_rows::BranchRows;
use super::tables::BRANCH_COLUMNS;
use super::{Format, read_beside};
use crate::input::{Fetch, read_bytes};
use crate::limits::MAX_BRANCHES;
use crate::table::{Table, is_workbook};
use crate::{BranchId, Network, ReadError, Study, Topology, matpower, pandapower};

impl Study {
    /// The file that holds the switch states: the MATPOWER case, the pandapower network or the
    /// branch table. A study that was not read from files has none.
    pub fn switch_file(&self) -> Option<&Path> {
        let position = match Format::of(&self.files.first()?.to_string_lossy()) {
            // After the TOML file and the bus table.
            Format::Study => 2,
            Format::Matpower | Format::Pandapower => 0,
        };
        self.files.get(position).map(PathBuf::as_path)
    }

    /// The content of the [switch file](Self::switch_file), changed to `topology` and otherwise the
    /// same byte for byte. [Freed taps](Self::free_taps) are set to where the study has them.
    ///
    /// It is read again, and refused if its branches are no longer the study's. Nothing is written.
    pub fn rewrite(&self, topology: &Topology) -> Result<Vec<u8>, ReadError> {
        let (Some(main), Some(path)) = (self.files.first(), self.switch_file()) else {
            let cause =
                "it has no file of its own to write again; convert it to a study file first";
            return Err(ReadError::new(&self.name, cause));
        };
        let (file, current) = (path.to_string_lossy(), Self::read(main)?);
        if current.switch_file() != Some(path) || !same_branches(&self.network, &current.network) {
            return Err(ReadError::new(file, "its branches have changed since it was read"));
        }
        let format = Format::of(&main.to_string_lossy());
        let tripped = self.outage.as_ref().map_or(&[][..], |outage| &outage.tripped);
        let fetch = &mut |name: &str| read_beside(path, name);
        let bytes = topology.write_as(format, &file, &read_bytes(path)?, tripped, fetch)?;
        match format == Format::Pandapower && !self.devices.tap_changers.is_empty() {
            true => pandapower::taps::rewrite(self, &file, &bytes),
            false => Ok(bytes),
        }
    }
}

fn same_branches(a: &Network, b: &Network) -> bool {
    a.branches.len() == b.branches.len()
        && a.branch_ids().all(|id| {
            a.branch_label(id) == b.branch_label(id) && a.branch(id).name == b.branch(id).name
        })
}

impl Topology {
    /// Like [`Study::rewrite`], for a file in memory: a MATPOWER case if `file` ends in `.m`, a
    /// pandapower network if in `.json`, and else a branch table.
    pub fn write_into(&self, file: &str, bytes: &[u8]) -> Result<Vec<u8>, ReadError> {
        self.write_as(Format::of(file), file, bytes, &[], &mut |name| {
            Err(ReadError::new(name, "a case in memory has no file beside it"))
        })
    }

    fn write_as(
        &self,
        format: Format,
        file: &str,
        bytes: &[u8],
        tripped: &[BranchId],
        fetch: Fetch,
    ) -> Result<Vec<u8>, ReadError> {
        match format {
            Format::Matpower => matpower::rewrite(file, bytes, self, fetch),
            Format::Pandapower => pandapower::rewrite(file, bytes, self, tripped),
            Format::Study => self.write_into_table(file, bytes),
        }
    }

    fn write_into_table(&self, file: &str, bytes: &[u8]) -> Result<Vec<u8>, ReadError> {
        let refusal = |cause: &str| {
            ReadError::new(
                file,
                format!("{cause}; write a new study, to a name that ends in .toml"),
            )
        };
        if is_workbook(bytes) {
            return Err(refusal("a workbook is not written again"));
        }
        let table = Table::parse(file, bytes, BRANCH_COLUMNS, MAX_BRANCHES)?;
        let branches = BranchRows::of(&table)?;
        if branches.rows.len() != self.branch_count() {
            return Err(table.error(format!("it should have {} rows", self.branch_count())));
        }
        let changes = (branches.changes_to(self))
            .ok_or_else(|| refusal("it has no column of switch states to change"))?;
        table.edit(bytes, changes)
    }

    /// The branches whose state differs from the one in `file`, and whether they are to be closed.
    pub(crate) fn changes(
        &self,
        file: &str,
        network: &Network,
    ) -> Result<Vec<(BranchId, bool)>, ReadError> {
        let (found, expected) = (network.branches.len(), self.branch_count());
        if found != expected {
            let cause = format!("it has {found} branches, but the topology has {expected}");
            return Err(ReadError::new(file, cause));
        }
        let states = network.branch_ids().map(|id| (id, self.is_closed(id)));
        Ok(states.filter(|&(id, closed)| closed != network.branch(id).closed).collect())
    }
}
