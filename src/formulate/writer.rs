//! A conic builder that labels what it is given, and remembers the integer variables.

use tieline_solver::conic::{Builder, Expr, Var};
use tieline_solver::tree::{Decision, Domain};

use super::label::{Kind, Tag};

/// A device's labels leave room for this many steps.
pub const STEPS_PER_DEVICE: usize = 1 << 17;

/// Writes the program of one node.
pub struct Writer<'a> {
    pub builder: Builder,
    pub domain: &'a Domain,
    /// The cluster being written; `None` for the shared part.
    pub cluster: Option<usize>,
    /// The relaxed value of each integer variable that is not fixed.
    pub decisions: Vec<(Decision, Expr)>,
    /// The variables that are whole in every solution.
    pub integers: Vec<Var>,
    device: usize,
}

impl<'a> Writer<'a> {
    pub fn new(domain: &'a Domain) -> Self {
        Self {
            builder: Builder::new(),
            domain,
            cluster: None,
            decisions: Vec::new(),
            integers: Vec::new(),
            device: 0,
        }
    }

    /// The builder, with its next label set.
    #[inline]
    pub fn at(&mut self, kind: Kind, element: impl Into<usize>, part: usize) -> &mut Builder {
        self.builder
            .label(Tag { kind, cluster: self.cluster, element: element.into(), part }.into())
    }

    /// What follows is labelled as this device's.
    pub fn begin_device(&mut self, device: usize) {
        self.device = device;
        self.begin_device_step(0);
    }

    /// What follows is labelled as a step of the current device.
    pub fn begin_device_step(&mut self, step: usize) {
        self.device_step_part(step, 0);
    }

    /// The builder, with its next label set to a part of a step of the current device.
    pub fn device_step_part(&mut self, step: usize, part: usize) -> &mut Builder {
        self.at(Kind::Device, self.device * STEPS_PER_DEVICE + step, part)
    }

    /// A variable that is held between `low` and `high`.
    pub fn bounded(&mut self, low: f64, high: f64) -> Var {
        let var = self.builder.variable_within(low, high);
        self.builder.nonnegative(var - low);
        self.builder.nonnegative(-var + high);
        var
    }

    /// A value from `low` to `high`, and the variable that says how far above `low` it is. The
    /// pattern is the same when the two are equal.
    pub fn between(&mut self, low: f64, high: f64) -> (Var, Expr) {
        let above = self.bounded(0.0, if high > low { high - low } else { 1.0 });
        (above, above * f64::from(high > low) + low)
    }

    /// The relaxation of an integer variable.
    pub fn integer(&mut self, decision: Decision) -> Expr {
        let [low, high] = self.domain.range(decision);
        let (above, value) = self.between(low, high);
        self.integers.push(above);
        self.decisions.push((decision, value.clone()));
        value
    }
}
