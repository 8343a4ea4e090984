//! The price of a topology under a frozen dispatch.

use tieline_instances::{BranchId, Dispatch, End, Flow, Network, PowerFlow, Study, Topology};

use crate::{Score, Solution, Stop};

/// Scores topologies by the AC sweep while the devices keep one dispatch.
#[derive(Clone, Debug)]
pub struct Pricer<'a> {
    network: &'a Network,
    power_flow: PowerFlow<'a>,
    dispatch: Dispatch,
    sweeps: u64,
}

impl<'a> Pricer<'a> {
    /// A pricer for a valid study, under [`Dispatch::idle`].
    pub fn new(study: &'a Study) -> Self {
        Self {
            network: &study.network,
            power_flow: PowerFlow::new(study),
            dispatch: Dispatch::idle(study),
            sweeps: 0,
        }
    }

    /// The dispatch in force.
    pub fn dispatch(&self) -> &Dispatch {
        &self.dispatch
    }

    /// Replaces the dispatch.
    pub fn set_dispatch(&mut self, dispatch: &Dispatch) {
        self.dispatch.clone_from(dispatch);
    }

    /// The score of a topology.
    pub fn price(&mut self, topology: &Topology) -> Score {
        self.flow(topology).summary.into()
    }

    /// A topology with the dispatch in force and their score.
    pub fn solution(&mut self, topology: Topology) -> Solution {
        let score = self.price(&topology);
        Solution::new(topology, self.dispatch.clone(), score)
    }

    /// Opens each of these open lines at its better end, one after the other, and at its own where
    /// that is as good. The solution must have the dispatch in force.
    pub fn choose_ends(&mut self, mut best: Solution, lines: &[BranchId], stop: Stop) -> Solution {
        let network = self.network;
        for &line in lines.iter().filter(|&&line| network.branch(line).has_choice_of_end()) {
            let (own, present) =
                (network.branch(line).live_end, best.topology.live_end(network, line));
            let others = End::BOTH.map(Some).into_iter().filter(|&end| end != own);
            for end in [own].into_iter().chain(others).filter(|&end| end != present && !stop()) {
                let mut trial = best.topology.clone();
                // Closing a line forgets its end.
                trial.exchange(line, line);
                end.into_iter().for_each(|end| trial.set_live_end(network, line, end));
                let score = self.price(&trial);
                if score.beats(&best.score) || end == own && !best.score.beats(&score) {
                    (best.topology, best.score) = (trial, score);
                }
            }
        }
        best
    }

    /// How many power flows have been solved.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    pub(crate) fn flow<'f>(&'f mut self, topology: &'f Topology) -> Flow<'f> {
        self.sweeps += 1;
        self.power_flow.solve(topology, &self.dispatch)
    }
}
