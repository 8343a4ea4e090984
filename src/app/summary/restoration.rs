//! A restoration, and the ranking of all faults, in words.

use tieline::{Aim, Outcome, RestorationRecord, Status, Study};

use super::{brief, counted, heading, labelled};

pub const CONTINGENCY_HEADER: [&str; 5] =
    ["Fault", "Unserved, kW", "Dark buses", "Operations", "Status"];
/// A list names at most this many buses.
const NAMED_BUSES: usize = 12;

/// The facts of a restoration, each with its label.
pub fn restoration(outcome: &Outcome) -> Vec<(&'static str, String)> {
    let Some(record) = &outcome.restoration else { return Vec::new() };
    let buses = |names: &[String]| match names.len().checked_sub(NAMED_BUSES + 1) {
        Some(more) => format!("{} and {} more", names[..NAMED_BUSES].join(", "), more + 1),
        None => names.join(", "),
    };
    let facts = [
        ("Fault", faults(record)),
        ("Unserved", record.unserved_kw.map_or(String::new(), |kw| format!("{kw:.1} kW"))),
        ("Dark buses", buses(&record.dark)),
        ("Islands from buses", buses(&record.islands)),
        ("Operations", outcome.operations.map_or(String::new(), |count| count.to_string())),
        ("Proved", proved(record)),
    ];
    facts.into_iter().filter(|fact| !fact.1.is_empty()).collect()
}

fn faults(record: &RestorationRecord) -> String {
    record.faults.iter().map(brief).collect::<Vec<_>>().join(", ")
}

fn proved(record: &RestorationRecord) -> String {
    match record.proved.last() {
        // Rounded down, so that the claim stays true.
        None => format!(
            "at least {:.1} kW stay unserved",
            (record.unserved_bound_kw * 10.0).floor() / 10.0
        ),
        Some(Aim::Load) => "the most load".into(),
        Some(Aim::Operations) => "the most load, by the fewest operations".into(),
        Some(_) => "the most load, by the fewest operations, at the least cost".into(),
    }
}

/// The cells under [`CONTINGENCY_HEADER`].
pub fn contingency(outcome: &Outcome) -> [String; 5] {
    let count = |count: Option<usize>| count.map_or("-".into(), |count| count.to_string());
    [
        outcome.restoration.as_ref().map(faults).unwrap_or_default(),
        outcome.unserved_kw().map_or("-".into(), |kw| format!("{kw:.1}")),
        count(outcome.figures.cut_off_buses),
        count(outcome.operations),
        outcome.status.to_string(),
    ]
}

/// How many faults there are, how many leave load dark, and how many are proved.
pub fn tally(all: &[Outcome]) -> String {
    let short = all.iter().filter(|own| own.unserved_kw() != Some(0.0)).count();
    let proved = all.iter().filter(|own| own.status == Status::Optimal).count();
    format!(
        "{}, {short} with load left dark, {proved} proved",
        counted(all.len() as u64, "fault", "faults")
    )
}

pub fn of_contingencies(study: &Study, all: &[Outcome]) -> Vec<String> {
    let line = |[fault, unserved, dark, operations, status]: [String; 5]| {
        labelled(&fault, &format!("{unserved:>13}{dark:>12}{operations:>12}  {status}"))
    };
    let rows =
        [CONTINGENCY_HEADER.map(String::from)].into_iter().chain(all.iter().map(contingency));
    [heading(study), tally(all), String::new()].into_iter().chain(rows.map(line)).collect()
}
