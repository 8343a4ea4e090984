//! Loop branching.
//!
//! Where the relaxation feeds a node from two sides, the two ways to it form a loop that is not
//! opened anywhere. The node splits the loop's lines into two runs, and the branching says which
//! run feeds it. Propagation does the rest: it closes the feeding run back to the last junction
//! and gives its lines their direction, which leaves the loop's opening to the other run.
//!
//! With devices, power flows both ways, so a direction says little. A second kind of split then
//! competes with the first: "one line of this run is open" against "all are closed".

use index_vec::IndexVec;
use tieline_solver::tree::{Branch, Brancher, INTEGRALITY, Lesson, Node, PseudoCosts, Restriction};

use super::loops;
use crate::grid::{ArcId, LineId, NodeId};
use crate::model::{Model, Run};

/// A pseudo-cost is trusted after this many observations, at the least.
const RELIABLE_AFTER: usize = 1;
/// The most splits that are probed at one node.
const MOST_PROBES: usize = 10;
/// A run is split only if it is at least this far from being open, and from being closed.
const LEAST_DOUBT: f64 = 0.01;

/// The kinds of branch. Each measures its distance in its own way, so each has its own records.
#[derive(Clone, Copy)]
enum Move {
    Feed,
    Open,
    Close,
}

impl Move {
    const KINDS: usize = 3;

    fn branch(self, arc: ArcId, restrictions: Vec<Restriction>, distance: f64) -> Branch {
        let mut branch = Branch::new(restrictions);
        branch.lesson = Some(Lesson::new(Self::KINDS * arc.index() + self as usize, distance));
        branch
    }
}

/// Chooses the loop, and where to split it, by reliability pseudo-costs. A branch's distance comes
/// from a resistive network, so the first choices are good before anything has been learnt.
pub struct LoopBranching<'a> {
    model: &'a Model<'a>,
    costs: PseudoCosts,
}

impl<'a> LoopBranching<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let records = Move::KINDS * model.grid.arcs().count();
        let costs = PseudoCosts::new(records, RELIABLE_AFTER, MOST_PROBES)
            .of_kinds(Move::KINDS)
            .with_estimates();
        Self { model, costs }
    }

    fn beta(&self, node: &Node, arc: ArcId) -> f64 {
        node.value(self.model.feeds(arc))
    }

    /// The arc that does most to feed `at`, leaving one out.
    fn feeder(&self, node: &Node, at: NodeId, except: Option<ArcId>) -> Option<ArcId> {
        let is_live = |&arc: &ArcId| {
            Some(arc) != except && node.domain().range(self.model.feeds(arc))[1] > 0.0
        };
        self.model
            .grid
            .entering(at)
            .filter(is_live)
            .max_by(|&a, &b| self.beta(node, a).total_cmp(&self.beta(node, b)))
    }

    /// "Its main arc feeds `at`" against "another does", if there is another.
    fn split_at(&self, node: &Node, detours: &Detours, at: NodeId) -> Option<[Branch; 2]> {
        let main = self.feeder(node, at, None)?;
        let rival = self.feeder(node, at, Some(main))?;
        let beta = self.beta(node, main);
        Some([(1.0, main, rival, 1.0 - beta), (0.0, rival, main, beta)].map(
            |(value, winner, loser, share)| {
                let fixing = Restriction::fixed(self.model.feeds(main), value);
                Move::Feed.branch(winner, vec![fixing], f64::sqrt(detours[loser] * share))
            },
        ))
    }

    /// "One line of `run` is open" against "all are closed", if the relaxation is in doubt.
    fn split_run(&self, node: &Node, detours: &Detours, run: &Run) -> Option<[Branch; 2]> {
        let model = self.model;
        let open: f64 = run.lines().map(|line| 1.0 - node.value(model.closed(line))).sum();
        (open.min(1.0 - open) >= LEAST_DOUBT).then_some(())?;
        let can_open = |&line: &LineId| node.domain().value(model.closed(line)).is_none();
        let costs = run.lines().filter(can_open).map(|line| line.arcs().map(|arc| detours[arc]));
        let cheapest = costs.map(|[there, back]| there + back).fold(f64::INFINITY, f64::min);
        let [name, _] = run.lines().min()?.arcs();
        Some([
            Move::Open.branch(name, run.opened(model), cheapest * (1.0 - open)),
            Move::Close.branch(name, run.closed(model), open),
        ])
    }

    /// The nodes of a ring that feeds itself, which equations 47 to 50 allow.
    fn ring(&self, node: &Node) -> Vec<NodeId> {
        let grid = &self.model.grid;
        let parent = |&at: &NodeId| self.feeder(node, at, None).map(|arc| grid.tail(arc).node);
        let mut reached_from = grid.per_node(None);
        for start in grid.nodes.indices() {
            let mut way = std::iter::successors(Some(start), parent);
            let seen = way.find(|&at| {
                reached_from[at].is_some() || reached_from[at].replace(start).is_some()
            });
            if let Some(entry) = seen.filter(|&at| reached_from[at] == Some(start)) {
                let rest =
                    std::iter::successors(parent(&entry), parent).take_while(|&at| at != entry);
                return std::iter::once(entry).chain(rest).collect();
            }
        }
        Vec::new()
    }
}

/// What it would cost to send the flow of each arc another way.
type Detours = IndexVec<ArcId, f64>;

impl Brancher for LoopBranching<'_> {
    fn branch(&self, node: &Node) -> Vec<Branch> {
        let model = self.model;
        let is_shared = |&at: &NodeId| {
            self.feeder(node, at, None).is_some_and(|arc| self.beta(node, arc) < 1.0 - INTEGRALITY)
        };
        let mut places: Vec<NodeId> = model.grid.nodes.indices().filter(is_shared).collect();
        if places.is_empty() {
            places = self.ring(node);
        }
        let resistances = loops::resistances(model, node.domain());
        let detour =
            |arc: ArcId| resistances[arc.line()] * model.strain(&node.relaxed().values, arc);
        let detours: Detours = model.grid.arcs().map(detour).collect();

        let is_live = |arc: ArcId| node.domain().value(model.feeds(arc)) != Some(0.0);
        let runs = if model.has_devices() { Run::all(&model.grid, is_live) } else { Vec::new() };
        let at_nodes = places.into_iter().filter_map(|at| self.split_at(node, &detours, at));
        let of_runs = runs.iter().filter_map(|run| self.split_run(node, &detours, run));
        self.costs.choose(node, at_nodes.chain(of_runs).collect())
    }

    fn learn(&self, lesson: Lesson, gain: f64) {
        self.costs.learn(lesson, gain);
    }
}
