//! The operating states over which a topology is priced.

/// One operating state and how likely it is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// Scenarios with the same number are alternatives for the same hours.
    pub period: i64,
    /// The length of the period.
    pub hours: f64,
    /// The probabilities of a period sum to 1.
    pub probability: f64,
    /// The price of losses; may be negative.
    pub price_per_mwh: f64,
    /// The factor on every load.
    pub load_level: f64,
    /// Sunlight on every PV plant.
    pub irradiance_w_m2: f64,
}

impl Scenario {
    /// A scenario without sunlight.
    pub fn new(
        period: i64,
        hours: f64,
        probability: f64,
        price_per_mwh: f64,
        load_level: f64,
    ) -> Self {
        Self { period, hours, probability, price_per_mwh, load_level, irradiance_w_m2: 0.0 }
    }

    /// One hour of full load at 1 per kWh, so that the cost is the loss in kW.
    pub fn snapshot() -> Self {
        Self::new(0, 1.0, 1.0, 1000.0, 1.0)
    }

    /// The same scenario with this sunlight.
    pub fn with_irradiance(self, irradiance_w_m2: f64) -> Self {
        Self { irradiance_w_m2, ..self }
    }
}
