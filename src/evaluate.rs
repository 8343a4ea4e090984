//! The figures of a given topology, under the best dispatch found for it.

use tieline_instances::{Branch, Dispatch, Forest, PowerFlow, Study, Topology};
use tieline_solver::tree;

use crate::model::Model;
use crate::progress::Monitor;
use crate::search::{Engine, Extras};
use crate::solve::check;
use crate::{Error, Outcome, Settings, Status};

/// The most nodes spent on the devices' settings, unless the settings have a node limit.
const SETTING_NODES: u64 = 200;
/// By how much the limits are widened in turn, for a topology that cannot keep them.
const WIDENINGS_PU: [f64; 5] = [0.002, 0.006, 0.02, 0.06, 0.2];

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
    if has_devices || PowerFlow::new(study).solve(topology, &dispatch).is_undecided() {
        let model = Model::new(study);
        let engine = Engine::new(&model, settings, monitor.stop());
        let search = search_dispatch(&engine, topology);
        dispatch = match search.as_ref().and_then(|search| search.incumbent.as_ref()) {
            Some(best) => model.decode(best).1,
            None => near_dispatch(&engine, topology),
        };
        if let Some(search) = &search {
            is_decided = search.status == tree::Status::Infeasible;
            notes = doubts(&engine, search);
        }
        before =
            if *topology == initial { dispatch.clone() } else { quick_dispatch(&engine, &initial) };
        iterations = engine.relaxation.iterations();
    }
    let mut outcome = Outcome::new(study, &before, Some((topology, &dispatch)));
    outcome.stats.ipm_iterations = iterations;
    outcome.notes.extend(notes);
    let status =
        if is_decided || outcome.has_solution() { outcome.status } else { Status::NoSolution };
    outcome.finish(status, None, &monitor);
    Ok(outcome)
}

fn is_radial(study: &Study, topology: &Topology) -> bool {
    let network = &study.network;
    let keeps_state = |id| network.branch(id).closed == topology.is_closed(id);
    Forest::new(network, topology).is_radial()
        && network.branch_ids().all(|id| network.branch(id).switchable || keeps_state(id))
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
    if matches!(search.status, tree::Status::Optimal | tree::Status::Infeasible) {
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

/// A good dispatch for any topology, without a search: for figures to compare with.
pub(crate) fn quick_dispatch(engine: &Engine, topology: &Topology) -> Dispatch {
    let study = engine.model.study;
    let priced =
        is_radial(study, topology).then(|| engine.price(topology, f64::INFINITY)).flatten();
    priced.map_or_else(
        || near_dispatch(engine, topology),
        |solution| engine.model.decode(&solution).1,
    )
}

/// The dispatch under the least widening of the limits that has one; else no control at all.
fn near_dispatch(engine: &Engine, topology: &Topology) -> Dispatch {
    let study = engine.model.study;
    let under = |widening| {
        let study = widened(study, widening);
        let model = Model::new(&study);
        let solution = Engine::new(&model, engine.settings, engine.stop.clone())
            .price(topology, f64::INFINITY)?;
        Some(model.decode(&solution).1)
    };
    let can_choose = engine.model.has_devices() && is_radial(study, topology);
    WIDENINGS_PU
        .into_iter()
        .filter(|_| can_choose && !engine.stop.is_due())
        .find_map(under)
        .unwrap_or_else(|| Dispatch::idle(study))
}

/// The study with its voltage limits wider by `amount`, and its ratings by twenty times that share.
fn widened(study: &Study, amount: f64) -> Study {
    let mut study = study.clone();
    let network = &mut study.network;
    for bus in &mut network.buses {
        (bus.v_min_pu, bus.v_max_pu) = (bus.v_min_pu * (1.0 - amount), bus.v_max_pu + amount);
    }
    let of_branches = network.branches.iter_mut().flat_map(Branch::ratings_mut);
    let of_substations = network.substations.iter_mut().flat_map(|own| &mut own.max_kva);
    of_branches.chain(of_substations).for_each(|rating| *rating *= 1.0 + 20.0 * amount);
    study
}
