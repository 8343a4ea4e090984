//! Builds a feeder with one loop, and finds where to open it.
//!
//! Run with `cargo run --example network_in_code`.

use std::error::Error;

use tieline::instances::{Branch, Bus, Network, Substation};
use tieline::{Settings, Status, Study};

const BASE_KV: f64 = 11.0;

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    let mut network = Network::new();
    let station = network.add_bus(Bus::new("station", BASE_KV));
    let school = network.add_bus(Bus::new("school", BASE_KV).with_load(400.0, 120.0));
    let farm = network.add_bus(Bus::new("farm", BASE_KV).with_load(150.0, 60.0));
    let mill = network.add_bus(Bus::new("mill", BASE_KV).with_load(900.0, 400.0));
    network.substations.push(Substation::new(station, 1.0));
    network.add_branch(Branch::new(station, school, 0.8, 0.6).without_switch());
    network.add_branch(Branch::new(school, farm, 1.1, 0.7));
    network.add_branch(Branch::new(farm, mill, 0.9, 0.6));
    network.add_branch(Branch::new(station, mill, 1.2, 0.9).opened());

    // Without scenarios, the objective is the loss in kW.
    let outcome = tieline::solve(&Study::new("village", network), &Settings::default())?;
    let (before, after) =
        outcome.initial.objective.zip(outcome.objective()).ok_or("no solution")?;
    println!("{}: the loss falls from {before:.2} kW to {after:.2} kW", outcome.status);
    for (verb, switches) in [("close", &outcome.to_close), ("open", &outcome.to_open)] {
        switches.iter().for_each(|switch| println!("{verb} {}-{}", switch.from, switch.to));
    }
    assert_eq!(outcome.status, Status::Optimal);
    assert_eq!((&*outcome.open[0].from, &*outcome.open[0].to), ("farm", "mill"));
    Ok(())
}
