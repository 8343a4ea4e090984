//! A fill-reducing order for the Cholesky factor of `A' W⁻² A`.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::panel::Pattern;
use crate::conic::Problem;

/// An order is made anew once the number of variables has changed by this factor.
const MOST_DRIFT: f64 = 0.8;

/// The order of elimination of one solve. Finding one takes as long as an iteration or two, and a
/// problem that has only lost some variables does as well with its parent's.
#[derive(Clone, Debug, Default)]
pub struct Ranking {
    /// The place of each variable, counted from 1. A new variable has 0, and comes first.
    pub ranks: Vec<u32>,
    /// How many variables the problem had for which the order was made.
    pub made_for: usize,
}

impl Ranking {
    pub fn suits(&self, problem: &Problem) -> bool {
        let share = problem.variables() as f64 / self.made_for as f64;
        (MOST_DRIFT..=1.0).contains(&share)
    }
}

/// Groups of columns that `W⁻²` couples: each linear row, and each cone's rows together.
pub fn cliques(pattern: &Pattern, cones: &[Range<usize>]) -> Pattern {
    let mut cliques = Pattern::default();
    let mut cones = cones.iter().peekable();
    let mut row = 0;
    while row < pattern.rows() {
        let end = cones.next_if(|cone| cone.start == row).map_or(row + 1, |cone| cone.end);
        cliques.columns.extend((row..end).flat_map(|row| pattern.row(row)));
        cliques.end_row();
        row = end;
    }
    cliques
}

/// The `width` columns by approximate minimum degree. Rows need not be sorted.
pub fn minimum_degree(pattern: &Pattern, cones: &[Range<usize>], width: usize) -> Vec<u32> {
    let cliques = cliques(pattern, cones);
    let (membership, _) = cliques.transpose(width);
    let mut graph = Pattern::default();
    let mut seen_from = vec![u32::MAX; width];
    for column in 0..width as u32 {
        let first = graph.columns.len();
        for &clique in membership.row(column as usize) {
            for &other in cliques.row(clique as usize) {
                if other < column && seen_from[other as usize] != column {
                    seen_from[other as usize] = column;
                    graph.columns.push(other);
                }
            }
        }
        graph.columns[first..].sort_unstable();
        graph.end_row();
    }
    let upper =
        SymbolicSparseColMatRef::new_checked(width, width, &graph.starts, None, &graph.columns);
    let mut memory = MemBuffer::new(amd::order_scratch::<u32>(width, graph.columns.len()));
    let (mut order, mut inverse) = (vec![0; width], vec![0; width]);
    let stack = MemStack::new(&mut memory);
    match amd::order(&mut order, &mut inverse, upper, amd::Control::default(), stack) {
        Ok(_) => order,
        Err(_) => (0..width as u32).collect(),
    }
}
