//! A bound and fixings from the [prices](Prices) of a solved program, by trying each state of each chain.
//!
//! A relaxation can blend two places to open a chain, and so send through the rest of it a flow that
//! neither place gives. In one state the flows along a chain are all but known, and the prices charge
//! for their distance from the relaxed ones. See `papers/method.md`.

mod prices;

use index_vec::IndexVec;
pub use prices::Prices;
use tieline_solver::tree::Restriction;

use crate::formulate::Model;
use crate::formulate::bounds::{Bounds, Draw};
use crate::formulate::chain::Chain;
use crate::formulate::subgraph::Subgraph;
use crate::reduce::{ArcId, LineId};

/// Flows are traced this many arcs back from an opening, so a long chain costs no quadratic time.
const TRACED: usize = 24;

/// What each state of a chain costs; infinite where the subgraph rules it out.
struct States {
    chain: Chain,
    /// All closed, by the exit that is on.
    through: [f64; 2],
    /// By the line that is open.
    open: Vec<f64>,
}

impl States {
    fn least(&self) -> f64 {
        self.open.iter().chain(&self.through).copied().fold(f64::INFINITY, f64::min)
    }
}

/// The prices of a program, with the bounds under which it was written.
pub struct Pricing<'a> {
    pub subgraph: &'a Subgraph<'a>,
    pub all_bounds: &'a [Bounds],
    pub prices: Prices,
}

impl Pricing<'_> {
    /// A valid bound, and the restrictions that no solution below `cutoff` breaks.
    pub fn conclude(&self, model: &Model, cutoff: f64) -> (f64, Vec<Restriction>) {
        let chains = Chain::all(self.subgraph.grid, |arc| self.subgraph.is_live(arc));
        let all: Vec<States> = chains.into_iter().map(|chain| self.states(chain)).collect();
        let bound = self.prices.constant + all.iter().map(States::least).sum::<f64>();
        match bound.is_finite() {
            true => (bound, self.rule_out(model, &all, cutoff - bound)),
            false => (f64::NEG_INFINITY, Vec::new()),
        }
    }

    /// Rules out each state that costs at least `room` more than the cheapest of its chain, with
    /// what the other chains on the way to it cost more than theirs.
    fn rule_out(&self, model: &Model, all: &[States], room: f64) -> Vec<Restriction> {
        let (ways, mut fixings) = (self.cheapest_ways(all), Vec::new());
        for states in all {
            let exits = states.chain.exits();
            for exit in
                exits.into_iter().filter(|&exit| self.subgraph.is_live(exit) && ways[exit] >= room)
            {
                fixings.push(Restriction::fixed(model.feeds(exit), 0.0));
            }
            let [first, last] = exits.map(|exit| self.way_to_tail(&ways, exit.reverse()));
            let ceiling = states.least() + room - first.max(last);
            for (line, cost) in states.chain.lines().zip(&states.open) {
                if cost.is_finite() && *cost >= ceiling {
                    fixings.push(Restriction::fixed(model.closed(line), 1.0));
                }
            }
        }
        fixings
    }

    fn states(&self, chain: Chain) -> States {
        let [forward, backward] = [&chain, &chain.reversed()].map(|way| self.stretches(way.arcs()));
        let count = chain.arcs().len();
        let open_at = |(at, line): (usize, LineId)| {
            self.prices.open[line] + forward[at] + backward[count - 1 - at]
        };
        let open = chain.lines().enumerate().map(open_at).collect();
        States { through: [forward[count], backward[count]], open, chain }
    }

    /// For each count, what that many of the first `arcs` cost when they are on and the next is off.
    fn stretches(&self, arcs: &[ArcId]) -> Vec<f64> {
        // What the arcs cost that lie too far before the end to be traced.
        let mut untraced = vec![0.0];
        for (at, &arc) in arcs[..arcs.len().saturating_sub(TRACED)].iter().enumerate() {
            untraced.push(untraced[at] + self.traced(&[arc], None));
        }
        let cost = |count: usize| {
            let (start, next) = (count.saturating_sub(TRACED), arcs.get(count).copied());
            let is_possible = match next {
                Some(next) => !self.subgraph.is_closed(next),
                None => self.subgraph.is_live(arcs[count - 1]),
            };
            if is_possible {
                untraced[start] + self.traced(&arcs[start..count], next)
            } else {
                f64::INFINITY
            }
        };
        (0..=arcs.len()).map(cost).collect()
    }

    /// What consecutive `arcs` cost when they are on, and `off` is not.
    fn traced(&self, arcs: &[ArcId], off: Option<ArcId>) -> f64 {
        let (subgraph, grid) = (self.subgraph, self.subgraph.grid);
        let mut cost: f64 = arcs.iter().map(|&arc| self.prices.on[arc]).sum();
        for (bounds, prices) in self.all_bounds.iter().zip(&self.prices.flows) {
            let stub = off.map(|off| bounds.arcs[off].stub).unwrap_or_default();
            let (mut known, mut passed) = (off, Draw { power: stub, current: 0.0 });
            for &arc in arcs.iter().rev() {
                let carried = bounds.carry(grid, arc, bounds.beyond(subgraph, arc, known) + passed);
                let (own, turns) = (&bounds.arcs[arc], grid.head(arc).turns);
                let most = [carried.squared_current.high, own.most_hidden_current];
                let most = most.map(|part| part - own.hidden_current);
                cost += prices[arc].least(carried.power, own.head_voltages(), turns, most);
                (known, passed) = (Some(arc), carried.sent);
            }
        }
        // Only the subgraph may rule a state out. An overflow proves nothing.
        if cost.is_finite() { cost } else { f64::NEG_INFINITY }
    }

    /// For each arc, the least that the chains which a way from a substation passes right through
    /// cost more than their cheapest states.
    fn cheapest_ways(&self, all: &[States]) -> IndexVec<ArcId, f64> {
        let mut excess = self.subgraph.grid.per_arc(0.0);
        for states in all {
            for (exit, cost) in states.chain.exits().into_iter().zip(states.through) {
                excess[exit] = cost - states.least();
            }
        }
        let mut ways = self.subgraph.grid.per_arc(f64::INFINITY);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &arc in self.subgraph.order.iter().rev() {
                let way = self.way_to_tail(&ways, arc) + excess[arc];
                if way < ways[arc] {
                    (ways[arc], has_changed) = (way, true);
                }
            }
        }
        ways
    }

    /// The cheapest of the `ways` that can lead on to an arc.
    fn way_to_tail(&self, ways: &IndexVec<ArcId, f64>, arc: ArcId) -> f64 {
        let grid = self.subgraph.grid;
        let direct =
            if grid.vertices[grid.tail(arc).vertex].is_source() { 0.0 } else { f64::INFINITY };
        self.subgraph.before(arc).map(|prior| ways[prior]).fold(direct, f64::min)
    }
}
