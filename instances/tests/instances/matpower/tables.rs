//! The tables beyond buses, generators and branches, and how branches are named.

use approx::assert_relative_eq;
use tieline_instances::{BranchId, Study, Topology};

use super::edits::CHAIN;
use super::{FEEDER, read, refused, with};
use crate::papers::best_kw;

fn names(study: &Study) -> Vec<Option<&str>> {
    study.network.branches.iter().map(|branch| branch.name.as_deref()).collect()
}

#[test]
fn a_switch_of_powermodels_is_a_branch() {
    let text = format!("{CHAIN}mpc.switch = [2 4 0 0 1 100 0; 1 6 0 0 0 100 1];");
    let study = read(&text).unwrap();
    assert_relative_eq!(best_kw(&study), 18.078177, max_relative = 1e-6);
    assert_eq!(names(&study)[4..], [None, Some("switch 2")]);
    assert_eq!(study.network.branches[5].max_kva, Some(1e5));

    let topology = Topology::from_open(&study.network, [BranchId::new(2)]);
    let written = String::from_utf8(topology.write_into("a.m", text.as_bytes()).unwrap()).unwrap();
    assert!(written.ends_with("1 6 0 0 1 100 1];"));
    assert_eq!(Topology::initial(&read(&written).unwrap().network), topology);
}

#[test]
fn a_branch_whose_number_is_not_its_row_is_named_by_its_row() {
    let study = read(FEEDER).unwrap();
    assert_eq!(names(&study), [None, Some("branch 3"), Some("branch 4"), Some("branch 5")]);
    assert_eq!(study.notes, ["bus 50 has type 4, and is left out with its branches"]);
}

#[test]
fn the_angle_of_a_reference_bus_is_its_substations() {
    let study = read(&with("mpc.bus(1, VA) = 30;")).unwrap();
    assert_eq!(study.network.substations[0].angle_deg, 30.0);
}

#[test]
fn no_table_of_the_network_is_passed_over_in_silence() {
    let storage = |mw| format!("mpc.storage = [20 {mw} 0 1 2 1 1 0.9 0.9 1 -1 1 0 0 0 0 1];");
    refused(&with(&storage(0.5)), 40, "storage that carries power");
    refused(&with("mpc.switch = [20 40 1];"), 40, "needs at least 7");
    refused(&with("mpc.switch = find_switches(1);"), 40, "\"find_switches\" is not");
    assert!(read(&with("mpc.convdc = [1 20];")).unwrap_err().cause.contains("a DC grid"));
    let text = format!("{CHAIN}{}mpc.ties = [1 6]; mpc.areas = [1 1]; mpc.dg = [];", storage(0.0));
    assert_eq!(read(&text).unwrap().notes, ["not read: mpc.storage, mpc.ties"]);
}
