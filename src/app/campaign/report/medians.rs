//! The tables to quote from: medians over the seeds with their spread, and plain ratios of them.

use super::table::{Cell, Table};
use crate::app::campaign::metrics::{Comparison, Run, mean, median};

type Measure = fn(&Run) -> Option<f64>;

const SECONDS: Measure = |run| Some(run.charged_seconds()).filter(|_| !run.is_refused());
const NODES: Measure = |run| Some(run.record.nodes? as f64);

/// A variant's median over the first variant's, on one study.
fn ratio<'a>(all: &Comparison<'a>, study: &'a str, variant: &'a str, of: Measure) -> Option<f64> {
    let [own, first] =
        [variant, all.variants[0]].map(|name| median(all.cell(study, name).iter().map(of)));
    Some(own? / first?).filter(|ratio| ratio.is_normal())
}

pub fn by_study(comparison: &Comparison) -> Table {
    let header =
        ["Study", "Variant", "Runs", "Solved", "Median s", "Fastest", "Slowest", "Ratio", "Nodes"];
    let mut table = Table::new("medians", "Medians", header);
    for &study in &comparison.studies {
        for &variant in &comparison.variants {
            let runs = comparison.cell(study, variant);
            let extreme = |pick| Cell::seconds(runs.iter().filter_map(SECONDS).reduce(pick));
            table.push([
                study.into(),
                variant.into(),
                Cell::count(Some(runs.len() as u64)),
                Cell::count(Some(runs.iter().filter(|run| run.is_solved()).count() as u64)),
                Cell::seconds(median(runs.iter().map(SECONDS))),
                extreme(f64::min as fn(f64, f64) -> f64),
                extreme(f64::max),
                Cell::fixed(ratio(comparison, study, variant, SECONDS), 1),
                Cell::fixed(median(runs.iter().map(NODES)), 0),
            ]);
        }
    }
    table.notes.push(
        "Over the seeds. The ratio is to the first variant's median. A run that fails is charged its \
         time limit, so its ratio is a lower bound."
            .into(),
    );
    table
}

pub fn by_variant(comparison: &Comparison) -> Table {
    let mut table = Table::new("ratios", "Ratios", ["Variant", "Time", "Nodes", "Unsolved runs"]);
    for &variant in &comparison.variants {
        let geometric_mean = |of: Measure| {
            let ratios =
                comparison.studies.iter().map(|study| ratio(comparison, study, variant, of));
            Cell::fixed(mean(ratios.map(|ratio| Some(ratio?.ln()))).map(f64::exp), 2)
        };
        let unsolved = comparison.of_variant(variant).filter(|run| !run.is_solved()).count();
        let unsolved = Cell::count(Some(unsolved as u64));
        table.push([variant.into(), geometric_mean(SECONDS), geometric_mean(NODES), unsolved]);
    }
    table.notes.push(
        "The geometric mean over the studies, without a shift, of a variant's median over the first \
         variant's."
            .into(),
    );
    table
}
