//! The steps of a certificate at one node.

use std::io;
use std::rc::Rc;

use tieline_checker::domain::Domain;
use tieline_checker::format::{FIX, LEAF};
use tieline_checker::grid::Grid;
use tieline_checker::tree;
use tieline_instances::Topology;
use tieline_solver::ipm::{self, IpmStatus, WarmStart};

use super::branching::{Branching, Split};
use super::program::{self, Program, Relaxed, Rows};
use super::writer::Writer;

/// A node is solved until its optimum is known to this share of its distance from the claim.
const NODE_SHARE: f64 = 0.1;
/// Multipliers are worth their bytes if they rule out this share of the undecided arcs.
const LEAST_FIXED: f64 = 0.05;

pub struct Node<'a> {
    domain: Domain<'a>,
    /// From the nearest solves above it: of the study, and of the guide.
    starts: [Option<Rc<WarmStart>>; 2],
    /// The branch that led here, and the optimum of its parent.
    split: Option<(Split, f64)>,
}

impl<'a> Node<'a> {
    pub fn root(grid: &'a Grid<'a>) -> Self {
        Self { domain: Domain::new(grid), starts: [None, None], split: None }
    }

    pub fn propagate(self) -> Option<Self> {
        Some(Self { domain: self.domain.propagate()?, ..self })
    }
}

pub struct Prover<'a, 'w> {
    /// The study with its scenarios merged, and by how much that is cheaper. A node that it leaves
    /// open is split at once, since a split needs no proof.
    pub guide: Option<(&'a Grid<'a>, f64)>,
    pub writer: Writer<'w>,
    pub iterations: u64,
    claim: f64,
    limits: ipm::Settings,
    /// The order of magnitude of each branch's flow.
    scales: Vec<f64>,
    branching: Branching,
}

impl<'a, 'w> Prover<'a, 'w> {
    /// `topology` is a good one, and `limits` has the cutoff at which a solve has done enough.
    pub fn new(
        grid: &Grid,
        topology: &Topology,
        claim: f64,
        mut limits: ipm::Settings,
        writer: Writer<'w>,
    ) -> Self {
        (limits.cutoff_share, limits.equilibration, limits.iteration_limit) = (NODE_SHARE, 0, 100);
        let (scales, branching) = (program::scales(grid, topology), Branching::new(grid));
        Self { guide: None, writer, iterations: 0, claim, limits, scales, branching }
    }

    /// Writes the steps of a propagated node, and gives the nodes that they leave, the next one last.
    /// `None` for a tree that stays undecided.
    pub fn step(&mut self, mut node: Node<'a>) -> io::Result<Option<Vec<Node<'a>>>> {
        let is_tree = node.domain.is_tree();
        if is_tree && tree::least_cost(&node.domain) >= self.claim {
            return self.writer.tree().map(|()| Some(Vec::new()));
        }
        if let Some((optimum, point)) = (!is_tree).then(|| self.ask_guide(&mut node)).flatten() {
            self.learn(&node, optimum);
            return self.split(node, optimum, Some(&point)).map(Some);
        }

        let domain = node.domain.clone();
        let rows = Rows::new(&domain, self.limits.threads);
        let solved = self.solve(&rows, &mut node.starts[0], 0.0);
        let has_objective = solved.as_ref().is_none_or(|own| own.1.status != IpmStatus::Infeasible);
        let multipliers = match &solved {
            Some((program, solution)) => program.multipliers(&rows, &solution.z, has_objective),
            None => rows.no_multipliers(),
        };
        let prices = rows.prices(&multipliers, has_objective);
        if prices.reaches(prices.bound(), self.claim) {
            self.learn(&node, self.claim);
            return self
                .writer
                .multipliers(LEAF, has_objective, &multipliers)
                .map(|()| Some(Vec::new()));
        } else if is_tree {
            // A solve that was stopped has decided nothing.
            return Ok(self.limits.stop.is_due().then(|| vec![node]));
        }

        let optimum = solved.as_ref().map_or(f64::NAN, |own| own.1.objective);
        self.learn(&node, optimum);
        let (ruled_out, undecided) =
            (prices.ruled_out(self.claim), domain.arcs().filter(|&arc| !domain.is_fixed(arc)));
        if ruled_out.len() as f64 >= LEAST_FIXED * undecided.count() as f64 {
            self.writer.multipliers(FIX, has_objective, &multipliers)?;
            ruled_out.iter().for_each(|&arc| node.domain.turn_off(arc));
            let Some(narrowed) = node.propagate() else { return Ok(Some(Vec::new())) };
            node = narrowed;
        }
        let point = solved.map(|(program, solution)| program.point(&rows, &solution.x));
        self.split(node, optimum, point.as_deref()).map(Some)
    }

    /// The optimum and the point of a node that the guide leaves open.
    fn ask_guide(&mut self, node: &mut Node<'a>) -> Option<(f64, Vec<Relaxed>)> {
        let ((grid, offset), mut domain) = (self.guide?, node.domain.clone());
        domain.grid = grid;
        let rows = Rows::new(&domain, self.limits.threads);
        let (program, solution) = self.solve(&rows, &mut node.starts[1], offset)?;
        matches!(solution.status, IpmStatus::Optimal | IpmStatus::BelowCutoff)
            .then(|| (solution.objective + offset, program.point(&rows, &solution.x)))
    }

    /// Solves rows whose objective is short by `offset`, and leaves a start for the next solve.
    fn solve(
        &mut self,
        rows: &Rows,
        start: &mut Option<Rc<WarmStart>>,
        offset: f64,
    ) -> Option<(Program, ipm::Solution)> {
        let (program, mut limits) = (Program::new(rows, &self.scales).ok()?, self.limits.clone());
        limits.cutoff -= offset;
        let solution = match start {
            Some(start) => ipm::solve_from(&program.problem, &limits, start),
            None => ipm::solve(&program.problem, &limits),
        };
        self.iterations += solution.iterations as u64;
        if matches!(
            solution.status,
            IpmStatus::Optimal | IpmStatus::NearlyOptimal | IpmStatus::BelowCutoff
        ) {
            *start = Some(Rc::new(WarmStart::new(&program.problem, &solution)));
        }
        Some((program, solution))
    }

    fn learn(&mut self, node: &Node, optimum: f64) {
        node.split
            .into_iter()
            .for_each(|(split, before)| self.branching.learn(split, optimum - before));
    }

    /// A node that has become one tree comes back as it is.
    fn split(
        &mut self,
        node: Node<'a>,
        optimum: f64,
        point: Option<&[Relaxed]>,
    ) -> io::Result<Vec<Node<'a>>> {
        let Some((arc, [on, off])) = self.branching.choose(&node.domain, point) else {
            return Ok(vec![Node { split: None, ..node }]);
        };
        self.writer.split(arc)?;
        let (mut with, mut without) = (node.domain.clone(), node.domain);
        with.turn_on(arc);
        without.turn_off(arc);
        let child = |domain, split| Node {
            domain,
            starts: node.starts.clone(),
            split: Some((split, optimum)),
        };
        Ok(vec![child(without, off), child(with, on)])
    }
}
