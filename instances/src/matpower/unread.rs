//! The parts of a file that do not become part of the study. None that may belong to the network is
//! passed over in silence: it is refused if it is known to carry power, and else gets a note.

use super::Fault;
use super::rows::optional_rows;
use super::script::Script;
use super::workspace::root;
use crate::limits::MAX_BRANCHES;

const DC_STATUS: usize = 3;

const STORAGE_P: usize = 2;
const STORAGE_Q: usize = 3;
const STORAGE_STATUS: usize = 17;

const READ: &str = "baseMVA bus gen branch switch dcline";
/// Names, costs, limits of an optimal power flow, and stored results.
const NO_PART_OF_NETWORK: &str = "version name source_type areas gencost dclinecost gentype genfuel \
                                  bus_name gen_name branch_name reserves softlims if userfcn \
                                  A l u N fparm H Cw z0 zl zu f et success iterations time_elapsed";
/// The tables of MatACDC and PowerModelsACDC, and of MATPOWER's three-phase model.
const OTHER_GRIDS: [(&str, &str); 2] = [
    ("busdc convdc branchdc dcbus dcconv dcbranch", "a DC grid"),
    ("bus3p line3p xfmr3p load3p shunt3p gen3p buslink", "an unbalanced network"),
];

/// Refuses what would change the power flow, and gives notes on the rest.
pub(super) fn review(script: &Script) -> Result<Vec<String>, Fault> {
    for row in optional_rows(script, "dcline", DC_STATUS, MAX_BRANCHES)? {
        if row.get(DC_STATUS) != 0.0 {
            return Err(row.fault("a DC line in service is not modelled"));
        }
    }
    // Other programs than PowerModels have tables of this name, with other columns.
    if script.field("storage").is_ok_and(|table| table.is_some_and(|t| t.columns == STORAGE_STATUS))
    {
        for row in optional_rows(script, "storage", STORAGE_STATUS, MAX_BRANCHES)? {
            if row.get(STORAGE_STATUS) != 0.0
                && (row.get(STORAGE_P), row.get(STORAGE_Q)) != (0.0, 0.0)
            {
                return Err(row.fault(
                    "storage that carries power is not read; add ps and qs to its bus's load",
                ));
            }
        }
    }
    let mut unknown = Vec::new();
    for (field, value) in script.fields() {
        let is_in = |list: &str| list.split(' ').any(|listed| listed == root(field));
        if is_in(READ)
            || is_in(NO_PART_OF_NETWORK)
            || value.as_ref().is_ok_and(|m| m.cells.is_empty())
        {
            continue;
        }
        let name = script.name_of(root(field));
        if let Some((_, grid)) = OTHER_GRIDS.iter().find(|(tables, _)| is_in(tables)) {
            return Err(Fault::anywhere(format!(
                "{name} belongs to {grid}, which is not modelled"
            )));
        }
        unknown.push(name);
    }
    unknown.dedup();
    let others: Vec<_> = script.other_cases().collect();
    let notes = [
        (!unknown.is_empty()).then(|| format!("not read: {}", unknown.join(", "))),
        (script.case().filter(|_| !others.is_empty()))
            .map(|case| format!("the case is {case}; not read: {}", others.join(", "))),
    ];
    Ok(notes.into_iter().flatten().collect())
}
