//! Badly scaled and barely feasible problems, against their closed forms.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_solver::conic::{Builder, Cone, Expr, Problem, Var};
use tieline_solver::ipm;
use tieline_solver::mixed::{MipStatus, Model};

use crate::mixed::{random_model, solve, solve_with};

/// Two numbers of each decade from 1e-6 to 1e9.
fn magnitudes() -> impl Iterator<Item = f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    (-6..9).flat_map(move |power| [1.0, rng.gen_range(1.0..10.0)].map(|m| m * 10_f64.powi(power)))
}

/// A problem in `x`, `y` and `t`, which are its variables 0, 1 and 2.
fn problem_of(write: impl FnOnce(&mut Builder, [Var; 3])) -> Problem {
    let mut builder = Builder::new();
    let variables = [(); 3].map(|()| builder.variable());
    write(&mut builder, variables);
    builder.build().unwrap()
}

/// The same with `t ≥ x² + y²`, as a rotated cone and as a plain one.
fn with_square(write: impl Fn(&mut Builder, [Var; 3])) -> [Problem; 2] {
    [true, false].map(|is_rotated| {
        problem_of(|builder, [x, y, t]| {
            match is_rotated {
                true => builder.rotated([t.into(), 0.5.into(), x.into(), y.into()]),
                false => builder.second_order([t + 1.0, x * 2.0, t - 1.0, y * 2.0]),
            }
            write(builder, [x, y, t]);
        })
    })
}

fn model(problem: &Problem, integers: &[usize]) -> Model {
    Model::new(problem.clone(), integers.iter().copied()).unwrap()
}

#[track_caller]
fn assert_below(bound: f64, optimum: f64) {
    assert!(bound <= optimum + 1e-11 * optimum.abs() + 1e-13, "bound {bound} for {optimum}");
}

#[track_caller]
fn assert_close(objective: f64, optimum: f64) {
    assert!(
        (objective - optimum).abs() <= 2e-6 * optimum.abs() + 2e-7,
        "{objective} for {optimum}"
    );
}

/// Without integers, the interior-point method must also get there alone, with no presolve.
#[track_caller]
fn assert_optimum(problem: &Problem, integers: &[usize], optimum: f64) {
    let outcome = solve(&model(problem, integers));
    assert_eq!(outcome.status, MipStatus::Optimal, "{outcome:?} for {optimum}");
    assert_close(outcome.objective.unwrap(), optimum);
    assert_below(outcome.bound.unwrap(), optimum);
    if integers.is_empty() {
        let solution = ipm::solve(problem, &ipm::Settings::default());
        assert_eq!(solution.status, ipm::IpmStatus::Optimal, "{solution:?} for {optimum}");
        assert_close(problem.objective(&solution.x), optimum);
        assert_below(solution.bound, optimum);
        let dual: f64 = problem.rhs().iter().zip(&solution.z).map(|(b, z)| -b * z).sum();
        assert_close(dual, optimum);
    }
}

#[test]
fn a_parabola_has_its_least_value_at_any_slope() {
    for k in magnitudes() {
        let whole = (-k / 2.0).round();
        for problem in with_square(|builder, [x, _, t]| builder.minimise(x * k + t)) {
            assert_optimum(&problem, &[], -k * k / 4.0);
            assert_optimum(&problem, &[0], k * whole + whole * whole);
        }
        for problem in with_square(|builder, [x, _, t]| builder.minimise(x + t * (1.0 / k))) {
            assert_optimum(&problem, &[], -k / 4.0);
        }
    }
}

#[test]
fn a_solution_far_away_is_not_taken_for_none() {
    for k in magnitudes() {
        let even = 2.0 * k.ceil();
        let beyond = |least: f64| {
            with_square(move |builder, [x, y, t]| {
                builder.nonnegative(x + y - least);
                builder.minimise(t);
            })
        };
        beyond(k).iter().for_each(|problem| assert_optimum(problem, &[], k * k / 2.0));
        beyond(even).iter().for_each(|problem| assert_optimum(problem, &[0, 1], even * even / 2.0));
    }
}

#[test]
fn cones_of_any_size_and_place_are_solved() {
    for k in magnitudes() {
        for (radius, centre) in [(k, 0.0), (1.0, k)] {
            let disc = problem_of(|builder, [x, y, _]| {
                builder.second_order([radius.into(), x - centre, y - centre]);
                builder.minimise(x * 3.0 + y * 4.0);
            });
            assert_optimum(&disc, &[], 7.0 * centre - 5.0 * radius);
        }
        let hyperbola = problem_of(|builder, [x, y, _]| {
            builder.rotated([x.into(), y * 0.5, 1.0.into()]);
            builder.minimise(x + y * (k * k));
        });
        assert_optimum(&hyperbola, &[], 2.0 * k);
    }
}

/// Here the cone's entries are variables of their own, and no units can part `t + 1` from `t - 1`.
#[test]
fn a_problem_beyond_the_arithmetic_gets_no_false_verdict() {
    for k in magnitudes() {
        let hidden = |write: &dyn Fn(&mut Builder, [Var; 3])| {
            problem_of(|builder, [x, y, t]| {
                builder.second_order([t.into(), y.into(), x * 2.0]);
                builder.nonnegative(y - t + 2.0);
                write(builder, [x, y, t]);
            })
        };
        let slope = hidden(&|builder, [x, _, t]| builder.minimise(x * k + t - 1.0));
        let far = hidden(&|builder, [x, _, t]| {
            builder.nonnegative(x - k);
            builder.minimise(t - 1.0);
        });
        for (problem, optimum) in [(slope, -k * k / 4.0), (far, k * k)] {
            for integers in [&[][..], &[1]] {
                let outcome = solve_with(&model(&problem, integers), |s| s.node_limit = Some(5));
                assert!(
                    !matches!(outcome.status, MipStatus::Infeasible | MipStatus::Unbounded),
                    "{k}"
                );
                if let (Some(bound), []) = (outcome.bound, integers) {
                    assert_below(bound, optimum);
                }
            }
        }
    }
}

/// `model` with its continuous variables and its constraints in units of up to `10^±digits`.
fn in_random_units(model: &Model, digits: f64, rng: &mut ChaCha8Rng) -> Model {
    let (problem, mut builder) = (model.problem(), Builder::new());
    let mut factor = || 10_f64.powf(rng.gen_range(-digits..digits));
    let variable =
        |j| builder.variable() * if model.integers().contains(&j) { 1.0 } else { factor() };
    let x: Vec<Expr> = (0..problem.variables()).map(variable).collect();
    builder.minimise(x.iter().zip(problem.cost()).map(|(x, &c)| x * c).sum::<Expr>());
    let entry = |row| problem.row(row).map(|(j, a)| &x[j] * -a).sum::<Expr>() + problem.rhs()[row];
    // A solution may miss a constraint by 1e-6 however small its terms, so none is scaled down.
    for (cone, rows) in problem.cone_rows() {
        let (shared, entries) = (factor().max(1.0), rows.map(entry));
        match cone {
            Cone::Zero(_) => entries.for_each(|e| builder.zero(e * factor().max(1.0))),
            Cone::Nonnegative(_) => {
                entries.for_each(|e| builder.nonnegative(e * factor().max(1.0)))
            }
            Cone::SecondOrder(_) => builder.second_order(entries.map(|e| e * shared)),
            _ => builder.rotated(entries.map(|e| e * shared)),
        }
    }
    Model::new(builder.build().unwrap(), model.integers().iter().copied()).unwrap()
}

/// `TIELINE_SEEDS` sets a longer run.
#[test]
fn the_answer_does_not_depend_on_the_units() {
    for seed in 0..std::env::var("TIELINE_SEEDS").map_or(100, |count| count.parse().unwrap()) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for model in [random_model(seed, None), random_model(seed, None).relaxed()] {
            let (plain, scaled) = (solve(&model), solve(&in_random_units(&model, 6.0, &mut rng)));
            assert_eq!(scaled.status, plain.status, "seed {seed}");
            if let Some(best) = plain.objective {
                let room = best.abs().max(1.0);
                assert!((scaled.objective.unwrap() - best).abs() < 1e-5 * room, "seed {seed}");
                assert!(scaled.bound.unwrap() < best + 1e-7 * room, "seed {seed}");
            }
        }
    }
}

/// Problems of this `size` that are infeasible by the share `miss` of it, or feasible if that is
/// negative: a half-plane and a line beside a disc, and a cycle of inequalities.
fn near_misses(size: f64, miss: f64, angle: f64) -> [Problem; 3] {
    let (sin, cos) = angle.sin_cos();
    let beside_disc = |require: fn(&mut Builder, Expr)| {
        problem_of(|builder, [x, y, t]| {
            builder.second_order([size.into(), x.into(), y.into()]);
            builder.nonnegative(t);
            builder.nonnegative(-t + 3.0);
            require(builder, x * cos + y * sin - t * size - size * (1.0 + miss));
            builder.minimise(x + y * 2.0);
        })
    };
    let cycle = problem_of(|builder, [x, y, t]| {
        builder.nonnegative(x - y - size * cos);
        builder.nonnegative(y - t - size * sin);
        builder.nonnegative(t - x + size * (cos + sin) * (1.0 - miss));
        builder.nonnegative(x + y + t - size);
        builder.minimise(x + y + t);
    });
    [
        beside_disc(|builder, e| builder.nonnegative(e)),
        beside_disc(|builder, e| builder.zero(e)),
        cycle,
    ]
}

/// Calls `check` on the near misses of each size, by `10^-digits` and with that `sign`.
fn each_near_miss(
    sign: f64,
    digits: std::ops::RangeInclusive<i32>,
    check: impl Fn(&Problem, &str),
) {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for miss in digits.map(|digits| sign * 10_f64.powi(-digits)) {
        for size in [1e-3, 1.0, 1e3, 1e6] {
            for (shape, problem) in
                near_misses(size, miss, rng.gen_range(0.1..1.4)).iter().enumerate()
            {
                check(problem, &format!("shape {shape} of size {size:e} misses by {miss:e}"));
            }
        }
    }
}

#[test]
fn a_narrow_miss_is_proved_infeasible() {
    each_near_miss(1.0, 3..=7, |problem, name| {
        assert_eq!(solve(&model(problem, &[])).status, MipStatus::Infeasible, "{name}");
    });
}

#[test]
fn a_narrow_fit_is_never_called_infeasible() {
    each_near_miss(-1.0, 3..=12, |problem, name| {
        assert_ne!(solve(&model(problem, &[])).status, MipStatus::Infeasible, "{name}");
        let alone = ipm::solve(problem, &ipm::Settings::default());
        assert_ne!(alone.status, ipm::IpmStatus::Infeasible, "{name}");
    });
    // A narrower fit has multipliers of 1000 and more, and its gap does not always close.
    each_near_miss(-1.0, 3..=5, |problem, name| {
        assert_eq!(solve(&model(problem, &[])).status, MipStatus::Optimal, "{name}");
    });
}
