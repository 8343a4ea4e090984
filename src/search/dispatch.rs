//! A dispatch for one topology that is whole and physically true.
//!
//! The relaxation's integer settings are rounded and the rest is solved again. Where the cones are
//! slack, the relaxed point is no power flow; the cones then give way to their tangents, and
//! Newton's method on those leads to one. The AC power flow has the last word either way.

use std::collections::HashSet;

use parking_lot::Mutex;
use tieline_instances::{Dispatch, Topology};
use tieline_solver::tree::{Domain, Heuristic, INTEGRALITY, Node, Request, Restriction, Solution};

use super::Engine;
use super::doubt::Doubt;
use super::relaxation::{Solved, is_nearly_whole};
use crate::Formulation;
use crate::formulate::{Detail, Program};

/// Costs this near count as equal. Devices can bring a cost to 0, where no relative gap closes.
pub const RESOLUTION: f64 = 1e-7;
const MOST_LINEARISATIONS: usize = 12;
/// A setting is rounded up from these fractions, in turn: to the nearest, then up, then down.
const THRESHOLDS: [f64; 3] = [0.5, 0.02, 0.98];
/// Where no rounding keeps the limits, at most this many settings are tried one by one.
const DIVE_STEPS: usize = 32;

/// The best dispatch found for a radial topology. No effort goes into those above `cutoff`.
///
/// Rounding and repair are local and can fail, so the idle dispatch competes with theirs.
pub fn optimise(engine: &Engine, topology: &Topology, cutoff: f64) -> Option<Solution> {
    let model = engine.model;
    let idle = || engine.relaxation.accept(topology, &Dispatch::idle(model.study));
    if !model.has_devices() {
        return idle();
    }
    // Building a large program takes long, and its solve would end at once.
    (!engine.stop.is_due()).then_some(())?;
    let controlled = control(engine, topology, cutoff);
    controlled.into_iter().chain(idle()).min_by(|a, b| a.objective.total_cmp(&b.objective))
}

/// The relaxed dispatch of a radial topology, repaired and rounded.
fn control(engine: &Engine, topology: &Topology, cutoff: f64) -> Option<Solution> {
    let domain = engine.domain(&engine.model.fixings(topology)).ok()?;
    if let Some(dispatch) = engine.relaxation.plain_dispatch(&domain) {
        return engine.relaxation.accept(topology, &dispatch);
    }
    let relaxed = power_flow(engine, &domain, cutoff, None)?;
    let mut rounding = Rounding { engine, topology, cutoff, tried: Vec::new(), steps: DIVE_STEPS };
    (THRESHOLDS.into_iter().find_map(|threshold| rounding.all(&domain, &relaxed, threshold)))
        .or_else(|| rounding.dive(&domain, &relaxed))
}

/// The search for whole settings on one tree.
struct Rounding<'a> {
    engine: &'a Engine<'a>,
    topology: &'a Topology,
    cutoff: f64,
    tried: Vec<Domain>,
    /// The steps that the dive has left.
    steps: usize,
}

impl Rounding<'_> {
    /// Rounds every setting at once, up from this fraction.
    fn all(&mut self, domain: &Domain, relaxed: &Solved, threshold: f64) -> Option<Solution> {
        let (engine, model) = (self.engine, self.engine.model);
        let values = relaxed.program.values(model, domain, &relaxed.solution.x);
        let mut rounded = domain.clone();
        for decision in model.settings() {
            let whole = (values[decision.0] + 1.0 - threshold).floor();
            rounded.restrict(Restriction::fixed(decision, whole)).ok()?;
        }
        (!self.tried.contains(&rounded)).then(|| self.tried.push(rounded.clone()))?;
        let solved = power_flow(engine, &rounded, f64::INFINITY, Some(relaxed))?;
        engine.relaxation.accept(self.topology, &solved.program.dispatch(model, &solved.solution.x))
    }

    /// Fixes one setting at a time and lets the others adapt, until they can all be rounded.
    ///
    /// It begins with the last: the batteries' modes, which depend most on one another.
    fn dive(&mut self, domain: &Domain, relaxed: &Solved) -> Option<Solution> {
        let model = self.engine.model;
        let values = relaxed.program.values(model, domain, &relaxed.solution.x);
        let settings = model.settings().map(|decision| (decision, values[decision.0]));
        let (decision, value) =
            settings.filter(|(_, value)| (value - value.round()).abs() > INTEGRALITY).last()?;
        [value.round(), value.floor() + value.ceil() - value.round()].into_iter().find_map(
            |whole| {
                self.steps = self.steps.checked_sub(1).filter(|_| !self.engine.stop.is_due())?;
                let mut domain = domain.clone();
                domain.restrict(Restriction::fixed(decision, whole)).ok()?;
                let relaxed = power_flow(self.engine, &domain, self.cutoff, Some(relaxed))?;
                self.all(&domain, &relaxed, THRESHOLDS[0]).or_else(|| self.dive(&domain, &relaxed))
            },
        )
    }
}

/// A good point of the model on one tree at which every cone is tight.
fn power_flow<'a>(
    engine: &Engine<'a>,
    domain: &Domain,
    cutoff: f64,
    near: Option<&Solved>,
) -> Option<Solved<'a>> {
    let model = engine.model.aimed();
    let solve = |detail, cutoff, near: Option<&Solved>| {
        let program =
            Program::new(model, domain, model.finest_clusters(), Formulation::Tight, detail)
                .ok()?;
        let start = near.map(Solved::warm_start);
        let mut request = Request::new(domain, &engine.stop).starting_from(start.as_ref());
        request.cutoff = cutoff;
        Some(engine.relaxation.solve(program, &request, 0.0)).filter(Solved::has_point)
    };
    let mut solved = solve(Detail::Complete, cutoff, near)?;
    for round in 0..MOST_LINEARISATIONS {
        if !solved.program.is_slack(model, &solved.solution.x) {
            break;
        }
        engine.relaxation.doubts.raise(Doubt::Slack);
        let point = solved.program.operating_point(&solved.solution.x);
        let program = Program::new(
            model,
            domain,
            model.finest_clusters(),
            Formulation::Tight,
            Detail::Linearised(&point),
        );
        let next = engine.relaxation.solve(program.ok()?, &Request::new(domain, &engine.stop), 0.0);
        if !next.has_point() {
            return (round > 0).then_some(solved);
        }
        solved = next;
    }
    Some(solved)
}

/// Finds the dispatch of each tree that a node's relaxation points at, once.
pub struct Dispatching<'a> {
    engine: &'a Engine<'a>,
    seen: Mutex<HashSet<Topology>>,
}

impl<'a> Dispatching<'a> {
    pub fn new(engine: &'a Engine<'a>) -> Self {
        Self { engine, seen: Mutex::default() }
    }
}

impl Heuristic for Dispatching<'_> {
    fn name(&self) -> &'static str {
        "dispatch"
    }

    fn search(&self, node: &Node) -> Option<Solution> {
        let (model, values) = (self.engine.model, &node.relaxed().values);
        if values.is_empty() || !is_nearly_whole(model, values) {
            return None;
        }
        let topology = model.round(values);
        let is_new = self.seen.lock().insert(topology.clone());
        let best = node.incumbent().map_or(node.cutoff(), |best| best.objective);
        is_new.then(|| self.engine.price(&topology, best))?
    }
}
