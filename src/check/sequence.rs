//! The order of the operations: close one, open one, so that nobody is cut off.
//!
//! Some such exchange always leads one tree nearer to another. A depth-first search looks for an
//! order in which every tree on the way keeps the limits, under the dispatch of the last.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use tieline_instances::{BranchId, Dispatch, Forest, PowerFlow, Study, Topology};

use super::records::BranchRecord;

/// The search may solve the power flow of this many buses times scenarios, and in any case twice
/// for each operation.
const EFFORT: usize = 300_000;

/// One step of a sequence: first a branch closes, and then another opens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// `None` while a meshed network is only being opened.
    pub close: Option<BranchRecord>,
    /// `None` where the closing supplies buses that were cut off.
    pub open: Option<BranchRecord>,
    /// The highest current through the closing branch, in any scenario, while its loop is closed.
    pub loop_current_a: Option<f64>,
    /// The worst limit that is broken after this step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub violation: Option<String>,
    /// In a schedule, the period before which it is taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<i64>,
}

/// The branch to close, and the branch to open.
type Move = [Option<BranchId>; 2];

struct Search<'a> {
    study: &'a Study,
    goal: &'a Topology,
    dispatch: &'a Dispatch,
    power_flow: PowerFlow<'a>,
    /// The power flows that are left.
    effort: usize,
    seen: HashSet<Topology>,
}

/// The steps from one topology to a radial one, and what the user should know about them.
pub(super) fn find(
    study: &Study,
    [start, goal]: [&Topology; 2],
    dispatch: &Dispatch,
    period: Option<i64>,
) -> (Vec<Step>, Vec<String>) {
    if start == goal {
        return Default::default();
    }
    let (study, dispatch, mut notes) = conditions(study, goal, dispatch);
    let size = study.network.buses.len() * study.scenarios.len();
    let effort = (EFFORT / size).max(2 * study.switching(start, goal).0);
    let (power_flow, seen) = (PowerFlow::new(&study), HashSet::new());
    let mut search = Search { study: &study, goal, dispatch: &dispatch, power_flow, effort, seen };
    let moves = search.within_limits(start).unwrap_or_else(|| {
        notes.push(match search.effort {
            0 => "No order of switching was found that keeps the limits; the sequence says what each step breaks.",
            _ => "No order of switching keeps the limits; the sequence says what each step breaks.",
        }.into());
        search.least_harmful(start)
    });
    let mut topology = start.clone();
    let steps = moves.into_iter().map(|own| Step { period, ..search.take(&mut topology, own) });
    (steps.collect(), notes)
}

/// The study without its limit on the operations. Of a long one, only the step of the highest loss.
fn conditions(
    study: &Study,
    goal: &Topology,
    dispatch: &Dispatch,
) -> (Study, Dispatch, Vec<String>) {
    if !study.is_long() || study.devices.controllable_count() > 0 {
        let mut study = study.clone();
        study.max_operations = None;
        return (study, dispatch.clone(), Vec::new());
    }
    let mut power_flow = PowerFlow::new(study);
    let steps = power_flow.solve(goal, dispatch).scenarios().iter().enumerate();
    let peak = steps.max_by(|a, b| a.1.loss_kw.total_cmp(&b.1.loss_kw)).map_or(0, |own| own.0);
    let mut at_peak = study.with_scenarios(vec![study.scenarios[peak].clone()]);
    at_peak.max_operations = None;
    let (idle, note) =
        (Dispatch::idle(&at_peak), "The sequence is checked in the step of the highest loss.");
    (at_peak, idle, vec![note.into()])
}

impl Search<'_> {
    /// The steps that lead nearer to the goal. Buses that are cut off come first, and then loops.
    fn moves(&self, now: &Topology) -> Vec<Move> {
        let (network, goal) = (&self.study.network, self.goal);
        let forest = Forest::new(network, now);
        let closing = || now.open_branches().filter(|&id| goal.is_closed(id));
        let is_live = |bus| forest.depth(bus).is_some();
        let supplies =
            |id: &BranchId| is_live(network.branch(*id).from) != is_live(network.branch(*id).to);
        let mut moves: Vec<Move> = closing().filter(supplies).map(|id| [Some(id), None]).collect();
        if moves.is_empty() {
            let opening = goal.open_branches().filter(|&id| now.is_closed(id));
            let spares = |&id: &BranchId| {
                let after = Forest::new(network, &self.after(now, [None, Some(id)]));
                after.cut_off().len() == forest.cut_off().len()
            };
            moves.extend(
                opening.filter(|id| !forest.is_radial() && spares(id)).map(|id| [None, Some(id)]),
            );
        }
        for close in closing().filter(|_| forest.is_radial()) {
            let ring = forest.loop_of(close).unwrap_or_default();
            let opening = ring.branches().filter(|&id| !goal.is_closed(id));
            moves.extend(opening.map(|open| [Some(close), Some(open)]));
        }
        if moves.is_empty() {
            // What is left is a loop that the goal opens only by way of a tie, or a line that moves its live end.
            let meshing = closing().map(|id| [Some(id), None]);
            let differs = |id: &BranchId| now.live_end(network, *id) != goal.live_end(network, *id);
            let moving = now.open_branches().filter(differs).map(|id| [Some(id); 2]);
            moves.extend(meshing.chain(moving).next());
        }
        moves
    }

    fn after(&self, now: &Topology, [close, open]: Move) -> Topology {
        let (network, mut next) = (&self.study.network, now.clone());
        close.into_iter().for_each(|id| next.set(id, true));
        if let Some(id) = open {
            next.set(id, false);
            let end = self.goal.live_end(network, id);
            end.into_iter().for_each(|end| next.set_live_end(network, id, end));
        }
        next
    }

    /// How far a tree passes the limits. The states on the way to the first tree do not count.
    fn harm(&mut self, topology: &Topology) -> f64 {
        self.effort = self.effort.saturating_sub(1);
        let flow = self.power_flow.solve(topology, self.dispatch);
        if flow.forest().is_radial() { flow.summary.violation } else { 0.0 }
    }

    fn within_limits(&mut self, start: &Topology) -> Option<Vec<Move>> {
        let (mut way, mut taken) =
            (vec![(start.clone(), self.moves(start).into_iter())], Vec::new());
        while let Some((now, moves)) = way.last_mut() {
            if now == self.goal {
                return Some(taken);
            }
            let Some(own) = moves.next() else {
                _ = (way.pop(), taken.pop());
                continue;
            };
            let next = self.after(now, own);
            (self.effort > 0).then_some(())?;
            if self.seen.insert(next.clone()) && self.harm(&next) == 0.0 {
                taken.push(own);
                let moves = self.moves(&next).into_iter();
                way.push((next, moves));
            }
        }
        None
    }

    /// Each time the step that does the least harm, of the first few.
    fn least_harmful(&mut self, start: &Topology) -> Vec<Move> {
        const TRIED: usize = 4;
        let (mut now, mut taken) = (start.clone(), Vec::new());
        loop {
            let moves = self.moves(&now).into_iter().take(TRIED);
            let rated = moves.map(|own| (self.harm(&self.after(&now, own)), own));
            let Some((_, best)) = rated.min_by(|a, b| a.0.total_cmp(&b.0)) else { return taken };
            now = self.after(&now, best);
            taken.push(best);
        }
    }

    fn take(&mut self, topology: &mut Topology, [close, open]: Move) -> Step {
        let (study, network) = (self.study, &self.study.network);
        let meshed = self.after(topology, [close, None]);
        let next = self.after(topology, [close, open]);
        let loop_current_a = close.filter(|_| open.is_some()).and_then(|id| {
            let flow = self.power_flow.solve(&meshed, self.dispatch);
            let flows = (0..study.scenarios.len()).map(|scenario| flow.branch_flow(id, scenario));
            flow.summary
                .converged
                .then(|| flows.map(|own| own.from_a.max(own.to_a)).fold(0.0, f64::max))
        });
        let flow = self.power_flow.solve(&next, self.dispatch);
        let worst = flow.worst_violations().first().filter(|_| flow.forest().is_radial()).copied();
        let record = |id, before: &Topology, after| {
            BranchRecord::since(
                network,
                id,
                (before.is_closed(id), before.live_end(network, id)),
                after,
            )
        };
        let step = Step {
            close: close.map(|id| record(id, topology, &meshed)),
            open: open.map(|id| record(id, &meshed, &next)),
            loop_current_a,
            violation: worst.map(|own| own.0.describe(study)),
            period: None,
        };
        *topology = next;
        step
    }
}
