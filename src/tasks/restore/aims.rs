//! The three aims of a restoration, each a search of the one model under what the earlier ones proved.

use tieline_instances::{BranchId, Emissions, Study};
use tieline_solver::tree::{self, TreeStatus};

use crate::formulate::{Goal, Model, Restoration, islands};
use crate::progress::Monitor;
use crate::search::{Engine, Extras, Plan, Planner};
use crate::{Aim, Method, Outcome, Progress, Settings, Stats, Status};

/// The best plan of a study that has been checked.
pub fn pursue(
    study: &Study,
    faults: &[BranchId],
    settings: &Settings,
    monitor: &Monitor,
) -> Outcome {
    let mut tied = islands::with_ties(study.after_faults(faults));
    let most_operations = tied.max_operations.take();
    let goal = Goal { is_load: false, most_unserved_kw: None, most_operations };
    let model = Model::with_goal(&tied, Some(goal));
    let restoration = model.restoration.as_ref().expect("a model with a goal restores");
    monitor.message(&model.describe());
    let announce = |Plan { unserved_kw, operations, cost, .. }: &Plan| {
        let found_by = format!("{unserved_kw:.1} kW unserved, {operations} operations");
        let last = monitor.reached().progress.clone();
        monitor.report(Progress { incumbent: Some(*cost), found_by: Some(found_by), ..last });
    };
    let planner = Planner::new((&model, restoration), monitor.stop(), &announce);
    planner.start(settings.tabu_heuristic || settings.method != Method::Exact);

    let mut pursuit = Pursuit {
        model: &model,
        restoration,
        planner: &planner,
        settings,
        monitor,
        proved: Vec::new(),
        unserved_bound_kw: 0.0,
        cost_bound: None,
        stats: Stats::default(),
        notes: Vec::new(),
    };
    let ended = match settings.method {
        Method::Exact => {
            pursuit.load().and_then(|()| pursuit.operations()).and_then(|()| pursuit.cost())
        }
        _ => Err(monitor.stop_reason().unwrap_or(Status::NoSolution)),
    };
    let plan = planner.best();
    let status = match ended {
        Ok(()) => Status::Optimal,
        Err(Status::NoSolution | Status::Feasible) if plan.is_some() => Status::Feasible,
        Err(Status::Feasible) => Status::NoSolution,
        Err(other) => other,
    };
    let holders = |plan: &Plan| -> Vec<usize> {
        let held = restoration.islands.iter().filter(|own| plan.topology.is_closed(own.tie));
        held.rev().map(|own| own.generator).collect()
    };
    let solution = plan.as_ref().map(|plan| (&plan.topology, &plan.dispatch, holders(plan)));
    let mut outcome = Outcome::of_restoration(study, faults, solution);
    if let Some(record) = &mut outcome.restoration {
        let bound = pursuit.unserved_bound_kw.min(record.unserved_kw.unwrap_or(f64::INFINITY));
        (record.proved, record.unserved_bound_kw) = (pursuit.proved, bound);
    }
    outcome.stats = pursuit.stats;
    outcome.notes.extend(pursuit.notes);
    let cost = outcome.objective().unwrap_or(f64::INFINITY);
    outcome.finish(status, pursuit.cost_bound.map(|bound| bound.min(cost)), monitor);
    outcome
}

/// What has been proved so far. Each aim gives the status with which it failed, if it did.
struct Pursuit<'a> {
    model: &'a Model<'a>,
    restoration: &'a Restoration,
    planner: &'a Planner<'a>,
    settings: &'a Settings,
    monitor: &'a Monitor<'a>,
    proved: Vec<Aim>,
    unserved_bound_kw: f64,
    cost_bound: Option<f64>,
    stats: Stats,
    notes: Vec<String>,
}

impl Pursuit<'_> {
    fn load(&mut self) -> Result<(), Status> {
        let restoration = self.restoration;
        let root = Engine::new(self.model, self.settings, self.monitor.stop()).domain(&[]);
        let root = root.map_err(|_| Status::Infeasible)?;
        self.unserved_bound_kw =
            restoration.unserved_kw(|vertex| root.value(restoration.dark[vertex]) != Some(1.0));
        let is_short = |best: Plan| restoration.exceeds(best.unserved_kw, self.unserved_bound_kw);
        if self.planner.best().is_none_or(is_short) {
            let (goal, total_kw) =
                (Goal { is_load: true, ..restoration.goal }, restoration.total_kw);
            let step = 0.99 * restoration.step_kw() / total_kw;
            let (search, status) = self.search(&without_prices(self.model.study), goal, Some(step));
            if search.progress.bound.is_finite() {
                self.unserved_bound_kw =
                    self.unserved_bound_kw.max(search.progress.bound * total_kw);
            }
            (status == Status::Optimal).then_some(()).ok_or(status)?;
        }
        self.unserved_bound_kw = self.best()?.unserved_kw;
        self.prove(Aim::Load, "no plan serves more")
    }

    /// Asks for any plan with an operation less than the best, until there is none.
    fn operations(&mut self) -> Result<(), Status> {
        while let Some(fewer) = self.best()?.operations.checked_sub(1) {
            let (search, status) = self.search(self.model.study, self.goal(fewer)?, Some(f64::MAX));
            match search.status {
                TreeStatus::Infeasible => break,
                _ if self.best()?.operations <= fewer => {}
                TreeStatus::Optimal => return Err(Status::NumericalTrouble),
                _ => return Err(status),
            }
        }
        self.prove(Aim::Operations, "none of those takes fewer operations")
    }

    fn cost(&mut self) -> Result<(), Status> {
        let (search, status) =
            self.search(self.model.study, self.goal(self.best()?.operations)?, None);
        self.cost_bound = Some(search.progress.bound);
        (status == Status::Optimal).then_some(()).ok_or(status)?;
        self.prove(Aim::Cost, "none of those costs less")
    }

    fn best(&self) -> Result<Plan, Status> {
        self.planner.best().ok_or(Status::NumericalTrouble)
    }

    /// The cheapest plan that serves as much as the best one, within so many operations.
    fn goal(&self, most_operations: usize) -> Result<Goal, Status> {
        let most_unserved_kw = Some(self.best()?.unserved_kw);
        Ok(Goal { is_load: false, most_unserved_kw, most_operations: Some(most_operations) })
    }

    fn prove(&mut self, aim: Aim, claim: &str) -> Result<(), Status> {
        self.monitor.message(&format!("Proved after {} nodes: {claim}", self.stats.nodes));
        self.proved.push(aim);
        Ok(())
    }

    /// One search, to an absolute gap or else to the gaps of the settings. The planner gets its solution.
    fn search(&mut self, study: &Study, goal: Goal, gap: Option<f64>) -> (tree::Outcome, Status) {
        let Self { planner, settings, monitor, .. } = *self;
        let model = Model::with_goal(study, Some(goal));
        let engine = Engine::new(&model, settings, monitor.stop());
        let (mut limits, before) = (engine.limits(), self.stats.clone());
        limits.node_limit = limits.node_limit.map(|most| most.saturating_sub(before.nodes));
        if let Some(gap) = gap {
            (limits.gap, limits.absolute_gap) = (0.0, gap);
        }
        let observer = |progress: &tree::Progress| {
            let (incumbent, iterations) =
                (monitor.reached().progress.incumbent, engine.relaxation.stats().ipm_iterations);
            monitor.report(Progress {
                nodes: before.nodes + progress.nodes,
                queue: progress.queue as u64,
                bound: gap.is_none().then_some(progress.bound),
                incumbent,
                ipm_iterations: before.ipm_iterations + iterations,
                ..Progress::default()
            });
        };
        let heuristic = planner.in_search(&engine);
        let extras = Extras {
            heuristics: settings.tabu_heuristic.then_some(&heuristic as _).into_iter().collect(),
            observer: Some(&observer),
            incumbent: (planner.best())
                .and_then(|best| engine.relaxation.accept(&best.topology, &best.dispatch)),
            ..Extras::default()
        };
        let start = extras.incumbent.as_ref().map(|own| own.objective);
        let search = engine.search(model.domain.clone(), limits, extras);
        if let Some(found) = search.incumbent.as_ref().filter(|own| Some(own.objective) != start) {
            planner.adopt(model.decode(found), settings.tabu_heuristic);
        }
        self.stats.nodes += search.progress.nodes;
        self.stats.ipm_iterations += engine.relaxation.stats().ipm_iterations;
        let status = engine.status(&search);
        if !matches!(status, Status::Optimal | Status::Infeasible) {
            self.notes = engine.doubts();
        }
        (search, status)
    }
}

/// The study in which no flow costs anything.
fn without_prices(study: &Study) -> Study {
    let mut study = study.clone();
    study.emissions = Emissions::default();
    study.scenarios.iter_mut().for_each(|own| own.price_per_mwh = 0.0);
    study.devices.generators.iter_mut().for_each(|own| own.cost_per_mwh = 0.0);
    study.devices.flexible_loads.iter_mut().for_each(|own| own.cost_per_mwh = 0.0);
    study
}
