//! The dissertation's printed results, and what their topologies give in our model.

use serde::Deserialize;
use tieline::instances::{Forest, ReadError};
use tieline::{Error, Figures, Settings, Study, Topology};

const TABLE: &str = include_str!("../../../papers/published.csv");
/// Objectives are printed to two decimals.
const ROUNDING: f64 = 0.005;
/// Enough to settle the devices on one topology to about the default gap.
const DISPATCH_NODES: u64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// The study's own topology.
    Initial,
    Cplex,
    Matheuristic,
}

/// A row of `papers/published.csv`.
#[derive(Clone, Debug, Deserialize)]
pub struct Printed {
    pub study: String,
    pub method: Source,
    pub objective: f64,
    pub seconds: Option<f64>,
    pub stopped_at_limit: Option<bool>,
    open: String,
}

/// A printed result beside the AC power flow of its topology.
#[derive(Clone, Debug)]
pub struct Recomputed {
    pub printed: Printed,
    pub figures: Figures,
    /// The peak load of the buses that no substation reaches.
    pub cut_off_kw: f64,
    /// The emission cost of the load alone, below which no topology can be. Devices can lower it.
    pub floor: Option<f64>,
    /// The cost of the study's own topology, without devices.
    initial: Option<f64>,
}

/// Evaluates what was printed for a bundled study.
pub fn recompute(study: &Study) -> Result<Vec<Recomputed>, Error> {
    let settings = Settings::default().with(|settings| {
        (settings.node_limit, settings.threads) = (Some(DISPATCH_NODES), Some(1));
    });
    let (network, has_devices) = (&study.network, study.devices.controllable_count() > 0);
    let mut rows = Vec::new();
    for printed in csv::Reader::from_reader(TABLE.as_bytes()).deserialize::<Printed>() {
        let printed =
            printed.map_err(|error| ReadError::new("published.csv", error.to_string()))?;
        if printed.study != study.name {
            continue;
        }
        let topology = match printed.method {
            Source::Initial => Topology::initial(network),
            _ => Topology::parse_open(network, &printed.open.replace(' ', ","))?,
        };
        let outcome = tieline::evaluate(study, &topology, &settings)?;
        let forest = Forest::new(network, &topology);
        rows.push(Recomputed {
            printed,
            figures: outcome.figures,
            cut_off_kw: forest.cut_off().iter().map(|&bus| network.bus(bus).p_kw).sum(),
            floor: (!has_devices).then(|| floor(study)),
            initial: outcome.initial.objective.filter(|_| !has_devices),
        });
    }
    Ok(rows)
}

fn floor(study: &Study) -> f64 {
    let peak_mw = study.network.buses.iter().map(|bus| bus.p_kw).sum::<f64>() / 1000.0;
    let peak_hours: f64 =
        study.scenarios.iter().map(|s| s.probability * s.hours * s.load_level).sum();
    peak_mw * peak_hours * study.emissions.cost_per_mwh(study.emissions.grid_kg_co2_per_kwh)
}

/// The cost of a study's own topology with every substation at this voltage.
pub fn initial_cost_at(study: &Study, v_pu: f64) -> Result<Option<f64>, Error> {
    let mut study = study.clone();
    study.network.substations.iter_mut().for_each(|substation| substation.v_pu = v_pu);
    let topology = Topology::initial(&study.network);
    Ok(tieline::evaluate(&study, &topology, &Settings::default())?.objective())
}

impl Recomputed {
    pub fn cut_off_buses(&self) -> usize {
        self.figures.cut_off_buses.unwrap_or(0)
    }

    /// The cost, if the topology serves every bus. Otherwise a figure would flatter it.
    pub fn cost(&self) -> Option<f64> {
        self.figures.objective.filter(|_| self.cut_off_buses() == 0)
    }

    /// How the printed objective stands to ours, in words.
    pub fn finding(&self) -> String {
        let (printed, mut findings) = (self.printed.objective, Vec::new());
        match self.cost().map(|cost| cost - printed) {
            None => findings.push(format!(
                "cuts off {} buses and {:.1} kW",
                self.cut_off_buses(),
                self.cut_off_kw
            )),
            Some(_) if self.floor.is_none() => findings.push("not comparable ‡".into()),
            Some(excess) if excess.abs() <= ROUNDING => findings.push("agrees".into()),
            Some(excess) => findings.push(format!("differs by {excess:+.2}")),
        }
        if self.floor.is_some_and(|floor| printed < floor) {
            findings.push("printed below the floor".into());
        }
        if self.cost().zip(self.initial).is_some_and(|(cost, initial)| cost > initial) {
            findings.push("worse than the initial topology".into());
        }
        if self.cost().is_some() && !self.figures.feasible {
            findings.push("breaks a limit".into());
        }
        findings.join("; ")
    }
}
