//! Loads with profiles of their own, or that follow the voltage.

use crate::ranges::{finite, non_negative};
use crate::{BusId, ProfileId, Scenario};

/// A load besides that of its bus. A negative power is generation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// Where it stands.
    pub bus: BusId,
    /// Active power where its profile is 1.
    pub p_kw: f64,
    /// Reactive power where its profile is 1.
    pub q_kvar: f64,
    /// What multiplies `p_kw`; `None` for the load level.
    pub profile: Option<ProfileId>,
    /// The same for `q_kvar`.
    pub q_profile: Option<ProfileId>,
    /// How `p_kw` follows the voltage.
    pub shares: Shares,
    /// The same for `q_kvar`.
    pub q_shares: Shares,
    /// The weight of a kW of it in a restoration.
    pub priority: f64,
}

/// The shares of a power that go with `|V|²` and with `|V|`. The rest is constant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Shares {
    /// The share of constant impedance.
    pub impedance: f64,
    /// The share of constant current.
    pub current: f64,
}

impl Shares {
    /// The default is constant power.
    pub fn new(impedance: f64, current: f64) -> Self {
        Self { impedance, current }
    }
}

impl Load {
    /// A load that follows the load level.
    pub fn new(bus: BusId, p_kw: f64, q_kvar: f64) -> Self {
        let [shares, q_shares] = [Shares::default(); 2];
        Self { bus, p_kw, q_kvar, profile: None, q_profile: None, shares, q_shares, priority: 1.0 }
    }

    /// The same load with one profile for both powers.
    pub fn following(self, profile: ProfileId) -> Self {
        Self { profile: Some(profile), q_profile: Some(profile), ..self }
    }

    /// The same load with these shares of both powers.
    pub fn with_shares(self, shares: Shares) -> Self {
        Self { shares, q_shares: shares, ..self }
    }

    /// Whether it follows the voltage.
    pub fn is_dependent(&self) -> bool {
        [self.shares, self.q_shares] != [Shares::default(); 2]
    }

    pub(crate) fn validate(&self, scenario: &Scenario) -> Result<(), String> {
        finite("p_kw", self.p_kw)?;
        finite("q_kvar", self.q_kvar)?;
        non_negative("priority", self.priority)?;
        for (shares, of) in [(self.shares, ""), (self.q_shares, "q_")] {
            finite(&format!("{of}z_share"), shares.impedance)?;
            finite(&format!("{of}i_share"), shares.current)?;
        }
        self.profile.into_iter().chain(self.q_profile).try_for_each(|id| scenario.has(id))
    }
}
