//! What the ratings and impedances of the lines alone say about their currents.

use index_vec::IndexVec;

use super::Bounds;
use crate::formulate::parallel::critical_currents;
use crate::reduce::{ArcId, Free, Grid, Regulator, Terminal, VertexId};

/// The most current that the shunt of a closed line draws at one end.
pub(super) fn shunt_current(grid: &Grid, end: &Terminal) -> f64 {
    (end.shunt.norm_sqr() * grid.vertices[end.vertex].v_limits[1] / end.turns).sqrt()
}

/// The most series current that the limits at either end of an arc allow.
pub fn allowed_current(grid: &Grid, arc: ArcId) -> f64 {
    let line = &grid.lines[arc.line()];
    let at = |end: &Terminal| {
        let by_power = line.max_power / (end.turns * grid.vertices[end.vertex].v_limits[0]).sqrt();
        end.max_current.min(by_power) + shunt_current(grid, end)
    };
    at(&line.ends[0]).min(at(&line.ends[1])).min(critical_currents(grid, arc)[1])
}

/// The most series current that an arc's limits allow, and that its voltages can drive.
pub(super) fn possible_current(grid: &Grid, arc: ArcId) -> f64 {
    let line = &grid.lines[arc.line()];
    let [first, second] =
        line.ends.map(|end| (end.turns * grid.vertices[end.vertex].v_limits[1]).sqrt());
    allowed_current(grid, arc).min((first + second) / line.impedance.norm())
}

/// How much larger all ratios together can make a current.
pub(super) fn through_ratios(grid: &Grid) -> f64 {
    let ends = grid.lines.iter().flat_map(|line| &line.ends);
    let regulators = grid.lines.iter().flat_map(|line| &line.regulator);
    let gains = ends.map(|end| end.turns).chain(regulators.flat_map(Regulator::whole_range));
    gains.map(|gain| gain.max(1.0 / gain)).product::<f64>().sqrt()
}

/// For each vertex, the most current that passes its breakpoints or that holds its voltage, apart
/// from what loads and devices draw. No demand sets these, so only the lines limit them.
pub fn free_currents(grid: &Grid) -> IndexVec<VertexId, f64> {
    let at_tail = |arc: ArcId| {
        let end = grid.tail(arc);
        (possible_current(grid, arc) + 2.0 * shunt_current(grid, end)) * end.turns.sqrt()
    };
    // What enters a line without impedance or rating must leave by the other lines.
    let everywhere = grid.arcs().map(at_tail).filter(|current| current.is_finite()).sum::<f64>();
    let limited = |current: f64| match current.is_finite() {
        true => current,
        false => everywhere * through_ratios(grid),
    };
    let mut currents = grid.per_vertex(0.0);
    for breakpoint in &grid.breakpoints {
        let current = limited(at_tail(breakpoint.arc.reverse())).max(f64::MIN_POSITIVE);
        currents[grid.head(breakpoint.arc).vertex] += current;
        currents[breakpoint.original] += current;
    }
    for (id, vertex) in
        grid.vertices.iter_enumerated().filter(|(_, vertex)| vertex.free == Free::Reactive)
    {
        let through_lines = limited(vertex.arcs.iter().map(|&arc| at_tail(arc)).sum());
        currents[id] = (2.0 * currents[id] + through_lines).max(f64::MIN_POSITIVE);
    }
    currents
}

/// Whether the current along an arc can reach one of its line's limits, in any cluster.
pub fn can_overload(grid: &Grid, all_bounds: &[Bounds], arc: ArcId) -> bool {
    let line = &grid.lines[arc.line()];
    let safe = |end: &Terminal| {
        let by_power = line.max_power / (end.turns * grid.vertices[end.vertex].v_limits[1]).sqrt();
        end.max_current.min(by_power) - shunt_current(grid, end)
    };
    let safe = safe(&line.ends[0]).min(safe(&line.ends[1])).min(critical_currents(grid, arc)[0]);
    all_bounds.iter().any(|bounds| bounds.arcs[arc].current >= safe)
}
