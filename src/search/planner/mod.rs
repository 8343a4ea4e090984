//! The heuristic of a restoration, and the keeper of its best plan.

mod descent;

use std::cmp::Ordering;
use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use tieline_instances::{Dispatch, PowerFlow, Topology};
use tieline_solver::ipm::Stop;
use tieline_solver::tree::{Heuristic, Node, Solution};

use super::Engine;
use crate::formulate::{Model, Restoration};
use crate::reduce::ArcId;
use descent::Descent;

/// Inside a search, local search may take this many power flows for each interior-point iteration.
const EFFORT: u64 = 6;

/// A topology after faults, with its dispatch and the three aims in their order.
#[derive(Clone, Debug)]
pub struct Plan {
    pub topology: Topology,
    pub dispatch: Dispatch,
    pub unserved_kw: f64,
    pub operations: usize,
    pub cost: f64,
    /// How far it passes the limits.
    violation: f64,
    tree: Vec<ArcId>,
}

pub struct Planner<'a> {
    model: &'a Model<'a>,
    restoration: &'a Restoration,
    stop: Stop,
    power_flow: PowerFlow<'a>,
    best: Mutex<Option<Plan>>,
    on_improvement: &'a (dyn Fn(&Plan) + Sync),
}

impl<'a> Planner<'a> {
    /// The goal of the model's restoration holds the user's limit on the operations.
    pub fn new(
        (model, restoration): (&'a Model<'a>, &'a Restoration),
        stop: Stop,
        on_improvement: &'a (dyn Fn(&Plan) + Sync),
    ) -> Self {
        let power_flow = PowerFlow::new(model.study);
        Self { model, restoration, stop, power_flow, best: Mutex::default(), on_improvement }
    }

    /// The best plan so far that keeps every limit.
    pub fn best(&self) -> Option<Plan> {
        self.best.lock().clone()
    }

    /// A first plan at once: isolate, and shed what must be. If `improving`, also the best that
    /// local search makes of that, and of serving everyone.
    pub fn start(&self, improving: bool) {
        let (grid, mut descent) =
            (&self.model.grid, Descent::new(self, Dispatch::idle(self.model.study)));
        let tie = |arc: ArcId| self.model.switching.ties.contains(&arc.line());
        let isolated = descent.price(self.restoration.grow(grid, |arc| (!tie(arc)).then_some(0)));
        let isolated = descent.shed(isolated);
        if improving {
            descent.run(self.restoration.grow(grid, |arc| Some((!tie(arc)).into())));
            descent.improve(isolated);
        }
    }

    /// Takes over a solution of a search, and if `improving` goes on from it.
    pub fn adopt(&self, (topology, dispatch): (Topology, Dispatch), improving: bool) {
        let mut descent = Descent::new(self, dispatch);
        let plan = descent.price(self.model.grid.tree(&topology));
        if improving {
            descent.improve(plan);
        }
    }

    /// Itself as the heuristic of an engine's search.
    pub fn in_search<'s>(&'s self, engine: &'s Engine<'s>) -> impl Heuristic + 's {
        InSearch { planner: self, engine, power_flows: AtomicU64::new(0), seen: Mutex::default() }
    }

    /// Less is better: by the limits, then by the three aims.
    fn compare(&self, a: &Plan, b: &Plan) -> Ordering {
        let exceeds = |a: &Plan, b: &Plan| self.restoration.exceeds(a.unserved_kw, b.unserved_kw);
        (a.violation.total_cmp(&b.violation))
            .then(exceeds(a, b).cmp(&exceeds(b, a)))
            .then(a.operations.cmp(&b.operations))
            .then(a.cost.total_cmp(&b.cost))
    }

    fn offer(&self, plan: &Plan) {
        let most = self.restoration.goal.most_operations;
        if plan.violation == 0.0 && most.is_none_or(|most| plan.operations <= most) {
            let mut best = self.best.lock();
            if best.as_ref().is_none_or(|best| self.compare(plan, best).is_lt()) {
                (self.on_improvement)(best.insert(plan.clone()));
            }
        }
    }
}

struct InSearch<'a> {
    planner: &'a Planner<'a>,
    engine: &'a Engine<'a>,
    power_flows: AtomicU64,
    /// The roundings that local search has started from.
    seen: Mutex<HashSet<Vec<ArcId>>>,
}

impl Heuristic for InSearch<'_> {
    fn name(&self) -> &'static str {
        "planner"
    }

    fn search(&self, node: &Node) -> Option<Solution> {
        let (Self { planner, engine, .. }, values) = (self, &node.relaxed().values);
        (!values.is_empty()).then_some(())?;
        let before = planner.best().map(|best| best.topology);
        let dispatch = (node.incumbent()).map_or_else(
            || Dispatch::idle(planner.model.study),
            |best| engine.model.decode(best).1,
        );
        let mut descent = Descent::new(planner, dispatch);
        let tree = planner.restoration.round(engine.model, values, 0.5);
        let has_effort =
            self.power_flows.load(Relaxed) <= EFFORT * engine.relaxation.stats().ipm_iterations;
        match has_effort && self.seen.lock().insert(tree.clone()) {
            true => descent.run(tree),
            false => _ = descent.price(tree),
        }
        self.power_flows.fetch_add(descent.power_flows, Relaxed);
        let best = planner.best().filter(|best| Some(&best.topology) != before.as_ref())?;
        engine.relaxation.accept(&best.topology, &best.dispatch)
    }
}
