//! Switches, steps, alternatives and the trade-off, in words.

use tieline::{Alternative, BranchRecord, Outcome, Step};

pub const TRADEOFF_HEADER: [&str; 4] = ["Operations", "Objective", "Of the saving", "Status"];
/// More groups of alternatives than this are left to `--json`.
const MOST_GROUPS: usize = 20;

/// A branch by its name, with its owner's name for it and the switches to operate.
pub fn named(record: &BranchRecord) -> Option<String> {
    let BranchRecord { from, to, label, open_switches, close_switches, .. } = record;
    let label = label.as_ref().map_or(String::new(), |label| format!("{label}, "));
    let steps = [("close", close_switches), ("open", open_switches)];
    let steps: Vec<String> = (steps.iter().filter(|step| !step.1.is_empty()))
        .map(|(verb, switches)| format!("{verb} {}", switches.join(" and ")))
        .collect();
    let colon = if steps.is_empty() { "" } else { ": " };
    Some(format!("{} ({label}{from}-{to}){colon}{}", record.name.as_ref()?, steps.join(", ")))
}

/// A branch by its name, or else by its ends.
pub fn brief(record: &BranchRecord) -> String {
    record.name.clone().unwrap_or_else(|| format!("{}-{}", record.from, record.to))
}

/// As in `close 8-21 (31 A), open 7-8`.
pub fn step(step: &Step) -> String {
    let operation = |verb, record: &BranchRecord, switches: &[String]| match switches {
        [] => format!("{verb} {}", brief(record)),
        _ => format!("{verb} {} of {}", switches.join(" and "), brief(record)),
    };
    let current = step.loop_current_a.map_or(String::new(), |own| format!(" ({own:.0} A)"));
    let close =
        step.close.iter().map(|own| operation("close", own, &own.close_switches) + &current);
    let open = step.open.iter().map(|own| operation("open", own, &own.open_switches));
    let period = step.period.map_or(String::new(), |number| format!("period {number}: "));
    let violation = step.violation.as_ref().map_or(String::new(), |own| format!("; then {own}"));
    format!("{period}{}{violation}", close.chain(open).collect::<Vec<_>>().join(", "))
}

/// A line for each group of equal cost, with what its topologies open that the best does not.
pub fn alternatives(outcome: &Outcome) -> Vec<String> {
    let is_equal = |a: &Alternative, b: &Alternative| {
        (a.objective - b.objective).abs() <= 1e-11 * a.objective.abs()
    };
    let groups: Vec<_> = outcome.alternatives.chunk_by(is_equal).collect();
    let others = |own: &[BranchRecord], other: &[BranchRecord]| {
        let rest = own.iter().filter(|one| other.iter().all(|known| known.branch != one.branch));
        rest.map(brief).collect::<Vec<_>>().join(", ")
    };
    let line = |group: &&[Alternative]| {
        let (first, best) = (&group[0], &outcome.open);
        let change = match others(&first.open, best) {
            opened if opened.is_empty() => "the best".into(),
            opened => format!("open {opened} in place of {}", others(best, &first.open)),
        };
        let equals = match group.len() - 1 {
            0 => String::new(),
            more => format!(", and {more} more of this cost"),
        };
        format!("{:.4}  {change}{equals}", first.objective)
    };
    let more = (groups.len() > MOST_GROUPS).then(|| "and more; --json lists them all".into());
    groups.iter().take(MOST_GROUPS).map(line).chain(more).collect()
}

/// The cells under [`TRADEOFF_HEADER`], for each limit on the operations with its result.
pub fn tradeoff(points: &[(usize, Outcome)]) -> Vec<[String; 4]> {
    let share = |own: &Outcome| {
        let (old, best) = (own.initial.objective?, points.last()?.1.objective()?);
        (best < old).then_some((old - own.objective()?) / (old - best))
    };
    let row = |(most, own): &(usize, Outcome)| {
        let cost = own.objective().map_or("-".into(), |cost| format!("{cost:.4}"));
        let share = share(own).map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
        [most.to_string(), cost, share, own.status.to_string()]
    };
    points.iter().map(row).collect()
}
