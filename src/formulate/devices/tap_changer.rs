//! A tap changer's decisions. Its rows are those of its [regulator](crate::formulate::rows::regulator),
//! and its relaxed tap is read from the voltages on both sides.

use tieline_instances::{Output, Study, TapChanger};
use tieline_solver::tree::{Decision, Domain};

use super::{DeviceModel, Injection};
use crate::formulate::clusters::Cluster;
use crate::formulate::interval::PowerBox;
use crate::formulate::writer::Writer;

/// A relaxed tap this near to a whole one is that, but for the accuracy of the solve.
const ROUNDING: f64 = 1e-4;

struct TapModel {
    changer: TapChanger,
    /// For each scenario, how far the tap is above the lowest.
    taps: Vec<Decision>,
}

pub fn model(study: &Study, changer: &TapChanger, domain: &mut Domain) -> Box<dyn DeviceModel> {
    let most = f64::from(changer.max_tap - changer.min_tap);
    let taps = study.scenarios.iter().map(|_| domain.push(0.0, most)).collect();
    Box::new(TapModel { changer: changer.clone(), taps })
}

impl TapModel {
    fn relaxed_tap(&self, injection: &Injection, x: &[f64]) -> f64 {
        let TapChanger { step, min_tap, max_tap, divides, .. } = self.changer;
        let gain = injection
            .sides
            .as_ref()
            .map_or(1.0, |[first, second]| second.value(x) / first.value(x));
        let tap = (gain.powf(if divides { -0.5 } else { 0.5 }) - 1.0) / step;
        let tap = if (tap - tap.round()).abs() < ROUNDING { tap.round() } else { tap };
        tap.max(min_tap.into()).min(max_tap.into())
    }
}

impl DeviceModel for TapModel {
    fn envelope(&self, _: &Domain, _: usize) -> PowerBox {
        PowerBox::default()
    }

    fn write(&self, _: &mut Writer, _: &Cluster, _: &[Injection]) -> Injection {
        Injection::default()
    }

    fn nearest_output(&self, injection: &Injection, x: &[f64]) -> Output {
        Output::at_tap(self.relaxed_tap(injection, x).round() as i32)
    }

    fn taps(&self) -> &[Decision] {
        &self.taps
    }

    fn read_settings(
        &self,
        scenario: usize,
        (injection, x): (&Injection, &[f64]),
        values: &mut [f64],
    ) {
        values[self.taps[scenario].0] =
            self.relaxed_tap(injection, x) - f64::from(self.changer.min_tap);
    }

    fn settings(&self, outputs: &[Output], values: &mut [f64]) {
        for (decision, output) in self.taps.iter().zip(outputs) {
            values[decision.0] =
                f64::from(output.tap.unwrap_or(self.changer.tap) - self.changer.min_tap);
        }
    }
}
