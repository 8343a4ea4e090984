//! Iterated local search: kick a few loops that interact, descend, and keep what is no worse.

use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_instances::{BranchId, Topology};

use super::LocalSearch;
use crate::screen::{Exchange, Screen};
use crate::{Solution, Stop};

/// The most exchanges in one kick.
const KICK_LENGTH: usize = 3;
/// Each exchange of a kick is the cheapest of this many, drawn at random from its loop.
const DRAWS: usize = 3;
/// The kicks for each loop in a round, after which a sweep confirms and renews the currents.
const ROUND_KICKS_PER_LOOP: usize = 4;

impl LocalSearch<'_> {
    /// [`LocalSearch::polish`], and then `kicks` attempts to leave the local optimum.
    ///
    /// A kick takes tens of microseconds, and 15 for each open branch make a good search. Where
    /// limits bind, sweeps take the place of kicks. The result depends only on the arguments and the dispatch.
    pub fn explore(&mut self, start: &Topology, kicks: usize, seed: u64, stop: Stop) -> Solution {
        let mut kicker = Kicker::new(seed);
        let mut best = self.polish(start, stop);
        let round = ROUND_KICKS_PER_LOOP * self.screen.loop_count();
        let (mut left, mut screen_misleads) = (kicks, false);
        while left > 0 && round > 0 && !stop() {
            let (count, sweeps_before) = (left.min(round), self.sweeps());
            screen_misleads = if screen_misleads {
                self.swept_round(&mut best, &mut kicker, count, stop);
                false
            } else {
                !self.screened_round(&mut best, &mut kicker, count, stop) || self.screen.is_rough()
            };
            left = left.saturating_sub(count.max((self.sweeps() - sweeps_before) as usize));
        }
        best
    }

    /// Kicks on the screen alone, then polishes. Returns whether the screen kept to the limits.
    fn screened_round(
        &mut self,
        best: &mut Solution,
        kicker: &mut Kicker,
        kicks: usize,
        stop: Stop,
    ) -> bool {
        self.load(&best.topology);
        self.screen.descend(&[], stop);
        for _ in (0..kicks).take_while(|_| !stop()) {
            kicker.try_kick(&mut self.screen, stop);
        }
        let reached = self.screen.topology().clone();
        if reached.open_branches().eq(best.topology.open_branches()) {
            return best.score.is_feasible();
        }
        self.polish_into(best, &reached, stop);
        self.pricer.price(&reached).is_feasible()
    }

    /// Polishes after every kick, for when the screen's descent leads past a limit or an optimum.
    fn swept_round(&mut self, best: &mut Solution, kicker: &mut Kicker, sweeps: usize, stop: Stop) {
        let end = self.sweeps() + sweeps as u64;
        while self.sweeps() < end && !stop() {
            self.load(&best.topology);
            kicker.kick(&mut self.screen);
            self.polish_into(best, &self.screen.topology().clone(), stop);
        }
    }

    fn polish_into(&mut self, best: &mut Solution, start: &Topology, stop: Stop) {
        let found = self.polish(start, stop);
        if found.score.beats(&best.score) {
            *best = found;
        }
    }
}

struct Kicker {
    rng: ChaCha8Rng,
    exchanges: Vec<Exchange>,
    /// The branches that the last kick closed.
    closed: Vec<BranchId>,
}

impl Kicker {
    fn new(seed: u64) -> Self {
        Self { rng: ChaCha8Rng::seed_from_u64(seed), exchanges: Vec::new(), closed: Vec::new() }
    }

    /// Moves from one local optimum of the screen to another, unless that is worse.
    fn try_kick(&mut self, screen: &mut Screen, stop: Stop) {
        let before = screen.mark();
        // The other loops adapt first, or the descent would only take the kick back.
        let mut change = self.kick(screen) + screen.descend(&self.closed, stop);
        self.closed.iter().for_each(|&branch| screen.revisit(branch));
        change += screen.descend(&[], stop);
        if change > screen.noise() {
            screen.undo(before);
        }
    }

    /// Makes a few exchanges, each on a loop that meets the one before. Returns the change.
    fn kick(&mut self, screen: &mut Screen) -> f64 {
        let Self { rng, exchanges, closed } = self;
        closed.clear();
        let (mut change, mut index) = (0.0, rng.gen_range(0..screen.loop_count()));
        for _ in 0..rng.gen_range(1..=KICK_LENGTH) {
            screen.list(index, exchanges);
            exchanges.retain(|exchange| !closed.contains(&exchange.open));
            let drawn = (0..DRAWS).filter_map(|_| exchanges.choose(rng));
            let Some(&exchange) = drawn.min_by(|a, b| a.change.total_cmp(&b.change)) else { break };
            closed.push(screen.tie(index));
            screen.apply(exchange);
            change += exchange.change;
            let meeting = exchanges.choose(rng).map_or(exchange.open, |other| other.open);
            let others = screen.loops_through(meeting).filter(|&other| other != index);
            let Some(next) = others.choose(rng) else { break };
            index = next;
        }
        change
    }
}
