//! The loop that each thread of a search runs.

use std::sync::Arc;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::audit::Audit;
use super::queue::{Open, Ticket, Trail};
use super::state::State;
use super::{Branch, Candidate, Domain, Node, Relaxed, Request, Search, Solution, TreeStatus};

/// What became of a node.
enum NodeResult {
    /// Nothing of interest lies in it; the bound says so.
    Pruned(f64),
    /// No rule splits it, and its bound does not prune it.
    Unproved(f64),
    Split(Vec<Open>),
}

/// What the threads of a running search share.
pub struct Workers<'a> {
    search: &'a Search<'a>,
    state: Mutex<State<'a>>,
    changed: Condvar,
}

impl<'a> Workers<'a> {
    pub fn new(search: &'a Search<'a>, state: State<'a>) -> Self {
        Self { search, state: Mutex::new(state), changed: Condvar::new() }
    }

    pub fn into_state(self) -> State<'a> {
        self.state.into_inner()
    }

    fn state(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock()
    }

    /// Solves nodes until none is left or a limit is reached.
    pub fn work(&self) {
        let _guard = HaltOnPanic(self);
        let mut dive = None;
        while let Some((ticket, open, number)) = self.next(dive.take()) {
            let result = self.solve(&open, number);
            dive = self.settle(ticket, result);
        }
    }

    /// The node to solve and its number. Waits while other threads may still bring one.
    fn next(&self, mut dive: Option<(Ticket, Open)>) -> Option<(Ticket, Open, u64)> {
        let mut state = self.state();
        while state.halt.is_none() && state.queue.unfinished() > 0 {
            let Some((ticket, open)) = dive.take().or_else(|| state.queue.pop()) else {
                self.changed.wait(&mut state);
                continue;
            };
            if open.candidate.bound >= state.cutoff() {
                state.prune(open.candidate.bound);
                state.queue.release(ticket);
                continue;
            }
            state.halt = state.limit();
            if state.halt.is_none() {
                state.nodes += 1;
                return Some((ticket, open, state.nodes - 1));
            }
        }
        self.changed.notify_all();
        None
    }

    /// Propagates, relaxes, looks for solutions, and branches.
    fn solve(&self, open: &Open, number: u64) -> NodeResult {
        let (search, trail) = (self.search, open.trail.all());
        let audit = Audit::new(search.known.as_ref(), &search.domain, &trail);
        let mut domain = search.domain.clone();
        let feasible = search.narrow(&mut domain, &trail).is_ok();
        audit.propagation(feasible.then_some(&domain));
        if !feasible {
            return NodeResult::Pruned(f64::INFINITY);
        }

        let (mut relaxed, cutoff) = self.relax(open, &domain);
        audit.bound(relaxed.bound);
        self.offer(relaxed.solution.take(), "relaxation");
        relaxed.bound = relaxed.bound.max(open.candidate.bound);
        if relaxed.bound >= self.state().cutoff() {
            return NodeResult::Pruned(relaxed.bound);
        }
        let audit = audit.fixing(&relaxed.implied, cutoff);
        if !relaxed.implied.is_empty() {
            self.state().prune(cutoff);
            if search.narrow(&mut domain, &relaxed.implied).is_err() {
                return NodeResult::Pruned(cutoff);
            }
        }

        let view =
            |job: &mut dyn FnMut(&Node)| self.with_node(&domain, &relaxed, open, number, job);
        for heuristic in &search.heuristics {
            view(&mut |node| self.offer(heuristic.search(node), heuristic.name()));
            if relaxed.bound >= self.state().cutoff() {
                return NodeResult::Pruned(relaxed.bound);
            }
        }
        for (rule, brancher) in search.branchers.iter().enumerate() {
            let mut branches = Vec::new();
            view(&mut |node| branches = brancher.branch(node));
            if !branches.is_empty() {
                audit.branching(&branches);
                return NodeResult::Split(children(open, &relaxed, rule, branches));
            }
        }
        // Fixings may have settled every variable; the smaller domain is then solved as it is.
        if relaxed.implied.is_empty() {
            return NodeResult::Unproved(relaxed.bound);
        }
        NodeResult::Split(children(open, &relaxed, 0, vec![Branch::new(Vec::new())]))
    }

    /// The node's relaxation, and the cutoff that it was solved under.
    fn relax(&self, open: &Open, domain: &Domain) -> (Relaxed, f64) {
        let settings = &self.search.settings;
        let (cutoff, root_start, threads) = {
            let state = self.state();
            (state.cutoff(), state.root_start.clone(), state.threads_per_node())
        };
        let mut relaxed = self.search.relaxation.relax(&Request {
            start: open.start.as_deref().or(root_start.as_deref()).filter(|_| settings.warm_start),
            cutoff,
            threads,
            ..Request::new(domain, &settings.stop)
        });
        relaxed.implied.retain(|&r| domain.is_narrowed_by(r));
        let gain = relaxed.estimate.min(cutoff) - open.candidate.estimate;
        if let Some((rule, key)) = open.key.filter(|_| gain.is_finite()) {
            self.search.branchers[rule].learn(key, gain);
        }
        let mut state = self.state();
        state.iterations += relaxed.iterations as u64;
        if state.root_start.is_none() {
            state.root_start.clone_from(&relaxed.start);
        }
        (relaxed, cutoff)
    }

    fn with_node(
        &self,
        domain: &Domain,
        relaxed: &Relaxed,
        open: &Open,
        number: u64,
        job: &mut dyn FnMut(&Node),
    ) {
        let (incumbent, cutoff, threads) = {
            let state = self.state();
            (state.incumbent.clone(), state.cutoff(), state.threads_per_node())
        };
        let node = Node {
            search: self.search,
            domain,
            relaxed,
            incumbent: incumbent.as_deref(),
            cutoff,
            depth: open.candidate.depth,
            number,
            threads,
            probe_iterations: 0.into(),
        };
        job(&node);
        self.state().iterations += node.probe_iterations.into_inner() as u64;
    }

    fn offer(&self, solution: Option<Solution>, finder: &'static str) {
        let Some(solution) = solution else { return };
        let mut state = self.state();
        if state.offer(solution) {
            (self.search.observer)(&state.progress(Some(finder)));
        }
    }

    /// Enters a node's result. Returns the child to go on with, if the selector dives.
    fn settle(&self, ticket: Ticket, result: NodeResult) -> Option<(Ticket, Open)> {
        let (mut state, selector) = (self.state(), &self.search.selector);
        let mut dive = None;
        match result {
            NodeResult::Pruned(bound) => state.prune(bound),
            NodeResult::Unproved(bound) => {
                state.leave_unproved(bound);
                if self.search.settings.stop.is_due() {
                    state.halt = state.limit();
                }
            }
            NodeResult::Split(children) => {
                let (lowest, cutoff) = (state.queue.lowest_bound(), state.cutoff());
                for (place, child) in children.into_iter().enumerate().rev() {
                    if place == 0 && selector.dives(&child.candidate, lowest, cutoff) {
                        dive = Some((state.queue.check_out(child.candidate.bound), child));
                    } else {
                        state.queue.push(selector.priority(&child.candidate), child);
                    }
                }
            }
        }
        state.queue.release(ticket);
        (self.search.observer)(&state.progress(None));
        self.changed.notify_all();
        dive
    }
}

fn children(parent: &Open, relaxed: &Relaxed, rule: usize, branches: Vec<Branch>) -> Vec<Open> {
    let fixed = Arc::new(Trail {
        restrictions: relaxed.implied.clone(),
        before: Some(parent.trail.clone()),
    });
    let child = |branch: Branch| Open {
        key: branch.key().map(|key| (rule, key)),
        trail: Arc::new(Trail { restrictions: branch.restrictions, before: Some(fixed.clone()) }),
        candidate: Candidate {
            bound: relaxed.bound.max(branch.bound),
            estimate: relaxed.estimate,
            depth: parent.candidate.depth + 1,
        },
        start: branch.start.or_else(|| relaxed.start.clone()),
    };
    branches.into_iter().map(child).collect()
}

/// Lets the other threads go when a plug-in panics, so that the panic reaches the caller.
struct HaltOnPanic<'r, 'a>(&'r Workers<'a>);

impl Drop for HaltOnPanic<'_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.state().halt = Some(TreeStatus::Interrupted);
            self.0.changed.notify_all();
        }
    }
}
