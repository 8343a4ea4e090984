//! A solar plant: equations 54 to 56.

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{Pv, Study};
use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::{DeviceModel, Injection, write_reactive};
use crate::formulate::clusters::Cluster;
use crate::formulate::interval::{Interval, PowerBox};
use crate::formulate::writer::Writer;

struct PvModel {
    /// The power that the sun offers in each scenario.
    available: Vec<f64>,
    curtailable: bool,
    tangents: [f64; 2],
}

pub fn model(study: &Study, plant: &Pv) -> Box<dyn DeviceModel> {
    let available =
        study.scenarios.iter().map(|scenario| plant.available_kw_in(scenario) / BASE_KVA);
    Box::new(PvModel {
        available: available.collect(),
        curtailable: plant.curtailable,
        tangents: [plant.power_factors.tan_absorbing(), plant.power_factors.tan_supplying()],
    })
}

impl DeviceModel for PvModel {
    fn envelope(&self, _: &Domain, scenario: usize) -> PowerBox {
        let (available, [absorbing, supplying]) = (self.available[scenario], self.tangents);
        let least_share = if self.curtailable { 0.0 } else { 1.0 };
        PowerBox(
            [[least_share, 1.0], [-absorbing, supplying]]
                .map(|range| Interval::scaled(available, range)),
        )
    }

    fn write(&self, writer: &mut Writer, cluster: &Cluster, _: &[Injection]) -> Injection {
        let share =
            if self.curtailable { writer.bounded(0.0, 1.0).into() } else { Expr::from(1.0) };
        let q = write_reactive(writer, &share, self.tangents);
        let available = cluster.mean(|scenario| self.available[scenario]);
        Injection::new(share * available, q * available)
    }
}
