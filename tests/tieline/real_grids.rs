//! The features of real grids and the edges of the power flow, against enumeration.

use tieline::instances::testing::{
    StudyOptions, best_by_enumeration, radial_topologies, random_study,
};
use tieline::instances::{Branch, Bus, Network, PowerFlow, Substation};
use tieline::{Dispatch, ExportForm, Formulation, Settings, Status, Study, Topology};

use crate::enumeration::{assert_agrees, exact, seeds};

type Feature = fn(&mut StudyOptions);

const CLOSED_LOOPS: Feature = |options| options.closed_loops = true;
const EITHER_END: Feature = |options| options.either_end = true;
const HELD_VOLTAGES: Feature = |options| {
    // Two voltages that only ideal switches part would have no power flow, and nothing to prove it.
    (options.held_voltages, options.zero_impedance) = (true, false);
};

/// Every third study has transformers, and none is infeasible on purpose.
fn study(seed: u64, feature: impl Fn(&mut StudyOptions)) -> Study {
    let options = StudyOptions::mixed(seed).with(|options| {
        (options.general_model, options.infeasible) = (seed.is_multiple_of(3), false);
        options.unloaded_ring = false;
    });
    random_study(seed, &options.with(feature))
}

/// Every fourth study is solved in the printed formulation, and every fifth with the heuristic.
fn assert_all_agree(in_ci: u64, feature: impl Fn(&mut StudyOptions)) {
    let agrees = |&seed: &u64| {
        let settings = exact().with(|settings| {
            settings.tabu_heuristic = seed % 5 == 1;
            if seed % 4 == 2 {
                settings.formulation = Formulation::Thesis;
            }
        });
        assert_agrees(&study(seed, &feature), &settings, seed).is_some()
    };
    let feasible = seeds(in_ci).filter(agrees).count() as u64;
    assert!(feasible > seeds(in_ci).end / 2, "only {feasible} studies are feasible");
}

#[test]
fn closed_loops() {
    assert_all_agree(150, CLOSED_LOOPS);
    assert!(
        (0..20).all(|seed| study(seed, CLOSED_LOOPS).network.on_closed_loops().contains(&true))
    );
}

#[test]
fn switches_at_either_end() {
    assert_all_agree(80, EITHER_END);
    let has_moved = |&seed: &u64| {
        let best = best_by_enumeration(&study(seed, EITHER_END));
        best.is_some_and(|(topology, _)| !topology.moved_ends().is_empty())
    };
    assert!((0..20).filter(has_moved).count() >= 5);
}

#[test]
fn held_voltages() {
    assert_all_agree(80, HELD_VOLTAGES);
}

#[test]
fn large_shunts() {
    assert_all_agree(80, |options| options.large_shunts = true);
}

#[test]
fn loads_near_collapse() {
    assert_all_agree(40, |options| (options.near_collapse, options.binding_limits) = (true, false));
}

#[test]
fn limits_for_each_bus() {
    assert_all_agree(120, |options| (options.bus_limits, options.binding_limits) = (true, false));
}

#[test]
fn powers_a_thousand_times_smaller() {
    assert_all_agree(120, |options| options.power_scale = 1e-3);
}

#[test]
fn all_together() {
    assert_all_agree(40, |options| {
        [CLOSED_LOOPS, EITHER_END, HELD_VOLTAGES].iter().for_each(|feature| feature(options));
        (options.scenarios, options.ties) = (12, 2);
    });
}

/// With devices each tree is evaluated by itself. Returns whether the search gave a proof.
fn assert_no_tree_is_better(study: &Study) -> bool {
    let settings = exact().with(|settings| settings.gap = 1e-5);
    let cost = |tree: &Topology| {
        let outcome = tieline::evaluate(study, tree, &settings).unwrap();
        let idle = PowerFlow::new(study).solve(tree, &Dispatch::idle(study)).summary;
        assert!(outcome.has_solution() || !idle.is_feasible(), "{}", study.name);
        outcome.objective().filter(|_| outcome.has_solution())
    };
    let best = radial_topologies(&study.network).iter().filter_map(cost).reduce(f64::min);
    let outcome = tieline::solve(study, &settings).unwrap();
    let name = format!("{}: {} {:?}", study.name, outcome.status, outcome.notes);
    assert_ne!(outcome.status, Status::NumericalTrouble, "{name}");
    let Some(best) = best else { return outcome.status == Status::Infeasible };
    let (cost, slack) = (outcome.objective().expect(&name), 1e-7 * best.abs() + 1e-10);
    assert!(outcome.bound.unwrap() <= best + slack, "{name}: the bound passes {best}");
    let is_proved = outcome.status == Status::Optimal;
    assert!(!is_proved || cost <= best + 1e-5 * best.abs() + slack, "{name}: {cost}, not {best}");
    is_proved
}

#[test]
fn each_with_devices() {
    let small: Feature = |options| options.power_scale = 1e-3;
    let limits: Feature = |options| options.bus_limits = true;
    for (index, feature) in
        [CLOSED_LOOPS, EITHER_END, HELD_VOLTAGES, small, limits].iter().enumerate()
    {
        let is_proved = |&seed: &u64| {
            assert_no_tree_is_better(&study(seed, |options| {
                (options.buses, options.ties, options.scenarios, options.devices) = (6, 1, 2, true);
                feature(options);
            }))
        };
        let proved = seeds(8).filter(is_proved).count() as u64;
        assert!(2 * proved >= seeds(8).end, "feature {index}: only {proved} are proved");
    }
}

#[test]
fn exports_have_the_optimum_or_are_refused_by_name() {
    let mut counts = [0; 2];
    for (seed, feature) in (0..18).zip([CLOSED_LOOPS, EITHER_END, HELD_VOLTAGES].iter().cycle()) {
        let options =
            StudyOptions::default().with(|options| (options.buses, options.ties) = (6, 2));
        let study = random_study(seed, &options.with(feature));
        let form = ExportForm::Trees([Formulation::Tight, Formulation::Thesis][seed as usize % 2]);
        match tieline::export(&study, form) {
            Ok(model) => {
                let best = best_by_enumeration(&study).unwrap().1.objective;
                let found = crate::export::solve(&model).objective.unwrap();
                assert!((found / best - 1.0).abs() < 1e-4, "seed {seed}: {found}, not {best}");
                counts[0] += 1;
            }
            Err(refusal) => {
                assert!(
                    refusal.to_string().contains("the closed loop through branch"),
                    "{refusal}"
                );
                counts[1] += 1;
            }
        }
    }
    assert!(counts[0] > 12 && counts[1] > 0, "{counts:?}");
}

/// A load behind one line of 1 + j1 Ω, with another beside it.
fn two_buses(load: Bus) -> Study {
    let mut network = Network::new();
    let [source, load] = [Bus::new("source", 10.0), load].map(|bus| network.add_bus(bus));
    network.add_branch(Branch::new(source, load, 1.0, 1.0));
    network.add_branch(Branch::new(source, load, 2.0, 1.0).opened());
    network.substations.push(Substation::new(source, 1.0));
    Study::new("two buses", network)
}

#[test]
fn a_limit_inside_the_tolerance_has_one_verdict_under_all_settings() {
    // With r = x = 0.01 and p = 1, the squared voltage u solves u² − (1 − 2rp) u + (r² + x²) p² = 0.
    let v_pu = ((0.98 + (0.98f64.powi(2) - 8e-4).sqrt()) / 2.0).sqrt();
    let changes: [fn(&mut Settings); 3] = [
        |_| {},
        |settings| settings.tabu_heuristic = true,
        |settings| settings.formulation = Formulation::Thesis,
    ];
    for (excess, status) in
        [(2e-7, Status::Optimal), (9e-7, Status::Optimal), (2e-6, Status::Infeasible)]
    {
        let load = Bus::new("load", 10.0).with_load(1000.0, 0.0).with_limits(v_pu + excess, 1.1);
        let study = two_buses(load);
        for change in changes {
            let start = Topology::parse_open(&study.network, "#1").unwrap();
            let solver = tieline::Solver::new(&study).settings(exact().with(change)).start(start);
            assert_eq!(solver.run().unwrap().status, status, "{excess}");
        }
    }
}

#[test]
fn a_load_past_collapse_is_infeasible_by_a_certificate() {
    // The better line carries at most 20.71 MW.
    let study = two_buses(Bus::new("load", 10.0).with_load(20_750.0, 0.0).with_limits(0.1, 1.1));
    let evaluation =
        tieline::evaluate(&study, &Topology::initial(&study.network), &exact()).unwrap();
    for outcome in [evaluation, tieline::solve(&study, &exact()).unwrap()] {
        assert!(outcome.status == Status::Infeasible && outcome.stats.ipm_iterations > 0);
    }
}

#[test]
fn a_tree_without_a_power_flow_or_a_certificate_stays_undecided() {
    // Past the limit of the loop, but not of the relaxation, which ignores how its angles split the flow.
    let mut study =
        two_buses(Bus::new("load", 10.0).with_load(30_000.0, 0.0).with_limits(0.1, 1.1));
    for branch in &mut study.network.branches {
        (branch.closed, branch.switchable) = (true, false);
    }
    study.network.branches[1].shift_deg = 150.0;
    let evaluation =
        tieline::evaluate(&study, &Topology::initial(&study.network), &exact()).unwrap();
    for outcome in [evaluation, tieline::solve(&study, &exact()).unwrap()] {
        assert_eq!(outcome.status, Status::NoSolution);
        assert!(outcome.notes.iter().any(|note| note.contains("undecided")), "{:?}", outcome.notes);
    }
}
