//! The tables that compare variants.

use super::table::{Cell, Table, show_gap, show_seconds};
use crate::app::campaign::distinct;
use crate::app::campaign::metrics::{Comparison, Run, mean, shifted_geometric_mean};

const SHIFT_SECONDS: f64 = 1.0;
const SHIFT_NODES: f64 = 10.0;

pub fn of_variants(comparison: &Comparison) -> Table {
    let counts = ["Variant", "Runs", "Proved", "Best found", "Wrong", "Refused"];
    let means = ["Seconds", "Nodes", "Seconds to best", "Primal integral", "Final gap"];
    let mut table = Table::new("summary", "Summary", counts.into_iter().chain(means));
    let common = comparison.common();
    for &variant in &comparison.variants {
        let all = || comparison.of_variant(variant);
        let count =
            |test: fn(&Run) -> bool| Cell::count(Some(all().filter(|r| test(r)).count() as u64));
        let shared = || all().filter(|run| common.contains(&run.instance()));
        let shifted = |measure: fn(&Run) -> Option<f64>, shift| {
            shifted_geometric_mean(shared().map(measure), shift)
        };
        let to_best = |run: &Run| match run.record.objective {
            Some(_) => run.seconds_to_best(),
            None => Some(run.charged_seconds()),
        };
        let has_bounds = shared().any(|run| run.record.bound.is_some());
        // No gap counts for more than having no solution.
        let gap = |run: &Run| Some(run.gap().unwrap_or(f64::from(!run.is_proved())).min(1.0));
        table.push([
            variant.into(),
            count(|_| true),
            count(|run| run.is_proved()),
            count(|run| run.has_best()),
            count(|run| run.is_wrong()),
            count(|run| run.is_refused()),
            Cell::seconds(shifted(|run| Some(run.charged_seconds()), SHIFT_SECONDS)),
            Cell::fixed(shifted(|run| Some(run.record.nodes? as f64), SHIFT_NODES), 0),
            Cell::seconds(shifted(to_best, SHIFT_SECONDS)),
            Cell::fixed(mean(shared().map(Run::primal_integral)), 4),
            Cell::gap(mean(shared().map(gap)).filter(|_| has_bounds)),
        ]);
    }
    table.notes.push(format!(
        "Means are over the pairs of study and seed that every variant ran ({}). Seconds and nodes \
         are geometric means, shifted by {SHIFT_SECONDS} s and {SHIFT_NODES} nodes; the primal \
         integral, in seconds, and the gap are arithmetic means.",
        common.len()
    ));
    table
        .notes
        .push("A run that fails or claims something wrong is charged its time limit.".into());
    table.notes.extend(provenance(comparison));
    table
}

pub fn of_studies(comparison: &Comparison) -> Table {
    let header = ["Study", "Best objective"].into_iter().chain(comparison.variants.iter().copied());
    let mut table = Table::new("studies", "Seconds by study", header);
    for &study in &comparison.studies {
        let best = comparison.of_study(study).find_map(|run| run.best);
        let cells = comparison.variants.iter().map(|variant| time(comparison.cell(study, variant)));
        table.push([study.into(), Cell::fixed(best, 4)].into_iter().chain(cells));
    }
    table.notes.push(
        "Means over the seeds. Where a run neither gave a proof nor, as a heuristic, found the best \
         objective, the cell has its status and its gap."
            .into(),
    );
    table
}

fn time(runs: &[Run]) -> Cell {
    let seconds = mean(runs.iter().map(|run| Some(run.record.seconds)));
    let failed: Vec<&Run> = runs.iter().filter(|run| !run.is_solved()).collect();
    let Some(first) = failed.first() else { return Cell::seconds(seconds) };
    let mut text = distinct(failed.iter().map(|run| status(run))).join(" or ");
    if failed.len() < runs.len() {
        text += &format!(" in {} of {}", failed.len(), runs.len());
    }
    text.extend(
        mean(failed.iter().map(|run| run.gap())).map(|gap| format!(", gap {}", show_gap(gap))),
    );
    let seconds = seconds.filter(|_| !first.is_refused());
    seconds.map_or(text.clone(), |seconds| format!("{} ({text})", show_seconds(seconds))).into()
}

pub fn of_runs(comparison: &Comparison) -> Table {
    let results = ["Study", "Variant", "Seed", "Status", "Objective", "Bound", "Gap"];
    let work = ["Seconds", "Nodes", "IPM iterations", "Seconds to best", "Primal integral"];
    let mut table = Table::new("runs", "Runs", results.into_iter().chain(work));
    for run in comparison.runs() {
        let record = run.record;
        table.push([
            record.study.as_str().into(),
            record.variant.as_str().into(),
            record.seed.to_string().into(),
            status(run).into(),
            Cell::fixed(record.objective, 4),
            Cell::fixed(record.bound, 4),
            Cell::gap(run.gap()),
            Cell::seconds(Some(record.seconds).filter(|_| !run.is_refused())),
            Cell::count(record.nodes),
            Cell::count(record.ipm_iterations),
            Cell::seconds(run.seconds_to_best()),
            Cell::fixed(run.primal_integral(), 4),
        ]);
        table.notes.extend(record.notes.iter().map(|note| format!("Run {}: {note}", record.key())));
    }
    table
}

pub fn status(run: &Run) -> String {
    run.status().replace('_', " ")
}

/// What ran, and where.
pub fn provenance(comparison: &Comparison) -> Vec<String> {
    let records = || comparison.runs().map(|run| run.record);
    let solvers = distinct(records().map(|record| format!("{} {}", record.solver, record.version)));
    let machines = distinct(records().map(|record| record.hardware.to_string()));
    let mut notes = Vec::new();
    if !machines.is_empty() {
        notes.push(format!("Measured with {} on {}.", solvers.join(", "), machines.join("; ")));
    }
    if machines.len() > 1 {
        notes.push("The runs are from different hardware, so their times do not compare.".into());
    }
    notes
}
