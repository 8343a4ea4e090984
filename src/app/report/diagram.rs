//! The network as a map or a one-line diagram in SVG, with its switching, voltages and devices.

use std::collections::BTreeMap;

use tieline::Study;
use tieline::instances::{BranchId, BusId, DeviceKind, End, Forest};

use super::html::{caption, legend, shortened, text};
use super::labels::{Labels, ZOOMS};
use super::layout::{self, Cell};
use super::space::{Extent, Point};
use super::{State, extremes, map};

/// A larger network would make a page that browsers are slow to open.
const MAX_DRAWN_BUSES: usize = 20_000;
/// The room for the whole network, before any zoom. Lengths are in pixels.
const FRAME: Point = (1040.0, 660.0);
const MARGIN: f64 = 24.0;
/// The most room for one bus of a one-line diagram.
const MAX_CELL: Point = (80.0, 34.0);
const CHAR_WIDTH: f64 = 5.4;
const MAX_BUS_CHARS: usize = 12;
const MAX_SWITCH_CHARS: usize = 40;
/// From the lowest voltage to the highest.
const SHADES: [&str; 5] = ["#440154", "#3b528b", "#21918c", "#5ec962", "#e8d21d"];

const SUBSTATION: &str = r#"<rect class="substation" x="-6" y="-6" width="12" height="12"/>"#;
const SWITCH: &str = r#"<rect x="-4" y="-4" width="8" height="8"/>"#;

/// Branches that are drawn otherwise than by their switching.
#[derive(Default)]
pub struct Overlay {
    /// The class of each in the style sheet, and what to say of it.
    pub branches: BTreeMap<BranchId, (&'static str, String)>,
    /// Each class with its meaning.
    pub legend: Vec<(&'static str, &'static str)>,
}

struct Diagram<'a> {
    overlay: &'a Overlay,
    study: &'a Study,
    state: &'a State<'a>,
    /// Of the topology, mended where it is not radial, so that every bus has a place.
    forest: Forest,
    points: Vec<Point>,
    is_map: bool,
    loads_kw: Vec<f64>,
    /// The lowest and the highest voltage of each bus.
    ranges: Vec<Option<[f64; 2]>>,
    /// The range of the buses' lowest voltages.
    voltages: [f64; 2],
}

pub fn diagram(study: &Study, state: &State, overlay: &Overlay) -> String {
    let network = &study.network;
    if network.buses.len() > MAX_DRAWN_BUSES {
        return caption(&format!("A network of more than {MAX_DRAWN_BUSES} buses is not drawn."));
    }
    let diagram = Diagram::new(study, state, overlay);
    let (width, height) = (diagram.points.iter())
        .fold((0.0, 0.0), |(w, h), &(x, y)| ((x + 2.0 * MARGIN).max(w), (y + MARGIN).max(h)));
    // The switches to operate have the first choice of room, and lie on top.
    let (mut labels, mut ids) = (Labels::default(), Vec::from_iter(network.branch_ids()));
    ids.sort_by_key(|&id| network.branch(id).closed == state.topology.is_closed(id));
    let (lines, mut switches): (String, Vec<String>) =
        ids.iter().map(|&id| diagram.branch(id, &mut labels)).unzip();
    switches.reverse();
    let around = Extent { left: 2.0, right: 2.0, up: 1.0, down: 1.0 };
    diagram.points.iter().for_each(|&point| labels.mark(point, around));
    let devices = device_letters(study);
    let buses: String =
        network.bus_ids().map(|id| diagram.bus(id, devices.get(&id), &mut labels)).collect();
    let button = |&zoom: &u32| {
        let checked = if zoom == 1 { " checked" } else { "" };
        format!(
            "<input type=\"radio\" name=\"zoom\" id=\"zoom{zoom}\"{checked}>\
             <label for=\"zoom{zoom}\">{zoom}×</label>"
        )
    };
    // Names of many buses wait for a zoom, and their dots are smaller until then.
    let dot = (0.15 * (width * height / network.buses.len() as f64).sqrt() / 3.5).clamp(0.25, 1.0);
    let dot = if labels.deepest > 2 { dot / 2.0 } else { dot };
    format!(
        "{}<div class=\"zoom\">Zoom {}<div class=\"diagram\"><svg role=\"img\" aria-label=\"{}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" style=\"--width:{width:.0}px;--dot:{dot:.2}\">\n\
         {lines}{buses}{}</svg></div></div>\n",
        diagram.legend(&devices),
        ZOOMS[..=labels.deepest.max(1)].iter().map(button).collect::<String>(),
        if diagram.is_map { "Map" } else { "One-line diagram" },
        switches.concat(),
    )
}

/// What stands at a point, and keeps its size on the screen at any zoom.
fn pinned((x, y): Point, content: &str) -> String {
    format!("<g transform=\"translate({x:.2} {y:.2})\"><g class=\"pin\">{content}</g></g>")
}

impl<'a> Diagram<'a> {
    fn new(study: &'a Study, state: &'a State<'a>, overlay: &'a Overlay) -> Self {
        let network = &study.network;
        let forest = Forest::new(network, &state.topology.repaired(network));
        let on_map = map::points(network, &forest, FRAME);
        let is_map = on_map.is_some();
        let points = on_map.unwrap_or_else(|| {
            let cells = layout::cells(&forest, network.buses.len());
            let columns = cells.iter().map(|cell| cell.column).max().unwrap_or(0).max(1) as f64;
            let rows = cells.iter().map(|cell| cell.row).max().unwrap_or(0).max(1) as f64;
            let size = ((FRAME.0 / columns).min(MAX_CELL.0), (FRAME.1 / rows).min(MAX_CELL.1));
            let point = |cell: &Cell| (size.0 * cell.column as f64, size.1 * cell.row as f64);
            cells.iter().map(point).collect()
        });
        let points = points.into_iter().map(|(x, y)| (MARGIN + x, MARGIN + y)).collect();
        let ranges = state.voltage_ranges(study);
        let voltages = extremes(ranges.iter().flatten().map(|own| own[0])).unwrap_or([1.0; 2]);
        Self {
            overlay,
            study,
            state,
            forest,
            points,
            is_map,
            loads_kw: study.loads_kw(),
            ranges,
            voltages,
        }
    }

    /// The line of a branch, and its switch unless it stays closed.
    fn branch(&self, id: BranchId, labels: &mut Labels) -> (String, String) {
        let network = &self.study.network;
        let branch = network.branch(id);
        let (class, meaning) = match (branch.closed, self.state.topology.is_closed(id)) {
            (true, true) => ("line", "closed"),
            (false, false) => ("tie", "stays open"),
            (true, false) => ("opened", "to open"),
            (false, true) => ("closed", "to close"),
        };
        let laid_over = self.overlay.branches.get(&id);
        let (class, meaning) = laid_over.map_or((class, meaning), |own| (own.0, &own.1));
        let point = |bus: BusId| self.points[bus.index()];
        let (path, places) = match self.forest.fed_bus(id) {
            _ if self.is_map => curve(point(branch.from), point(branch.to), 0.0),
            Some(bus) => {
                let ((x0, y0), (x1, y1)) = (point(branch.other_end(bus)), point(bus));
                (format!("M{x0:.2} {y0:.2}V{y1:.2}H{x1:.2}"), vec![((x0 + x1) / 2.0, y1)])
            }
            None => curve(point(branch.from), point(branch.to), 1.0),
        };
        let title =
            text(&format!("Branch {} ({}): {meaning}", id.number(), network.branch_label(id)));
        let line = format!("<g class=\"{class}\"><title>{title}</title><path d=\"{path}\"/></g>\n");
        if class.starts_with("line") {
            return (line, String::new());
        }
        let name = self.switch_name(id);
        let shown = shortened(&name, MAX_SWITCH_CHARS);
        let right = 7.0 + 1.15 * CHAR_WIDTH * shown.chars().count() as f64;
        let (place, zoom) = labels.place(&places, Extent { left: 4.0, right, up: 5.0, down: 5.0 });
        labels.mark(place, Extent { left: 4.0, right: 4.0, up: 4.0, down: 4.0 });
        // Near the right edge it ends at its switch.
        let is_late = place.0 + right > FRAME.0 + 3.0 * MARGIN && zoom == 1;
        let anchor = if is_late { "x=\"-7\" style=\"text-anchor:end\"" } else { "x=\"7\"" };
        let (name, shown) = (text(&name), text(&shown));
        let content = format!(
            "<title>{name}</title>{SWITCH}<text class=\"z{zoom}\" {anchor} y=\"3.5\">{shown}</text>"
        );
        (line, format!("<g class=\"{class}\">{}</g>\n", pinned(place, &content)))
    }

    /// The switches at which a branch is open, now or before. Failing those, its name or its ends.
    fn switch_name(&self, id: BranchId) -> String {
        let (network, topology) = (&self.study.network, self.state.topology);
        let branch = network.branch(id);
        let live =
            if topology.is_closed(id) { branch.live_end } else { topology.live_end(network, id) };
        let open_ends = End::BOTH.into_iter().filter(|&end| Some(end) != live);
        let switches: Vec<&str> = open_ends.filter_map(|end| branch.switch_at(end)).collect();
        match (&switches[..], &branch.name) {
            ([], Some(name)) => name.clone(),
            ([], None) => network.branch_label(id),
            _ => switches.join(", "),
        }
    }

    fn bus(&self, id: BusId, devices: Option<&String>, labels: &mut Labels) -> String {
        let (bus, point) = (self.study.network.bus(id), self.points[id.index()]);
        let range = self.ranges[id.index()];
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
        let name = shortened(&bus.name, MAX_BUS_CHARS);
        let half = CHAR_WIDTH * name.chars().count() as f64 / 2.0;
        let (_, zoom) =
            labels.place(&[point], Extent { left: half, right: half, up: 13.0, down: -4.0 });
        let content = format!(
            "<title>Bus {}: {:.1} kW, {voltage}</title>{mark}\
             <text class=\"z{zoom}\" y=\"{}\">{}</text>{}",
            text(&bus.name),
            self.loads_kw[id.index()],
            if mark == SUBSTATION { -9 } else { -6 },
            text(&name),
            devices.map_or(String::new(), |letters| {
                format!("<text class=\"device\" x=\"7\" y=\"10\">{letters}</text>")
            }),
        );
        pinned(point, &content) + "\n"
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
        let kinds = [
            ('C', "capacitor"),
            ('G', "generator"),
            ('S', "solar"),
            ('B', "battery"),
            ('F', "flexible load"),
            ('T', "tap changer"),
        ];
        let present = (kinds.into_iter())
            .filter(|&(letter, _)| devices.values().any(|letters| letters.contains(letter)))
            .map(|(letter, kind)| {
                (format!("<text class=\"device\" x=\"6\" y=\"3\">{letter}</text>"), kind)
            });
        let laid_over = (self.overlay.legend.iter()).map(|&(class, meaning)| {
            (format!("<g class=\"{class}\"><path d=\"M-14 0H14\"/></g>"), meaning)
        });
        legend(laid_over.chain(marks).chain(present))
    }
}

fn device_letters(study: &Study) -> BTreeMap<BusId, String> {
    let fixed = study.devices.capacitors.iter().map(|capacitor| (capacitor.bus, 'C'));
    let controllable = study.devices.controllable().map(|device| match device.kind() {
        DeviceKind::SwitchedCapacitor => (device.bus(), 'C'),
        DeviceKind::Pv => (device.bus(), 'S'),
        DeviceKind::Battery => (device.bus(), 'B'),
        DeviceKind::FlexibleLoad => (device.bus(), 'F'),
        DeviceKind::TapChanger => (device.bus(), 'T'),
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

/// A path between two buses, and places on it from the middle outwards. With a `bend` of 1 it hides
/// no row or column of a one-line diagram.
fn curve(a: Point, b: Point, bend: f64) -> (String, Vec<Point>) {
    let ((x0, y0), (x1, y1)) = if a < b { (a, b) } else { (b, a) };
    let length = (x1 - x0).hypot(y1 - y0).max(1.0);
    let bow = bend * (0.25 * length).clamp(16.0, 30.0) / length;
    let (x, y) = ((x0 + x1) / 2.0 + bow * (y0 - y1), (y0 + y1) / 2.0 + bow * (x1 - x0));
    let at = move |t: f64| {
        let blend =
            |start, pull, end| (1.0 - t) * ((1.0 - t) * start + 2.0 * t * pull) + t * t * end;
        (blend(x0, x, x1), blend(y0, y, y1))
    };
    let shares = (0..20).flat_map(|step| [-0.02, 0.02].map(|side| 0.5 + side * f64::from(step)));
    (format!("M{x0:.2} {y0:.2}Q{x:.2} {y:.2} {x1:.2} {y1:.2}"), shares.map(at).collect())
}
