//! Restoration, against the enumeration of every switch state.

use tieline::instances::testing::{StudyOptions, random_study};
use tieline::instances::{
    BranchId, BusId, Device, DeviceKind, Forest, Generator, Load, Output, PowerFactors, PowerFlow,
    Substation,
};
use tieline::{Aim, Dispatch, Outcome, Restorer, Settings, Status, Study, Topology};

use crate::cli::{assert_near, run, run_json};
use crate::enumeration::{exact, seeds};
use crate::switching::id;

/// The unserved load, the operations and the cost.
type Aims = (f64, usize, f64);

fn is_better(a: Aims, b: Aims) -> bool {
    if (a.0 - b.0).abs() > 1e-7 { a.0 < b.0 } else { (a.1, a.2) < (b.1, b.2) }
}

/// The aims of a switch state in which the first generator holds an island, or else is off.
fn aims(
    faulted: &Study,
    power_flow: &mut PowerFlow,
    state: &Topology,
    holds: bool,
) -> Option<Aims> {
    let mut dispatch = Dispatch::idle(faulted);
    for (at, scenario) in faulted.scenarios.iter().enumerate().filter(|_| holds) {
        let last = faulted.network.substations.len() - 1;
        let given = power_flow.solve(state, &dispatch).supply_kva(last, at);
        let output = Output::new(given.re, given.im);
        faulted.devices.generators[0].check(scenario, &output).ok()?;
        dispatch.scenario_mut(at)[faulted.devices.offset(DeviceKind::Generator)] = output;
    }
    let flow = power_flow.solve(state, &dispatch);
    let weights = faulted.network.bus_ids().zip(faulted.weighted_loads_kw());
    let unserved_kw =
        weights.filter(|own| flow.forest().depth(own.0).is_none()).map(|own| own.1).sum();
    let (operations, _) = faulted.switching(&Topology::initial(&faulted.network), state);
    flow.summary.is_feasible().then_some((unserved_kw, operations, flow.summary.objective))
}

/// The best over every state of the switches, with any device idle that holds no island.
fn enumerate(study: &Study, faults: &[BranchId]) -> Option<Aims> {
    let (plain, mut best) = (study.after_faults(faults), None);
    let with_island = study.devices.generators.first().and_then(|generator| {
        let (bus, v_pu) = (study.network.bus(generator.bus), generator.island_v_pu?);
        (bus.v_min_pu..=bus.v_max_pu).contains(&v_pu).then_some(())?;
        let mut held = plain.clone();
        held.network.substations.push(Substation::new(generator.bus, v_pu));
        Some((held, true))
    });
    for (faulted, holds) in [(plain, false)].into_iter().chain(with_island) {
        let (network, mut power_flow) = (&faulted.network, PowerFlow::new(&faulted));
        let switches: Vec<_> =
            network.branch_ids().filter(|&id| network.branch(id).switchable).collect();
        let mut state = Topology::initial(network);
        let mut forest = Forest::new(network, &state);
        for bits in 0..1_u32 << switches.len() {
            switches.iter().enumerate().for_each(|(at, &id)| state.set(id, bits >> at & 1 == 1));
            forest.rebuild(&state);
            if forest.loop_branches().is_empty() {
                let found = aims(&faulted, &mut power_flow, &state, holds);
                best = found.filter(|&own| best.is_none_or(|best| is_better(own, best))).or(best);
            }
        }
    }
    best
}

/// Takes the steps, of which none may supply a fault or leave a loop.
fn replay(study: &Study, faults: &[BranchId], outcome: &Outcome) {
    let (faulted, mut state) = (study.after_faults(faults), Topology::initial(&study.network));
    let outage = faulted.outage.as_ref().unwrap();
    for step in &outcome.sequence {
        if let Some(close) = step.close.as_ref().map(id) {
            assert!(!state.is_closed(close), "{}", study.name);
            state.set(close, true);
            let forest = Forest::new(&study.network, &state);
            assert!(outage.tripped.iter().all(|&own| !state.is_closed(own)), "{}", study.name);
            assert!(outage.zone.iter().all(|&bus| forest.depth(bus).is_none()), "{}", study.name);
        }
        if let Some(open) = step.open.as_ref().map(id) {
            assert!(state.is_closed(open), "{}", study.name);
            state.set(open, false);
        }
        let has_loop = !Forest::new(&faulted.network, &state).loop_branches().is_empty();
        assert!(step.close.is_none() || !has_loop, "{}", study.name);
    }
    assert_eq!(state, outcome.topology(study).unwrap(), "{}", study.name);
}

/// How often each thing came up that a test is about.
#[derive(Debug, Default)]
struct Seen {
    shed: u64,
    zones: u64,
    exchanges: u64,
    islands: u64,
    proved: u64,
}

/// Small, with tight limits, priorities in every other study and two faults in every third.
fn case(seed: u64, change: impl FnOnce(&mut StudyOptions)) -> (Study, Vec<BranchId>) {
    let options = StudyOptions::mixed(seed).with(|options| {
        (options.buses, options.infeasible) = (options.buses.min(9), false);
        (options.binding_limits, options.unloaded_ring) = (!seed.is_multiple_of(4), seed % 16 == 3);
        options.switch_costs = seed % 5 == 1;
    });
    let mut study = random_study(seed, &options.with(change));
    for (index, bus) in study.network.buses.iter_mut().enumerate() {
        if seed % 7 == 2 && index % 3 == 0 {
            (bus.p_kw, bus.q_kvar) = (0.0, 0.0);
        } else if seed % 2 == 1 {
            let mut load = Load::new(BusId::new(index), bus.p_kw, bus.q_kvar);
            (load.priority, bus.p_kw, bus.q_kvar) = ([1.0, 10.0, 0.0, 3.0][index % 4], 0.0, 0.0);
            study.loads.push(load);
        }
    }
    let count = study.network.branches.len() as u64;
    let faults = [seed / 3 % count, seed * 7 / 5 % count].map(|at| BranchId::new(at as usize));
    (study, faults[..1 + usize::from(seed.is_multiple_of(3))].to_vec())
}

fn compare(study: &Study, faults: &[BranchId], seed: u64, seen: &mut Seen) {
    // Without the planner, the bounds and the branching must find the plan by themselves.
    let settings = exact().with(|settings| settings.tabu_heuristic = seed % 4 == 2);
    let outcome = Restorer::new(study, settings).run(faults).unwrap();
    let (record, wanted) = (outcome.restoration.as_ref().unwrap(), enumerate(study, faults));
    let holders = record.islands.len();
    let name = |bus| &study.network.bus(bus).name;
    let running = study.devices.controllable().filter(|own| !record.dark.contains(name(own.bus())));
    let is_enumerated = running.count() == holders;
    let Some(unserved_kw) = record.unserved_kw else {
        assert_eq!(wanted, None, "seed {seed}");
        assert!(
            outcome.status == Status::Infeasible || study.devices.controllable_count() > 0,
            "seed {seed}"
        );
        return;
    };
    let found = (unserved_kw, outcome.operations.unwrap(), outcome.objective().unwrap());
    let slack = |(kw, count, cost): Aims| (kw, count, cost + 1e-6 * cost.abs() + 1e-7);
    assert!(outcome.has_solution(), "seed {seed}: {:?}", outcome.violations);
    assert!(wanted.is_none_or(|own| record.unserved_bound_kw <= own.0 + 1e-7), "seed {seed}");
    if outcome.status == Status::Optimal {
        assert_eq!(record.proved, [Aim::Load, Aim::Operations, Aim::Cost]);
        assert!(
            wanted.is_none_or(|own| !is_better(slack(own), found)),
            "seed {seed}: {found:?}, not {wanted:?}"
        );
        seen.proved += 1;
    } else {
        assert!(
            study.devices.controllable_count() > 0,
            "seed {seed}: {} {:?}",
            outcome.status,
            outcome.notes
        );
    }
    if is_enumerated {
        assert!(
            wanted.is_some_and(|own| !is_better(slack(found), own)),
            "seed {seed}: {found:?} beats {wanted:?}"
        );
    }
    replay(study, faults, &outcome);

    let faulted = study.after_faults(faults);
    let reachable = faulted.network.spare_buses().iter().filter(|&&is_spare| !is_spare).count();
    let has_zone = !faulted.outage.unwrap().zone.is_empty();
    seen.zones += u64::from(has_zone);
    seen.shed +=
        u64::from(!has_zone && unserved_kw > 0.0 && reachable == study.network.buses.len());
    seen.exchanges += u64::from(outcome.sequence.iter().any(|own| own.loop_current_a.is_some()));
    seen.islands += holders as u64;
}

fn compare_all(
    count: u64,
    change: impl Fn(&mut StudyOptions, u64),
    edit: impl Fn(&mut Study, u64),
) -> Seen {
    let mut seen = Seen::default();
    for seed in seeds(count) {
        let (mut study, faults) = case(seed, |options| change(options, seed));
        edit(&mut study, seed);
        compare(&study, &faults, seed, &mut seen);
    }
    seen
}

#[test]
fn faults_zones_priorities_and_substations() {
    let seen = compare_all(300, |own, seed| own.switchless_lines |= seed % 3 == 1, |_, _| {});
    assert!(seen.shed > 30 && seen.zones > 15 && seen.exchanges > 15, "{seen:?}");
}

#[test]
fn with_the_other_features() {
    let change = |own: &mut StudyOptions, seed: u64| {
        own.general_model = seed.is_multiple_of(2);
        (own.closed_loops, own.either_end, own.held_voltages) =
            (seed.is_multiple_of(5), seed % 5 == 1, seed % 5 == 2);
        (own.dependent_loads, own.profiles) = (seed % 5 == 3, 2 * usize::from(seed % 5 == 4));
        own.priced_supply = seed % 7 == 3;
    };
    let budget = |study: &mut Study, seed: u64| study.max_operations = (seed % 6 == 5).then_some(2);
    let seen = compare_all(150, change, budget);
    assert!(seen.shed > 15, "{seen:?}");
}

fn add_holder(study: &mut Study, seed: u64) {
    let bus = BusId::new(study.network.buses.len() - 1 - seed as usize % 3);
    let max_kva =
        study.loads_kw().iter().sum::<f64>().abs() * [0.2, 0.4, 0.8][seed as usize / 3 % 3];
    let mut generator = Generator::new(bus, max_kva, PowerFactors::new(0.7, 0.9), 0.5);
    (generator.island_v_pu, generator.cost_per_mwh) = (Some(1.0), (seed % 2 * 80) as f64);
    study.devices.generators.insert(0, generator);
}

#[test]
fn islands() {
    let seen = compare_all(120, |own, _| (own.substations, own.ties) = (1, 1), add_holder);
    assert!(seen.islands > 10 && seen.proved > seeds(120).end * 9 / 10, "{seen:?}");
}

#[test]
fn devices_in_the_dark_are_off() {
    let change = |own: &mut StudyOptions, seed: u64| {
        (own.devices, own.flexible_loads, own.buses, own.ties) =
            (true, seed.is_multiple_of(3), 7, 2);
        own.scenarios = own.scenarios.min(2);
    };
    let seen = compare_all(30, change, |_, _| {});
    assert!(seen.proved > seeds(30).end * 7 / 10, "{seen:?}");
}

#[test]
fn a_search_that_ends_early_says_what_is_proved() {
    let study = Study::open("tests/cases/features/priorities.toml").unwrap();
    let faults = study.network.parse_branches("2-3").unwrap();
    let settings =
        Settings::default().with(|own| (own.node_limit, own.threads) = (Some(2), Some(1)));
    let outcome = Restorer::new(&study, settings).run(&faults).unwrap();
    let record = outcome.restoration.as_ref().unwrap();
    assert_eq!(
        (outcome.status, outcome.bound, &record.proved[..]),
        (Status::NodeLimit, None, &[][..])
    );
    assert!(0.0 < record.unserved_bound_kw && Some(record.unserved_bound_kw) < record.unserved_kw);
    let json = serde_json::to_string(&outcome).unwrap();
    assert_eq!(serde_json::from_str::<Outcome>(&json).unwrap(), outcome);
}

#[test]
fn sources_out_of_step_are_never_joined() {
    let mut parted = 0;
    for seed in seeds(60) {
        let (mut study, faults) =
            case(seed, |own| (own.substations, own.binding_limits) = (2, true));
        study.network.substations[1].angle_deg = 150.0;
        let outcome = Restorer::new(&study, exact()).run(&faults).unwrap();
        let (network, mut state) = (&study.network, Topology::initial(&study.network));
        for step in &outcome.sequence {
            if let Some(close) = step.close.as_ref().map(id) {
                let forest = Forest::new(network, &state);
                let source =
                    |bus| std::iter::successors(Some(bus), |&bus| forest.parent_bus(bus)).last();
                let [from, to] = [network.branch(close).from, network.branch(close).to];
                assert!(
                    forest.loop_of(close).is_none() || source(from) == source(to),
                    "seed {seed}"
                );
                state.set(close, true);
            }
            step.open.iter().for_each(|own| state.set(id(own), false));
        }
        parted += usize::from(outcome.notes.iter().any(|note| note.contains("out of step")));
    }
    assert!(parted > 2, "{parted}");
}

const PEAK: &str = "tests/cases/features/peak.toml";

#[test]
fn each_fault_is_ranked_and_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("each.html");
    let result = run_json(&["restore", PEAK, "--each", "--report", page.to_str().unwrap()], 0);
    let all = result["contingencies"].as_array().unwrap();
    let unserved: Vec<f64> = all.iter().map(|own| own["unserved_kw"].as_f64().unwrap()).collect();
    assert_eq!((all.len(), unserved[0], &all[0]["faults"][0]["branch"]), (32, 3715.0, &1.into()));
    assert!(
        unserved.is_sorted_by(|a, b| a >= b) && all.iter().all(|own| own["status"] == "optimal")
    );
    assert_eq!(std::fs::read_to_string(page).unwrap().matches("a fault leaves").count(), 32);
}

#[test]
fn the_page_shows_the_fault_the_dark_area_and_the_island() {
    let folder = tempfile::tempdir().unwrap();
    let (page, tables) = (folder.path().join("plan.html"), folder.path().to_str().unwrap());
    let study = "tests/cases/features/island.toml";
    let flags = ["--fault", "1-2", "--report", page.to_str().unwrap(), "--tables", tables];
    run(&[&["restore", study], &flags[..]].concat(), 0);
    let page = std::fs::read_to_string(page).unwrap();
    for title in ["(1-2): fault", "(7-8): dark", "(23-24): island", "<li>open 1-2</li>"] {
        assert!(page.contains(title), "{title}");
    }
    let voltages = std::fs::read_to_string(folder.path().join("voltages.csv")).unwrap();
    assert!(voltages.contains("\n1,24,1.0,") && voltages.contains("\n1,7,,"), "{voltages}");
}

#[test]
fn a_fault_on_an_open_branch_changes_nothing_and_an_unknown_one_is_named() {
    let result = run_json(&["restore", PEAK, "--fault", "18-33"], 0);
    assert_eq!(
        (&result["operations"], &result["objective"]),
        (&0.into(), &result["initial"]["objective"])
    );
    assert!(run(&["restore", PEAK, "--fault", "8-99"], 2).1.contains("8-99"));
    let taps = "tests/cases/features/taps-losses.toml";
    assert!(run(&["restore", taps, "--fault", "8-9"], 2).1.contains("tap changers"));
}

#[test]
fn a_faulted_cable_is_written_open_at_both_ends() {
    let (folder, given) = (tempfile::tempdir().unwrap(), "tests/cases/faults/grid-which-end.json");
    let (path, study) = (folder.path().join("out.json"), Study::open(given).unwrap());
    let is_cable =
        |&id: &BranchId| study.network.branch(id).closed && study.network.branch(id).either_end;
    let cable = study.network.branch_ids().find(is_cable).unwrap();
    let fault = format!("#{}", cable.number());
    let result =
        run_json(&["restore", given, "--fault", &fault, "--write", path.to_str().unwrap()], 0);
    assert_eq!(result["faults"][0]["open_switches"].as_array().unwrap().len(), 2);
    let written = run_json(&["evaluate", path.to_str().unwrap()], 0);
    assert_near(&written["objective"], result["objective"].as_f64().unwrap());
    assert_eq!(Study::open(&path).unwrap().network.branch(cable).live_end, None);
}

#[test]
fn a_breaker_leaves_the_load_to_the_parallel_transformer() {
    let mut study = Study::open("tests/cases/faults/grid-parallel-transformers.json").unwrap();
    let fault = study.network.parse_branches("trafo 0").unwrap();
    let mut unserved_kw = |breaker: Option<&str>| {
        let transformer = &mut study.network.branches[fault[0].index()];
        (transformer.from_switch, transformer.to_switch) = (breaker.map(String::from), None);
        Restorer::new(&study, exact()).run(&fault).unwrap().unserved_kw().unwrap()
    };
    assert!(unserved_kw(Some("breaker")) < unserved_kw(None));
}
