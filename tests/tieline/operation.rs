//! Voltage-dependent loads, tap changers, a price on supply and flexible loads, against enumeration.

use tieline::instances::testing::{StudyOptions, radial_topologies, random_study};
use tieline::instances::{DeviceKind, Output, PowerFlow};
use tieline::{Dispatch, Formulation, Method, Settings, Solver, Status, Study, Topology};

use crate::enumeration::{assert_all_agree, exact, seeds};
use crate::export::{TREES, assert_optimum};

/// How far a dispatch passes the limits, and what it costs.
type Score = (f64, f64);

/// The best of a tree's taps. Those of one scenario have no effect on another.
fn with_best_taps(
    study: &Study,
    flow: &mut PowerFlow,
    tree: &Topology,
    dispatch: &mut Dispatch,
) -> Score {
    let (first, changers) =
        (study.devices.offset(DeviceKind::TapChanger), &study.devices.tap_changers);
    let all = changers.iter().fold(vec![Vec::new()], |all, own| {
        let longer = |tap| all.iter().map(move |taps| [&taps[..], &[Output::at_tap(tap)]].concat());
        (own.min_tap..=own.max_tap).flat_map(longer).collect()
    });
    let mut best = (f64::INFINITY, f64::INFINITY);
    for scenario in 0..study.scenarios.len() {
        for taps in &all {
            let mut trial = dispatch.clone();
            trial.scenario_mut(scenario)[first..].copy_from_slice(taps);
            let summary = flow.solve(tree, &trial).summary;
            if (summary.violation, summary.objective) < best {
                (best, *dispatch) = ((summary.violation, summary.objective), trial);
            }
        }
    }
    best
}

/// The best dispatch of a tree over two periods. A flexible load has one free power there, which a
/// compass search finds.
fn best_dispatch(study: &Study, tree: &Topology) -> (Score, Dispatch) {
    let (mut flow, mut dispatch) = (PowerFlow::new(study), Dispatch::idle(study));
    let (mut best, periods) =
        (with_best_taps(study, &mut flow, tree, &mut dispatch), study.periods());
    let loads = study.devices.offset(DeviceKind::FlexibleLoad)
        ..study.devices.offset(DeviceKind::TapChanger);
    for kwh in (0..16).map(|halvings| 400.0 / f64::from(1 << halvings)) {
        for (load, sign) in loads.clone().flat_map(|load| [(load, 1.0), (load, -1.0)]) {
            loop {
                let mut trial = dispatch.clone();
                for (period, way) in periods.iter().zip([sign, -sign]) {
                    for &at in period {
                        trial.scenario_mut(at)[load].p_kw += way * kwh / study.scenarios[at].hours;
                    }
                }
                // The power flow would allow a little more.
                let is_inside = study.scenarios.iter().enumerate().all(|(at, scenario)| {
                    let [low, high] =
                        study.devices.flexible_loads[load - loads.start].injection_kw(scenario);
                    (low..=high).contains(&trial.scenario(at)[load].p_kw)
                });
                let score = with_best_taps(study, &mut flow, tree, &mut trial);
                if score >= best || !is_inside {
                    break;
                }
                (best, dispatch) = (score, trial);
            }
        }
    }
    (best, dispatch)
}

/// Returns the optimum, if enumeration found a solution.
fn assert_agrees(study: &Study, settings: &Settings) -> Option<f64> {
    let trees = radial_topologies(&study.network).into_iter();
    let priced = trees.map(|tree| (best_dispatch(study, &tree), tree));
    let best = priced.filter(|own| own.0.0.0 == 0.0).min_by(|a, b| a.0.0.1.total_cmp(&b.0.0.1));
    let (solver, name) = (Solver::new(study).settings(settings.clone()), &study.name);
    let Some((((_, cost), dispatch), tree)) = best else {
        let outcome = solver.run().unwrap();
        assert_eq!(outcome.status, Status::Infeasible, "{name}");
        return None;
    };
    let outcome = solver.audit(tree, dispatch).run().unwrap();
    assert_eq!(outcome.status, Status::Optimal, "{name}: {:?}", outcome.gap);
    let (found, size) = (outcome.objective().unwrap(), cost.abs().max(1.0));
    // Along a limit the compass search stops a little short.
    let short = if study.devices.flexible_loads.is_empty() { 1e-9 } else { 1e-3 };
    assert!(
        (-short..2.0 * settings.gap).contains(&((found - cost) / size)),
        "{name}: {found}, not {cost}"
    );
    Some(found)
}

fn small(seed: u64, change: impl FnOnce(&mut StudyOptions)) -> Study {
    let options = StudyOptions::mixed(seed).with(|options| {
        (options.buses, options.ties, options.scenarios) = (7, 2, 1 + seed as usize % 3);
        (options.infeasible, options.unloaded_ring) = (false, false);
    });
    random_study(seed, &options.with(change))
}

fn assert_devices_agree(in_ci: u64, change: impl Fn(u64, &mut StudyOptions)) {
    let agrees = |&seed: &u64| {
        let study = small(seed, |options| change(seed, options));
        // No voltage is branched on, so a current share beside a continuous device keeps a small
        // gap. The printed form does not even narrow the voltages.
        let keeps_gap = study.has_dependent_loads() && !study.devices.flexible_loads.is_empty();
        let settings = exact().with(|own| match (keeps_gap, seed % 4) {
            (true, _) => own.gap = 1e-4,
            (_, 3) => (own.gap, own.formulation) = (1e-6, Formulation::Thesis),
            _ => own.gap = 1e-6,
        });
        assert_agrees(&study, &settings).is_some()
    };
    assert!(2 * seeds(in_ci).filter(agrees).count() as u64 > seeds(in_ci).end);
}

#[test]
fn voltage_dependent_loads() {
    assert_all_agree(120, &exact(), |options| options.dependent_loads = true);
    assert_all_agree(60, &exact(), |own| (own.dependent_loads, own.general_model) = (true, true));
    assert_all_agree(30, &exact(), |own| (own.dependent_loads, own.profiles) = (true, 2));
    assert_all_agree(30, &exact(), |own| (own.dependent_loads, own.closed_loops) = (true, true));
    let printed = exact().with(|settings| settings.formulation = Formulation::Thesis);
    assert_all_agree(30, &printed, |options| options.dependent_loads = true);
}

#[test]
fn a_price_on_supply() {
    assert_all_agree(60, &exact(), |own| (own.priced_supply, own.scenarios) = (true, 12));
    assert_all_agree(60, &exact(), |own| (own.priced_supply, own.general_model) = (true, true));
    assert_all_agree(60, &exact(), |own| (own.priced_supply, own.dependent_loads) = (true, true));
}

#[test]
fn tap_changers() {
    assert_devices_agree(60, |seed, own| (own.taps, own.general_model) = (true, seed % 2 == 1));
}

#[test]
fn flexible_loads() {
    assert_devices_agree(16, |_, own| {
        (own.flexible_loads, own.scenarios, own.binding_limits) = (true, 3, false);
    });
}

#[test]
fn all_of_them_together() {
    assert_devices_agree(24, |seed, own| {
        (own.taps, own.dependent_loads, own.priced_supply) = (true, true, seed % 2 == 0);
        (own.switch_costs, own.general_model) = (seed % 3 == 0, seed % 5 == 0);
        if seed % 3 == 1 {
            (own.flexible_loads, own.scenarios, own.binding_limits) = (true, 3, false);
        }
    });
}

/// No enumeration knows all these devices, so each tree is evaluated by itself.
#[test]
fn with_batteries_generators_and_capacitors() {
    let settings = exact().with(|settings| settings.gap = 1e-5);
    for seed in seeds(4) {
        let study = small(seed, |own| {
            (own.devices, own.flexible_loads, own.taps, own.priced_supply) =
                (true, true, true, true);
            (own.scenarios, own.binding_limits, own.dependent_loads) = (3, false, seed % 2 == 0);
        });
        let cost =
            |tree: &Topology| tieline::evaluate(&study, tree, &settings).unwrap().objective();
        let best =
            radial_topologies(&study.network).iter().filter_map(cost).fold(f64::MAX, f64::min);
        let outcome = tieline::solve(&study, &settings).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}: {:?}", outcome.gap);
        assert!(outcome.bound.unwrap() <= best, "seed {seed}");
        assert!((outcome.objective().unwrap() - best).abs() <= 2e-5 * best.abs(), "seed {seed}");
        let tabu = settings.clone().with(|settings| settings.method = Method::Tabu);
        let found = tieline::solve(&study, &tabu).unwrap().objective().unwrap();
        assert!(
            found >= outcome.bound.unwrap() && found <= best + 1e-2 * best.abs(),
            "seed {seed}"
        );
    }
}

#[test]
fn exports_have_our_optimum() {
    let features: [fn(&mut StudyOptions); 5] = [
        |own| own.dependent_loads = true,
        |own| own.taps = true,
        |own| (own.priced_supply, own.devices) = (true, true),
        |own| (own.flexible_loads, own.scenarios) = (true, 3),
        |own| own.switch_costs = true,
    ];
    for (seed, feature) in (0..).zip(features) {
        let options = StudyOptions::default().with(|own| (own.buses, own.ties) = (6, 2));
        let mut study = random_study(seed, &options.with(feature));
        // With a share of constant current the export is only a relaxation.
        for load in &mut study.loads {
            (load.shares.current, load.q_shares.current) = (0.0, 0.0);
        }
        let ours = tieline::solve(&study, &exact().with(|own| own.gap = 1e-6)).unwrap();
        TREES.into_iter().for_each(|form| assert_optimum(&study, form, ours.objective().unwrap()));
    }
}
