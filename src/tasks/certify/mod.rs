//! A certificate for a result: a second, plain branch-and-bound on the checker's own rows.
//!
//! The optimum is known by then, so the order of the nodes does not matter. It goes depth first, and
//! writes each step as soon as the checker's arithmetic has accepted it.

mod branching;
mod program;
mod prover;
#[cfg(test)]
mod tests;
mod writer;

use std::io::{self, Write};

use tieline_checker::domain::Domain;
use tieline_checker::grid::Grid;
use tieline_checker::{Refusal, tree};
use tieline_instances::{Study, Topology};
use tieline_solver::ipm;

use crate::formulate::Model;
use crate::progress::Monitor;
use crate::{Error, Method, Outcome, Progress, Settings, Status};
use prover::{Node, Prover};
use writer::Writer;

/// The search gets this share of the gap, which leaves the rest to the certificate.
const SEARCH_SHARE: f64 = 0.1;
/// The least gap that a certificate claims, relatively and absolutely.
const LEAST_GAP: f64 = 1e-8;
/// A solve aims this share of the gap above the claim, for what rounding its multipliers costs.
const MARGIN: f64 = 0.01;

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
    let cost_in = |grid: &Grid| tree::greatest_cost(&Domain::new(grid).into_tree(&is_closed)?);
    let (mut objective, mut claim, mut cutoff) = (f64::INFINITY, f64::INFINITY, f64::INFINITY);
    if outcome.has_solution() {
        objective = cost_in(&grid).ok_or(Failure::Solution)?;
        let gap = (settings.gap * objective.abs()).max(settings.absolute_gap.unwrap_or(0.0));
        // A hair inside, so that rounding cannot take the verified gap past the one asked for.
        let gap = (gap * (1.0 - 1e-6)).max(LEAST_GAP * objective.abs().max(1.0));
        (claim, cutoff) = (objective - gap, objective - gap * (1.0 - MARGIN));
    }
    let means = Model::new(study).aggregations[0].study_of_means(study);
    let is_much_smaller = 3 * means.scenarios.len() <= study.scenarios.len();
    let guide = Grid::new(&means).ok().filter(|_| is_much_smaller && outcome.has_solution());

    monitor.message("Writing the certificate");
    let mut limits = ipm::Settings::default();
    (limits.cutoff, limits.threads, limits.stop) =
        (cutoff, settings.thread_count(), monitor.stop());
    let writer = Writer::new(file, [objective, claim], &is_closed)?;
    let mut prover = Prover::new(&grid, &topology, claim, limits, writer);
    prover.guide = guide.as_ref().and_then(|grid| Some((grid, objective - cost_in(grid)?)));
    let (mut open, mut nodes) = (vec![Node::root(&grid)], 0);
    while let Some(node) = open.pop() {
        monitor.stop_reason().map_or(Ok(()), |reason| Err(Failure::Stopped(reason)))?;
        if settings.node_limit.is_some_and(|most| nodes >= most) {
            return Err(Failure::Stopped(Status::NodeLimit));
        }
        if let Some(node) = node.propagate() {
            nodes += 1;
            open.extend(prover.step(node)?.ok_or(Failure::Undecided)?);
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
