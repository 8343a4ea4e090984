//! The taps of two-winding transformers as tap changers, and their way back into the file.

use super::Tables;
use super::frame::Document;
use super::row::Row;
use super::transformers::tap_factor;
use crate::input::{decode, splice};
use crate::{BranchId, Network, ReadError, Study, TapChanger};

fn branch_of(network: &Network, row: Row) -> Option<BranchId> {
    let name = Some(row.label());
    network.branch_ids().find(|&id| network.branch(id).name == name)
}

/// A row's tap changer, if it has one with a range, in steps from neutral.
fn changer(network: &Network, id: BranchId, row: Row) -> Result<Option<TapChanger>, String> {
    let Some(neutral) = row.optional_number("tap_neutral")? else { return Ok(None) };
    let from_neutral = |column| Ok::<_, String>((row.number_or(column, neutral)? - neutral) as i32);
    let (step, taps) = (
        row.number_or("tap_step_percent", 0.0)?,
        from_neutral("tap_min")?..=from_neutral("tap_max")?,
    );
    let has_range = step != 0.0 && taps.start() < taps.end();
    let plain = TapChanger::on_branch(network, id, step / 100.0, taps);
    Ok(has_range.then_some(TapChanger { tap: from_neutral("tap_pos")?, divides: true, ..plain }))
}

pub(crate) fn free(study: &mut Study, file: &str, bytes: &[u8]) -> Result<(), ReadError> {
    let error = |cause: String| ReadError::new(file, cause);
    let document = Document::new(&decode(file, bytes)?);
    let (tables, on_loop) =
        (Tables::parse(&document).map_err(error)?, study.network.on_closed_loops());
    for row in tables.rows("trafo") {
        let Some(id) = branch_of(&study.network, row) else { continue };
        let Some(changer) = changer(&study.network, id, row).map_err(error)? else { continue };
        let kind = row.text("tap_changer_type");
        let changes_ratio = (kind.as_deref() == Some("Ratio")
            || !row.frame.has_column("tap_changer_type"))
            && row.number_or("tap_step_degree", 0.0).map_err(error)? == 0.0
            && row.optional_flag("tap_phase_shifter").map_err(error)? != Some(true)
            && (tap_factor(row, "tap").map_err(error)?.re * changer.factor(changer.tap) - 1.0)
                .abs()
                < 1e-12;
        let obstacle = match row.text("tap_side").as_deref() {
            _ if !changes_ratio => "it is no plain ratio tap changer",
            _ if on_loop[id.index()] => "it lies on a loop that stays closed",
            _ if !study.network.branch(id).closed => "it is open",
            Some("hv") => {
                study.network.branches[id.index()].ratio *= changer.factor(changer.tap);
                study.devices.tap_changers.push(changer);
                continue;
            }
            _ => "it is not on the hv side",
        };
        study.notes.push(format!("The tap of {} stays where it is: {obstacle}.", row.label()));
    }
    if study.devices.tap_changers.is_empty() {
        study.notes.push("No transformer has a tap that could be freed.".into());
    }
    study.validate().map_err(|invalid| error(invalid.to_string()))
}

/// The file with `tap_pos` of each freed transformer where the study has its tap.
pub(crate) fn rewrite(study: &Study, file: &str, bytes: &[u8]) -> Result<Vec<u8>, ReadError> {
    let error = |cause: String| ReadError::new(file, cause);
    let document = Document::new(&decode(file, bytes)?);
    let (tables, mut cells) = (Tables::parse(&document).map_err(error)?, Vec::new());
    for row in tables.rows("trafo") {
        let id = branch_of(&study.network, row);
        if let Some(changer) = study.devices.tap_changers.iter().find(|own| own.branch == id) {
            let position = row.number("tap_neutral").map_err(error)? + f64::from(changer.tap);
            cells.push((row.position, position));
        }
    }
    splice(file, bytes, document.in_file(tables.frames["trafo"].set_numbers("tap_pos", cells)))
}
