//! What random studies take from real grids, and from the edges of what a network can do.

use rand::Rng;
use rand::seq::IteratorRandom;

use super::radial_topologies;
use super::random::Builder;
use crate::{Branch, BranchId, Bus, Dispatch, End, Forest, PowerFlow, Study, Topology};

impl Builder<'_> {
    pub(super) fn some_branch(&mut self, fits: impl Fn(&Branch) -> bool) -> Option<BranchId> {
        let network = &self.study.network;
        network.branch_ids().filter(|&id| fits(network.branch(id))).choose(&mut self.rng)
    }

    pub(super) fn add_closed_loops(&mut self) {
        for _ in 0..self.rng.gen_range(1..=2) {
            match self.rng.gen_bool(0.3) {
                true => self.close_a_tie(),
                false => self.add_twin(),
            }
        }
    }

    /// Closes a tie for good with all its loop, which may lead from one substation to another.
    fn close_a_tie(&mut self) {
        let Some(tie) = self.some_branch(|branch| !branch.closed) else { return };
        let network = &mut self.study.network;
        let ring = Forest::new(network, &Topology::initial(network)).loop_of(tie);
        for id in ring.unwrap_or_default().branches().chain([tie]) {
            let branch = &mut network.branches[id.index()];
            (branch.closed, branch.switchable) = (true, false);
        }
        let branch = &mut network.branches[tie.index()];
        branch.r_ohm += 0.3;
        let (a, b) = self.unjoined_pair();
        self.add_line(a, b, false);
    }

    /// Doubles a branch by an unlike one. That may end at a coupled busbar, or begin at another
    /// substation.
    fn add_twin(&mut self) {
        let Some(id) = self.some_branch(|branch| branch.closed && branch.r_ohm > 0.0) else {
            return;
        };
        let (rng, network) = (&mut self.rng, &mut self.study.network);
        network.branches[id.index()].switchable = false;
        let mut twin = network.branch(id).clone();
        twin.r_ohm *= rng.gen_range(0.5..2.0);
        twin.x_ohm *= rng.gen_range(0.5..2.0);
        twin.ratio *= [1.0, 1.0, 1.002][rng.gen_range(0..3u8) as usize];
        twin.shift_deg = if rng.gen_bool(0.2) { 0.1 } else { 0.0 };
        if network.bus(twin.from).base_kv == network.bus(twin.to).base_kv && rng.gen_bool(0.5) {
            (twin.from, twin.to) = (twin.to, twin.from);
        }
        let sources = || network.substations.iter().map(|substation| substation.bus);
        if sources().any(|bus| bus == twin.from) {
            twin.from = sources().choose(rng).unwrap_or(twin.from);
        }
        if rng.gen_bool(0.5) {
            let name = format!("busbar {}", network.buses.len());
            let busbar = network.add_bus(Bus { name, ..network.bus(twin.to).clone() });
            network.add_branch(Branch::new(busbar, twin.to, 0.0, 0.0).without_switch());
            twin.to = busbar;
        }
        network.add_branch(twin);
    }

    pub(super) fn add_switches_at_either_end(&mut self) {
        let (rng, network) = (&mut self.rng, &mut self.study.network);
        for branch in &mut network.branches {
            if rng.gen_bool(0.7) {
                let kv = network.buses[branch.to.index()].base_kv;
                branch.b_us = rng.gen_range(0.02..0.3) * 1e6 / kv.powi(2);
                branch.live_end = Some(End::From).filter(|_| branch.closed || rng.gen_bool(0.7));
                branch.either_end = true;
            }
        }
    }

    pub(super) fn hold_voltages(&mut self) {
        let level = self.study.network.substations[0].v_pu;
        for _ in 0..self.rng.gen_range(1..=2) {
            let id = self.load_bus();
            let bus = &mut self.study.network.buses[id.index()];
            bus.held_v_pu = Some(level - self.rng.gen_range(0.0..0.01));
            bus.injection_kw += self.rng.gen_range(0.0..500.0);
        }
    }

    pub(super) fn add_large_shunts(&mut self) {
        for _ in 0..2 {
            let id = self.load_bus();
            let bus = &mut self.study.network.buses[id.index()];
            bus.shunt_kw = self.rng.gen_range(3000.0..15000.0);
            bus.shunt_kvar = -bus.shunt_kw * self.rng.gen_range(0.3..0.6);
        }
        for branch in &mut self.study.network.branches {
            branch.x_ohm *= self.rng.gen_range(1.0..10.0);
        }
        self.set_limits(0.5, 1.5);
    }

    /// Raises the loads to just below what the strongest tree carries.
    pub(super) fn load_near_collapse(&mut self) {
        self.set_limits(0.2, 1.5);
        let (loaded, trees) = (self.study.clone(), radial_topologies(&self.study.network));
        let at = |factor: f64| {
            let mut study = loaded.clone();
            study.scenarios.iter_mut().for_each(|scenario| scenario.load_level *= factor);
            study
        };
        let is_carried = |study: Study| {
            let (mut power_flow, dispatch) = (PowerFlow::new(&study), Dispatch::idle(&study));
            trees.iter().any(|tree| power_flow.solve(tree, &dispatch).summary.converged)
        };
        let (mut carried, mut too_much) = (1.0_f64, 1000.0);
        for _ in 0..16 {
            let factor = (carried * too_much).sqrt();
            *if is_carried(at(factor)) { &mut carried } else { &mut too_much } = factor;
        }
        self.study = at(carried * (1.0 - self.rng.gen_range(0.0..0.2_f64).powi(2)));
    }

    fn set_limits(&mut self, v_min_pu: f64, v_max_pu: f64) {
        for bus in &mut self.study.network.buses {
            (bus.v_min_pu, bus.v_max_pu) = (v_min_pu, v_max_pu);
        }
    }

    /// Gives each bus limits of its own around its voltages in one random tree. Some lie within the
    /// tolerance, on the wrong side.
    pub(super) fn limit_each_bus(&mut self) {
        let (rng, loose) = (&mut self.rng, self.study.clone());
        let weights: Vec<f64> = loose.network.branches.iter().map(|_| rng.r#gen()).collect();
        let tree = Topology::max_weight_forest(&loose.network, &weights);
        let (mut power_flow, dispatch) = (PowerFlow::new(&loose), Dispatch::idle(&loose));
        let flow = power_flow.solve(&tree, &dispatch);
        if !flow.summary.converged {
            return;
        }
        for (id, bus) in loose.network.bus_ids().zip(&mut self.study.network.buses) {
            let voltages = || (0..loose.scenarios.len()).map(|s| flow.voltage_pu(id, s).norm());
            let [below, above] = [[-5e-7, 1e-3, 0.01, 0.03, 0.1], [1e-3, 0.01, 0.03, 0.1, 0.1]]
                .map(|margins| margins[rng.gen_range(0..5u8) as usize]);
            bus.v_min_pu = voltages().fold(f64::INFINITY, f64::min) - below;
            bus.v_max_pu = voltages().fold(0.0, f64::max) + above;
        }
    }

    /// Multiplies every power by a factor and divides every impedance by it, which keeps the voltages.
    pub(super) fn scale_powers(&mut self, factor: f64) {
        let Study { network, devices, loads, .. } = &mut self.study;
        let mut powers: Vec<&mut f64> = Vec::new();
        for bus in &mut network.buses {
            let Bus { p_kw, q_kvar, shunt_kw, shunt_kvar, injection_kw, injection_kvar, .. } = bus;
            powers.extend([p_kw, q_kvar, shunt_kw, shunt_kvar, injection_kw, injection_kvar]);
        }
        powers.extend(loads.iter_mut().flat_map(|load| [&mut load.p_kw, &mut load.q_kvar]));
        for branch in &mut network.branches {
            (branch.r_ohm, branch.x_ohm) = (branch.r_ohm / factor, branch.x_ohm / factor);
            (branch.g_us, branch.b_us) = (branch.g_us * factor, branch.b_us * factor);
            powers.extend(branch.ratings_mut());
        }
        powers.extend(network.substations.iter_mut().flat_map(|own| &mut own.max_kva));
        powers.extend(devices.capacitors.iter_mut().map(|own| &mut own.kvar));
        powers.extend(devices.switched_capacitors.iter_mut().map(|own| &mut own.unit_kvar));
        powers.extend(devices.generators.iter_mut().map(|own| &mut own.max_kva));
        powers.extend(devices.pv.iter_mut().map(|own| &mut own.rated_kw));
        for own in &mut devices.batteries {
            powers.extend([&mut own.charge_kw, &mut own.discharge_kw, &mut own.max_kwh]);
        }
        powers.into_iter().for_each(|power| *power *= factor);
    }
}
