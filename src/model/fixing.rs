//! A bound and fixings from the [prices](Prices) of a solved program, by trying each state of each run.
//!
//! A relaxation can blend two places to open a run, and so send through the rest of it a flow that
//! neither place gives. In one state the flows along a run are all but known, and the prices charge
//! for their distance from the relaxed ones. See `papers/method.md`.

use index_vec::IndexVec;
use tieline_solver::tree::Restriction;

use super::Model;
use super::bounds::{Bounds, Draw};
use super::frame::Frame;
use super::prices::Prices;
use super::run::Run;
use crate::grid::ArcId;

/// Flows are traced this many arcs back from an opening, so a long run costs no quadratic time.
const TRACED: usize = 24;

/// What each state of a run costs; infinite where the frame rules it out.
struct States {
    run: Run,
    /// All closed, by the exit that is on.
    through: [f64; 2],
    /// By the line that is open.
    open: Vec<f64>,
}

impl States {
    fn least_open(&self) -> f64 {
        self.open.iter().copied().fold(f64::INFINITY, f64::min)
    }

    fn least(&self) -> f64 {
        self.least_open().min(self.through[0]).min(self.through[1])
    }
}

/// The prices of a program, with the bounds under which it was written.
pub struct Pricing<'a> {
    pub frame: &'a Frame<'a>,
    pub all_bounds: &'a [Bounds],
    pub prices: Prices,
}

impl Pricing<'_> {
    /// A valid bound, and the restrictions that no solution below `cutoff` breaks.
    pub fn conclude(&self, model: &Model, cutoff: f64) -> (f64, Vec<Restriction>) {
        let (frame, grid) = (self.frame, self.frame.grid);
        let runs = Run::all(grid, |arc| frame.is_live(arc));
        let all: Vec<States> = runs.into_iter().map(|run| self.states(run)).collect();
        let bound = self.prices.constant + all.iter().map(States::least).sum::<f64>();
        if !bound.is_finite() {
            return (f64::NEG_INFINITY, Vec::new());
        }

        let mut excess = grid.per_arc(0.0);
        for states in &all {
            let least = states.least();
            for (exit, cost) in states.run.exits().into_iter().zip(states.through) {
                excess[exit] = cost - least;
            }
        }
        let ways = self.cheapest_ways(&excess);
        let mut fixings = Vec::new();
        for states in &all {
            let exits = states.run.exits();
            let dear = exits
                .into_iter()
                .filter(|&exit| frame.is_live(exit) && bound + ways[exit] >= cutoff);
            fixings.extend(dear.map(|exit| Restriction::fixed(model.feeds(exit), 0.0)));
            let [first, last] = exits.map(|exit| self.way_to_tail(&ways, exit.reverse()));
            let base = bound - states.least() + first.max(last);
            let dear = states
                .run
                .lines()
                .zip(&states.open)
                .filter(|(_, cost)| cost.is_finite() && base + **cost >= cutoff);
            fixings.extend(dear.map(|(line, _)| Restriction::fixed(model.closed(line), 1.0)));
        }
        (bound, fixings)
    }

    fn states(&self, run: Run) -> States {
        let [forward, backward] = [&run, &run.reversed()].map(|way| self.stretches(way.arcs()));
        let last = run.arcs().len();
        let open =
            run.arcs().iter().enumerate().map(|(at, &arc)| match self.frame.is_closed(arc) {
                true => f64::INFINITY,
                false => self.prices.open[arc.line()] + forward[at] + backward[last - 1 - at],
            });
        States { through: [forward[last], backward[last]], open: open.collect(), run }
    }

    /// For each count, what that many of the first `arcs` cost when they are on and the next is off.
    fn stretches(&self, arcs: &[ArcId]) -> Vec<f64> {
        // The same without a word of the next arc, as far as long stretches need it.
        let mut untraced = vec![0.0];
        for (at, &arc) in arcs[..arcs.len().saturating_sub(TRACED)].iter().enumerate() {
            untraced.push(untraced[at] + self.traced(&[arc], None));
        }
        let cost = |count: usize| {
            let (start, next) = (count.saturating_sub(TRACED), arcs.get(count).copied());
            let is_possible = match next {
                Some(next) => !self.frame.is_closed(next),
                None => self.frame.is_live(arcs[count - 1]),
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
        let (frame, grid) = (self.frame, self.frame.grid);
        let mut cost = arcs.iter().map(|&arc| self.prices.on[arc]).sum();
        for (bounds, prices) in self.all_bounds.iter().zip(&self.prices.flows) {
            let (mut known, mut passed) = (off, Draw::default());
            for &arc in arcs.iter().rev() {
                let head = grid.head(arc);
                let others = frame.after(arc).filter(|&next| Some(next) != known);
                let beyond = others.fold(bounds.own(head.node) + passed, |all, next| {
                    all + bounds.taken(frame, next)
                });
                let (series, taken) = bounds.carry(grid, arc, beyond);
                let lowest = grid.nodes[head.node].v_limits[0];
                let voltage = [lowest, bounds.arcs[arc].head_voltage.max(lowest)];
                cost += prices[arc].least(series.power, voltage, head.turns, series.current);
                (known, passed) = (Some(arc), taken);
            }
        }
        cost
    }

    /// The least sum of `excess` along a way from a substation that ends with each arc.
    fn cheapest_ways(&self, excess: &IndexVec<ArcId, f64>) -> IndexVec<ArcId, f64> {
        let mut ways = self.frame.grid.per_arc(f64::INFINITY);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &arc in self.frame.order.iter().rev() {
                let way = self.way_to_tail(&ways, arc) + excess[arc];
                if way < ways[arc] {
                    (ways[arc], has_changed) = (way, true);
                }
            }
        }
        ways
    }

    fn way_to_tail(&self, ways: &IndexVec<ArcId, f64>, arc: ArcId) -> f64 {
        let grid = self.frame.grid;
        let direct = if grid.nodes[grid.tail(arc).node].is_source() { 0.0 } else { f64::INFINITY };
        self.frame.before(arc).map(|prior| ways[prior]).fold(direct, f64::min)
    }
}
