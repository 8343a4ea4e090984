//! The measures of a run, which depend on the other runs of its study.

use std::collections::{HashMap, HashSet};

use super::{Record, distinct};

/// Objectives this close, relatively, count as one.
pub const SAME_OBJECTIVE: f64 = 1e-6;

/// The geometric mean of `value + shift`, less `shift`. `None` if any value is, or there is none.
pub fn shifted_geometric_mean(
    values: impl IntoIterator<Item = Option<f64>>,
    shift: f64,
) -> Option<f64> {
    let logs = values.into_iter().map(|value| Some((value? / shift).ln_1p()));
    Some(mean(logs)?.exp_m1() * shift)
}

/// `None` if any value is, or there is none.
pub fn mean(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let values: Vec<f64> = values.into_iter().collect::<Option<_>>()?;
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// `None` if any value is, or there is none.
pub fn median(values: impl IntoIterator<Item = Option<f64>>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect::<Option<_>>()?;
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

/// Berthold's primal gap, from 0 to 1.
pub fn distance(value: Option<f64>, best: Option<f64>) -> f64 {
    match value.zip(best) {
        Some((value, best)) if value == best => 0.0,
        Some((value, best)) => ((value - best).abs() / value.abs().max(best.abs())).min(1.0),
        None => 1.0,
    }
}

/// A record, with what all runs of its study found.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub record: &'a Record,
    /// The least objective of any of them.
    pub best: Option<f64>,
    /// The time of the longest.
    pub horizon: f64,
}

impl<'a> Run<'a> {
    /// Its study and seed.
    pub fn instance(&self) -> (&'a str, u64) {
        (&self.record.study, self.record.seed)
    }

    /// Whether a solution that some run found refutes this one's bound or status.
    fn is_refuted(&self) -> bool {
        let Some(best) = self.best else { return false };
        let too_high = |bound: f64| bound > best + SAME_OBJECTIVE * best.abs();
        self.record.status == "infeasible" || self.record.bound.is_some_and(too_high)
    }

    pub fn status(&self) -> &'a str {
        if self.is_refuted() { "wrong_claim" } else { &self.record.status }
    }

    pub fn is_refused(&self) -> bool {
        self.status() == "size_refused"
    }

    pub fn is_wrong(&self) -> bool {
        self.status() == "wrong_claim"
    }

    pub fn is_proved(&self) -> bool {
        matches!(self.status(), "optimal" | "infeasible")
    }

    pub fn has_best(&self) -> bool {
        distance(self.record.objective, self.best) <= SAME_OBJECTIVE
    }

    /// Whether it did what its method can: gave a proof, or as a heuristic the best objective.
    pub fn is_solved(&self) -> bool {
        self.is_proved()
            || (self.status() == "feasible" && self.record.bound.is_none() && self.has_best())
    }

    /// Its time, unless it failed: giving up early must not look fast.
    pub fn charged_seconds(&self) -> f64 {
        let Record { seconds, bound, .. } = *self.record;
        if self.is_proved() || (self.status() == "feasible" && bound.is_none()) {
            return seconds;
        }
        seconds.max(self.record.setting("time_limit").unwrap_or(self.horizon))
    }

    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = self.record.objective.zip(self.record.bound)?;
        let gap = if bound >= objective { 0.0 } else { (objective - bound) / objective.abs() };
        Some(gap).filter(|gap| gap.is_finite() && !self.is_wrong())
    }

    /// When it found the solution that it ended with.
    pub fn seconds_to_best(&self) -> Option<f64> {
        let Record { objective, trace, .. } = self.record;
        let found = trace.iter().find(|point| distance(point.incumbent, *objective) <= 1e-9);
        found.map(|point| point.seconds)
    }

    /// The primal gap, integrated up to the horizon. `None` without a trace.
    pub fn primal_integral(&self) -> Option<f64> {
        let (mut area, mut since, mut gap) = (0.0, 0.0, 1.0_f64);
        for point in &self.record.trace {
            let now = point.seconds.min(self.horizon).max(since);
            area += gap * (now - since);
            (since, gap) = (now, gap.min(distance(point.incumbent, self.best)));
        }
        (!self.record.trace.is_empty()).then_some(area + gap * (self.horizon - since))
    }
}

/// All runs, by study and variant.
pub struct Comparison<'a> {
    pub studies: Vec<&'a str>,
    pub variants: Vec<&'a str>,
    cells: HashMap<(&'a str, &'a str), Vec<Run<'a>>>,
}

impl<'a> Comparison<'a> {
    pub fn new(records: &'a [Record]) -> Self {
        let mut extremes: HashMap<&str, (Option<f64>, f64)> = HashMap::new();
        for record in records {
            let (best, horizon) = extremes.entry(&record.study).or_default();
            *best = best.iter().copied().chain(record.objective).reduce(f64::min);
            *horizon = horizon.max(record.seconds);
        }
        let mut cells: HashMap<_, Vec<Run>> = HashMap::new();
        for record in records {
            let (best, horizon) = extremes[&*record.study];
            let cell = cells.entry((&*record.study, &*record.variant)).or_default();
            cell.push(Run { record, best, horizon });
        }
        cells.values_mut().for_each(|runs| runs.sort_by_key(|run| run.record.seed));
        Self {
            studies: distinct(records.iter().map(|record| &*record.study)),
            variants: distinct(records.iter().map(|record| &*record.variant)),
            cells,
        }
    }

    /// The runs of one study and variant, by seed.
    pub fn cell(&self, study: &'a str, variant: &'a str) -> &[Run<'a>] {
        self.cells.get(&(study, variant)).map_or(&[], Vec::as_slice)
    }

    pub fn of_study(&self, study: &'a str) -> impl Iterator<Item = &Run<'a>> {
        self.variants.iter().flat_map(move |variant| self.cell(study, variant))
    }

    pub fn of_variant(&self, variant: &'a str) -> impl Iterator<Item = &Run<'a>> {
        self.studies.iter().flat_map(move |study| self.cell(study, variant))
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run<'a>> {
        self.studies.iter().flat_map(|study| self.of_study(study))
    }

    /// The studies and seeds that every variant ran. Only there can means be compared.
    pub fn common(&self) -> HashSet<(&'a str, u64)> {
        let mut counts: HashMap<_, usize> = HashMap::new();
        for run in self.runs().filter(|run| !run.is_refused()) {
            *counts.entry(run.instance()).or_default() += 1;
        }
        counts.retain(|_, count| *count == self.variants.len());
        counts.into_keys().collect()
    }

    /// For each variant, its time over the fastest one's on each instance that it solved, in
    /// rising order; and the number of instances. See Dolan and Moré (2002).
    pub fn performance_ratios(&self) -> (Vec<Vec<f64>>, usize) {
        let seconds = |run: &Run| run.record.seconds.max(1e-6);
        let mut fastest: HashMap<_, f64> = HashMap::new();
        for run in self.runs() {
            let least = fastest.entry(run.instance()).or_insert(f64::INFINITY);
            *least = least.min(if run.is_solved() { seconds(run) } else { f64::INFINITY });
        }
        let ratios = |variant: &&'a str| {
            let solved = self.of_variant(variant).filter(|run| run.is_solved());
            let mut ratios: Vec<f64> =
                solved.map(|run| seconds(run) / fastest[&run.instance()]).collect();
            ratios.sort_by(f64::total_cmp);
            ratios
        };
        (self.variants.iter().map(ratios).collect(), fastest.len())
    }
}
