//! Real and complex intervals. Each operation rounds outwards, so its result holds the true value.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The reals from `low` to `high`. Either may be infinite, and neither is ever not a number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// A finite number.
pub const fn exact(value: f64) -> Interval {
    Interval { low: value, high: value }
}

/// Below the true result of an operation that gave `value`.
fn down(value: f64, is_exact: bool) -> f64 {
    match value.is_nan() {
        true => f64::NEG_INFINITY,
        false if is_exact => value,
        false => value.next_down(),
    }
}

fn up(value: f64, is_exact: bool) -> f64 {
    -down(-value, is_exact)
}

impl Interval {
    pub const ZERO: Self = exact(0.0);
    pub const ONE: Self = exact(1.0);
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Its lower end as a number, unless that is infinite.
    pub fn floor(self) -> Option<Self> {
        self.low.is_finite().then_some(exact(self.low))
    }

    /// Its upper end as a number, unless that is infinite.
    pub fn ceiling(self) -> Option<Self> {
        self.high.is_finite().then_some(exact(self.high))
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// What the two have in common.
    pub fn meet(self, other: Self) -> Option<Self> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Self { low, high })
    }

    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn square(self) -> Self {
        let nearest = 0.0_f64.clamp(self.low, self.high).abs();
        let size = Self { low: nearest, high: self.low.abs().max(self.high.abs()) };
        size * size
    }

    /// The roots of its part that is not negative.
    pub fn sqrt(self) -> Self {
        let [low, high] = [self.low, self.high].map(|end| end.max(0.0).sqrt());
        Self { low: down(low, low == 0.0), high: up(high, high == 0.0) }
    }

    /// The reciprocals of its numbers other than 0.
    pub fn recip(self) -> Self {
        let (low, high) = (down(1.0 / self.high, false), up(1.0 / self.low, false));
        match self {
            _ if self.low > 0.0 || self.high < 0.0 => Self { low, high },
            _ if self.low == 0.0 && self.high > 0.0 => Self { low, high: f64::INFINITY },
            _ => Self::ALL,
        }
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        // A sum that rounds to zero is zero.
        let is_exact = |a: f64, b: f64| a == 0.0 || b == 0.0 || a + b == 0.0;
        Self {
            low: down(self.low + other.low, is_exact(self.low, other.low)),
            high: up(self.high + other.high, is_exact(self.high, other.high)),
        }
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let mut product = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
        for a in [self.low, self.high] {
            for b in [other.low, other.high] {
                // An infinite end stands for finite numbers, so zero times it is zero.
                let is_zero = a == 0.0 || b == 0.0;
                let value = if is_zero { 0.0 } else { a * b };
                product =
                    product.hull(Self { low: down(value, is_zero), high: up(value, is_zero) });
            }
        }
        product
    }
}

#[expect(clippy::suspicious_arithmetic_impl, reason = "it multiplies by the reciprocal")]
impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self * other.recip()
    }
}

impl Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// A rectangle of complex numbers: of a power, its active and its reactive part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Complex(pub [Interval; 2]);

impl Complex {
    pub const ZERO: Self = Self([Interval::ZERO; 2]);

    pub fn exact(re: f64, im: f64) -> Self {
        Self([re, im].map(exact))
    }

    pub fn conj(self) -> Self {
        Self([self.0[0], -self.0[1]])
    }

    pub fn norm_sqr(self) -> Interval {
        self.0[0].square() + self.0[1].square()
    }

    /// The real part of its product with the conjugate of `other`.
    pub fn dot(self, other: Self) -> Interval {
        self.0[0] * other.0[0] + self.0[1] * other.0[1]
    }

    pub fn times(self, other: Self) -> Self {
        Self([self.conj().dot(other), self.0[0] * other.0[1] + self.0[1] * other.0[0]])
    }

    pub fn hull(self, other: Self) -> Self {
        Self([0, 1].map(|part| self.0[part].hull(other.0[part])))
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        Some(Self([self.0[0].meet(other.0[0])?, self.0[1].meet(other.0[1])?]))
    }
}

impl Add for Complex {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1]])
    }
}

impl Mul<Interval> for Complex {
    type Output = Self;
    fn mul(self, factor: Interval) -> Self {
        Self(self.0.map(|part| part * factor))
    }
}
