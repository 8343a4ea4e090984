//! Which branches of a pandapower network may change state.

use super::switches::{Kind, Link};
use crate::topology::Components;
use crate::{Branch, BusId, Network, Substation};

/// Takes the switch from each branch that is inside a substation or leads to a dark spur. Returns a
/// note for each branch inside a substation that keeps it all the same.
pub(super) fn restrict(network: &mut Network, links: &[&Link]) -> Vec<String> {
    let inside = inside_substations(network, links);
    let mut had_switch = Vec::new();
    for (id, branch) in network.branches.iter_mut().enumerate().filter(|(id, _)| inside[*id]) {
        had_switch.extend((std::mem::take(&mut branch.switchable) && !branch.closed).then_some(id));
    }
    let is_unreached = network.spare_buses();
    let is_lost = |bus: BusId| is_unreached[bus.index()] && !network.bus(bus).is_unloaded();
    if !network.bus_ids().any(is_lost) {
        had_switch.clear();
    }
    had_switch
        .retain(|&id| ends(&network.branches[id]).iter().any(|bus| is_unreached[bus.index()]));
    had_switch.iter().for_each(|&id| network.branches[id].switchable = true);
    leave_spurs_dark(network);
    let note = |&id: &usize| {
        format!("{} is open, and may be closed since some load has no other way.", links[id].name())
    };
    had_switch.iter().filter(|&&id| network.branches[id].switchable).map(note).collect()
}

fn ends(branch: &Branch) -> [BusId; 2] {
    [branch.from, branch.to]
}

/// For each branch, whether it is a transformer or a coupler. A coupler is a switch between buses
/// whose sides each reach a transformer or an external grid by other such switches. With all those
/// places as one, that is a switch on a loop of switches.
fn inside_substations(network: &Network, links: &[&Link]) -> Vec<bool> {
    let is_transformer = |link: &Link| matches!(link.kind, Kind::Transformer | Kind::Winding(_));
    let all = || network.branches.iter().zip(links);
    let terminals = all().filter(|(_, link)| is_transformer(link)).flat_map(|(one, _)| ends(one));
    let mut anchors: Vec<BusId> =
        network.substations.iter().map(|own| own.bus).chain(terminals).collect();
    anchors.sort_unstable();
    anchors.dedup();
    let switchgear = Network {
        buses: network.buses.clone(),
        branches: all()
            .map(|(branch, link)| Branch {
                closed: link.kind == Kind::BusSwitch,
                ..Branch::new(branch.from, branch.to, 0.0, 0.0).without_switch()
            })
            .collect(),
        substations: anchors.into_iter().map(|bus| Substation::new(bus, 1.0)).collect(),
    };
    let couplers = switchgear.on_closed_loops();
    links
        .iter()
        .zip(couplers)
        .map(|(link, is_coupler)| is_coupler || is_transformer(link))
        .collect()
}

/// A *spur* is a dark area without load through which no power could pass: the open switches around
/// it all lead to buses that are joined for good. Those switches stay open.
fn leave_spurs_dark(network: &mut Network) {
    let mut areas = Components::of(network, |branch| branch.closed);
    let mut joined = Components::of(network, Branch::stays_closed);
    let mut is_needed = vec![false; network.buses.len()];
    let loaded = network.bus_ids().filter(|&bus| !network.bus(bus).is_unloaded());
    loaded.chain([network.substations[0].bus]).for_each(|bus| is_needed[areas.find(bus)] = true);
    let mut ways_out = vec![Vec::new(); network.buses.len()];
    for (id, branch) in network.branches.iter().enumerate().filter(|(_, one)| one.switchable) {
        for near in ends(branch).into_iter().filter(|_| !branch.closed) {
            let (area, far) = (areas.find(near), branch.other_end(near));
            if !is_needed[area] && area != areas.find(far) {
                ways_out[area].push((id, far));
            }
        }
    }
    let mut pending: Vec<usize> = (0..ways_out.len()).collect();
    while let Some(area) = pending.pop() {
        let ways = &mut ways_out[area];
        ways.retain(|&(id, _)| network.branches[id].switchable);
        if ways.windows(2).all(|pair| joined.same(pair[0].1, pair[1].1)) {
            for (id, far) in ways.drain(..) {
                network.branches[id].switchable = false;
                pending.push(areas.find(far));
            }
        }
    }
}
