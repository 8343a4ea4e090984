//! A certificate for a result: a second, plain branch-and-bound on the checker's own rows.
//!
//! The optimum is known by then, so the order of the nodes does not matter. It goes depth first, and
//! writes each step as soon as the checker's arithmetic has accepted it.

mod branching;
mod program;
#[cfg(test)]
mod tests;
mod writer;

use std::io::{self, Write};
use std::rc::Rc;

use tieline_checker::domain::Domain;
use tieline_checker::format::{FIX, LEAF};
use tieline_checker::grid::Grid;
use tieline_checker::{Refusal, tree};
use tieline_instances::{Study, Topology};
use tieline_solver::ipm::{self, IpmStatus, WarmStart};

use crate::progress::Monitor;
use crate::{Error, Method, Outcome, Progress, Settings, Status};
use branching::{Branching, Split};
use program::{Program, Rows};
use writer::Writer;

/// The search gets this share of the gap, which leaves the rest to the certificate.
const SEARCH_SHARE: f64 = 0.1;
/// The least gap that a certificate claims, relatively and absolutely.
const LEAST_GAP: f64 = 1e-8;
/// A solve aims this share of the gap above the claim, for what rounding its multipliers costs.
const MARGIN: f64 = 0.01;
/// A node is solved until its optimum is known to this share of its distance from the claim.
const NODE_SHARE: f64 = 0.1;
/// Multipliers are worth their bytes if they rule out this share of the undecided arcs.
const LEAST_FIXED: f64 = 0.05;

/// The settings of the search before a certificate. Refuses what no certificate covers.
pub fn prepare(study: &Study, settings: &Settings) -> Result<Settings, Error> {
    let uncovered = |what| Error::Unsupported(Refusal::Uncovered(what).to_string());
    Grid::new(study).map_err(uncovered)?;
    (settings.method == Method::Exact).then_some(()).ok_or(uncovered("a heuristic method"))?;
    settings.alternatives.map_or(Ok(()), |_| Err(uncovered("alternatives")))?;
    Ok(settings.clone().with(|own| {
        own.gap *= SEARCH_SHARE;
        own.absolute_gap = own.absolute_gap.map(|gap| gap * SEARCH_SHARE);
    }))
}

/// Why there is no certificate.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("the search has proved nothing")]
    Unproved,
    #[error("the checker cannot enclose the power flow of the solution within the limits")]
    Solution,
    #[error("the checker's arithmetic leaves a tree undecided, as near voltage collapse")]
    Undecided,
    #[error("it was stopped ({0})")]
    Stopped(Status),
    #[error(transparent)]
    Write(#[from] io::Error),
}

/// Writes the proof of an outcome to within the gaps of the settings, and gives the number of its nodes.
pub fn write(
    study: &Study,
    outcome: &Outcome,
    settings: &Settings,
    monitor: &Monitor,
    file: &mut dyn Write,
) -> Result<u64, Failure> {
    let is_proved = matches!(outcome.status, Status::Optimal | Status::Infeasible);
    let grid = Grid::new(study).ok().filter(|_| is_proved).ok_or(Failure::Unproved)?;
    let own = || Topology::initial(&study.network).repaired(&study.network);
    let topology = outcome.topology(study).unwrap_or_else(|_| own());
    let is_closed: Vec<bool> =
        study.network.branch_ids().map(|id| topology.is_closed(id)).collect();
    let (mut objective, mut claim, mut cutoff) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
    if outcome.has_solution() {
        let tree = Domain::new(&grid).into_tree(&is_closed);
        objective = tree.as_ref().and_then(tree::greatest_cost).ok_or(Failure::Solution)?;
        let gap = (settings.gap * objective.abs()).max(settings.absolute_gap.unwrap_or(0.0));
        // A hair inside, so that rounding cannot take the verified gap past the one asked for.
        let gap = (gap * (1.0 - 1e-6)).max(LEAST_GAP * objective.abs().max(1.0));
        (claim, cutoff) = (objective - gap, objective - gap * (1.0 - MARGIN));
    }
    monitor.message("Writing the certificate");
    let mut limits = ipm::Settings::default();
    (limits.cutoff, limits.cutoff_share, limits.equilibration) = (cutoff, NODE_SHARE, 0);
    (limits.threads, limits.stop, limits.iteration_limit) =
        (settings.thread_count(), monitor.stop(), 100);
    let mut prover = Prover {
        claim,
        limits,
        scales: program::scales(&grid, &topology),
        branching: Branching::new(&grid),
        iterations: 0,
        writer: Writer::new(file, [objective, claim], &is_closed)?,
    };
    let (mut open, mut nodes) =
        (vec![Node { domain: Domain::new(&grid), start: None, split: None }], 0);
    while let Some(node) = open.pop() {
        monitor.stop_reason().map_or(Ok(()), |reason| Err(Failure::Stopped(reason)))?;
        if settings.node_limit.is_some_and(|most| nodes >= most) {
            return Err(Failure::Stopped(Status::NodeLimit));
        }
        if let Some(domain) = node.domain.propagate() {
            nodes += 1;
            open.extend(prover.step(Node { domain, ..node })?);
            let (queue, ipm_iterations) = (open.len() as u64, prover.iterations);
            let (bound, incumbent) = (Some(claim), Some(objective));
            monitor.report(Progress {
                nodes,
                queue,
                bound,
                incumbent,
                ipm_iterations,
                ..Progress::default()
            });
        }
    }
    prover.writer.finish()?;
    Ok(nodes)
}

struct Node<'a> {
    domain: Domain<'a>,
    start: Option<Rc<WarmStart>>,
    /// The branch that led here, and the optimum of its parent.
    split: Option<(Split, f64)>,
}

struct Prover<'a> {
    claim: f64,
    limits: ipm::Settings,
    /// The order of magnitude of each branch's flow.
    scales: Vec<f64>,
    branching: Branching,
    writer: Writer<'a>,
    iterations: u64,
}

impl Prover<'_> {
    /// Writes the steps of a propagated node, and gives the nodes that they leave, the next one last.
    fn step<'g>(&mut self, node: Node<'g>) -> Result<Vec<Node<'g>>, Failure> {
        let Node { mut domain, start, split } = node;
        if domain.is_tree() && tree::least_cost(&domain) >= self.claim {
            self.writer.tree()?;
            return Ok(Vec::new());
        }
        let rows = Rows::new(&domain, self.limits.threads);
        let solved = Program::new(&rows, &self.scales).ok().map(|program| {
            let solution = match &start {
                Some(start) => ipm::solve_from(&program.problem, &self.limits, start),
                None => ipm::solve(&program.problem, &self.limits),
            };
            self.iterations += solution.iterations as u64;
            (program, solution)
        });
        let has_objective = solved.as_ref().is_none_or(|own| own.1.status != IpmStatus::Infeasible);
        let multipliers = match &solved {
            Some((program, solution)) => program.multipliers(&rows, &solution.z, has_objective),
            None => rows.no_multipliers(),
        };
        let prices = rows.prices(&multipliers, has_objective);
        let is_closed = prices.reaches(prices.bound(), self.claim);
        let optimum = solved.as_ref().map_or(f64::NAN, |own| own.1.objective);
        if let Some((split, before)) = split {
            self.branching.learn(split, if is_closed { self.claim } else { optimum } - before);
        }
        if is_closed {
            self.writer.multipliers(LEAF, has_objective, &multipliers)?;
            return Ok(Vec::new());
        } else if domain.is_tree() {
            return if self.limits.stop.is_due() {
                Ok(vec![Node { domain, start, split }])
            } else {
                Err(Failure::Undecided)
            };
        }

        let point = solved.as_ref().map(|(program, solution)| program.point(&rows, &solution.x));
        let start = solved
            .filter(|_| has_objective)
            .map(|own| Rc::new(WarmStart::new(&own.0.problem, &own.1)));
        let (ruled_out, undecided) =
            (prices.ruled_out(self.claim), domain.arcs().filter(|&arc| !domain.is_fixed(arc)));
        if ruled_out.len() as f64 >= LEAST_FIXED * undecided.count() as f64 {
            self.writer.multipliers(FIX, has_objective, &multipliers)?;
            ruled_out.iter().for_each(|&arc| domain.turn_off(arc));
            let Some(narrowed) = domain.propagate() else { return Ok(Vec::new()) };
            domain = narrowed;
        }
        let Some((arc, [on, off])) = self.branching.choose(&domain, point.as_deref()) else {
            return Ok(vec![Node { domain, start, split: None }]);
        };
        self.writer.split(arc)?;
        let mut without = domain.clone();
        without.turn_off(arc);
        domain.turn_on(arc);
        let child =
            |domain, split| Node { domain, start: start.clone(), split: Some((split, optimum)) };
        Ok(vec![child(without, off), child(domain, on)])
    }
}
