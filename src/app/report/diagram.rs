//! The network as a one-line diagram in SVG, with its switching, voltages and devices.

use std::collections::BTreeMap;

use tieline::Study;
use tieline::instances::{BranchId, BusId, DeviceKind, Forest};

use super::html::{caption, legend, shortened, text};
use super::layout::{self, Cell};
use super::space::{Extent, Point, Space};
use super::{State, extremes};

/// A larger network would make a page that browsers are slow to open.
const MAX_DRAWN_BUSES: usize = 20_000;
/// The width of the page's content. Lengths are in pixels.
const PAGE_WIDTH: f64 = 1120.0;
const MARGIN: f64 = 24.0;
const MAX_COLUMN_WIDTH: f64 = 80.0;
const CHAR_WIDTH: f64 = 5.4;
const MAX_LABEL_CHARS: usize = 12;
/// Rows are drawn closer once there are many, down to what a label needs.
const ROW_HEIGHTS: [f64; 2] = [20.0, 34.0];
const PREFERRED_HEIGHT: f64 = 700.0;
/// From the lowest voltage to the highest.
const SHADES: [&str; 5] = ["#440154", "#3b528b", "#21918c", "#5ec962", "#e8d21d"];

const SUBSTATION: &str = r#"<rect class="substation" x="-6" y="-6" width="12" height="12"/>"#;
const SWITCH: &str = r#"<rect x="-4" y="-4" width="8" height="8"/>"#;

struct Diagram<'a> {
    study: &'a Study,
    state: &'a State<'a>,
    /// Of the topology, mended where it is not radial, so that every bus has a place.
    forest: Forest,
    points: Vec<Point>,
    label_chars: usize,
    /// The range of the buses' lowest voltages.
    voltages: [f64; 2],
}

pub fn diagram(study: &Study, state: &State) -> String {
    let network = &study.network;
    if network.buses.len() > MAX_DRAWN_BUSES {
        return caption(&format!("A network of more than {MAX_DRAWN_BUSES} buses is not drawn."));
    }
    let diagram = Diagram::new(study, state);
    let (width, height) = (diagram.points.iter())
        .fold((0.0, 0.0), |(w, h), &(x, y)| ((x + 2.0 * MARGIN).max(w), (y + MARGIN).max(h)));
    // What is drawn last lies on top.
    let (ties, tree): (Vec<_>, Vec<_>) =
        network.branch_ids().partition(|&id| diagram.forest.fed_bus(id).is_none());
    let mut space = diagram.space();
    let branches: String =
        ties.iter().chain(&tree).map(|&id| diagram.branch(id, &mut space)).collect();
    let devices = device_letters(study);
    let buses: String = network.bus_ids().map(|id| diagram.bus(id, devices.get(&id))).collect();
    format!(
        "{}<div class=\"diagram\"><svg role=\"img\" aria-label=\"One-line diagram\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" width=\"{width:.0}\" \
         style=\"min-width:{:.0}px\">\n{branches}{buses}</svg></div>\n",
        diagram.legend(&devices),
        0.75 * width,
    )
}

impl<'a> Diagram<'a> {
    fn new(study: &'a Study, state: &'a State<'a>) -> Self {
        let network = &study.network;
        let forest = Forest::new(network, &state.topology.repaired(network));
        let cells = layout::cells(&forest, network.buses.len());
        let columns = cells.iter().map(|cell| cell.column).max().unwrap_or(0).max(1) as f64;
        let rows = cells.iter().map(|cell| cell.row).max().unwrap_or(0).max(1) as f64;
        let longest = network.buses.iter().map(|bus| bus.name.chars().count()).max();
        let label_chars = longest.unwrap_or(0).clamp(3, MAX_LABEL_CHARS);
        let column_width = ((PAGE_WIDTH - 3.0 * MARGIN) / columns)
            .min(MAX_COLUMN_WIDTH)
            .max(CHAR_WIDTH * label_chars as f64 + 4.0);
        let row_height = (PREFERRED_HEIGHT / rows).clamp(ROW_HEIGHTS[0], ROW_HEIGHTS[1]);
        let point = |cell: &Cell| {
            (MARGIN + column_width * cell.column as f64, MARGIN + row_height * cell.row as f64)
        };
        let lowest = network.bus_ids().filter_map(|bus| Some(state.voltage_range(bus)?[0]));
        let voltages = extremes(lowest).unwrap_or([1.0; 2]);
        let points = cells.iter().map(point).collect();
        Self { study, state, forest, points, label_chars, voltages }
    }

    /// What the buses and their names take up.
    fn space(&self) -> Space {
        let (mut space, half) = (Space::default(), CHAR_WIDTH * self.label_chars as f64 / 2.0);
        let extent = Extent { left: half, right: half, up: 13.0, down: 4.0 };
        self.points.iter().for_each(|&point| space.take(point, extent));
        space
    }

    fn branch(&self, id: BranchId, space: &mut Space) -> String {
        let network = &self.study.network;
        let branch = network.branch(id);
        let (class, meaning) = match (branch.closed, self.state.topology.is_closed(id)) {
            (true, true) => ("line", "closed"),
            (false, false) => ("tie", "stays open"),
            (true, false) => ("opened", "to open"),
            (false, true) => ("closed", "to close"),
        };
        let point = |bus: BusId| self.points[bus.index()];
        let (path, (x, y), label) = match self.forest.fed_bus(id) {
            Some(bus) => {
                let ((x0, y0), (x1, y1)) = (point(branch.other_end(bus)), point(bus));
                (format!("M{x0:.1} {y0:.1}V{y1:.1}H{x1:.1}"), ((x0 + x1) / 2.0, y1), String::new())
            }
            // Its ends may lie far from its switch, so that is named.
            None => {
                let name = |bus| shortened(&network.bus(bus).name, self.label_chars);
                let ends = format!("{}-{}", name(branch.from), name(branch.to));
                let right = 7.0 + 1.25 * CHAR_WIDTH * ends.chars().count() as f64;
                let (path, places) = arc(point(branch.from), point(branch.to));
                let place =
                    space.take_clearest(places, Extent { left: 5.0, right, up: 5.0, down: 5.0 });
                (path, place, format!("<text x=\"7\" y=\"3.5\">{}</text>", text(&ends)))
            }
        };
        let switch = match class {
            "line" => String::new(),
            _ => format!("<g transform=\"translate({x:.1} {y:.1})\">{SWITCH}{label}</g>"),
        };
        let title =
            text(&format!("Branch {} ({}): {meaning}", id.number(), network.branch_label(id)));
        format!("<g class=\"{class}\"><title>{title}</title><path d=\"{path}\"/>{switch}</g>\n")
    }

    fn bus(&self, id: BusId, devices: Option<&String>) -> String {
        let (bus, (x, y)) = (self.study.network.bus(id), self.points[id.index()]);
        let range = self.state.voltage_range(id);
        let voltage = match range {
            Some([low, high]) if low == high => format!("{low:.4} pu"),
            Some([low, high]) => format!("{low:.4} to {high:.4} pu"),
            None => "no voltage".into(),
        };
        let mark = match range {
            _ if self.forest.depth(id) == Some(0) => SUBSTATION.into(),
            Some([low, _]) => dot(self.shade(low)),
            None => dot("#fff"),
        };
        format!(
            "<g transform=\"translate({x:.1} {y:.1})\"><title>Bus {}: {:.1} kW, {voltage}</title>\
             {mark}<text y=\"{}\">{}</text>{}</g>\n",
            text(&bus.name),
            bus.p_kw,
            if mark == SUBSTATION { -9 } else { -6 },
            text(&shortened(&bus.name, self.label_chars)),
            devices.map_or(String::new(), |letters| {
                format!("<text class=\"device\" x=\"7\" y=\"10\">{letters}</text>")
            }),
        )
    }

    fn shade(&self, v_pu: f64) -> &'static str {
        let [low, high] = self.voltages;
        let share = if high > low { (v_pu - low) / (high - low) } else { 1.0 };
        SHADES[((share * SHADES.len() as f64) as usize).min(SHADES.len() - 1)]
    }

    fn legend(&self, devices: &BTreeMap<BusId, String>) -> String {
        let switch = |class| format!("<g class=\"{class}\"><path d=\"M-14 0H14\"/>{SWITCH}</g>");
        let [low, high] = self.voltages;
        let voltages = format!("lowest voltage, {low:.3} to {high:.3} pu");
        let scale = (SHADES.iter().zip((-12..).step_by(5))).map(|(shade, x)| {
            format!("<rect x=\"{x}\" y=\"-4\" width=\"5\" height=\"8\" fill=\"{shade}\"/>")
        });
        let marks = [
            (switch("opened"), "to open"),
            (switch("closed"), "to close"),
            (switch("tie"), "stays open"),
            (SUBSTATION.into(), "substation"),
            (scale.collect(), &*voltages),
        ];
        let kinds = [('C', "capacitor"), ('G', "generator"), ('S', "solar"), ('B', "battery")];
        let present = (kinds.into_iter())
            .filter(|&(letter, _)| devices.values().any(|letters| letters.contains(letter)))
            .map(|(letter, kind)| {
                (format!("<text class=\"device\" x=\"6\" y=\"3\">{letter}</text>"), kind)
            });
        legend(marks.into_iter().chain(present))
    }
}

fn device_letters(study: &Study) -> BTreeMap<BusId, String> {
    let fixed = study.devices.capacitors.iter().map(|capacitor| (capacitor.bus, 'C'));
    let controllable = study.devices.controllable().map(|device| match device.kind() {
        DeviceKind::SwitchedCapacitor => (device.bus(), 'C'),
        DeviceKind::Pv => (device.bus(), 'S'),
        DeviceKind::Battery => (device.bus(), 'B'),
        _ => (device.bus(), 'G'),
    });
    let mut at_buses = BTreeMap::<_, String>::new();
    for (bus, letter) in fixed.chain(controllable) {
        let letters = at_buses.entry(bus).or_default();
        letters.extend((!letters.contains(letter)).then_some(letter));
    }
    at_buses
}

fn dot(fill: &str) -> String {
    format!("<circle r=\"3.5\" fill=\"{fill}\"/>")
}

/// The path of a branch outside the trees, bowed so that it hides no row or column, and places on
/// it from the middle outwards.
fn arc(a: Point, b: Point) -> (String, impl Iterator<Item = Point>) {
    let ((x0, y0), (x1, y1)) = if a < b { (a, b) } else { (b, a) };
    let length = (x1 - x0).hypot(y1 - y0);
    let bow = (0.25 * length).clamp(16.0, 30.0) / length;
    let (x, y) = ((x0 + x1) / 2.0 + bow * (y0 - y1), (y0 + y1) / 2.0 + bow * (x1 - x0));
    let at = move |t: f64| {
        let blend =
            |start, pull, end| (1.0 - t) * ((1.0 - t) * start + 2.0 * t * pull) + t * t * end;
        (blend(x0, x, x1), blend(y0, y, y1))
    };
    let shares = (0..20).flat_map(|step| [-0.02, 0.02].map(|side| 0.5 + side * f64::from(step)));
    (format!("M{x0:.1} {y0:.1}Q{x:.1} {y:.1} {x1:.1} {y1:.1}"), shares.map(at))
}
