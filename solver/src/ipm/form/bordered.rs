//! A minimum degree order for a block whose links are never eliminated.
//!
//! An ordering that may eliminate them works along a chain from one end, and drags an ever wider
//! border behind it. Here the border counts in each degree, so short pieces merge pairwise.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::panel::Pattern;

const NONE: u32 = u32::MAX;

/// The graph that is left of the own columns.
struct Graph {
    neighbours: Vec<Vec<u32>>,
    /// For each column, a bit for each link.
    borders: Vec<u64>,
    words: usize,
    /// For each column, the last pivot that it was a neighbour of.
    marks: Vec<u32>,
    is_gone: Vec<bool>,
}

impl Graph {
    fn new(cliques: &Pattern, own: usize, links: usize) -> Self {
        let words = links.div_ceil(64);
        let (mut neighbours, mut borders) = (vec![Vec::new(); own], vec![0; own * words]);
        let (membership, _) = cliques.transpose(own + links);
        let mut marks = vec![NONE; own];
        for (column, list) in neighbours.iter_mut().enumerate() {
            marks[column] = column as u32;
            list.reserve(24);
            for &other in membership.row(column).iter().flat_map(|&at| cliques.row(at as usize)) {
                if let Some(link) = (other as usize).checked_sub(own) {
                    borders[column * words + link / 64] |= 1 << (link % 64);
                } else if std::mem::replace(&mut marks[other as usize], column as u32)
                    != column as u32
                {
                    list.push(other);
                }
            }
        }
        marks.fill(NONE);
        Self { neighbours, borders, words, marks, is_gone: vec![false; own] }
    }

    fn border(&self, column: u32) -> &[u64] {
        &self.borders[column as usize * self.words..][..self.words]
    }

    fn degree(&self, column: u32) -> u32 {
        let links: u32 = self.border(column).iter().map(|word| word.count_ones()).sum();
        links + self.neighbours[column as usize].len() as u32
    }

    /// Eliminates a pivot, and with it each neighbour that has no other neighbours. Appends those
    /// to `order`, and returns the neighbours that are left.
    fn eliminate(&mut self, pivot: u32, order: &mut Vec<u32>) -> Vec<u32> {
        let mut left = std::mem::take(&mut self.neighbours[pivot as usize]);
        left.iter().chain([&pivot]).for_each(|&column| self.marks[column as usize] = pivot);
        let first = order.len();
        order.push(pivot);
        left.retain(|&column| {
            let is_inside = |&other: &u32| self.marks[other as usize] == pivot;
            let mut borders = self.border(column).iter().zip(self.border(pivot));
            let goes = borders.all(|(own, pivots)| own & !pivots == 0)
                && self.neighbours[column as usize].iter().all(is_inside);
            order.extend(goes.then_some(column));
            !goes
        });
        order[first..].iter().for_each(|&column| self.is_gone[column as usize] = true);
        for &column in &left {
            let list = &mut self.neighbours[column as usize];
            list.retain(|&other| self.marks[other as usize] != pivot);
            list.extend(left.iter().filter(|&&other| other != column));
            for word in 0..self.words {
                self.borders[column as usize * self.words + word] |=
                    self.borders[pivot as usize * self.words + word];
            }
        }
        left
    }
}

/// The `own` columns, which come before the `links` in the rows of `cliques`.
pub fn order(cliques: &Pattern, own: usize, links: usize) -> Vec<u32> {
    let mut graph = Graph::new(cliques, own, links);
    let mut degrees: Vec<u32> = (0..own as u32).map(|column| graph.degree(column)).collect();
    let mut queue: BinaryHeap<_> = degrees.iter().copied().zip(0..).map(Reverse).collect();
    let (mut steps, mut lefts) = (Pattern::default(), Vec::new());
    while let Some(Reverse((degree, pivot))) = queue.pop() {
        if graph.is_gone[pivot as usize] || degree > degrees[pivot as usize] {
            continue;
        } else if degree < degrees[pivot as usize] {
            queue.push(Reverse((degrees[pivot as usize], pivot)));
            continue;
        }
        let left = graph.eliminate(pivot, &mut steps.columns);
        steps.end_row();
        for &column in &left {
            let now = graph.degree(column);
            if now < std::mem::replace(&mut degrees[column as usize], now) {
                queue.push(Reverse((now, column)));
            }
        }
        lefts.push(left);
    }
    postorder(&steps, &lefts, own)
}

/// The columns of each step right after those of the steps that feed it, which makes the same fill.
fn postorder(steps: &Pattern, lefts: &[Vec<u32>], own: usize) -> Vec<u32> {
    let mut step_of = vec![0; own];
    for step in 0..steps.rows() {
        steps.row(step).iter().for_each(|&column| step_of[column as usize] = step);
    }
    let parent = |left: &Vec<u32>| left.iter().map(|&column| step_of[column as usize]).min();
    let parents: Vec<usize> =
        lefts.iter().map(|left| parent(left).unwrap_or(lefts.len())).collect();
    let mut sizes: Vec<usize> = (0..steps.rows()).map(|step| steps.row(step).len()).collect();
    sizes.push(0);
    (0..steps.rows()).for_each(|step| sizes[parents[step]] += sizes[step]);
    // Each subtree is filled from its end.
    let (mut ends, mut order) = (vec![own; sizes.len()], vec![0; own]);
    for step in (0..steps.rows()).rev() {
        let (end, columns) = (ends[parents[step]], steps.row(step));
        ends[parents[step]] -= sizes[step];
        ends[step] = end - columns.len();
        order[ends[step]..end].copy_from_slice(columns);
    }
    order
}
