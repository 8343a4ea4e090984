//! Islands. A generator that can hold one gets a substation of its own, behind a switch without
//! impedance. That substation gives a voltage and no power, so an island is a tree like any other.

use tieline_instances::{
    Branch, BranchId, Bus, DeviceKind, Dispatch, Output, PowerFlow, Study, Substation, Topology,
};

/// What the power flow lets such a substation give. [`settle`] leaves only rounding.
const RESIDUE_KVA: f64 = 1e-4;

/// A generator that can hold an island, in a study [`with_ties`].
#[derive(Clone, Copy, Debug)]
pub struct Island {
    /// Its place among the generators.
    pub generator: usize,
    /// Closed while it holds one.
    pub tie: BranchId,
    pub substation: usize,
}

/// The substation that stands for a generator which holds an island.
fn source(study: &Study, generator: usize) -> Option<Substation> {
    let generator = &study.devices.generators[generator];
    let mut source = Substation::new(generator.bus, generator.island_v_pu?);
    source.max_kva = Some(RESIDUE_KVA);
    Some(source)
}

/// The study with a substation and an open tie for each such generator, after all the others.
pub fn with_ties(mut study: Study) -> Study {
    for generator in 0..study.devices.generators.len() {
        let Some(mut source) = source(&study, generator) else { continue };
        let (network, host) = (&mut study.network, source.bus);
        let bus = Bus::new(network.bus(host).name.clone(), network.bus(host).base_kv);
        source.bus = network.add_bus(bus);
        let mut tie = Branch::new(source.bus, host, 0.0, 0.0).opened();
        tie.switch_cost = Some(0.0);
        network.add_branch(tie);
        network.substations.push(source);
    }
    study
}

/// The study, without ties, in which these generators hold islands.
pub fn with_sources(mut study: Study, generators: &[usize]) -> Study {
    let sources: Vec<_> = generators.iter().filter_map(|&own| source(&study, own)).collect();
    study.network.substations.extend(sources);
    study
}

/// Those of a study [`with_ties`].
pub fn all(study: &Study) -> Vec<Island> {
    let (network, generators) = (&study.network, study.devices.generators.iter().enumerate());
    let holders = generators.rev().filter(|own| own.1.island_v_pu.is_some());
    let island = |(from_last, (generator, _))| Island {
        generator,
        tie: BranchId::new(network.branches.len() - from_last),
        substation: network.substations.len() - from_last,
    };
    (1..).zip(holders).map(island).collect()
}

/// The dispatch in which devices in the dark are off, and each holder gives what its island lacks.
pub fn settle(
    study: &Study,
    power_flow: &mut PowerFlow,
    topology: &Topology,
    dispatch: &Dispatch,
) -> Dispatch {
    let mut settled = dispatch.clone();
    if dispatch.device_count() == 0 {
        return settled;
    }
    let (flow, islands) = (power_flow.solve(topology, dispatch), all(study));
    for scenario in 0..dispatch.scenario_count() {
        let outputs = settled.scenario_mut(scenario);
        for (device, output) in study.devices.controllable().zip(&mut *outputs) {
            if flow.forest().depth(device.bus()).is_none() {
                *output = Output::default();
            }
        }
        for island in islands.iter().filter(|own| topology.is_closed(own.tie)) {
            let output =
                &mut outputs[study.devices.offset(DeviceKind::Generator) + island.generator];
            let lack = flow.supply_kva(island.substation, scenario);
            if flow.scenarios()[scenario].converged {
                *output = Output::new(output.p_kw + lack.re, output.q_kvar + lack.im);
            }
        }
    }
    settled
}
