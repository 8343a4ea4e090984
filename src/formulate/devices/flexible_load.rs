//! A flexible load: one power for each period, and a given energy over all.

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{FlexibleLoad, Study};
use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::{DeviceModel, Injection, in_clusters};
use crate::formulate::clusters::Cluster;
use crate::formulate::interval::{Interval, PowerBox};
use crate::formulate::writer::Writer;

struct Period {
    hours: f64,
    /// The price of a unit of injection: hours times their probabilities times the cost of a MWh.
    price: f64,
    injection: [f64; 2],
}

struct FlexibleModel {
    periods: Vec<Period>,
    period_of: Vec<usize>,
    /// `None` if any will do.
    energy: Option<f64>,
}

pub fn model(study: &Study, load: &FlexibleLoad) -> Box<dyn DeviceModel> {
    let (mut periods, mut period_of) = (Vec::new(), vec![0; study.scenarios.len()]);
    for scenarios in study.periods() {
        scenarios.iter().for_each(|&scenario| period_of[scenario] = periods.len());
        let first = &study.scenarios[scenarios[0]];
        let probability: f64 = scenarios.iter().map(|&at| study.scenarios[at].probability).sum();
        periods.push(Period {
            hours: first.hours,
            price: probability * first.hours * load.cost_per_mwh,
            injection: load.injection_kw(first).map(|kw| kw / BASE_KVA),
        });
    }
    // The other periods can make up only so much. Where they must all be at a limit, this fixes it.
    let energy = (!load.takes_any_energy).then_some(load.energy_kwh / BASE_KVA);
    let total =
        [0, 1].map(|end| periods.iter().map(|own| own.hours * own.injection[end]).sum::<f64>());
    for Period { hours, injection, .. } in &mut periods {
        let Some(energy) = energy else { break };
        let [low, high] = *injection;
        let least = (high - (total[1] + energy) / *hours).clamp(low, high);
        *injection = [least, (low - (total[0] + energy) / *hours).clamp(least, high)];
    }
    Box::new(FlexibleModel { periods, period_of, energy })
}

impl DeviceModel for FlexibleModel {
    fn envelope(&self, _: &Domain, scenario: usize) -> PowerBox {
        let [low, high] = self.periods[self.period_of[scenario]].injection;
        PowerBox([Interval::new(low, high), Interval::point(0.0)])
    }

    fn write_shared(&self, writer: &mut Writer, clusters: &[Cluster]) -> Vec<Injection> {
        let (mut injections, mut surplus, mut range) =
            (Vec::new(), Expr::from(self.energy.unwrap_or(0.0)), [0.0_f64; 2]);
        for (step, &Period { hours, price, injection: [low, high] }) in
            self.periods.iter().enumerate()
        {
            writer.begin_device_step(step);
            // The scenarios see one variable, also where the load is away.
            let power = writer.builder.variable_within(low, high);
            if high - low > 1e-12 {
                writer.builder.nonnegative((power - low) * (high - low).recip());
                writer.builder.nonnegative((-power + high) * (high - low).recip());
                surplus += power * hours;
            } else {
                writer.builder.zero(power - low);
                surplus += low * hours;
            }
            if low >= 0.0 {
                writer.builder.minimise(power * price);
            } else if price > 0.0 && high > 0.0 {
                let given_up = writer.bounded(0.0, 2.0);
                writer.builder.nonnegative(given_up - power * high.recip());
                writer.builder.minimise(given_up * (price * high));
            }
            range = [range[0].min(low), range[1].max(high)];
            injections.push(Injection::new(power, 0.0));
        }
        if self.energy.is_some() && surplus.as_constant().is_none() {
            writer.device_step_part(0, 15).zero(surplus * (range[1] - range[0]).recip());
        }
        in_clusters(writer, clusters, range, |scenario| &injections[self.period_of[scenario]])
    }

    fn write(&self, writer: &mut Writer, _: &Cluster, shared: &[Injection]) -> Injection {
        shared[writer.cluster.unwrap_or(0)].clone()
    }
}
