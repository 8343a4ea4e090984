//! Schedules, against dynamic programming over all trees.

use tieline::instances::BatterySchedule;
use tieline::instances::testing::{StudyOptions, radial_topologies};
use tieline::{ExportForm, Formulation, Outcome, Scheduler, Status, Study, Topology};

use crate::enumeration::{exact, seeds};
use crate::switching::{cost, id, replay, study};

/// Four or five periods, whose profiles favour different trees.
fn day(seed: u64, change: impl FnOnce(&mut StudyOptions)) -> Study {
    let mut day = study(seed, |own| {
        (own.buses, own.scenarios, own.profiles) = (7, 7 + seed as usize % 3, 3);
        (own.unloaded_ring, own.binding_limits) = (false, seed.is_multiple_of(5));
        change(own);
    });
    day.switch_cost /= 4.0;
    day.network
        .branches
        .iter_mut()
        .flat_map(|own| &mut own.switch_cost)
        .for_each(|own| *own /= 4.0);
    day
}

/// Some scenarios by themselves, with free switching.
fn part(study: &Study, scenarios: &[usize]) -> Study {
    let mut part =
        study.with_scenarios(scenarios.iter().map(|&at| study.scenarios[at].clone()).collect());
    (part.switch_cost, part.max_operations) = (0.0, None);
    part.network.branches.iter_mut().for_each(|branch| branch.switch_cost = None);
    part
}

/// The least cost, given that of each tree in a period.
fn optimum(
    study: &Study,
    periods: &[Vec<usize>],
    cost: impl Fn(&Study, &Topology) -> Option<f64>,
) -> f64 {
    let (trees, own) = (radial_topologies(&study.network), Topology::initial(&study.network));
    let most = study.max_operations;
    // Each tree with the operations so far, and the least cost of reaching that.
    let mut states = vec![(&own, 0, 0.0)];
    for period in periods.iter().map(|scenarios| part(study, scenarios)) {
        let mut next = Vec::new();
        for (tree, running) in trees.iter().filter_map(|tree| Some((tree, cost(&period, tree)?))) {
            let mut least = vec![f64::INFINITY; 1 + most.unwrap_or(0)];
            for &(before, used, paid) in &states {
                let (count, price) = study.switching(before, tree);
                if let Some(own) = least.get_mut(most.map_or(0, |_| used + count)) {
                    *own = own.min(paid + price + running);
                }
            }
            next.extend(least.into_iter().enumerate().map(|(used, paid)| (tree, used, paid)));
        }
        states = next;
    }
    states.iter().map(|own| own.2).fold(f64::INFINITY, f64::min)
}

fn assert_optimal(outcome: &Outcome, best: f64, name: &str) {
    if best == f64::INFINITY {
        return assert_eq!(outcome.status, Status::Infeasible, "{name}");
    }
    assert_eq!(outcome.status, Status::Optimal, "{name}: {:?}", outcome.gap);
    let found = outcome.objective().unwrap();
    assert!((found - best).abs() <= 2e-7 * best.abs(), "{name}: {found}, not {best}");
    assert!(outcome.bound.unwrap() <= best + 1e-9 * best.abs(), "{name}");
}

#[test]
fn costs_budgets_and_switches_in_series() {
    let mut changing = 0;
    for seed in seeds(80) {
        let mut study = day(seed, |_| {});
        study.max_operations = (seed % 4 == 2).then_some(2 + seed as usize / 4 % 6);
        let outcome = Scheduler::new(&study, exact()).run().unwrap();
        assert_optimal(&outcome, optimum(&study, &study.periods(), cost), &study.name);

        let (mut tree, mut total) = (Topology::initial(&study.network), 0.0);
        for (own, scenarios) in outcome.periods.iter().zip(study.periods()) {
            let (period, before) = (part(&study, &scenarios), tree.clone());
            let steps = outcome.sequence.iter().filter(|step| step.period == Some(own.period));
            replay(&period, &mut tree, steps);
            assert_eq!(tree, Topology::from_open(&study.network, own.open.iter().map(id)));
            total += cost(&period, &tree).unwrap() + study.switching(&before, &tree).1;
        }
        assert!((total - outcome.objective().unwrap_or(0.0)).abs() <= 1e-9 * total.abs());
        changing += u64::from(outcome.periods.iter().any(|own| own.open != outcome.open));
    }
    assert!(changing > seeds(80).end / 3, "only {changing} schedules change their topology");
}

#[test]
fn joined_periods_on_the_general_model() {
    for seed in seeds(24) {
        let study = day(seed, |own| {
            (own.scenarios, own.general_model, own.dependent_loads) = (12, true, seed % 3 == 1);
        });
        let joined: Vec<_> = study.periods().chunks(2).map(<[_]>::concat).collect();
        let settings = exact().with(|settings| settings.threads = Some(2));
        let outcome = Scheduler::new(&study, settings).periods(3).run().unwrap();
        assert_optimal(&outcome, optimum(&study, &joined, cost), &study.name);
    }
}

/// Only the lists can prove every schedule, and they know no devices. The bound must still hold.
#[test]
fn devices() {
    let settings = exact().with(|settings| settings.gap = 1e-5);
    for seed in seeds(6) {
        let mut study = day(seed, |own| {
            (own.devices, own.ties, own.scenarios, own.binding_limits) = (true, 2, 5, false);
            own.large_capacitors = false;
        });
        study.battery_schedule = BatterySchedule::Shared;
        let whole = Scheduler::new(&study, settings.clone()).run().unwrap();
        let one_tree = tieline::solve(&study, &settings).unwrap().objective().unwrap();
        assert!(whole.has_solution() && whole.bound.unwrap() <= one_tree, "seed {seed}");

        study.devices.batteries.clear();
        let best = optimum(&study, &study.periods(), |period, tree| {
            let outcome = tieline::evaluate(period, tree, &settings).unwrap();
            outcome.objective().filter(|_| outcome.has_solution())
        });
        let outcome = Scheduler::new(&study, settings.clone()).run().unwrap();
        let (found, bound) = (outcome.objective().unwrap(), outcome.bound.unwrap());
        assert!(bound <= best + 1e-7 && (found - best).abs() <= 1e-3 * best.abs(), "seed {seed}");
        // A battery may rest.
        assert!(whole.bound.unwrap() <= best + 1e-4 * best.abs(), "seed {seed}");
    }
}

#[test]
fn an_export_has_the_same_optimum() {
    for seed in [2, 4, 8] {
        let mut study = day(seed, |own| (own.ties, own.scenarios) = (2, 5));
        study.max_operations = (seed == 4).then_some(2);
        let model = tieline::export_schedule(&study, ExportForm::Trees(Formulation::Tight));
        let found = crate::export::solve(&model.unwrap()).objective.unwrap();
        let best = optimum(&study, &study.periods(), cost);
        assert!((found - best).abs() <= 1e-4 * best, "seed {seed}: {found}, not {best}");
    }
}
