//! The CBF files of `$TIELINE_CORPUS/conic`, on one thread.
//!
//! The first table judges each result against the folder's `reference.csv`. The second times the
//! continuous problems beside Clarabel: the interior-point method on the very problem that Clarabel
//! gets, and again behind the presolve, as `tieline conic` runs it.
//!
//! `cargo bench --bench cblib -- WORD...` runs only the files whose name has one of the words.

#[path = "../solver/tests/solver/peer.rs"]
mod peer;

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Deserialize;
use tieline::solver::mixed::{self, MipStatus, Model, Outcome};
use tieline::solver::{files, ipm};

const TIME_LIMIT: Duration = Duration::from_secs(60);
/// How far an objective may be from the reference, as a share of that or of 1.
const AGREEMENT: f64 = 1e-5;
/// The default of both solvers.
const TOLERANCE: f64 = 1e-8;
/// Each timed solve is repeated until it has taken this long.
const LEAST_SECONDS: f64 = 0.25;

/// A row of `reference.csv`.
#[derive(Deserialize)]
struct Reference {
    file: String,
    status: String,
    objective: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Right,
    Unfinished,
    Wrong,
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(corpus) = std::env::var_os("TIELINE_CORPUS") else {
        println!("skipped: TIELINE_CORPUS is not set");
        return Ok(());
    };
    let folder = Path::new(&corpus).join("conic");
    let words: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let mut problems = Vec::new();
    for row in csv::Reader::from_path(folder.join("reference.csv"))?.deserialize() {
        let reference: Reference = row?;
        if words.is_empty() || words.iter().any(|word| reference.file.contains(word)) {
            problems.push((files::read_cbf(File::open(folder.join(&reference.file))?)?, reference));
        }
    }

    println!(
        "{:32} {:16} {:>17} {:>17} {:>8} {:>10} {:>8}  Verdict",
        "File", "MipStatus", "Objective", "Reference", "Nodes", "Iterations", "Seconds"
    );
    let verdicts: Vec<_> = problems.iter().map(|(model, known)| check(model, known)).collect();
    let [right, unfinished, wrong] = [Verdict::Right, Verdict::Unfinished, Verdict::Wrong]
        .map(|kind| verdicts.iter().filter(|&&verdict| verdict == kind).count());
    println!("{right} right, {unfinished} unfinished within {TIME_LIMIT:?}, {wrong} wrong\n");

    let continuous = problems.iter().filter(|(model, _)| model.integers().is_empty());
    let ratios: Vec<_> = continuous.map(|(model, known)| compare(model, &known.file)).collect();
    if !ratios.is_empty() {
        println!("Clarabel's time over ours, geometric mean of {} problems:", ratios.len());
        for (column, name) in ["method alone", "with presolve"].into_iter().enumerate() {
            let logarithms: f64 = ratios.iter().map(|ratios| ratios[column].ln()).sum();
            println!("  {name:14} {:.2}", (logarithms / ratios.len() as f64).exp());
        }
    }
    if wrong > 0 { Err("some results contradict the reference".into()) } else { Ok(()) }
}

/// Solves `model` as `tieline conic --threads 1` does.
fn solve(model: &Model) -> Outcome {
    let mut settings = mixed::settings();
    (settings.threads, settings.stop.deadline) = (1, Some(Instant::now() + TIME_LIMIT));
    mixed::solve(model, &settings, &|_| {})
}

/// Solves `model`, and prints its row.
fn check(model: &Model, reference: &Reference) -> Verdict {
    let started = Instant::now();
    let outcome = solve(model);
    let (seconds, verdict) = (started.elapsed().as_secs_f64(), judge(model, &outcome, reference));
    let [ours, theirs] = [outcome.objective, reference.objective]
        .map(|value| value.map_or("-".into(), |value| format!("{value:.9}")));
    let (file, status) = (&reference.file, format!("{:?}", outcome.status));
    let Outcome { nodes, iterations, .. } = outcome;
    print!("{file:32} {status:16} {ours:>17} {theirs:>17} ");
    println!("{nodes:8} {iterations:10} {seconds:8.3}  {verdict:?}");
    verdict
}

/// An unfinished solve is wrong too, if its bound and objective do not enclose the reference.
fn judge(model: &Model, outcome: &Outcome, reference: &Reference) -> Verdict {
    let claim = match outcome.status {
        MipStatus::Optimal => Some("optimal"),
        MipStatus::Infeasible => Some("infeasible"),
        MipStatus::Unbounded => Some("unbounded"),
        _ => None,
    };
    let agrees = match reference.objective {
        Some(best) => {
            let excess = |value: f64| model.sense().apply(value - best) / best.abs().max(1.0);
            let most = if claim.is_some() { AGREEMENT } else { f64::INFINITY };
            outcome.bound.is_none_or(|bound| excess(bound) <= AGREEMENT)
                && outcome.objective.is_none_or(|ours| (-AGREEMENT..=most).contains(&excess(ours)))
        }
        None if reference.status == "infeasible" => outcome.x.is_none(),
        None => outcome.bound.is_none(),
    };
    match claim {
        Some(claim) if agrees && claim == reference.status => Verdict::Right,
        None if agrees => Verdict::Unfinished,
        _ => Verdict::Wrong,
    }
}

/// Prints a row for each solver, and returns Clarabel's time over each of ours.
fn compare(model: &Model, file: &str) -> [f64; 2] {
    println!("{file}");
    let clarabel = timed("Clarabel", || {
        let (status, objective, iterations) = peer::clarabel(model.problem(), TOLERANCE);
        (format!("{status:?}"), objective, iterations.into())
    });
    let alone = timed("method alone", || {
        let solution = ipm::solve(model.problem(), &ipm::Settings::default());
        (format!("{:?}", solution.status), solution.objective, solution.iterations as u64)
    });
    let presolved = timed("with presolve", || {
        let outcome = solve(model);
        let objective = model.sense().apply(outcome.objective.unwrap_or(f64::NAN));
        (format!("{:?}", outcome.status), objective, outcome.iterations)
    });
    [clarabel / alone, clarabel / presolved]
}

/// The mean seconds of `solve`, which gives its status, objective and iterations.
fn timed(name: &str, solve: impl Fn() -> (String, f64, u64)) -> f64 {
    let origin = Instant::now();
    let clock = || thread_seconds().unwrap_or_else(|| origin.elapsed().as_secs_f64());
    let (started, mut runs) = (clock(), 1);
    let (status, objective, iterations) = solve();
    while clock() - started < LEAST_SECONDS {
        (0..runs).for_each(|_| _ = black_box(solve()));
        runs *= 2;
    }
    let seconds = (clock() - started) / f64::from(runs);
    let ms = 1e3 * seconds;
    println!("  {name:14} {ms:9.2} ms {iterations:4} iterations {objective:17.9}  {status}");
    seconds
}

/// This thread's CPU time, where the system tells it: other programs disturb it less.
fn thread_seconds() -> Option<f64> {
    let counters = fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    let nanoseconds: f64 = counters.split(' ').next()?.parse().ok()?;
    (nanoseconds > 0.0).then_some(nanoseconds / 1e9)
}
