//! Loop branching.
//!
//! Where the relaxation feeds a vertex from two sides, the two ways to it form a loop that is not
//! opened anywhere. The branching says which way feeds it. Propagation does the rest: it closes that
//! way back to the last junction and gives its lines their direction, which leaves the loop's opening
//! to the other way.
//!
//! With devices, power flows both ways, so a direction says little. A second kind of split then
//! competes with the first: "one line of this chain is open" against "all are closed". So do
//! the ties where switching has a price or a limit, and the taps, which move every voltage at once.
//! In a restoration, so does each vertex that is served in part.

use index_vec::IndexVec;
use tieline_solver::tree::{
    Branch, Brancher, Decision, INTEGRALITY, Node, PseudoCostKey, PseudoCosts, Restriction,
};

use super::loops;
use crate::formulate::{Chain, Model, Restoration};
use crate::reduce::{ArcId, LineId, VertexId};

/// A pseudo-cost is trusted after this many observations, at the least.
const RELIABLE_AFTER: usize = 1;
/// The most splits that are probed at one node.
const MOST_PROBES: usize = 10;
/// A chain is split only if it is at least this far from being open, and from being closed.
const LEAST_DOUBT: f64 = 0.01;

/// The kinds of branch. Each measures its distance in its own way, so each has its own records.
#[derive(Clone, Copy)]
enum Move {
    Feed,
    Open,
    Close,
    KeepTie,
    CloseTie,
    Tap,
    Serve,
    Darken,
}

impl Move {
    const KINDS: usize = 8;

    fn branch(
        self,
        subject: impl Into<usize>,
        restrictions: Vec<Restriction>,
        distance: f64,
    ) -> Branch {
        let mut branch = Branch::new(restrictions);
        branch.key =
            Some(PseudoCostKey::new(Self::KINDS * subject.into() + self as usize, distance));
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
        let elements = model.grid.arcs().count().max(model.grid.vertices.len());
        let records = Move::KINDS * elements.max(2 * model.taps().count());
        // A probe sees only the coarsest clusters, which misleads where much is hidden in them. Where
        // none can be merged, it costs as much as a node.
        let is_unmerged = model.study.has_dependent_loads() && model.study.scenarios.len() > 1;
        let probes =
            if model.has_devices() || model.is_series || is_unmerged { 0 } else { MOST_PROBES };
        let costs = PseudoCosts::new(records, RELIABLE_AFTER, probes)
            .of_kinds(Move::KINDS)
            .with_estimates();
        Self { model, costs }
    }

    fn beta(&self, node: &Node, arc: ArcId) -> f64 {
        node.value(self.model.feeds(arc))
    }

    fn served(&self, node: &Node, at: VertexId) -> f64 {
        self.model.restoration.as_ref().map_or(1.0, |own| 1.0 - node.value(own.dark[at]))
    }

    /// The arc that does most to feed `at`, leaving one out.
    fn feeder(&self, node: &Node, at: VertexId, except: Option<ArcId>) -> Option<ArcId> {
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
    fn split_at(&self, node: &Node, detours: &Detours, at: VertexId) -> Option<[Branch; 2]> {
        let main = self.feeder(node, at, None)?;
        let rival = self.feeder(node, at, Some(main))?;
        let beta = self.beta(node, main);
        // Each branch takes a share of the feed from one arc, and gives it to the other.
        let branch = |main_feeds: bool, winner: ArcId, loser: ArcId, share: f64| {
            let fixing = Restriction::fixed(self.model.feeds(main), main_feeds.into());
            Move::Feed.branch(winner, vec![fixing], f64::sqrt(detours[loser] * share))
        };
        Some([branch(true, main, rival, 1.0 - beta), branch(false, rival, main, beta)])
    }

    /// "One line of `chain` is open" against "all are closed", if the relaxation is in doubt.
    fn split_chain(&self, node: &Node, detours: &Detours, chain: &Chain) -> Option<[Branch; 2]> {
        let model = self.model;
        let open: f64 = chain.lines().map(|line| 1.0 - node.value(model.closed(line))).sum();
        if open.min(1.0 - open) < LEAST_DOUBT {
            return None;
        }
        let can_open = |&line: &LineId| node.domain().value(model.closed(line)).is_none();
        let costs = chain.lines().filter(can_open).map(|line| line.arcs().map(|arc| detours[arc]));
        let cheapest = costs.map(|[there, back]| there + back).fold(f64::INFINITY, f64::min);
        let [name, _] = chain.lines().min()?.arcs();
        Some([
            Move::Open.branch(name, chain.opened(model), cheapest * (1.0 - open)),
            Move::Close.branch(name, chain.closed(model), open),
        ])
    }

    /// "The tie stays open" against "it closes".
    fn split_tie(&self, node: &Node, detours: &Detours, tie: LineId) -> Option<[Branch; 2]> {
        let (decision, [there, back]) = (self.model.closed(tie), tie.arcs());
        let closed = Some(node.value(decision)).filter(|k| k.min(1.0 - k) >= LEAST_DOUBT)?;
        let fixed = |value| vec![Restriction::fixed(decision, value)];
        Some([
            Move::KeepTie.branch(tie, fixed(0.0), (detours[there] + detours[back]).sqrt()),
            Move::CloseTie.branch(tie, fixed(1.0), 1.0 - closed),
        ])
    }

    /// "The vertex is served" against "it is dark".
    fn split_dark(node: &Node, restoration: &Restoration, at: VertexId) -> Option<[Branch; 2]> {
        let decision = restoration.dark[at];
        (node.fractionality(decision) > INTEGRALITY).then_some(())?;
        let weight = (restoration.weights_kw[at] / restoration.total_kw).max(1e-3);
        let (dark, fixed) = (node.value(decision), |to| vec![Restriction::fixed(decision, to)]);
        Some([
            Move::Serve.branch(at, fixed(0.0), weight * dark),
            Move::Darken.branch(at, fixed(1.0), weight * (1.0 - dark)),
        ])
    }

    /// The taps below a relaxed one against those above it.
    fn split_tap(node: &Node, number: usize, tap: Decision) -> Option<[Branch; 2]> {
        (node.fractionality(tap) >= LEAST_DOUBT).then_some(())?;
        let (value, mut side) = (node.value(tap), 0);
        Some(Branch::either_side(node.domain(), tap, value).map(|branch| {
            side += 1;
            let distance = if side == 1 { value.fract() } else { 1.0 - value.fract() };
            Move::Tap.branch(2 * number + side - 1, branch.restrictions, distance)
        }))
    }

    /// The vertices that the relaxation feeds from several sides, or else those of a ring.
    fn places(&self, node: &Node) -> Vec<VertexId> {
        let is_shared = |&at: &VertexId| {
            let whole = self.served(node, at) - INTEGRALITY;
            self.feeder(node, at, None).is_some_and(|arc| self.beta(node, arc) < whole)
        };
        let shared: Vec<VertexId> = self.model.grid.vertices.indices().filter(is_shared).collect();
        if shared.is_empty() { self.ring(node) } else { shared }
    }

    /// The vertices of a ring that feeds itself, which equations 47 to 50 allow.
    fn ring(&self, node: &Node) -> Vec<VertexId> {
        let grid = &self.model.grid;
        let parent = |&at: &VertexId| {
            let feeder = self.feeder(node, at, None).filter(|_| self.served(node, at) > 0.5);
            feeder.map(|arc| grid.tail(arc).vertex)
        };
        let way_up = |from: Option<VertexId>| std::iter::successors(from, parent);
        // A walk that meets its own trail has gone round a ring. One that meets an older trail ends.
        let mut walker = grid.per_vertex(None);
        for start in grid.vertices.indices() {
            for at in way_up(Some(start)) {
                match walker[at] {
                    None => walker[at] = Some(start),
                    Some(earlier) if earlier != start => break,
                    Some(_) => {
                        let rest = way_up(parent(&at)).take_while(|&other| other != at);
                        return std::iter::once(at).chain(rest).collect();
                    }
                }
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
        let resistances = loops::resistances(model, node.domain());
        let detour =
            |arc: ArcId| resistances[arc.line()] * model.strain(&node.relaxed().values, arc);
        let detours: Detours = model.grid.arcs().map(detour).collect();

        let is_live = |arc: ArcId| node.domain().value(model.feeds(arc)) != Some(0.0);
        // A chain in the dark can be open in several places.
        let chains = if model.has_devices() && model.restoration.is_none() {
            Chain::all(&model.grid, is_live)
        } else {
            Vec::new()
        };
        let at_vertices =
            self.places(node).into_iter().filter_map(|at| self.split_at(node, &detours, at));
        let of_chains = chains.iter().filter_map(|chain| self.split_chain(node, &detours, chain));
        let ties_matter = model.switching.is_in_force() || model.restoration.is_some();
        let ties = model.switching.ties.iter().filter(|_| ties_matter);
        let of_ties = ties.filter_map(|&tie| self.split_tie(node, &detours, tie));
        let of_taps =
            model.taps().enumerate().filter_map(|(at, tap)| Self::split_tap(node, at, tap));
        let of_darkness = model.restoration.iter().flat_map(|restoration| {
            restoration.dark.indices().filter_map(|at| Self::split_dark(node, restoration, at))
        });
        let splits = at_vertices.chain(of_chains).chain(of_ties).chain(of_taps).chain(of_darkness);
        self.costs.choose(node, splits.collect())
    }

    fn learn(&self, key: PseudoCostKey, gain: f64) {
        self.costs.learn(key, gain);
    }
}
