//! A line chart as SVG, with its legend.

use std::io;
use std::ops::Range;

use plotters::prelude::*;

use super::extremes;
use super::html::{caption, legend};

/// Plotters rounds to whole pixels, so charts are drawn this much larger than they are shown.
const SCALE: u32 = 4;
const HEIGHT: u32 = 250;
pub const WIDE: u32 = 1120;
pub const NARROW: u32 = 545;

// From Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const GREY: RGBColor = RGBColor(150, 157, 165);
const INK: RGBColor = RGBColor(87, 96, 106);
const GRID: RGBColor = RGBColor(234, 237, 240);

/// Curves of one colour, with one entry in the legend.
pub struct Series {
    pub name: &'static str,
    pub colour: RGBColor,
    pub curves: Vec<Vec<(f64, f64)>>,
}

pub struct Plot<'a> {
    pub width: u32,
    pub x_title: &'a str,
    pub y_title: &'a str,
    /// The names of the whole numbers on the x axis, if it counts things.
    pub x_names: Option<&'a dyn Fn(usize) -> String>,
    pub series: Vec<Series>,
}

impl Plot<'_> {
    /// Empty when there is nothing to draw.
    pub fn html(mut self) -> String {
        for series in &mut self.series {
            let curves = &mut series.curves;
            curves.iter_mut().for_each(|curve| curve.retain(|(x, y)| (x + y).is_finite()));
            curves.retain(|curve| !curve.is_empty());
        }
        self.series.retain(|series| !series.curves.is_empty());
        let points = || self.series.iter().flat_map(|series| series.curves.iter().flatten());
        let (x, y) = (extremes(points().map(|p| p.0)), extremes(points().map(|p| p.1)));
        let Some((x, y)) = x.zip(y) else { return String::new() };
        let mut svg = String::new();
        if let Err(error) = self.draw(&mut svg, axis(x, 0.0), axis(y, 0.06)) {
            return caption(&format!("This chart could not be drawn: {error}"));
        }
        let entries = self.series.iter().map(|series| {
            let RGBColor(r, g, b) = series.colour;
            let sample =
                format!(r#"<path d="M-9 0H14" stroke="rgb({r},{g},{b})" stroke-width="3"/>"#);
            (sample, series.name)
        });
        // Inside HTML it needs no namespace, and the page then names no address at all.
        let svg = svg.replacen(r#" xmlns="http://www.w3.org/2000/svg""#, "", 1);
        format!("<figure>{}{svg}</figure>\n", legend(entries))
    }

    fn draw(
        &self,
        svg: &mut String,
        x: Range<f64>,
        y: Range<f64>,
    ) -> Result<(), DrawingAreaErrorKind<io::Error>> {
        let size = (SCALE * self.width, SCALE * HEIGHT);
        let area = SVGBackend::with_string(svg, size).into_drawing_area();
        let (x_text, y_text) = (tick_text(&x), tick_text(&y));
        let mut chart = ChartBuilder::on(&area)
            .margin_top(6 * SCALE)
            .margin_right(20 * SCALE)
            .x_label_area_size(36 * SCALE)
            .y_label_area_size(68 * SCALE)
            .build_cartesian_2d(x, y)?;
        let x_label = |&x: &f64| match self.x_names {
            Some(name) if (x - x.round()).abs() < 1e-6 && x >= 0.0 => name(x.round() as usize),
            Some(_) => String::new(),
            None => x_text(&x),
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID.stroke_width(SCALE))
            .axis_style(GREY.stroke_width(SCALE))
            .set_all_tick_mark_size(3 * SCALE)
            .label_style(("sans-serif", 15 * SCALE).into_font().color(&INK))
            .x_labels(self.width as usize / 70)
            .y_labels(8)
            .x_label_formatter(&x_label)
            .y_label_formatter(&y_text)
            .x_desc(self.x_title)
            .y_desc(self.y_title)
            .draw()?;
        for series in &self.series {
            let style = series.colour.stroke_width(3 * SCALE / 2);
            chart
                .draw_series(series.curves.iter().map(|curve| PathElement::new(&**curve, style)))?;
        }
        area.present()
    }
}

/// A range with a margin of this share, which is never so short that its ticks would coincide.
fn axis([low, high]: [f64; 2], margin: f64) -> Range<f64> {
    let least = (1e-5 * low.abs().max(high.abs())).max(1e-6);
    let margin = if high - low < least { 100.0 * least } else { margin * (high - low) };
    low - margin..high + margin
}

/// Prints a tick without trailing zeros or the noise of rounding.
fn tick_text(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let unit = 10f64.powf((2.0 - (range.end - range.start).log10().floor()).max(0.0));
    move |value| ((value * unit).round() / unit + 0.0).to_string()
}
