//! The reduced network that the optimisation works on, in per unit.
//!
//! Its *vertices* are the buses that matter, its *lines* are paths of branches in series, and each line
//! has two *arcs*, one for each way that it can feed.

mod closed_loops;
mod reduction;
mod regulators;

use index_vec::{IndexVec, define_index_type};
use tieline_instances::per_unit::PuDependent;
use tieline_instances::{BranchId, BusId, Complex64, ProfileId, Topology};

pub use regulators::unmodelled_tap;

define_index_type! { pub struct VertexId = u32; }
define_index_type! { pub struct LineId = u32; }
define_index_type! { pub struct ArcId = u32; }

impl LineId {
    /// The arc from the first end to the second, and the one back.
    pub fn arcs(self) -> [ArcId; 2] {
        [0, 1].map(|way| ArcId::new(2 * self.index() + way))
    }
}

impl ArcId {
    pub fn line(self) -> LineId {
        LineId::new(self.index() / 2)
    }

    /// The end of its line that it leaves.
    pub fn tail_side(self) -> usize {
        self.index() % 2
    }

    pub fn reverse(self) -> ArcId {
        ArcId::new(self.index() ^ 1)
    }
}

/// Which power a vertex draws as the flows require, so that it has no balance of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Free {
    Neither,
    /// A generator holds its voltage.
    Reactive,
    /// It is the copy at a [`Breakpoint`].
    Both,
}

/// A bus that the reduction kept, or several that ideal couplers join.
#[derive(Clone, Debug)]
pub struct Vertex {
    pub bus: BusId,
    /// Power drawn at a load level of 1.
    pub load: Complex64,
    /// Further power drawn where a profile is 1.
    pub profiled: Vec<(ProfileId, Complex64)>,
    /// Further loads, which follow the voltage.
    pub dependent: Vec<PuDependent>,
    /// Power injected in every scenario.
    pub injection: Complex64,
    /// Power drawn as load per unit of squared voltage.
    pub shunt: Complex64,
    /// Power drawn as loss per unit of squared voltage, by branches that are part of no line.
    pub stub: Complex64,
    /// The limits on the squared voltage.
    pub v_limits: [f64; 2],
    /// A substation's rating, which may be infinite.
    pub rating: Option<f64>,
    pub free: Free,
    /// The arcs that leave it. Their reverses enter it.
    pub arcs: Vec<ArcId>,
}

impl Vertex {
    /// A vertex that draws nothing.
    fn bare(bus: BusId, v_limits: [f64; 2]) -> Self {
        let [load, injection, shunt, stub] = [Complex64::ZERO; 4];
        let (rating, free, arcs) = (None, Free::Neither, Vec::new());
        Self {
            bus,
            load,
            profiled: Vec::new(),
            dependent: Vec::new(),
            injection,
            shunt,
            stub,
            v_limits,
            rating,
            free,
            arcs,
        }
    }

    pub fn has_fixed_voltage(&self) -> bool {
        self.v_limits[0] == self.v_limits[1]
    }

    pub fn is_source(&self) -> bool {
        self.rating.is_some()
    }
}

/// One end of a line. Its figures refer to the line's side of any transformer ratio.
#[derive(Clone, Copy, Debug)]
pub struct Terminal {
    pub vertex: VertexId,
    /// The line sees this times the vertex's squared voltage.
    pub turns: f64,
    /// Power drawn per unit of the vertex's squared voltage while the line is closed.
    pub shunt: Complex64,
    /// The same while it is open and charged from this end; 0 if it never is.
    pub stub: Complex64,
    /// The limit on the current.
    pub max_current: f64,
}

/// A bus inside a line.
#[derive(Clone, Copy, Debug)]
pub struct InnerBus {
    /// The impedance between the line's first end and the bus.
    pub impedance: Complex64,
    pub v_limits: [f64; 2],
}

/// A rated terminal of one of the parallel branches that a line stands for.
#[derive(Clone, Copy, Debug)]
pub struct ParallelEnd {
    /// The end of the line at which it is.
    pub side: usize,
    /// Its current for a unit of voltage at each of the line's vertices.
    pub admittances: [Complex64; 2],
    pub max_current: f64,
    pub max_power: f64,
}

/// At which ends an open line may be charged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    /// At each that has a stub.
    Given,
    /// At one of the two. Its first end is its branch's `from`.
    EitherEnd,
    /// At one of the two, or at neither.
    EitherOrNeither,
}

/// Where a closed loop is cut. An arc feeds a copy of a vertex, which has the voltage magnitude of the
/// original and passes on to it all that arrives.
#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    pub arc: ArcId,
    pub original: VertexId,
}

/// What makes a line without impedance the ideal transformer of a tap changer.
#[derive(Clone, Debug)]
pub struct Regulator {
    /// The tap changer's place in a dispatch.
    pub device: usize,
    /// For each tap, the squared voltage at the line's second end over that at its first.
    pub gains: Vec<f64>,
    /// The limit on the current at its first end.
    pub max_current: f64,
}

impl Regulator {
    /// The least and the greatest gain from one place in the list of taps to another.
    pub fn range(&self, places: [usize; 2]) -> [f64; 2] {
        let [first, last] = places.map(|place| self.gains[place]);
        [first.min(last), first.max(last)]
    }

    pub fn whole_range(&self) -> [f64; 2] {
        self.range([0, self.gains.len() - 1])
    }
}

/// Branches in series through buses that draw nothing, or in parallel for good.
#[derive(Clone, Debug)]
pub struct Line {
    pub ends: [Terminal; 2],
    pub impedance: Complex64,
    /// The limit on the apparent power at either end.
    pub max_power: f64,
    pub branches: Vec<BranchId>,
    /// The branch that opens when the line does; `None` if no branch has a switch.
    pub switch: Option<BranchId>,
    pub inner_buses: Vec<InnerBus>,
    pub parallel_ends: Vec<ParallelEnd>,
    pub opening: Opening,
    pub regulator: Option<Regulator>,
}

impl Line {
    pub fn has_choice_of_end(&self) -> bool {
        self.opening != Opening::Given
    }

    pub fn may_be_dead(&self) -> bool {
        self.opening == Opening::EitherOrNeither
    }
}

/// The reduced network.
#[derive(Clone, Debug)]
pub struct Grid {
    pub vertices: IndexVec<VertexId, Vertex>,
    pub lines: IndexVec<LineId, Line>,
    /// The vertex of each bus that was kept.
    pub vertex_of: Vec<Option<VertexId>>,
    /// The line of each branch that is part of one.
    pub line_of: Vec<Option<LineId>>,
    pub breakpoints: Vec<Breakpoint>,
    /// Switches in series: the flows are the same whichever of a set is open.
    pub equal_switches: Vec<Vec<BranchId>>,
    /// The switches that could only close a loop, each with a vertex on that loop.
    pub loop_switches: Vec<(BranchId, VertexId)>,
    /// A branch on a closed loop whose angle or rating the grid leaves to the power flow.
    pub inexact_at: Option<BranchId>,
    /// Whether some vertex's voltage is tied to a value that its limits forbid.
    pub is_contradictory: bool,
    /// Every line closed, and the branches outside lines in the only state that they can have.
    all_closed: Topology,
}

impl Grid {
    pub fn arcs(&self) -> impl DoubleEndedIterator<Item = ArcId> + use<> {
        (0..2 * self.lines.len()).map(ArcId::new)
    }

    /// The end that an arc leaves.
    pub fn tail(&self, arc: ArcId) -> &Terminal {
        &self.lines[arc.line()].ends[arc.tail_side()]
    }

    /// The end that an arc feeds.
    pub fn head(&self, arc: ArcId) -> &Terminal {
        self.tail(arc.reverse())
    }

    /// The arcs that enter a vertex.
    pub fn entering(&self, vertex: VertexId) -> impl Iterator<Item = ArcId> + Clone + '_ {
        self.vertices[vertex].arcs.iter().map(|arc| arc.reverse())
    }

    pub fn sources(&self) -> impl Iterator<Item = VertexId> + '_ {
        self.vertices.indices().filter(|&vertex| self.vertices[vertex].is_source())
    }

    /// A table with `value` for each arc.
    pub fn per_arc<T: Clone>(&self, value: T) -> IndexVec<ArcId, T> {
        IndexVec::from_vec(vec![value; 2 * self.lines.len()])
    }

    /// A table with `value` for each vertex.
    pub fn per_vertex<T: Clone>(&self, value: T) -> IndexVec<VertexId, T> {
        IndexVec::from_vec(vec![value; self.vertices.len()])
    }

    /// The topology of the real network in which these lines are open.
    pub fn topology(&self, open: impl IntoIterator<Item = LineId>) -> Topology {
        let mut topology = self.all_closed.clone();
        open.into_iter()
            .filter_map(|line| self.lines[line].switch)
            .for_each(|switch| topology.set(switch, false));
        topology
    }

    /// The arcs of a radial topology, each before those that it feeds.
    pub fn tree(&self, topology: &Topology) -> Vec<ArcId> {
        let is_closed = |arc: ArcId| {
            self.lines[arc.line()].branches.iter().all(|&branch| topology.is_closed(branch))
        };
        let mut reached: Vec<VertexId> = self.sources().collect();
        let mut is_reached: IndexVec<VertexId, bool> =
            self.vertices.iter().map(Vertex::is_source).collect();
        let (mut tree, mut visited) = (Vec::new(), 0);
        while let Some(&vertex) = reached.get(visited) {
            visited += 1;
            for &arc in self.vertices[vertex].arcs.iter().filter(|&&arc| is_closed(arc)) {
                let head = self.head(arc).vertex;
                if !std::mem::replace(&mut is_reached[head], true) {
                    reached.push(head);
                    tree.push(arc);
                }
            }
        }
        tree
    }

    fn push(&mut self, line: Line) {
        let id = self.lines.next_idx();
        line.branches.iter().for_each(|branch| self.line_of[branch.index()] = Some(id));
        for (end, arc) in line.ends.iter().zip(id.arcs()) {
            self.vertices[end.vertex].arcs.push(arc);
        }
        self.lines.push(line);
    }
}
