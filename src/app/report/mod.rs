//! A result for people and spreadsheets: one HTML page, and CSV tables.

mod charts;
mod day;
mod diagram;
mod html;
mod labels;
mod layout;
mod map;
mod page;
mod plot;
mod restoration;
mod space;
mod switching;
pub mod tables;
mod year;

use tieline::instances::{Flow, PowerFlow};
use tieline::{Dispatch, Error, Outcome, Study, Topology};

pub use page::page;
pub use restoration::contingencies;
pub use switching::tradeoff;

/// A topology and its dispatch, whose power flow has the details that a result leaves out.
pub struct Operation<'a> {
    topology: Topology,
    dispatch: Dispatch,
    power_flow: PowerFlow<'a>,
    /// The scenarios in which the topology holds.
    scenarios: Vec<usize>,
}

impl<'a> Operation<'a> {
    /// The study's own topology.
    pub fn before(study: &'a Study, outcome: &Outcome) -> Result<Self, Error> {
        let dispatch = outcome.initial_dispatch(study)?;
        let topology = Topology::initial(&study.network);
        let scenarios = (0..study.scenarios.len()).collect();
        Ok(Self { topology, dispatch, power_flow: PowerFlow::new(study), scenarios })
    }

    /// The topologies of the result: none, one, or one for each stretch of a schedule.
    pub fn plan(study: &'a Study, outcome: &Outcome) -> Result<Vec<Self>, Error> {
        if !outcome.has_topology() {
            return Ok(Vec::new());
        }
        let (mut plan, dispatch) = (Vec::<Self>::new(), outcome.dispatch(study)?);
        for (topology, scenarios) in outcome.plan(study)? {
            match plan.last_mut().filter(|last| last.topology == topology) {
                Some(last) => last.scenarios.extend(scenarios),
                None => {
                    let (dispatch, power_flow) = (dispatch.clone(), PowerFlow::new(study));
                    plan.push(Self { topology, dispatch, power_flow, scenarios });
                }
            }
        }
        Ok(plan)
    }

    pub fn solve(&mut self) -> State<'_> {
        let Self { topology, dispatch, power_flow, scenarios } = self;
        State { flow: power_flow.solve(topology, dispatch), topology, dispatch, scenarios }
    }
}

/// A solved [`Operation`].
#[derive(Clone, Copy)]
pub struct State<'a> {
    topology: &'a Topology,
    dispatch: &'a Dispatch,
    flow: Flow<'a>,
    scenarios: &'a [usize],
}

impl State<'_> {
    fn converged(&self, scenario: usize) -> bool {
        self.flow.scenarios()[scenario].converged
    }

    /// The lowest and the highest voltage of each supplied bus, in the scenarios that converged.
    fn voltage_ranges(&self, study: &Study) -> Vec<Option<[f64; 2]>> {
        let mut squared = vec![None; study.network.buses.len()];
        for scenario in self.scenarios.iter().copied().filter(|&index| self.converged(index)) {
            for &bus in self.flow.forest().order() {
                let now = self.flow.voltage_pu(bus, scenario).norm_sqr();
                let [low, high] = squared[bus.index()].unwrap_or([now; 2]);
                squared[bus.index()] = Some([now.min(low), now.max(high)]);
            }
        }
        squared.into_iter().map(|range| Some(range?.map(f64::sqrt))).collect()
    }
}

fn extremes(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    (values.into_iter().map(|value| [value; 2]))
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}
