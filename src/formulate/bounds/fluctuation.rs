//! Bounds on how a quantity departs from its mean over the steps of a cluster.

use std::ops::{Add, Mul};

use tieline_instances::Complex64;

use crate::formulate::clusters::{Components, Patterns, Spread};

/// A number that is the same in every step, and lies within `radius` of `centre`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Disc {
    pub centre: Complex64,
    pub radius: f64,
}

impl From<Complex64> for Disc {
    fn from(centre: Complex64) -> Self {
        Self { centre, radius: 0.0 }
    }
}

/// Holds a quantity less its mean. Norms are root mean squares.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fluctuation {
    /// Its components along the cluster's patterns lie within `radius` of these.
    centre: Components<Complex64>,
    radius: f64,
    /// At least the norm of what the patterns leave.
    rest: f64,
    /// At least its magnitude in any step.
    pub peak: f64,
}

/// Like `array::from_fn`, but sure to become one plain loop.
#[inline(always)]
fn each(component: impl Fn(usize) -> Complex64) -> Components<Complex64> {
    let mut all = Components::default();
    all.iter_mut().enumerate().for_each(|(at, own)| *own = component(at));
    all
}

impl Fluctuation {
    /// Any with this norm and peak, at most.
    pub fn any(norm: f64, peak: f64) -> Self {
        Self { radius: norm, rest: norm, peak, ..Self::default() }
    }

    /// That of a quantity which never strays further than `reach` from some point.
    pub fn within(reach: f64) -> Self {
        Self::any(reach, 2.0 * reach)
    }

    pub fn of_load(power: Complex64, factor: &Spread) -> Self {
        let size = power.norm_sqr().sqrt();
        let centre = each(|at| power * factor.components[at]);
        Self { centre, radius: 0.0, rest: size * factor.rest, peak: size * factor.peak }
    }

    fn length(&self) -> f64 {
        let add =
            |[re, im]: [f64; 2], own: &Complex64| [re + own.re * own.re, im + own.im * own.im];
        self.centre.iter().fold([0.0; 2], add).iter().sum::<f64>().sqrt()
    }

    pub fn least_norm(&self) -> f64 {
        (self.length() - self.radius).max(0.0)
    }

    pub fn greatest_norm(&self) -> f64 {
        ((self.length() + self.radius).powi(2) + self.rest.powi(2)).sqrt().min(self.peak)
    }

    /// At least the mean of a real `other`, when each step counts by the squared magnitude of this
    /// one's centre.
    pub fn greatest_weighted_mean(&self, other: &Self, patterns: &Patterns) -> f64 {
        let square = patterns.square(&self.centre);
        let known: f64 = square.iter().zip(&other.centre).map(|(own, other)| own * other.re).sum();
        let unknown = patterns.peak(&self.centre) * other.radius.hypot(other.rest);
        ((known / self.length() + unknown) / self.length()).min(other.peak)
    }

    pub fn real(self) -> Self {
        Self { centre: each(|at| self.centre[at].re.into()), ..self }
    }

    /// Holds what either holds, with the smallest ball around both.
    pub fn or(self, other: Self) -> Self {
        let way = other + self * -1.0;
        let distance = way.length();
        let radius =
            ((distance + self.radius + other.radius) / 2.0).max(self.radius).max(other.radius);
        let share = if distance > 0.0 { ((radius - self.radius) / distance).min(1.0) } else { 0.0 };
        let (rest, peak) = (self.rest.max(other.rest), self.peak.max(other.peak));
        Self { radius, rest, peak, ..self + way * share }
    }

    /// The better parts of two that hold the same quantity.
    pub fn and(self, other: Self) -> Self {
        let ball = if other.radius < self.radius { other } else { self };
        Self { rest: self.rest.min(other.rest), peak: self.peak.min(other.peak), ..ball }
    }
}

impl Add for Fluctuation {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            centre: each(|at| self.centre[at] + other.centre[at]),
            radius: self.radius + other.radius,
            rest: self.rest + other.rest,
            peak: self.peak + other.peak,
        }
    }
}

impl Mul<f64> for Fluctuation {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        let [radius, rest, peak] =
            [self.radius, self.rest, self.peak].map(|own| own * factor.abs());
        Self { centre: each(|at| self.centre[at] * factor), radius, rest, peak }
    }
}

impl<T: Into<Disc>> Mul<T> for Fluctuation {
    type Output = Self;
    #[inline]
    fn mul(self, factor: T) -> Self {
        let Disc { centre, radius } = factor.into();
        let most = centre.norm_sqr().sqrt() + radius;
        Self {
            centre: each(|at| self.centre[at] * centre),
            radius: most * self.radius + if radius > 0.0 { radius * self.length() } else { 0.0 },
            rest: most * self.rest,
            peak: most * self.peak,
        }
    }
}
