//! Loads with profiles of their own.

use crate::ranges::finite;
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
}

impl Load {
    /// A load that follows the load level.
    pub fn new(bus: BusId, p_kw: f64, q_kvar: f64) -> Self {
        Self { bus, p_kw, q_kvar, profile: None, q_profile: None }
    }

    /// The same load with one profile for both powers.
    pub fn following(self, profile: ProfileId) -> Self {
        Self { profile: Some(profile), q_profile: Some(profile), ..self }
    }

    pub(crate) fn validate(&self, scenario: &Scenario) -> Result<(), String> {
        finite("p_kw", self.p_kw)?;
        finite("q_kvar", self.q_kvar)?;
        self.profile.into_iter().chain(self.q_profile).try_for_each(|id| scenario.has(id))
    }
}
