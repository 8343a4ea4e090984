//! One period of a schedule: its own study, the trees known for it, and its search under prices.

use std::collections::HashSet;
use std::sync::Arc;

use tieline_heuristics::LocalSearch;
use tieline_instances::{BranchId, Dispatch, PowerFlow, Study, Topology};
use tieline_solver::ipm::Stop;
use tieline_solver::tree;

use crate::Settings;
use crate::formulate::Model;
use crate::search::{Engine, Extras};

/// The same network with only those of its equal switches that a best schedule may need: each that
/// is open, and the cheapest closed one unless an open one is as cheap.
pub fn with_needed_switches(study: &Study) -> Study {
    let mut needed = study.clone();
    for set in
        Model::new(&study.with_scenarios(vec![study.scenarios[0].clone()])).grid.equal_switches
    {
        let rank = |id: BranchId| (study.switch_cost_of(id), study.network.branch(id).closed);
        let best =
            set.iter().copied().reduce(|best, id| if rank(id) < rank(best) { id } else { best });
        for id in set.into_iter().filter(|&id| Some(id) != best && study.network.branch(id).closed)
        {
            needed.network.branches[id.index()].switchable = false;
        }
    }
    needed
}

/// Some scenarios of a study, in which switching is free.
pub fn without_switching(study: &Study, scenarios: &[usize]) -> Study {
    let mut part =
        study.with_scenarios(scenarios.iter().map(|&at| study.scenarios[at].clone()).collect());
    (part.switch_cost, part.max_operations) = (0.0, None);
    part.network.branches.iter_mut().for_each(|branch| branch.switch_cost = None);
    part
}

/// A tree that keeps the limits in one period.
#[derive(Clone, Debug)]
pub struct Choice {
    pub topology: Topology,
    pub dispatch: Arc<Dispatch>,
    /// Without switching.
    pub cost: f64,
    /// The branches that it has otherwise than the study, in order.
    pub changed: Vec<BranchId>,
}

impl Choice {
    /// Its cost with the price of each branch that it has changed.
    pub fn priced(&self, prices: &[f64]) -> f64 {
        self.cost + self.changed.iter().map(|id| prices[id.index()]).sum::<f64>()
    }
}

pub struct Period {
    /// Its scenarios in the whole study.
    pub scenarios: Vec<usize>,
    /// With what ties the periods together held at one dispatch. Its trees are solutions.
    pub study: Study,
    /// With that set free at a price, if there is any such. Its optimum is a bound.
    pub relaxed: Option<Study>,
    pub choices: Vec<Choice>,
    /// The places of the choices that have been the best at some prices, or part of a best path.
    pub columns: Vec<usize>,
    dropped: HashSet<usize>,
    seen: HashSet<Topology>,
}

/// What a search of one period proved, at its prices.
#[derive(Clone, Copy, Default)]
pub struct Proof {
    pub bound: f64,
    pub nodes: u64,
    pub iterations: u64,
}

impl Period {
    pub fn new(scenarios: Vec<usize>, study: Study, relaxed: Option<Study>) -> Self {
        Self {
            scenarios,
            study,
            relaxed,
            choices: Vec::new(),
            columns: Vec::new(),
            dropped: HashSet::new(),
            seen: HashSet::new(),
        }
    }

    fn add(&mut self, topology: &Topology, dispatch: Arc<Dispatch>, cost: f64) {
        let network = &self.study.network;
        let changed =
            network.branch_ids().filter(|&id| network.branch(id).closed != topology.is_closed(id));
        self.seen.insert(topology.clone());
        self.choices.push(Choice {
            topology: topology.clone(),
            dispatch,
            cost,
            changed: changed.collect(),
        });
    }

    /// Prices trees that it has not seen, under the dispatch of its cheapest.
    pub fn try_trees<'t>(&mut self, trees: impl IntoIterator<Item = &'t Topology>) {
        let cheapest = self.choices.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        let dispatch =
            cheapest.map_or_else(|| Dispatch::idle(&self.study).into(), |own| own.dispatch.clone());
        let (mut power_flow, mut kept) = (PowerFlow::new(&self.study), Vec::new());
        for tree in trees.into_iter().filter(|&tree| self.seen.insert(tree.clone())) {
            let summary = power_flow.solve(tree, &dispatch).summary;
            kept.extend(summary.is_feasible().then_some((tree, summary.objective)));
        }
        kept.into_iter().for_each(|(tree, cost)| self.add(tree, dispatch.clone(), cost));
    }

    /// The place of the best choice at these prices of a branch being changed.
    pub fn best(&self, prices: &[f64]) -> Option<usize> {
        let cost = |at: &usize| self.choices[*at].priced(prices);
        (0..self.choices.len()).min_by(|a, b| cost(a).total_cmp(&cost(b)))
    }

    /// Makes a column of the best choice at these prices, after branch exchange from it. Returns its
    /// tree if the column is new.
    pub fn add_column(&mut self, prices: &[f64], stop: &Stop) -> Option<Topology> {
        if !self.study.is_long() {
            let (start, study) =
                (&self.choices[self.best(prices)?], with_prices(&self.study, prices));
            let mut local = LocalSearch::new(&study);
            local.set_dispatch(&start.dispatch);
            let found = local.polish(&start.topology, &|| stop.is_due());
            self.try_trees([&found.topology]);
        }
        let best = self.best(prices).filter(|at| !self.columns.contains(at))?;
        self.columns.push(best);
        Some(self.choices[best].topology.clone())
    }

    /// Forgets the columns that cost `margin` more at these prices than the best does. A column
    /// that has come back stays.
    pub fn drop_columns(&mut self, prices: &[f64], margin: f64) {
        let cost = |at: &usize| self.choices[*at].priced(prices);
        let all = self.columns.clone();
        let most = self.columns.iter().map(cost).fold(f64::INFINITY, f64::min) + margin;
        self.columns.retain(|at| cost(at) <= most || self.dropped.contains(at));
        self.dropped.extend(all.into_iter().filter(|at| !self.columns.contains(at)));
    }

    /// Searches for the best tree at these prices, to an absolute gap or a number of nodes.
    pub fn search(
        &mut self,
        prices: &[f64],
        (gap, nodes): (f64, u64),
        settings: &Settings,
        stop: &Stop,
    ) -> Proof {
        self.add_column(prices, stop);
        let study = with_prices(self.relaxed.as_ref().unwrap_or(&self.study), prices);
        let model = Model::new(&study);
        let engine = Engine::new(&model, settings, stop.clone());
        let start = self.best(prices).map(|at| &self.choices[at].topology);
        let incumbent = start.and_then(|tree| engine.price(tree, f64::INFINITY));
        let extras = Extras { incumbent, ..Extras::default() };
        let mut limits = limits(&engine, gap);
        limits.node_limit = Some(limits.node_limit.map_or(nodes, |own| own.min(nodes)));
        let search = engine.search(model.domain.clone(), limits, extras);
        if let Some(best) = &search.incumbent {
            self.try_with_devices(&model.decode(best).0, settings, stop);
        }
        self.columns.extend(self.best(prices).filter(|at| !self.columns.contains(at)));
        proof(&engine, &search)
    }

    /// Prices a tree under a dispatch of its own.
    pub fn try_with_devices(&mut self, tree: &Topology, settings: &Settings, stop: &Stop) {
        let is_own =
            |choice: &Choice| choice.topology == *tree && Arc::strong_count(&choice.dispatch) == 1;
        if self.study.devices.controllable_count() == 0 || self.choices.iter().any(is_own) {
            return self.try_trees([tree]);
        }
        let model = Model::new(&self.study);
        let priced = Engine::new(&model, settings, stop.clone()).price(tree, f64::INFINITY);
        let priced = priced.map(|own| (model.decode(&own).1, own.objective));
        priced.into_iter().for_each(|(dispatch, cost)| self.add(tree, dispatch.into(), cost));
    }

    /// Adds at most `count` of the trees below a cutoff at these prices. The bound holds for the rest.
    pub fn list(
        &mut self,
        prices: &[f64],
        (count, cutoff): (usize, f64),
        settings: &Settings,
        stop: &Stop,
    ) -> Proof {
        let study = with_prices(&self.study, prices);
        let model = Model::new(&study);
        let engine = Engine::new(&model, settings, stop.clone());
        let mut limits = limits(&engine, 0.0);
        limits.cutoff = cutoff;
        let own = Topology::initial(&study.network).repaired(&study.network);
        let listing = engine.list(
            count,
            limits,
            self.best(prices).map_or(&own, |at| &self.choices[at].topology),
        );
        self.try_trees(listing.trees.iter().map(|own| &own.1));
        let proof = proof(&engine, &listing.search);
        Proof { bound: proof.bound.min(cutoff), ..proof }
    }
}

/// A price may be negative, which the model allows although a study's file does not.
fn with_prices(study: &Study, prices: &[f64]) -> Study {
    let mut study = study.clone();
    study
        .network
        .branches
        .iter_mut()
        .zip(prices)
        .for_each(|(own, &price)| own.switch_cost = Some(price));
    study
}

fn limits(engine: &Engine, gap: f64) -> tree::Settings {
    let mut limits = engine.limits();
    (limits.gap, limits.absolute_gap, limits.threads, limits.patience) = (0.0, gap.max(1e-9), 1, 0);
    limits
}

fn proof(engine: &Engine, search: &tree::Outcome) -> Proof {
    Proof {
        bound: search.progress.bound,
        nodes: search.progress.nodes,
        iterations: engine.relaxation.stats().ipm_iterations,
    }
}
