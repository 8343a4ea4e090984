//! The search for a schedule: rounds of prices, and then lists of the trees that are left in doubt.

use parking_lot::Mutex;
use tieline_instances::{Study, Topology};

use super::path::{self, Path};
use super::period::{Period, Proof};
use super::prices::Prices;
use crate::progress::Monitor;
use crate::{Progress, Settings, Stats, Status};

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
/// The length of each period's list, in turn.
const LIST_LENGTHS: [usize; 3] = [20, 1000, 5000];

pub struct Search<'a> {
    pub study: &'a Study,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor<'a>,
    pub periods: Vec<Period>,
    /// What to add to the cost of a path, and to the sum of the periods' bounds.
    pub constants: [f64; 2],
    pub best: Option<Path>,
    pub bound: f64,
    pub stats: Stats,
}

impl Search<'_> {
    pub fn run(&mut self, starts: &[Topology]) -> Status {
        let (settings, stop) = (self.settings, self.monitor.stop());
        self.in_each(|_, period| {
            starts.iter().for_each(|tree| period.try_with_devices(tree, settings, &stop));
            period.columns = (0..period.choices.len()).collect();
        });
        self.improve(|_, _| true);
        let (prices, bounds) = self.rounds();
        if self.study.devices.controllable_count() == 0 {
            self.lists(&prices, &bounds);
        }
        match (self.bound >= self.cutoff(), self.monitor.stop_reason(), &self.best) {
            (true, _, Some(_)) => Status::Optimal,
            (true, _, None) => Status::Infeasible,
            (_, Some(reason), _) => reason,
            _ if self.is_over() => Status::NodeLimit,
            (.., Some(_)) => Status::Feasible,
            _ => Status::NoSolution,
        }
    }

    fn cost(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |path| path.cost + self.constants[0])
    }

    /// What the gap of the settings leaves open.
    fn tolerance(&self) -> f64 {
        let relative = self.best.as_ref().map_or(0.0, |_| self.settings.gap * self.cost().abs());
        relative.max(self.settings.absolute_gap.unwrap_or(0.0)).max(1e-8) * (1.0 - 1e-6)
    }

    /// What the prices, and the searches at them, may each leave open. The lists have to close what the
    /// blend leaves, so a share of that does no harm.
    fn slack(&self, prices: &Prices) -> f64 {
        let left =
            Some(self.cost() - prices.blend - self.constants[0]).filter(|own| own.is_finite());
        SEARCH_SHARE * (SETTLED * left.unwrap_or(0.0)).max(self.tolerance())
    }

    fn cutoff(&self) -> f64 {
        self.cost() - self.tolerance()
    }

    fn is_over(&self) -> bool {
        self.bound >= self.cutoff()
            || self.monitor.stop_reason().is_some()
            || self.settings.node_limit.is_some_and(|most| self.stats.nodes >= most)
    }

    /// Does a job in each period, on all threads.
    fn in_each<T: Default + Send>(
        &mut self,
        job: impl Fn(usize, &mut Period) -> T + Sync,
    ) -> Vec<T> {
        let mut results = Vec::from_iter(self.periods.iter().map(|_| T::default()));
        let threads = self.settings.thread_count().min(results.len());
        let pending = Mutex::new(self.periods.iter_mut().zip(&mut results).enumerate());
        let next = || pending.lock().next();
        let work = || {
            std::iter::from_fn(next).for_each(|(at, (period, result))| *result = job(at, period))
        };
        std::thread::scope(|scope| {
            (1..threads).for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, work));
            work();
        });
        results
    }

    /// Searches each period, and counts the work.
    fn prove_each(&mut self, search: impl Fn(usize, &mut Period) -> Proof + Sync) -> Vec<Proof> {
        let proofs = self.in_each(search);
        self.stats.nodes += proofs.iter().map(|own| own.nodes).sum::<u64>();
        self.stats.ipm_iterations += proofs.iter().map(|own| own.iterations).sum::<u64>();
        proofs
    }

    /// Takes the cheapest path through the useful choices, if that is the best so far.
    fn improve(&mut self, is_useful: impl Fn(usize, &super::period::Choice) -> bool) {
        let periods = &self.periods;
        let path =
            path::cheapest(self.study, periods, |at, own| is_useful(at, &periods[at].choices[own]));
        if let Some(path) = path.filter(|path| path.cost + self.constants[0] < self.cost()) {
            for (period, choice) in self.periods.iter_mut().zip(&path.choices) {
                period.columns.extend((!period.columns.contains(choice)).then_some(choice));
            }
            self.best = Some(path);
        }
    }

    /// The same among each period's best choices at these prices.
    fn improve_near(&mut self, prices: &Prices) {
        let limits = self.in_each(|at, period| {
            let mut costs =
                Vec::from_iter(period.choices.iter().map(|own| own.priced(&prices.of_changes[at])));
            costs.sort_by(f64::total_cmp);
            costs.get(NEAR).copied().unwrap_or(f64::INFINITY)
        });
        self.improve(|at, choice| choice.priced(&prices.of_changes[at]) <= limits[at]);
    }

    fn raise_bound(&mut self, bound: f64) {
        self.bound = self.bound.max(bound.min(self.cost()));
        let (nodes, ipm_iterations) = (self.stats.nodes, self.stats.ipm_iterations);
        let (bound, incumbent) = (Some(self.bound), Some(self.cost()));
        self.monitor.report(Progress {
            nodes,
            ipm_iterations,
            bound,
            incumbent,
            ..Progress::default()
        });
    }

    fn total(&self, prices: &Prices, bounds: &[f64]) -> f64 {
        match bounds.contains(&f64::INFINITY) {
            true => f64::INFINITY,
            false => bounds.iter().sum::<f64>() - prices.rebate + self.constants[1],
        }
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
    fn rounds(&mut self) -> (Prices, Vec<f64>) {
        let (settings, stop, count) =
            (self.settings, self.monitor.stop(), self.periods.len() as f64);
        let mut best: Option<(Prices, Vec<f64>)> = None;
        let mut nodes = FIRST_NODES;
        for round in 1.. {
            let (prices, known) = (
                self.prices(best.as_ref().map(|own| own.0.clone())),
                self.periods.iter().map(|own| own.columns.len()).sum::<usize>(),
            );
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
                && self.periods.iter().map(|own| own.columns.len()).sum::<usize>() == known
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

    /// A better schedule uses in each period a tree that lies within the open gap of that period's
    /// bound. So either it is a path through the lists of those, or it pays for a tree beyond a list.
    fn lists(&mut self, prices: &Prices, bounds: &[f64]) {
        let (settings, stop, total) =
            (self.settings, self.monitor.stop(), self.total(prices, bounds));
        let mut beyond = bounds.to_vec();
        for count in LIST_LENGTHS {
            if self.is_over() || !total.is_finite() {
                return;
            }
            let room = self.cutoff() - total + 1e-3 * self.tolerance();
            let proofs = self.prove_each(|at, period| match bounds[at] + room {
                cutoff if beyond[at] >= cutoff => Proof { bound: beyond[at], ..Proof::default() },
                cutoff => period.list(&prices.of_changes[at], (count, cutoff), settings, &stop),
            });
            beyond.iter_mut().zip(proofs).for_each(|(own, proof)| *own = proof.bound.max(*own));
            self.improve(|at, choice| choice.priced(&prices.of_changes[at]) < bounds[at] + room);
            let least =
                beyond.iter().zip(bounds).map(|(own, bound)| own - bound).fold(room, f64::min);
            self.raise_bound(total + least.max(0.0));
        }
    }
}
