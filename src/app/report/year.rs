//! A long time series: its losses by duration and by month, and its worst steps.

use plotters::style::RGBColor;
use tieline::Study;
use tieline::instances::{ScenarioSummary, VoltageExtreme};

use super::State;
use super::html::{caption, table, text};
use super::plot::{BLUE, GREY, NARROW, Plot, Series};

/// A study with fewer periods than this is a day or two, which the dispatch's charts show.
const LEAST_PERIODS: usize = 49;
/// The points of a duration curve.
const POINTS: usize = 300;
/// A twelfth of a year, for steps without dates.
const MONTH_HOURS: f64 = 732.0;
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

type Curve = Vec<(f64, f64)>;
type Column<'a> = (&'static str, RGBColor, &'a [ScenarioSummary]);

/// The name, the colour and the steps of each state that has figures. None for a short study.
fn columns<'a>(study: &Study, before: &State<'a>, after: Option<&State<'a>>) -> Vec<Column<'a>> {
    let all = match after {
        _ if study.periods().len() < LEAST_PERIODS => vec![],
        Some(after) => vec![("before", GREY, before), ("after", BLUE, after)],
        None => vec![("own topology", BLUE, before)],
    };
    let solved = all.into_iter().filter(|column| column.2.flow.summary.converged);
    solved.map(|(name, colour, state)| (name, colour, state.flow.scenarios())).collect()
}

pub fn losses(study: &Study, before: &State, after: Option<&State>) -> String {
    let columns = columns(study, before, after);
    if columns.is_empty() {
        return String::new();
    }
    let hours: Vec<f64> = study.scenarios.iter().map(|own| own.probability * own.hours).collect();
    let (names, month_of) = months(study, &hours);
    let series = |curve: &dyn Fn(&[ScenarioSummary]) -> Curve| -> Vec<Series> {
        let of =
            |&(name, colour, steps): &Column| Series { name, colour, curves: vec![curve(steps)] };
        columns.iter().map(of).collect()
    };
    let by_month = |steps: &[ScenarioSummary]| {
        let mut kwh = vec![0.0; names.len()];
        for ((step, hours), &month) in steps.iter().zip(&hours).zip(&month_of) {
            kwh[month] += hours * step.loss_kw;
        }
        let level = |(at, kwh): (usize, f64)| [-0.5, 0.5].map(|side| (at as f64 + side, kwh));
        kwh.into_iter().enumerate().flat_map(level).collect()
    };
    let duration = Plot {
        width: NARROW,
        x_title: "Hours with at least this loss",
        y_title: "Loss, kW",
        x_names: None,
        series: series(&|steps| duration_curve(steps, &hours)),
    };
    let monthly = Plot {
        width: NARROW,
        x_title: "Month",
        y_title: "Loss, kWh",
        x_names: Some(&|at| names.get(at).cloned().unwrap_or_default()),
        series: series(&by_month),
    };
    format!("<div class=\"pair\">{}{}</div>\n", duration.html(), monthly.html())
}

/// The points lie closer near the peak, where the curve is steep.
fn duration_curve(steps: &[ScenarioSummary], hours: &[f64]) -> Curve {
    let mut curve: Vec<_> = hours.iter().zip(steps).map(|(&h, step)| (h, step.loss_kw)).collect();
    curve.sort_by(|a, b| b.1.total_cmp(&a.1));
    (1..curve.len()).for_each(|at| curve[at].0 += curve[at - 1].0);
    (0..=POINTS).map(|at| curve[(curve.len() - 1) * at * at / (POINTS * POINTS)]).collect()
}

/// The name of each month, and the month of each step.
fn months(study: &Study, hours: &[f64]) -> (Vec<String>, Vec<usize>) {
    let dated: Option<Vec<_>> = study.scenarios.iter().map(|step| step.month()).collect();
    let Some(dated) = dated else {
        let starts = hours.iter().scan(0.0, |end, own| Some(std::mem::replace(end, *end + own)));
        let months: Vec<usize> = starts.map(|start| (start / MONTH_HOURS) as usize).collect();
        let mut distinct = months.clone();
        distinct.dedup();
        let places = months.iter().map(|month| distinct.partition_point(|other| other < month));
        return (distinct.iter().map(|month| (month + 1).to_string()).collect(), places.collect());
    };
    let mut distinct = dated.clone();
    distinct.sort_unstable();
    distinct.dedup();
    let name = |&(year, month): &(i32, u32)| match distinct.len() {
        ..=12 => MONTHS[month as usize - 1].into(),
        _ => format!("{year}-{month:02}"),
    };
    let places = dated.iter().map(|month| distinct.partition_point(|other| other < month));
    (distinct.iter().map(name).collect(), places.collect())
}

pub fn worst_steps(study: &Study, before: &State, after: Option<&State>) -> String {
    let columns = columns(study, before, after);
    if columns.is_empty() {
        return String::new();
    }
    let voltage = |extreme: Option<VoltageExtreme>, sign: f64| {
        let VoltageExtreme { bus, v_pu, .. } = extreme?;
        Some((sign * v_pu, Figure::Voltage(v_pu, &study.network.bus(bus).name)))
    };
    let power = |kw: f64| (kw > 0.0).then_some((kw, Figure::Power(kw)));
    let rows: [(&str, Measure); 5] = [
        ("Highest loss", &|step| power(step.loss_kw)),
        ("Highest supply", &|step| power(step.supply_kw)),
        ("Highest reverse flow", &|step| power(-step.supply_kw)),
        ("Lowest voltage", &|step| voltage(step.lowest, -1.0)),
        ("Highest voltage", &|step| voltage(step.highest, 1.0)),
    ];
    let row = |(label, measure): (&str, Measure)| {
        let cells = columns.iter().flat_map(|column| worst(study, column.2, measure));
        [label.into()].into_iter().chain(cells).collect()
    };
    let titles = columns.iter().flat_map(|column| match column.0 {
        "before" => ["Before", "When"],
        "after" => ["After", "When"],
        _ => ["", "When"],
    });
    let header: Vec<&str> = [""].into_iter().chain(titles).collect();
    table(&header, rows.map(row)) + &caption("Steps count from 1, as the rows of the tables do.")
}

enum Figure<'a> {
    Power(f64),
    /// With its bus.
    Voltage(f64, &'a str),
}

/// How bad a step is, and what to show of it.
type Measure<'a> = &'a dyn Fn(&ScenarioSummary) -> Option<(f64, Figure<'a>)>;

fn worst(study: &Study, steps: &[ScenarioSummary], measure: Measure) -> [String; 2] {
    let measured = steps.iter().enumerate().rev().filter_map(|(at, own)| Some((at, measure(own)?)));
    let Some((at, (_, figure))) = measured.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) else {
        return ["none".into(), String::new()];
    };
    let figure = match figure {
        Figure::Power(kw) => format!("{kw:.1} kW"),
        Figure::Voltage(v_pu, bus) => format!("{v_pu:.4} pu at bus {}", text(bus)),
    };
    let time = study.scenarios[at].time.as_ref().map_or(String::new(), |own| text(own) + ", ");
    [figure, format!("{time}step {}", at + 1)]
}
