//! A switched capacitor bank: equations 57 to 59.

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{Output, Study, SwitchedCapacitor};
use tieline_solver::tree::{Decision, Domain};

use super::{DeviceModel, Injection};
use crate::formulate::clusters::Cluster;
use crate::formulate::interval::{Interval, PowerBox};
use crate::formulate::writer::Writer;

struct CapacitorModel {
    bank: SwitchedCapacitor,
    unit: f64,
    /// The number of steps that are on, in each scenario.
    steps: Vec<Decision>,
}

pub fn model(study: &Study, bank: &SwitchedCapacitor, domain: &mut Domain) -> Box<dyn DeviceModel> {
    let steps = study.scenarios.iter().map(|_| domain.push(0.0, f64::from(bank.units)));
    Box::new(CapacitorModel {
        bank: bank.clone(),
        unit: bank.unit_kvar / BASE_KVA,
        steps: steps.collect(),
    })
}

impl DeviceModel for CapacitorModel {
    fn envelope(&self, domain: &Domain, scenario: usize) -> PowerBox {
        PowerBox([
            Interval::point(0.0),
            Interval::scaled(self.unit, domain.range(self.steps[scenario])),
        ])
    }

    fn write(&self, writer: &mut Writer, cluster: &Cluster, _: &[Injection]) -> Injection {
        let steps = cluster.single().map(|scenario| writer.integer(self.steps[scenario]));
        let steps = steps.unwrap_or_else(|| {
            let [low, high] = [0, 1]
                .map(|end| cluster.mean(|scenario| writer.domain.range(self.steps[scenario])[end]));
            writer.between(low, high).1
        });
        Injection::new(0.0, steps * self.unit)
    }

    fn nearest_output(&self, injection: &Injection, x: &[f64]) -> Output {
        Output::new(0.0, self.bank.nearest_step_kvar(injection.output(x).q_kvar) + 0.0)
    }

    fn settings(&self, outputs: &[Output], values: &mut [f64]) {
        for (steps, output) in self.steps.iter().zip(outputs) {
            values[steps.0] =
                if self.unit == 0.0 { 0.0 } else { (output.q_kvar / BASE_KVA / self.unit).round() };
        }
    }
}
