//! Mixed-integer models against enumeration by Clarabel, and every way a solve can end.

use std::time::Instant;

use clarabel::solver::SolverStatus;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_solver::conic::{Builder, Cone, Expr, Var};
use tieline_solver::mixed::{self, MipStatus, Model, Outcome, Sense};
use tieline_solver::tree::Settings;

use crate::peer::clarabel;

/// The range of each integer variable of a [`random_model`]. The first three are switches.
const RANGES: [[i32; 2]; 4] = [[0, 1], [0, 1], [0, 1], [-2, 2]];

/// A model with what presolve and propagation act on: switched variables, perspective cones in
/// both spellings, definitions and a knapsack row. With `fixed`, its integers are those constants.
pub fn random_model(seed: u64, fixed: Option<&[i32]>) -> Model {
    let (mut rng, mut builder) = (ChaCha8Rng::seed_from_u64(seed), Builder::new());
    let mut pool: Vec<Expr> = Vec::new();
    for (place, [low, high]) in RANGES.into_iter().enumerate() {
        pool.push(match fixed {
            Some(values) => f64::from(values[place]).into(),
            None => within(&mut builder, low.into(), high.into()).into(),
        });
    }
    let load: Expr = pool.iter().map(|whole| whole * rng.gen_range(0.2..1.0)).sum();
    builder.nonnegative(-load + rng.gen_range(0.0..2.0));
    for switch in 0..3 {
        let (on, flow, loss) = (pool[switch].clone(), builder.variable(), builder.variable());
        let capacity = &on * rng.gen_range(1.0..5.0);
        builder.nonnegative(&capacity - flow);
        builder.nonnegative(capacity + flow);
        match rng.gen_range(0..3) {
            0 => builder.rotated([on, loss.into(), flow.into()]),
            1 => builder.second_order([&on + loss, &on - loss, flow * 2.0]),
            _ => builder.rotated([1.0.into(), loss.into(), flow.into()]),
        }
        builder.minimise(loss * rng.gen_range(0.1..1.0));
        pool.push(flow.into());
    }
    pool.extend([(); 2].map(|()| Expr::from(within(&mut builder, -3.0, 3.0))));
    pool.iter().for_each(|term| builder.minimise(term * rng.gen_range(-1.0..1.0)));
    let mut row = |constant: f64| {
        let term = |_| &pool[rng.gen_range(0..pool.len())] * rng.gen_range(-2.0..2.0);
        (0..3).map(term).sum::<Expr>() + constant + rng.gen_range(-1.0..1.0)
    };
    let defined = builder.variable();
    builder.zero(row(0.0) - defined);
    builder.zero(row(0.0) + row(0.0));
    builder.nonnegative(row(0.5));
    builder.second_order([row(1.5), defined.into(), row(0.0)]);
    let integers = if fixed.is_some() { 0..0 } else { 0..RANGES.len() };
    Model::new(builder.build().unwrap(), integers).unwrap()
}

fn within(builder: &mut Builder, low: f64, high: f64) -> Var {
    let x = builder.variable();
    builder.nonnegative(x - low);
    builder.nonnegative(-x + high);
    x
}

/// The least objective over all values of the integers; infinite if none is feasible.
fn enumerate(seed: u64, values: &[i32]) -> f64 {
    if let Some(&[low, high]) = RANGES.get(values.len()) {
        let deeper = (low..=high).map(|value| enumerate(seed, &[values, &[value]].concat()));
        return deeper.fold(f64::INFINITY, f64::min);
    }
    match clarabel(random_model(seed, Some(values)).problem(), 1e-8) {
        (SolverStatus::Solved | SolverStatus::AlmostSolved, objective, _) => objective,
        _ => f64::INFINITY,
    }
}

pub fn solve_with(model: &Model, change: impl FnOnce(&mut Settings)) -> Outcome {
    let mut settings = mixed::settings();
    settings.threads = 1;
    change(&mut settings);
    mixed::solve(model, &settings, &|_| {})
}

pub fn solve(model: &Model) -> Outcome {
    solve_with(model, |_| {})
}

fn assert_feasible(model: &Model, x: &[f64]) {
    let problem = model.problem();
    assert!(model.integers().iter().all(|&j| x[j] == x[j].round()), "{x:?}");
    let slack = |row| problem.rhs()[row] - problem.row(row).map(|(j, a)| a * x[j]).sum::<f64>();
    let square = |entries: &[f64]| entries.iter().map(|entry| entry * entry).sum::<f64>();
    for (cone, rows) in problem.cone_rows() {
        let s: Vec<f64> = rows.map(slack).collect();
        let miss = match cone {
            Cone::Zero(_) => square(&s).sqrt(),
            Cone::Nonnegative(_) => s.iter().fold(0.0, |miss, slack| f64::max(miss, -slack)),
            Cone::SecondOrder(_) => square(&s[1..]).sqrt() - s[0],
            _ => (square(&s[2..]) - 2.0 * s[0] * s[1]).max(-s[0]).max(-s[1]),
        };
        assert!(miss < 1e-5, "{cone:?} misses by {miss}");
    }
}

/// `TIELINE_SEEDS` sets a longer run.
#[test]
fn random_models_have_the_optimum_that_enumeration_finds() {
    let seeds = std::env::var("TIELINE_SEEDS").map_or(150, |count| count.parse().unwrap());
    let (mut infeasible, mut branched) = (0, 0);
    for seed in 0..seeds {
        let (model, best) = (random_model(seed, None), enumerate(seed, &[]));
        let outcome = solve_with(&model, |settings| settings.threads = 1 + seed as usize % 2);
        let relaxed = solve(&model.clone().relaxed());
        let is_empty = clarabel(model.problem(), 1e-8).0 == SolverStatus::PrimalInfeasible;
        let expected = if is_empty { MipStatus::Infeasible } else { MipStatus::Optimal };
        assert_eq!(relaxed.status, expected, "seed {seed}");
        branched += u64::from(outcome.nodes > 1);
        if best.is_infinite() {
            assert_eq!((outcome.status, outcome.x), (MipStatus::Infeasible, None), "seed {seed}");
            infeasible += 1;
            continue;
        }
        assert_eq!(outcome.status, MipStatus::Optimal, "seed {seed}");
        let (x, room) = (outcome.x.unwrap(), 1e-5 * best.abs().max(1.0));
        assert_feasible(&model, &x);
        for claim in [model.problem().objective(&x), outcome.objective.unwrap()] {
            assert!((claim - best).abs() < room, "seed {seed}: {claim} for {best}");
        }
        assert!(outcome.bound.unwrap() < best + room, "seed {seed}");
    }
    assert!(0 < infeasible && infeasible < seeds / 2 && branched > seeds / 10);
}

/// A model of whole `x` and `y` and a continuous `t`.
fn model_of(write: impl FnOnce(&mut Builder, [Var; 3])) -> Model {
    let mut builder = Builder::new();
    let variables = [(); 3].map(|()| builder.variable());
    write(&mut builder, variables);
    Model::new(builder.build().unwrap(), [0, 1]).unwrap()
}

/// The largest `2x + 3y + 1` in a disc: 21.2 when relaxed, and 20 at `(2, 5)`.
fn disc() -> Model {
    let model = model_of(|builder, [x, y, _]| {
        builder.second_order([5.6.into(), x.into(), y.into()]);
        builder.minimise(-(x * 2.0 + y * 3.0 + 1.0));
    });
    model.with_sense(Sense::Maximise)
}

#[test]
fn a_maximum_and_its_bound_are_in_the_models_own_sense() {
    let outcome = solve(&disc());
    assert_eq!((outcome.objective, outcome.x), (Some(20.0), Some(vec![2.0, 5.0, 0.0])));
    assert!((20.0..20.0001).contains(&outcome.bound.unwrap()));
    let relaxed = solve(&disc().relaxed()).objective.unwrap();
    assert!((relaxed - 1.0 - 5.6 * 13.0_f64.sqrt()).abs() < 1e-6);
}

#[test]
fn a_limit_ends_the_search_with_a_valid_bound() {
    let outcome = solve_with(&disc(), |settings| settings.node_limit = Some(1));
    assert_eq!((outcome.status, outcome.nodes), (MipStatus::NodeLimit, 1));
    assert!(outcome.bound.unwrap() >= 20.0);
    let outcome = solve_with(&disc(), |settings| settings.stop.deadline = Some(Instant::now()));
    assert_eq!((outcome.status, outcome.x, outcome.bound), (MipStatus::TimeLimit, None, None));
}

#[test]
fn a_ray_means_unbounded_only_if_there_is_a_solution() {
    // Every whole point is √½ or more from (½, ½), and nothing holds t.
    for (radius, status) in [(0.8, MipStatus::Unbounded), (0.6, MipStatus::Infeasible)] {
        let outcome = solve(&model_of(|builder, [x, y, t]| {
            builder.second_order([radius.into(), x - 0.5, y - 0.5]);
            builder.minimise(t);
        }));
        assert_eq!((outcome.status, outcome.objective, outcome.bound), (status, None, None));
    }
}

#[test]
fn a_ray_that_misses_every_whole_point_is_not_called_unbounded() {
    // Only the origin has y = √2 x, so the optimum is 0.
    let model = model_of(|builder, [x, y, _]| {
        builder.second_order([x * 2.0, y.into(), y.into()]);
        builder.second_order([y.into(), x.into(), x.into()]);
        builder.nonnegative(x);
        builder.minimise(-x);
    });
    let outcome = solve_with(&model, |settings| settings.node_limit = Some(3));
    assert!(!matches!(outcome.status, MipStatus::Unbounded | MipStatus::Infeasible), "{outcome:?}");
    assert!(outcome.nodes <= 3, "{outcome:?}");
}

#[test]
fn a_model_without_variables_has_its_constant_for_an_optimum() {
    let mut builder = Builder::new();
    builder.minimise(2.5);
    let outcome = solve(&Model::new(builder.build().unwrap(), []).unwrap());
    assert_eq!((outcome.status, outcome.objective), (MipStatus::Optimal, Some(2.5)));
}

#[test]
fn a_square_far_from_one_is_solved_to_the_gap() {
    // t ≥ x² + y², spelled as modelling tools do: the cone's heads differ by up to ten digits.
    for least in [1e2, 1e3, 1e4, 1e5] {
        let model = model_of(|builder, [x, y, t]| {
            builder.second_order([t + 1.0, t - 1.0, x * 2.0, y * 2.0]);
            builder.nonnegative(x + y - least);
            builder.minimise(t);
        });
        let outcome = solve(&model.relaxed());
        assert_eq!(outcome.status, MipStatus::Optimal, "{least}: {outcome:?}");
        let ratio = outcome.objective.unwrap() / (least * least / 2.0);
        assert!((ratio - 1.0).abs() < 1e-6, "{least}: {ratio}");
    }
}

/// Its factor is dense enough to be computed by supernodes.
#[test]
fn a_dense_system_of_equations_is_fitted_exactly() {
    let (mut rng, mut builder) = (ChaCha8Rng::seed_from_u64(1), Builder::new());
    let x: Vec<Var> = (0..150).map(|_| builder.variable()).collect();
    let mut miss = || x.iter().map(|&x| (x - 1.0) * rng.gen_range(-1.0..1.0)).sum::<Expr>();
    let norm = builder.variable();
    builder.second_order([norm.into(), 1.0.into()].into_iter().chain((0..200).map(|_| miss())));
    builder.minimise(norm);
    let outcome = solve(&Model::new(builder.build().unwrap(), []).unwrap());
    assert_eq!(outcome.status, MipStatus::Optimal);
    assert!(outcome.x.unwrap().iter().all(|value| (value - 1.0).abs() < 1e-5));
}
