//! The report: one HTML page that runs no script and loads nothing.

use tieline::{BranchRecord, Error, Figures, Outcome, Study};

use super::html::{caption, section, table, text};
use super::{Operation, charts, day, diagram::diagram, year};
use crate::app::summary;

/// The version of the page, for whoever takes it apart.
const FORMAT: u32 = 1;

pub fn page(study: &Study, outcome: &Outcome) -> Result<String, Error> {
    let (mut before, mut after) =
        (Operation::before(study, outcome)?, Operation::after(study, outcome)?);
    let (before, after) = (before.solve(), after.as_mut().map(Operation::solve));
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
    let network = sections(&[
        ("Network", diagram(study, &shown) + &switching(outcome)),
        ("Voltages", charts::voltages(study, &before, changed.as_ref())),
    ]);
    let totals =
        sections(&[("Figures", figures(study, &columns)), ("Cost split", split(study, &columns))]);
    let course = sections(&[
        ("Losses over time", year::losses(study, &before, changed.as_ref())),
        ("Worst steps", year::worst_steps(study, &before, changed.as_ref())),
        ("Dispatch", day::dispatch(study, &shown)),
        ("Search", charts::search(study, outcome)),
    ]);
    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="generator" content="tieline {version}">
<meta name="format" content="{FORMAT}">
<title>{name}</title>
<style>
{style}</style>
</head>
<body>
<h1>{name} <small>{size}</small></h1>
{verdict}{network}<div class="pair">
{totals}</div>
{course}{footer}</body>
</html>
"#,
        version = env!("CARGO_PKG_VERSION"),
        style = include_str!("style.css"),
        name = text(&study.name),
        size = summary::size(study),
        verdict = verdict(study, outcome),
        footer = caption(&format!(
            "Every figure is from the AC power flow. Work: {}.",
            summary::work(outcome)
        )),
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
    let facts: String = (facts.iter().flatten())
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
