//! The generator of random studies.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{StudyOptions, radial_topologies};
use crate::{
    Battery, BatterySchedule, Branch, Bus, BusId, Capacitor, Dispatch, Emissions, End, Generator,
    Load, Network, PowerFactors, PowerFlow, ProfileId, Pv, Scenario, Study, Substation,
    SwitchedCapacitor, Topology,
};

const BASE_KV: f64 = 12.66;

/// A valid study whose own topology is radial. The same seed and options give the same study.
pub fn random_study(seed: u64, options: &StudyOptions) -> Study {
    assert!(
        options.substations >= 1 && options.buses >= options.substations + 2,
        "too few buses or substations"
    );
    let study = Study::new(format!("random-{seed}"), Network::new());
    let mut builder = Builder { rng: ChaCha8Rng::seed_from_u64(seed), options, study };
    builder.add_tree();
    builder.add_ties();
    builder.vary_lines();
    let steps: [(bool, fn(&mut _)); 18] = [
        (options.scenarios > 1, Builder::add_scenarios),
        (options.profiles > 0, Builder::add_profiles),
        (options.large_capacitors, Builder::add_capacitors),
        (options.general_model, Builder::generalise),
        (options.either_end, Builder::add_switches_at_either_end),
        (options.closed_loops, Builder::add_closed_loops),
        (options.held_voltages, Builder::hold_voltages),
        (options.large_shunts, Builder::add_large_shunts),
        (options.devices, Builder::add_devices),
        (options.dependent_loads, Builder::follow_voltages),
        (options.taps, Builder::add_taps),
        (options.priced_supply, Builder::price_supply),
        (options.flexible_loads, Builder::add_flexible_loads),
        (options.switch_costs, Builder::price_switches),
        (options.near_collapse, Builder::load_near_collapse),
        (options.binding_limits, Builder::tighten_limits),
        (options.bus_limits, Builder::limit_each_bus),
        (options.infeasible, Builder::rule_out_every_tree),
    ];
    steps.into_iter().filter(|step| step.0).for_each(|(_, step)| step(&mut builder));
    builder.scale_powers(options.power_scale);
    builder.study.validate().expect("a random study is valid");
    builder.study
}

pub(super) struct Builder<'a> {
    pub rng: ChaCha8Rng,
    options: &'a StudyOptions,
    pub study: Study,
}

impl Builder<'_> {
    /// Drawn as `u32`, whose stream is the same on every platform.
    fn bus_in(&mut self, low: usize, high: usize) -> BusId {
        BusId::new(self.rng.gen_range(low as u32..high as u32) as usize)
    }

    fn add_profiles(&mut self) {
        let count = self.options.profiles;
        for profile in (0..count).map(ProfileId) {
            self.study.profiles.push(format!("profile {}", profile.0));
            for p_kw in [500.0, 300.0, -900.0] {
                let load = Load::new(self.load_bus(), p_kw, self.rng.gen_range(-100.0..200.0));
                let q_profile = Some(ProfileId(self.rng.gen_range(0..count as u32) as usize));
                self.study.loads.push(Load { q_profile, ..load.following(profile) });
            }
        }
        for scenario in &mut self.study.scenarios {
            scenario.profiles = (0..count).map(|_| self.rng.gen_range(-0.1..1.0)).collect();
        }
    }

    pub fn load_bus(&mut self) -> BusId {
        self.bus_in(self.options.substations, self.options.buses)
    }

    fn add_bus(&mut self, p_kw: f64, q_kvar: f64) -> BusId {
        let name = (self.study.network.buses.len() + 1).to_string();
        self.study
            .network
            .add_bus(Bus::new(name, BASE_KV).with_load(p_kw, q_kvar).with_limits(0.8, 1.2))
    }

    pub fn add_line(&mut self, a: BusId, b: BusId, closed: bool) {
        let (from, to) = if self.rng.gen_bool(0.5) { (a, b) } else { (b, a) };
        let line =
            Branch::new(from, to, self.rng.gen_range(0.2..1.5), self.rng.gen_range(0.1..1.2));
        self.study.network.add_branch(Branch { closed, ..line });
    }

    fn add_tree(&mut self) {
        // Larger networks get smaller loads, so that their voltages stay sound.
        let scale = (10.0 / self.options.buses as f64).powi(2).min(1.0);
        for index in 0..self.options.buses {
            let sign =
                if self.options.negative_loads && self.rng.gen_bool(0.35) { -1.5 } else { 1.0 };
            let p_kw = if self.rng.gen_bool(0.2) {
                0.0
            } else {
                sign * scale * self.rng.gen_range(50.0..500.0)
            };
            let q_kvar = p_kw * self.rng.gen_range(0.1..0.7);
            let bus = self.add_bus(p_kw, q_kvar);
            if index < self.options.substations {
                let v_pu = self.rng.gen_range(0.99..1.03);
                self.study.network.substations.push(Substation::new(bus, v_pu));
            } else {
                let parent = self.bus_in(index.saturating_sub(3), index);
                self.add_line(parent, bus, true);
            }
        }
    }

    fn add_ties(&mut self) {
        for _ in 0..self.options.ties {
            let (a, b) = self.unjoined_pair();
            self.add_line(a, b, false);
        }
        if self.options.parallel_lines {
            let twin = self.load_bus().index() - self.options.substations;
            let Branch { from, to, .. } = self.study.network.branches[twin];
            self.add_line(from, to, false);
        }
        if self.options.unloaded_ring {
            let [a, b, c] = [(); 3].map(|()| self.add_bus(0.0, 0.0));
            let (entry, exit) = (self.load_bus(), self.load_bus());
            for (from, to, closed) in
                [(entry, a, true), (a, b, true), (b, c, true), (c, a, false), (b, exit, false)]
            {
                self.add_line(from, to, closed);
            }
        }
    }

    /// Two buses without a line between them, or any two when such a pair is hard to find.
    pub fn unjoined_pair(&mut self) -> (BusId, BusId) {
        let mut tries = 0;
        loop {
            let (a, b) = (self.bus_in(0, self.options.buses), self.load_bus());
            let joins =
                |line: &Branch| (line.from, line.to) == (a, b) || (line.from, line.to) == (b, a);
            tries += 1;
            if a != b && (tries > 100 || !self.study.network.branches.iter().any(joins)) {
                return (a, b);
            }
        }
    }

    fn vary_lines(&mut self) {
        for line in &mut self.study.network.branches {
            if self.options.zero_impedance && self.rng.gen_bool(0.25) {
                (line.r_ohm, line.x_ohm) = (0.0, 0.0);
            }
            if self.options.switchless_lines
                && self.rng.gen_bool(if line.closed { 0.35 } else { 0.15 })
            {
                line.switchable = false;
            }
        }
    }

    fn add_scenarios(&mut self) {
        let (rng, count) = (&mut self.rng, self.options.scenarios);
        self.study.emissions = Emissions::new(10.0, rng.gen_range(0.5..2.2));
        self.study.scenarios.clear();
        for period in 0..count.div_ceil(2) {
            let (hours, first) = (f64::from(rng.gen_range(1..=3)), rng.gen_range(0.2..0.8));
            let probabilities =
                if 2 * period + 1 < count { vec![first, 1.0 - first] } else { vec![1.0] };
            for probability in probabilities {
                let (price, level) = (rng.gen_range(30.0..120.0), rng.gen_range(0.3..1.1));
                let sun = rng.gen_range(-300.0..1000.0f64).max(0.0);
                self.study.scenarios.push(
                    Scenario::new(period as i64, hours, probability, price, level)
                        .with_irradiance(sun),
                );
            }
        }
    }

    fn add_capacitors(&mut self) {
        for _ in 0..2 {
            let capacitor = Capacitor::new(self.load_bus(), self.rng.gen_range(600.0..1800.0));
            self.study.devices.capacitors.push(capacitor);
        }
    }

    fn generalise(&mut self) {
        let (rng, Network { buses, branches, .. }) = (&mut self.rng, &mut self.study.network);
        for bus in buses.iter_mut() {
            if rng.gen_bool(0.3) {
                bus.base_kv = 34.5;
            }
            if rng.gen_bool(0.3) {
                (bus.shunt_kw, bus.shunt_kvar) =
                    (rng.gen_range(0.0..40.0), rng.gen_range(-250.0..100.0));
            }
            if rng.gen_bool(0.2) {
                (bus.injection_kw, bus.injection_kvar) =
                    (rng.gen_range(0.0..400.0), rng.gen_range(-50.0..100.0));
            }
        }
        for branch in branches {
            let (from_kv, to_kv) =
                (buses[branch.from.index()].base_kv, buses[branch.to.index()].base_kv);
            // Keeps the per-unit figures of both voltage levels alike.
            let ohms = (to_kv / BASE_KV).powi(2);
            branch.r_ohm *= ohms;
            branch.x_ohm *= if rng.gen_bool(0.1) { -0.3 * ohms } else { ohms };
            if from_kv != to_kv || rng.gen_bool(0.15) {
                branch.ratio = rng.gen_range(0.975..1.025);
                (branch.g_us, branch.b_us) =
                    (rng.gen_range(0.0..30.0) / ohms, rng.gen_range(-60.0..0.0) / ohms);
            } else if rng.gen_bool(0.6) {
                (branch.g_us, branch.b_us) =
                    (rng.gen_range(0.0..3.0) / ohms, rng.gen_range(0.0..600.0) / ohms);
            }
            branch.live_end =
                [None, Some(End::From), Some(End::To)][rng.gen_range(0..3u8) as usize];
            branch.max_kva = rng.gen_bool(0.3).then_some(20_000.0);
        }
    }

    fn add_devices(&mut self) {
        let [a, b, c, d] = [(); 4].map(|()| self.load_bus());
        let (rng, study) = (&mut self.rng, &mut self.study);
        let devices = &mut study.devices;
        devices.switched_capacitors.push(SwitchedCapacitor::new(a, rng.gen_range(100.0..300.0), 2));
        devices.generators.push(Generator::new(
            b,
            rng.gen_range(100.0..600.0),
            PowerFactors::new(0.8, 0.9),
            0.63,
        ));
        let pv = Pv::new(c, rng.gen_range(200.0..1200.0), PowerFactors::new(0.9, 0.95));
        devices.pv.push(Pv { curtailable: rng.gen_bool(0.5), ..pv });
        let battery = Battery::new(d, rng.gen_range(100.0..400.0), rng.gen_range(200.0..800.0));
        devices.batteries.push(Battery {
            charge_eff: 0.95,
            discharge_eff: 0.92,
            self_discharge_per_h: 1e-3,
            ..battery
        });
        if rng.gen_bool(0.5) {
            study.battery_schedule = BatterySchedule::PerScenario;
        }
    }

    fn tighten_limits(&mut self) {
        let (rng, loose) = (&mut self.rng, self.study.clone());
        let weights: Vec<f64> = loose.network.branches.iter().map(|_| rng.r#gen()).collect();
        let (topology, dispatch) =
            (Topology::max_weight_forest(&loose.network, &weights), Dispatch::idle(&loose));
        let mut power_flow = PowerFlow::new(&loose);
        let flow = power_flow.solve(&topology, &dispatch);
        let (Some(lowest), Some(highest)) = (flow.summary.lowest, flow.summary.highest) else {
            return;
        };
        let peak = |value: &dyn Fn(usize) -> f64| {
            (0..loose.scenarios.len()).map(value).fold(1.0, f64::max)
        };
        let network = &mut self.study.network;
        let (v_min_pu, v_max_pu) =
            (lowest.v_pu - rng.gen_range(2e-4..3e-3), highest.v_pu + rng.gen_range(2e-4..3e-3));
        for bus in &mut network.buses {
            (bus.v_min_pu, bus.v_max_pu) = (v_min_pu, v_max_pu);
        }
        for (id, branch) in loose.network.branch_ids().zip(&mut network.branches) {
            let (through, margin) =
                (|scenario| flow.branch_flow(id, scenario), rng.gen_range(1.02..1.3));
            if branch.max_kva.is_some() {
                branch.max_kva = Some(
                    margin * peak(&|s| through(s).from_kva.norm().max(through(s).to_kva.norm())),
                );
            } else if rng.gen_bool(0.4) {
                branch.max_a = Some(margin * peak(&|s| through(s).from_a.max(through(s).to_a)));
            }
        }
        for (index, substation) in network.substations.iter_mut().enumerate() {
            if rng.gen_bool(0.5) {
                substation.max_kva =
                    Some(rng.gen_range(1.02..1.2) * peak(&|s| flow.supply_kva(index, s).norm()));
            }
        }
    }

    fn rule_out_every_tree(&mut self) {
        let study = &self.study;
        let (mut power_flow, dispatch) = (PowerFlow::new(study), Dispatch::idle(study));
        let load_buses = || study.network.bus_ids().skip(study.network.substations.len());
        let mut best_pu: f64 = 0.0;
        for topology in radial_topologies(&study.network) {
            let flow = power_flow.solve(&topology, &dispatch);
            let voltages = load_buses().flat_map(|bus| {
                (0..study.scenarios.len()).map(move |s| flow.voltage_pu(bus, s).norm())
            });
            if flow.summary.converged {
                best_pu = best_pu.max(voltages.fold(f64::INFINITY, f64::min));
            }
        }
        let v_min_pu = best_pu + self.rng.gen_range(1e-3..1e-2);
        for bus in &mut self.study.network.buses {
            (bus.v_min_pu, bus.v_max_pu) = (v_min_pu, bus.v_max_pu.max(v_min_pu + 0.05));
        }
    }
}
