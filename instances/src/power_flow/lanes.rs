//! Numbers of `L` scenarios side by side, in the vector registers of the instruction set `S`.
//!
//! All of it is inlined, so that it is compiled for the instruction set chosen at run time.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

use crate::Complex64;

/// The real parts, then the imaginary parts.
pub(super) type Phasors<const L: usize> = [[f64; L]; 2];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

/// Numbers that start on a cache line. A register that straddles two is slow to store and load again.
#[derive(Clone, Debug)]
pub(super) struct Aligned(Vec<CacheLine>, usize);

impl Aligned {
    pub fn zeros(count: usize) -> Self {
        Self(vec![CacheLine::zeroed(); count.div_ceil(8)], count)
    }
}

impl Deref for Aligned {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.0)[..self.1]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[..self.1]
    }
}

pub(super) fn as_phasors<const L: usize>(values: &mut [f64]) -> &mut [Phasors<L>] {
    values.as_chunks_mut::<L>().0.as_chunks_mut::<2>().0
}

/// Like `array::from_fn`, but sure to be inlined.
#[inline(always)]
pub(super) fn each<const L: usize>(f: impl Fn(usize) -> f64) -> [f64; L] {
    let mut values = [0.0; L];
    for (lane, value) in values.iter_mut().enumerate() {
        *value = f(lane);
    }
    values
}

#[inline(always)]
pub(super) fn any<const L: usize>(f: impl Fn(usize) -> bool) -> bool {
    let mut found = false;
    for lane in 0..L {
        found |= f(lane);
    }
    found
}

/// Arithmetic on lanes. None of it is fused, so every instruction set gives the same bits.
///
/// It is spelt out because the compiler, left alone, groups the lanes across register boundaries.
#[derive(Clone, Copy)]
pub(super) struct Lanes<S, const L: usize>(pub S);

macro_rules! lanewise {
    ($name:ident, $vector:ident, $scalar:expr) => {
        #[inline(always)]
        pub fn $name(self, mut a: [f64; L], b: [f64; L]) -> [f64; L] {
            let ((a_vectors, a_rest), (b_vectors, b_rest)) =
                (S::as_mut_simd_f64s(&mut a), S::as_simd_f64s(&b));
            for i in 0..a_vectors.len() {
                a_vectors[i] = self.0.$vector(a_vectors[i], b_vectors[i]);
            }
            for i in 0..a_rest.len() {
                a_rest[i] = $scalar(a_rest[i], b_rest[i]);
            }
            a
        }
    };
}

impl<S: Simd, const L: usize> Lanes<S, L> {
    lanewise!(plus, add_f64s, |a, b| a + b);
    lanewise!(minus, sub_f64s, |a, b| a - b);
    lanewise!(times, mul_f64s, |a, b| a * b);
    lanewise!(over, div_f64s, |a, b| a / b);
    lanewise!(max, max_f64s, |a, b| if a > b { a } else { b });

    #[inline(always)]
    pub fn norm_sqr(self, [re, im]: Phasors<L>) -> [f64; L] {
        self.plus(self.times(re, re), self.times(im, im))
    }

    #[inline(always)]
    pub fn scale(self, factor: f64, [re, im]: Phasors<L>) -> Phasors<L> {
        [self.times([factor; L], re), self.times([factor; L], im)]
    }

    #[inline(always)]
    pub fn add(self, a: Phasors<L>, b: Phasors<L>) -> Phasors<L> {
        [self.plus(a[0], b[0]), self.plus(a[1], b[1])]
    }

    #[inline(always)]
    pub fn sub(self, a: Phasors<L>, b: Phasors<L>) -> Phasors<L> {
        [self.minus(a[0], b[0]), self.minus(a[1], b[1])]
    }

    #[inline(always)]
    pub fn mul(self, factor: Complex64, a: Phasors<L>) -> Phasors<L> {
        let (direct, crossed) = (self.scale(factor.re, a), self.scale(factor.im, a));
        [self.minus(direct[0], crossed[1]), self.plus(direct[1], crossed[0])]
    }

    /// The current `conj(s / v)` of a constant power, with one real division.
    #[inline(always)]
    pub fn load_current(self, [p, q]: Phasors<L>, [re, im]: Phasors<L>) -> Phasors<L> {
        let inverse = self.over([1.0; L], self.norm_sqr([re, im]));
        let real = self.plus(self.times(p, re), self.times(q, im));
        let imaginary = self.minus(self.times(p, im), self.times(q, re));
        [self.times(real, inverse), self.times(imaginary, inverse)]
    }
}
