//! Each method, from the start that it is given to its result.

use std::sync::OnceLock;

use tieline_heuristics::{LocalSearch, Pricer, Solution};
use tieline_instances::{Dispatch, PowerFlow, Topology};
use tieline_solver::tree;

use super::Solver;
use crate::formulate::Model;
use crate::plugin::Adapter;
use crate::progress::Monitor;
use crate::search::{Engine, Extras, Matheuristic};
use crate::tasks::baseline::quick_dispatch;
use crate::tasks::check;
use crate::{Alternative, BranchRecord, Error, Method, Outcome, Progress, Stats, Status};

/// How a method ended.
struct Ending {
    /// The best that was seen; it may break limits.
    best: Option<Solution>,
    status: Status,
    bound: Option<f64>,
    nodes: u64,
    /// Whether nodes were left because no proof could follow.
    gave_up: bool,
    alternatives: Vec<Alternative>,
}

impl Solver<'_> {
    /// The result, and the best that was seen even if that breaks limits.
    ///
    /// `before` is given the dispatch of the study's own topology as soon as that is known.
    pub(super) fn search(
        &self,
        monitor: &Monitor,
        before: &OnceLock<Dispatch>,
    ) -> Result<(Outcome, Option<Solution>), Error> {
        let Self { study, settings, start, .. } = self;
        let model = Model::new(study);
        monitor.message(&format!("Method {}, seed {}", settings.method, settings.seed));
        monitor.message(&model.describe());
        let mut engine = Engine::new(&model, settings, monitor.stop());
        (engine.relaxation.observer, engine.relaxation.monitor) = (self.observer, Some(monitor));

        let (initial, start) = (Topology::initial(&study.network), start.repaired(&study.network));
        let before = before.get_or_init(|| quick_dispatch(&engine, &initial));
        let dispatch = self.start_dispatch.clone().unwrap_or_else(|| {
            if start == initial { before.clone() } else { quick_dispatch(&engine, &start) }
        });
        let announce = |solution: &Solution| {
            let finder =
                if settings.method == Method::Exchange { Method::Exchange } else { Method::Tabu };
            let (incumbent, found_by) = (Some(solution.score.cost), Some(finder.to_string()));
            monitor.keep(solution.score.cost, &solution.topology, &solution.dispatch);
            monitor.report(Progress { incumbent, found_by, ..Progress::default() });
        };
        let unproved = |best: Solution| {
            let status =
                if best.score.is_feasible() { Status::Feasible } else { Status::NoSolution };
            Ending {
                best: Some(best),
                status: monitor.stop_reason().unwrap_or(status),
                bound: None,
                nodes: 0,
                gave_up: false,
                alternatives: Vec::new(),
            }
        };
        let mut ending = match settings.method {
            Method::Exact => self.exact(&engine, monitor, (&start, &dispatch), &announce)?,
            Method::Tabu => unproved(engine.tabu(
                settings.tabu.clone(),
                settings.seed,
                (&start, &dispatch),
                &announce,
            )),
            Method::Exchange => unproved(exchange(&engine, (&start, &dispatch), &announce)),
        };
        ending.best = ending.best.map(|best| with_better_ends(&engine, best));
        settings
            .alternatives
            .into_iter()
            .for_each(|count| add_alternatives(&engine, &mut ending, count));
        Ok((outcome(&engine, monitor, before, &ending), ending.best))
    }

    fn exact(
        &self,
        engine: &Engine,
        monitor: &Monitor,
        start: (&Topology, &Dispatch),
        announce: &dyn Fn(&Solution),
    ) -> Result<Ending, Error> {
        let audit = self.audit.as_ref().map(|(topology, dispatch)| {
            check(self.study, topology, &self.settings)?;
            let refusal = || Error::Mismatch("the solution to audit with is not feasible".into());
            engine.relaxation.accept(topology, dispatch).ok_or_else(refusal)
        });
        let matheuristic = Matheuristic::new(engine);
        let first = self
            .settings
            .tabu_heuristic
            .then(|| matheuristic.short_tabu(start, 0, false, announce));
        let rules: Vec<_> = self.rules.iter().map(|&plugin| Adapter { engine, plugin }).collect();
        let heuristics: Vec<_> =
            self.heuristics.iter().map(|&plugin| Adapter { engine, plugin }).collect();
        let observer = |progress: &tree::Progress| {
            let ipm_iterations = engine.relaxation.stats().ipm_iterations;
            monitor.report(Progress {
                nodes: progress.nodes,
                queue: progress.queue as u64,
                bound: Some(progress.bound),
                incumbent: progress.incumbent,
                found_by: progress.found_by.map(String::from),
                ipm_iterations,
                ..Progress::default()
            });
        };
        let built_in =
            self.settings.tabu_heuristic.then_some(&matheuristic as &dyn tree::Heuristic);
        let extras = Extras {
            branchers: rules.iter().map(|rule| rule as _).collect(),
            heuristics: heuristics.iter().map(|heuristic| heuristic as _).chain(built_in).collect(),
            observer: Some(&observer),
            incumbent: first.as_ref().map_or_else(
                || engine.relaxation.accept(start.0, start.1),
                |first| engine.pack(first),
            ),
            audit: audit.transpose()?,
            relaxation: None,
        };
        let result = match engine.model.is_series {
            true => engine.search_in_stages(extras),
            false => engine.search(engine.model.domain.clone(), engine.limits(), extras),
        };
        let status = engine.status(&result);
        let best = result.incumbent.map(|best| engine.unpack(&best)).or(first);
        Ok(Ending {
            best,
            status,
            bound: Some(result.progress.bound),
            nodes: result.progress.nodes,
            gave_up: result.status == tree::TreeStatus::Unproved && result.progress.queue > 0,
            alternatives: Vec::new(),
        })
    }
}

/// Goes on from the best topology to the `count` best.
fn add_alternatives(engine: &Engine, ending: &mut Ending, count: usize) {
    let Some(best) = ending.best.as_mut().filter(|best| best.score.is_feasible()) else { return };
    let listing = engine.list(count, engine.limits(), &best.topology);
    ending.nodes += listing.search.progress.nodes;
    ending.status = match engine.status(&listing.search) {
        // There are no more trees than those listed.
        Status::Optimal | Status::Infeasible => ending.status,
        Status::NoSolution => Status::Feasible,
        other => other,
    };
    if let Some((cost, tree)) = listing.trees.first() {
        (best.score.cost, best.topology) = (*cost, tree.clone());
    }
    let record = |(objective, tree): &(f64, Topology)| Alternative {
        objective: *objective,
        open: BranchRecord::all_open(&engine.model.study.network, tree),
    };
    ending.alternatives = listing.trees.iter().map(record).collect();
}

/// Branch exchange, and with devices a new dispatch after each descent, until neither gains.
fn exchange(
    engine: &Engine,
    (start, dispatch): (&Topology, &Dispatch),
    announce: &dyn Fn(&Solution),
) -> Solution {
    if engine.model.is_series {
        return engine.over_series(start, announce, |engine, start| {
            exchange(engine, (start, &Dispatch::idle(engine.model.study)), &|_| {})
        });
    }
    let (mut local, stop) = (LocalSearch::new(engine.model.study), || engine.stop.is_due());
    local.set_dispatch(dispatch);
    let mut best = local.polish(start, &stop);
    loop {
        if best.score.is_feasible() {
            announce(&best);
        }
        let priced =
            engine.price(&best.topology, f64::INFINITY).map(|priced| engine.unpack(&priced));
        let Some(priced) = priced.filter(|priced| priced.score.beats(&best.score)) else { break };
        local.set_dispatch(&priced.dispatch);
        best = local.polish(&priced.topology, &stop);
    }
    best
}

/// A gap can hide that a line is open at its worse end, or at another than its own for no gain.
fn with_better_ends(engine: &Engine, best: Solution) -> Solution {
    // Over a time series the heuristics have chosen them, on the means.
    if engine.model.choices().next().is_none() || engine.model.is_series {
        return best;
    }
    let mut pricer = Pricer::new(engine.model.study);
    pricer.set_dispatch(&best.dispatch);
    let open: Vec<_> = best.topology.open_branches().collect();
    pricer.choose_ends(best, &open, &|| engine.stop.is_due())
}

/// What was seen is a solution only if it keeps the limits. If not, a note names the obstacle.
fn outcome(engine: &Engine, monitor: &Monitor, before: &Dispatch, ending: &Ending) -> Outcome {
    let study = engine.model.study;
    let seen = ending.best.as_ref().map(|best| (&best.topology, &best.dispatch));
    let mut outcome = Outcome::new(study, before, seen);
    let worst = seen.filter(|_| !outcome.has_solution()).and_then(|(topology, dispatch)| {
        outcome = Outcome::new(study, before, None);
        Some(PowerFlow::new(study).solve(topology, dispatch).worst_violations().first()?.0)
    });
    outcome.notes.extend(
        worst.map(|worst| format!("In the best topology found, {}.", worst.describe(study))),
    );
    if let Some((topology, dispatch)) = seen.filter(|_| worst.is_none()) {
        outcome.add_sequence(study, (&Topology::initial(&study.network), topology), dispatch, None);
    }
    outcome.alternatives.clone_from(&ending.alternatives);
    if !matches!(ending.status, Status::Optimal | Status::Infeasible) {
        outcome.notes.extend(engine.doubts());
    }
    if ending.gave_up {
        outcome.notes.push(format!(
            "With a topology undecided no proof could follow, so the search ended after {} nodes \
             without a better solution.",
            engine.limits().patience
        ));
    }
    outcome.stats = Stats { nodes: ending.nodes, ..engine.relaxation.stats().clone() };
    let cost = outcome.objective().unwrap_or(f64::INFINITY);
    outcome.finish(ending.status, ending.bound.map(|bound| bound.min(cost)), monitor);
    outcome
}
