//! Rounds that choose prices by column generation, and search each period at them.

use tieline_instances::Topology;

use super::Search;
use crate::tasks::schedule::prices::Prices;

const MOST_ROUNDS: usize = 20;
/// The most blends before one round.
const MOST_STEPS: usize = 60;
/// The rounds end when the bound is this near to the best blend, as a share of the gap that is left.
const SETTLED: f64 = 0.1;
/// The periods' searches together may leave this share of the gap.
const SEARCH_SHARE: f64 = 0.2;
/// How far from the best prices to those of the latest blend trees are sought.
const STRIDES: [f64; 4] = [0.0, 0.1, 0.3, 1.0];
/// A round seeks a path through so many choices of each period.
const NEAR: usize = 150;
/// A blend keeps the columns within so many times a period's share of what is open.
const KEPT_MARGIN: f64 = 20.0;
/// The nodes that each period may take in the first round, and the factor from one round to the next.
const FIRST_NODES: u64 = 4;
const MORE_NODES: u64 = 8;

impl Search<'_> {
    fn column_count(&self) -> usize {
        self.periods.iter().map(|own| own.columns.len()).sum()
    }

    /// What the prices, and the searches at them, may each leave open. The lists have to close what the
    /// blend leaves, so a share of that does no harm.
    fn slack(&self, prices: &Prices) -> f64 {
        let left =
            Some(self.cost() - prices.blend - self.constants[0]).filter(|own| own.is_finite());
        SEARCH_SHARE * (SETTLED * left.unwrap_or(0.0)).max(self.tolerance())
    }

    /// Takes the cheapest path through each period's best choices at these prices.
    fn improve_near(&mut self, prices: &Prices) {
        let limits = self.in_each(|at, period| {
            let mut costs =
                Vec::from_iter(period.choices.iter().map(|own| own.priced(&prices.of_changes[at])));
            costs.sort_by(f64::total_cmp);
            costs.get(NEAR).copied().unwrap_or(f64::INFINITY)
        });
        self.improve(|at, choice| choice.priced(&prices.of_changes[at]) <= limits[at]);
    }

    /// Prices each of these trees in every period.
    fn share(&mut self, trees: &[Topology]) {
        self.in_each(|_, period| period.try_trees(trees));
    }

    /// The prices that the known trees call for, once branch exchange finds little to add at them.
    ///
    /// The multipliers of a blend swing widely, so trees are also sought between them and the best
    /// prices so far (Wentges, 1997).
    fn prices(&mut self, mut best: Option<Prices>) -> Prices {
        let costs = self.periods.iter().flat_map(|own| own.choices.first());
        let scale = costs.map(|own| own.cost.abs()).sum::<f64>().max(1e-6);
        let (stop, mut step) = (self.monitor.stop(), 0);
        loop {
            let latest = Prices::new(self.study, &self.periods, scale, &stop);
            // The first round is for a quick bound.
            let Some(centre) = best else { return latest };
            let trials = STRIDES.map(|share| centre.toward(&latest, share));
            let margin = (latest.blend - centre.hope(&self.periods)).max(1e-3 * scale)
                / self.periods.len() as f64
                * KEPT_MARGIN;
            let new = self.in_each(|at, period| {
                period.drop_columns(&trials[2].of_changes[at], margin);
                Vec::from_iter(
                    trials.iter().filter_map(|own| period.add_column(&own.of_changes[at], &stop)),
                )
            });
            self.share(&new.concat());
            let rated = trials.into_iter().map(|own| (own.hope(&self.periods), own));
            let (hope, prices) =
                rated.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are strides");
            if step % 4 == 0 {
                self.improve_near(&prices);
            }
            let is_near = latest.blend - hope <= 2.0 * self.slack(&prices);
            step += 1;
            if is_near || new.iter().all(Vec::is_empty) || step == MOST_STEPS || stop.is_due() {
                return prices;
            }
            best = Some(prices);
        }
    }

    /// Returns the prices with the best bound, and the bound of each period at them.
    pub(super) fn rounds(&mut self) -> (Prices, Vec<f64>) {
        let (settings, stop, count) =
            (self.settings, self.monitor.stop(), self.periods.len() as f64);
        let mut best: Option<(Prices, Vec<f64>)> = None;
        let mut nodes = FIRST_NODES;
        for round in 1.. {
            let prices = self.prices(best.as_ref().map(|own| own.0.clone()));
            let known = self.column_count();
            self.improve_near(&prices);
            let (gap, most) = (self.slack(&prices) / count, nodes);
            let proofs = self.prove_each(|at, own| {
                own.search(&prices.of_changes[at], (gap, most), settings, &stop)
            });
            let is_whole = proofs.iter().all(|own| own.nodes < most);
            let bounds = Vec::from_iter(proofs.iter().map(|own| own.bound));
            nodes =
                nodes.saturating_mul(if round == 1 { MORE_NODES * MORE_NODES } else { MORE_NODES });

            let trees = self
                .periods
                .iter()
                .flat_map(|own| own.columns.iter().map(|&at| &own.choices[at].topology));
            self.share(&Vec::from_iter(trees.cloned()));
            self.improve_near(&prices);
            let (total, earlier) = (self.total(&prices, &bounds), self.bound);
            self.raise_bound(total);
            let is_stuck = round > 1
                && self.column_count() == known
                && self.bound - earlier <= SEARCH_SHARE * self.tolerance();
            let blend = prices.blend + self.constants[0];
            let is_settled = self.study.devices.controllable_count() == 0
                && round > 1
                && self.best.is_some()
                && blend - self.bound <= SETTLED * (self.cost() - self.bound);
            if best.as_ref().is_none_or(|(known, bounds)| total > self.total(known, bounds)) {
                best = Some((prices, bounds));
            }
            if self.is_over() || is_whole && is_stuck || is_settled || round == MOST_ROUNDS {
                break;
            }
        }
        best.expect("there has been a round")
    }
}
