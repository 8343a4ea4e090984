//! The ranges that a study's figures must lie in. An error is the cause, in the study format's words.

use crate::limits::MAX_MAGNITUDE;

pub(crate) fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(cause()) }
}

pub(crate) fn finite(key: &str, value: f64) -> Result<(), String> {
    require(value.is_finite(), || format!("{key} is {value}, which is not a finite number"))?;
    require(value.abs() <= MAX_MAGNITUDE, || {
        format!("{key} is {value:e}; the limit is {MAX_MAGNITUDE:e}")
    })
}

pub(crate) fn non_negative(key: &str, value: f64) -> Result<(), String> {
    finite(key, value)?;
    require(value >= 0.0, || format!("{key} is {value}, but must not be negative"))
}

/// Such figures are divided by, so their reciprocal is bounded too.
pub(crate) fn positive(key: &str, value: f64) -> Result<(), String> {
    finite(key, value)?;
    require(value > 0.0, || format!("{key} is {value}, but must be above 0"))?;
    require(value >= 1.0 / MAX_MAGNITUDE, || format!("{key} is {value:e}, which is too close to 0"))
}

pub(crate) fn fraction(key: &str, value: f64) -> Result<(), String> {
    positive(key, value)?;
    require(value <= 1.0, || format!("{key} is {value}, but must not be above 1"))
}

/// `0 ≤ low ≤ high`.
pub(crate) fn ordered(
    (low_key, low): (&str, f64),
    (high_key, high): (&str, f64),
) -> Result<(), String> {
    non_negative(low_key, low)?;
    non_negative(high_key, high)?;
    require(low <= high, || format!("{low_key} is {low}, which is above {high_key}, {high}"))
}
