//! The pattern that a set of blocks share, and how to fill a panel from it.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bordered;
use super::equilibration::Equilibration;
use super::ordering::{cliques, minimum_degree};
use super::panel::{Pattern, Shape};
use crate::conic::{Block, Cone, Problem};
use crate::ipm::lanes::Lanes;

/// How the own variables of a template are ordered.
#[derive(Clone, Copy, Debug)]
pub enum Order<'a> {
    AsGiven,
    FillReducing,
    /// By a rank for each own variable.
    Ranked(&'a [u32]),
}

/// One entry of the problem's matrix, as it enters a panel.
#[derive(Clone, Copy, Debug)]
struct Source {
    /// The entry, counted from its block's first.
    entry: u32,
    /// The row it stands in, counted from its block's first.
    row: u32,
    /// Where it is added in the panel.
    target: u32,
    /// 1, or ±1/√2 where a rotated cone is turned into a second-order one.
    factor: f64,
}

/// The common pattern of some blocks.
#[derive(Debug)]
pub struct Template {
    pub shape: Arc<Shape>,
    /// The own variable, counted from its block's first, behind each column.
    pub own: Vec<u32>,
    sources: Vec<Source>,
}

/// For each link, the shared variable it stands for in each block.
pub type Links = Vec<Vec<u32>>;

/// The column of each entry of a block: an own variable by its place in the block, or after
/// those a link. `None` unless all `blocks` have one pattern over their own and `shared` variables.
pub fn common_columns(
    problem: &Problem,
    shared: usize,
    blocks: &[Block],
) -> Option<(Vec<u32>, Links)> {
    let first = &blocks[0];
    let starts = problem.a.indptr().into_raw_storage();
    let lengths =
        |block: &Block| starts[block.rows.start..=block.rows.end].windows(2).map(|w| w[1] - w[0]);
    let alike = |block: &Block| {
        block.variables.len() == first.variables.len()
            && problem.cones[block.cones.clone()] == problem.cones[first.cones.clone()]
            && lengths(block).eq(lengths(first))
    };
    if !blocks.iter().all(alike) {
        return None;
    }
    let variables: Vec<_> = blocks
        .iter()
        .map(|block| &problem.a.indices()[problem.entries(block.rows.clone())])
        .collect();
    let mut known = FxHashMap::<Vec<u32>, u32>::default();
    let (mut columns, mut links, mut across) = (Vec::new(), Links::new(), Vec::new());
    for (entry, &variable) in variables[0].iter().enumerate() {
        if first.variables.contains(&variable) {
            let place = variable - first.variables.start;
            let same =
                |(block, own): (&Block, &&[usize])| own[entry] == block.variables.start + place;
            blocks.iter().zip(&variables).all(same).then_some(())?;
            columns.push(place as u32);
            continue;
        }
        across.clear();
        across.extend(variables.iter().map(|block| block[entry] as u32));
        across.iter().all(|&variable| (variable as usize) < shared).then_some(())?;
        let link = known.get(&across).copied().unwrap_or_else(|| {
            known.insert(across.clone(), links.len() as u32);
            links.push(across.clone());
            links.len() as u32 - 1
        });
        columns.push(first.variables.len() as u32 + link);
    }
    Some((columns, links))
}

impl Template {
    /// The template of `block`, whose entries fall in `columns`: `own` variables, then `links`.
    pub fn new(
        problem: &Problem,
        block: &Block,
        columns: &[u32],
        [own, links]: [usize; 2],
        order: Order,
    ) -> Self {
        let (mut sources, mut unsorted, cones) = rotate_cones(problem, block, columns);
        let own_order = match order {
            Order::AsGiven => (0..own as u32).collect(),
            Order::FillReducing if links == 0 => minimum_degree(&unsorted, &cones, own),
            Order::FillReducing => bordered::order(&cliques(&unsorted, &cones), own, links),
            Order::Ranked(ranks) => {
                let mut order: Vec<u32> = (0..own as u32).collect();
                order.sort_unstable_by_key(|&column| ranks[column as usize]);
                order
            }
        };
        let mut position: Vec<u32> = (0..(own + links) as u32).collect();
        own_order.iter().zip(0..).for_each(|(&column, place)| position[column as usize] = place);
        unsorted.columns.iter_mut().for_each(|column| *column = position[*column as usize]);

        // Transposing twice sorts every row.
        let (by_column, first_move) = unsorted.transpose(own + links);
        let (sorted, second_move) = by_column.transpose(unsorted.rows());
        let mut pattern = Pattern::default();
        for row in 0..sorted.rows() {
            let start = pattern.columns.len();
            for entry in sorted.entries(row) {
                if pattern.columns[start..].last() != Some(&sorted.columns[entry]) {
                    pattern.columns.push(sorted.columns[entry]);
                }
                let source = first_move[second_move[entry] as usize];
                sources[source as usize].target = pattern.columns.len() as u32 - 1;
            }
            pattern.end_row();
        }
        Self { shape: Arc::new(Shape { pattern, own, links, cones }), own: own_order, sources }
    }

    /// The scaled entries of `blocks`, one block a lane.
    pub fn values<const W: usize>(
        &self,
        problem: &Problem,
        scales: &Equilibration,
        blocks: [&Block; W],
    ) -> Vec<Lanes<W>> {
        let mut values = vec![Lanes::ZERO; self.shape.pattern.columns.len()];
        for (lane, block) in blocks.into_iter().enumerate() {
            let entries = problem.entries(block.rows.clone());
            let (data, variables) =
                (&problem.a.data()[entries.clone()], &problem.a.indices()[entries]);
            let row_scales = &scales.row[block.rows.clone()];
            for &Source { entry, row, target, factor } in &self.sources {
                let scale = row_scales[row as usize] * scales.column[variables[entry as usize]];
                values[target as usize].0[lane] += factor * scale * data[entry as usize];
            }
        }
        values
    }
}

/// The block's rows, with the first two of each rotated cone replaced by their sum and difference
/// over √2, which makes it a second-order cone. Also returns the rows of all such cones.
fn rotate_cones(
    problem: &Problem,
    block: &Block,
    columns: &[u32],
) -> (Vec<Source>, Pattern, Vec<Range<usize>>) {
    let first = problem.entries(block.rows.clone()).start;
    let mut sources = Vec::with_capacity(columns.len() * 5 / 4);
    let (mut pattern, mut cones) = (Pattern::default(), Vec::new());
    for &cone in &problem.cones[block.cones.clone()] {
        let rows = pattern.rows()..pattern.rows() + cone.dimension();
        let mut combine = |parts: &[(usize, f64)]| {
            for &(row, factor) in parts {
                let at = block.rows.start + row;
                for entry in problem.entries(at..at + 1).map(|entry| entry - first) {
                    sources.push(Source {
                        entry: entry as u32,
                        row: row as u32,
                        target: 0,
                        factor,
                    });
                    pattern.columns.push(columns[entry]);
                }
            }
            pattern.end_row();
        };
        let mut plain = rows.clone();
        if let Cone::Rotated(_) = cone {
            for sign in [1.0, -1.0] {
                combine(&[(rows.start, FRAC_1_SQRT_2), (rows.start + 1, sign * FRAC_1_SQRT_2)]);
            }
            plain.start += 2;
        }
        plain.for_each(|row| combine(&[(row, 1.0)]));
        if matches!(cone, Cone::SecondOrder(_) | Cone::Rotated(_)) {
            cones.push(rows);
        }
    }
    (sources, pattern, cones)
}
