//! Studies whose cone relaxation is slack. The true optimum comes from power flows alone.

use tieline::instances::testing::radial_topologies;
use tieline::instances::{
    BusId, Emissions, Generator, Output, PowerFactors, PowerFlow, Pv, Scenario, SwitchedCapacitor,
};
use tieline::{Dispatch, Outcome, Solver, Status, Study};

use super::{FORMULATIONS, active_study, exact, feeder, oracle, tabu, tolerance, true_cost};
use crate::enumeration::seeds;

const UNITY: f64 = 1.0;

/// The least cost over all trees and all outputs that `choices` offers each device, in one scenario.
fn best_by_power_flows(study: &Study, choices: &[Vec<Output>]) -> f64 {
    let (mut power_flow, mut dispatch) = (PowerFlow::new(study), Dispatch::idle(study));
    let mut best = f64::INFINITY;
    for topology in radial_topologies(&study.network) {
        for mut index in 0..choices.iter().map(Vec::len).product() {
            for (output, choices) in dispatch.scenario_mut(0).iter_mut().zip(choices) {
                (*output, index) = (choices[index % choices.len()], index / choices.len());
            }
            let summary = power_flow.solve(&topology, &dispatch).summary;
            if summary.is_feasible() {
                best = best.min(summary.objective);
            }
        }
    }
    best
}

/// Active powers from 0 to `most_kw`, a kW apart.
fn each_kw(most_kw: u32) -> Vec<Output> {
    (0..=most_kw).map(|kw| Output::new(kw.into(), 0.0)).collect()
}

fn assert_says(outcome: &Outcome, words: &str) {
    assert!(outcome.notes.iter().any(|note| note.contains(words)), "{:?}", outcome.notes);
}

/// Every method finds `best`, claims no proof, and says why.
fn assert_true_with_a_gap(study: &Study, best: f64, cause: &str) {
    let relaxed = oracle::optimum(study).unwrap().cost;
    assert!(relaxed < best - 0.01 * best.abs(), "the study is not slack: {relaxed} and {best}");
    let check = |outcome: &Outcome| {
        let cost = true_cost(study, outcome);
        assert!(cost <= best + tolerance(best), "{cost}, not {best}");
        assert_eq!(outcome.status, Status::Feasible);
        assert_says(outcome, "relaxation is slack");
        assert_says(outcome, cause);
        cost
    };
    for formulation in FORMULATIONS {
        let outcome = tieline::solve(study, &exact(formulation)).unwrap();
        let (cost, bound) = (check(&outcome), outcome.bound.unwrap());
        assert!((relaxed - tolerance(relaxed)..cost).contains(&bound), "{bound} against {relaxed}");
        assert_eq!(outcome.gap, Some((cost - bound) / cost.abs()));
        let topology = outcome.topology(study).unwrap();
        check(&tieline::evaluate(study, &topology, &exact(formulation)).unwrap());
    }
    check(&tieline::solve(study, &tabu()).unwrap());
}

/// Fixed PV at the end of a loop of long lines, with no reactive power to hold the voltage down.
fn sunny_feeder(rated_kw: f64) -> Study {
    let lines = [(0, 1, 1.5, 3.0), (1, 2, 1.5, 3.0), (0, 2, 4.0, 4.0)];
    let mut study = feeder(&[0.0, 100.0, 100.0], &lines);
    study.scenarios = vec![Scenario::new(0, 1.0, 1.0, 20.0, 1.0).with_irradiance(1000.0)];
    study.emissions = Emissions::new(100.0, 1.0);
    let mut plant = Pv::new(BusId::new(2), rated_kw, PowerFactors::new(UNITY, UNITY));
    plant.temp_coeff_per_c = 0.0;
    study.devices.pv.push(plant);
    study
}

#[test]
fn fixed_pv_against_the_upper_voltage_limit() {
    // The relaxation would rather burn power in the lines than turn the clean generator down.
    let mut study = sunny_feeder(1400.0);
    let factors = PowerFactors::new(UNITY, UNITY);
    study.devices.generators.push(Generator::new(BusId::new(2), 2000.0, factors, 0.0));
    let best = best_by_power_flows(&study, &[each_kw(2000), vec![Output::new(1400.0, 0.0)]]);
    assert_true_with_a_gap(&study, best, "upper voltage limit");
}

#[test]
fn fixed_pv_beyond_the_upper_voltage_limit_has_no_solution() {
    let study = sunny_feeder(2600.0);
    assert!(oracle::optimum(&study).is_some());
    assert_eq!(best_by_power_flows(&study, &[vec![Output::new(2600.0, 0.0)]]), f64::INFINITY);
    for settings in FORMULATIONS.map(exact).into_iter().chain([tabu()]) {
        let outcome = tieline::solve(&study, &settings).unwrap();
        assert!(matches!(outcome.status, Status::Infeasible | Status::NoSolution));
        assert_eq!(outcome.objective(), None);
        assert_says(&outcome, "voltage");
    }
}

#[test]
fn a_negative_price() {
    let lines = [(0, 1, 1.0, 1.0), (1, 2, 1.0, 1.0), (0, 2, 1.5, 1.0)];
    let mut study = feeder(&[0.0, 600.0, 900.0], &lines);
    study.scenarios = vec![Scenario::new(0, 1.0, 1.0, -80.0, 1.0)];
    let (bus, factors) = (BusId::new(2), PowerFactors::new(UNITY, UNITY));
    study.devices.switched_capacitors.push(SwitchedCapacitor::new(bus, 300.0, 2));
    study.devices.generators.push(Generator::new(bus, 500.0, factors, 0.0));
    let steps = [0.0, 300.0, 600.0].map(|kvar| Output::new(0.0, kvar)).to_vec();
    let best = best_by_power_flows(&study, &[steps, each_kw(500)]);
    assert_true_with_a_gap(&study, best, "price");
}

/// Each study is feasible with its devices idle, so a search has no excuse to do worse.
#[test]
fn random_studies_with_a_negative_price() {
    // On these, no repair of the relaxed dispatch keeps the limits.
    let beyond_repair = [23, 120];
    for seed in seeds(8).chain(beyond_repair) {
        let mut study = active_study(seed, |_| {});
        study.scenarios[0].price_per_mwh = -200.0;
        let (tree, idle) = tieline::instances::testing::best_by_enumeration(&study).unwrap();
        let evaluation = tieline::evaluate(&study, &tree, &exact(FORMULATIONS[0])).unwrap();
        let cost = true_cost(&study, &evaluation);
        assert!(cost <= idle.objective + tolerance(cost), "seed {seed}: {cost}, {idle:?}");
        for formulation in FORMULATIONS {
            let outcome = tieline::solve(&study, &exact(formulation)).unwrap();
            let cost = true_cost(&study, &outcome);
            assert!(cost <= idle.objective + tolerance(cost), "seed {seed}: {cost}, {idle:?}");
            // A result's bound never passes its objective. The audit sees each bound before that.
            let (topology, dispatch) = (outcome.topology(&study), outcome.dispatch(&study));
            let again = Solver::new(&study).settings(exact(formulation));
            again.audit(topology.unwrap(), dispatch.unwrap()).run().unwrap();
            if outcome.status != Status::Optimal {
                assert_eq!(outcome.status, Status::Feasible, "seed {seed}");
                assert_says(&outcome, "price");
            }
        }
    }
}
