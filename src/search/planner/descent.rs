//! The local search of a restoration.
//!
//! From any trees it exchanges branches until the limits hold, sheds load if they do not, and then
//! moves on while there is a better plan. Every plan is priced by the AC power flow.

use std::iter::successors;

use tieline_instances::{Dispatch, PowerFlow};

use super::{Plan, Planner};
use crate::formulate::islands;
use crate::reduce::{ArcId, LineId};

/// Of the moves that break a limit, this many are tried with exchanges to make room.
const REPAIRED: usize = 3;

pub struct Descent<'a> {
    planner: &'a Planner<'a>,
    power_flow: PowerFlow<'a>,
    /// What the devices do where they are live and hold no island.
    dispatch: Dispatch,
    /// How many plans it has priced.
    pub power_flows: u64,
}

/// A line that opens and one that closes.
#[derive(Clone, Copy)]
struct Move {
    open: Option<LineId>,
    close: Option<LineId>,
    /// Whether the switches in the dark that are closed stay so, and pass the supply on.
    spreads: bool,
}

impl<'a> Descent<'a> {
    pub fn new(planner: &'a Planner<'a>, dispatch: Dispatch) -> Self {
        Self { planner, power_flow: planner.power_flow.clone(), dispatch, power_flows: 0 }
    }

    pub fn run(&mut self, tree: Vec<ArcId>) {
        let plan = self.price(tree);
        let plan = self.relieve(plan, usize::MAX);
        let plan = self.shed(plan);
        self.improve(plan);
    }

    /// The plan of these live arcs. The planner is offered it.
    pub fn price(&mut self, tree: Vec<ArcId>) -> Plan {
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
        self.power_flows += 1;
        self.planner.offer(&plan);
        plan
    }

    /// The plans that moves lead to, until the search must stop.
    fn neighbours(
        &mut self,
        plan: &Plan,
        moves: impl Iterator<Item = Move>,
    ) -> impl Iterator<Item = Plan> {
        let Planner { model, restoration, stop, .. } = self.planner;
        let (grid, live) = (&model.grid, restoration.live(&model.grid, &plan.tree));
        let mut is_on = vec![false; grid.lines.len()];
        plan.tree.iter().for_each(|arc| is_on[arc.line().index()] = true);
        moves.take_while(|_| !stop.is_due()).map(move |own| {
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

    /// The plans that close a line between live vertices and open another on its loop. The further
    /// away that is, the more load moves, so each side ends where the limits get worse.
    fn exchanges(&mut self, plan: &Plan) -> Vec<Plan> {
        let (grid, mut found) = (&self.planner.model.grid, Vec::new());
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
            for side in [there, back] {
                let switches =
                    side.into_iter().filter(|arc| grid.lines[arc.line()].switch.is_some());
                let moves = switches.map(|arc| Move {
                    open: Some(arc.line()),
                    close: Some(id),
                    spreads: false,
                });
                let mut least = plan.violation;
                for next in self.neighbours(plan, moves) {
                    let violation = next.violation;
                    found.push(next);
                    if violation > least * (1.0 + 1e-6) {
                        break;
                    }
                    least = violation;
                }
            }
        }
        found
    }

    /// The plans that supply more: one dark vertex, or all that hangs on it.
    fn supplies(&mut self, plan: &Plan) -> Vec<Plan> {
        let grid = &self.planner.model.grid;
        let live = self.planner.restoration.live(grid, &plan.tree);
        let is_edge = |&arc: &ArcId| live[grid.tail(arc).vertex] && !live[grid.head(arc).vertex];
        let both = |arc: ArcId| {
            [true, false].map(|spreads| Move { open: None, close: Some(arc.line()), spreads })
        };
        self.neighbours(plan, grid.arcs().filter(is_edge).flat_map(both)).collect()
    }

    /// The plans that leave a subtree dark, of those with at most so much load.
    fn cuts(&mut self, plan: &Plan, most_kw: f64) -> Vec<Plan> {
        let grid = &self.planner.model.grid;
        let mut beyond_kw = self.planner.restoration.weights_kw.clone();
        for &arc in plan.tree.iter().rev() {
            beyond_kw[grid.tail(arc).vertex] += beyond_kw[grid.head(arc).vertex];
        }
        let arcs = plan.tree.iter().filter(|&&arc| {
            grid.lines[arc.line()].switch.is_some() && beyond_kw[grid.head(arc).vertex] <= most_kw
        });
        let moves = arcs.map(|arc| Move { open: Some(arc.line()), close: None, spreads: false });
        self.neighbours(plan, moves).collect()
    }

    /// Exchanges branches, within so many operations, while that brings the plan nearer to its limits.
    fn relieve(&mut self, mut plan: Plan, most_operations: usize) -> Plan {
        while plan.violation > 0.0 {
            let nearer = self.exchanges(&plan).into_iter().filter(|own| {
                own.operations <= most_operations && own.violation < 0.999 * plan.violation
            });
            let Some(best) = nearer.min_by(|a, b| self.planner.compare(a, b)) else { break };
            plan = best;
        }
        plan
    }

    /// Cuts what gives the most relief for its load, until the limits hold.
    pub fn shed(&mut self, mut plan: Plan) -> Plan {
        let least_kw = self.planner.restoration.step_kw();
        while plan.violation > 0.0 {
            let merit = |cut: &Plan| {
                (plan.violation - cut.violation) / (cut.unserved_kw - plan.unserved_kw + least_kw)
            };
            let cuts = self.cuts(&plan, f64::INFINITY).into_iter();
            let Some(best) = cuts.max_by(|a, b| merit(a).total_cmp(&merit(b))) else { break };
            plan = best;
        }
        plan
    }

    /// Seeks more load, then fewer operations, then a lower cost, while there is a better plan.
    pub fn improve(&mut self, mut plan: Plan) {
        let planner = self.planner;
        while plan.violation == 0.0 {
            let mut wider = self.supplies(&plan);
            let is_wider =
                |own: &Plan| planner.restoration.exceeds(plan.unserved_kw, own.unserved_kw);
            let mut others: Vec<Plan> = wider.extract_if(.., |own| !is_wider(own)).collect();
            let next = self.first_better(&plan, wider, usize::MAX).or_else(|| {
                others.extend(self.exchanges(&plan).into_iter().chain(self.cuts(&plan, 0.0)));
                let fewer = others.extract_if(.., |own| own.operations < plan.operations).collect();
                let is_better = |own: &Plan| planner.compare(own, &plan).is_lt();
                self.first_better(&plan, fewer, plan.operations.saturating_sub(1)).or_else(|| {
                    others.into_iter().filter(is_better).min_by(|a, b| planner.compare(a, b))
                })
            });
            let Some(next) = next else { break };
            plan = next;
        }
    }

    /// A better plan than `plan`, from the few candidates that are nearest to their limits.
    fn first_better(
        &mut self,
        plan: &Plan,
        mut all: Vec<Plan>,
        most_operations: usize,
    ) -> Option<Plan> {
        let planner = self.planner;
        all.sort_by(|a, b| planner.compare(a, b));
        let mut relieved =
            all.into_iter().take(REPAIRED).map(|own| self.relieve(own, most_operations));
        relieved.find(|own| planner.compare(own, plan).is_lt())
    }
}
