//! Which limits can bind in some cluster. All clusters get the same rows, so that they share vector lanes.

use index_vec::IndexVec;

use crate::formulate::bounds::{Bounds, can_overload};
use crate::formulate::subgraph::Subgraph;
use crate::reduce::{ArcId, VertexId};

/// What can reach its limit along a live arc.
#[derive(Clone, Copy, Default)]
pub struct Reachable {
    pub rating: bool,
    pub highest_at_head: bool,
    pub highest_at_tail: bool,
}

pub struct Needs {
    pub arcs: IndexVec<ArcId, Reachable>,
    /// Whether a vertex's active and reactive demand are constants.
    pub is_constant: IndexVec<VertexId, [bool; 2]>,
    /// Whether a substation can reach its rating.
    pub rating: IndexVec<VertexId, bool>,
}

impl Needs {
    pub fn new(subgraph: &Subgraph, all_bounds: &[Bounds]) -> Self {
        let grid = subgraph.grid;
        let mut arcs = grid.per_arc(Reachable::default());
        for &arc in &subgraph.order {
            let [tail, head] =
                [grid.tail(arc), grid.head(arc)].map(|end| grid.vertices[end.vertex].v_limits[1]);
            let all = || all_bounds.iter().map(|bounds| &bounds.arcs[arc]);
            arcs[arc] = Reachable {
                rating: can_overload(grid, all_bounds, arc),
                highest_at_head: all().any(|own| own.head_voltage >= head),
                highest_at_tail: all().any(|own| own.tail_voltage >= tail),
            };
        }
        let is_constant = |id: VertexId| {
            let demands = |part: usize| all_bounds.iter().map(move |own| own.demand[id].0[part]);
            [0, 1].map(|part| demands(part).all(|demand| demand.low == demand.high))
        };
        let reaches_rating = |id: VertexId| {
            let most = |bounds: &Bounds| {
                let sent = subgraph.leaving[id].iter().map(|&arc| bounds.arcs[arc].sent.or_zero());
                (bounds.whole_demand(grid, id) + sent.sum()).magnitude()
            };
            grid.vertices[id].rating.is_some_and(|kva| all_bounds.iter().any(|own| most(own) > kva))
        };
        Self {
            arcs,
            is_constant: grid.vertices.indices().map(is_constant).collect(),
            rating: grid.vertices.indices().map(reaches_rating).collect(),
        }
    }
}
