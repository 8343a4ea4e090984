//! The bound at a node: the conic model, as coarse as will do, or for one tree its power flow.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use tieline_instances::{Dispatch, Flow, PowerFlow, Summary, Topology};
use tieline_solver::conic::Problem;
use tieline_solver::ipm::{self, IpmStatus, LinearAlgebra, WarmStart};
use tieline_solver::tree::{Domain, INTEGRALITY, Relaxation, Relaxed, Request, Solution};

use super::doubt::{Doubt, Doubts};
use super::refinement::{Refinement, refined};
use crate::formulate::{Aggregation, Detail, Model, Program, Unwritten, Voltages, islands};
use crate::progress::Monitor;
use crate::{ConicSolve, Formulation, Observer, Settings, Stats};

/// A node is solved until its optimum is known to this share of its distance from the cutoff.
const NODE_SHARE: f64 = 0.3;
/// The same for a probe.
const PROBE_SHARE: f64 = 1.0;
/// A bound this near to the optimum, relatively, is as good as a solve can make it.
const ACCURACY: f64 = 1e-8;
/// With every β this near to a whole number, the relaxed point is taken to be its rounded tree.
pub const NEARLY_WHOLE: f64 = 0.02;
/// A dispatch on the edge of a limit moves these shares of the way to one inside it, in turn.
const RETREATS: [f64; 3] = [0.02, 0.15, 1.0];
/// At most this many scenarios of a time series get clusters of their own.
const MOST_SINGLED_OUT: usize = 16;

/// Solves the model at the nodes of a search.
pub struct GridRelaxation<'a> {
    pub model: &'a Model<'a>,
    pub observer: Option<&'a dyn Observer>,
    /// Is shown each solution that is accepted.
    pub monitor: Option<&'a Monitor<'a>>,
    formulation: Formulation,
    /// Those of the model, in which a time series has the scenarios singled out that broke a limit.
    aggregations: Mutex<Arc<Vec<Aggregation>>>,
    linear_algebra: LinearAlgebra,
    /// Each use takes a copy, which costs less than a solve.
    power_flow: PowerFlow<'a>,
    /// The cost and the voltages of the best solution seen, at which laterals are linearised.
    best: Mutex<(f64, Arc<Voltages>)>,
    /// The trees of a time series that have been priced, which takes long.
    priced: Mutex<HashMap<Topology, Summary>>,
    refinement: Refinement,
    stats: Mutex<Stats>,
    pub doubts: Doubts,
}

/// A solved program.
pub struct Solved<'a> {
    pub program: Program<'a>,
    pub solution: ipm::Solution,
}

impl Solved<'_> {
    /// Whether the solve ended at a point that means something.
    pub fn has_point(&self) -> bool {
        matches!(
            self.solution.status,
            IpmStatus::Optimal | IpmStatus::NearlyOptimal | IpmStatus::BelowCutoff
        )
    }

    pub fn warm_start(&self) -> WarmStart {
        WarmStart::new(&self.program.problem, &self.solution)
    }
}

impl<'a> GridRelaxation<'a> {
    pub fn new(model: &'a Model<'a>, settings: &Settings) -> Self {
        let coarsest = if settings.merge_scenarios { 0 } else { model.aggregations.len() - 1 };
        Self {
            model,
            observer: None,
            monitor: None,
            formulation: settings.formulation,
            aggregations: Mutex::new(Arc::new(model.aggregations[coarsest..].to_vec())),
            linear_algebra: match settings.linear_algebra {
                crate::LinearAlgebra::Vector => LinearAlgebra::Vector,
                crate::LinearAlgebra::General => LinearAlgebra::General,
            },
            power_flow: PowerFlow::new(model.study).with_threads(settings.thread_count()),
            best: Mutex::new((f64::INFINITY, Arc::new(Voltages::flat(model)))),
            priced: Mutex::default(),
            refinement: Refinement::default(),
            stats: Mutex::default(),
            doubts: Doubts::default(),
        }
    }

    /// The work of all searches so far.
    pub fn stats(&self) -> MutexGuard<'_, Stats> {
        self.stats.lock()
    }

    /// Ever finer aggregations, as they are now.
    pub fn aggregations(&self) -> Arc<Vec<Aggregation>> {
        self.aggregations.lock().clone()
    }

    /// Gives up all but this many of the coarsest, and expects this lift for each unit of variance
    /// that a finer one reveals.
    pub fn keep_aggregations(&self, count: usize, rate: f64) {
        self.refinement.fix(rate);
        Arc::make_mut(&mut *self.aggregations.lock()).truncate(count);
    }

    /// The figures of a topology and its dispatch. They are a solution if they keep the limits.
    pub fn summary(&self, topology: &Topology, dispatch: &Dispatch) -> Summary {
        if let Some(&known) = self.priced.lock().get(topology) {
            return known;
        }
        let mut power_flow = self.power_flow.clone();
        let flow = power_flow.solve(topology, dispatch);
        self.learn_from(&flow, topology, dispatch);
        if self.model.is_series {
            self.priced.lock().insert(topology.clone(), flow.summary);
        }
        flow.summary
    }

    /// A mean hides the worst step of a time series, so the worst of a flow gets a cluster of its own.
    fn single_out_worst(&self, flow: &Flow) {
        let is_full = |now: &[Aggregation]| {
            now[0].clusters.len() >= self.model.aggregations[0].clusters.len() + MOST_SINGLED_OUT
        };
        if !self.model.is_series || is_full(&self.aggregations()) {
            return;
        }
        let Some(scenario) = flow.worst_violations().iter().find_map(|worst| worst.0.scenario())
        else {
            return;
        };
        for aggregation in Arc::make_mut(&mut *self.aggregations.lock()) {
            aggregation.single_out(self.power_flow.per_unit(), &self.model.grid, scenario);
        }
    }

    /// A radial topology and its dispatch as a solution, if the AC power flow accepts them.
    pub fn accept(&self, topology: &Topology, dispatch: &Dispatch) -> Option<Solution> {
        let dispatch = &*self.settled(topology, dispatch);
        self.model.solution(&self.summary(topology, dispatch), topology, dispatch)
    }

    fn settled<'d>(&self, topology: &Topology, dispatch: &'d Dispatch) -> Cow<'d, Dispatch> {
        if self.model.restoration.is_none() || !self.model.has_devices() {
            return Cow::Borrowed(dispatch);
        }
        let power_flow = &mut self.power_flow.clone();
        Cow::Owned(islands::settle(self.model.study, power_flow, topology, dispatch))
    }

    fn learn_from(&self, flow: &Flow, topology: &Topology, dispatch: &Dispatch) {
        if !flow.summary.is_feasible() {
            return self.single_out_worst(flow);
        }
        let objective = flow.summary.objective;
        let mut best = self.best.lock();
        if objective < best.0 {
            *best = (objective, Arc::new(Voltages::of(self.model, flow)));
        }
        drop(best);
        self.monitor.inspect(|monitor| monitor.keep(objective, topology, dispatch));
    }

    /// Solves a program under the terms of `request`.
    pub fn solve(&self, program: Program<'a>, request: &Request, cutoff_share: f64) -> Solved<'a> {
        let mut settings = self.ipm_settings(request);
        settings.cutoff_share = cutoff_share;
        let solution = self.run(&program.problem, &settings, request.start);
        Solved { program, solution }
    }

    fn ipm_settings(&self, request: &Request) -> ipm::Settings {
        let mut settings = ipm::Settings::default();
        (settings.cutoff, settings.linear_algebra) = (request.cutoff, self.linear_algebra);
        (settings.threads, settings.stop) = (request.threads, request.stop.clone());
        // The model is written in units that make its numbers near 1.
        settings.equilibration = 0;
        settings.iteration_limit = 100;
        settings
    }

    fn run(
        &self,
        problem: &Problem,
        settings: &ipm::Settings,
        start: Option<&WarmStart>,
    ) -> ipm::Solution {
        let solution = match start {
            Some(start) => ipm::solve_from(problem, settings, start),
            None => ipm::solve(problem, settings),
        };
        if let Some(observer) = self.observer {
            observer.conic_solve(&ConicSolve { problem, settings, start, solution: &solution });
        }
        self.stats().ipm_iterations += solution.iterations as u64;
        solution
    }

    /// The optimum of one aggregation's program.
    pub fn optimum(&self, aggregation: &Aggregation, request: &Request) -> Option<f64> {
        let voltages = self.best.lock().1.clone();
        let (clusters, detail) = (&aggregation.clusters, Detail::Bound(&voltages));
        let program = Program::new(self.model, request.domain, clusters, self.formulation, detail);
        let solved = self.solve(program.ok()?, request, 0.0);
        solved.has_point().then_some(solved.solution.objective)
    }

    /// Solves the coarsest model, then each finer one that is worth its cost.
    fn refine(&self, request: &Request) -> Result<Relaxed, Unwritten> {
        let model = self.model;
        let share = if request.is_probe { PROBE_SHARE } else { NODE_SHARE };
        let voltages = self.best.lock().1.clone();
        let program = |clusters| {
            Program::new(
                model,
                request.domain,
                clusters,
                self.formulation,
                Detail::Bound(&voltages),
            )
        };
        let all = self.aggregations();
        let mut solved = self.solve(program(&all[0].clusters)?, request, share);
        let mut relaxed = self.report(&solved, request);
        if request.is_probe || !solved.has_point() {
            return Ok(relaxed);
        }
        let is_whole = is_nearly_whole(model, &relaxed.values);
        if !model.has_devices() && (is_whole || request.cutoff == f64::INFINITY) {
            relaxed.solution =
                self.accept(&model.round(&relaxed.values), &Dispatch::idle(model.study));
        }

        // A merged cluster can hide that the tree it points at breaks a limit in one scenario.
        let may_mislead = is_whole && relaxed.solution.is_none() && !model.is_series;
        let mut aggregations = &all[..];
        while solved.has_point() {
            let coarse = solved.solution.objective;
            let needed = self.refinement.choose(aggregations, request.cutoff - coarse);
            let Some(next) =
                needed.or(may_mislead.then_some(aggregations.len() - 1)).filter(|&next| next > 0)
            else {
                break;
            };
            let pair = [&aggregations[0], &aggregations[next]];
            aggregations = &aggregations[next..];
            let finer = program(&pair[1].clusters)?;
            let start = request.start.map(|_| refined(&solved.warm_start(), &finer, pair));
            solved = self.solve(finer, &request.starting_from(start.as_ref()), share);
            let report = self.report(&solved, request);
            relaxed.iterations += report.iterations;
            relaxed.bound = relaxed.bound.max(report.bound);
            relaxed.implied.extend(report.implied);
            if solved.has_point() {
                relaxed.values = report.values;
            }
            self.refinement.learn(pair, solved.solution.objective - coarse);
        }
        Ok(relaxed)
    }

    /// Solves a model of one tree, with every scenario and every limit, to the end.
    fn solve_whole(
        &self,
        model: &'a Model<'a>,
        request: &Request,
    ) -> Result<Solved<'a>, Unwritten> {
        let clusters = model.finest_clusters();
        let program =
            Program::new(model, request.domain, clusters, self.formulation, Detail::Complete);
        Ok(self.solve(program?, request, 0.0))
    }

    /// One tree with devices may be the end of the search, so it gets the whole model.
    fn dispatch(&self, request: &Request) -> Result<Relaxed, Unwritten> {
        let model = self.model;
        let solved = self.solve_whole(model, request)?;
        let mut relaxed = self.report(&solved, request);
        if !solved.has_point() {
            return Ok(relaxed);
        }
        let topology = model.round(&relaxed.values);
        let accept = |x: &[f64]| self.accept(&topology, &solved.program.dispatch(model, x));
        let is_whole = model.settings().all(|decision| {
            (relaxed.values[decision.0] - relaxed.values[decision.0].round()).abs() <= INTEGRALITY
        });
        relaxed.solution = accept(&solved.solution.x).or_else(|| {
            // A point on a limit of the model is on the edge of what the power flow accepts.
            let start = is_whole.then(|| solved.warm_start())?;
            let mut request = request.starting_from(Some(&start));
            request.cutoff = f64::INFINITY;
            let aimed = self.solve_whole(model.aimed(), &request).ok()?;
            let points = solved.solution.x.iter().zip(&aimed.solution.x);
            let retreat = |share: f64| -> Vec<f64> {
                points.clone().map(|(edge, inside)| edge + share * (inside - edge)).collect()
            };
            aimed
                .has_point()
                .then(|| RETREATS.into_iter().find_map(|share| accept(&retreat(share))))?
        });
        let optimum = solved.solution.objective;
        let cost = relaxed.solution.as_ref().map_or(f64::INFINITY, |found| found.objective);
        if is_whole
            && cost - optimum > (optimum - solved.solution.bound).max(ACCURACY * optimum.abs())
        {
            self.doubts.raise(Doubt::Slack);
        }
        relaxed.bound = relaxed.bound.max(self.sharper_bound(&solved, &relaxed, request));
        Ok(relaxed)
    }

    /// Solves a tree once more, in the most careful way, if only the inaccuracy of the first solve
    /// keeps its bound from settling it. No branching could make up for that.
    fn sharper_bound(&self, solved: &Solved, relaxed: &Relaxed, request: &Request) -> f64 {
        let ipm::Solution { objective, bound, .. } = solved.solution;
        let noise = ACCURACY * objective.abs();
        let target = relaxed
            .solution
            .as_ref()
            .map_or(request.cutoff, |found| found.objective.min(request.cutoff));
        if objective - bound <= noise || target - objective > objective - bound {
            return bound;
        }
        let mut settings = self.ipm_settings(request);
        (settings.linear_algebra, settings.tolerance) = (LinearAlgebra::General, 1e-10);
        settings.equilibration = ipm::Settings::default().equilibration;
        self.run(&solved.program.problem, &settings, None).bound
    }

    fn tree(&self, domain: &Domain) -> Topology {
        self.model.topology(&Vec::from_iter(domain.decisions().map(|own| domain.range(own)[0])))
    }

    /// The best dispatch in the domain of one tree, if power flows alone can find it.
    pub fn plain_dispatch(&self, domain: &Domain) -> Option<Dispatch> {
        let (model, tree) = (self.model, self.tree(domain));
        match &model.restoration {
            Some(restoration) => (restoration.leaves_no_choice(model, domain))
                .then(|| self.settled(&tree, &Dispatch::idle(model.study)).into_owned()),
            None => super::taps::best_dispatch(model, &self.power_flow, domain, &tree),
        }
    }

    /// Under its best dispatch a tree has one power flow, which is its cost and its bound at once. Where
    /// that is not found, only the relaxation can rule the tree out.
    fn price(&self, request: &Request, dispatch: &Dispatch) -> Result<Relaxed, Unwritten> {
        let (model, domain) = (self.model, request.domain);
        let topology = self.tree(domain);
        let summary = self.summary(&topology, dispatch);
        if !summary.converged && self.power_flow.clone().solve(&topology, dispatch).is_undecided() {
            let bound = self.report(&self.solve_whole(model, request)?, request).bound;
            if bound < request.cutoff {
                self.doubts.raise(Doubt::NoPowerFlow);
            }
            return Ok(Relaxed::new(bound));
        }
        let solution = model.solution(&summary, &topology, dispatch);
        let mut relaxed =
            Relaxed::new(solution.as_ref().map_or(f64::INFINITY, |tree| tree.objective));
        relaxed.solution = solution;
        Ok(relaxed)
    }

    fn report(&self, solved: &Solved, request: &Request) -> Relaxed {
        let Solved { program, solution } = solved;
        let mut relaxed = Relaxed::new(solution.bound.max(program.problem.least_objective()));
        relaxed.iterations = solution.iterations;
        self.stats().merged_solves += u64::from(program.is_merged);
        self.stats().lateral_solves += u64::from(program.has_laterals);
        if solved.has_point() {
            relaxed.estimate = solution.objective;
            relaxed.values = program.values(self.model, request.domain, &solution.x);
            relaxed.start = Some(Arc::new(solved.warm_start()));
            let (bound, implied) = program.conclude(self.model, &solution.z, request.cutoff);
            self.stats().fixings += implied.len() as u64;
            (relaxed.bound, relaxed.implied) = (relaxed.bound.max(bound), implied);
        }
        relaxed
    }
}

impl Relaxation for GridRelaxation<'_> {
    fn relax(&self, request: &Request) -> Relaxed {
        let is_tree = self.model.is_tree(request.domain);
        let relaxed = match is_tree.then(|| self.plain_dispatch(request.domain)) {
            _ if self.model.grid.is_contradictory => Err(Unwritten::Contradictory),
            None => self.refine(request),
            Some(None) => self.dispatch(request),
            Some(Some(dispatch)) => self.price(request, &dispatch),
        };
        relaxed.unwrap_or_else(|why| match why {
            Unwritten::Contradictory => Relaxed::new(f64::INFINITY),
            Unwritten::Overflow(_) => Relaxed::new(f64::NEG_INFINITY),
        })
    }
}

/// Whether relaxed `values` all but name a topology.
pub fn is_nearly_whole(model: &Model, values: &[f64]) -> bool {
    model
        .topology_decisions()
        .all(|decision| values[decision.0].min(1.0 - values[decision.0]) < NEARLY_WHOLE)
}
