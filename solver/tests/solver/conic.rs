use clarabel::solver::SolverStatus;
use tieline_solver::conic::{Builder, Cone, Expr, Problem, ProblemError};
use tieline_solver::ipm::{self, IpmStatus, LinearAlgebra, Settings, Solution, WarmStart};

use crate::peer::clarabel;
use crate::random::program;

fn with(linear_algebra: LinearAlgebra) -> Settings {
    let mut settings = Settings::default();
    settings.linear_algebra = linear_algebra;
    settings
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn assert_in_cones(problem: &Problem, v: &[f64], is_dual: bool) {
    for (cone, rows) in problem.cone_rows() {
        let v = &v[rows];
        let margin = match cone {
            Cone::Zero(_) if is_dual => 0.0,
            Cone::Zero(_) => -dot(v, v).sqrt(),
            Cone::Nonnegative(_) => v.iter().copied().fold(0.0, f64::min),
            Cone::SecondOrder(_) => v[0] - dot(&v[1..], &v[1..]).sqrt(),
            _ => (2.0 * v[0] * v[1] - dot(&v[2..], &v[2..])).min(v[0]).min(v[1]),
        };
        assert!(margin > -1e-5, "{v:?} is outside {cone:?}");
    }
}

fn times(problem: &Problem, x: &[f64]) -> Vec<f64> {
    (0..problem.rows()).map(|row| problem.row(row).map(|(j, a)| a * x[j]).sum()).collect()
}

fn transpose_times(problem: &Problem, z: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; problem.variables()];
    for (row, z) in z.iter().enumerate() {
        problem.row(row).for_each(|(j, a)| product[j] += a * z);
    }
    product
}

fn assert_optimal(problem: &Problem, solution: &Solution) {
    assert_eq!(solution.status, IpmStatus::Optimal);
    let ax = times(problem, &solution.x);
    let slack: Vec<f64> = problem.rhs().iter().zip(ax).map(|(b, ax)| b - ax).collect();
    assert_in_cones(problem, &slack, false);
    assert_in_cones(problem, &solution.z, true);
    assert!(slack.iter().zip(&solution.s).all(|(a, b)| (a - b).abs() < 1e-5));
    let reduced = transpose_times(problem, &solution.z);
    assert!(reduced.iter().zip(problem.cost()).all(|(az, c)| (az + c).abs() < 1e-5));
    assert!(dot(&slack, &solution.z).abs() < 1e-4);
    assert!((problem.objective(&solution.x) - solution.objective).abs() < 1e-9);
}

#[test]
fn optima_meet_their_conditions_and_agree_with_clarabel() {
    for seed in 0..120 {
        let problem = program(seed, seed as usize % 10, 0.0);
        let (status, expected, _) = clarabel(&problem, 1e-8);
        assert!(matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved));
        for linear_algebra in [LinearAlgebra::Vector, LinearAlgebra::General] {
            let mut settings = with(linear_algebra);
            settings.threads = 1 + seed as usize % 2;
            let solution = ipm::solve(&problem, &settings);
            assert_optimal(&problem, &solution);
            let scale = 1.0 + expected.abs();
            assert!((solution.objective - expected).abs() < 1e-6 * scale, "seed {seed}");
            assert!((solution.bound - expected).abs() < 1e-5 * scale, "seed {seed}");
            assert!(solution.iterations < 30, "seed {seed}: {}", solution.iterations);
        }
    }
}

#[test]
fn every_iterate_gives_a_valid_bound() {
    for seed in 0..20 {
        let problem = program(seed, 5, 0.0);
        let optimum = ipm::solve(&problem, &Settings::default()).objective;
        for limit in 0..8 {
            let mut settings = Settings::default();
            settings.iteration_limit = limit;
            let bound = ipm::solve(&problem, &settings).bound;
            assert!(bound.is_finite() && bound <= optimum + 1e-6, "seed {seed}: {bound}");
        }
    }
}

#[test]
fn a_cutoff_ends_the_solve_early_and_only_when_it_is_passed() {
    for seed in 0..20 {
        let problem = program(seed, 3, 0.0);
        let full = ipm::solve(&problem, &Settings::default());
        let mut settings = Settings::default();
        settings.cutoff = full.objective - 0.1;
        let early = ipm::solve(&problem, &settings);
        assert_eq!(early.status, IpmStatus::AboveCutoff);
        assert!(early.iterations < full.iterations && early.bound >= settings.cutoff);
        settings.cutoff = full.objective + 1e-4;
        assert_eq!(ipm::solve(&problem, &settings).status, IpmStatus::Optimal);
    }
}

#[test]
fn a_warm_start_saves_iterations_on_a_nearby_problem() {
    let (settings, mut warm, mut cold) = (Settings::default(), 0, 0);
    for seed in 0..30 {
        let (first, second) =
            (program(seed, seed as usize % 6, 0.0), program(seed, seed as usize % 6, 0.05));
        let start = WarmStart::new(&first, &ipm::solve(&first, &settings));
        let solution = ipm::solve_from(&second, &settings, &start);
        assert_optimal(&second, &solution);
        warm += solution.iterations;
        cold += ipm::solve(&second, &settings).iterations;
    }
    assert!(warm * 10 <= cold * 7, "{warm} warm against {cold} cold");
}

/// Three blocks, each a disc around a shared point `(x, y)` that has to reach `(2 · block, 0)`.
fn discs(radius: f64) -> Problem {
    let mut builder = Builder::new();
    let [x, y] = [(); 2].map(|()| builder.variable());
    for block in 0..3 {
        builder.begin_block();
        let distance = builder.variable();
        builder.second_order([distance.into(), x - 2.0 * f64::from(block), y.into()]);
        builder.nonnegative(-distance + radius);
        builder.minimise(distance);
    }
    builder.build().unwrap()
}

#[test]
fn infeasibility_comes_with_a_certificate() {
    for linear_algebra in [LinearAlgebra::Vector, LinearAlgebra::General] {
        let (problem, settings) = (discs(1.9), with(linear_algebra));
        let Solution { status, z, .. } = ipm::solve(&problem, &settings);
        assert_eq!(status, IpmStatus::Infeasible);
        assert_in_cones(&problem, &z, true);
        let value = dot(problem.rhs(), &z);
        assert!(
            value < 0.0 && transpose_times(&problem, &z).iter().all(|az| az.abs() < -1e-7 * value)
        );
        assert!((ipm::solve(&discs(2.1), &settings).objective - 4.0).abs() < 1e-6);
    }
}

#[test]
fn unboundedness_comes_with_a_ray() {
    let mut builder = Builder::new();
    let [x, y] = [(); 2].map(|()| builder.variable());
    builder.second_order([x + 1.0, y.into()]);
    builder.minimise(x - y * 2.0);
    let problem = builder.build().unwrap();
    let Solution { status, x, .. } = ipm::solve(&problem, &Settings::default());
    assert_eq!(status, IpmStatus::Unbounded);
    assert!(dot(problem.cost(), &x) < 0.0);
    assert_in_cones(&problem, &times(&problem, &x).iter().map(|ax| -ax).collect::<Vec<_>>(), false);
}

#[test]
fn degenerate_shapes_are_solved() {
    let status = |write: &dyn Fn(&mut Builder)| {
        let mut builder = Builder::new();
        write(&mut builder);
        let solution = ipm::solve(&builder.build().unwrap(), &Settings::default());
        (solution.status, (solution.objective * 1e6).round() / 1e6)
    };
    assert_eq!(status(&|builder| builder.minimise(3.0)), (IpmStatus::Optimal, 3.0));
    assert_eq!(status(&|builder| builder.nonnegative(-1.0)).0, IpmStatus::Infeasible);
    let free = |builder: &mut Builder| {
        let x = builder.variable();
        builder.minimise(x);
    };
    assert_eq!(status(&free).0, IpmStatus::Unbounded);
    let repeated = |builder: &mut Builder| {
        let x = builder.variable();
        (0..2).for_each(|_| builder.zero(x - 2.0));
        builder.minimise(x);
    };
    assert_eq!(status(&repeated), (IpmStatus::Optimal, 2.0));
}

#[test]
fn a_malformed_problem_is_refused() {
    let mut builder = Builder::new();
    builder.nonnegative(f64::NAN);
    assert_eq!(builder.build().unwrap_err(), ProblemError::NotFinite("a constraint"));
    let mut builder = Builder::new();
    builder.rotated([Expr::from(1.0)]);
    assert_eq!(builder.build().unwrap_err(), ProblemError::ConeTooSmall);
    let mut builder = Builder::new();
    builder.zero(Builder::new().variable());
    assert_eq!(builder.build().unwrap_err(), ProblemError::UnknownVariable(0));
}
