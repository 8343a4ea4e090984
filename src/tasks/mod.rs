//! The questions that can be asked of a study. Each puts the model and the search to its own use.

mod baseline;
mod certify;
mod diagnosis;
pub mod evaluate;
pub mod export;
pub mod restore;
pub mod schedule;
pub mod solve;
mod watchdog;

use tieline_instances::limits::MAX_MODEL_SCENARIOS;
use tieline_instances::{Study, Topology};

use crate::reduce::unmodelled_tap;
use crate::{Error, Settings};

/// Refuses input that a task cannot use.
fn check(study: &Study, topology: &Topology, settings: &Settings) -> Result<(), Error> {
    settings.validate()?;
    check_study(study)?;
    let (given, expected) = (topology.branch_count(), study.network.branches.len());
    if given != expected {
        return Err(Error::Mismatch(format!(
            "the topology has {given} branches, but {} has {expected}",
            study.name
        )));
    }
    Ok(())
}

/// Refuses a study that is not valid, or that the model cannot state.
fn check_study(study: &Study) -> Result<(), Error> {
    if study.outage.is_some() {
        let cause = "a study after faults has only a power flow; give the faults to a Restorer";
        return Err(Error::Unsupported(cause.into()));
    }
    study.validate()?;
    unmodelled_tap(study).map_or(Ok(()), |(number, cause)| {
        Err(Error::Unsupported(format!("tap_changer {number} cannot be modelled: {cause}")))
    })
}

/// Refuses more scenarios than one program can hold.
fn refuse_too_long(study: &Study, what: &str) -> Result<(), Error> {
    match study.scenarios.len() {
        ..=MAX_MODEL_SCENARIOS => Ok(()),
        count => Err(Error::Unsupported(format!(
            "{what} may have {MAX_MODEL_SCENARIOS} scenarios, and {} has {count}; cluster them with \
             `tieline scenarios`, or take a part with --steps",
            study.name
        ))),
    }
}
