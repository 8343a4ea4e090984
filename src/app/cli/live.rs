//! A running search on standard error: one live line on a terminal, or a log.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use parking_lot::{Mutex, MutexGuard};
use tieline::{Observer, Outcome, Progress, Stats};

use super::output::log;
use crate::app::summary::{cost, percent};
use crate::app::text::escaped;

const REDRAW_SECONDS: f64 = 0.1;
/// The log has a row for each incumbent, and otherwise one when the time has doubled, within these.
const ROW_SECONDS: (f64, f64) = (0.1, 5.0);

pub struct Live {
    /// `None` when logging. It draws nothing unless standard error is a terminal.
    line: Option<ProgressBar>,
    /// The time of the last event shown; infinite once the log has ended.
    shown: Mutex<Option<f64>>,
}

impl Live {
    pub fn new(verbose: bool) -> Self {
        let line = (!verbose).then(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            let line = ProgressBar::new_spinner().with_style(style);
            if !line.is_hidden() {
                line.enable_steady_tick(Duration::from_secs_f64(REDRAW_SECONDS));
            }
            line.with_finish(ProgressFinish::AndClear)
        });
        Self { line, shown: Mutex::new(None) }
    }

    /// Clears the line, or ends the log with the final figures.
    pub fn finish(&self, outcome: &Outcome) {
        if let Some(line) = &self.line {
            return line.finish_and_clear();
        }
        let Stats { seconds, nodes, ipm_iterations, .. } = outcome.stats;
        let (bound, incumbent) = (outcome.bound, outcome.objective());
        let last =
            Progress { seconds, nodes, bound, incumbent, ipm_iterations, ..Progress::default() };
        log_row(&last, "-", self.shown().replace(f64::INFINITY).is_none());
        log("");
    }

    fn shown(&self) -> MutexGuard<'_, Option<f64>> {
        self.shown.lock()
    }
}

impl Observer for Live {
    fn progress(&self, progress: &Progress) {
        let mut shown = self.shown();
        let pause = |since: f64| match self.line {
            Some(_) => REDRAW_SECONDS,
            None => since.clamp(ROW_SECONDS.0, ROW_SECONDS.1),
        };
        let too_soon = shown.is_some_and(|since| progress.seconds < since + pause(since));
        if (too_soon && progress.found_by.is_none()) || *shown == Some(f64::INFINITY) {
            return;
        }
        match &self.line {
            Some(line) => line.set_message(escaped(&brief(progress))),
            None => log_row(progress, &progress.queue.to_string(), shown.is_none()),
        }
        *shown = Some(progress.seconds);
    }

    fn message(&self, text: &str) {
        if self.line.is_none() {
            log(text);
        }
    }
}

fn brief(progress: &Progress) -> String {
    let best = format!("best {}", cost(progress.incumbent));
    if progress.bound.is_none() {
        return best;
    }
    let (bound, gap) = (cost(progress.bound), percent(progress.gap()));
    format!("{best}  bound {bound}  gap {gap}  nodes {}  queue {}", progress.nodes, progress.queue)
}

fn log_row(progress: &Progress, queue: &str, with_header: bool) {
    let row = |[time, nodes, queue, bound, best, gap, ipm, by]: [&str; 8]| {
        let row = format!(
            "{time:>8} {nodes:>8} {queue:>7} {bound:>13} {best:>13} {gap:>9} {ipm:>9}  {by}"
        );
        log(row.trim_end());
    };
    if with_header {
        row(["Seconds", "Nodes", "Queue", "Bound", "Incumbent", "Gap", "IPM its", "Found by"]);
    }
    row([
        &format!("{:.3}", progress.seconds),
        &progress.nodes.to_string(),
        queue,
        &cost(progress.bound),
        &cost(progress.incumbent),
        &percent(progress.gap()),
        &progress.ipm_iterations.to_string(),
        progress.found_by.as_deref().unwrap_or(""),
    ]);
}
