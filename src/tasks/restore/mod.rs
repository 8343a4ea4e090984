//! Restoration after faults: the most load, by the fewest operations, at the least cost.

mod aims;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use parking_lot::Mutex;
use tieline_instances::{BranchId, Study, Topology};

use super::check;
use crate::progress::Monitor;
use crate::{Error, Formulation, Observer, Outcome, Settings, Status};

/// What [`Restorer::each`] gives a fault without a time limit.
const SECONDS_PER_FAULT: f64 = 60.0;

/// The search for the best plan after faults.
#[must_use]
pub struct Restorer<'a> {
    study: &'a Study,
    settings: Settings,
    observer: Option<&'a dyn Observer>,
    interrupt: Option<Arc<AtomicBool>>,
}

impl<'a> Restorer<'a> {
    /// A search with these settings. Their gaps apply to the cost.
    pub fn new(study: &'a Study, settings: Settings) -> Self {
        Self { study, settings, observer: None, interrupt: None }
    }

    /// Reports the search's progress.
    pub fn observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Ends the search, with the best that it has, once the flag is set.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// The best plan after faults on these branches, all at once.
    pub fn run(self, faults: &[BranchId]) -> Result<Outcome, Error> {
        self.check()?;
        let Study { name, network, .. } = self.study;
        if let Some(unknown) = faults.iter().find(|id| id.index() >= network.branches.len()) {
            return Err(Error::Mismatch(format!("{name} has no branch {}", unknown.number())));
        }
        if faults.is_empty() {
            return Err(Error::Mismatch("a restoration needs at least one fault".into()));
        }
        let monitor = Monitor::new(self.settings.time_limit, self.interrupt, self.observer);
        Ok(aims::pursue(self.study, faults, &self.settings, &monitor))
    }

    /// The best plan for a fault on each closed branch in turn, the most unserved load first.
    ///
    /// The threads take a fault each. The faults share the time limit: those that need more than
    /// their part start again with what the others have left. Without one, a fault has a minute.
    pub fn each(self) -> Result<Vec<Outcome>, Error> {
        self.check()?;
        let monitor = Monitor::new(None, self.interrupt.clone(), self.observer);
        let faults: Vec<_> = Topology::initial(&self.study.network).closed_branches().collect();
        let (mut found, mut open, mut last_seconds) = (BTreeMap::new(), faults, 0.0);
        while !open.is_empty() {
            let turns = open.len().div_ceil(self.settings.thread_count()) as f64;
            let left = self.settings.time_limit.map(|all| (all - monitor.seconds()).max(0.0));
            let seconds = left.map_or(SECONDS_PER_FAULT, |left| left / turns);
            if !found.is_empty()
                && (seconds < 2.0 * last_seconds || monitor.stop_reason().is_some())
            {
                break;
            }
            for (fault, outcome) in self.side_by_side(&open, seconds, &monitor) {
                // An interrupt can leave the second try behind the first.
                if outcome.status != Status::Interrupted || !found.contains_key(&fault) {
                    found.insert(fault, outcome);
                }
            }
            open.retain(|fault| found[fault].status == Status::TimeLimit);
            last_seconds = seconds.max(f64::MIN_POSITIVE);
        }
        let unserved = |own: &Outcome| own.unserved_kw().unwrap_or(f64::INFINITY);
        let mut found: Vec<Outcome> = found.into_values().collect();
        found.sort_by(|a, b| unserved(b).total_cmp(&unserved(a)));
        Ok(found)
    }

    fn side_by_side(
        &self,
        faults: &[BranchId],
        seconds: f64,
        log: &Monitor,
    ) -> Vec<(BranchId, Outcome)> {
        let threads = self.settings.thread_count();
        let settings = self.settings.clone().with(|own| {
            own.threads = Some(1);
            own.memory_limit_mb = own.memory_limit_mb.map(|all| all.div_ceil(threads as u64));
        });
        let (next, found) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = || {
            while let Some(&fault) = faults.get(next.fetch_add(1, Ordering::Relaxed)) {
                let monitor = Monitor::new(Some(seconds), self.interrupt.clone(), None);
                let outcome = aims::pursue(self.study, &[fault], &settings, &monitor);
                let name = self.study.network.branch_label(fault);
                log.message(&format!(
                    "{name}: {} in {:.2} s",
                    outcome.status, outcome.stats.seconds
                ));
                found.lock().push((fault, outcome));
            }
        };
        std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
        found.into_inner()
    }

    fn check(&self) -> Result<(), Error> {
        let Self { study, settings, .. } = self;
        check(study, &Topology::initial(&study.network), settings)?;
        let devices = &study.devices;
        let holders = devices.generators.iter().filter(|own| own.island_v_pu.is_some());
        let mut hosts: Vec<_> = holders.map(|own| own.bus).collect();
        hosts.sort_unstable();
        let must_pay = |load: &tieline_instances::FlexibleLoad| {
            load.cost_per_mwh > 0.0 && load.energy_kwh < 0.0
        };
        let refused = [
            (!devices.tap_changers.is_empty(), "tap changers"),
            (study.is_long(), "a long time series; take the steps of the outage with --steps"),
            (settings.formulation != Formulation::Tight, "the dissertation's formulation"),
            (settings.alternatives.is_some(), "alternatives"),
            (
                hosts.windows(2).any(|own| own[0] == own[1]),
                "two generators with island_v_pu at one bus",
            ),
            (
                devices.flexible_loads.iter().any(must_pay),
                "a flexible load with a cost and a negative energy",
            ),
        ];
        refused.into_iter().find(|own| own.0).map_or(Ok(()), |(_, what)| {
            Err(Error::Unsupported(format!("a restoration does not work with {what}")))
        })
    }
}
