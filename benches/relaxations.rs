//! The interior-point method on the relaxations that real searches solve.
//!
//! It first counts the iterations from warm and from cold starts on the same nodes. Criterion then
//! times nodes of all 24 scenarios, one thread each, beside cold Clarabel.

#[path = "../solver/tests/solver/peer.rs"]
mod peer;

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use parking_lot::Mutex;
use tieline::solver::conic::Problem;
use tieline::solver::ipm::{self, LinearAlgebra, WarmStart};
use tieline::{ConicSolve, Observer, Progress, Settings, Solver, Study};

/// The tolerance of the solves that run to the end, ours and Clarabel's.
const TOLERANCE: f64 = 1e-7;

/// A node as the search solved it.
struct Node {
    problem: Problem,
    settings: ipm::Settings,
    start: WarmStart,
    iterations: usize,
}

#[derive(Default)]
struct Recorder(Mutex<Vec<Node>>);

impl Observer for Recorder {
    fn progress(&self, _: &Progress) {}

    fn conic_solve(&self, solve: &ConicSolve) {
        let Some(start) = solve.start.cloned() else { return };
        let (problem, settings) = (solve.problem.clone(), solve.settings.clone());
        self.0.lock().push(Node {
            problem,
            settings,
            start,
            iterations: solve.solution.iterations,
        });
    }
}

/// The warm-started solves among the first `limit` nodes of a search.
fn nodes(name: &str, limit: u64, merge_scenarios: bool) -> Vec<Node> {
    let (study, recorder) = (Study::open(name).unwrap(), Recorder::default());
    let settings = Settings::default().with(|settings| {
        (settings.gap, settings.threads, settings.node_limit) = (1e-6, Some(1), Some(limit));
        settings.merge_scenarios = merge_scenarios;
    });
    Solver::new(&study).settings(settings).observer(&recorder).run().unwrap();
    recorder.0.into_inner()
}

/// The iterations from warm starts, and from cold ones.
fn count_iterations(nodes: &[Node]) -> [usize; 2] {
    let warm: usize = nodes.iter().map(|node| node.iterations).sum();
    let cold: usize =
        nodes.iter().map(|node| ipm::solve(&node.problem, &node.settings).iterations).sum();
    [warm, cold]
}

fn print_saving(name: &str, [warm, cold]: [usize; 2]) {
    let saving = 100.0 * (1.0 - warm as f64 / cold as f64);
    println!("{name}: {warm} iterations warm and {cold} cold: {saving:.0}% fewer");
}

/// Times a node of all scenarios: the one of median size among the first few.
fn time_node(criterion: &mut Criterion, name: &str) {
    let mut nodes = nodes(name, 10, false);
    nodes.sort_by_key(|node| node.problem.rows());
    let node = &nodes[nodes.len() / 2];
    let Node { problem, settings, start, .. } = node;
    let mut to_the_end = settings.clone();
    (to_the_end.cutoff, to_the_end.tolerance) = (f64::INFINITY, TOLERANCE);
    let mut general = to_the_end.clone();
    general.linear_algebra = LinearAlgebra::General;
    let (ours, theirs) = (ipm::solve(problem, &to_the_end), peer::clarabel(problem, TOLERANCE));
    println!("{name}: {} variables, {} rows", problem.variables(), problem.rows());
    println!("  ours {:?}, Clarabel {theirs:?}", (ours.status, ours.objective, ours.iterations));

    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    group
        .bench_function("as in the tree", |b| b.iter(|| ipm::solve_from(problem, settings, start)));
    group.bench_function("cold, vector", |b| b.iter(|| ipm::solve(problem, &to_the_end)));
    group.bench_function("cold, general", |b| b.iter(|| ipm::solve(problem, &general)));
    group.bench_function("cold, Clarabel", |b| b.iter(|| peer::clarabel(problem, TOLERANCE)));
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for name in ["bus69-a", "bus136-a", "bus880-a", "bus69-b", "bus136-b", "bus880-b"] {
        print_saving(name, count_iterations(&nodes(name, 200, true)));
        if name.ends_with("-b") {
            time_node(&mut criterion, name);
        }
    }
    criterion.final_summary();
}
