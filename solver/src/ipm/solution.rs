//! What a solve returns, and how it starts the next one.

use rustc_hash::FxHashMap;

use super::form::Ranking;
use crate::conic::{Label, Problem};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IpmStatus {
    /// Residuals and gap are within the tolerance.
    Optimal,
    /// Progress ended with residuals and gap within the square root of the tolerance.
    NearlyOptimal,
    /// No point is feasible. `z` is the certificate: it lies in the dual cone, `A'z = 0` and
    /// `b'z < 0`. Where variables have ranges, it shows that no feasible point lies in them.
    Infeasible,
    /// The dual is infeasible. `x` is the certificate: `-Ax` lies in the cone and `c'x < 0`.
    Unbounded,
    /// The bound has reached the cutoff.
    AboveCutoff,
    /// The optimum lies below the cutoff, and is known as well as `cutoff_share` asks.
    BelowCutoff,
    /// The iteration limit came first.
    IterationLimit,
    /// The deadline or an interrupt came first.
    Stopped,
    /// Rounding errors ended the progress.
    NumericalTrouble,
}

/// The result of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: IpmStatus,
    /// The objective at `x`.
    pub objective: f64,
    /// The lower bound that `z` gives on every feasible point, whatever the status.
    ///
    /// The dual residual is charged at its worst over the variables'
    /// [ranges](crate::conic::Builder::variable_within). Where a range is infinite the residual
    /// must be within the tolerance or 1e-8, and it is charged at the size of `x`. If that charge
    /// passes a hundred such tolerances of the objective, the bound is minus infinity.
    pub bound: f64,
    /// The variables.
    pub x: Vec<f64>,
    /// The slack of each row, `b - Ax`.
    pub s: Vec<f64>,
    /// The multiplier of each row. A feasible point costs at least the bound, plus its slack in
    /// each inequality times that inequality's multiplier.
    pub z: Vec<f64>,
    /// How many iterations it took.
    pub iterations: usize,
    pub(super) ranking: Ranking,
}

/// A primal-dual point, kept by label so that it can start a related problem.
#[derive(Clone, Debug, Default)]
pub struct WarmStart {
    x: Labelled,
    z: Labelled,
    /// By the labels of `x`.
    ranking: Ranking,
}

impl WarmStart {
    /// Keeps the point that `solution` reached on `problem`.
    pub fn new(problem: &Problem, solution: &Solution) -> Self {
        Self {
            x: Labelled::new(&problem.variable_labels, &solution.x),
            z: Labelled::new(&problem.row_labels, &solution.z),
            ranking: solution.ranking.clone(),
        }
    }

    /// A start for `problem` whose labels stand for others: `source` gives the label to read from,
    /// and a factor on its multiplier.
    pub fn translated(&self, problem: &Problem, source: impl Fn(Label) -> (Label, f64)) -> Self {
        let read = |from: &Labelled, labels: &[Label], scaled: bool| {
            let (sources, factors): (Vec<_>, Vec<_>) =
                labels.iter().map(|&label| source(label)).unzip();
            let mut values = from.values_for(&sources);
            if scaled {
                values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
            }
            Labelled::new(labels, &values)
        };
        Self {
            x: read(&self.x, &problem.variable_labels, false),
            z: read(&self.z, &problem.row_labels, true),
            ranking: Ranking::default(),
        }
    }

    /// The memory it takes.
    pub fn bytes(&self) -> usize {
        (self.x.labels.len() + self.z.labels.len()) * (size_of::<Label>() + size_of::<f32>())
            + size_of_val(&self.ranking.ranks[..])
    }

    /// The order in which the earlier solve eliminated the variables of `problem`, if it still suits.
    pub(super) fn ranking(&self, problem: &Problem) -> Option<Ranking> {
        self.ranking.suits(problem).then(|| {
            let ranks = relabel(&self.x.labels, &self.ranking.ranks, &problem.variable_labels);
            Ranking { ranks: ranks.collect(), made_for: self.ranking.made_for }
        })
    }

    /// `(x, z)` for `problem`, with zero for the labels that are new.
    pub(crate) fn point(&self, problem: &Problem) -> (Vec<f64>, Vec<f64>) {
        (self.x.values_for(&problem.variable_labels), self.z.values_for(&problem.row_labels))
    }
}

/// Values in single precision, which is plenty for a start and matters in a large tree.
#[derive(Clone, Debug, Default)]
struct Labelled {
    labels: Vec<Label>,
    values: Vec<f32>,
}

impl Labelled {
    fn new(labels: &[Label], values: &[f64]) -> Self {
        Self { labels: labels.to_vec(), values: values.iter().map(|&value| value as f32).collect() }
    }

    fn values_for(&self, labels: &[Label]) -> Vec<f64> {
        relabel(&self.labels, &self.values, labels).map(f64::from).collect()
    }
}

/// The value of each of `wanted` among `values` with `labels`, or zero.
fn relabel<T: Copy + Default>(
    labels: &[Label],
    values: &[T],
    wanted: &[Label],
) -> impl Iterator<Item = T> {
    let known: FxHashMap<Label, T> = labels.iter().copied().zip(values.iter().copied()).collect();
    wanted.iter().map(move |label| known.get(label).copied().unwrap_or_default())
}
