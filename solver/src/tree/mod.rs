//! Branch-and-bound over any [`Relaxation`].
//!
//! At each node the search runs the [`Propagator`]s, solves the relaxation from the parent's point,
//! calls the [`Heuristic`]s, and asks the [`Brancher`]s in turn until one splits the node. A
//! [`Selector`] orders the open nodes. Only a valid bound prunes: a node whose solve fails keeps
//! its parent's bound, and one that nothing splits stays in the final bound.

mod audit;
mod branching;
mod domain;
mod node;
mod plugin;
mod queue;
mod relaxation;
mod selection;
mod settings;
mod state;
mod worker;

use std::sync::Arc;

pub use branching::{FirstUnfixed, INTEGRALITY, MostFractional, PseudoCosts};
pub use domain::{Decision, Domain, Empty, Restriction};
pub use node::Node;
#[expect(deprecated)]
pub use plugin::Lesson;
pub use plugin::{Branch, Brancher, Candidate, Heuristic, Propagator, PseudoCostKey, Selector};
use queue::{Open, Trail};
pub use relaxation::{Relaxation, Relaxed, Request, Solution};
pub use selection::{BestBound, DepthFirst};
pub use settings::{Outcome, Progress, Settings, TreeStatus};

/// A deprecated name of [`TreeStatus`].
pub use self::TreeStatus as Status;

use state::State;
use worker::Workers;

/// A search, assembled from its plug-ins.
pub struct Search<'a> {
    relaxation: &'a dyn Relaxation,
    domain: Domain,
    settings: Settings,
    propagators: Vec<&'a dyn Propagator>,
    branchers: Vec<&'a dyn Brancher>,
    heuristics: Vec<&'a dyn Heuristic>,
    selector: &'a dyn Selector,
    observer: &'a (dyn Fn(&Progress) + Sync),
    start: Option<Solution>,
    known: Option<Solution>,
}

impl<'a> Search<'a> {
    /// A search of `domain` with no plug-ins yet, in the order of [`BestBound`].
    pub fn new(relaxation: &'a dyn Relaxation, domain: Domain, settings: Settings) -> Self {
        Self {
            relaxation,
            domain,
            settings,
            propagators: Vec::new(),
            branchers: Vec::new(),
            heuristics: Vec::new(),
            selector: &BestBound,
            observer: &|_| {},
            start: None,
            known: None,
        }
    }

    /// Adds a propagator.
    pub fn propagator(mut self, propagator: &'a dyn Propagator) -> Self {
        self.propagators.push(propagator);
        self
    }

    /// Adds a branching rule, to be asked when those added before it pass.
    pub fn brancher(mut self, brancher: &'a dyn Brancher) -> Self {
        self.branchers.push(brancher);
        self
    }

    /// Adds a primal heuristic.
    pub fn heuristic(mut self, heuristic: &'a dyn Heuristic) -> Self {
        self.heuristics.push(heuristic);
        self
    }

    /// Sets the order of the open nodes.
    pub fn selector(mut self, selector: &'a dyn Selector) -> Self {
        self.selector = selector;
        self
    }

    /// Reports to `observer` after each node and each new incumbent. The search waits for it.
    pub fn observer(mut self, observer: &'a (dyn Fn(&Progress) + Sync)) -> Self {
        self.observer = observer;
        self
    }

    /// Starts with this incumbent.
    pub fn incumbent(mut self, solution: Option<Solution>) -> Self {
        self.start = solution;
        self
    }

    /// A check for developers: panics if a propagation, bound, fixing or branching removes this
    /// feasible solution wrongly. The search itself makes no use of it.
    pub fn audit(mut self, known: Option<Solution>) -> Self {
        self.known = known;
        self
    }

    /// Searches until the gap is closed or a limit is reached.
    pub fn run(&self) -> Outcome {
        let mut state = State::new(&self.settings);
        self.start.iter().for_each(|start| _ = state.offer(start.clone()));
        let candidate =
            Candidate { bound: f64::NEG_INFINITY, estimate: f64::NEG_INFINITY, depth: 0 };
        let trail = Arc::new(Trail { restrictions: Vec::new(), before: None });
        state.queue.push(0.0, Open { trail, candidate, start: None, key: None });

        let workers = Workers::new(self, state);
        std::thread::scope(|scope| {
            for _ in 1..self.settings.threads {
                // Where the system grants no more threads, the search goes on with those it has.
                _ = std::thread::Builder::new().spawn_scoped(scope, || workers.work());
            }
            workers.work();
        });
        workers.into_state().finish()
    }

    /// Applies `restrictions`, then propagates until nothing more follows.
    fn narrow(&self, domain: &mut Domain, restrictions: &[Restriction]) -> Result<(), Empty> {
        restrictions.iter().try_for_each(|&restriction| domain.restrict(restriction).map(drop))?;
        loop {
            let before = (self.propagators.len() > 1).then(|| domain.clone());
            self.propagators.iter().try_for_each(|propagator| propagator.propagate(domain))?;
            if before.is_none_or(|before| before == *domain) {
                return Ok(());
            }
        }
    }
}
