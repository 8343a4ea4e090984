//! The model inside branch-and-bound: the plug-ins, and how they are put together.

mod branching;
mod dispatch;
mod dominators;
mod doubt;
mod heuristic;
mod listing;
mod loops;
mod memory;
mod planner;
mod propagation;
mod refinement;
mod relaxation;
mod restricted;
mod series;
mod taps;

use parking_lot::Mutex;
use tieline_instances::Topology;
use tieline_solver::ipm::Stop;
use tieline_solver::tree::{
    self, Brancher, Domain, Empty, FirstUnfixed, Heuristic, MostFractional, Propagator, Relaxation,
    Restriction, Search, Solution,
};

use crate::formulate::Model;
use crate::{Branching, Settings, Status};
use branching::LoopBranching;
use dispatch::Dispatching;
use doubt::Doubt;
pub use heuristic::Matheuristic;
pub use planner::{Plan, Planner};
use propagation::Radiality;
use relaxation::GridRelaxation;

/// What all searches of one study share: the main one, and those of the tabu neighbours.
pub struct Engine<'a> {
    pub model: &'a Model<'a>,
    pub settings: &'a Settings,
    pub stop: Stop,
    pub relaxation: GridRelaxation<'a>,
    /// The last topology that was priced without a cutoff. A search asks twice for its start.
    last_priced: Mutex<Option<(Topology, Option<Solution>)>>,
}

/// What one search has beyond the plug-ins of every search.
#[derive(Clone, Default)]
pub struct Extras<'a> {
    /// Asked before the rule of the settings.
    pub branchers: Vec<&'a dyn Brancher>,
    pub heuristics: Vec<&'a dyn Heuristic>,
    pub observer: Option<&'a (dyn Fn(&tree::Progress) + Sync)>,
    pub incumbent: Option<Solution>,
    pub audit: Option<Solution>,
    /// In place of the engine's own.
    pub relaxation: Option<&'a dyn Relaxation>,
}

impl<'a> Engine<'a> {
    pub fn new(model: &'a Model<'a>, settings: &'a Settings, stop: Stop) -> Self {
        memory::keep_freed();
        let relaxation = GridRelaxation::new(model, settings);
        Self { model, settings, stop, relaxation, last_priced: Mutex::default() }
    }

    /// The model's domain under `restrictions`, propagated.
    pub fn domain(&self, restrictions: &[Restriction]) -> Result<Domain, Empty> {
        let mut domain = self.model.domain.clone();
        restrictions.iter().try_for_each(|&restriction| domain.restrict(restriction).map(drop))?;
        Radiality(self.model).propagate(&mut domain)?;
        Ok(domain)
    }

    /// The limits of the main search.
    pub fn limits(&self) -> tree::Settings {
        let (settings, mut limits) = (self.settings, tree::Settings::default());
        limits.gap = settings.gap;
        if self.model.has_devices() {
            limits.absolute_gap = dispatch::RESOLUTION;
        }
        // A hair inside, so that rounding cannot take the reported gap past it.
        let asked = settings.absolute_gap.unwrap_or(0.0) * (1.0 - 1e-6);
        limits.absolute_gap = limits.absolute_gap.max(asked);
        limits.node_limit = settings.node_limit;
        // Half of the limit is left for the model and its factors.
        limits.memory_limit_bytes = settings
            .memory_limit_mb
            .map(|mb| usize::try_from(mb.saturating_mul(1 << 19)).unwrap_or(usize::MAX));
        limits.threads = settings.thread_count();
        limits.warm_start = settings.warm_start;
        limits.stop = self.stop.clone();
        limits
    }

    /// Branch-and-bound over `domain`: on the topology first, then on the devices' settings.
    pub fn search(&self, domain: Domain, limits: tree::Settings, extras: Extras) -> tree::Outcome {
        let model = self.model;
        let topology_rule: Box<dyn Brancher> = match self.settings.branching {
            Branching::Loop => Box::new(LoopBranching::new(model)),
            Branching::MostFractional => Box::new(MostFractional::new(model.topology_decisions())),
        };
        let ends_rule = MostFractional::new(model.choices().flat_map(|(_, ends)| ends));
        let last_resort = FirstUnfixed::new(model.topology_decisions());
        let settings_rule = MostFractional::new(model.settings());
        let (radiality, dispatching) = (Radiality(model), Dispatching::new(self));
        let (taps_rule, tap_limits) = (FirstUnfixed::new(model.taps()), taps::TapLimits(model));

        let relaxation = extras.relaxation.unwrap_or(&self.relaxation);
        let mut search = Search::new(relaxation, domain, limits).propagator(&radiality);
        let rules = [&*topology_rule, &ends_rule, &last_resort, &settings_rule, &taps_rule];
        search = extras.branchers.into_iter().chain(rules).fold(search, Search::brancher);
        search = extras.heuristics.into_iter().fold(search, Search::heuristic);
        if model.taps().next().is_some() {
            search = search.propagator(&tap_limits);
        }
        if model.has_devices() {
            search = search.heuristic(&dispatching);
        }
        search = extras.observer.into_iter().fold(search, Search::observer);
        search.incumbent(extras.incumbent).audit(extras.audit).run()
    }

    /// A radial topology as a solution, with a good dispatch, if it has one below `cutoff`.
    pub fn price(&self, topology: &Topology, cutoff: f64) -> Option<Solution> {
        let last = || self.last_priced.lock();
        let known = last().as_ref().filter(|last| last.0 == *topology).map(|last| last.1.clone());
        let priced = known.unwrap_or_else(|| dispatch::optimise(self, topology, cutoff));
        if cutoff == f64::INFINITY {
            *last() = Some((topology.clone(), priced.clone()));
        }
        priced.filter(|solution| solution.objective < cutoff)
    }

    /// How one of its searches ended.
    pub fn status(&self, search: &tree::Outcome) -> Status {
        match search.status {
            tree::TreeStatus::Optimal => Status::Optimal,
            tree::TreeStatus::Infeasible => Status::Infeasible,
            tree::TreeStatus::TimeLimit => Status::TimeLimit,
            tree::TreeStatus::NodeLimit => Status::NodeLimit,
            tree::TreeStatus::MemoryLimit => Status::MemoryLimit,
            tree::TreeStatus::Interrupted => Status::Interrupted,
            _ if self.doubts().is_empty() => Status::NumericalTrouble,
            _ if search.incumbent.is_some() => Status::Feasible,
            _ => Status::NoSolution,
        }
    }

    /// Why a search that ran to its end may have proved nothing.
    pub fn doubts(&self) -> Vec<String> {
        self.relaxation.doubts.notes(self.model)
    }

    /// Enters the work of a tabu search.
    fn count(&self, iterations: u64, restricted_solves: u64) {
        let mut stats = self.relaxation.stats();
        stats.tabu_iterations += iterations;
        stats.restricted_solves += restricted_solves;
    }
}
