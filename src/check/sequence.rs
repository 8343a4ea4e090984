//! The order of the operations: close one, open one, so that nobody is cut off.
//!
//! Some such exchange always leads one tree nearer to another. A depth-first search looks for an
//! order in which every tree on the way keeps the limits, under the dispatch of the last.
//!
//! After a fault, [`isolation`] comes first. What is dead then is supplied piece by piece.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use tieline_instances::{BranchId, BusId, Dispatch, Forest, Network, PowerFlow, Study, Topology};

use super::records::BranchRecord;

/// The search may solve the power flow of this many buses times scenarios, and in any case twice
/// for each operation.
const EFFORT: usize = 300_000;
/// Voltages further apart than this are out of step, and a restoration does not join them.
const SYNCHRONOUS_DEG: f64 = 15.0;

/// One step of a sequence: first a branch closes, and then another opens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// `None` while a meshed network is only being opened, or a fault isolated.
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
    let mut steps = Vec::new();
    for own in moves {
        let parts = match own {
            [Some(close), Some(_)] if search.is_out_of_step(&topology, close) => {
                notes.push(format!(
                    "The two sides of {} are out of step, so its loop is opened before it closes.",
                    study.network.branch_label(close)
                ));
                vec![[None, own[1]], [own[0], None]]
            }
            _ => vec![own],
        };
        steps.extend(
            parts.into_iter().map(|own| Step { period, ..search.take(&mut topology, own) }),
        );
    }
    (steps, notes)
}

/// The first steps of a restoration, and the topology after them. What has tripped opens, then each
/// switch around what no substation will supply, and then those that will part what is dead by then.
pub(super) fn isolation(
    before: &Network,
    faulted: &Study,
    goal: &Topology,
) -> (Vec<Step>, Topology) {
    let (network, mut now) = (&faulted.network, Topology::initial(&faulted.network));
    let mut opened = faulted.outage.as_ref().map_or(Vec::new(), |own| own.tripped.clone());
    opened.retain(|&id| before.branch(id).closed);
    let mut open_at = |now: &mut Topology, is_dead: &dyn Fn(BusId) -> bool| {
        for id in goal.open_branches() {
            if now.is_closed(id)
                && (is_dead(network.branch(id).from) || is_dead(network.branch(id).to))
            {
                now.set(id, false);
                opened.push(id);
            }
        }
    };
    open_at(&mut now, &|bus| faulted.outage.iter().any(|own| own.zone.contains(&bus)));
    let last = Forest::new(network, goal);
    open_at(&mut now, &|bus| last.depth(bus).is_none());
    let first = Forest::new(network, &now);
    open_at(&mut now, &|bus| first.depth(bus).is_none());
    let step = |id| Step {
        close: None,
        open: Some(BranchRecord::since(network, id, (true, None), &now)),
        loop_current_a: None,
        violation: None,
        period: None,
    };
    (opened.into_iter().map(step).collect(), now)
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

/// After a fault, buses may be dark on the way.
fn is_tree(study: &Study, forest: &Forest) -> bool {
    forest.is_radial() || study.outage.is_some() && forest.loop_branches().is_empty()
}

impl Search<'_> {
    /// Whether a restoration must not close this branch while both its ends are live.
    fn is_out_of_step(&mut self, now: &Topology, id: BranchId) -> bool {
        if self.study.outage.is_none() {
            return false;
        }
        let (network, flow) = (&self.study.network, self.power_flow.solve(now, self.dispatch));
        let shift_deg = |mut bus: BusId| {
            let mut angle = 0.0;
            while let Some((feeder, parent)) = flow.forest().parent(bus) {
                let feeder = network.branch(feeder);
                (angle, bus) =
                    (angle + feeder.shift_deg * if feeder.to == bus { -1.0 } else { 1.0 }, parent);
            }
            angle
                + network
                    .substations
                    .iter()
                    .find(|own| own.bus == bus)
                    .map_or(0.0, |own| own.angle_deg)
        };
        let branch = network.branch(id);
        let shift = shift_deg(branch.from) - branch.shift_deg - shift_deg(branch.to);
        (0..self.study.scenarios.len()).any(|scenario| {
            let [from, to] =
                [branch.from, branch.to].map(|bus| flow.voltage_pu(bus, scenario).arg());
            (from - to + shift.to_radians()).cos() < SYNCHRONOUS_DEG.to_radians().cos()
        })
    }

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
                opening
                    .filter(|id| !is_tree(self.study, &forest) && spares(id))
                    .map(|id| [None, Some(id)]),
            );
        }
        for close in closing().filter(|_| is_tree(self.study, &forest)) {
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
        if is_tree(self.study, flow.forest()) { flow.summary.violation } else { 0.0 }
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
        let worst =
            flow.worst_violations().first().filter(|_| is_tree(study, flow.forest())).copied();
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
