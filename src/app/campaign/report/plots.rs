//! Performance profiles and convergence plots, as SVG.

use std::io;

use plotters::coord::Shift;
use plotters::prelude::*;
use tieline::TracePoint;

use crate::app::campaign::metrics::{Comparison, Run, distance};
use crate::app::text::escaped;

type Drawn<T> = Result<T, DrawingAreaErrorKind<io::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Plot = fn(&Comparison) -> Drawn<String>;

const WIDTH: u32 = 900;
const FONT: &str = "sans-serif";
/// The range of a logarithmic axis is kept within these, whatever the results say.
const SECONDS: [f64; 2] = [1e-4, 1e7];
const LEAST_DISTANCE: f64 = 1e-7;
const LARGEST_RATIO: f64 = 1e9;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(240, 228, 66),
];

/// Once the colours run out, the lines get wider.
fn stroke(variant: usize) -> ShapeStyle {
    COLOURS[variant % COLOURS.len()].stroke_width(2 + 2 * (variant / COLOURS.len()) as u32)
}

/// The backend escapes markup, but not the characters that XML forbids.
fn label(name: &str, most_chars: usize) -> String {
    let text = escaped(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    match text.char_indices().nth(most_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// A picture with the legend on top, where it hides no curve.
fn figure(variants: &[&str], height: u32, draw: impl FnOnce(&Area) -> Drawn<()>) -> Drawn<String> {
    const COLUMNS: usize = 4;
    let legend_height = 20 * variants.len().div_ceil(COLUMNS) as u32 + 10;
    let mut svg = String::new();
    {
        let size = (WIDTH, legend_height + height);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (legend, body) = root.split_vertically(legend_height);
        for (index, variant) in variants.iter().enumerate() {
            let (x, y) = (40 + 215 * (index % COLUMNS) as i32, 16 + 20 * (index / COLUMNS) as i32);
            legend.draw(&PathElement::new([(x, y), (x + 22, y)], stroke(index)))?;
            legend.draw(&Text::new(label(variant, 26), (x + 28, y - 6), (FONT, 15)))?;
        }
        draw(&body)?;
        root.present()?;
    }
    Ok(svg)
}

/// The corners of a function that keeps each value until the next point, and the last until `end`.
fn staircase(points: impl IntoIterator<Item = (f64, f64)>, end: f64) -> Vec<(f64, f64)> {
    let mut corners: Vec<(f64, f64)> = Vec::new();
    for (x, y) in points {
        match corners.last() {
            Some(&(_, level)) if level == y => continue,
            Some(&(_, level)) => corners.push((x, level)),
            None => {}
        }
        corners.push((x, y));
    }
    corners.extend(corners.last().map(|&(_, level)| (end, level)));
    corners
}

pub fn profile(comparison: &Comparison) -> Drawn<String> {
    let (ratios, instances) = comparison.performance_ratios();
    let end = (1.5 * ratios.iter().flatten().copied().fold(2.0, f64::max)).min(LARGEST_RATIO);
    figure(&comparison.variants, 460, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(56)
            .build_cartesian_2d((1.0..end).log_scale().base(2.0), -0.01..1.02)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style((FONT, 15))
            .x_label_formatter(&|ratio| format!("{ratio:.0}"))
            .x_desc("time, as a multiple of the fastest variant's")
            .y_desc(format!("share of {instances} instances solved"))
            .draw()?;
        // Backwards, so that the first variant lies on top.
        for (variant, ratios) in ratios.iter().enumerate().rev() {
            let share = |solved: usize| solved as f64 / instances as f64;
            let steps =
                ratios.iter().zip(1..).map(|(ratio, solved)| (ratio.min(end), share(solved)));
            let corners = staircase(std::iter::once((1.0, 0.0)).chain(steps), end);
            chart.draw_series(LineSeries::new(corners, stroke(variant)))?;
        }
        Ok(())
    })
}

/// For each study and the first seed, how the incumbent and the bound near the best objective.
pub fn convergence(comparison: &Comparison) -> Drawn<String> {
    let Comparison { studies, variants, .. } = comparison;
    figure(variants, 240 * studies.len() as u32, |area| {
        for (&study, row) in studies.iter().zip(area.split_evenly((studies.len(), 1))) {
            let runs: Vec<_> = variants.iter().map(|v| comparison.cell(study, v).first()).collect();
            let (left, right) = row.split_horizontally(WIDTH / 2);
            let name = label(study, 24);
            panel(&left, &format!("{name}: incumbent above the best"), &runs, |at| at.incumbent)?;
            panel(&right, &format!("{name}: bound below the best"), &runs, |at| at.bound)?;
        }
        Ok(())
    })
}

fn panel(
    area: &Area,
    title: &str,
    runs: &[Option<&Run>],
    value: fn(&TracePoint) -> Option<f64>,
) -> Drawn<()> {
    let time = |seconds: f64| seconds.clamp(SECONDS[0], SECONDS[1]);
    let times =
        || runs.iter().flatten().flat_map(|run| &run.record.trace).map(|at| time(at.seconds));
    let start = 10_f64.powf(times().fold(1.0, f64::min).log10().floor());
    let end = 1.3 * times().fold(10.0 * start, f64::max);
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 16))
        .margin(10)
        .x_label_area_size(36)
        .y_label_area_size(56)
        .build_cartesian_2d((start..end).log_scale(), (0.5 * LEAST_DISTANCE..1.5).log_scale())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style((FONT, 13))
        .x_label_formatter(&|seconds| (*seconds as f32).to_string())
        .y_label_formatter(&|distance| format!("{distance:.0e}"))
        .x_desc("seconds")
        .y_desc("relative distance")
        .draw()?;
    for (variant, run) in runs.iter().enumerate().rev() {
        let Some(run) = run else { continue };
        let known = run.record.trace.iter().filter(|at| value(at).is_some());
        let points =
            known.map(|at| (time(at.seconds), distance(value(at), run.best).max(LEAST_DISTANCE)));
        let corners = staircase(points, time(run.record.seconds).min(end));
        let dot = corners.last().map(|&last| Circle::new(last, 3, stroke(variant).filled()));
        chart.draw_series(LineSeries::new(corners, stroke(variant)))?;
        chart.draw_series(dot)?;
    }
    Ok(())
}
