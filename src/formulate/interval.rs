//! Closed intervals, for bounds on power.

use std::iter::Sum;
use std::ops::{Add, Neg};

use tieline_instances::Complex64;

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The values of `factor · t` for `t` in `range`.
    pub fn scaled(factor: f64, range: [f64; 2]) -> Self {
        let (a, b) = (factor * range[0], factor * range[1]);
        Self::new(a.min(b), a.max(b))
    }

    /// Widened to hold zero: the values of something that may be absent.
    pub fn or_zero(self) -> Self {
        Self::new(self.low.min(0.0), self.high.max(0.0))
    }

    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

/// Bounds on active power, then on reactive power.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PowerBox(pub [Interval; 2]);

/// Active power, then reactive power.
pub fn parts(power: Complex64) -> [f64; 2] {
    [power.re, power.im]
}

impl PowerBox {
    pub fn point(power: Complex64) -> Self {
        Self(parts(power).map(Interval::point))
    }

    /// Holds every power of at most this magnitude.
    pub fn within(most: f64) -> Self {
        Self([Interval::new(-most, most); 2])
    }

    /// The values of `power · t` for `t` in `range`.
    pub fn scaled(power: Complex64, range: [f64; 2]) -> Self {
        Self(parts(power).map(|part| Interval::scaled(part, range)))
    }

    pub fn or_zero(self) -> Self {
        Self(self.0.map(Interval::or_zero))
    }

    pub fn meet(self, other: Self) -> Self {
        Self([0, 1].map(|part| self.0[part].meet(other.0[part])))
    }

    /// The smallest box that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self(
            [0, 1]
                .map(|part| (self.0[part], other.0[part]))
                .map(|(a, b)| Interval::new(a.low.min(b.low), a.high.max(b.high))),
        )
    }

    pub fn times(self, factor: f64) -> Self {
        Self(self.0.map(|part| Interval::scaled(factor, [part.low, part.high])))
    }

    /// The least and the greatest square of the apparent power.
    pub fn squared_magnitudes(self) -> [f64; 2] {
        let [p, q] = self.0;
        let least = |part: Interval| part.low.max(-part.high).max(0.0).powi(2);
        [least(p) + least(q), p.magnitude().powi(2) + q.magnitude().powi(2)]
    }

    /// The greatest apparent power.
    pub fn magnitude(self) -> f64 {
        self.squared_magnitudes()[1].sqrt()
    }
}

impl Add for PowerBox {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1]])
    }
}

impl Neg for PowerBox {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.map(Neg::neg))
    }
}

impl Sum for PowerBox {
    fn sum<I: Iterator<Item = Self>>(boxes: I) -> Self {
        boxes.fold(Self::default(), Add::add)
    }
}
