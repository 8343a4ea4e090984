//! Networks with generators, PV, batteries and switched capacitors.

mod oracle;
mod slack;

use tieline::instances::testing::{StudyOptions, radial_topologies, random_study};
use tieline::instances::{
    Battery, BatterySchedule, Branch, Bus, BusId, Emissions, Generator, Network, PowerFactors,
    PowerFlow, Scenario, Substation,
};
use tieline::{Formulation, Method, Outcome, Settings, Solver, Status, Study, Topology};

use crate::enumeration::seeds;

const FORMULATIONS: [Formulation; 2] = [Formulation::Tight, Formulation::Thesis];

/// Without the heuristic the proof has to find the optimum too, so a wrong prune shows.
fn exact(formulation: Formulation) -> Settings {
    Settings::default().with(|settings| {
        (settings.gap, settings.threads, settings.tabu_heuristic) = (1e-6, Some(1), false);
        settings.formulation = formulation;
    })
}

fn tabu() -> Settings {
    exact(Formulation::Tight).with(|settings| settings.method = Method::Tabu)
}

/// What two solvers may differ by at this cost.
fn tolerance(cost: f64) -> f64 {
    1e-5 * cost.abs().max(1.0)
}

/// Six or seven buses with one device of each kind.
fn active_study(seed: u64, change: impl FnOnce(&mut StudyOptions)) -> Study {
    let options = StudyOptions::mixed(seed).with(|options| {
        (options.buses, options.ties, options.scenarios) = (6 + seed as usize % 2, 2, 3);
        (options.devices, options.infeasible, options.unloaded_ring) = (true, false, false);
    });
    random_study(seed, &options.with(change))
}

/// The objective of an outcome, after a power flow of its own has confirmed it.
fn true_cost(study: &Study, outcome: &Outcome) -> f64 {
    let (topology, dispatch) = (outcome.topology(study).unwrap(), outcome.dispatch(study).unwrap());
    let mut power_flow = PowerFlow::new(study);
    let flow = power_flow.solve(&topology, &dispatch);
    assert_eq!(flow.violations(), [], "{}", study.name);
    assert_eq!(outcome.objective(), Some(flow.summary.objective), "{}", study.name);
    flow.summary.objective
}

/// Returns whether the oracle's optimum is a power flow, and so the true optimum.
fn assert_agrees(study: &Study) -> bool {
    let name = &study.name;
    let Some(best) = oracle::optimum(study) else {
        for formulation in FORMULATIONS {
            let outcome = tieline::solve(study, &exact(formulation)).unwrap();
            assert_eq!(outcome.status, Status::Infeasible, "{name}");
        }
        return false;
    };
    let tolerance = tolerance(best.cost);
    let summary = PowerFlow::new(study).solve(&best.topology, &best.dispatch).summary;
    let is_true = summary.is_feasible() && summary.objective <= best.cost + 0.1 * tolerance;
    let assert_fits = |outcome: &Outcome, method: &str| {
        assert!(outcome.has_solution(), "{name}, {method}: {}", outcome.status);
        let cost = true_cost(study, outcome);
        let most = if is_true { best.cost + tolerance } else { f64::INFINITY };
        assert!(
            (best.cost - tolerance..most).contains(&cost),
            "{name}, {method}: {cost}, not {}",
            best.cost
        );
    };
    for formulation in FORMULATIONS {
        let mut solver = Solver::new(study).settings(exact(formulation));
        if summary.is_feasible() {
            solver = solver.audit(best.topology.clone(), best.dispatch.clone());
        }
        let outcome = solver.run().unwrap();
        assert_fits(&outcome, &formulation.to_string());
        if is_true {
            assert_eq!(outcome.status, Status::Optimal, "{name}, {formulation}: {:?}", outcome.gap);
        }
    }
    if is_true {
        let evaluation = tieline::evaluate(study, &best.topology, &exact(Formulation::Tight));
        assert_fits(&evaluation.unwrap(), "evaluate");
        assert_fits(&tieline::solve(study, &tabu()).unwrap(), "tabu");
    }
    is_true
}

fn assert_all_agree(in_ci: u64, study: impl Fn(u64) -> Study) {
    let proved = seeds(in_ci).filter(|&seed| assert_agrees(&study(seed))).count() as u64;
    assert!(proved > seeds(in_ci).end / 2, "only {proved} studies have a known optimum");
}

#[test]
fn both_battery_schedules() {
    for schedule in [BatterySchedule::Shared, BatterySchedule::PerScenario] {
        assert_all_agree(6, |seed| {
            let mut study =
                active_study(seed, |options| options.scenarios += seed as usize / 2 % 2);
            study.battery_schedule = schedule;
            study
        });
    }
}

#[test]
fn minimum_charge_and_discharge() {
    assert_all_agree(6, |seed| {
        let mut study = active_study(seed, |options| options.binding_limits = false);
        let battery = &mut study.devices.batteries[0];
        (battery.min_charge_kw, battery.min_discharge_kw) =
            [(60.0, 0.0), (0.0, 70.0), (40.0, 30.0)][seed as usize % 3];
        battery.min_kwh = 0.1 * battery.max_kwh;
        study
    });
}

#[test]
fn curtailment_where_power_from_the_sun_saves_no_tax() {
    let mut curtailed = 0;
    for seed in seeds(6) {
        let mut study = active_study(seed, |options| options.binding_limits = false);
        // Little is lost here, and conic solves resolve no less than about 1e-7 of a unit of money.
        study.emissions = Emissions::default();
        study.scenarios.iter_mut().for_each(|scenario| scenario.price_per_mwh *= 1e3);
        study.scenarios[0].irradiance_w_m2 = 900.0;
        let plant = &mut study.devices.pv[0];
        (plant.rated_kw, plant.curtailable) = (3000.0, true);
        assert!(assert_agrees(&study), "seed {seed}");
        let outcome = tieline::solve(&study, &Settings::default()).unwrap();
        let given_kw = outcome.scenarios[0].devices[2].p_kw;
        curtailed += u64::from(given_kw < 0.9 * study.devices.pv[0].available_kw(900.0));
    }
    assert!(curtailed > seeds(6).end / 2);
}

/// With sunlight, twelve scenarios are the fewest that the search merges.
#[test]
fn merged_scenarios() {
    assert_all_agree(4, |seed| {
        let mut study = active_study(seed, |options| options.scenarios = 12);
        // Their steps in so many scenarios are too many to enumerate.
        study.devices.switched_capacitors.clear();
        let outcome = tieline::solve(&study, &exact(Formulation::Tight)).unwrap();
        assert!(outcome.stats.merged_solves > 0, "seed {seed}");
        study
    });
}

#[test]
fn a_snapshot() {
    assert_all_agree(10, |seed| active_study(seed, |options| options.scenarios = 1));
}

/// The oracle knows no transformers, so here each tree is evaluated by itself.
#[test]
fn transformers_shunts_and_ratings() {
    for seed in seeds(6) {
        let study = active_study(seed, |options| options.general_model = true);
        let cost = |tree: &Topology| {
            let outcome = tieline::evaluate(&study, tree, &exact(Formulation::Tight)).unwrap();
            outcome.objective().filter(|_| outcome.has_solution())
        };
        let trees = radial_topologies(&study.network);
        let best = trees.iter().filter_map(cost).reduce(f64::min).unwrap();
        for formulation in FORMULATIONS {
            let outcome = tieline::solve(&study, &exact(formulation)).unwrap();
            let (cost, bound) = (true_cost(&study, &outcome), outcome.bound.unwrap());
            assert!(bound <= best + tolerance(best), "seed {seed}: {bound} is above {best}");
            assert!(cost <= best + tolerance(best), "seed {seed}: {cost}, not {best}");
        }
    }
}

/// Buses of 10 kV and these loads, named from 0, where the substation is. Lines are
/// `(from, to, r_ohm, x_ohm)`; those that a tree has no room for are open.
fn feeder(loads_kw: &[f64], lines: &[(usize, usize, f64, f64)]) -> Study {
    let mut network = Network::new();
    for (index, &p_kw) in loads_kw.iter().enumerate() {
        let bus = Bus::new(index.to_string(), 10.0).with_load(p_kw, 0.0);
        network.add_bus(bus.with_limits(0.9, 1.05));
    }
    for (index, &(from, to, r_ohm, x_ohm)) in lines.iter().enumerate() {
        let line = Branch::new(BusId::new(from), BusId::new(to), r_ohm, x_ohm);
        network.add_branch(if index + 1 < loads_kw.len() { line } else { line.opened() });
    }
    network.substations.push(Substation::new(BusId::new(0), 1.0));
    Study::new("feeder", network)
}

/// Buses 1 to 3 form a ring with a generator that can carry it, at the end of two lines.
fn ring_with_generator() -> Study {
    let lines =
        [(0, 1, 2.0, 2.0), (1, 2, 1.0, 1.0), (2, 3, 1.0, 1.0), (3, 1, 1.0, 1.0), (0, 3, 3.0, 3.0)];
    let mut study = feeder(&[0.0, 300.0, 200.0, 300.0], &lines);
    let factors = PowerFactors::new(0.8, 0.8);
    study.devices.generators.push(Generator::new(BusId::new(2), 1500.0, factors, 0.0));
    study
}

#[test]
fn a_generator_cannot_feed_an_island() {
    // Closed all round and cut off, the ring would lose less than any tree.
    let mut study = ring_with_generator();
    assert!(assert_agrees(&study));

    let island = Topology::parse_open(&study.network, "0-1,0-3,3-1").unwrap();
    let outcome = tieline::evaluate(&study, &island, &Settings::default()).unwrap();
    assert_eq!((outcome.status, outcome.figures.cut_off_buses), (Status::Infeasible, Some(3)));

    // With the substation too low for the ring, only the island would keep the limits.
    study.network.substations[0].v_pu = 0.7;
    assert!(!assert_agrees(&study));
    assert_eq!(tieline::solve(&study, &tabu()).unwrap().status, Status::NoSolution);
}

#[test]
fn devices_that_remove_every_loss_are_proved_optimal() {
    let study = active_study(36, |options| options.scenarios = 1);
    assert!(oracle::optimum(&study).unwrap().cost < 1e-6 && assert_agrees(&study));
}

#[test]
fn a_battery_that_can_neither_rest_nor_cycle_is_infeasible() {
    let mut study = ring_with_generator();
    study.scenarios = (0..2).map(|period| Scenario::new(period, 2.0, 1.0, 50.0, 1.0)).collect();
    let mut battery = Battery::new(BusId::new(1), 400.0, 100.0);
    (battery.min_charge_kw, battery.min_discharge_kw) = (200.0, 200.0);
    study.devices.batteries.push(battery);
    assert!(oracle::optimum(&study).is_none() && !assert_agrees(&study));
}

#[test]
fn impossible_devices_are_refused_by_name() {
    let refusal = |change: fn(&mut Battery)| {
        let (mut study, mut battery) =
            (ring_with_generator(), Battery::new(BusId::new(1), 1.0, 1.0));
        change(&mut battery);
        study.devices.batteries.push(battery);
        tieline::solve(&study, &Settings::default()).unwrap_err().to_string()
    };
    let unknown = refusal(|battery| battery.bus = BusId::new(9));
    assert!(unknown.contains("battery 1") && unknown.contains("bus"), "{unknown}");
    let gainful = refusal(|battery| battery.discharge_eff = 1.01);
    assert!(gainful.contains("discharge_eff is 1.01, but must not be above 1"), "{gainful}");
}
