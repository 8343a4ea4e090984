//! A network after faults: what protection has opened, and what must stay dark.

use crate::{BranchId, End, Outage, Study};

impl Study {
    /// The study once protection has acted on faults on these branches.
    ///
    /// Tripped branches are open, dead and without a switch. Every other line keeps its live end.
    ///
    /// # Panics
    /// When a branch is of another network.
    pub fn after_faults(&self, faults: &[BranchId]) -> Self {
        let network = &self.network;
        let mut is_source = vec![false; network.buses.len()];
        network.substations.iter().for_each(|own| is_source[own.bus.index()] = true);
        let mut fixed_at = vec![Vec::new(); network.buses.len()];
        for (id, branch) in network.branch_ids().zip(&network.branches) {
            for bus in [branch.from, branch.to].into_iter().filter(|_| branch.stays_closed()) {
                fixed_at[bus.index()].push(id);
            }
        }
        let (mut tripped, mut zone) = (faults.to_vec(), Vec::new());
        // A transformer's breaker clears its fault, although no search may operate it.
        let has_no_breaker = |&id: &BranchId| {
            End::BOTH.iter().all(|&end| network.branch(id).switch_at(end).is_none())
        };
        let mut pending: Vec<_> = faults.iter().copied().filter(has_no_breaker).collect();
        let mut is_in_zone = vec![false; network.buses.len()];
        while let Some(id) = pending.pop() {
            let branch = network.branch(id);
            for bus in [branch.from, branch.to].into_iter().filter(|_| branch.stays_closed()) {
                if is_source[bus.index()] {
                    tripped.push(id);
                } else if !std::mem::replace(&mut is_in_zone[bus.index()], true) {
                    zone.push(bus);
                    pending.extend(&fixed_at[bus.index()]);
                }
            }
        }
        tripped.sort_unstable();
        tripped.dedup();
        zone.sort_unstable();

        let mut study = self.clone();
        study.network.branches.iter_mut().for_each(|branch| branch.either_end = false);
        for id in &tripped {
            let branch = &mut study.network.branches[id.index()];
            (branch.closed, branch.switchable, branch.live_end) = (false, false, None);
        }
        Self { outage: Some(Outage { tripped, zone }), ..study }
    }

    /// What it costs to leave each bus dark: priority times positive active power, over its loads.
    pub fn weighted_loads_kw(&self) -> Vec<f64> {
        let mut all: Vec<f64> = self.network.buses.iter().map(|bus| bus.p_kw.max(0.0)).collect();
        for load in &self.loads {
            all[load.bus.index()] += load.priority * load.p_kw.max(0.0);
        }
        all
    }
}
