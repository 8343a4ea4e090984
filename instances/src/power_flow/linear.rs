//! The linear algebra of a Newton step.

use std::ops::{Add, Mul};

use crate::Complex64;

/// The map `x ↦ direct · x + conjugate · conj(x)`: a real 2 × 2 matrix. The current of a constant
/// power follows its voltage in this way.
#[derive(Clone, Copy, Debug)]
pub(super) struct RealLinear {
    direct: Complex64,
    conjugate: Complex64,
}

impl RealLinear {
    pub const ZERO: Self = Self::new(Complex64::ZERO, Complex64::ZERO);
    pub const ONE: Self = Self::new(Complex64::ONE, Complex64::ZERO);

    pub const fn new(direct: Complex64, conjugate: Complex64) -> Self {
        Self { direct, conjugate }
    }

    #[inline]
    pub fn apply(self, x: Complex64) -> Complex64 {
        self.direct * x + self.conjugate * x.conj()
    }

    pub fn scale(self, factor: f64) -> Self {
        Self::new(self.direct * factor, self.conjugate * factor)
    }

    pub fn inverse(self) -> Self {
        let determinant = self.direct.norm_sqr() - self.conjugate.norm_sqr();
        Self::new(self.direct.conj(), -self.conjugate).scale(determinant.recip())
    }
}

impl From<Complex64> for RealLinear {
    fn from(factor: Complex64) -> Self {
        Self::new(factor, Complex64::ZERO)
    }
}

impl Add for RealLinear {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.direct + other.direct, self.conjugate + other.conjugate)
    }
}

/// First `other`, then `self`.
impl Mul for RealLinear {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.direct * other.direct + self.conjugate * other.conjugate.conj(),
            self.direct * other.conjugate + self.conjugate * other.direct.conj(),
        )
    }
}

/// Replaces `values` by the weights under which `columns` add up to them, by Gaussian elimination.
/// A singular system gives numbers that are not finite.
pub(super) fn solve_dense(mut columns: Vec<Vec<f64>>, values: &mut [f64]) {
    for at in 0..values.len() {
        let Some((column, later)) = columns[at..].split_first_mut() else { return };
        let size = |row: &usize| column[*row].abs();
        let pivot = (at..values.len()).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(at);
        column.swap(at, pivot);
        for other in later.iter_mut().map(Vec::as_mut_slice).chain([&mut *values]) {
            other.swap(at, pivot);
            let factor = other[at] / column[at];
            if factor != 0.0 {
                let below = other[at + 1..].iter_mut().zip(&column[at + 1..]);
                below.for_each(|(entry, own)| *entry -= factor * own);
            }
        }
    }
    for (at, column) in columns.iter().enumerate().rev() {
        let weight = values[at] / column[at];
        values[at] = weight;
        values[..at].iter_mut().zip(column).for_each(|(value, own)| *value -= weight * own);
    }
}
