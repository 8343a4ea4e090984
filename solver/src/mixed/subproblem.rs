//! The conic program of a node: what is left of the system once its fixed variables are put in.
//!
//! An interior-point method needs an interior, so a cone that is pinned to its boundary is replaced
//! by the linear rows that it amounts to. Rows of one variable merge into its bounds, and rows that
//! those bounds imply, such as a big-M row that is switched off, are left out.

use super::propagation::{Ranges, is_broken};
use super::system::{Affine, Constraint, Kind, ROUNDING, System};
use crate::conic::{Builder, Expr, Label, Problem, Var};
use crate::tree::Empty;

/// The label of a variable's lower (0) or upper (1) bound is this, plus twice its index, plus that.
const BOUND_LABELS: u64 = 1 << 62;

/// A wider range costs the bound more, in charges on the dual residual, than no range does.
const WIDEST_PROMISE: f64 = 1e8;

/// Choices that change how a program is solved, and not what it means.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Whether to mark it as one block, which has it solved by the normal equations.
    pub is_block: bool,
    /// Whether to promise the variables' ranges, so that early iterates give bounds.
    pub promises_ranges: bool,
}

/// A node's program. A variable is labelled by its index in the system.
#[derive(Debug)]
pub struct Subproblem {
    /// `None` if its numbers overflow.
    pub problem: Option<Problem>,
    /// The values of the variables that the program does not have.
    settled: Vec<f64>,
}

impl Subproblem {
    pub fn new(system: &System, ranges: &Ranges, style: Style) -> Result<Self, Empty> {
        let mut draft = Draft::new(system, ranges);
        let mut label = 0;
        for constraint in &system.constraints {
            draft.add(constraint, label)?;
            label += constraint.entries.len() as u64;
        }
        Ok(draft.finish(&system.objective, style))
    }

    /// The point of the system that the program's point `x` stands for.
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        let mut point = self.settled.clone();
        let labels = self.problem.iter().flat_map(Problem::variable_labels);
        labels.map(|label| label.0 as usize).zip(x).for_each(|(j, x)| point[j] = *x);
        point
    }

    /// The program's part of a `point` of the system.
    pub fn part_of(&self, point: &[f64]) -> Vec<f64> {
        let labels = self.problem.iter().flat_map(Problem::variable_labels);
        labels.map(|label| point[label.0 as usize]).collect()
    }

    /// The variable that a row bounds, if it is a bound, and whether from above.
    pub fn bound_of(row: Label) -> Option<(usize, bool)> {
        let code = row.0.checked_sub(BOUND_LABELS)?;
        Some(((code / 2) as usize, code % 2 == 1))
    }
}

/// An expression with the fixed variables put in.
#[derive(Clone, Copy)]
struct Rest<'a> {
    source: &'a Affine,
    constant: f64,
    /// The sum of the magnitudes that went into the constant.
    size: f64,
    /// How many variables remain.
    length: usize,
}

impl Rest<'_> {
    fn as_constant(&self) -> Option<f64> {
        (self.length == 0).then_some(self.constant)
    }

    /// The same, less `amount`.
    fn minus(self, amount: f64) -> Self {
        Self { constant: self.constant - amount, size: self.size + amount, ..self }
    }
}

/// A constraint of the program, over a stretch of [`Draft::entries`].
struct Kept {
    kind: Kind,
    label: u64,
    entries: std::ops::Range<usize>,
}

struct Draft<'a> {
    ranges: &'a Ranges,
    /// The bounds that the program states. The ranges are tighter, but only implied.
    bounds: Ranges,
    is_integer: Vec<bool>,
    entries: Vec<Rest<'a>>,
    kept: Vec<Kept>,
}

impl<'a> Draft<'a> {
    fn new(system: &System, ranges: &'a Ranges) -> Self {
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; system.variables];
        system.integers.iter().for_each(|&variable| bounds[variable] = ranges[variable]);
        Self {
            ranges,
            bounds,
            is_integer: system.integrality(),
            entries: Vec::new(),
            kept: Vec::new(),
        }
    }

    fn is_fixed(&self, variable: usize) -> bool {
        self.ranges[variable][0] == self.ranges[variable][1]
    }

    fn terms(&self, rest: &Rest<'a>) -> impl Iterator<Item = (usize, f64)> {
        rest.source.terms.iter().copied().filter(|term| !self.is_fixed(term.0))
    }

    fn rest(&self, source: &'a Affine) -> Rest<'a> {
        let constant = source.constant;
        let mut rest = Rest { source, constant, size: constant.abs(), length: 0 };
        for &(variable, factor) in &source.terms {
            if self.is_fixed(variable) {
                let term = factor * self.ranges[variable][0];
                (rest.constant, rest.size) = (rest.constant + term, rest.size + term.abs());
            } else {
                rest.length += 1;
            }
        }
        if rest.constant.abs() < ROUNDING * rest.size {
            rest.constant = 0.0;
        }
        rest
    }

    fn add(&mut self, constraint: &'a Constraint, label: u64) -> Result<(), Empty> {
        let kind = constraint.kind;
        if matches!(kind, Kind::Zero | Kind::Nonnegative) {
            return self.add_row(kind, self.rest(&constraint.entries[0]), label);
        }
        let entries: Vec<Rest> = constraint.entries.iter().map(|entry| self.rest(entry)).collect();
        let (heads, tail) = entries.split_at(kind.heads());
        let is_pinned = heads.iter().any(|head| head.as_constant().is_some_and(|head| head <= 0.0));
        let square: Option<f64> = tail.iter().map(|entry| Some(entry.as_constant()?.powi(2))).sum();
        if is_pinned || square == Some(0.0) {
            return entries.iter().zip(0..).try_for_each(|(&entry, place)| {
                let kind = if place < heads.len() { Kind::Nonnegative } else { Kind::Zero };
                self.add_row(kind, entry, label + place as u64)
            });
        }
        // With a constant tail and one head left to vary, the cone is a floor on that head.
        let floor = square.and_then(|square| match *heads {
            [head] => Some(head.minus(square.sqrt())),
            [y, z] | [z, y] if y.length == 0 => Some(z.minus(square / (2.0 * y.constant))),
            _ => None,
        });
        match floor {
            Some(row) => self.add_row(Kind::Nonnegative, row, label)?,
            None => self.keep(kind, label, &entries),
        }
        Ok(())
    }

    fn add_row(&mut self, kind: Kind, row: Rest<'a>, label: u64) -> Result<(), Empty> {
        if row.length == 0 {
            let slack = if kind == Kind::Zero { -row.constant.abs() } else { row.constant };
            return if is_broken(slack, row.size) { Err(Empty) } else { Ok(()) };
        }
        let first = self.terms(&row).next();
        match first {
            // An integer variable's bounds are its range, which reduced-cost fixing relies on.
            Some((variable, _)) if row.length == 1 && self.is_integer[variable] => {
                self.keep(kind, label, &[row])
            }
            Some((variable, factor)) if row.length == 1 && kind == Kind::Nonnegative => {
                let (limit, [low, high]) = (-row.constant / factor, &mut self.bounds[variable]);
                if factor > 0.0 { *low = low.max(limit) } else { *high = high.min(limit) }
            }
            _ => self.keep(kind, label, &[row]),
        }
        Ok(())
    }

    fn keep(&mut self, kind: Kind, label: u64, entries: &[Rest<'a>]) {
        let start = self.entries.len();
        self.entries.extend(entries);
        self.kept.push(Kept { kind, label, entries: start..self.entries.len() });
    }

    fn is_implied(&self, kept: &Kept) -> bool {
        let row = &self.entries[kept.entries.start];
        let least = |(j, factor): (usize, f64)| factor * self.bounds[j][usize::from(factor < 0.0)];
        kept.kind == Kind::Nonnegative && self.terms(row).map(least).sum::<f64>() >= -row.constant
    }

    /// The best value of a variable that no row has, if there is one.
    fn lone_value(&self, variable: usize, cost: f64) -> Option<f64> {
        let [low, high] = self.bounds[variable];
        let best = match cost {
            0.0 => 0.0_f64.max(low).min(high),
            _ => self.bounds[variable][usize::from(cost < 0.0)],
        };
        (best.is_finite() && low <= high).then_some(best)
    }

    /// Adds a variable with its range and its bounds.
    fn add_variable(&self, builder: &mut Builder, variable: usize, style: Style) -> Var {
        let promised = |limit: f64, none| {
            if style.promises_ranges && limit.abs() <= WIDEST_PROMISE { limit } else { none }
        };
        let [low, high] = self.ranges[variable];
        let (low, high) = (promised(low, f64::NEG_INFINITY), promised(high, f64::INFINITY));
        let x = builder.label(Label(variable as u64)).variable_within(low, high);
        for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
            let limit = self.bounds[variable][side];
            if limit.is_finite() {
                let label = Label(BOUND_LABELS + (2 * variable + side) as u64);
                builder.label(label).nonnegative((x - limit) * sign);
            }
        }
        x
    }

    fn finish(mut self, objective: &Affine, style: Style) -> Subproblem {
        let mut kept = std::mem::take(&mut self.kept);
        kept.retain(|kept| !self.is_implied(kept));
        let (mut is_used, mut cost) =
            (vec![false; self.ranges.len()], vec![0.0; self.ranges.len()]);
        for entry in kept.iter().flat_map(|kept| &self.entries[kept.entries.clone()]) {
            self.terms(entry).for_each(|term| is_used[term.0] = true);
        }
        objective.terms.iter().for_each(|&(variable, factor)| cost[variable] = factor);

        let mut builder = Builder::new();
        if style.is_block {
            builder.begin_block();
        }
        let (mut settled, mut columns) = (vec![0.0; cost.len()], vec![Var(0); cost.len()]);
        for (variable, &[low, high]) in self.ranges.iter().enumerate() {
            let lone = || self.lone_value(variable, cost[variable]).filter(|_| !is_used[variable]);
            if let Some(value) = (low == high).then_some(low).or_else(lone) {
                settled[variable] = value;
                continue;
            }
            let x = self.add_variable(&mut builder, variable, style);
            builder.minimise(x * cost[variable]);
            columns[variable] = x;
        }
        builder.minimise(objective.value(&settled));
        for Kept { kind, label, entries } in kept {
            let expr = |rest: &Rest<'a>| {
                let terms = self.terms(rest).map(|(j, a)| (columns[j].index(), a));
                Expr { terms: terms.collect(), constant: rest.constant }
            };
            kind.require(self.entries[entries].iter().map(expr), builder.label(Label(label)));
        }
        Subproblem { problem: builder.build().ok(), settled }
    }
}
