//! A network with its scenarios, devices and costs.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::{BatterySchedule, Devices, Network};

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

/// The tax on carbon dioxide. The default is no tax.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Emissions {
    /// The tax on a tonne.
    pub tax_per_t: f64,
    /// What energy from the substations emits.
    pub grid_kg_co2_per_kwh: f64,
}

impl Emissions {
    /// A tax, and the intensity of the grid's energy.
    pub fn new(tax_per_t: f64, grid_kg_co2_per_kwh: f64) -> Self {
        Self { tax_per_t, grid_kg_co2_per_kwh }
    }

    /// The tax on one MWh from a source of this intensity: kg/kWh is t/MWh.
    pub fn cost_per_mwh(&self, kg_co2_per_kwh: f64) -> f64 {
        self.tax_per_t * kg_co2_per_kwh
    }
}

/// A reconfiguration problem.
///
/// Everything that takes a study expects one that passes [`Study::validate`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Study {
    /// A name for reports.
    pub name: String,
    /// The grid.
    pub network: Network,
    /// Never empty.
    pub scenarios: Vec<Scenario>,
    /// Capacitors, generators and storage.
    pub devices: Devices,
    /// The tax on emissions.
    pub emissions: Emissions,
    /// How batteries decide within a period.
    pub battery_schedule: BatterySchedule,
    /// The files that the study was read from, so that no output overwrites one.
    pub files: Vec<PathBuf>,
    /// What the reader assumed or left out. Every result repeats it.
    pub notes: Vec<String>,
}

impl Study {
    /// A study of one snapshot without devices. Its objective is the loss in kW.
    pub fn new(name: impl Into<String>, network: Network) -> Self {
        Self {
            name: name.into(),
            network,
            scenarios: vec![Scenario::snapshot()],
            devices: Devices::default(),
            emissions: Emissions::default(),
            battery_schedule: BatterySchedule::default(),
            files: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Whether the only scenario is [`Scenario::snapshot`], as in a study without a scenario table.
    pub fn is_snapshot(&self) -> bool {
        self.scenarios == [Scenario::snapshot()]
    }

    /// Whether the objective is the loss in kW, not money: a snapshot without a tax.
    pub fn objective_is_loss_kw(&self) -> bool {
        self.is_snapshot() && self.emissions.tax_per_t == 0.0
    }

    /// The scenarios of each period. Periods follow one another in the order they first appear.
    pub fn periods(&self) -> Vec<Vec<usize>> {
        let mut positions = HashMap::new();
        let mut periods: Vec<Vec<usize>> = Vec::new();
        for (index, scenario) in self.scenarios.iter().enumerate() {
            let position = *positions.entry(scenario.period).or_insert_with(|| {
                periods.push(Vec::new());
                periods.len() - 1
            });
            periods[position].push(index);
        }
        periods
    }

    /// The cyclic days over which a battery's energy must balance, under either schedule.
    ///
    /// Track n holds the n-th scenario of each period, or its last where a period has fewer.
    pub fn battery_tracks(&self) -> Vec<Vec<usize>> {
        let periods = self.periods();
        let count = periods.iter().map(Vec::len).max().unwrap_or(0);
        (0..count)
            .map(|n| periods.iter().map(|period| period[n.min(period.len() - 1)]).collect())
            .collect()
    }
}
