//! A result as lines for a person.

mod restoration;
mod switching;

pub use restoration::{CONTINGENCY_HEADER, contingency, of_contingencies, restoration, tally};
pub use switching::{TRADEOFF_HEADER, alternatives, brief, named, step, tradeoff};
use tieline::{BranchRecord, Figures, Outcome, Status, Study};

const LABEL_WIDTH: usize = 22;
const LINE_WIDTH: usize = 80;
const MAX_VIOLATIONS: usize = 10;

pub fn of_search(study: &Study, outcome: &Outcome) -> Vec<String> {
    let mut lines = vec![heading(study), String::new()];
    if outcome.has_solution() {
        lines.extend(table(study, &[("Before", &outcome.initial), ("After", &outcome.figures)]));
        lines.push(String::new());
        lines.extend(changes(study, outcome));
    }
    lines.extend(restoration(outcome).iter().map(|(label, fact)| labelled(label, fact)));
    lines.push(labelled("Status", &format!("{}: {}", outcome.status, meaning(outcome))));
    lines.extend(proof(outcome).map(|proof| labelled("Proof", &proof)));
    lines.extend(possible_saving(study, outcome).map(|most| labelled("Saving at most", &most)));
    lines.push(labelled("Work", &work(outcome)));
    lines.extend(notes(outcome));
    lines
}

pub fn of_evaluation(study: &Study, outcome: &Outcome) -> Vec<String> {
    let mut lines = vec![heading(study), String::new()];
    if [&outcome.to_open, &outcome.to_close, &outcome.to_move].iter().all(|list| list.is_empty()) {
        lines.extend(table(study, &[("", &outcome.figures)]));
    } else {
        lines.extend(table(study, &[("Initial", &outcome.initial), ("Given", &outcome.figures)]));
    }
    lines.push(String::new());
    lines.extend(branches("Open", study, &outcome.open));
    lines.push(labelled("Status", &outcome.status.to_string()));
    lines.extend(notes(outcome));
    lines
}

/// What the bound proves.
pub fn proof(outcome: &Outcome) -> Option<String> {
    // Rounded down, so that the claim stays true.
    let bound = cost(Some((outcome.bound? * 1e4).floor() / 1e4));
    let gap = outcome.absolute_gap.map_or(String::new(), |absolute| {
        format!(" (gap {}, or {})", percent(outcome.gap), rounded_up(absolute))
    });
    let rival = if outcome.restoration.is_some() { "such plan" } else { "topology" };
    Some(format!("no {rival} is below {bound}{gap}"))
}

/// The most that any topology saves, against the study's own.
pub fn possible_saving(study: &Study, outcome: &Outcome) -> Option<String> {
    let (old, bound) = (outcome.initial.objective?, outcome.bound?);
    (saving(study, outcome).is_some() && bound < old)
        .then(|| format!("{}{}", rounded_up(old - bound), unit(study)))
}

fn rounded_up(value: f64) -> String {
    cost(Some((value * 1e4).ceil() / 1e4))
}

fn unit(study: &Study) -> &'static str {
    if study.objective_is_loss_kw() { " kW" } else { "" }
}

/// The violations, obstacles and notes, each with its label.
pub fn remarks(outcome: &Outcome) -> impl Iterator<Item = (&'static str, String)> {
    let violations = outcome.violations.iter().take(MAX_VIOLATIONS).map(|v| v.message.clone());
    let more = (outcome.violations.len().checked_sub(MAX_VIOLATIONS).filter(|&more| more > 0))
        .map(|more| format!("and {more} more; --json lists them all"));
    let obstacles = outcome.obstacles.iter().map(|obstacle| obstacle.message.clone());
    let cut_off = (outcome.figures.cut_off_buses > Some(0))
        .then(|| "The figures leave out the buses that are cut off.".into());
    (violations.chain(more).map(|text| ("Violation", text)))
        .chain(obstacles.map(|text| ("Obstacle", text)))
        .chain(cut_off.into_iter().chain(outcome.notes.clone()).map(|text| ("Note", text)))
}

pub fn cost(value: Option<f64>) -> String {
    fixed(value, 4)
}

pub fn percent(share: Option<f64>) -> String {
    share.map_or("-".into(), |share| match 100.0 * share {
        small if 0.0 < small && small < 1e-4 => format!("{small:.0e}%"),
        percent => format!("{percent:.4}%"),
    })
}

fn fixed(value: Option<f64>, decimals: usize) -> String {
    value.map_or("-".into(), |value| format!("{value:.decimals$}"))
}

fn labelled(label: &str, text: &str) -> String {
    format!("{label:LABEL_WIDTH$}{text}")
}

fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn heading(study: &Study) -> String {
    format!("{}: {}", study.name, size(study))
}

pub fn size(study: &Study) -> String {
    let sizes = [
        (study.network.buses.len(), "bus", "buses"),
        (study.network.branches.len(), "branch", "branches"),
        (study.scenarios.len(), "scenario", "scenarios"),
        (study.devices.controllable_count(), "controllable device", "controllable devices"),
    ];
    let sizes: Vec<_> = (sizes.iter().filter(|size| size.0 > 0))
        .map(|&(count, one, many)| counted(count as u64, one, many))
        .collect();
    sizes.join(", ")
}

/// One column for each set of figures.
fn table(study: &Study, columns: &[(&str, &Figures)]) -> Vec<String> {
    let mut lines = Vec::new();
    if columns.len() > 1 {
        let titles: String = columns.iter().map(|(title, _)| format!("{title:>14}")).collect();
        lines.push(labelled("", &titles));
    }
    for (label, cells) in rows(study, columns) {
        let cells: String = cells.iter().map(|cell| format!(" {cell:>13}")).collect();
        lines.push(labelled(label, &cells));
    }
    lines
}

/// The label of each figure, and its value in each column.
pub fn rows(study: &Study, columns: &[(&str, &Figures)]) -> Vec<(&'static str, Vec<String>)> {
    let mut rows = Vec::new();
    let mut row = |label, cell: &dyn Fn(&Figures) -> String| {
        rows.push((label, columns.iter().map(|column| cell(column.1)).collect()));
    };
    if study.objective_is_loss_kw() {
        row("Loss, kW", &|figures| cost(figures.objective));
    } else {
        row("Cost", &|figures| cost(figures.objective));
        row("  of losses", &|figures| cost(figures.loss_cost));
        row("  of emissions", &|figures| cost(figures.emission_cost));
        let further: [(_, fn(&Figures) -> _); 3] = [
            ("  of supply", |figures| figures.supply_cost),
            ("  of devices", |figures| figures.device_cost),
            ("  of switching", |figures| figures.switching_cost),
        ];
        for (label, part) in further {
            if columns.iter().any(|column| part(column.1).is_some_and(|own| own != 0.0)) {
                row(label, &|figures| cost(part(figures)));
            }
        }
        row("Loss, kWh", &|figures| fixed(figures.loss_kwh, 3));
    }
    row("Lowest voltage, pu", &|figures| fixed(figures.v_min_pu, 4));
    row("  at bus", &|figures| figures.v_min_bus.clone().unwrap_or("-".into()));
    if columns.iter().any(|(_, figures)| figures.cut_off_buses > Some(0)) {
        row("Buses cut off", &|figures| figures.cut_off_buses.unwrap_or(0).to_string());
    }
    row("Radial, within limits", &|figures| if figures.feasible { "yes" } else { "no" }.into());
    rows
}

/// The difference that the switching makes, with its label.
pub fn saving(study: &Study, outcome: &Outcome) -> Option<(&'static str, String)> {
    let (old, new) = (outcome.initial.objective?, outcome.objective()?);
    let share = if old == 0.0 { 0.0 } else { (old - new).abs() / old.abs() };
    let unit = unit(study);
    let label = if new <= old { "Saving" } else { "Extra cost" };
    // A topology that leaves load unserved is no fair comparison, and nor is one after a fault.
    let is_whole = [outcome.initial.cut_off_buses, outcome.figures.cut_off_buses] == [Some(0); 2];
    (is_whole && outcome.restoration.is_none())
        .then(|| (label, format!("{:.4}{unit} ({:.2}%)", (old - new).abs(), 100.0 * share)))
}

/// The saving, and the switching that brings it.
fn changes(study: &Study, outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some((label, saving)) = saving(study, outcome) {
        lines.push(labelled(label, &saving));
        if study.devices.controllable_count() > 0 {
            lines.push(labelled("", "against the initial topology with a dispatch of its own"));
        }
    }
    if outcome.periods.is_empty() {
        lines.extend(branches("Switches to open", study, &outcome.to_open));
        lines.extend(branches("Switches to close", study, &outcome.to_close));
        if !outcome.to_move.is_empty() {
            lines.extend(branches("Open at the other end", study, &outcome.to_move));
        }
    } else {
        lines.push(labelled("Operations", &outcome.operations.unwrap_or(0).to_string()));
    }
    let steps: Vec<String> = outcome.sequence.iter().map(step).collect();
    lines.extend(listed("Sequence", &steps).chain(listed("Alternatives", &alternatives(outcome))));
    lines
}

/// A wrapped list, in the spelling of `--open`. A branch with a parallel one also shows its number,
/// and one with a name gets a row of its own.
fn branches(label: &str, study: &Study, records: &[BranchRecord]) -> Vec<String> {
    let ends = |index: usize| {
        let branch = &study.network.branches[index];
        (branch.from.min(branch.to), branch.from.max(branch.to))
    };
    let mut all_ends: Vec<_> = (0..study.network.branches.len()).map(ends).collect();
    all_ends.sort_unstable();
    let mut rows: Vec<String> = Vec::new();
    for BranchRecord { branch, from, to, .. } in records.iter().filter(|one| one.name.is_none()) {
        let own = ends(branch - 1);
        let has_parallel =
            all_ends.get(all_ends.partition_point(|&other| other < own) + 1) == Some(&own);
        let item =
            if has_parallel { format!("#{branch} ({from}-{to})") } else { format!("{from}-{to}") };
        match rows.last_mut() {
            Some(row) if LABEL_WIDTH + row.len() + item.len() + 3 <= LINE_WIDTH => {
                *row += &format!(", {item}");
            }
            Some(row) => {
                row.push(',');
                rows.push(item);
            }
            None => rows.push(item),
        }
    }
    rows.extend(records.iter().filter_map(named));
    if rows.is_empty() {
        rows.push("none".into());
    }
    listed(label, &rows).collect()
}

/// Rows with a label beside the first.
fn listed(label: &str, rows: &[String]) -> impl Iterator<Item = String> {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels.zip(rows).map(|(label, row)| labelled(label, row))
}

fn meaning(outcome: &Outcome) -> &'static str {
    match outcome.status {
        Status::Optimal => "proved to be the best, within the gap",
        Status::Feasible => "keeps every limit, but is not proved to be the best",
        Status::Infeasible => "no radial topology keeps every limit",
        Status::NoSolution => "found no topology that keeps every limit; one may exist",
        Status::Unbounded => "the cost has no lower bound",
        _ if outcome.has_solution() => "ended early, with the best topology so far",
        _ => "ended before any topology kept every limit",
    }
}

pub fn work(outcome: &Outcome) -> String {
    let stats = &outcome.stats;
    let counts = [
        (stats.nodes, "node", "nodes"),
        (stats.ipm_iterations, "interior-point iteration", "interior-point iterations"),
        (stats.tabu_iterations, "tabu iteration", "tabu iterations"),
    ];
    (counts.iter().filter(|count| count.0 > 0))
        .fold(format!("{:.2} s", stats.seconds), |text, &(count, one, many)| {
            format!("{text}, {}", counted(count, one, many))
        })
}

fn notes(outcome: &Outcome) -> impl Iterator<Item = String> {
    remarks(outcome).map(|(label, text)| labelled(label, &text))
}
