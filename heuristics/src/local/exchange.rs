//! Branch exchange: close a tie, open another branch of its loop, and keep what is better.

use tieline_instances::{Flow, Topology, Violation};

use super::LocalSearch;
use crate::screen::{Exchange, Screen};
use crate::{Score, Solution, Stop};

/// Frozen currents miss how loads follow the voltage. An exchange is worth a sweep when an error
/// of this share of its size would make it a gain.
const SCREEN_ERROR: f64 = 0.15;
/// The most exchanges on one loop that get a sweep in one pass.
const TRIALS_PER_LOOP: usize = 6;

impl LocalSearch<'_> {
    /// Branch exchange from `start`, made radial first if it is not, to a local optimum.
    ///
    /// The result is never worse than a radial start. It breaks a limit if no exchange tried mends that.
    pub fn polish(&mut self, start: &Topology, stop: Stop) -> Solution {
        // The exchanges leave each open line its own live end. The ends are chosen last.
        let start = start.repaired(&self.study.network);
        let mut topology = start.clone().with_own_ends();
        let mut score = self.load(&topology);
        while !stop() && self.leap(&mut topology, &mut score, stop) {}
        while self.step_through_loops(&mut score, stop) {
            topology.clone_from(self.screen.topology());
            self.load(&topology);
        }
        if !start.moved_ends().is_empty() {
            let at_start = self.pricer.price(&start);
            if at_start.beats(&score) {
                (topology, score) = (start, at_start);
            }
        }
        let open: Vec<_> = topology.open_branches().collect();
        self.pricer.choose_ends(self.solution(topology, score), &open, stop)
    }

    /// Takes a whole descent of the screen for the price of one sweep, if that is a gain.
    fn leap(&mut self, topology: &mut Topology, score: &mut Score, stop: Stop) -> bool {
        if self.screen.descend(&[], stop) == 0.0 {
            return false;
        }
        let reached = self.pricer.price(self.screen.topology());
        // Where the sweep converges for neither, less loss is the only sign of progress.
        let collapsed = score.cost.is_infinite() && reached.violation <= score.violation;
        if !reached.beats(score) && !collapsed {
            self.screen.undo(0);
            return false;
        }
        topology.clone_from(self.screen.topology());
        let improved = reached.beats(score);
        *score = self.load(topology);
        improved
    }

    /// Makes at most one exchange on each loop, each confirmed by a sweep. Returns whether it made any.
    fn step_through_loops(&mut self, score: &mut Score, stop: Stop) -> bool {
        let (mut trial, mut improved) = (self.screen.topology().clone(), false);
        let mut exchanges = Vec::new();
        for index in 0..self.screen.loop_count() {
            if stop() {
                break;
            }
            let tie = self.screen.tie(index);
            self.shortlist(index, !score.is_feasible() && self.strained[index], &mut exchanges);
            for &exchange in &exchanges {
                if stop() {
                    return improved;
                }
                trial.exchange(tie, exchange.open);
                let reached = self.pricer.price(&trial);
                if reached.beats(score) {
                    self.screen.apply(exchange);
                    (*score, improved) = (reached, true);
                    break;
                }
                trial.exchange(exchange.open, tie);
            }
        }
        improved
    }

    /// The exchanges on a loop that deserve a sweep, cheapest first. Mending a limit may add cost.
    fn shortlist(&mut self, loop_index: usize, mending: bool, exchanges: &mut Vec<Exchange>) {
        let (noise, try_any) = (self.screen.noise(), mending || self.screen.is_rough());
        self.screen.list(loop_index, exchanges);
        exchanges.retain(|exchange| {
            (exchange.size > noise || exchange.change < -noise)
                && (try_any || exchange.change < SCREEN_ERROR * exchange.size)
        });
        exchanges.sort_by(|a, b| a.change.total_cmp(&b.change));
        // Branches in series through buses without load are one and the same exchange.
        exchanges.dedup_by(|a, b| (a.change - b.change).abs() <= noise);
        exchanges.truncate(TRIALS_PER_LOOP);
    }
}

/// Marks the loops that share a branch with the path from a broken limit to its substation.
pub(super) fn find_strained_loops(flow: &Flow, screen: &Screen, strained: &mut Vec<bool>) {
    strained.clear();
    strained.resize(screen.loop_count(), false);
    if flow.summary.is_feasible() {
        return;
    }
    let forest = flow.forest();
    let mut climbed = vec![false; screen.bus_count()];
    for violation in flow.violations() {
        let mut next = match violation {
            Violation::Voltage { bus, .. } => Some(bus),
            Violation::Current { branch, .. } | Violation::Rating { branch, .. } => {
                // A chord is eased by any loop near it.
                let Some(bus) = forest.fed_bus(branch) else { return strained.fill(true) };
                Some(bus)
            }
            Violation::Device { .. } => None,
            _ => return strained.fill(true),
        };
        while let Some(bus) = next
            && !std::mem::replace(&mut climbed[bus.index()], true)
            && let Some((feeder, parent)) = forest.parent(bus)
        {
            screen.loops_through(feeder).for_each(|index| strained[index] = true);
            next = Some(parent);
        }
    }
}
