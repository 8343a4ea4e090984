//! Solves a second-order cone program, then a neighbour of it from the first one's solution.
//!
//! Run with `cargo run --example warm_start`.

use std::error::Error;

use tieline::solver::conic::{Builder, Problem, ProblemError};
use tieline::solver::ipm::{self, IpmStatus, Settings, WarmStart};

/// Where to put a depot so that the cables to all sites are shortest in sum.
fn depot(sites: &[[f64; 2]]) -> Result<Problem, ProblemError> {
    let mut builder = Builder::new();
    let (x, y) = (builder.variable(), builder.variable());
    for &[site_x, site_y] in sites {
        let length = builder.variable();
        builder.second_order([length.into(), x - site_x, y - site_y]);
        builder.minimise(length);
    }
    builder.build()
}

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    let settings = Settings::default();
    let mut sites = [[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]];
    let first = depot(&sites)?;
    let solution = ipm::solve(&first, &settings);
    println!(
        "depot at ({:.3}, {:.3}), cables {:.3}",
        solution.x[0], solution.x[1], solution.objective
    );
    // The depot lies where the diagonals cross, so the cables are the two diagonals.
    assert!((solution.objective - 10.0).abs() < 1e-6);

    // Values carry over by label. Problems that are built in the same order have the same labels.
    sites[2] = [4.2, 3.1];
    let second = depot(&sites)?;
    let cold = ipm::solve(&second, &settings);
    let warm = ipm::solve_from(&second, &settings, &WarmStart::new(&first, &solution));
    println!("after a site moves: {:.3}", warm.objective);
    println!(
        "{} iterations from a cold start, {} from a warm one",
        cold.iterations, warm.iterations
    );
    assert_eq!(warm.status, IpmStatus::Optimal);
    assert!((warm.objective - (5.0 + 4.2_f64.hypot(3.1))).abs() < 1e-6);
    Ok(())
}
