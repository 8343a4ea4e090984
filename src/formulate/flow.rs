//! Powers and flows as linear expressions.

use tieline_instances::Complex64;
use tieline_solver::conic::Expr;

use super::interval::parts;

/// Active power, then reactive power.
pub type Power = [Expr; 2];

/// Adds `factor · amount` to `power`, unless the factor is zero.
pub fn add_product(power: &mut Power, factor: Complex64, amount: &Expr) {
    for (total, factor) in power.iter_mut().zip(parts(factor)) {
        if factor != 0.0 {
            total.add_scaled(factor, amount);
        }
    }
}

/// Adds `factor · other` to `power`.
pub fn add_power(power: &mut Power, factor: f64, other: &Power) {
    power.iter_mut().zip(other).for_each(|(total, part)| total.add_scaled(factor, part));
}

/// What stands for a voltage's magnitude, and the size of the load that goes with it.
#[derive(Clone, Debug)]
pub struct Magnitude {
    pub value: Expr,
    pub load: f64,
}

/// The flow along an arc. All of it is zero when the arc does not carry power.
#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// The power that leaves the series impedance at the head.
    pub power: Power,
    /// The squared series current.
    pub current: Expr,
    /// The squared voltage at the head.
    pub head_voltage: Expr,
    /// The squared voltage at the tail.
    pub tail_voltage: Expr,
    /// The power that the head receives.
    pub delivered: Power,
    /// The power that the tail gives.
    pub sent: Power,
    /// What the head's loads that follow the voltage take of the power that it receives.
    pub dependent: Power,
    /// The voltage at the head, if a load goes with it.
    pub magnitude: Option<Magnitude>,
}
