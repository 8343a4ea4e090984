//! `solve --write`: the network again, with the switch states of the solution.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use tieline::instances::DeviceKind;
use tieline::{Error, Outcome, Study, Topology};

use super::convert::{is_study_file, study_files, write_study};
use super::{Failure, files, output};

/// Refuses before the search what [`write()`] would refuse after it.
pub fn check(study: &Study, path: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    if is_study_file(path) {
        return study_files(study, path)?.iter().try_for_each(|file| files::check(&file.0, inputs));
    }
    let extension = |path: &Path| path.extension().map(OsStr::to_ascii_lowercase);
    let cause = match study.switch_file() {
        Some(own) if extension(own) == extension(path) => return files::check(path, inputs),
        Some(own) => format!(
            "give it the extension of {} for a changed copy of that, or .toml for a new study",
            own.display()
        ),
        None => "a bundled study is written as a study file, whose name ends in .toml".into(),
    };
    Err(files::refusal(path, cause))
}

pub fn write(
    study: &Study,
    outcome: &Outcome,
    path: &Path,
    inputs: &[PathBuf],
) -> Result<(), Failure> {
    if !outcome.has_solution() {
        output::log(&format!("{} is not written: there is no solution", path.display()));
        return Ok(());
    }
    let (mut switched, topology) = switched(study, outcome)?;
    if !outcome.periods.is_empty() {
        output::log(&format!("{} has the topology of the first period", path.display()));
    }
    if !is_study_file(path) {
        return files::write(path, inputs, switched.rewrite(&topology).map_err(Error::from)?);
    }
    for id in study.network.branch_ids() {
        let branch = &mut switched.network.branches[id.index()];
        branch.closed = topology.is_closed(id);
        branch.live_end = topology.live_end(&study.network, id).or(branch.live_end);
    }
    for id in switched.outage.take().iter().flat_map(|own| &own.tripped) {
        switched.network.branches[id.index()].live_end = None;
    }
    write_study(&switched, path, inputs).map(drop)
}

/// The study with the taps and the outage of a result, and the topology to write into its file.
pub fn switched(study: &Study, outcome: &Outcome) -> Result<(Study, Topology), Error> {
    let (mut switched, dispatch) = (study.clone(), outcome.dispatch(study)?);
    switched.outage.clone_from(&outcome.operated(study)?.outage);
    let taps = &dispatch.scenario(0)[study.devices.offset(DeviceKind::TapChanger)..];
    for (changer, output) in switched.devices.tap_changers.iter_mut().zip(taps) {
        changer.tap = output.tap.filter(|_| study.scenarios.len() == 1).unwrap_or(changer.tap);
    }
    Ok((switched, outcome.topology(study)?))
}
