//! The wedge of reactive power that generators and PV plants share.

use super::{DeviceFault, Output};
use crate::ReadError;
use crate::ranges::fraction;
use crate::section::Section;

/// The lowest power factors: `−p tan_absorbing ≤ q ≤ p tan_supplying`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PowerFactors {
    /// While injecting reactive power.
    pub min_supplying: f64,
    /// While drawing reactive power.
    pub min_absorbing: f64,
}

impl PowerFactors {
    /// Both lie in (0, 1]; 1 allows no reactive power.
    pub fn new(min_supplying: f64, min_absorbing: f64) -> Self {
        Self { min_supplying, min_absorbing }
    }

    /// The most kvar injected for each kW.
    pub fn tan_supplying(&self) -> f64 {
        tangent(self.min_supplying)
    }

    /// The most kvar drawn for each kW.
    pub fn tan_absorbing(&self) -> f64 {
        tangent(self.min_absorbing)
    }

    pub(super) fn read(entry: &Section) -> Result<Self, ReadError> {
        Ok(Self::new(entry.number("min_pf_supplying")?, entry.number("min_pf_absorbing")?))
    }

    pub(super) fn check(&self, output: &Output, tolerance: f64) -> Result<(), DeviceFault> {
        let (low, high) = (-output.p_kw * self.tan_absorbing(), output.p_kw * self.tan_supplying());
        DeviceFault::unless_within(
            ("the power factor", "kvar"),
            output.q_kvar,
            [low, high],
            tolerance,
        )
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        fraction("min_pf_supplying", self.min_supplying)?;
        fraction("min_pf_absorbing", self.min_absorbing)
    }
}

fn tangent(cosine: f64) -> f64 {
    (1.0 - cosine * cosine).sqrt() / cosine
}
