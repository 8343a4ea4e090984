//! The heuristic of a restoration, and the keeper of its best plan.
//!
//! From any trees it exchanges branches until the limits hold, sheds load if they do not, and then
//! takes each single move that gives a better plan. Every plan is priced by the AC power flow.

use std::cmp::Ordering;
use std::iter::successors;

use parking_lot::Mutex;
use tieline_instances::{Dispatch, PowerFlow, Topology};
use tieline_solver::ipm::Stop;
use tieline_solver::tree::{Heuristic, Node, Solution};

use super::Engine;
use crate::formulate::{Model, Restoration, islands};
use crate::reduce::{ArcId, LineId};

/// Besides at each power of two, a node's rounding is improved once in this many nodes.
const PERIOD: u64 = 64;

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
        let (grid, mut descent) = (&self.model.grid, self.descent());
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
        let mut descent = Descent { dispatch, ..self.descent() };
        let plan = descent.price(self.model.grid.tree(&topology));
        if improving {
            descent.improve(plan);
        }
    }

    /// Itself as the heuristic of an engine's search.
    pub fn in_search<'s>(&'s self, engine: &'s Engine<'s>) -> impl Heuristic + 's {
        InSearch { planner: self, engine }
    }

    fn descent(&self) -> Descent<'_> {
        Descent {
            planner: self,
            power_flow: self.power_flow.clone(),
            dispatch: Dispatch::idle(self.model.study),
        }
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

/// One local search.
struct Descent<'a> {
    planner: &'a Planner<'a>,
    power_flow: PowerFlow<'a>,
    /// What the devices do where they are live and hold no island.
    dispatch: Dispatch,
}

/// A line that opens and one that closes.
#[derive(Clone, Copy)]
struct Move {
    open: Option<LineId>,
    close: Option<LineId>,
    /// Whether the switches in the dark that are closed stay so, and pass the supply on.
    spreads: bool,
}

impl Descent<'_> {
    fn run(&mut self, tree: Vec<ArcId>) {
        let plan = self.price(tree);
        let plan = self.relieve(plan);
        let plan = self.shed(plan);
        self.improve(plan);
    }

    fn price(&mut self, tree: Vec<ArcId>) -> Plan {
        let Planner { model, restoration, .. } = self.planner;
        let (topology, live) =
            (restoration.topology(&model.grid, &tree), restoration.live(&model.grid, &tree));
        let dispatch =
            islands::settle(model.study, &mut self.power_flow, &topology, &self.dispatch);
        let summary = self.power_flow.solve(&topology, &dispatch).summary;
        let plan = Plan {
            unserved_kw: restoration.unserved_kw(|vertex| live[vertex]),
            operations: restoration.operations(&topology),
            cost: summary.objective,
            violation: summary.violation,
            topology,
            dispatch,
            tree,
        };
        self.planner.offer(&plan);
        plan
    }

    /// The plans that these moves lead to, until the search must stop.
    fn neighbours(&mut self, plan: &Plan, moves: Vec<Move>) -> impl Iterator<Item = Plan> {
        let Planner { model, restoration, stop, .. } = self.planner;
        let (grid, live) = (&model.grid, restoration.live(&model.grid, &plan.tree));
        let mut is_on = vec![false; grid.lines.len()];
        plan.tree.iter().for_each(|arc| is_on[arc.line().index()] = true);
        moves.into_iter().take_while(|_| !stop.is_due()).map(move |own| {
            let spreads = |arc: ArcId| {
                let is_closed = |switch| plan.topology.is_closed(switch);
                own.spreads
                    && !live[grid.tail(arc).vertex]
                    && grid.lines[arc.line()].switch.is_some_and(is_closed)
            };
            self.price(restoration.grow(grid, |arc| {
                let line = Some(arc.line());
                let is_on = is_on[arc.line().index()] || line == own.close || spreads(arc);
                (is_on && line != own.open).then_some(0)
            }))
        })
    }

    /// Each way to close a line between live vertices and open another on its loop.
    fn exchanges(&self, plan: &Plan) -> Vec<Move> {
        let (grid, mut moves) = (&self.planner.model.grid, Vec::new());
        let (live, mut parent) =
            (self.planner.restoration.live(grid, &plan.tree), grid.per_vertex(None));
        plan.tree.iter().for_each(|&arc| parent[grid.head(arc).vertex] = Some(arc));
        for (id, line) in grid.lines.iter_enumerated() {
            let ends = line.ends.map(|end| end.vertex);
            if !ends.iter().all(|&end| live[end] && parent[end].map(ArcId::line) != Some(id)) {
                continue;
            }
            let [mut there, mut back]: [Vec<_>; 2] = ends
                .map(|end| successors(parent[end], |&arc| parent[grid.tail(arc).vertex]).collect());
            while there.last().is_some() && there.last() == back.last() {
                _ = (there.pop(), back.pop());
            }
            let ring = there.into_iter().chain(back).map(ArcId::line);
            let switches = ring.filter(|&line| grid.lines[line].switch.is_some());
            moves.extend(switches.map(|own| Move {
                open: Some(own),
                close: Some(id),
                spreads: false,
            }));
        }
        moves
    }

    /// Each way to supply what is dark: one vertex, or all that hangs on it.
    fn supplies(&self, plan: &Plan) -> Vec<Move> {
        let grid = &self.planner.model.grid;
        let live = self.planner.restoration.live(grid, &plan.tree);
        let is_edge = |&arc: &ArcId| live[grid.tail(arc).vertex] && !live[grid.head(arc).vertex];
        let both = |arc: ArcId| {
            [true, false].map(|spreads| Move { open: None, close: Some(arc.line()), spreads })
        };
        grid.arcs().filter(is_edge).flat_map(both).collect()
    }

    /// Each way to leave a subtree dark.
    fn cuts(&self, plan: &Plan) -> Vec<Move> {
        let lines = plan.tree.iter().map(|arc| arc.line());
        let switches = lines.filter(|&line| self.planner.model.grid.lines[line].switch.is_some());
        switches.map(|line| Move { open: Some(line), close: None, spreads: false }).collect()
    }

    /// Exchanges branches while that brings the plan nearer to its limits.
    fn relieve(&mut self, mut plan: Plan) -> Plan {
        let planner = self.planner;
        while plan.violation > 0.0 {
            let moves = self.exchanges(&plan);
            let best = self.neighbours(&plan, moves).min_by(|a, b| planner.compare(a, b));
            let Some(best) = best.filter(|best| best.violation < 0.999 * plan.violation) else {
                break;
            };
            plan = best;
        }
        plan
    }

    /// Cuts what gives the most relief for its load, until the limits hold.
    fn shed(&mut self, mut plan: Plan) -> Plan {
        let least_kw = self.planner.restoration.step_kw();
        while plan.violation > 0.0 {
            let merit = |cut: &Plan| {
                (plan.violation - cut.violation) / (cut.unserved_kw - plan.unserved_kw + least_kw)
            };
            let moves = self.cuts(&plan);
            let best = self.neighbours(&plan, moves).max_by(|a, b| merit(a).total_cmp(&merit(b)));
            let Some(best) = best else { break };
            plan = best;
        }
        plan
    }

    /// Takes the best move while there is a better plan. Where more load would break a limit, it tries
    /// whether exchanges make room.
    fn improve(&mut self, mut plan: Plan) {
        let planner = self.planner;
        while plan.violation == 0.0 {
            let is_better = |other: &Plan| planner.compare(other, &plan).is_lt();
            let moves = self.supplies(&plan);
            let mut wider: Vec<Plan> = self.neighbours(&plan, moves).collect();
            wider.retain(|own| {
                planner.restoration.exceeds(plan.unserved_kw, own.unserved_kw) || is_better(own)
            });
            wider.sort_by(|a, b| planner.compare(a, b));
            let next = wider.into_iter().next().map(|nearest| self.relieve(nearest));
            let next = next.filter(is_better).or_else(|| {
                let moves = [self.exchanges(&plan), self.cuts(&plan)].concat();
                self.neighbours(&plan, moves).filter(is_better).min_by(|a, b| planner.compare(a, b))
            });
            let Some(next) = next else { break };
            plan = next;
        }
    }
}

struct InSearch<'a> {
    planner: &'a Planner<'a>,
    engine: &'a Engine<'a>,
}

impl Heuristic for InSearch<'_> {
    fn name(&self) -> &'static str {
        "planner"
    }

    fn search(&self, node: &Node) -> Option<Solution> {
        let (Self { planner, engine }, values) = (self, &node.relaxed().values);
        (!values.is_empty()).then_some(())?;
        let before = planner.best().map(|best| best.topology);
        let (mut descent, number) = (planner.descent(), node.number());
        if let Some(best) = node.incumbent() {
            descent.dispatch = engine.model.decode(best).1;
        }
        let tree = planner.restoration.round(engine.model, values, 0.5);
        match number.is_power_of_two() || number.is_multiple_of(PERIOD) {
            true => descent.run(tree),
            false => _ = descent.price(tree),
        }
        let best = planner.best().filter(|best| Some(&best.topology) != before.as_ref())?;
        engine.relaxation.accept(&best.topology, &best.dispatch)
    }
}
