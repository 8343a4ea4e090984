//! A battery: equations 60 to 63.
//!
//! A *step* is one decision: a period under the shared schedule, a scenario under the other.

use std::collections::BTreeSet;

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{Battery, BatterySchedule, Output, Study};
use tieline_solver::conic::Expr;
use tieline_solver::tree::{Decision, Domain};

use super::{DeviceModel, Injection, in_clusters};
use crate::formulate::clusters::Cluster;
use crate::formulate::interval::{Interval, PowerBox};
use crate::formulate::writer::Writer;

/// Charging and discharging at once by less than this is rounding: 0.001 kW.
const OVERLAP: f64 = 1e-6;

struct BatteryModel {
    battery: Battery,
    /// The least and the most power while charging.
    charge: [f64; 2],
    /// The least and the most power while discharging.
    discharge: [f64; 2],
    /// For each step, 1 while discharging.
    modes: Vec<Decision>,
    hours: Vec<f64>,
    step_of: Vec<usize>,
    /// Each step with a step that can come just before it.
    successions: BTreeSet<(usize, usize)>,
}

pub fn model(study: &Study, battery: &Battery, domain: &mut Domain) -> Box<dyn DeviceModel> {
    let steps = match study.battery_schedule {
        BatterySchedule::PerScenario => {
            (0..study.scenarios.len()).map(|scenario| vec![scenario]).collect()
        }
        _ => study.periods(),
    };
    let mut step_of = vec![0; study.scenarios.len()];
    for (step, scenarios) in steps.iter().enumerate() {
        scenarios.iter().for_each(|&scenario| step_of[scenario] = step);
    }
    let mut successions = BTreeSet::new();
    for track in study.battery_tracks() {
        let following = track.iter().cycle().skip(1);
        successions
            .extend(following.zip(&track).map(|(&now, &before)| (step_of[now], step_of[before])));
    }
    Box::new(BatteryModel {
        battery: battery.clone(),
        charge: [battery.min_charge_kw, battery.charge_kw].map(|kw| kw / BASE_KVA),
        discharge: [battery.min_discharge_kw, battery.discharge_kw].map(|kw| kw / BASE_KVA),
        modes: steps.iter().map(|_| domain.push(0.0, 1.0)).collect(),
        hours: steps.iter().map(|scenarios| study.scenarios[scenarios[0]].hours).collect(),
        step_of,
        successions,
    })
}

/// A power between `limits` times `on`.
fn write_power(writer: &mut Writer, limits: [f64; 2], on: &Expr) -> Expr {
    if limits[1] == 0.0 || on.as_constant() == Some(0.0) {
        return Expr::default();
    }
    let share = writer.builder.variable_within(0.0, 1.0);
    writer.builder.nonnegative(share - on * (limits[0] / limits[1]));
    writer.builder.nonnegative(on - share);
    share * limits[1]
}

impl BatteryModel {
    fn energy_limits(&self) -> [f64; 2] {
        [self.battery.min_kwh, self.battery.max_kwh].map(|kwh| kwh / BASE_KVA)
    }

    /// The most that one step can charge and discharge. In one mode, that is no more than fills or
    /// empties the store, which keeps the relaxation from burning energy in both modes at once.
    fn most_power(&self, step: usize) -> [f64; 2] {
        let ([empty, full], hours, battery) =
            (self.energy_limits(), self.hours[step], &self.battery);
        let retention = battery.retention(hours);
        [
            self.charge[1].min((retention * full - empty) / (hours * battery.charge_eff)),
            self.discharge[1]
                .min((full - retention * empty).max(0.0) * battery.discharge_eff / hours),
        ]
    }
}

impl DeviceModel for BatteryModel {
    fn envelope(&self, domain: &Domain, scenario: usize) -> PowerBox {
        let step = self.step_of[scenario];
        let ([charge, discharge], [low, high]) =
            (self.most_power(step), domain.range(self.modes[step]));
        PowerBox([Interval::new(-charge * (1.0 - low), discharge * high), Interval::point(0.0)])
    }

    /// Gives each step's discharge and charge as a pair, then each cluster's injection.
    fn write_shared(&self, writer: &mut Writer, clusters: &[Cluster]) -> Vec<Injection> {
        let ([empty, full], battery) = (self.energy_limits(), &self.battery);
        let (mut net, mut flows) = (Vec::new(), Vec::new());
        for (step, &mode) in self.modes.iter().enumerate() {
            writer.begin_device_step(step);
            let energy = writer.bounded(0.0, 1.0) * (full - empty) + empty;
            let [most_charge, most_discharge] = self.most_power(step);
            // The scenarios see one variable, which keeps their Schur complement small.
            let power = writer.builder.variable_within(-most_charge, most_discharge);
            let on = writer.domain.value(mode).map_or_else(|| writer.integer(mode), Expr::from);
            let discharge = write_power(
                writer,
                [self.discharge[0], most_discharge.max(self.discharge[0])],
                &on,
            );
            let charge = write_power(
                writer,
                [self.charge[0], most_charge.max(self.charge[0])],
                &(-on + 1.0),
            );
            writer.device_step_part(step, 14).zero(&discharge - &charge - power);
            net.push(Injection { energy: Some(energy), ..Injection::new(power, 0.0) });
            flows.push(Injection::new(discharge, charge));
        }
        let energy = |step: usize| net[step].energy.clone().unwrap_or_default();
        for (row, &(now, before)) in self.successions.iter().enumerate() {
            let ([discharge, charge], hours) = (&flows[now].power, self.hours[now]);
            let gain =
                charge * (hours * battery.charge_eff) - discharge * (hours / battery.discharge_eff);
            writer
                .device_step_part(row, 15)
                .zero(energy(now) * battery.retention(hours) - energy(before) - gain);
        }
        let range = [-self.charge[1], self.discharge[1]];
        flows.extend(in_clusters(writer, clusters, range, |scenario| &net[self.step_of[scenario]]));
        flows
    }

    fn write(&self, writer: &mut Writer, _: &Cluster, shared: &[Injection]) -> Injection {
        shared[self.modes.len() + writer.cluster.unwrap_or(0)].clone()
    }

    fn settings(&self, outputs: &[Output], values: &mut [f64]) {
        for (&step, output) in self.step_of.iter().zip(outputs) {
            let threshold = (self.battery.min_discharge_kw - self.battery.min_charge_kw) / 2.0;
            values[self.modes[step].0] = f64::from(output.p_kw > threshold);
        }
    }

    fn round_harmless(&self, shared: &[Injection], x: &[f64], values: &mut [f64]) {
        for (mode, flows) in self.modes.iter().zip(shared) {
            let [discharge, charge] = [0, 1].map(|part| flows.power[part].value(x));
            // How far the point is from being all in each mode.
            let to_discharging = charge + (self.discharge[0] - discharge).max(0.0);
            let to_charging = discharge + (self.charge[0] - charge).max(0.0);
            values[mode.0] = match to_discharging.min(to_charging) {
                0.0..OVERLAP | ..0.0 => f64::from(to_discharging < to_charging),
                _ => (to_charging / (to_charging + to_discharging)).clamp(0.01, 0.99),
            };
        }
    }
}
