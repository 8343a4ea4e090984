//! Arithmetic on several numbers side by side.
//!
//! A kernel is written once over `Lanes<W>`: `W = 1` is plain scalar code, and `W = WIDTH` runs
//! that many blocks at once. Nothing here fuses or reorders operations, so every instruction set
//! gives the same bits.

use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, Neg, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};

/// How many blocks share a vector register.
pub const WIDTH: usize = 4;

/// Runs `kernel` compiled for the best instruction set of this processor.
///
/// Only code inlined into the closure benefits, hence `#[inline(always)]` on the kernels.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// One number of each of `W` blocks.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct Lanes<const W: usize>(pub [f64; W]);

/// Views interleaved numbers as lanes.
#[inline(always)]
pub fn lanes<const W: usize>(flat: &[f64]) -> &[Lanes<W>] {
    bytemuck::cast_slice(flat)
}

/// Views interleaved numbers as lanes.
#[inline(always)]
pub fn lanes_mut<const W: usize>(flat: &mut [f64]) -> &mut [Lanes<W>] {
    bytemuck::cast_slice_mut(flat)
}

/// Lanes, or arrays of them, that start on a cache line. In a `Vec`, every other register's worth
/// would straddle two lines, which slows every store.
#[derive(Debug)]
pub struct Aligned<T> {
    numbers: Vec<f64>,
    start: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    pub fn zeros(count: usize) -> Self {
        const LINE: usize = 64;
        let (length, spare) = (count * size_of::<T>() / size_of::<f64>(), LINE / size_of::<f64>());
        let mut numbers = vec![0.0; length + spare];
        let start = numbers.as_ptr().align_offset(LINE).min(spare);
        numbers.truncate(start + length);
        Self { numbers, start, item: PhantomData }
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.numbers[self.start..])
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.numbers[self.start..])
    }
}

impl<const W: usize> Lanes<W> {
    pub const ZERO: Self = Self([0.0; W]);
    pub const ONE: Self = Self([1.0; W]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; W])
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..W {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.zip(self, |value, _| value.sqrt())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.iter().sum()
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident $symbol:tt),*) => {$(
        impl<const W: usize> $operator for Lanes<W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, |a, b| a $symbol b)
            }
        }

        impl<const W: usize> $operator<f64> for Lanes<W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $symbol Self::splat(other)
            }
        }
    )*};
}

lanewise!(Add add +, Sub sub -, Mul mul *, Div div /);

impl<const W: usize> Neg for Lanes<W> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.zip(self, |value, _| -value)
    }
}

impl<const W: usize> AddAssign for Lanes<W> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const W: usize> SubAssign for Lanes<W> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
