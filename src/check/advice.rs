//! What a user should know about a network as it was given, and which flag helps.

use tieline_instances::power_flow::MAX_CLOSED_LOOPS;
use tieline_instances::{BusId, Flow, Network, Study, Violation};

/// A note names at most this many buses.
const NAMED_BUSES: usize = 5;

/// The reader's notes, and those on the flow of the study's own topology.
pub(super) fn on_study(study: &Study, own: &Flow) -> Vec<String> {
    let notes =
        [spare_buses(&study.network), dark_buses(study, own), loops(own), limits(study, own)];
    study.notes.iter().cloned().chain(notes.into_iter().flatten()).collect()
}

fn listed(network: &Network, buses: &[BusId]) -> Option<String> {
    let names: Vec<&str> =
        buses.iter().take(NAMED_BUSES).map(|&bus| network.bus(bus).name.as_str()).collect();
    match buses.len() {
        0 => None,
        1 => Some(format!("bus {}", names[0])),
        2..=NAMED_BUSES => Some(format!("buses {}", names.join(", "))),
        count => Some(format!("buses {} and {} more", names.join(", "), count - NAMED_BUSES)),
    }
}

fn spare_buses(network: &Network) -> Option<String> {
    let is_spare = network.spare_buses();
    let spare: Vec<BusId> = network.bus_ids().filter(|bus| is_spare[bus.index()]).collect();
    Some(format!("Left out, dark and without load: {}.", listed(network, &spare)?))
}

fn dark_buses(study: &Study, own: &Flow) -> Option<String> {
    Some(format!(
        "As given, no substation reaches {}. Every solution supplies each bus that a switch can \
         reach; --switches names the only branches that may change.",
        listed(&study.network, own.forest().cut_off())?
    ))
}

fn loops(own: &Flow) -> Option<String> {
    let (through_switches, forest) = (own.forest().loop_branches().len(), own.forest());
    let count = match through_switches {
        0 if forest.chords().len() <= MAX_CLOSED_LOOPS => return None,
        1 => "1 closed loop passes".into(),
        count => format!("{count} closed loops pass"),
    };
    let figures = match through_switches + forest.chords().len() > MAX_CLOSED_LOOPS {
        true => format!("The power flow takes at most {MAX_CLOSED_LOOPS} closed loops"),
        false => "Its own figures are the meshed ones".into(),
    };
    Some(format!(
        "As given, the network is meshed: {count} through a switch. {figures}. A solution opens \
         every such loop, which may cost more or break a limit. If a loop is meant to stay closed, \
         leave its branches out of --switches."
    ))
}

fn limits(study: &Study, own: &Flow) -> Option<String> {
    let is_voltage = |broken: &Violation| matches!(broken, Violation::Voltage { .. });
    let is_limit = |broken: &Violation| {
        use Violation::{Current, Rating, Substation, Voltage};
        matches!(broken, Voltage { .. } | Current { .. } | Rating { .. } | Substation { .. })
    };
    let broken: Vec<Violation> =
        own.worst_violations().into_iter().map(|worst| worst.0).filter(is_limit).collect();
    let worst = broken.first()?;
    let help = match broken.iter().any(is_voltage) {
        true => " --v-min and --v-max replace the voltage limits.",
        false => "",
    };
    Some(format!("As given, the network is outside its limits: {}.{help}", worst.describe(study)))
}
