//! When a limit counts as kept. The power flow and the relaxation both take their limits from here,
//! so that the one accepts nothing which the other has ruled out.

/// How far a voltage may pass its limit.
pub const VOLTAGE_TOLERANCE_PU: f64 = 1e-6;
/// How far a current may pass its limit, as a share of the limit.
pub const CURRENT_TOLERANCE: f64 = 4e-6;
/// The most by which a power in kW, kvar or kVA, or an energy in kWh, may pass its limit. A small
/// rating or device has less.
pub const POWER_TOLERANCE_KW: f64 = 0.02;
/// How far a device may pass its limits, as a share of its size.
const DEVICE_TOLERANCE: f64 = 1e-4;

/// How far an apparent power may pass a rating.
pub(crate) fn of_rating_kva(max_kva: f64) -> f64 {
    (CURRENT_TOLERANCE * max_kva).min(POWER_TOLERANCE_KW)
}

/// How far a device of this size may pass a limit, in the unit of the size.
pub(crate) fn of_device(size: f64) -> f64 {
    (DEVICE_TOLERANCE * size).min(POWER_TOLERANCE_KW)
}
