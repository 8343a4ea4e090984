//! Which rows of a branch table are branches, and how the table says which of them are open.

use crate::input::fold;
use crate::table::{Change, Row, Table, flag_changes, says_closed};
use crate::{BranchId, ReadError, Topology};

pub(super) struct BranchRows<'a> {
    table: &'a Table,
    pub rows: Vec<Row<'a>>,
    pub closed: Vec<bool>,
}

impl<'a> BranchRows<'a> {
    pub fn of(table: &'a Table) -> Result<Self, ReadError> {
        let mut branches = Self { table, rows: Vec::new(), closed: Vec::new() };
        // Papers list the ties last, below a line such as "Tie lines".
        let mut section_is_closed = true;
        for row in table.rows() {
            let subheading = row.caption().filter(|_| row.optional_text("r_ohm").is_none());
            if let Some(closed) = subheading.and_then(says_closed) {
                section_is_closed = closed;
            } else if !row.is_beside_table() && !holds_sums(row) {
                branches.closed.push(stated(row)?.unwrap_or(section_is_closed));
                branches.rows.push(row);
            }
        }
        Ok(branches)
    }

    /// What had to be assumed for want of a column.
    pub fn assumption(&self) -> Option<String> {
        let knows_states = self.column().is_some() || self.closed.contains(&false);
        let remark = match (self.table.has_column("switchable"), knows_states) {
            (true, true) => return None,
            (false, true) => "no column says which branches have a switch, so all have one",
            (true, false) => "no column says which branches are open, so all start closed",
            (false, false) => {
                "no column gives switches or their states, so all branches have one and start closed"
            }
        };
        Some(self.table.note(remark))
    }

    /// The cells that differ in `topology`; `None` if no column holds the states.
    pub fn changes_to(&self, topology: &Topology) -> Option<Vec<Change<'a>>> {
        let column = self.column()?;
        let flag = |closed: bool| closed == (column == "closed");
        let flags: Vec<_> = (self.rows.iter().zip(&self.closed).enumerate())
            .map(|(n, (&row, &old))| (row, flag(old), flag(topology.is_closed(BranchId::new(n)))))
            .collect();
        Some(flag_changes(column, &flags))
    }

    fn column(&self) -> Option<&'static str> {
        ["closed", "open"].into_iter().find(|column| self.table.has_column(column))
    }
}

/// Whether the branch is closed, if its own cells say.
fn stated(row: Row) -> Result<Option<bool>, ReadError> {
    let has = |column| row.table.has_column(column);
    if has("closed") {
        return row.state("closed").map(Some);
    }
    if has("open") {
        return Ok(Some(row.optional_text("open").is_none() || !row.flag("open")?));
    }
    Ok(row.optional_text("kind").and_then(says_closed))
}

fn holds_sums(row: Row) -> bool {
    let is_numbered = row.table.heading("name").is_some_and(|found| found.wording.is_some());
    row.caption().or(row.optional_text("name").filter(|_| is_numbered)).is_some_and(is_total)
}

/// Whether a row that begins with this cell holds the sums of the rows above.
pub(super) fn is_total(cell: &str) -> bool {
    matches!(fold(cell).trim_end_matches(':'), "total" | "totals" | "total load" | "sum")
}
