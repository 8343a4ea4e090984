//! The exact AC power flow: a backward/forward sweep, and behind it Newton's method.

mod circuit;
mod lanes;
mod limits;
mod linear;
mod measure;
mod newton;
mod page;
mod results;
mod series;
mod summary;
mod sweep;
mod taps;
mod violation;

pub use results::Flow;
pub use summary::{BranchFlow, ScenarioSummary, Summary, VoltageExtreme};
pub use violation::Violation;

use crate::devices::Horizon;
pub use crate::tolerance::{CURRENT_TOLERANCE, VOLTAGE_TOLERANCE_PU};
use crate::{Dispatch, Forest, PerUnit, Study, Topology};
use circuit::Circuit;
use series::Series;
use sweep::State;
use taps::Tapped;

/// A topology with more closed loops than this is not solved: the work grows with their cube.
pub const MAX_CLOSED_LOOPS: usize = 1000;
/// A scenario has converged when no voltage is off by this much.
const CONVERGED_PU: f64 = 1e-12;

/// A workspace for the power flows of one study. The sweep allocates nothing.
///
/// Each solve starts flat, so its result does not depend on earlier ones.
#[derive(Clone, Debug)]
pub struct PowerFlow<'a> {
    study: &'a Study,
    per_unit: PerUnit,
    horizon: Horizon<'a>,
    /// The network's own topology, if leaving it has a price or a limit.
    own: Option<Topology>,
    forest: Forest,
    circuit: Circuit,
    solution: Solution,
    threads: usize,
}

#[derive(Clone, Debug)]
enum Solution {
    Whole(State),
    Paged(Series),
    Tapped(Tapped),
}

impl<'a> PowerFlow<'a> {
    /// A workspace for a valid study.
    pub fn new(study: &'a Study) -> Self {
        let per_unit = PerUnit::new(study);
        Self {
            study,
            horizon: study.horizon(),
            own: (study.has_switch_costs() || study.max_operations.is_some())
                .then(|| Topology::initial(&study.network)),
            forest: Forest::new(&study.network, &Topology::initial(&study.network)),
            circuit: Circuit::new(&per_unit.clone().with_tolerance(1.0)),
            solution: match study.is_long() {
                _ if !study.devices.tap_changers.is_empty() => Solution::Tapped(Tapped::default()),
                true => Solution::Paged(Series::default()),
                false => Solution::Whole(State::new(per_unit.buses.len(), study.scenarios.len())),
            },
            threads: match study.is_long() {
                true => std::thread::available_parallelism().map_or(1, usize::from),
                false => 1,
            },
            per_unit,
        }
    }

    /// Has a [long](Study::is_long) study solved on this many threads, and not on all cores.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The study in per unit.
    pub fn per_unit(&self) -> &PerUnit {
        &self.per_unit
    }

    /// Solves every scenario.
    ///
    /// A topology that is not radial gets violations, and the figures of its meshed power flow
    /// without the buses that are cut off.
    ///
    /// # Panics
    /// When the topology or the dispatch has the size of another study.
    pub fn solve<'f>(&'f mut self, topology: &'f Topology, dispatch: &'f Dispatch) -> Flow<'f> {
        let shape = (self.study.scenarios.len(), self.study.devices.controllable_count());
        assert_eq!(
            (dispatch.scenario_count(), dispatch.device_count()),
            shape,
            "the dispatch is of another study"
        );
        self.forest.rebuild(topology);
        self.circuit.rebuild(&self.per_unit, &self.forest, topology);
        match &mut self.solution {
            Solution::Whole(state) => {
                state.solve(self.study, &self.per_unit, &self.circuit, dispatch, 0..shape.0);
            }
            Solution::Paged(_) => {
                self.solution = Solution::Paged(Series::solve(self, topology, dispatch));
            }
            Solution::Tapped(tapped) => {
                let mut tapped = std::mem::take(tapped);
                tapped.solve(self, topology, dispatch);
                self.solution = Solution::Tapped(tapped);
            }
        }
        Flow::new(self, topology, dispatch)
    }
}
