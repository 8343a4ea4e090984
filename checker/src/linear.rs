//! Linear expressions in the variables of the arcs.

use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use crate::interval::{Complex, Interval};

/// A variable of an arc. All are 0 while the arc is off.
#[derive(Clone, Copy)]
pub enum Variable {
    /// The active power that leaves its impedance.
    P,
    /// The reactive one.
    Q,
    /// Its squared current.
    L,
    /// The squared voltage at its head.
    U,
    /// 1 while it is on. All scenarios share it.
    On,
}

impl Variable {
    pub fn of(self, arc: usize) -> Linear {
        Linear { constant: Interval::ZERO, terms: vec![(arc, self, Interval::ONE)] }
    }
}

/// A constant, plus terms of an arc, a variable and a coefficient.
#[derive(Clone, Default)]
pub struct Linear {
    pub constant: Interval,
    pub terms: Vec<(usize, Variable, Interval)>,
}

impl From<Interval> for Linear {
    fn from(constant: Interval) -> Self {
        Self { constant, terms: Vec::new() }
    }
}

impl<T: Into<Self>> Add<T> for Linear {
    type Output = Self;
    fn add(mut self, other: T) -> Self {
        let other = other.into();
        self.terms.extend(other.terms);
        Self { constant: self.constant + other.constant, ..self }
    }
}

impl<T: Into<Self>> Sub<T> for Linear {
    type Output = Self;
    fn sub(self, other: T) -> Self {
        let mut other = other.into();
        other.terms.iter_mut().for_each(|term| term.2 = -term.2);
        self + Self { constant: -other.constant, ..other }
    }
}

impl Mul<Interval> for Linear {
    type Output = Self;
    fn mul(mut self, factor: Interval) -> Self {
        self.terms.iter_mut().for_each(|term| term.2 = term.2 * factor);
        Self { constant: self.constant * factor, ..self }
    }
}

impl Sum for Linear {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

/// An active and a reactive power.
#[derive(Clone, Default)]
pub struct Power(pub [Linear; 2]);

impl Power {
    /// The power and `factor` times an amount.
    pub fn plus(self, factor: Complex, amount: &Linear) -> Self {
        match factor == Complex::ZERO {
            true => self,
            false => self + Self(factor.0.map(|part| amount.clone() * part)),
        }
    }

    /// The real part of its product with the conjugate of `factor`.
    pub fn dot(&self, factor: Complex) -> Linear {
        self.0[0].clone() * factor.0[0] + self.0[1].clone() * factor.0[1]
    }
}

impl Add for Power {
    type Output = Self;
    fn add(self, Self([p, q]): Self) -> Self {
        let [own_p, own_q] = self.0;
        Self([own_p + p, own_q + q])
    }
}
