//! The pattern of a panel's [factor](super::cholesky), worked out once for all its iterations.

use std::ops::Range;
use std::sync::Arc;

use crate::ipm::form::{Pattern, Shape};

const NONE: u32 = u32::MAX;
/// A column that joins a group may add this many rows to its tail, which the others store as zeros,
const FEW_ROWS: usize = 2;
/// and one more for every so many that the group has.
const ROWS_PER_ADDED: usize = 4;

/// Neighbouring columns of `L` that are stored as one dense block: their own square, and the rows
/// below it that any of them has, their *tail*.
#[derive(Clone, Debug)]
pub struct Group {
    pub columns: Range<usize>,
    /// Where its block starts. The block is stored row by row.
    pub start: usize,
}

impl Group {
    /// The four variables of an arc's cone tend to form a group.
    pub const WIDEST: usize = 4;
}

/// A row of a pattern, where it passes the columns of a group.
#[derive(Clone, Copy, Debug, Default)]
pub struct Meeting {
    row: u32,
    /// The row's entries from there on.
    entries: [u32; 2],
    /// A bit for each of the group's columns that the row has.
    columns: u8,
}

impl Meeting {
    #[inline(always)]
    pub fn row(self) -> usize {
        self.row as usize
    }

    #[inline(always)]
    pub fn entries(self) -> Range<usize> {
        self.entries[0] as usize..self.entries[1] as usize
    }

    /// The item of `values` for each of the first `R` columns, or `zero` where the row has none.
    /// `values` has an item for each of the [entries](Self::entries).
    #[inline(always)]
    pub fn spread<const R: usize, T: Copy>(self, values: &[T], zero: &T) -> [T; R] {
        let (mut spread, mut next) = ([*zero; R], 0);
        for (column, item) in spread.iter_mut().enumerate() {
            let is_there = self.columns >> column & 1 == 1;
            let candidate = &values[next.min(values.len() - 1)];
            *item = *std::hint::select_unpredictable(is_there, candidate, zero);
            next += usize::from(is_there);
        }
        spread
    }
}

/// For each group, the rows of a pattern that meet it.
#[derive(Debug)]
pub struct Meetings {
    starts: Vec<u32>,
    all: Vec<Meeting>,
}

impl Meetings {
    /// `places` has each column's group, and its bit in there.
    fn new(pattern: &Pattern, places: &[(u32, u8)], groups: usize) -> Self {
        let mut starts = vec![0; groups + 2];
        for row in 0..pattern.rows() {
            let mut last = NONE;
            for &column in pattern.row(row) {
                let group = places[column as usize].0;
                starts[group as usize + 2] +=
                    u32::from(std::mem::replace(&mut last, group) != group);
            }
        }
        (2..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        // While it is filled, a group's start is the end of the group before it.
        let mut all = vec![Meeting::default(); starts[groups + 1] as usize];
        for row in 0..pattern.rows() {
            let (mut last, end) = (NONE, pattern.starts[row + 1]);
            for (entry, &column) in (pattern.starts[row]..end).zip(pattern.row(row)) {
                let (group, bit) = places[column as usize];
                let filled = &mut starts[group as usize + 1];
                if std::mem::replace(&mut last, group) != group {
                    all[*filled as usize] =
                        Meeting { row: row as u32, entries: [entry, end], columns: 0 };
                    *filled += 1;
                }
                all[*filled as usize - 1].columns |= bit;
            }
        }
        Self { starts, all }
    }

    #[inline(always)]
    pub fn of(&self, group: usize) -> &[Meeting] {
        &self.all[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

/// What the factors of all panels with one shape have in common.
#[derive(Debug)]
pub struct Symbolic {
    pub shape: Arc<Shape>,
    pub terms: Pattern,
    /// For each entry of `A` in a cone, in order, where it is added in the cone's term.
    pub cone_targets: Vec<u32>,
    /// The groups of the own columns, then those of the links, which have no block.
    pub groups: Vec<Group>,
    /// The tail of each group of own columns.
    pub tails: Pattern,
    /// The numbers in all blocks.
    pub size: usize,
    /// The terms that add to each group.
    pub holders: Meetings,
    /// The earlier groups that take from it.
    pub updaters: Meetings,
}

impl Symbolic {
    pub fn new(shape: &Arc<Shape>) -> Self {
        let (terms, cone_targets) = terms(shape);
        let (own_columns, tails) = group_columns(shape, &terms);
        let (mut groups, mut size) = (Vec::new(), 0);
        for (index, columns) in own_columns.into_iter().enumerate() {
            let block = columns.len() * (columns.len() + tails.row(index).len());
            groups.push(Group { columns, start: size });
            size += block;
        }
        let links = (shape.own..shape.width()).step_by(Group::WIDEST);
        groups.extend(links.map(|first| Group {
            columns: first..shape.width().min(first + Group::WIDEST),
            start: size,
        }));
        let places: Vec<(u32, u8)> = (groups.iter().zip(0..))
            .flat_map(|(group, index)| (0..group.columns.len()).map(move |at| (index, 1 << at)))
            .collect();
        let [holders, updaters] =
            [&terms, &tails].map(|pattern| Meetings::new(pattern, &places, groups.len()));
        Self { shape: shape.clone(), terms, cone_targets, groups, tails, size, holders, updaters }
    }
}

fn terms(shape: &Shape) -> (Pattern, Vec<u32>) {
    let (mut terms, mut targets, mut union) = (shape.pattern.clone(), Vec::new(), Vec::new());
    for cone in &shape.cones {
        let columns = || cone.clone().flat_map(|row| shape.pattern.row(row));
        union.clear();
        union.extend(columns());
        union.sort_unstable();
        union.dedup();
        let place = |column| terms.columns.len() + union.partition_point(|other| other < column);
        targets.extend(columns().map(|column| place(column) as u32));
        terms.columns.extend(&union);
        terms.end_row();
    }
    (terms, targets)
}

/// Lists of numbered things, one for each column, with each thing in one list at most.
struct Lists {
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Lists {
    fn new(columns: usize, things: usize) -> Self {
        Self { first: vec![NONE; columns], next: vec![NONE; things] }
    }

    /// Puts a row of a pattern in the list of its first column.
    fn enter(&mut self, pattern: &Pattern, row: usize) {
        if let Some(&column) = pattern.row(row).first() {
            self.next[row] = std::mem::replace(&mut self.first[column as usize], row as u32);
        }
    }

    fn of(&self, column: usize) -> impl Iterator<Item = usize> {
        let some = |thing: u32| (thing != NONE).then_some(thing as usize);
        std::iter::successors(some(self.first[column]), move |&thing| some(self.next[thing]))
    }
}

/// The own columns in groups, and the tail of each group.
///
/// A column of `L` has the rows of the terms that begin with it, and of the tails that do. It joins
/// the group before it if it heads that group's tail and adds few rows to it.
fn group_columns(shape: &Shape, terms: &Pattern) -> (Vec<Range<usize>>, Pattern) {
    let mut beginning = Lists::new(shape.width(), terms.rows());
    (0..terms.rows()).for_each(|term| beginning.enter(terms, term));
    let mut children = Lists::new(shape.width(), shape.own);
    let (mut groups, mut tails) = (Vec::<Range<usize>>::new(), Pattern::default());
    // The rows of the last group, which is still open, are marked with its number.
    let (mut rows, mut marks) = (Vec::<u32>::new(), vec![NONE; shape.width()]);
    let mut column = 0;
    while column < shape.own {
        let (first, mark) = (column, groups.len() as u32);
        rows.clear();
        while column == first
            || (column < shape.own.min(first + Group::WIDEST) && marks[column] == mark)
        {
            let before = rows.len();
            let parts = beginning.of(column).map(|term| terms.row(term));
            for part in parts.chain(children.of(column).map(|child| tails.row(child))) {
                let is_new =
                    |&&row: &&u32| std::mem::replace(&mut marks[row as usize], mark) != mark;
                rows.extend(part.iter().filter(is_new));
            }
            if column > first && rows.len() - before > FEW_ROWS + before / ROWS_PER_ADDED {
                rows.truncate(before);
                break;
            }
            column += 1;
        }
        rows.sort_unstable();
        tails.columns.extend(rows.iter().skip_while(|&&row| (row as usize) < column));
        tails.end_row();
        children.enter(&tails, groups.len());
        groups.push(first..column);
    }
    (groups, tails)
}
