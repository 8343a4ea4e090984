//! Checks that a topology is the best of a study, or that the study has none, from a certificate.
//!
//! It takes only the figures of the [`Study`] from elsewhere, and rounds every result outwards. Read
//! it in this order: `interval`, `grid`, `domain`, `flows`, `linear`, `rows`, `prices`, `tree`,
//! `format`, and then [`verify`]. `papers/certificates.md` says why it is sound.

// A prover needs the same rows, so these are public. They may change in any release.
#[doc(hidden)]
pub mod domain;
#[doc(hidden)]
pub mod flows;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod grid;
#[doc(hidden)]
pub mod interval;
#[doc(hidden)]
pub mod linear;
#[doc(hidden)]
pub mod prices;
#[doc(hidden)]
pub mod rows;
#[doc(hidden)]
pub mod tree;

use std::io::{Read, Seek};
use std::time::{Duration, Instant};

use tieline_instances::{BranchId, Study};

use domain::Domain;
use flows::Flows;
use format::{FIX, LEAF, Reader, SPLIT, TREE, require};
use grid::Grid;
use prices::Prices;
use rows::Block;

/// What a certificate has proved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// The topology has a power flow that keeps every limit and costs at most this. `None` if the
    /// certificate has no topology.
    pub objective: Option<f64>,
    /// Its open branches.
    pub open: Vec<BranchId>,
    /// No solution costs less. Infinite if there is no solution.
    pub bound: f64,
    /// How many steps the proof has.
    pub steps: u64,
}

/// Why a certificate proves nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The study is not valid.
    #[error("{0}")]
    InvalidStudy(String),
    /// The study has a feature that the checker does not know.
    #[error("a certificate does not cover {0}")]
    Uncovered(&'static str),
    /// The file cannot be read.
    #[error("{0}")]
    Unreadable(String),
    /// The file is no whole certificate of this study.
    #[error("{0}")]
    Malformed(String),
    /// A step does not show what it must.
    #[error("{0}")]
    Unproved(String),
    /// The time ran out.
    #[error("the check did not end within its time limit")]
    TimeLimit,
}

/// Checks a certificate against a study, for at most about this long.
pub fn verify(
    study: &Study,
    certificate: impl Read + Seek,
    time_limit: Duration,
) -> Result<Proof, Refusal> {
    let started = Instant::now();
    study.validate().map_err(|invalid| Refusal::InvalidStudy(invalid.to_string()))?;
    let (grid, mut reader) =
        (Grid::new(study).map_err(Refusal::Uncovered)?, Reader::new(certificate)?);
    let (objective, bound) = (reader.number()?, reader.number()?);
    let is_closed = reader.bits("branches", grid.lines.len())?;
    require(objective.is_finite() == bound.is_finite(), || {
        "it has a bound or a topology alone".into()
    })?;
    let mut proof = Proof { objective: None, open: Vec::new(), bound, steps: 0 };
    if objective.is_finite() {
        proof.objective = Some(check_solution(&grid, &is_closed, objective)?);
        proof.open = study.network.branch_ids().filter(|id| !is_closed[id.index()]).collect();
    }

    // Every solution below the bound lies in one of the open nodes.
    let mut open = vec![Domain::new(&grid)];
    while let Some(node) = open.pop() {
        if started.elapsed() > time_limit {
            return Err(Refusal::TimeLimit);
        }
        if let Some(node) = node.propagate() {
            proof.steps += 1;
            let at_step = |cause| format!("step {}: {cause}", proof.steps);
            open.extend(check_step(&mut reader, node, bound).map_err(|refusal| match refusal {
                Refusal::Unproved(cause) => Refusal::Unproved(at_step(cause)),
                Refusal::Malformed(cause) => Refusal::Malformed(at_step(cause)),
                other => other,
            })?);
        }
    }
    require(reader.is_at_end(), || "it goes on after the proof has ended".into())?;
    Ok(proof)
}

fn check_solution(grid: &Grid, is_closed: &[bool], claim: f64) -> Result<f64, Refusal> {
    let unproved = |cause: String| Refusal::Unproved(format!("its topology {cause}"));
    let tree =
        Domain::new(grid).into_tree(is_closed).ok_or_else(|| unproved("is not radial".into()))?;
    match tree::greatest_cost(&tree) {
        Some(cost) if cost <= claim => Ok(cost),
        Some(cost) => Err(unproved(format!("costs {cost}, and not {claim}"))),
        None => Err(unproved("has no power flow that surely keeps the limits".into())),
    }
}

/// The nodes that hold what a step leaves of a node's solutions below `claim`. The last comes next.
fn check_step<'a>(
    reader: &mut Reader<impl Read + Seek>,
    mut node: Domain<'a>,
    claim: f64,
) -> Result<Vec<Domain<'a>>, Refusal> {
    let unproved = |cause: String| Err(Refusal::Unproved(cause));
    match reader.bytes()? {
        [SPLIT] => {
            let (arc, mut off) = (reader.count()?, node.clone());
            if !node.is_live(arc) || node.is_fixed(arc) {
                return unproved(format!("it splits on arc {arc}, which is not undecided"));
            }
            off.turn_off(arc);
            node.turn_on(arc);
            Ok(vec![off, node])
        }
        [TREE] => match node.is_tree().then(|| tree::least_cost(&node)) {
            Some(cost) if cost >= claim => Ok(Vec::new()),
            Some(cost) => unproved(format!("a tree may cost {cost}, below the bound of {claim}")),
            None => unproved("it takes several trees for one".into()),
        },
        [LEAF] => match read_prices(reader, &node)? {
            prices if prices.reaches(prices.bound(), claim) => Ok(Vec::new()),
            prices => unproved(format!(
                "the multipliers give {}, which does not prove {claim}",
                prices.bound()
            )),
        },
        [FIX] => {
            let arcs = read_prices(reader, &node)?.ruled_out(claim);
            arcs.iter().for_each(|&arc| node.turn_off(arc));
            if arcs.is_empty() {
                unproved("the multipliers rule no arc out".into())
            } else {
                Ok(vec![node])
            }
        }
        [other] => Err(Refusal::Malformed(format!("it has a step of the unknown kind {other}"))),
    }
}

fn read_prices<'a>(
    reader: &mut Reader<impl Read + Seek>,
    node: &'a Domain<'a>,
) -> Result<Prices<'a>, Refusal> {
    let (mut prices, order) = (Prices::new(node, reader.bytes()? != [0]), node.order());
    let switches = Block::of_switches(node);
    prices.add(&switches, None, &reader.multipliers(switches.width())?);
    for scenario in 0..node.grid.study.scenarios.len() {
        let flows = Flows::new(node, &order, scenario);
        let block = Block::of_scenario(&flows);
        prices.add(&block, Some(&flows), &reader.multipliers(block.width())?);
    }
    Ok(prices)
}
