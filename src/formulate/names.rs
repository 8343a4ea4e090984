//! Names for the variables and rows of an exported model, from their labels and the buses' names.
//!
//! The writers of the files make each name legal and unique.

use tieline_solver::conic::Label;

use super::Model;
use super::label::{Kind, Tag};
use super::parallel::MEMBERS_PER_ARC;
use super::writer::STEPS_PER_DEVICE;
use crate::reduce::{ArcId, LineId, VertexId};

/// A longer bus name is cut, so that a file's limit on names never cuts off the scenario.
const LONGEST_BUS_NAME: usize = 32;

/// What the element of a label counts.
#[derive(Clone, Copy)]
enum Element {
    Study,
    Vertex,
    Line,
    Arc,
    Branch,
    Parallel,
    Device,
}

/// A kind of label, with a stem for each of its parts. Further parts number the last stem.
type Naming = (Kind, Element, &'static [&'static str]);

const VARIABLES: &[Naming] = &[
    (Kind::Feeds, Element::Arc, &["beta", "beta"]),
    (Kind::Closed, Element::Line, &["k", "k"]),
    (Kind::Open, Element::Branch, &["open"]),
    (Kind::Commodity, Element::Arc, &["commodity"]),
    (Kind::Flow, Element::Arc, &["P", "Q", "l", "u"]),
    (Kind::Voltage, Element::Vertex, &["v"]),
    (Kind::Share, Element::Arc, &["share"]),
    (Kind::LiveEnd, Element::Arc, &["live", "live", "v_live"]),
    (Kind::Magnitude, Element::Arc, &["root"]),
    (Kind::VertexMagnitude, Element::Vertex, &["root"]),
    (Kind::Ratio, Element::Arc, &["boost"]),
    (Kind::Device, Element::Device, &["x"]),
];

const ROWS: &[Naming] = &[
    (Kind::Feeds, Element::Arc, &["beta_limit"]),
    (Kind::Closed, Element::Line, &["k_limit"]),
    (Kind::Direction, Element::Line, &["direction"]),
    (Kind::OneParent, Element::Vertex, &["one_parent"]),
    (Kind::Open, Element::Branch, &["state", "state"]),
    (Kind::Commodity, Element::Arc, &["carry", "carry", "carry"]),
    (Kind::Reach, Element::Vertex, &["reach"]),
    (Kind::Flow, Element::Arc, &["cone"; 5]),
    (Kind::Voltage, Element::Vertex, &["v_limit"]),
    (Kind::Share, Element::Arc, &["share_limit"]),
    (Kind::Drop, Element::Arc, &["drop"]),
    (Kind::Balance, Element::Vertex, &["balance_P", "balance_Q"]),
    (Kind::Cover, Element::Arc, &["cover"]),
    (Kind::Current, Element::Arc, &["current"]),
    (Kind::Secant, Element::Arc, &["secant"]),
    (Kind::Rating, Element::Arc, &["rating"]),
    (Kind::InnerBus, Element::Branch, &["inner_voltage"]),
    (Kind::Substation, Element::Vertex, &["substation"]),
    (Kind::LiveEnd, Element::Arc, &["live_limit"]),
    (Kind::Parallel, Element::Parallel, &["parallel_rating"]),
    (Kind::Magnitude, Element::Arc, &["root_limit"]),
    (Kind::VertexMagnitude, Element::Vertex, &["root_limit"]),
    (Kind::Ratio, Element::Arc, &["boost_limit"]),
    (Kind::Budget, Element::Study, &["operations"]),
    (Kind::Device, Element::Device, &["limit"]),
];

impl Model<'_> {
    /// Such as `beta(12,13)`, `P(12,13)_s7` or `open(17,12,13)`.
    pub fn variable_name(&self, label: Label) -> String {
        self.name(VARIABLES, label).unwrap_or_else(|| format!("x_{:x}", label.0))
    }

    /// Such as `balance_P(13)_s7`.
    pub fn row_name(&self, label: Label) -> String {
        self.name(ROWS, label).unwrap_or_else(|| format!("row_{:x}", label.0))
    }

    fn name(&self, namings: &[Naming], label: Label) -> Option<String> {
        let Tag { kind, cluster, element: index, part } = label.into();
        let &(_, element, stems) = namings.iter().find(|naming| naming.0 == kind)?;
        let numbered = || format!("{}{part}", stems[stems.len() - 1]);
        let stem = stems.get(part).map_or_else(numbered, |&stem| stem.to_owned());
        let scenario = cluster.filter(|_| self.study.scenarios.len() > 1);
        let scenario = scenario.map_or(String::new(), |cluster| format!("_s{}", cluster + 1));
        Some(format!("{stem}({}){scenario}", self.element_name(element, index)?))
    }

    fn element_name(&self, element: Element, index: usize) -> Option<String> {
        let (grid, network) = (&self.grid, &self.study.network);
        let bus = |bus| network.bus(bus).name.chars().take(LONGEST_BUS_NAME).collect::<String>();
        let vertex = |vertex: VertexId| Some(bus(grid.vertices.get(vertex)?.bus));
        let ends = |arc: usize| {
            let arc = (arc < 2 * grid.lines.len()).then(|| ArcId::new(arc))?;
            Some([vertex(grid.tail(arc).vertex)?, vertex(grid.head(arc).vertex)?])
        };
        Some(match element {
            Element::Study => "all".into(),
            Element::Vertex => vertex(VertexId::new(index))?,
            Element::Line => ends(LineId::new(index).arcs()[0].index())?.join(","),
            Element::Arc => ends(index)?.join(","),
            Element::Branch => {
                let branch = network.branches.get(index)?;
                format!("{},{},{}", index + 1, bus(branch.from), bus(branch.to))
            }
            Element::Parallel => {
                let number = index % MEMBERS_PER_ARC + 1;
                format!("{},{number}", ends(index / MEMBERS_PER_ARC)?.join(","))
            }
            Element::Device => {
                let device = self.study.devices.controllable().nth(index / STEPS_PER_DEVICE)?;
                let step = index % STEPS_PER_DEVICE + 1;
                format!("{},{},{step}", device.kind().name(), bus(device.bus()))
            }
        })
    }
}
