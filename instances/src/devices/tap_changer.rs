//! Tap changers, at a substation or on a branch.

use std::ops::RangeInclusive;

use super::{Device, DeviceFault, DeviceKind, Output};
use crate::entry::{Context, Entry, Value};
use crate::ranges::{finite, require};
use crate::section::Section;
use crate::{BranchId, BusId, Network, ReadError, Scenario};

const MOST_TAPS: i64 = 1000;

/// Multiplies a voltage by `1 + step × tap`, with a whole tap that is chosen for each scenario.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TapChanger {
    /// Its substation, or the `to` bus of its branch.
    pub bus: BusId,
    /// The branch whose ratio it divides by its [factor](Self::factor).
    pub branch: Option<BranchId>,
    /// What one tap adds to the factor.
    pub step: f64,
    /// The lowest tap.
    pub min_tap: i32,
    /// The highest tap.
    pub max_tap: i32,
    /// Where it stands when nobody controls it.
    pub tap: i32,
    /// Whether it divides the voltage by `1 + step × tap`, as on the winding that feeds it.
    pub divides: bool,
}

impl TapChanger {
    /// A tap changer at a substation, which stands as near to 0 as it can.
    pub fn at_substation(bus: BusId, step: f64, taps: RangeInclusive<i32>) -> Self {
        let (min_tap, max_tap) = taps.into_inner();
        let tap = min_tap.max(0).min(max_tap);
        Self { bus, branch: None, step, min_tap, max_tap, tap, divides: false }
    }

    /// The same on a branch.
    pub fn on_branch(
        network: &Network,
        id: BranchId,
        step: f64,
        taps: RangeInclusive<i32>,
    ) -> Self {
        Self { branch: Some(id), ..Self::at_substation(network.branch(id).to, step, taps) }
    }

    /// By what a tap multiplies the voltage.
    pub fn factor(&self, tap: i32) -> f64 {
        let factor = 1.0 + self.step * f64::from(tap);
        if self.divides { factor.recip() } else { factor }
    }

    pub(crate) fn validate_place(&self, network: &Network, earlier: &[Self]) -> Result<(), String> {
        let is_first = earlier.iter().all(|own| (own.bus, own.branch) != (self.bus, self.branch));
        require(is_first, || "an earlier one stands in the same place".into())?;
        match self.branch {
            Some(id) => {
                let ends_here =
                    network.branches.get(id.index()).is_some_and(|own| own.to == self.bus);
                require(ends_here, || format!("branch {} does not end at its bus", id.number()))
            }
            None => require(network.substations.iter().any(|own| own.bus == self.bus), || {
                "its bus has no substation; for a regulator, give its branch".into()
            }),
        }
    }
}

impl Device for TapChanger {
    fn kind(&self) -> DeviceKind {
        DeviceKind::TapChanger
    }

    fn bus(&self) -> BusId {
        self.bus
    }

    fn idle(&self, _: &Scenario) -> Output {
        Output::at_tap(self.tap)
    }

    fn check(&self, _: &Scenario, output: &Output) -> Result<(), DeviceFault> {
        let (tap, range) = (output.tap.map_or(f64::NAN, f64::from), [self.min_tap, self.max_tap]);
        DeviceFault::unless_within(("the tap", "steps"), tap, range.map(f64::from), 0.0)?;
        let kva = output.p_kw.hypot(output.q_kvar);
        DeviceFault::unless_within(("the power", "kVA"), kva, [0.0; 2], 0.0)
    }

    fn validate(&self) -> Result<(), String> {
        let Self { step, min_tap, max_tap, tap, .. } = *self;
        finite("step", step)?;
        require(step.abs() >= 1e-6, || format!("step is {step}, so no tap would change anything"))?;
        require(min_tap <= max_tap, || {
            format!("its range of taps is empty: min_tap is {min_tap}, and max_tap {max_tap}")
        })?;
        require(i64::from(max_tap) - i64::from(min_tap) < MOST_TAPS, || {
            format!("it has more than {MOST_TAPS} taps")
        })?;
        require((min_tap..=max_tap).contains(&tap), || format!("tap is {tap}, outside its range"))?;
        let is_sound = |tap| (0.1..=10.0).contains(&self.factor(tap));
        require(is_sound(min_tap) && is_sound(max_tap), || {
            "1 + step × tap must stay between 0.1 and 10; step is a share, such as 0.0125".into()
        })
    }
}

fn branch(entry: &Section, context: &Context) -> Result<Option<BranchId>, ReadError> {
    let Some(name) = entry.optional_text("branch")? else { return Ok(None) };
    let error = |cause: String| entry.error_at("branch", format!("tap_changers: {cause}"));
    match context.network.parse_branches(name).map_err(|why| error(why.to_string()))?[..] {
        _ if entry.has("bus") => Err(error("give branch or bus, not both".into())),
        [only] => Ok(Some(only)),
        _ => Err(error("branch must name one branch".into())),
    }
}

impl Entry for TapChanger {
    const LIST: &str = "tap_changers";
    const KEYS: &[&str] = &["branch", "step", "min_tap", "max_tap", "tap", "divides"];

    fn implied_bus(entry: &Section, context: &Context) -> Result<Option<BusId>, ReadError> {
        Ok(branch(entry, context)?.map(|id| context.network.branch(id).to))
    }

    fn read(bus: BusId, entry: &Section, context: &Context) -> Result<Self, ReadError> {
        let whole = |key| entry.required(key, entry.optional_whole(key)?);
        let plain =
            Self::at_substation(bus, entry.number("step")?, whole("min_tap")?..=whole("max_tap")?);
        Ok(Self {
            branch: branch(entry, context)?,
            tap: entry.optional_whole("tap")?.unwrap_or(plain.tap),
            divides: entry.optional_flag("divides")?.unwrap_or(false),
            ..plain
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let mut values =
            vec![self.branch.map_or(Value::Absent, Value::Branch), Value::Number(self.step)];
        values.extend([self.min_tap, self.max_tap, self.tap].map(|tap| Value::Whole(tap.into())));
        values.extend(self.divides.then_some(Value::Flag(true)));
        (self.bus, values)
    }
}
