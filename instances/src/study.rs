//! A network with its scenarios, devices and costs.

use std::collections::HashMap;
use std::path::PathBuf;

use crate::devices::Horizon;
use crate::limits::MAX_SHORT_SCENARIOS;
use crate::{
    BatterySchedule, BranchId, BusId, DeviceKind, Devices, Dispatch, Load, Network, Scenario,
    Topology,
};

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

/// What a scenario's price is paid on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Priced {
    /// The losses.
    #[default]
    Losses,
    /// What the substations deliver. It is earned on what they take back.
    Supply,
}

/// What faults have done to a study. In such a study any bus may be dark, and its devices are then off.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outage {
    /// The branches that are out of use: the faulted ones, and those from a substation into a zone.
    pub tripped: Vec<BranchId>,
    /// The buses that no switch parts from a fault.
    pub zone: Vec<BusId>,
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
    /// The names of the profiles, of which each scenario has a value.
    pub profiles: Vec<String>,
    /// They add to the loads of the buses.
    pub loads: Vec<Load>,
    /// Capacitors, generators and storage.
    pub devices: Devices,
    /// The tax on emissions.
    pub emissions: Emissions,
    /// How batteries decide within a period.
    pub battery_schedule: BatterySchedule,
    /// What the price is paid on.
    pub priced: Priced,
    /// The price of one operation: a branch changing its state.
    pub switch_cost: f64,
    /// The most operations from the network's own topology.
    pub max_operations: Option<usize>,
    /// Set by [`Study::after_faults`]. No file holds it.
    pub outage: Option<Outage>,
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
            profiles: Vec::new(),
            loads: Vec::new(),
            devices: Devices::default(),
            emissions: Emissions::default(),
            battery_schedule: BatterySchedule::default(),
            priced: Priced::default(),
            switch_cost: 0.0,
            max_operations: None,
            outage: None,
            files: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Whether the only scenario is [`Scenario::snapshot`], as in a study without a scenario table.
    pub fn is_snapshot(&self) -> bool {
        self.scenarios == [Scenario::snapshot()]
    }

    /// Whether the objective is the loss in kW, not money: a snapshot in which nothing else has a price.
    pub fn objective_is_loss_kw(&self) -> bool {
        self.is_snapshot()
            && (self.emissions.tax_per_t, self.priced) == (0.0, Priced::Losses)
            && self.devices.controllable().all(|device| device.cost_per_mwh() == 0.0)
            && !self.has_switch_costs()
    }

    /// The price of changing a branch's state.
    pub fn switch_cost_of(&self, id: BranchId) -> f64 {
        self.network.branch(id).switch_cost.unwrap_or(self.switch_cost)
    }

    /// What the switching costs more with a branch open than with it closed.
    pub fn opening_cost(&self, id: BranchId) -> f64 {
        self.switch_cost_of(id) * if self.network.branch(id).closed { 1.0 } else { -1.0 }
    }

    /// Whether some operation has a price.
    pub fn has_switch_costs(&self) -> bool {
        self.network.branch_ids().any(|id| self.switch_cost_of(id) != 0.0)
    }

    /// The number of operations between two topologies, and their cost.
    pub fn switching(&self, from: &Topology, to: &Topology) -> (usize, f64) {
        let changed =
            self.network.branch_ids().filter(|&id| from.is_closed(id) != to.is_closed(id));
        changed.fold((0, 0.0), |(count, cost), id| (count + 1, cost + self.switch_cost_of(id)))
    }

    /// Whether some load follows the voltage.
    pub fn has_dependent_loads(&self) -> bool {
        self.loads.iter().any(Load::is_dependent)
    }

    /// Whether it has so many scenarios that they are a *time series*: the power flow takes them
    /// page by page, and the search never all at once.
    pub fn is_long(&self) -> bool {
        self.scenarios.len() > MAX_SHORT_SCENARIOS
    }

    /// The active load of each bus where the load level and every profile are 1, without generation.
    pub fn loads_kw(&self) -> Vec<f64> {
        let mut loads_kw: Vec<f64> = self.network.buses.iter().map(|bus| bus.p_kw).collect();
        self.loads.iter().for_each(|load| loads_kw[load.bus.index()] += load.p_kw.max(0.0));
        loads_kw
    }

    /// The same study under other scenarios.
    pub fn with_scenarios(&self, scenarios: Vec<Scenario>) -> Self {
        Self {
            name: self.name.clone(),
            network: self.network.clone(),
            scenarios,
            profiles: self.profiles.clone(),
            loads: self.loads.clone(),
            devices: self.devices.clone(),
            outage: self.outage.clone(),
            files: self.files.clone(),
            notes: self.notes.clone(),
            ..*self
        }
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

    pub(crate) fn horizon(&self) -> Horizon<'_> {
        let (periods, tracks) = (self.periods(), self.battery_tracks());
        Horizon {
            scenarios: &self.scenarios,
            periods,
            tracks,
            battery_schedule: self.battery_schedule,
        }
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

impl Dispatch {
    /// No control: PV gives what is available, batteries rest, flexible loads draw evenly, taps
    /// stay where they are, and the others are off.
    ///
    /// This is the only dispatch of a study without controllable devices.
    pub fn idle(study: &Study) -> Self {
        let outputs = (study.scenarios.iter())
            .flat_map(|scenario| study.devices.controllable().map(|device| device.idle(scenario)))
            .collect();
        let mut dispatch = Self::new(study.scenarios.len(), outputs);
        let first = study.devices.offset(DeviceKind::FlexibleLoad);
        for (position, load) in (first..).zip(&study.devices.flexible_loads) {
            let even_kw = load.energy_kwh / load.hours(&study.horizon());
            for (index, scenario) in study.scenarios.iter().enumerate() {
                let drawn_kw = if load.is_present(scenario) { even_kw } else { 0.0 };
                dispatch.scenario_mut(index)[position].p_kw = 0.0 - drawn_kw;
            }
        }
        dispatch
    }
}
