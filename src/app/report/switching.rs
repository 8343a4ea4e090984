//! What an operator takes along: the schedule, the sequence, the next best choices, and the trade-off.

use std::collections::BTreeMap;

use tieline::{BranchRecord, Outcome, PeriodRecord, Study};

use super::html::{caption, frame, section, table, text};
use super::plot::{BLUE, ORANGE, Plot, Series, WIDE};
use crate::app::summary;

/// A row for each switch that changes, and a column for each period.
pub fn schedule(outcome: &Outcome) -> String {
    let periods = &outcome.periods;
    let is_open =
        |period: &PeriodRecord, branch| period.open.iter().any(|own| own.branch == branch);
    let steps = outcome.sequence.iter().flat_map(|step| step.close.iter().chain(&step.open));
    let switches: BTreeMap<usize, &BranchRecord> = steps.map(|own| (own.branch, own)).collect();
    if periods.is_empty() || switches.is_empty() {
        return String::new();
    }
    let row = |(&branch, record): (&usize, &&BranchRecord)| {
        let cell =
            |own| if is_open(own, branch) { "<td class=\"is-open\"></td>" } else { "<td></td>" };
        format!(
            "<tr><th>{}</th>{}</tr>\n",
            text(&summary::brief(record)),
            periods.iter().map(cell).collect::<String>()
        )
    };
    let every = periods.len().div_ceil(24);
    let title =
        |own: &[PeriodRecord]| format!("<th colspan=\"{}\">{}</th>", own.len(), own[0].period);
    format!(
        "<table class=\"schedule\">\n<tr><th>Period</th>{}</tr>\n{}</table>\n",
        periods.chunks(every).map(title).collect::<String>(),
        switches.iter().map(row).collect::<String>(),
    ) + &caption(
        "A switch is open where its row is filled. The network above has the first period's topology.",
    )
}

pub fn sequence(outcome: &Outcome) -> String {
    let items: String = outcome
        .sequence
        .iter()
        .map(|own| format!("<li>{}</li>\n", text(&summary::step(own))))
        .collect();
    if items.is_empty() { items } else { format!("<ol>\n{items}</ol>\n") }
}

pub fn alternatives(outcome: &Outcome) -> String {
    summary::alternatives(outcome).iter().map(|line| caption(line)).collect()
}

/// A page of the best objective for each number of operations.
pub fn tradeoff(study: &Study, points: &[(usize, Outcome)]) -> String {
    let series = |name, colour, value: fn(&Outcome) -> Option<f64>| {
        let curve = points.iter().filter_map(|(most, own)| Some((*most as f64, value(own)?)));
        Series { name, colour, curves: vec![curve.collect()] }
    };
    let plot = Plot {
        width: WIDE,
        x_title: "Operations, at most",
        y_title: if study.objective_is_loss_kw() { "Loss, kW" } else { "Cost" },
        x_names: Some(&|count| count.to_string()),
        series: vec![
            series("bound", ORANGE, |own| own.bound),
            series("best", BLUE, Outcome::objective),
        ],
    };
    let rows = summary::tradeoff(points).into_iter().map(Vec::from);
    frame(
        study,
        &section(
            "What each operation buys",
            &(plot.html() + &table(&summary::TRADEOFF_HEADER, rows)),
        ),
    )
}
