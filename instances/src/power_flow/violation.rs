//! The ways in which a topology and a dispatch can break a study's rules.

use crate::per_unit::BASE_KVA;
use crate::{BranchId, BusId, DeviceFault, Study};

/// The severity of what cannot be measured; far above that of any limit a real network passes.
const UNMEASURED: f64 = 1e6;

/// A broken rule. Scenarios count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Violation {
    /// A bus is at `v_pu`, beyond the upper or lower limit `limit_pu`.
    #[non_exhaustive]
    Voltage { scenario: usize, bus: BusId, v_pu: f64, limit_pu: f64 },
    /// A terminal of a branch carries too much current.
    #[non_exhaustive]
    Current { scenario: usize, branch: BranchId, current_a: f64, max_a: f64 },
    /// A terminal of a branch carries too much apparent power.
    #[non_exhaustive]
    Rating { scenario: usize, branch: BranchId, kva: f64, max_kva: f64 },
    /// The substation at `bus` exchanges too much apparent power.
    #[non_exhaustive]
    Substation { scenario: usize, bus: BusId, kva: f64, max_kva: f64 },
    /// No substation reaches `count` buses, of which `first` is one; `load_kw` is at a load level of 1.
    #[non_exhaustive]
    CutOff { count: usize, load_kw: f64, first: BusId },
    /// A closed branch lies on a loop, or on a path between substations, that passes a switch.
    #[non_exhaustive]
    Loop { branch: BranchId },
    /// No voltages were found. The load is likely beyond what the topology can carry, but that is
    /// no proof.
    #[non_exhaustive]
    NoConvergence { scenario: usize },
    /// A branch without a switch has changed state.
    #[non_exhaustive]
    NoSwitch { branch: BranchId },
    /// The device at this position of the dispatch breaks one of its limits.
    #[non_exhaustive]
    Device { scenario: usize, device: usize, fault: DeviceFault },
    /// It takes `count` operations, and the study allows `most`.
    #[non_exhaustive]
    Operations { count: usize, most: usize },
    /// A bus that no switch parts from a fault is supplied.
    #[non_exhaustive]
    LiveFault { bus: BusId },
}

impl Violation {
    /// A short name for scripts, such as `cut_off`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Voltage { .. } => "voltage",
            Self::Current { .. } => "current",
            Self::Rating { .. } => "rating",
            Self::Substation { .. } => "substation",
            Self::CutOff { .. } => "cut_off",
            Self::Loop { .. } => "loop",
            Self::NoConvergence { .. } => "no_convergence",
            Self::NoSwitch { .. } => "no_switch",
            Self::Device { .. } => "device",
            Self::Operations { .. } => "operations",
            Self::LiveFault { .. } => "live_fault",
        }
    }

    /// The scenario in which it occurs; `None` for a fault of the topology itself.
    pub fn scenario(&self) -> Option<usize> {
        match *self {
            Self::Voltage { scenario, .. }
            | Self::Current { scenario, .. }
            | Self::Rating { scenario, .. }
            | Self::Substation { scenario, .. }
            | Self::NoConvergence { scenario }
            | Self::Device { scenario, .. } => Some(scenario),
            Self::CutOff { .. }
            | Self::Loop { .. }
            | Self::NoSwitch { .. }
            | Self::LiveFault { .. }
            | Self::Operations { .. } => None,
        }
    }

    /// What tells the limit that it breaks from every other.
    pub(super) fn limit(&self) -> (&'static str, usize) {
        match *self {
            Self::Voltage { bus, v_pu, limit_pu, .. } if v_pu < limit_pu => ("low", bus.index()),
            Self::Voltage { bus, .. } | Self::Substation { bus, .. } | Self::LiveFault { bus } => {
                (self.kind(), bus.index())
            }
            Self::Current { branch, .. }
            | Self::Rating { branch, .. }
            | Self::Loop { branch }
            | Self::NoSwitch { branch } => (self.kind(), branch.index()),
            Self::Device { device, fault, .. } => (fault.limit, device),
            Self::CutOff { .. } | Self::NoConvergence { .. } | Self::Operations { .. } => {
                (self.kind(), 0)
            }
        }
    }

    /// A positive, finite size, for a search to reduce.
    ///
    /// A voltage counts in pu, an overload as a share of its limit and a device in MW or MWh. Each
    /// bus cut off, loop, missing switch and operation too many counts 1, and a scenario without convergence a million.
    pub fn severity(&self) -> f64 {
        match *self {
            Self::Voltage { v_pu, limit_pu, .. } => (v_pu - limit_pu).abs(),
            Self::Current { current_a, max_a, .. } => current_a / max_a - 1.0,
            Self::Rating { kva, max_kva, .. } | Self::Substation { kva, max_kva, .. } => {
                (kva - max_kva) / max_kva
            }
            Self::CutOff { count, .. } => count as f64,
            Self::Operations { count, most } => (count - most) as f64,
            Self::Loop { .. } | Self::NoSwitch { .. } | Self::LiveFault { .. } => 1.0,
            Self::NoConvergence { .. } => UNMEASURED,
            Self::Device { fault, .. } => (fault.excess / BASE_KVA).min(UNMEASURED),
        }
    }

    /// One line for a user, with the study's names and with scenarios counted from 1.
    pub fn describe(&self, study: &Study) -> String {
        let name = |bus| &study.network.bus(bus).name;
        let line = |branch: BranchId| {
            let ends = study.network.branch_label(branch);
            match &study.network.branch(branch).name {
                Some(name) => format!("branch {} ({name}, {ends})", branch.number()),
                None => format!("branch {} ({ends})", branch.number()),
            }
        };
        let text = match *self {
            Self::Voltage { bus, v_pu, limit_pu, .. } => {
                let side = if v_pu < limit_pu { "below" } else { "above" };
                format!("bus {} is at {v_pu:.6} pu, {side} its limit of {limit_pu} pu", name(bus))
            }
            Self::Current { branch, current_a, max_a, .. } => {
                format!(
                    "{} carries {current_a:.2} A, above its limit of {max_a:.2} A",
                    line(branch)
                )
            }
            Self::Rating { branch, kva, max_kva, .. } => {
                format!(
                    "{} carries {kva:.2} kVA, above its rating of {max_kva:.2} kVA",
                    line(branch)
                )
            }
            Self::Substation { bus, kva, max_kva, .. } => {
                format!(
                    "substation {} carries {kva:.2} kVA, above its rating of {max_kva:.2} kVA",
                    name(bus)
                )
            }
            Self::CutOff { count: 1, load_kw, first } => {
                format!("1 bus with {load_kw:.1} kW is cut off: bus {}", name(first))
            }
            Self::CutOff { count, load_kw, first } => {
                format!(
                    "{count} buses with {load_kw:.1} kW are cut off, among them bus {}",
                    name(first)
                )
            }
            Self::Operations { count, most } => {
                format!("it takes {count} operations, of {most} allowed")
            }
            Self::LiveFault { bus } => format!("bus {} feeds a fault", name(bus)),
            Self::Loop { branch } => format!("{} closes a loop", line(branch)),
            Self::NoConvergence { .. } => "the power flow does not converge".into(),
            Self::NoSwitch { branch } => {
                format!("{} has no switch, so its state cannot change", line(branch))
            }
            Self::Device { device, fault, .. } => match study.devices.controllable().nth(device) {
                Some(device) => format!("{} at bus {}: {fault}", device.kind(), name(device.bus())),
                None => fault.to_string(),
            },
        };
        match self.scenario().filter(|_| study.scenarios.len() > 1) {
            Some(scenario) => match study.scenarios.get(scenario).and_then(|own| own.time.as_ref())
            {
                Some(time) => format!("{text} in scenario {} ({time})", scenario + 1),
                None => format!("{text} in scenario {}", scenario + 1),
            },
            None => text,
        }
    }
}
