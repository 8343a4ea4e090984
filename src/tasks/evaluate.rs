//! The figures of a given topology, under the best dispatch found for it.

use tieline_instances::limits::MAX_MODEL_SCENARIOS;
use tieline_instances::{Dispatch, PowerFlow, Study, Topology};
use tieline_solver::tree;

use super::baseline::{BLOCK, in_blocks, is_radial, near_dispatch, quick_dispatch};
use super::check;
use crate::formulate::Model;
use crate::progress::Monitor;
use crate::search::{Engine, Extras};
use crate::{Error, Outcome, Settings, Status};

/// The most nodes spent on the devices' settings, unless the settings have a node limit.
const SETTING_NODES: u64 = 200;

/// The figures of one topology, which need not be radial or keep the limits.
///
/// The devices' dispatch is optimised to within the gap of `settings`, or a note says how far it
/// got. If no dispatch keeps the limits, the figures are those of one that comes near. The
/// status is then `Infeasible` if that is proved, and else `NoSolution`.
pub fn evaluate(study: &Study, topology: &Topology, settings: &Settings) -> Result<Outcome, Error> {
    let monitor = Monitor::new(settings.time_limit, None, None);
    check(study, topology, settings)?;
    let initial = Topology::initial(&study.network);
    let (mut dispatch, mut before) = (Dispatch::idle(study), Dispatch::idle(study));
    let (mut iterations, mut notes, mut is_decided) = (0, Vec::new(), true);
    let has_devices = study.devices.controllable_count() > 0;
    let plain = (!has_devices).then(|| Outcome::new(study, &before, Some((topology, &dispatch))));
    let has_flow = plain.as_ref().is_some_and(|outcome| outcome.objective().is_some());
    if has_devices && study.scenarios.len() > MAX_MODEL_SCENARIOS {
        dispatch = in_blocks(study, topology, settings, &monitor);
        before = if *topology == initial {
            dispatch.clone()
        } else {
            in_blocks(study, &initial, settings, &monitor)
        };
        is_decided = false;
        notes.push(format!(
            "The devices are dispatched {BLOCK} scenarios at a time, and those that tie periods \
             together, such as batteries, stay idle. A better dispatch may exist."
        ));
    } else if has_devices
        || !has_flow && PowerFlow::new(study).solve(topology, &dispatch).is_undecided()
    {
        let model = Model::new(study);
        let engine = Engine::new(&model, settings, monitor.stop());
        let search = search_dispatch(&engine, topology);
        dispatch = match search.as_ref().and_then(|search| search.incumbent.as_ref()) {
            Some(best) => model.decode(best).1,
            None => near_dispatch(&engine, topology),
        };
        if let Some(search) = &search {
            is_decided = search.status == tree::TreeStatus::Infeasible;
            notes = doubts(&engine, search);
        }
        before =
            if *topology == initial { dispatch.clone() } else { quick_dispatch(&engine, &initial) };
        iterations = engine.relaxation.stats().ipm_iterations;
    }
    let mut outcome =
        plain.unwrap_or_else(|| Outcome::new(study, &before, Some((topology, &dispatch))));
    if outcome.has_solution() {
        outcome.add_sequence(study, (&initial, topology), &dispatch, None);
    }
    outcome.stats.ipm_iterations = iterations;
    outcome.notes.extend(notes);
    let status =
        if is_decided || outcome.has_solution() { outcome.status } else { Status::NoSolution };
    outcome.finish(status, None, &monitor);
    Ok(outcome)
}

/// Branch-and-bound on the devices' settings, if the topology is radial.
fn search_dispatch(engine: &Engine, topology: &Topology) -> Option<tree::Outcome> {
    is_radial(engine.model.study, topology).then_some(())?;
    let domain = engine.domain(&engine.model.fixings(topology)).ok()?;
    let mut limits = engine.limits();
    limits.node_limit = limits.node_limit.or(Some(SETTING_NODES));
    Some(engine.search(domain, limits, Extras::default()))
}

/// Notes on what the search for a dispatch has left unproved.
fn doubts(engine: &Engine, search: &tree::Outcome) -> Vec<String> {
    if matches!(search.status, tree::TreeStatus::Optimal | tree::TreeStatus::Infeasible) {
        return Vec::new();
    }
    // Rounded down, so that the claim stays true.
    let bound = (search.progress.bound * 1e4).floor() / 1e4;
    let doubt = match (&search.incumbent, bound.is_finite()) {
        (None, _) if !engine.model.has_devices() => return engine.doubts(),
        (None, _) => "No dispatch was found that keeps the limits, but one may exist.".into(),
        (Some(_), true) => format!("A better dispatch may exist, but none below {bound:.4}."),
        (Some(_), false) => "A better dispatch may exist.".into(),
    };
    [doubt].into_iter().chain(engine.doubts()).collect()
}
