//! Operations on long dense vectors.

use super::lanes::{Lanes, vectorised};

/// Folds `term(a[i], b[i])` with `combine`, in several running totals so that it vectorises.
#[inline(always)]
pub fn reduce(
    a: &[f64],
    b: &[f64],
    term: impl Fn(f64, f64) -> f64,
    combine: impl Fn(f64, f64) -> f64,
) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut totals = Lanes::ZERO;
    for (&a, &b) in a.iter().zip(b) {
        totals = totals.zip(Lanes(a).zip(Lanes(b), &term), &combine);
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
    totals.0.into_iter().chain(rest).fold(0.0, &combine)
}

/// The larger of two numbers, as one instruction.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || reduce(a, b, |a, b| a * b, |a, b| a + b),
    )
}

/// The sum of `|a[i] * b[i]|`: what [`dot`] would be if nothing cancelled.
pub fn absolute_dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || reduce(a, b, |a, b| (a * b).abs(), |a, b| a + b),
    )
}

/// The largest `|a[i] * scale[i]|`.
pub fn scaled_norm(a: &[f64], scale: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || reduce(a, scale, |a, scale| (a * scale).abs(), larger),
    )
}

/// The largest `|a[i]|`.
pub fn norm(a: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || reduce(a, a, |a, _| a.abs(), larger),
    )
}

/// Sets `out[i] = formula(out[i], a[i], b[i])`.
pub fn update(out: &mut [f64], a: &[f64], b: &[f64], formula: impl Fn(f64, f64, f64) -> f64) {
    vectorised(
        #[inline(always)]
        || {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = formula(*out, a, b);
            }
        },
    );
}

/// Adds `factor * a` to `out`.
pub fn add_scaled(out: &mut [f64], factor: f64, a: &[f64]) {
    update(out, a, a, move |out, a, _| out + factor * a);
}
