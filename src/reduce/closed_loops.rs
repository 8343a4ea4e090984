//! Loops that stay closed, turned into lines of a tree.
//!
//! The reduction has fused the buses that their ideal couplers join. Of their other lines:
//!
//! - One whose end voltages are in a known proportion is exactly a shunt at each end.
//! - Parallel ones add up to exactly one line, which keeps the ratings of its [members](ParallelEnd).
//! - A longer loop is cut at a [`Breakpoint`]. That drops the condition on its angles, which leaves a
//!   relaxation.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use tieline_instances::{Complex64, PerUnit};

use super::{Breakpoint, Free, Grid, Line, ParallelEnd, Terminal, Vertex, VertexId};

/// Phase shifts this near, in radians, are the same.
const SAME_SHIFT: f64 = 1e-12;

/// A line with the angle by which the voltage behind its impedance lags the one at its first end.
struct Shifted {
    line: Line,
    shift: f64,
}

impl Grid {
    /// Adds the lines on closed loops. Each is one branch.
    pub(super) fn add_closed_loops(&mut self, per_unit: &PerUnit, lines: Vec<Line>) {
        let mut groups: BTreeMap<[VertexId; 2], Vec<Vec<Shifted>>> = BTreeMap::new();
        let mut cut = Vec::new();
        for line in lines {
            let mut shifted = self.shifted(per_unit, line);
            let [first, second] = shifted.line.ends.map(|end| end.vertex);
            if shifted.line.impedance == Complex64::ZERO {
                cut.push(shifted.line);
            } else if first == second
                || [first, second].iter().all(|&n| self.vertices[n].is_source())
            {
                self.add_as_shunts(&shifted);
            } else {
                let ends = self.orient(&mut shifted);
                let alike = groups.entry(ends).or_default();
                match alike.iter_mut().find(|group| group[0].has_shift_of(&shifted)) {
                    Some(group) => group.push(shifted),
                    None => alike.push(vec![shifted]),
                }
            }
        }
        // Those without impedance come first, since a breakpoint needs one to limit its current.
        cut.extend(groups.into_values().flatten().flat_map(in_parallel));
        let mut joined = UnionFind::new(self.vertices.len() + 1);
        self.sources().for_each(|source| _ = joined.union(self.vertices.len(), source.index()));
        for line in cut {
            let [first, second] = line.ends.map(|end| end.vertex.index());
            if joined.union(first, second) { self.push(line) } else { self.add_breakpoint(line) }
        }
    }

    /// The angle of a substation counts as part of the shift.
    fn shifted(&self, per_unit: &PerUnit, line: Line) -> Shifted {
        let branch = &per_unit.branches[line.branches[0].index()];
        let [first, second] = line.ends.map(|end| {
            per_unit.buses[self.vertices[end.vertex].bus.index()]
                .source
                .map_or(0.0, |own| own.angle)
        });
        Shifted { shift: branch.shift - first + second, line }
    }

    fn add_as_shunts(&mut self, shifted: &Shifted) {
        let (line, admittances) = (&shifted.line, admittances(&shifted.line));
        let [first, second] = line.ends.map(|end| self.vertices[end.vertex].v_limits[1].sqrt());
        let second_over_first = Complex64::from_polar(second / first, shifted.shift);
        for (side, other) in [second_over_first, second_over_first.inv()].into_iter().enumerate() {
            let own = admittances[side][side] + admittances[side][1 - side] * other;
            self.vertices[line.ends[side].vertex].stub += own.conj();
        }
        if line.max_power.is_finite() || line.ends.iter().any(|end| end.max_current.is_finite()) {
            self.inexact_at.get_or_insert(line.branches[0]);
        }
    }

    /// Makes parallel lines alike in their ends, and returns those. A substation without a rating is
    /// any other such behind a ratio, so the first stands for all.
    fn orient(&self, shifted: &mut Shifted) -> [VertexId; 2] {
        let is_unrated = |vertex: VertexId| self.vertices[vertex].rating == Some(f64::INFINITY);
        let ends = &mut shifted.line.ends;
        for end in ends.iter_mut().filter(|end| is_unrated(end.vertex)) {
            let first = self.sources().find(|&vertex| is_unrated(vertex)).unwrap_or(end.vertex);
            let factor = self.vertices[end.vertex].v_limits[0] / self.vertices[first].v_limits[0];
            (end.vertex, end.turns, end.shunt) = (first, end.turns * factor, end.shunt * factor);
        }
        if ends[0].vertex > ends[1].vertex {
            ends.reverse();
            shifted.shift = -shifted.shift;
        }
        ends.map(|end| end.vertex)
    }

    /// Lets a line end at a copy of its second vertex.
    fn add_breakpoint(&mut self, mut line: Line) {
        self.inexact_at.get_or_insert(line.branches[0]);
        let original = line.ends[1].vertex;
        let Vertex { bus, v_limits, .. } = self.vertices[original];
        line.ends[1].vertex =
            self.vertices.push(Vertex { free: Free::Both, ..Vertex::bare(bus, v_limits) });
        self.breakpoints.push(Breakpoint { arc: self.lines.next_idx().arcs()[0], original });
        self.push(line);
    }
}

impl Shifted {
    fn has_shift_of(&self, other: &Self) -> bool {
        (Complex64::cis(self.shift) - Complex64::cis(other.shift)).norm() < SAME_SHIFT
    }
}

/// The current into each end of a line, for a unit of voltage at each vertex.
fn admittances(line: &Line) -> [[Complex64; 2]; 2] {
    let (series, [first, second]) = (line.impedance.inv(), line.ends);
    let across = -series * (first.turns * second.turns).sqrt();
    let own = |end: Terminal| series * end.turns + end.shunt.conj();
    [[own(first), across], [across, own(second)]]
}

/// One line for several with the same ends and shift, unless they resonate.
fn in_parallel(group: Vec<Shifted>) -> Vec<Line> {
    let lines: Vec<Line> = group.into_iter().map(|shifted| shifted.line).collect();
    let sum = |of: &dyn Fn(&Line) -> Complex64| lines.iter().map(of).sum::<Complex64>();
    // With this mean of the ratios, what is left for the shunts is of second order in their spread.
    let [first, second] = [0, 1].map(|side| sum(&|line| line.ends[side].turns / line.impedance));
    let turns = [first.norm() / second.norm(), 1.0];
    let series = -sum(&|line| admittances(line)[0][1]) / turns[0].sqrt();
    if lines.len() == 1 || !series.inv().is_finite() || !turns[0].is_normal() {
        return lines;
    }
    let terminal = |side: usize| Terminal {
        vertex: lines[0].ends[side].vertex,
        turns: turns[side],
        shunt: (sum(&|line| admittances(line)[side][side]) - series * turns[side]).conj(),
        stub: Complex64::ZERO,
        max_current: f64::INFINITY,
    };
    let members = |line: &Line| {
        let (admittances, ends, max_power) = (admittances(line), line.ends, line.max_power);
        [0, 1].map(|side| ParallelEnd {
            side,
            admittances: admittances[side],
            max_current: ends[side].max_current * ends[side].turns.sqrt(),
            max_power,
        })
    };
    let is_rated = |member: &ParallelEnd| member.max_current.min(member.max_power).is_finite();
    vec![Line {
        ends: [0, 1].map(terminal),
        impedance: series.inv(),
        max_power: f64::INFINITY,
        branches: lines.iter().flat_map(|line| line.branches.clone()).collect(),
        parallel_ends: lines.iter().flat_map(members).filter(is_rated).collect(),
        ..lines[0].clone()
    }]
}
