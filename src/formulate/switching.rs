//! The price of switching, and the limit on the operations. Both are linear in the lines' states.
//!
//! A *tie* is a line whose switch is open in the study's own topology. Every tree opens the same
//! number of lines, so each tie that closes opens one other line, and takes two operations.

use index_vec::IndexVec;
use tieline_instances::{Study, Topology};
use tieline_solver::conic::Expr;

use super::label::Kind;
use super::writer::Writer;
use crate::reduce::{ArcId, Grid, LineId};

#[derive(Debug)]
pub struct Switching {
    /// The cost with every line closed.
    constant: f64,
    /// What opening each line adds to it.
    costs: Vec<(LineId, f64)>,
    pub ties: Vec<LineId>,
    /// The most ties that may close, and the most other lines that may open. Either may be negative.
    pub budget: Option<[i64; 2]>,
}

impl Switching {
    pub fn new(study: &Study, grid: &Grid) -> Self {
        let switches =
            || grid.lines.iter_enumerated().filter_map(|(id, own)| Some((id, own.switch?)));
        let costs = switches().map(|(line, switch)| (line, study.opening_cost(switch)));
        let ties = switches().filter(|own| !study.network.branch(own.1).closed).map(|own| own.0);
        let ties: Vec<LineId> = ties.collect();
        if study.outage.is_some() {
            // Its trees differ in size, so a restoration counts for itself.
            return Self { constant: 0.0, costs: Vec::new(), ties, budget: None };
        }
        let (operations, constant) =
            study.switching(&Topology::initial(&study.network), &grid.topology([]));
        let open = (grid.lines.len() + grid.sources().count()) as i64 - grid.vertices.len() as i64;
        let budget = study.max_operations.map(|most| {
            let (most, all) = (most.min(study.network.branches.len()) as i64, ties.len() as i64);
            let closing = (most - operations as i64 - open).div_euclid(2) + all;
            [closing, closing + open - all]
        });
        Self { constant, costs: costs.filter(|own| own.1 != 0.0).collect(), ties, budget }
    }

    /// Whether it matters which ties close.
    pub fn is_in_force(&self) -> bool {
        !self.costs.is_empty() || self.budget.is_some()
    }

    pub(super) fn write(&self, writer: &mut Writer, feeds: &IndexVec<ArcId, Expr>) {
        let closed = |line: LineId| line.arcs().iter().map(|&arc| &feeds[arc]).sum::<Expr>();
        writer.builder.minimise(self.constant);
        for &(line, cost) in &self.costs {
            writer.builder.minimise((-closed(line) + 1.0) * cost);
        }
        if let Some([most, _]) = self.budget {
            let room = -self.ties.iter().map(|&line| closed(line)).sum::<Expr>() + most as f64;
            if room.as_constant().is_none_or(|room| room < 0.0) {
                writer.at(Kind::Budget, 0_usize, 0).nonnegative(room);
            }
        }
    }
}
