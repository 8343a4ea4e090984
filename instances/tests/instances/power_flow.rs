use approx::assert_abs_diff_eq;
use tieline_instances::testing::{
    StudyOptions, best_by_enumeration, radial_topologies, random_study,
};
use tieline_instances::{
    BranchId, BusId, Complex64, Dispatch, End, Flow, PowerFlow, Scenario, Study, Topology,
    Violation,
};

use crate::{evaluate, evaluate_initial, general_study, network};

/// What [`Flow::voltage_pu`] leaves out of a bus's angle.
fn shift_on_the_way(study: &Study, flow: &Flow, bus: BusId) -> Complex64 {
    let Some((id, parent)) = flow.forest().parent(bus) else { return Complex64::ONE };
    let branch = study.network.branch(id);
    let delay = if branch.to == bus { branch.shift_deg } else { -branch.shift_deg };
    shift_on_the_way(study, flow, parent) * Complex64::cis(-delay.to_radians())
}

/// Checks a scenario against the circuit laws in kV, ohms and kVA, without the per-unit view.
/// Returns its cost for one hour and the number of limits that it breaks.
fn check_laws(
    study: &Study,
    topology: &Topology,
    dispatch: &Dispatch,
    flow: &Flow,
    index: usize,
) -> (f64, usize) {
    let (network, scenario) = (&study.network, &study.scenarios[index]);
    let v_pu = |bus| flow.voltage_pu(bus, index) * shift_on_the_way(study, flow, bus);
    let kv = |bus| v_pu(bus) * network.bus(bus).base_kv;
    let passes = |kva: f64, limit: f64| kva > limit + f64::min(4e-6 * limit, 0.02);
    let (mut loss_kw, mut kg_per_h, mut broken) = (0.0, 0.0, 0);
    let mut leaving_kva = Vec::new();
    for (id, bus) in network.bus_ids().zip(&network.buses) {
        let v_pu = flow.voltage_pu(id, index).norm();
        let shunt = Complex64::new(bus.shunt_kw, bus.shunt_kvar) * v_pu * v_pu;
        let injection = Complex64::new(bus.injection_kw, bus.injection_kvar);
        leaving_kva
            .push(Complex64::new(bus.p_kw, bus.q_kvar) * scenario.load_level + shunt - injection);
        let is_source = network.substations.iter().any(|substation| substation.bus == id);
        broken +=
            usize::from(!is_source && (v_pu < bus.v_min_pu - 1e-6 || v_pu > bus.v_max_pu + 1e-6));
    }
    for (id, branch) in network.branch_ids().zip(&network.branches) {
        let found = flow.branch_flow(id, index);
        let (from_kv, to_kv) = (kv(branch.from), kv(branch.to));
        let ratio = Complex64::from_polar(branch.ratio, branch.shift_deg.to_radians());
        let inner_kv = v_pu(branch.from) / ratio * network.bus(branch.to).base_kv;
        let (z, y) = (
            Complex64::new(branch.r_ohm, branch.x_ohm),
            Complex64::new(branch.g_us, branch.b_us) * 0.5e-6,
        );
        // What enters the series impedance at an end, as √3 kA.
        let series = |kva: Complex64, kv: Complex64| (kva / 1e3 / kv).conj() - y * kv;
        let (forward, back) = (series(found.from_kva, inner_kv), series(found.to_kva, to_kv));
        let residuals = match (topology.is_closed(id), topology.live_end(network, id)) {
            (true, _) => [forward + back, inner_kv - z * forward - to_kv],
            (false, Some(End::From)) => [forward - y * (inner_kv - z * forward), found.to_kva],
            (false, Some(End::To)) => [back - y * (to_kv - z * back), found.from_kva],
            (false, None) => [found.from_kva, found.to_kva],
        };
        assert!(
            residuals.iter().all(|residual| residual.norm() < 1e-9),
            "{}: {id:?} {residuals:?}",
            study.name
        );
        assert_abs_diff_eq!(
            found.from_a,
            found.from_kva.norm() / from_kv.norm() / 3f64.sqrt(),
            epsilon = 1e-8
        );
        assert_abs_diff_eq!(
            found.to_a,
            found.to_kva.norm() / to_kv.norm() / 3f64.sqrt(),
            epsilon = 1e-8
        );
        leaving_kva[branch.from.index()] += found.from_kva;
        leaving_kva[branch.to.index()] += found.to_kva;
        loss_kw += found.loss_kw();
        if topology.is_closed(id) {
            let (amperes, kva) =
                (found.from_a.max(found.to_a), found.from_kva.norm().max(found.to_kva.norm()));
            broken += usize::from(branch.max_a.is_some_and(|limit| amperes > limit * 1.000004));
            broken += usize::from(branch.max_kva.is_some_and(|limit| passes(kva, limit)));
        }
    }
    for capacitor in &study.devices.capacitors {
        leaving_kva[capacitor.bus.index()].im -= capacitor.kvar;
    }
    for (device, output) in study.devices.controllable().zip(dispatch.scenario(index)) {
        leaving_kva[device.bus().index()] -= Complex64::new(output.p_kw, output.q_kvar);
        kg_per_h += output.p_kw * device.kg_co2_per_kwh();
    }
    for (position, substation) in network.substations.iter().enumerate() {
        let supply = flow.supply_kva(position, index);
        assert_eq!(flow.voltage_pu(substation.bus, index), substation.v_pu.into());
        leaving_kva[substation.bus.index()] -= supply;
        kg_per_h += supply.re * study.emissions.grid_kg_co2_per_kwh;
        broken += usize::from(substation.max_kva.is_some_and(|limit| passes(supply.norm(), limit)));
    }
    for (id, bus) in network.bus_ids().zip(&network.buses) {
        if let Some(held) = bus.held_v_pu.filter(|_| flow.forest().depth(id) > Some(0)) {
            assert_abs_diff_eq!(v_pu(id).norm(), held, epsilon = 1e-11);
            leaving_kva[id.index()].im = 0.0;
        }
    }
    assert!(
        leaving_kva.iter().all(|mismatch| mismatch.norm() < 1e-7),
        "{}: {leaving_kva:?}",
        study.name
    );
    ((loss_kw * scenario.price_per_mwh + kg_per_h * study.emissions.tax_per_t) / 1e3, broken)
}

#[test]
fn every_tree_of_random_networks_obeys_the_circuit_laws() {
    let mut kinds = std::collections::BTreeSet::new();
    for seed in 0..150 {
        let study = general_study(seed);
        let (mut power_flow, mut dispatch) = (PowerFlow::new(&study), Dispatch::idle(&study));
        for index in (0..study.scenarios.len()).filter(|_| !study.devices.generators.is_empty()) {
            let output = &mut dispatch.scenario_mut(index)[1];
            (output.p_kw, output.q_kvar) = (50.0 + index as f64, 20.0);
        }
        for topology in radial_topologies(&study.network) {
            let flow = power_flow.solve(&topology, &dispatch);
            assert!(flow.summary.converged, "seed {seed}");
            let (mut objective, mut broken) = (0.0, 0);
            for (index, scenario) in study.scenarios.iter().enumerate() {
                let (cost, count) = check_laws(&study, &topology, &dispatch, &flow, index);
                objective += scenario.probability * scenario.hours * cost;
                broken += count;
            }
            assert_abs_diff_eq!(flow.summary.objective, objective, epsilon = 1e-7);
            assert_eq!(
                (flow.violations().len(), flow.summary.is_feasible()),
                (broken, broken == 0),
                "seed {seed}"
            );
            kinds.extend(flow.violations().iter().map(Violation::kind));
        }
    }
    assert_eq!(Vec::from_iter(kinds), ["current", "rating", "substation", "voltage"]);
}

#[test]
fn what_needs_newtons_method_obeys_the_circuit_laws() {
    let features: [fn(&mut StudyOptions); 4] = [
        |options| (options.closed_loops, options.either_end) = (true, true),
        |options| options.held_voltages = true,
        |options| options.large_shunts = true,
        |options| options.near_collapse = true,
    ];
    for (seed, feature) in (0..60).zip(features.iter().cycle()) {
        let options = StudyOptions::default().with(|options| {
            (options.general_model, options.substations) = (seed % 3 == 0, 1 + seed as usize / 30);
            options.scenarios = if seed % 5 == 0 { 11 } else { 1 };
        });
        let study = random_study(seed, &options.with(feature));
        let (mut power_flow, dispatch) = (PowerFlow::new(&study), Dispatch::idle(&study));
        let (meshed, mut solved) = (Topology::from_open(&study.network, []), 0);
        for topology in radial_topologies(&study.network).into_iter().chain([meshed]) {
            let flow = power_flow.solve(&topology, &dispatch);
            if flow.summary.converged {
                let cost = |(index, scenario): (usize, &Scenario)| {
                    let (per_hour, _) = check_laws(&study, &topology, &dispatch, &flow, index);
                    scenario.probability * scenario.hours * per_hour
                };
                let objective: f64 = study.scenarios.iter().enumerate().map(cost).sum();
                assert_abs_diff_eq!(flow.summary.objective, objective, epsilon = 1e-6);
                solved += 1;
            }
        }
        assert!(solved > 1, "seed {seed}");
    }
}

#[test]
fn a_line_is_solved_right_up_to_collapse() {
    let most_kw = 1e3 / (0.02 * (1.0 + 2f64.sqrt()));
    for share in [0.9, 0.9995, 1.0 - 1e-7] {
        let mut study = Study::new("two buses", network(2, &[(0, 1)]));
        study.network.buses[1].p_kw = share * most_kw;
        let p = share * most_kw / 1e3;
        let sum = 1.0 - 0.02 * p;
        let u = (sum + (sum * sum - 8e-4 * p * p).sqrt()) / 2.0;
        assert_abs_diff_eq!(
            evaluate_initial(&study).0.lowest.unwrap().v_pu,
            u.sqrt(),
            epsilon = 1e-8
        );
    }
}

#[test]
fn a_ring_of_ideal_couplers_is_one_bus() {
    let mut study = Study::new("ring", network(4, &[(0, 1), (1, 2), (2, 3), (3, 1)]));
    for coupler in &mut study.network.branches[1..] {
        (coupler.r_ohm, coupler.x_ohm, coupler.switchable) = (0.0, 0.0, false);
    }
    let mut fused = Study::new("bus", network(2, &[(0, 1)]));
    fused.network.buses[1].p_kw = 300.0;
    let (summary, violations) = evaluate_initial(&study);
    assert_eq!(violations, []);
    assert_abs_diff_eq!(summary.objective, evaluate_initial(&fused).0.objective, epsilon = 1e-12);
}

#[test]
fn a_snapshot_costs_its_loss_in_kw() {
    let study = Study::new("two buses", network(2, &[(0, 1)]));
    // With r = x = 0.01 and p = 0.1, the squared voltage u solves u² − (1 − 2rp) u + (r² + x²) p² = 0.
    let u = (0.998 + (0.998f64.powi(2) - 8e-6).sqrt()) / 2.0;
    let (summary, _) = evaluate_initial(&study);
    assert!(study.objective_is_loss_kw());
    assert_abs_diff_eq!(summary.objective, 0.1 / u, epsilon = 1e-12);
    assert_abs_diff_eq!(summary.lowest.unwrap().v_pu, u.sqrt(), epsilon = 1e-12);
}

#[test]
fn a_topology_that_is_not_radial_has_its_meshed_figures() {
    let mut study =
        Study::new("ring and spur", network(5, &[(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]));
    study.network.branches[3].switchable = false;
    study.network.buses[2].p_kw = 400.0;
    let (mut power_flow, dispatch) = (PowerFlow::new(&study), Dispatch::idle(&study));
    power_flow.solve(&Topology::initial(&study.network), &dispatch);
    let topology = Topology::parse_open(&study.network, "2-3").unwrap();
    let flow = power_flow.solve(&topology, &dispatch);
    let lines: Vec<_> =
        flow.violations().iter().map(|violation| violation.describe(&study)).collect();
    let expected = [
        "2 buses with 200.0 kW are cut off, among them bus 3",
        "branch 3 (1-2) closes a loop",
        "branch 4 (2-3) has no switch, so its state cannot change",
    ];
    assert_eq!(lines, expected);
    assert_eq!(flow.summary.violation, 4.0);
    // At flat voltages the lines carry 200, 300 and 100 kW, and lose 1.4 kW. As a tree it is 1.7.
    assert_abs_diff_eq!(flow.summary.objective, 1.4, epsilon = 0.01);
    assert_eq!(flow.voltage_pu(BusId::new(4), 0), Complex64::ZERO);
    assert_eq!(flow.branch_flow(BranchId::new(4), 0).from_a, 0.0);
}

#[test]
fn collapse_in_one_scenario_leaves_the_others_and_later_solves_alone() {
    // This line carries at most 20.71 MW.
    for level in [208.0, 1000.0, 1e15] {
        let mut study = Study::new("collapse", network(2, &[(0, 1), (0, 1)]));
        (study.network.branches[1].r_ohm, study.network.branches[1].x_ohm) = (0.0, 0.0);
        study.scenarios =
            vec![Scenario::new(0, 1.0, 1.0, -5.0, level), Scenario::new(1, 1.0, 1.0, 50.0, 200.0)];
        let [weak, strong] =
            ["#2", "#1"].map(|open| Topology::parse_open(&study.network, open).unwrap());
        let (mut power_flow, dispatch) = (PowerFlow::new(&study), Dispatch::idle(&study));
        let flow = power_flow.solve(&weak, &dispatch);
        assert!(matches!(flow.violations()[0], Violation::NoConvergence { scenario: 0, .. }));
        assert!(flow.summary.objective == f64::INFINITY && flow.summary.violation.is_finite());
        assert_abs_diff_eq!(flow.summary.lowest.unwrap().v_pu, 0.4f64.sqrt(), epsilon = 1e-10);
        assert_eq!(
            power_flow.solve(&strong, &dispatch).summary,
            evaluate(&study, &strong, &dispatch).0
        );
    }
}

#[test]
fn a_feeder_of_100_000_buses_in_a_row_works() {
    let count = 100_000;
    let mut ring =
        network(count, &(0..count).map(|bus| (bus, (bus + 1) % count)).collect::<Vec<_>>());
    ring.buses.iter_mut().for_each(|bus| bus.p_kw = 0.0);
    ring.buses[count - 1].p_kw = 100.0;
    ring.branches
        .iter_mut()
        .for_each(|line| (line.r_ohm, line.x_ohm) = (1.0 / 99_999.0, 1.0 / 99_999.0));
    let study = crate::Files::of(&Study::new("ring", ring)).read().unwrap();
    let (topology, dispatch) =
        (Topology::initial(&study.network).repaired(&study.network), Dispatch::idle(&study));
    let mut power_flow = PowerFlow::new(&study);
    let flow = power_flow.solve(&topology, &dispatch);
    let one_line = evaluate_initial(&Study::new("", network(2, &[(0, 1)]))).0;
    assert_abs_diff_eq!(flow.summary.objective, one_line.objective, epsilon = 1e-9);
    assert_eq!(flow.forest().loop_of(BranchId::new(count - 1)).unwrap().from_side.len(), count - 1);
}

#[test]
fn random_studies_are_feasible_unless_asked_otherwise() {
    for seed in 0..200 {
        let options =
            StudyOptions::mixed(seed).with(|options| options.general_model = seed % 2 == 0);
        let study = random_study(seed, &options);
        assert_eq!(study, random_study(seed, &options));
        assert_eq!(best_by_enumeration(&study).is_none(), options.infeasible, "seed {seed}");
    }
}
