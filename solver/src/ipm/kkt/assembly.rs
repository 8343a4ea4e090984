//! A panel's `H = A' W⁻² A`, which is never stored.
//!
//! It is a weighted sum of `t t'` over *terms* `t`: each row of `A`, and for each second-order cone
//! the row `w'J A`, since `W⁻² = (2Jww'J - J)/η²`.

use super::symbolic::{Group, Symbolic};
use crate::ipm::cones::Scaling;
use crate::ipm::form::{Panel, Shape};
use crate::ipm::lanes::{Aligned, Lanes, lanes};

/// One row's entries in the columns of a [`Group`].
pub type Wide<const W: usize> = [Lanes<W>; Group::WIDEST];

/// The numbers of the terms.
#[derive(Debug)]
pub struct Terms<const W: usize> {
    values: Aligned<Lanes<W>>,
    weights: Aligned<Lanes<W>>,
}

impl<const W: usize> Terms<W> {
    pub fn new(symbolic: &Symbolic) -> Self {
        Self {
            values: Aligned::zeros(symbolic.terms.columns.len()),
            weights: Aligned::zeros(symbolic.terms.rows()),
        }
    }

    /// Becomes the terms of `panel` under `scaling`.
    #[inline(always)]
    pub fn load(&mut self, symbolic: &Symbolic, panel: &Panel<W>, scaling: &Scaling) {
        let Shape { pattern, cones, .. } = &*symbolic.shape;
        let w = lanes::<W>(&scaling.w[panel.rows.clone()]);
        let weights = lanes::<W>(&scaling.weight[panel.rows.clone()]);
        let values = &mut self.values[..];
        values[..panel.values.len()].copy_from_slice(&panel.values);
        values[panel.values.len()..].fill(Lanes::ZERO);
        self.weights[..weights.len()].copy_from_slice(weights);
        let mut targets = symbolic.cone_targets.iter();
        for (cone, weight) in cones.iter().zip(&mut self.weights[weights.len()..]) {
            *weight = weights[cone.start] * -2.0;
            for row in cone.clone() {
                let factor = if row == cone.start { w[row] } else { -w[row] };
                for (&value, &target) in panel.values[pattern.entries(row)].iter().zip(&mut targets)
                {
                    values[target as usize] += factor * value;
                }
            }
        }
    }

    /// Adds the first `R` columns of a group of `H` to `columns`, from the group's first row down.
    #[inline(always)]
    pub fn add_to<const R: usize>(
        &self,
        symbolic: &Symbolic,
        index: usize,
        columns: &mut [Wide<W>],
    ) {
        let (values, weights) = (&self.values[..], &self.weights[..]);
        for &meeting in symbolic.holders.of(index) {
            let (values, weight) = (&values[meeting.entries()], weights[meeting.row()]);
            let mut factors = meeting.spread::<R, _>(values, &Lanes::ZERO);
            for factor in &mut factors {
                *factor = *factor * weight;
            }
            for (&row, &value) in symbolic.terms.columns[meeting.entries()].iter().zip(values) {
                let entries = &mut columns[row as usize];
                for at in 0..R {
                    entries[at] += value * factors[at];
                }
            }
        }
    }
}
