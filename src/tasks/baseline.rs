//! A dispatch for a topology that is only there to be compared with, and need not keep the limits.

use tieline_instances::{Branch, Device, DeviceKind, Dispatch, Forest, Study, Topology};

use crate::Settings;
use crate::formulate::Model;
use crate::progress::Monitor;
use crate::search::Engine;

/// The scenarios of a long study that are dispatched together.
pub const BLOCK: usize = 48;
/// By how much the limits are widened in turn, for a topology that cannot keep them.
const WIDENINGS_PU: [f64; 5] = [0.002, 0.006, 0.02, 0.06, 0.2];

/// Whether a search could reach this topology.
pub fn is_radial(study: &Study, topology: &Topology) -> bool {
    let network = &study.network;
    let keeps_state = |id| network.branch(id).closed == topology.is_closed(id);
    Forest::new(network, topology).is_radial()
        && network.branch_ids().all(|id| network.branch(id).switchable || keeps_state(id))
}

/// A good dispatch for any topology, without a search: for figures to compare with.
pub fn quick_dispatch(engine: &Engine, topology: &Topology) -> Dispatch {
    let study = engine.model.study;
    if !engine.model.has_devices() && study.is_long() {
        return Dispatch::idle(study);
    }
    let priced =
        is_radial(study, topology).then(|| engine.price(topology, f64::INFINITY)).flatten();
    priced.map_or_else(
        || near_dispatch(engine, topology),
        |solution| engine.model.decode(&solution).1,
    )
}

/// A good dispatch over more scenarios than one program holds. Batteries and flexible loads tie them
/// all together, and so keep their idle output.
pub fn in_blocks(
    study: &Study,
    topology: &Topology,
    settings: &Settings,
    monitor: &Monitor,
) -> Dispatch {
    let mut dispatch = Dispatch::idle(study);
    let mut part = study.with_scenarios(Vec::new());
    for battery in std::mem::take(&mut part.devices.batteries) {
        part.network.buses[battery.bus.index()].injection_kw +=
            battery.idle(&study.scenarios[0]).p_kw;
    }
    part.devices.flexible_loads.clear();
    let skipped =
        study.devices.offset(DeviceKind::Battery)..study.devices.offset(DeviceKind::TapChanger);
    for (number, block) in study.scenarios.chunks(BLOCK).enumerate() {
        part.scenarios = block.to_vec();
        let model = Model::new(&part);
        let found = quick_dispatch(&Engine::new(&model, settings, monitor.stop()), topology);
        for at in 0..block.len() {
            let outputs = dispatch.scenario_mut(number * BLOCK + at).iter_mut().enumerate();
            let chosen = outputs.filter(|own| !skipped.contains(&own.0));
            chosen.zip(found.scenario(at)).for_each(|((_, output), own)| *output = *own);
        }
    }
    dispatch
}

/// The dispatch under the least widening of the limits that has one; else no control at all.
pub fn near_dispatch(engine: &Engine, topology: &Topology) -> Dispatch {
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
