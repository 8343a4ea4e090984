use tieline::Study;

use crate::app::campaign::published::{Recomputed, initial_cost_at, recompute};
use crate::app::campaign::run::fingerprint;

/// The initial topology, CPLEX's and the matheuristic's.
fn rows(name: &str) -> [Recomputed; 3] {
    recompute(&Study::open(name).unwrap()).unwrap().try_into().unwrap()
}

fn assert_near(value: Option<f64>, expected: f64, tolerance: f64) {
    assert!((value.unwrap() - expected).abs() <= tolerance, "{value:?} is not {expected}");
}

/// Stored results are matched to their studies by it, in every later release too.
#[test]
fn a_study_keeps_its_fingerprint() {
    assert_eq!(fingerprint(&Study::open("bus69-c").unwrap()), "7564f25f052ddbb5");
}

#[test]
fn the_69_bus_results_agree_once_the_squared_voltage_is_the_printed_one() {
    for row in rows("bus69-a").iter().chain(&rows("bus69-b")) {
        assert!(row.finding().starts_with("agrees"), "{row:?}");
    }
    let as_printed = initial_cost_at(&Study::open("bus69-a").unwrap(), 1.05).unwrap();
    assert!(as_printed.unwrap() < 210.19 - 1.0);
}

#[test]
fn the_136_bus_objectives_are_too_low() {
    for row in &rows("bus136-a")[1..] {
        assert_near(row.cost(), 862.7520, 1e-4);
        assert_eq!(row.finding(), "differs by +0.02");
    }
    for (row, cost) in rows("bus136-b")[1..].iter().zip([8182.0045, 8185.7983]) {
        assert_near(row.cost(), cost, 1e-4);
        assert_near(row.floor, 7843.72, 5e-3);
        assert!(row.finding().ends_with("printed below the floor"));
    }
}

#[test]
fn the_880_bus_topologies_cut_buses_off() {
    let [_, cplex, tabu] = rows("bus880-a");
    assert_near(cplex.cost(), 119.0063, 1e-4);
    assert_near(tabu.floor, 113.94, 5e-3);
    assert_eq!(tabu.finding(), "cuts off 11 buses and 172.4 kW; printed below the floor");

    let [_, cplex, tabu] = rows("bus880-b");
    assert_near(cplex.cost(), 1154.4607, 1e-4);
    assert_near(cplex.floor, 1124.47, 5e-3);
    assert!(cplex.finding().ends_with("below the floor; worse than the initial topology"));
    assert_eq!(tabu.finding(), "cuts off 52 buses and 296.0 kW; printed below the floor");

    let [_, cplex, tabu] = rows("bus880-c");
    assert_eq!([cplex.cut_off_buses(), tabu.cut_off_buses()], [153, 124]);
    assert_eq!([cplex.cost(), tabu.cost()], [None, None]);
}

#[test]
fn case_c_topologies_get_a_dispatch() {
    let [_, cplex, _] = rows("bus69-c");
    assert_near(cplex.cost(), 861.91, 0.1);
    assert_eq!(cplex.finding(), "not comparable ‡");
}
