//! The conic program `minimise c'x + offset  subject to  Ax + s = b, s in K`.

use std::ops::Range;

use sprs::CsMat;

/// A cone over consecutive rows, with its dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cone {
    /// `s = 0`: equalities.
    Zero(usize),
    /// `s ≥ 0`: inequalities.
    Nonnegative(usize),
    /// `s₀ ≥ ‖(s₁, s₂, …)‖`.
    SecondOrder(usize),
    /// `2 s₀ s₁ ≥ ‖(s₂, s₃, …)‖²` with `s₀, s₁ ≥ 0`.
    Rotated(usize),
}

impl Cone {
    /// How many rows the cone spans.
    pub fn dimension(self) -> usize {
        let (Self::Zero(rows)
        | Self::Nonnegative(rows)
        | Self::SecondOrder(rows)
        | Self::Rotated(rows)) = self;
        rows
    }
}

/// Names a variable or a row, so that it is recognised in a related problem.
///
/// A warm start carries values over by label. The rows of a cone take consecutive labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u64);

/// Why a problem cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// A coefficient or constant is infinite or not a number.
    #[error("{0} holds a number that is not finite")]
    NotFinite(&'static str),
    /// A cone has fewer rows than its definition needs.
    #[error("a second-order cone needs at least one row, and a rotated cone two")]
    ConeTooSmall,
    /// An expression uses a variable of another builder.
    #[error("variable {0} does not belong to this problem")]
    UnknownVariable(usize),
}

/// A stretch of variables, rows and cones that [`Builder::begin_block`](super::Builder::begin_block) marked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    pub variables: Range<usize>,
    pub rows: Range<usize>,
    pub cones: Range<usize>,
}

/// `minimise c'x + offset  subject to  Ax + s = b, s in K`, made by a [`Builder`](super::Builder).
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) c: Vec<f64>,
    pub(crate) offset: f64,
    pub(crate) a: CsMat<f64>,
    pub(crate) b: Vec<f64>,
    pub(crate) cones: Vec<Cone>,
    pub(crate) ranges: Vec<[f64; 2]>,
    pub(crate) variable_labels: Vec<Label>,
    pub(crate) row_labels: Vec<Label>,
    /// The shared part first, then each block.
    pub(crate) blocks: Vec<Block>,
}

impl Problem {
    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.c.len()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.b.len()
    }

    /// The objective's coefficients, `c`.
    pub fn cost(&self) -> &[f64] {
        &self.c
    }

    /// The objective's constant.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// Row `row` of `A`, as (variable, coefficient) in the order of the variables.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let entries = self.entries(row..row + 1);
        let columns = self.a.indices()[entries.clone()].iter().copied();
        columns.zip(self.a.data()[entries].iter().copied())
    }

    /// The right-hand side, `b`.
    pub fn rhs(&self) -> &[f64] {
        &self.b
    }

    /// The [range](super::Builder::variable_within) of each variable.
    pub fn ranges(&self) -> &[[f64; 2]] {
        &self.ranges
    }

    /// The cones, in the order of the rows.
    pub fn cones(&self) -> &[Cone] {
        &self.cones
    }

    /// Each cone with the rows it spans.
    pub fn cone_rows(&self) -> impl Iterator<Item = (Cone, Range<usize>)> + '_ {
        self.cones.iter().scan(0, |next, &cone| {
            let start = std::mem::replace(next, *next + cone.dimension());
            Some((cone, start..*next))
        })
    }

    /// The label of each variable.
    pub fn variable_labels(&self) -> &[Label] {
        &self.variable_labels
    }

    /// The label of each row.
    pub fn row_labels(&self) -> &[Label] {
        &self.row_labels
    }

    /// The objective at the point `x`.
    pub fn objective(&self, x: &[f64]) -> f64 {
        self.offset + self.c.iter().zip(x).map(|(c, x)| c * x).sum::<f64>()
    }

    /// The least objective over the variables' ranges: a bound that needs no solve.
    pub fn least_objective(&self) -> f64 {
        let terms = self.c.iter().zip(&self.ranges).filter(|(c, _)| **c != 0.0);
        self.offset + terms.map(|(c, range)| c * range[usize::from(*c < 0.0)]).sum::<f64>()
    }

    /// The same constraints with nothing to minimise.
    pub(crate) fn without_objective(&self) -> Self {
        Self { c: vec![0.0; self.variables()], offset: 0.0, ..self.clone() }
    }

    /// Whether every variable has a range with two finite ends.
    pub(crate) fn has_finite_ranges(&self) -> bool {
        self.ranges.as_flattened().iter().all(|limit| limit.is_finite())
    }

    /// Where the entries of `rows` lie in the storage of `A`.
    pub(crate) fn entries(&self, rows: Range<usize>) -> Range<usize> {
        let starts = self.a.indptr().into_raw_storage();
        starts[rows.start]..starts[rows.end]
    }
}
