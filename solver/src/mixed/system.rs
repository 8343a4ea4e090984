//! A model as a list of constraints over affine expressions: the form that is easy to rewrite.

use std::f64::consts::SQRT_2;

use crate::conic::{Builder, Cone, Expr, Problem};

/// A sum this small, beside the size of its terms, is rounding error.
pub const ROUNDING: f64 = 1e-13;
/// The most coefficients of a constraint that counts as short.
const SHORT_CONSTRAINT: usize = 32;

/// `constant + Σ factor · variable`, with the variables ascending and no zero factor.
#[derive(Clone, Debug, Default)]
pub struct Affine {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Affine {
    fn new(terms: impl Iterator<Item = (usize, f64)>, constant: f64) -> Self {
        Self { terms: terms.filter(|term| term.1 != 0.0).collect(), constant }
    }

    pub fn factor(&self, variable: usize) -> Option<f64> {
        let found = self.terms.binary_search_by_key(&variable, |term| term.0);
        found.ok().map(|place| self.terms[place].1)
    }

    pub fn scaled(&self, scale: f64) -> Self {
        let terms = self.terms.iter().map(|&(variable, factor)| (variable, scale * factor));
        Self::new(terms, scale * self.constant)
    }

    /// Adds `scale · other`, and drops what cancels.
    pub fn add(&mut self, scale: f64, other: &Affine) {
        let sum = |a: f64, b: f64| if (a + b).abs() < ROUNDING * a.abs() { 0.0 } else { a + b };
        self.constant = sum(self.constant, scale * other.constant);
        for &(variable, factor) in &other.terms {
            match self.terms.binary_search_by_key(&variable, |term| term.0) {
                Ok(place) => match sum(self.terms[place].1, scale * factor) {
                    0.0 => _ = self.terms.remove(place),
                    total => self.terms[place].1 = total,
                },
                Err(place) => self.terms.insert(place, (variable, scale * factor)),
            }
        }
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.constant + self.terms.iter().map(|&(j, factor)| factor * x[j]).sum::<f64>()
    }

    /// The largest of the terms at `x`, against which a violation is measured.
    fn size(&self, x: &[f64]) -> f64 {
        let sizes = self.terms.iter().map(|&(j, factor)| (factor * x[j]).abs());
        sizes.fold(self.constant.abs(), f64::max)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Zero,
    Nonnegative,
    SecondOrder,
    Rotated,
}

impl Kind {
    /// How many entries come before the ones under the norm.
    pub fn heads(self) -> usize {
        if self == Self::Rotated { 2 } else { 1 }
    }

    /// Adds a constraint of this kind to `builder`.
    pub fn require(self, entries: impl IntoIterator<Item = Expr>, builder: &mut Builder) {
        match self {
            Self::Zero => entries.into_iter().for_each(|entry| builder.zero(entry)),
            Self::Nonnegative => entries.into_iter().for_each(|entry| builder.nonnegative(entry)),
            Self::SecondOrder => builder.second_order(entries),
            Self::Rotated => builder.rotated(entries),
        }
    }
}

/// One linear row, or one cone.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub kind: Kind,
    pub entries: Vec<Affine>,
}

impl Constraint {
    /// The variables, once for each entry that has them.
    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.entries.iter().flat_map(|entry| &entry.terms).map(|term| term.0)
    }

    /// How far `x` is from meeting it, relative to its largest term or to 1.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let value = |entry: usize| self.entries[entry].value(x);
        let tail = (self.kind.heads()..self.entries.len()).map(value).fold(0.0, f64::hypot);
        let miss = match self.kind {
            Kind::Zero => value(0).abs(),
            Kind::Nonnegative | Kind::SecondOrder => tail - value(0),
            Kind::Rotated => {
                tail.hypot((value(0) - value(1)) / SQRT_2) - (value(0) + value(1)) / SQRT_2
            }
        };
        miss / self.entries.iter().map(|entry| entry.size(x)).fold(1.0, f64::max)
    }

    /// Whether a rotated cone holds once each entry moves by `tolerance` of its own largest term,
    /// or of 1. Beside a head of 1e12, [`Self::violation`] would let the other be anything.
    fn holds_by_entry(&self, x: &[f64], tolerance: f64) -> bool {
        let room = |entry: &Affine| tolerance * entry.size(x).max(1.0);
        let (heads, tail) = self.entries.split_at(2);
        let product: f64 = heads.iter().map(|head| head.value(x) + room(head)).product();
        let shortest = |entry: &Affine| (entry.value(x).abs() - room(entry)).max(0.0);
        tail.iter().map(|entry| shortest(entry).powi(2)).sum::<f64>() <= 2.0 * product
    }
}

/// Minimise `objective` subject to `constraints`.
#[derive(Clone, Debug)]
pub struct System {
    pub variables: usize,
    /// Ascending. The `k`-th is the search's `Decision(k)`.
    pub integers: Vec<usize>,
    pub objective: Affine,
    pub constraints: Vec<Constraint>,
}

impl System {
    pub fn new(problem: &Problem, integers: &[usize]) -> Self {
        let entry = |row| Affine::new(problem.row(row).map(|(j, a)| (j, -a)), problem.rhs()[row]);
        let mut constraints = Vec::new();
        for (cone, rows) in problem.cone_rows() {
            let linear =
                |kind| rows.clone().map(move |r| Constraint { kind, entries: vec![entry(r)] });
            let conic = |kind| Constraint { kind, entries: rows.clone().map(entry).collect() };
            match cone {
                Cone::Zero(_) => constraints.extend(linear(Kind::Zero)),
                Cone::Nonnegative(_) => constraints.extend(linear(Kind::Nonnegative)),
                Cone::SecondOrder(_) => constraints.push(conic(Kind::SecondOrder)),
                Cone::Rotated(_) => constraints.push(conic(Kind::Rotated)),
            }
        }
        let objective = Affine::new(problem.cost().iter().copied().enumerate(), problem.offset());
        Self { variables: problem.variables(), integers: integers.to_vec(), objective, constraints }
    }

    /// Whether each variable must be whole.
    pub fn integrality(&self) -> Vec<bool> {
        let mut is_integer = vec![false; self.variables];
        self.integers.iter().for_each(|&variable| is_integer[variable] = true);
        is_integer
    }

    /// Whether the normal equations stay sparse. They couple all variables of a row or a cone.
    pub fn has_short_constraints(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.variables().count() <= SHORT_CONSTRAINT)
    }

    /// Whether `x` meets every constraint to within `tolerance`.
    pub fn admits(&self, x: &[f64], tolerance: f64) -> bool {
        x.iter().all(|value| value.is_finite())
            && self.constraints.iter().all(|constraint| constraint.violation(x) <= tolerance)
    }

    /// Whether `x` meets every rotated cone to within `tolerance` of each of its entries.
    pub fn cones_admit(&self, x: &[f64], tolerance: f64) -> bool {
        let mut rotated = self.constraints.iter().filter(|cone| cone.kind == Kind::Rotated);
        rotated.all(|cone| cone.holds_by_entry(x, tolerance))
    }

    /// The same constraints with nothing to minimise.
    pub fn without_objective(&self) -> Self {
        Self { objective: Affine::default(), ..self.clone() }
    }

    /// The directions that lower the objective and, added to any solution, give another.
    pub fn improving_rays(&self) -> Self {
        let mut rays = self.without_objective();
        let entries = rays.constraints.iter_mut().flat_map(|constraint| &mut constraint.entries);
        entries.for_each(|entry| entry.constant = 0.0);
        let largest = self.objective.terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max);
        let descent = Affine { constant: -1.0, ..self.objective.scaled(-1.0 / largest) };
        rays.constraints.push(Constraint { kind: Kind::Nonnegative, entries: vec![descent] });
        rays
    }
}
