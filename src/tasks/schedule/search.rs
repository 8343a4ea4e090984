//! The search for a schedule: rounds of prices, and then lists of the trees that are left in doubt.

mod rounds;

use parking_lot::Mutex;
use tieline_instances::{Study, Topology};

use super::path::{self, Path};
use super::period::{Choice, Period, Proof};
use super::prices::Prices;
use crate::progress::Monitor;
use crate::{Progress, Settings, Stats, Status};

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
    fn improve(&mut self, is_useful: impl Fn(usize, &Choice) -> bool) {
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
