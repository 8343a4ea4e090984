//! What a model needs once it leaves our search: rows that admit only trees, and a variable for
//! each branch from which the topology can be read.
//!
//! Equations 47 to 50 give each vertex one parent, which still allows a ring that no substation
//! reaches. Such a ring must balance its own power, so it has no load or there is generation.
//! The vertices that can lie on one each consume a commodity that moves only along feeding arcs and
//! enters only from the other vertices. A ring has no feeding arc from outside, so it would go short.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;
use tieline_solver::conic::Expr;

use crate::formulate::Model;
use crate::formulate::bounds::Bounds;
use crate::formulate::label::Kind;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::writer::Writer;
use crate::reduce::{ArcId, VertexId};

/// A load below this share of its lines' typical flow can vanish in a solver's tolerances.
const NEGLIGIBLE_LOAD: f64 = 1e-4;

/// Writes a variable that is 1 when the branch is open, for each branch that can be. Call it
/// right after the topology is written.
pub fn write_switches(writer: &mut Writer, model: &Model, feeds: &IndexVec<ArcId, Expr>) {
    // Only with a bound of its own does a β count as binary.
    for beta in writer.integers.clone() {
        writer.builder.nonnegative(-beta + 1.0);
    }
    let mut write = |branch: usize, state: Expr| {
        let builder = writer.at(Kind::Open, branch, 0);
        let open = builder.variable_within(0.0, 1.0);
        builder.zero(open - state);
    };
    for branch in model.grid.topology([]).open_branches() {
        write(branch.index(), 1.0.into());
    }
    for (id, line) in model.grid.lines.iter_enumerated() {
        let [there, back] = id.arcs();
        let open = -(&feeds[there] + &feeds[back]) + 1.0;
        if let Some(switch) = line.switch.filter(|_| open.as_constant() != Some(0.0)) {
            write(switch.index(), open);
        }
    }
}

/// Writes the commodity's flow. Where no ring can feed itself, that is nothing.
pub fn write(
    writer: &mut Writer,
    model: &Model,
    subgraph: &Subgraph,
    feeds: &IndexVec<ArcId, Expr>,
) {
    let grid = subgraph.grid;
    let exposed = on_rings(subgraph, could_go_unsupplied(model, subgraph, writer));
    let ends = |arc| [grid.tail(arc).vertex, grid.head(arc).vertex];
    let is_inner = |arc| subgraph.is_live(arc) && ends(arc).iter().all(|&vertex| exposed[vertex]);

    let (mut groups, mut flows) =
        (UnionFind::new(grid.vertices.len()), grid.per_arc(Expr::default()));
    for arc in grid.arcs().filter(|&arc| is_inner(arc)) {
        groups.union(grid.tail(arc).vertex.index(), grid.head(arc).vertex.index());
        let builder = writer.at(Kind::Commodity, arc, 0);
        let flow = builder.variable_within(0.0, 1.0);
        builder.nonnegative(flow);
        builder.nonnegative(&feeds[arc] - flow);
        flows[arc] = flow.into();
    }
    let groups = groups.into_labeling();
    let mut sizes = vec![0.0; groups.len()];
    groups.iter().for_each(|&group| sizes[group] += 1.0);

    for vertex in grid.vertices.indices().filter(|&vertex| exposed[vertex]) {
        // An arc from outside brings enough for the whole group.
        let received = |&arc: &ArcId| if is_inner(arc) { &flows[arc] } else { &feeds[arc] };
        let kept = subgraph.entering[vertex].iter().map(received).sum::<Expr>()
            - subgraph.leaving[vertex].iter().map(|&arc| &flows[arc]).sum::<Expr>();
        writer.at(Kind::Reach, vertex, 0).nonnegative(kept - 1.0 / sizes[groups[vertex.index()]]);
    }
}

/// Whether each vertex could balance its active power, in every scenario, without a substation.
fn could_go_unsupplied(
    model: &Model,
    subgraph: &Subgraph,
    writer: &Writer,
) -> IndexVec<VertexId, bool> {
    let grid = subgraph.grid;
    let mut could: IndexVec<VertexId, bool> =
        grid.vertices.iter().map(|n| !n.is_source()).collect();
    for cluster in model.finest_clusters() {
        let bounds = Bounds::new(model, subgraph, writer.domain, cluster);
        let least = |vertex: VertexId| bounds.whole_demand(grid, vertex).0[0].low;
        if grid
            .vertices
            .indices()
            .all(|vertex| grid.vertices[vertex].is_source() || least(vertex) >= 0.0)
        {
            for vertex in grid.vertices.indices() {
                could[vertex] &= least(vertex) <= NEGLIGIBLE_LOAD * model.vertex_scale(vertex);
            }
        }
    }
    could
}

/// What is left of a set of vertices once its dead ends are peeled off.
fn on_rings(subgraph: &Subgraph, mut kept: IndexVec<VertexId, bool>) -> IndexVec<VertexId, bool> {
    let grid = subgraph.grid;
    let mut pending: Vec<VertexId> = grid.vertices.indices().collect();
    while let Some(vertex) = pending.pop() {
        let arcs = grid.vertices[vertex].arcs.iter().copied();
        let neighbours: Vec<VertexId> = arcs
            .filter(|&arc| subgraph.is_live(arc) || subgraph.is_live(arc.reverse()))
            .map(|arc| grid.head(arc).vertex)
            .filter(|&other| kept[other])
            .collect();
        if kept[vertex] && neighbours.len() < 2 {
            kept[vertex] = false;
            pending.extend(neighbours);
        }
    }
    kept
}
