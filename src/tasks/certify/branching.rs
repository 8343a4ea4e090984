//! The branching of a certificate: which way feeds a bus, chosen by pseudo-costs as in the search.

use std::iter::successors;

use tieline_checker::domain::Domain;
use tieline_checker::grid::Grid;

use super::program::Relaxed;

/// A bus is split only if its main arc is at least this far from being on.
const LEAST_DOUBT: f64 = 1e-4;

/// One side of a split: the arc that wins the bus, and the gain that a resistive network predicts.
#[derive(Clone, Copy)]
pub struct Split {
    winner: usize,
    distance: f64,
}

pub struct Branching {
    /// For each arc and then for all, the sums of the gains and of the distances of its wins.
    records: Vec<[f64; 2]>,
}

impl Branching {
    pub fn new(grid: &Grid) -> Self {
        Self { records: vec![[0.0; 2]; grid.arcs().len() + 1] }
    }

    pub fn learn(&mut self, Split { winner, distance }: Split, gain: f64) {
        for at in [winner, self.records.len() - 1]
            .into_iter()
            .filter(|_| gain.is_finite() && distance > 0.0)
        {
            self.records[at] =
                [self.records[at][0] + gain.max(0.0), self.records[at][1] + distance];
        }
    }

    fn expect(&self, split: Split) -> f64 {
        let known = [split.winner, self.records.len() - 1].map(|at| self.records[at]);
        let rate = known
            .into_iter()
            .find(|own| own[1] > 0.0)
            .map_or(1.0, |[gain, distance]| gain / distance);
        (rate * split.distance).max(1e-12)
    }

    /// An undecided arc, with the sides on which it is on and off. `None` on a tree.
    pub fn choose(
        &self,
        domain: &Domain,
        point: Option<&[Relaxed]>,
    ) -> Option<(usize, [Split; 2])> {
        let grid = domain.grid;
        let at = |arc: usize| point.map_or_else(Relaxed::default, |point| point[arc]);
        let feeder = |bus, except| {
            domain
                .entering(bus)
                .filter(|&arc| Some(arc) != except)
                .max_by(|&a, &b| at(a).on.total_cmp(&at(b).on))
        };
        let main: Vec<Option<usize>> = (0..grid.buses.len()).map(|bus| feeder(bus, None)).collect();
        let is_reached = grid.reach(|arc| main[grid.head(arc).bus] == Some(arc));
        let way_up = |arc| {
            successors(Some(arc), |&arc| main[grid.tail(arc).bus])
                .take(grid.buses.len())
                .collect::<Vec<_>>()
        };
        let split = |bus: usize| {
            let (arc, rival) = (main[bus]?, feeder(bus, main[bus])?);
            let doubt = 1.0 - at(arc).on;
            if doubt.is_nan() || doubt < LEAST_DOUBT {
                // Where all is whole, a ring that feeds itself comes first.
                let sides = [arc, rival].map(|winner| Split { winner, distance: 0.0 });
                return Some((if is_reached[bus] { -2.0 } else { -1.0 }, arc, sides));
            }
            let [mut there, mut back] = [arc, rival].map(way_up);
            while there.last().is_some() && there.last() == back.last() {
                _ = (there.pop(), back.pop());
            }
            let resistance: f64 =
                there.iter().chain(&back).map(|own| grid.lines[own / 2].impedance.0[0].high).sum();
            let sides =
                [(arc, rival, doubt), (rival, arc, 1.0 - doubt)].map(|(winner, loser, share)| {
                    Split {
                        winner,
                        distance: (resistance * at(loser).strain * share.max(0.0)).sqrt(),
                    }
                });
            Some((self.expect(sides[0]) * self.expect(sides[1]), arc, sides))
        };
        let best = domain.fed_buses().filter_map(split).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((best.1, best.2))
    }
}
