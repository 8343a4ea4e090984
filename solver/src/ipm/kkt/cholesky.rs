//! The partial factor `L D L'` of a panel's `H = A' W⁻² A`, for all its lanes at once.
//!
//! The panel's own variables are eliminated; what remains on its links is its share of the Schur
//! complement. The columns are made a [`Group`] at a time: their part of `H` is
//! [assembled](super::assembly), the earlier groups are taken off, and the rest is their block.
//!
//! The kernels use plain loops: an iterator's closure may not be inlined, and so not be vectorised.

use super::assembly::{Terms, Wide};
use super::symbolic::{Group, Symbolic};
use crate::ipm::cones::Scaling;
use crate::ipm::form::Panel;
use crate::ipm::lanes::{Aligned, Lanes, vectorised};

/// Added to the diagonal of `H`, which may be singular.
pub const REGULARISATION: f64 = 1e-9;
/// A pivot this much smaller than its diagonal entry is rounding noise, and is raised to that size.
const PIVOT_NOISE: f64 = 1e-15;

/// Evaluates `$body` with `$width` as the constant `$N`, which lets a kernel unroll.
macro_rules! with_width {
    ($N:ident = $width:expr, $body:expr) => {
        with_width!($N = $width, $body, 1 2 3)
    };
    ($N:ident = $width:expr, $body:expr, $($narrow:literal)*) => {
        match $width {
            $($narrow => {
                const $N: usize = $narrow;
                $body
            })*
            _ => {
                const $N: usize = Group::WIDEST;
                $body
            }
        }
    };
}

/// Room for one factorisation, shared by the panels that one thread works on.
#[derive(Debug)]
pub struct Workspace<const W: usize> {
    terms: Terms<W>,
    /// Each row's entries in the columns of the group being made; zero between groups.
    columns: Aligned<Wide<W>>,
}

impl<const W: usize> Workspace<W> {
    pub fn new(symbolic: &Symbolic) -> Self {
        let columns = Aligned::zeros(symbolic.shape.width());
        Self { terms: Terms::new(symbolic), columns }
    }
}

/// The numbers of one panel's factor.
#[derive(Debug)]
pub struct Factor<const W: usize> {
    /// The groups' blocks of `L`, with `D⁻¹` on the diagonal.
    l: Aligned<Lanes<W>>,
    /// `D`.
    pivots: Aligned<Lanes<W>>,
    /// The vector being solved for: own variables, then links.
    pub vector: Aligned<Lanes<W>>,
}

impl<const W: usize> Factor<W> {
    pub fn new(symbolic: &Symbolic) -> Self {
        Self {
            l: Aligned::zeros(symbolic.size),
            pivots: Aligned::zeros(symbolic.shape.own),
            vector: Aligned::zeros(symbolic.shape.width()),
        }
    }

    /// Factors the panel, and adds its Schur complement to the square matrix `schur`. An entry off
    /// the diagonal goes to either triangle.
    pub fn update(
        &mut self,
        symbolic: &Symbolic,
        panel: &Panel<W>,
        scaling: &Scaling,
        work: &mut Workspace<W>,
        schur: &mut [f64],
    ) {
        let (own, terms, columns) = (symbolic.shape.own, &mut work.terms, &mut work.columns[..]);
        vectorised(
            #[inline(always)]
            || {
                terms.load(symbolic, panel, scaling);
                for (index, group) in symbolic.groups.iter().enumerate() {
                    // Four plain numbers are one register, and cost no more than one of them.
                    let width = if W == 1 { Group::WIDEST } else { group.columns.len() };
                    let mut diagonal = [Lanes::ZERO; Group::WIDEST];
                    with_width!(R = width, {
                        terms.add_to::<R>(symbolic, index, columns);
                        for (at, column) in group.columns.clone().enumerate() {
                            diagonal[at] = columns[column][at];
                        }
                        self.take_off_earlier::<R>(symbolic, index, columns);
                    });
                    if group.columns.start < own {
                        let tail = symbolic.tails.row(index);
                        with_width!(
                            N = group.columns.len(),
                            self.eliminate::<N>(group, tail, diagonal, columns)
                        );
                    } else {
                        let first = group.columns.start - own;
                        add_to_schur(&panel.links[first..], &mut columns[own + first..], schur);
                    }
                }
            },
        );
    }

    /// Subtracts `L D L'` of every earlier group from the first `R` columns of a group.
    #[inline(always)]
    fn take_off_earlier<const R: usize>(
        &self,
        symbolic: &Symbolic,
        index: usize,
        columns: &mut [Wide<W>],
    ) {
        let (l, pivots) = (&self.l[..], &self.pivots[..]);
        for &meeting in symbolic.updaters.of(index) {
            let source = &symbolic.groups[meeting.row()];
            let rows = &symbolic.tails.columns[meeting.entries()];
            let above = meeting.entries().start - symbolic.tails.entries(meeting.row()).start;
            with_width!(N = source.columns.len(), {
                let (block, _) = l[source.start + N * (N + above)..].as_chunks::<N>();
                let met = meeting.spread::<R, _>(&block[..rows.len()], &[Lanes::ZERO; N]);
                subtract(met, &pivots[source.columns.start..][..N], rows, block, columns);
            });
        }
    }

    /// Moves what is left in `columns` to a group's block. `diagonal` is that of `H`.
    #[inline(always)]
    fn eliminate<const N: usize>(
        &mut self,
        group: &Group,
        tail: &[u32],
        diagonal: Wide<W>,
        columns: &mut [Wide<W>],
    ) {
        let mut square = [[Lanes::ZERO; N]; N];
        let mut take =
            |row: usize| std::mem::replace(&mut columns[row], [Lanes::ZERO; Group::WIDEST]);
        for at in 0..N {
            let mut entries = take(group.columns.start + at);
            for left in 0..at {
                for before in 0..left {
                    entries[left] -= entries[before] * square[left][before];
                }
                square[at][left] = entries[left] * square[left][left];
                entries[at] -= entries[left] * square[at][left];
            }
            let pivot = entries[at].max(diagonal[at] * PIVOT_NOISE) + REGULARISATION;
            (self.pivots[group.columns.start + at], square[at][at]) = (pivot, Lanes::ONE / pivot);
        }
        let (top, block) = self.l[group.start..].as_chunks_mut::<N>().0.split_at_mut(N);
        top.copy_from_slice(&square);
        for (&row, l) in tail.iter().zip(block) {
            let entries = substitute(&square, &take(row as usize));
            for at in 0..N {
                l[at] = entries[at] * square[at][at];
            }
        }
    }

    /// Applies `D⁻¹ L⁻¹` to the own part of the vector, and its effect to the links.
    pub fn forward(&mut self, symbolic: &Symbolic) {
        let (l, vector) = (&self.l[..], &mut self.vector[..]);
        vectorised(
            #[inline(always)]
            || {
                for (index, group) in symbolic.groups[..symbolic.tails.rows()].iter().enumerate() {
                    with_width!(N = group.columns.len(), {
                        let (square, block) = l[group.start..].as_chunks::<N>().0.split_at(N);
                        let own = &mut vector[group.columns.start..][..N];
                        let values = substitute(square, own);
                        for at in 0..N {
                            own[at] = values[at] * square[at][at];
                        }
                        for (&row, l) in symbolic.tails.row(index).iter().zip(block) {
                            vector[row as usize] -= product(l, &values);
                        }
                    });
                }
            },
        );
    }

    /// Applies `L'⁻¹` to the own part of the vector, given the solution on the links.
    pub fn backward(&mut self, symbolic: &Symbolic) {
        let (l, vector) = (&self.l[..], &mut self.vector[..]);
        vectorised(
            #[inline(always)]
            || {
                for (index, group) in
                    symbolic.groups[..symbolic.tails.rows()].iter().enumerate().rev()
                {
                    with_width!(N = group.columns.len(), {
                        let (square, block) = l[group.start..].as_chunks::<N>().0.split_at(N);
                        let mut values = [Lanes::ZERO; N];
                        values.copy_from_slice(&vector[group.columns.start..][..N]);
                        for (&row, l) in symbolic.tails.row(index).iter().zip(block).rev() {
                            let known = vector[row as usize];
                            for at in 0..N {
                                values[at] -= l[at] * known;
                            }
                        }
                        for below in (1..N).rev() {
                            for at in 0..below {
                                values[at] -= square[below][at] * values[below];
                            }
                        }
                        vector[group.columns.start..][..N].copy_from_slice(&values);
                    });
                }
            },
        );
    }
}

/// Takes `block · pivots · met'` off these `rows` of `columns`. Most of the arithmetic is here.
#[inline(always)]
fn subtract<const W: usize, const N: usize, const R: usize>(
    met: [[Lanes<W>; N]; R],
    pivots: &[Lanes<W>],
    rows: &[u32],
    block: &[[Lanes<W>; N]],
    columns: &mut [Wide<W>],
) {
    let mut factors = [[Lanes::ZERO; R]; N];
    for at in 0..N {
        for column in 0..R {
            factors[at][column] = met[column][at] * pivots[at];
        }
    }
    for (&row, l) in rows.iter().zip(block) {
        let (entries, mut total) = (&mut columns[row as usize], [Lanes::ZERO; R]);
        total.copy_from_slice(&entries[..R]);
        for at in 0..N {
            for column in 0..R {
                total[column] -= l[at] * factors[at][column];
            }
        }
        entries[..R].copy_from_slice(&total);
    }
}

/// The inner product of a row of a block with a group's values.
#[inline(always)]
fn product<const W: usize, const N: usize>(l: &[Lanes<W>; N], values: &[Lanes<W>; N]) -> Lanes<W> {
    let mut total = l[0] * values[0];
    for at in 1..N {
        total += l[at] * values[at];
    }
    total
}

/// Solves the unit lower triangle of `square` for the first `N` of `values`.
#[inline(always)]
fn substitute<const W: usize, const N: usize>(
    square: &[[Lanes<W>; N]],
    values: &[Lanes<W>],
) -> [Lanes<W>; N] {
    let mut solved = [Lanes::ZERO; N];
    for at in 0..N {
        solved[at] = values[at];
        for before in 0..at {
            solved[at] -= solved[before] * square[at][before];
        }
    }
    solved
}

/// Moves the columns of the group that `links` begins with to the Schur complement.
#[inline(always)]
fn add_to_schur<const W: usize>(links: &[[u32; W]], columns: &mut [Wide<W>], schur: &mut [f64]) {
    let size = schur.len().isqrt();
    let uniform = |link: &[u32; W]| *link == [link[0]; W];
    for (row, (entries, other)) in columns.iter_mut().zip(links).enumerate() {
        let entries = std::mem::replace(entries, [Lanes::ZERO; Group::WIDEST]);
        for (at, (entry, here)) in entries.into_iter().zip(&links[..=row]).enumerate() {
            if uniform(here) && uniform(other) {
                schur[here[0] as usize * size + other[0] as usize] += entry.sum();
                continue;
            }
            for lane in 0..W {
                // Two links can meet in one variable; both triangles then fall on its diagonal.
                let both = if at != row && here[lane] == other[lane] { 2.0 } else { 1.0 };
                schur[here[lane] as usize * size + other[lane] as usize] += both * entry.0[lane];
            }
        }
    }
}
