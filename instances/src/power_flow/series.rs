//! The scenarios of a long study, solved page by page on several threads.
//!
//! Only each scenario's summary is kept. A page is solved again when its details are asked for.

use std::panic::RefUnwindSafe;

use parking_lot::Mutex;

use super::PowerFlow;
use super::page::Page;
use super::summary::ScenarioSummary;
use super::sweep::State;
use crate::{Dispatch, Topology};

/// Scenarios in a page: few enough to stay in the cache.
const PAGE: usize = 64;

#[derive(Clone, Debug, Default)]
pub(super) struct Series {
    pub summaries: Vec<ScenarioSummary>,
    /// For each page, the summed severity of its violations.
    pub severities: Vec<f64>,
    last_read: LastPage,
}

/// The page that was last asked for.
#[derive(Debug, Default)]
struct LastPage(Mutex<Option<State>>);

impl Clone for LastPage {
    fn clone(&self) -> Self {
        Self::default()
    }
}

// A page is taken out while it is solved, so a panic leaves none half done.
impl RefUnwindSafe for LastPage {}

impl Series {
    pub fn solve(flow: &PowerFlow, topology: &Topology, dispatch: &Dispatch) -> Self {
        let count = flow.study.scenarios.len();
        let mut summaries = vec![ScenarioSummary::UNSOLVED; count];
        let mut severities = vec![0.0; count.div_ceil(PAGE)];
        let pages = Mutex::new(summaries.chunks_mut(PAGE).zip(&mut severities).enumerate());
        let next = || pages.lock().next();
        let work = || {
            let mut state = State::new(flow.per_unit.buses.len(), PAGE);
            while let Some((number, (summaries, severity))) = next() {
                solve_page(flow, dispatch, &mut state, number);
                summaries.copy_from_slice(&state.scenarios);
                let page = Page::new(flow, topology, dispatch, &state);
                page.find_violations(&mut |violation| *severity += violation.severity());
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..flow.threads {
                // Where the system grants no more threads, the others do the work.
                _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        Self { summaries, severities, last_read: LastPage::default() }
    }

    /// The first scenario of each page on which a limit is broken.
    pub fn faulty_pages(&self) -> impl Iterator<Item = usize> {
        let pages = self.severities.iter().enumerate();
        pages.filter(|(_, severity)| **severity != 0.0).map(|(number, _)| number * PAGE)
    }

    /// Reads the solution of the page that holds a scenario.
    pub fn read<T>(
        &self,
        flow: &PowerFlow,
        dispatch: &Dispatch,
        scenario: usize,
        read: impl FnOnce(&State) -> T,
    ) -> T {
        let mut last = self.last_read.0.lock();
        if !last.as_ref().is_some_and(|state| state.range().contains(&scenario)) {
            let mut state =
                last.take().unwrap_or_else(|| State::new(flow.per_unit.buses.len(), PAGE));
            solve_page(flow, dispatch, &mut state, scenario / PAGE);
            *last = Some(state);
        }
        read(last.as_ref().expect("it has just been solved"))
    }
}

fn solve_page(flow: &PowerFlow, dispatch: &Dispatch, state: &mut State, number: usize) {
    let scenarios = number * PAGE..flow.study.scenarios.len().min((number + 1) * PAGE);
    state.solve(flow.study, &flow.per_unit, &flow.circuit, dispatch, scenarios);
}
