//! The ratings of parallel branches that one line stands for.
//!
//! Each voltage and current in such a line is `α U + γ J`, with `U` the voltage where its series
//! current `J` arrives. A product of one with the conjugate of another is therefore linear in `|U|²`,
//! `|J|²` and the power `U conj(J)`, which are the variables of an arc.

use tieline_instances::Complex64;
use tieline_solver::conic::Expr;

use super::flow::{Flow, Power, add_product};
use super::label::Kind;
use super::writer::Writer;
use crate::reduce::{ArcId, Grid, ParallelEnd};

/// A line's labels leave room for this many members.
pub const MEMBERS_PER_ARC: usize = 1 << 10;

/// `α` and `γ`.
#[derive(Clone, Copy)]
struct Phasor([Complex64; 2]);

impl Phasor {
    /// The voltage at one end of an arc's line.
    fn voltage(grid: &Grid, arc: ArcId, side: usize) -> Self {
        let line = &grid.lines[arc.line()];
        let drop = if side == arc.tail_side() { line.impedance } else { Complex64::ZERO };
        Self([Complex64::ONE, drop].map(|part| part / line.ends[side].turns.sqrt()))
    }

    /// The current into a member's terminal.
    fn current(grid: &Grid, arc: ArcId, member: &ParallelEnd) -> Self {
        let voltages = [0, 1].map(|side| Self::voltage(grid, arc, side).0);
        let [first, second] = member.admittances;
        Self([0, 1].map(|part| first * voltages[0][part] + second * voltages[1][part]))
    }

    /// `self · conj(other)`, where `turns` times the flow's share of the head's voltage is `|U|²`.
    fn times_conjugate(self, other: Self, flow: &Flow, turns: f64) -> Power {
        let factor = |own: usize, others: usize| self.0[own] * other.0[others].conj();
        let mut product = Power::default();
        add_product(&mut product, factor(0, 0) * turns, &flow.head_voltage);
        add_product(&mut product, factor(0, 1) + factor(1, 0), &flow.power[0]);
        add_product(&mut product, (factor(0, 1) - factor(1, 0)) * Complex64::I, &flow.power[1]);
        add_product(&mut product, factor(1, 1), &flow.current);
        product
    }
}

/// Writes the rating of each member, while the arc is `on`.
pub fn write_limits(writer: &mut Writer, grid: &Grid, arc: ArcId, flow: &Flow, on: &Expr) {
    let turns = grid.head(arc).turns;
    for (index, member) in grid.lines[arc.line()].parallel_ends.iter().enumerate() {
        let current = Phasor::current(grid, arc, member);
        let element = arc.index() * MEMBERS_PER_ARC + index % MEMBERS_PER_ARC;
        if member.max_current.is_finite() {
            let [square, _] = current.times_conjugate(current, flow, turns);
            let builder = writer.at(Kind::Parallel, element, 0);
            builder.nonnegative(on - square * member.max_current.powi(-2));
        }
        if member.max_power.is_finite() {
            let power =
                Phasor::voltage(grid, arc, member.side).times_conjugate(current, flow, turns);
            let [p, q] = power.map(|part| part * member.max_power.recip());
            writer.at(Kind::Parallel, element, 1).second_order([on.clone(), p, q]);
        }
    }
}

/// The series current up to which no member can be overloaded, and the one above which one must be.
pub fn critical_currents(grid: &Grid, arc: ArcId) -> [f64; 2] {
    let (line, head) = (&grid.lines[arc.line()], grid.head(arc));
    let highest = (head.turns * grid.vertices[head.vertex].v_limits[1]).sqrt();
    line.parallel_ends.iter().fold([f64::INFINITY; 2], |[safe, allowed], member| {
        let [by_voltage, by_current] = Phasor::current(grid, arc, member).0.map(Complex64::norm);
        let [most, least] = (grid.vertices[line.ends[member.side].vertex].v_limits)
            .map(|v| member.max_current.min(member.max_power / v.sqrt()));
        [
            safe.min((least - by_voltage * highest) / by_current),
            allowed.min((most + by_voltage * highest) / by_current),
        ]
    })
}
