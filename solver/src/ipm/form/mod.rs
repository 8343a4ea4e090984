//! The problem as the method sees it: scaled, without rotated cones, and its blocks in lanes.
//!
//! Variables are ordered `[linking | loose | pack | pack | …]` and rows `[loose | pack | pack | …]`.
//! A *pack* interleaves [`WIDTH`] blocks. *Linking* variables are the shared ones that blocks use,
//! and the *loose* panel holds everything else: the whole problem, if it has no blocks.

mod bordered;
mod equilibration;
mod ordering;
mod panel;
mod template;

use std::f64::consts::FRAC_1_SQRT_2;

use equilibration::Equilibration;
pub use ordering::Ranking;
pub use panel::{Panel, Pattern, Shape};
use template::{Links, Order, Template, common_columns};

use super::cones::Layout;
use super::lanes::WIDTH;
use crate::conic::{Block, Cone, Problem};

/// The Schur complement is dense, so beyond this size one sparse factor of everything is cheaper.
const MOST_LINKING_VARIABLES: usize = 1500;

/// Where a variable or row of the form comes from.
#[derive(Clone, Copy, Debug)]
struct Origin {
    index: u32,
    /// The last block is repeated to fill its pack; the copies share its cost equally.
    copies: u32,
}

/// `minimise c'x  subject to  Ax + s = b, s in the cones`.
#[derive(Debug)]
pub struct Form {
    pub linking: usize,
    pub loose: Panel<1>,
    pub packs: Vec<Panel<WIDTH>>,
    pub layout: Layout,
    pub c: Vec<f64>,
    pub b: Vec<f64>,
    pub ranges: Vec<[f64; 2]>,
    /// The problem's `x` is this times the form's.
    pub column_scale: Vec<f64>,
    /// The form's `s` is this times the problem's.
    pub row_scale: Vec<f64>,
    /// The form's objective is this times the problem's.
    pub objective_scale: f64,
    variables: Vec<Origin>,
    rows: Vec<Origin>,
}

impl Form {
    /// One loose panel, with the variables as given.
    pub fn plain(problem: &Problem, passes: usize) -> Self {
        Self::whole(problem, passes, Order::AsGiven)
    }

    /// The form for the condensed system; `None` if the problem's blocks do not share a pattern.
    ///
    /// An earlier `ranking` is used only for one block: several share the cost of a new order.
    pub fn packed(problem: &Problem, passes: usize, ranking: Option<&Ranking>) -> Option<Self> {
        let (shared, blocks) = problem.blocks.split_first()?;
        let shared_variables = &problem.a.indices()[problem.entries(shared.rows.clone())];
        if blocks.is_empty() || !shared_variables.iter().all(|v| shared.variables.contains(v)) {
            return None;
        }
        if blocks.len() == 1 {
            let order = ranking.map_or(Order::FillReducing, |known| Order::Ranked(&known.ranks));
            return Some(Self::whole(problem, passes, order));
        }
        let (columns, links) = common_columns(problem, shared.variables.len(), blocks)?;
        let mut is_linking = vec![false; shared.variables.len()];
        links.iter().flatten().for_each(|&variable| is_linking[variable as usize] = true);
        if is_linking.iter().filter(|&&linking| linking).count() > MOST_LINKING_VARIABLES {
            return Some(Self::whole(problem, passes, Order::FillReducing));
        }
        let scales = Equilibration::new(problem, passes);
        let mut form = Self::loose(problem, &scales, shared, &is_linking, Order::FillReducing);
        let sizes = [blocks[0].variables.len(), links.len()];
        let template = Template::new(problem, &blocks[0], &columns, sizes, Order::FillReducing);
        form.add_packs(problem, &scales, &template, &links);
        Some(form.with_data(problem, &scales))
    }

    fn whole(problem: &Problem, passes: usize, order: Order) -> Self {
        let all = Block {
            variables: 0..problem.variables(),
            rows: 0..problem.rows(),
            cones: 0..problem.cones.len(),
        };
        let scales = Equilibration::new(problem, passes);
        let is_linking = vec![false; problem.variables()];
        Self::loose(problem, &scales, &all, &is_linking, order).with_data(problem, &scales)
    }

    /// A form of the first block alone.
    fn loose(
        problem: &Problem,
        scales: &Equilibration,
        block: &Block,
        is_linking: &[bool],
        order: Order,
    ) -> Self {
        let (linking, own): (Vec<u32>, Vec<u32>) =
            (0..is_linking.len() as u32).partition(|&variable| is_linking[variable as usize]);
        let mut column_of = vec![0; is_linking.len()];
        own.iter().chain(&linking).zip(0..).for_each(|(&v, column)| column_of[v as usize] = column);
        let entries = &problem.a.indices()[problem.entries(block.rows.clone())];
        let columns: Vec<u32> = entries.iter().map(|&variable| column_of[variable]).collect();
        let template = Template::new(problem, block, &columns, [own.len(), linking.len()], order);

        let once = |index| Origin { index, copies: 1 };
        let ordered_own = template.own.iter().map(|&column| own[column as usize]);
        let mut form = Self {
            linking: linking.len(),
            variables: linking.iter().copied().chain(ordered_own).map(once).collect(),
            rows: (0..block.rows.len() as u32).map(once).collect(),
            loose: Panel {
                values: template.values(problem, scales, [block]),
                shape: template.shape,
                links: (0..linking.len() as u32).map(|variable| [variable]).collect(),
                variables: linking.len()..is_linking.len(),
                rows: block.rows.clone(),
            },
            packs: Vec::new(),
            layout: Layout::default(),
            c: Vec::new(),
            b: Vec::new(),
            ranges: Vec::new(),
            column_scale: Vec::new(),
            row_scale: Vec::new(),
            objective_scale: scales.objective,
        };
        form.lay_out(&problem.cones[block.cones.clone()], 0, 1);
        form
    }

    fn add_packs(
        &mut self,
        problem: &Problem,
        scales: &Equilibration,
        template: &Template,
        links: &Links,
    ) {
        let blocks = &problem.blocks[1..];
        let last = blocks.len() - 1;
        let copies = |block| if block == last { WIDTH - last % WIDTH } else { 1 } as u32;
        let mut place = vec![0; problem.blocks[0].variables.len()];
        for (at, origin) in (0..).zip(&self.variables[..self.linking]) {
            place[origin.index as usize] = at;
        }
        for first in (0..blocks.len()).step_by(WIDTH) {
            let members: [usize; WIDTH] = std::array::from_fn(|lane| last.min(first + lane));
            let origin =
                |block, index: usize| Origin { index: index as u32, copies: copies(block) };
            let (variable_start, row_start) = (self.variables.len(), self.rows.len());
            for &own in &template.own {
                self.variables
                    .extend(members.map(|b| origin(b, blocks[b].variables.start + own as usize)));
            }
            for row in 0..blocks[0].rows.len() {
                self.rows.extend(members.map(|b| origin(b, blocks[b].rows.start + row)));
            }
            self.lay_out(&problem.cones[blocks[0].cones.clone()], row_start, WIDTH);
            self.packs.push(Panel {
                shape: template.shape.clone(),
                values: template.values(problem, scales, members.map(|b| &blocks[b])),
                links: links.iter().map(|link| members.map(|b| place[link[b] as usize])).collect(),
                variables: variable_start..self.variables.len(),
                rows: row_start..self.rows.len(),
            });
        }
    }

    fn lay_out(&mut self, cones: &[Cone], mut start: usize, width: usize) {
        for &cone in cones {
            let list = match cone {
                Cone::Zero(_) => &mut self.layout.equalities,
                Cone::Nonnegative(_) => &mut self.layout.inequalities,
                _ if width == 1 => &mut self.layout.single,
                _ => &mut self.layout.packed,
            };
            list.push(start..start + width * cone.dimension());
            start += width * cone.dimension();
        }
    }

    fn with_data(mut self, problem: &Problem, scales: &Equilibration) -> Self {
        for origin in &self.variables {
            let (index, share) = (origin.index as usize, 1.0 / f64::from(origin.copies));
            let scale = scales.column[index];
            self.c.push(problem.c[index] * scale * share * scales.objective);
            self.ranges.push(problem.ranges[index].map(|limit| limit / scale));
            self.column_scale.push(scale);
        }
        let b = rotated(problem, problem.b.clone());
        self.row_scale = self.rows.iter().map(|row| scales.row[row.index as usize]).collect();
        let rows = self.rows.iter().zip(&self.row_scale);
        self.b = rows.map(|(row, scale)| b[row.index as usize] * scale).collect();
        self
    }

    /// The order of its variables, unless it has packs.
    pub fn ranking(&self) -> Ranking {
        if !self.packs.is_empty() {
            return Ranking::default();
        }
        let mut ranks = vec![0; self.variables.len()];
        self.variables
            .iter()
            .zip(1..)
            .for_each(|(origin, rank)| ranks[origin.index as usize] = rank);
        Ranking { made_for: ranks.len(), ranks }
    }

    /// Room for [`Self::multiply`] and [`Self::multiply_transposed`] to work in.
    pub fn scratch(&self) -> Vec<f64> {
        let pack = self.packs.first().map_or(0, |pack| pack.shape.width() * WIDTH);
        vec![0.0; pack.max(self.loose.shape.width().next_multiple_of(WIDTH))]
    }

    /// `out = A x`.
    pub fn multiply(&self, x: &[f64], out: &mut [f64], scratch: &mut [f64]) {
        self.loose.multiply(x, out, scratch);
        self.packs.iter().for_each(|pack| pack.multiply(x, out, scratch));
    }

    /// `out = A'z`.
    pub fn multiply_transposed(&self, z: &[f64], out: &mut [f64], scratch: &mut [f64]) {
        out[..self.linking].fill(0.0);
        self.loose.multiply_transposed(z, out, scratch);
        self.packs.iter().for_each(|pack| pack.multiply_transposed(z, out, scratch));
    }

    /// The problem's point `(x, z)` in this form.
    pub fn import(&self, problem: &Problem, x: &[f64], z: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let z = rotated(problem, z);
        let variables = self.variables.iter().zip(&self.column_scale);
        let dual = |(row, scale): (&Origin, &f64)| {
            z[row.index as usize] * self.objective_scale / (scale * f64::from(row.copies))
        };
        (
            variables.map(|(variable, scale)| x[variable.index as usize] / scale).collect(),
            self.rows.iter().zip(&self.row_scale).map(dual).collect(),
        )
    }

    /// This form's `factor · (x, s, z)` in the problem's terms.
    pub fn export(&self, problem: &Problem, [x, s, z]: [&[f64]; 3], factor: f64) -> [Vec<f64>; 3] {
        let mut primal = vec![0.0; problem.variables()];
        for ((variable, scale), x) in self.variables.iter().zip(&self.column_scale).zip(x) {
            primal[variable.index as usize] += factor * x * scale / f64::from(variable.copies);
        }
        let (mut slack, mut dual) = (vec![0.0; problem.rows()], vec![0.0; problem.rows()]);
        let dual_factor = factor / self.objective_scale;
        for ((row, scale), (s, z)) in self.rows.iter().zip(&self.row_scale).zip(s.iter().zip(z)) {
            slack[row.index as usize] += factor * s / (scale * f64::from(row.copies));
            dual[row.index as usize] += dual_factor * z * scale;
        }
        [primal, rotated(problem, slack), rotated(problem, dual)]
    }
}

/// Turns a vector of rows between rotated and second-order cones; the map is its own inverse.
fn rotated(problem: &Problem, mut v: Vec<f64>) -> Vec<f64> {
    for (cone, rows) in problem.cone_rows() {
        if let Cone::Rotated(_) = cone {
            let (a, b) = (v[rows.start], v[rows.start + 1]);
            (v[rows.start], v[rows.start + 1]) = ((a + b) * FRAC_1_SQRT_2, (a - b) * FRAC_1_SQRT_2);
        }
    }
    v
}
