//! The report: one HTML page that runs no script and loads nothing.

use tieline::{BranchRecord, Error, Figures, Outcome, Study};

use super::html::{caption, frame, section, table, text};
use super::{Operation, charts, day, diagram::diagram, year};
use crate::app::summary;

pub fn page(study: &Study, outcome: &Outcome) -> Result<String, Error> {
    let operated = &*outcome.operated(study)?;
    let (mut before, mut plan) =
        (Operation::before(study, outcome)?, Operation::plan(operated, outcome)?);
    // The charts show one topology. Of a schedule with several, the first is drawn.
    let is_steady = plan.len() < 2;
    let (before, after) = (before.solve(), plan.first_mut().map(Operation::solve));
    let shown = after.unwrap_or(before);
    // An evaluation of the study's own topology has nothing to compare.
    let changed = after.filter(|_| outcome.figures != outcome.initial);
    let columns = match changed {
        Some(_) => vec![("Before", &outcome.initial), ("After", &outcome.figures)],
        None => vec![("The study's own topology", &outcome.initial)],
    };
    let sections = |titled: &[(&str, String)]| -> String {
        let filled = titled.iter().filter(|(_, body)| !body.is_empty());
        filled.map(|(title, body)| section(title, body)).collect()
    };
    let steady = |chart: &dyn Fn() -> String| if is_steady { chart() } else { String::new() };
    let overlay = super::restoration::overlay(study, operated, outcome, &shown);
    let network = sections(&[
        ("Network", diagram(study, &shown, &overlay) + &switching(outcome)),
        ("Schedule", super::switching::schedule(outcome)),
        ("Sequence", super::switching::sequence(outcome)),
        ("Alternatives", super::switching::alternatives(outcome)),
        ("Voltages", steady(&|| charts::voltages(study, &before, changed.as_ref()))),
    ]);
    let totals =
        sections(&[("Figures", figures(study, &columns)), ("Cost split", split(study, &columns))]);
    let course = sections(&[
        ("Losses over time", steady(&|| year::losses(study, &before, changed.as_ref()))),
        ("Worst steps", steady(&|| year::worst_steps(study, &before, changed.as_ref()))),
        ("Dispatch", steady(&|| day::dispatch(study, &shown))),
        ("Search", charts::search(study, outcome)),
    ]);
    let footer = caption(&format!(
        "Every figure is from the AC power flow. Work: {}.",
        summary::work(outcome)
    ));
    let verdict = verdict(study, outcome);
    Ok(frame(
        study,
        &format!("{verdict}{network}<div class=\"pair\">\n{totals}</div>\n{course}{footer}"),
    ))
}

/// The status and the main figures, then whatever the user must know about them.
fn verdict(study: &Study, outcome: &Outcome) -> String {
    let label = if study.objective_is_loss_kw() { "Loss, kW" } else { "Cost" };
    let facts = [
        Some(("Status", outcome.status.to_string())),
        outcome.objective().map(|objective| (label, summary::cost(Some(objective)))),
        summary::saving(study, outcome),
        summary::proof(outcome).map(|proof| ("Proof", proof)),
        summary::possible_saving(study, outcome).map(|most| ("Saving at most", most)),
    ];
    let facts: String = (summary::restoration(outcome).iter().chain(facts.iter().flatten()))
        .map(|(label, value)| format!("<div><dt>{label}</dt><dd>{}</dd></div>", text(value)))
        .collect();
    let remarks: String = summary::remarks(outcome)
        .map(|(label, remark)| {
            format!("<p class=\"remark\"><b>{label}</b> {}</p>\n", text(&remark))
        })
        .collect();
    format!("<dl>{facts}</dl>\n{remarks}")
}

fn switching(outcome: &Outcome) -> String {
    let list = |label, records: &[BranchRecord]| {
        let item = |record: &BranchRecord| {
            let BranchRecord { branch, from, to, .. } = record;
            let name = summary::named(record).unwrap_or_else(|| format!("{from}-{to}"));
            format!("<span title=\"Branch {branch}\">{}</span>", text(&name))
        };
        let items = records.iter().map(item).collect::<Vec<_>>().join(", ");
        (!items.is_empty()).then(|| format!("<p class=\"switching\"><b>{label}</b> {items}</p>\n"))
    };
    let lists = [
        list("To open", &outcome.to_open),
        list("To close", &outcome.to_close),
        list("To open at the other end", &outcome.to_move),
    ];
    lists.into_iter().flatten().collect()
}

fn figures(study: &Study, columns: &[(&str, &Figures)]) -> String {
    let header: Vec<_> = [""].into_iter().chain(columns.iter().map(|column| column.0)).collect();
    let rows = summary::rows(study, columns).into_iter().map(|(label, cells)| {
        [label.into()].into_iter().chain(cells.iter().map(|cell| text(cell))).collect()
    });
    table(&header, rows)
}

/// A bar for each part of the cost in each column, all to one scale.
fn split(study: &Study, columns: &[(&str, &Figures)]) -> String {
    let of = |part, cost: fn(&Figures) -> Option<f64>| {
        columns.iter().filter_map(move |&(title, figures)| Some((part, title, cost(figures)?)))
    };
    let mut bars: Vec<_> = of("Losses", |figures| figures.loss_cost).collect();
    if study.emissions.tax_per_t != 0.0 {
        bars.extend(of("Emissions", |figures| figures.emission_cost));
    }
    let further: [(_, fn(&Figures) -> _); 3] = [
        ("Supply", |figures| figures.supply_cost),
        ("Devices", |figures| figures.device_cost),
        ("Switching", |figures| figures.switching_cost),
    ];
    for (part, cost) in further.into_iter().filter(|own| of("", own.1).any(|bar| bar.2 != 0.0)) {
        bars.extend(of(part, cost));
    }
    let longest = bars.iter().map(|bar| bar.2.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let bar = |&(part, title, cost): &(&str, &str, f64)| {
        let when = if columns.len() > 1 { title.to_lowercase() } else { String::new() };
        format!(
            "<div class=\"bar {when}\"><span>{part} {when}</span>\
             <i style=\"width:{:.1}%\"></i>{}</div>\n",
            55.0 * cost.abs() / longest,
            summary::cost(Some(cost)),
        )
    };
    bars.iter().map(bar).collect()
}
