//! However a search is ended, it gives its best solution and a valid bound.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use tieline::{Outcome, Progress, Settings, Solver, Status, Study};

/// The optimum of bus69-a.
const OPTIMUM: f64 = 187.0649;

/// Interrupts a search once it has a bound. One that is `stuck` then waits until it is left behind.
fn interrupted(stuck: bool) -> (Outcome, Option<Outcome>) {
    let study = Study::open("bus69-a").unwrap();
    let (flag, handed_over) = (Arc::new(AtomicBool::new(false)), OnceLock::new());
    let has_bound = AtomicBool::new(false);
    struct Sticking<'a>(&'a (dyn Fn(Option<&Progress>) + Sync));
    impl tieline::Observer for Sticking<'_> {
        fn progress(&self, progress: &Progress) {
            self.0(Some(progress));
        }
        fn conic_solve(&self, _: &tieline::ConicSolve) {
            self.0(None);
        }
    }
    let observer = Sticking(&|event| match event {
        Some(progress) => _ = has_bound.fetch_or(progress.bound.is_some(), Ordering::Relaxed),
        None if has_bound.load(Ordering::Relaxed) => {
            flag.store(true, Ordering::Relaxed);
            _ = stuck.then(|| handed_over.wait());
        }
        None => {}
    });
    let handler = |outcome| handed_over.set(outcome).unwrap();
    let settings = Settings::default().with(|s| (s.gap, s.threads) = (0.0, Some(1)));
    let solver = Solver::new(&study).settings(settings).observer(&observer).on_overrun(&handler);
    (solver.interrupt(Arc::clone(&flag)).run().unwrap(), handed_over.into_inner())
}

#[test]
fn an_interrupted_search_gives_its_solution_and_bound_even_when_a_step_does_not_end() {
    for outcome in [interrupted(false).0, interrupted(true).1.unwrap()] {
        assert!(outcome.status == Status::Interrupted && outcome.has_solution());
        assert!((outcome.objective().unwrap() - OPTIMUM).abs() < 1e-3);
        assert!((0.9 * OPTIMUM..OPTIMUM).contains(&outcome.bound.unwrap()));
        assert!(outcome.stats.nodes > 0);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_memory_limit_ends_any_method_with_a_solution() {
    use crate::cli::{run_json, triangle};

    let (_folder, study) = triangle("b", 0.9);
    let endless = ["--method", "tabu", "--tabu-patience", "1000000000", "--time-limit", "60"];
    let result =
        run_json(&[&["solve", &study, "--memory-limit-mb", "1"], &endless[..]].concat(), 0);
    assert!(result["status"] == "memory_limit" && result["feasible"] == true, "{result}");
}

/// The study's own topology breaks a limit, so its first solution comes before the tabu search proper.
#[test]
fn an_interrupt_keeps_the_solution_that_was_just_announced() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    let study = tieline::Study::open("bus69-a").unwrap();
    for &method in tieline::Method::ALL {
        let flag = Arc::new(AtomicBool::new(false));
        let press =
            |now: &tieline::Progress| flag.store(now.incumbent.is_some(), Ordering::Relaxed);
        let solver = tieline::Solver::new(&study)
            .settings(tieline::Settings::default().with(|own| own.method = method));
        let outcome = solver.observer(&press).interrupt(flag.clone()).run().unwrap();
        assert!(outcome.has_solution(), "{method}: {}", outcome.status);
    }
}
