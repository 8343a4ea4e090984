//! General conic programs, as cvxpy states them.

use std::time::{Duration, Instant};

use pyo3::prelude::*;
use tieline::app::cli::{Failure, embedded};
use tieline::solver::conic::{Builder, Expr};
use tieline::solver::ipm::{self, IpmStatus, WarmStart};
use tieline::solver::{mixed, tree};
use tieline::{Error, Settings, Status};

use crate::errors::guarded;
use crate::waiting::Watch;

/// Minimise `c'x + offset` with `b - Ax` in the cones: zeros, nonnegatives, then second-order ones.
#[pyclass(frozen, module = "tieline._native")]
pub struct Program(mixed::Model);

/// How a solve ended.
#[pyclass(frozen, module = "tieline._native")]
pub struct Answer {
    /// As in the command's results, or `nearly_optimal`.
    #[pyo3(get)]
    status: String,
    #[pyo3(get)]
    x: Option<Vec<f64>>,
    /// The multipliers of a continuous program.
    #[pyo3(get)]
    z: Option<Vec<f64>>,
    #[pyo3(get)]
    bound: Option<f64>,
    #[pyo3(get)]
    nodes: u64,
    #[pyo3(get)]
    iterations: u64,
    start: Option<WarmStart>,
}

#[pymethods]
impl Program {
    /// `a` is in compressed rows: where each starts, the columns and the values.
    #[new]
    fn new(
        py: Python,
        cost: (Vec<f64>, f64),
        a: (Vec<usize>, Vec<usize>, Vec<f64>),
        b: Vec<f64>,
        cones: (usize, usize, Vec<usize>),
        integers: Vec<usize>,
    ) -> PyResult<Self> {
        let ((c, offset), (starts, columns, values)) = (cost, a);
        let (zeros, nonnegatives, second_orders) = cones;
        guarded(py, || {
            let mut builder = Builder::new();
            let x: Vec<_> = c.iter().map(|_| builder.variable()).collect();
            builder.minimise(x.iter().zip(&c).map(|(&x, &c)| x * c).sum::<Expr>() + offset);
            let mut rows = b.iter().enumerate().map(|(row, &b)| {
                let entries = starts[row]..starts[row + 1];
                entries.map(|at| x[columns[at]] * -values[at]).sum::<Expr>() + b
            });
            rows.by_ref().take(zeros).for_each(|row| builder.zero(row));
            rows.by_ref().take(nonnegatives).for_each(|row| builder.nonnegative(row));
            second_orders.iter().for_each(|&size| builder.second_order(rows.by_ref().take(size)));
            let model = builder.build().and_then(|problem| mixed::Model::new(problem, integers));
            Ok(Self(model.map_err(|error| Error::Mismatch(error.to_string()))?))
        })
    }

    #[pyo3(signature = (start, *, gap = None, time_limit = None, node_limit = None, threads = None))]
    fn solve(
        &self,
        py: Python,
        start: Option<&Answer>,
        gap: Option<f64>,
        time_limit: Option<f64>,
        node_limit: Option<u64>,
        threads: Option<usize>,
    ) -> PyResult<Answer> {
        let watch = Watch::default();
        watch.run(py, None, || {
            let mut limits = mixed::settings();
            let asked = Settings::default().with(|own| {
                (own.gap, own.time_limit, own.threads) =
                    (gap.unwrap_or(limits.gap), time_limit, threads);
            });
            asked.validate()?;
            (limits.gap, limits.node_limit, limits.threads) =
                (asked.gap, node_limit, asked.thread_count());
            let limit = time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            limits.stop.deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
            limits.stop.interrupt = Some(watch.interrupt.clone());
            let start = start.and_then(|earlier| earlier.start.as_ref());
            let continuous = self.0.integers().is_empty().then(|| self.continuous(&limits, start));
            Ok::<_, Failure>(continuous.flatten().unwrap_or_else(|| self.search(&limits)))
        })
    }
}

impl Program {
    /// The optimum with its multipliers. Any other verdict is left to the search, which checks it.
    fn continuous(&self, limits: &tree::Settings, start: Option<&WarmStart>) -> Option<Answer> {
        let (problem, mut settings) = (self.0.problem(), ipm::Settings::default());
        settings.stop = limits.stop.clone();
        let warm = start.map(|start| ipm::solve_from(problem, &settings, start));
        let warm = warm.filter(|solution| solution.status == IpmStatus::Optimal);
        let solution = warm.unwrap_or_else(|| ipm::solve(problem, &settings));
        let status = match solution.status {
            IpmStatus::Optimal => Status::Optimal.to_string(),
            IpmStatus::NearlyOptimal => "nearly_optimal".into(),
            _ => return None,
        };
        Some(Answer {
            status,
            start: Some(WarmStart::new(problem, &solution)),
            bound: Some(solution.bound).filter(|bound| bound.is_finite()),
            nodes: 0,
            iterations: solution.iterations as u64,
            x: Some(solution.x),
            z: Some(solution.z),
        })
    }

    fn search(&self, limits: &tree::Settings) -> Answer {
        let outcome = mixed::solve(&self.0, limits, &|_| {});
        let status = embedded::conic_status(&outcome).to_string();
        let mixed::Outcome { x, bound, nodes, iterations, .. } = outcome;
        Answer { status, x, z: None, bound, nodes, iterations, start: None }
    }
}
