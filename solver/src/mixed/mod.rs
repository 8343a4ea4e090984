//! Mixed-integer second-order cone programs of any structure.
//!
//! The whole point nearest to `(1.4, 2.8)` with `x + y ≤ 3`:
//!
//! ```
//! use tieline_solver::conic::Builder;
//! use tieline_solver::mixed::{self, Model, MipStatus};
//!
//! let mut builder = Builder::new();
//! let [x, y, distance] = [(); 3].map(|()| builder.variable());
//! builder.nonnegative(-x - y + 3.0);
//! builder.second_order([distance.into(), x - 1.4, y - 2.8]);
//! builder.minimise(distance);
//! let model = Model::new(builder.build()?, [x.index(), y.index()])?;
//!
//! let outcome = mixed::solve(&model, &mixed::settings(), &|_| {});
//! assert_eq!(outcome.status, MipStatus::Optimal);
//! assert_eq!(outcome.x.unwrap()[..2], [1.0, 2.0]);
//! # Ok::<(), tieline_solver::conic::ProblemError>(())
//! ```

mod branching;
mod heuristics;
mod model;
mod outcome;
mod presolve;
mod propagation;
mod relaxation;
mod subproblem;
mod system;

use branching::{Plunging, Reliability};
use heuristics::{Diving, Rounding};
pub use model::{Model, Sense};
pub use outcome::{MipStatus, Outcome};

/// A deprecated name of [`MipStatus`].
pub use self::MipStatus as Status;

use presolve::Presolved;
use relaxation::Continuous;
use system::System;

use crate::tree::{Progress, Search, Settings};

/// The most nodes spent on finding a ray whose integer part is whole.
const RAY_NODES: u64 = 2000;

/// Settings that suit a general model: a gap of 1e-6, or 1e-7 in absolute terms, since an
/// objective of zero has no relative gap and the interior-point method ends about that close.
pub fn settings() -> Settings {
    Settings { gap: 1e-6, absolute_gap: 1e-7, ..Settings::default() }
}

/// Solves `model` by branch-and-bound.
///
/// The settings' cutoff and what `observer` hears are in terms of the model's problem, which is
/// minimised; the outcome is in the model's own [`Sense`].
pub fn solve(model: &Model, settings: &Settings, observer: &(dyn Fn(&Progress) + Sync)) -> Outcome {
    let system = System::new(model.problem(), model.integers());
    let mut outcome = search(&system, settings, observer);
    if outcome.status == MipStatus::Unbounded {
        outcome = examine_ray(&system, settings, &outcome);
    }
    outcome.in_sense(model.sense())
}

/// Here [`MipStatus::Unbounded`] says only that a relaxation has an improving ray.
fn search(system: &System, settings: &Settings, observer: &(dyn Fn(&Progress) + Sync)) -> Outcome {
    let presolved = Presolved::new(system);
    let Ok(relaxation) = Continuous::new(system, &presolved, settings.gap) else {
        return Outcome::empty(MipStatus::Infeasible);
    };
    let branching = Reliability::new(&relaxation, system.integers.len());
    let (rounding, diving) = (Rounding::new(&relaxation), Diving::new(&relaxation));
    let ended = Search::new(&relaxation, relaxation.propagation.domain(), settings.clone())
        .propagator(&relaxation.propagation)
        .heuristic(&rounding)
        .heuristic(&diving)
        .brancher(&branching)
        .selector(&Plunging)
        .observer(&|progress| {
            observer(&Progress { iterations: relaxation.iterations(), ..*progress })
        })
        .run();
    let mut outcome = Outcome::of_search(ended, system.integers.len(), relaxation.iterations());
    if relaxation.met_ray() && outcome.status == MipStatus::NumericalTrouble {
        outcome.status = MipStatus::Unbounded;
    }
    outcome
}

/// A ray of the relaxation proves little: there may be no solution, and the ray may miss every
/// whole point. The model is unbounded if it has a solution, and a ray with a whole integer part.
fn examine_ray(system: &System, settings: &Settings, so_far: &Outcome) -> Outcome {
    let any_solution = |system: &System, so_far: &Outcome, most_nodes: u64| {
        let left = settings.node_limit.map_or(u64::MAX, |limit| limit.saturating_sub(so_far.nodes));
        let node_limit = Some(left.min(most_nodes));
        let settings = Settings { cutoff: f64::INFINITY, node_limit, ..settings.clone() };
        search(system, &settings, &|_| {}).after(so_far)
    };
    let point = any_solution(&system.without_objective(), so_far, u64::MAX);
    if point.x.is_none() {
        return Outcome::empty(point.status).after(&point);
    }
    let ray = any_solution(&system.improving_rays(), &point, RAY_NODES);
    let status = match ray.status {
        _ if ray.x.is_some() => MipStatus::Unbounded,
        MipStatus::TimeLimit | MipStatus::Interrupted => ray.status,
        MipStatus::NodeLimit if settings.node_limit == Some(ray.nodes) => ray.status,
        _ => MipStatus::NumericalTrouble,
    };
    Outcome::empty(status).after(&ray)
}
