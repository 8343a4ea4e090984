//! Every radial topology of a small network.

use crate::topology::Components;
use crate::{Branch, BranchId, Dispatch, End, Network, PowerFlow, Study, Summary, Topology};

/// Each radial topology of a valid network that moves only switches, with each choice of live ends.
///
/// Their number grows exponentially with the number of loops.
pub fn radial_topologies(network: &Network) -> Vec<Topology> {
    let is_spare = network.spare_buses();
    let matters = |branch: &Branch| branch.switchable && !is_spare[branch.from.index()];
    let switches: Vec<BranchId> =
        network.branch_ids().filter(|&id| matters(network.branch(id))).collect();
    let mut meshed = Topology::initial(network).repaired(network);
    let loops = switches.iter().filter(|&&switch| !meshed.is_closed(switch)).count();
    switches.iter().for_each(|&switch| meshed.set(switch, true));
    let mut found = Vec::new();
    open_more(network, &mut meshed, &switches, loops, &mut found);
    found.into_iter().flat_map(|tree| with_each_end(network, tree)).collect()
}

/// Opens `count` of `switches` in every way that parts no buses.
fn open_more(
    network: &Network,
    topology: &mut Topology,
    switches: &[BranchId],
    count: usize,
    found: &mut Vec<Topology>,
) {
    if count == 0 {
        return found.push(topology.clone());
    }
    for (position, &switch) in switches.iter().enumerate() {
        topology.set(switch, false);
        let mut components = Components::new(network);
        topology.closed_branches().for_each(|id| _ = components.join(network.branch(id)));
        if !components.join(network.branch(switch)) {
            open_more(network, topology, &switches[position + 1..], count - 1, found);
        }
        topology.set(switch, true);
    }
}

fn with_each_end(network: &Network, tree: Topology) -> Vec<Topology> {
    let mut all = vec![tree.clone()];
    for line in tree.open_branches().filter(|&id| network.branch(id).has_choice_of_end()) {
        let earlier = all.clone();
        for end in End::BOTH.into_iter().filter(|&end| Some(end) != network.branch(line).live_end) {
            for mut topology in earlier.iter().cloned() {
                topology.set_live_end(network, line, end);
                all.push(topology);
            }
        }
    }
    all
}

/// The cheapest topology that keeps every limit under [`Dispatch::idle`], if there is one.
///
/// Without controllable devices, that is the study's optimum.
pub fn best_by_enumeration(study: &Study) -> Option<(Topology, Summary)> {
    let (mut power_flow, dispatch) = (PowerFlow::new(study), Dispatch::idle(study));
    (radial_topologies(&study.network).into_iter())
        .filter_map(|topology| {
            let summary = power_flow.solve(&topology, &dispatch).summary;
            summary.is_feasible().then_some((topology, summary))
        })
        .min_by(|a, b| a.1.objective.total_cmp(&b.1.objective))
}
