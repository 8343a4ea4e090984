//! The charts of the day's dispatch, in expected values of each period.

use plotters::style::RGBColor;
use tieline::Study;
use tieline::instances::{Complex64, DeviceKind, Output};

use super::State;
use super::html::caption;
use super::plot::{BLUE, GREEN, GREY, NARROW, ORANGE, PURPLE, Plot, RED, Series};

/// The periods of a week of hours. More would blur the charts.
const MAX_PERIODS: usize = 168;

/// Empty for a study of one period without devices, which has no day to show, and for a long one.
pub fn dispatch(study: &Study, state: &State) -> String {
    let day = Day { study, state, periods: study.periods() };
    if !state.flow.summary.converged
        || day.periods.len() > MAX_PERIODS
        || (day.periods.len() == 1 && study.devices.controllable_count() == 0)
    {
        return String::new();
    }
    let plot = |y_title, series| {
        Plot { width: NARROW, x_title: "Hour", y_title, x_names: None, series }.html()
    };
    let plots = [
        plot("Devices, kW", day.by_kind(|output| output.p_kw)),
        plot("Devices, kvar", day.by_kind(|output| output.q_kvar)),
        plot("From the substations", day.supplied()),
        plot("Stored, kWh", vec![day.stored()]),
        plot("Taps", day.by_kind(|output| output.tap.map_or(0.0, f64::from))),
    ];
    format!("<div class=\"pair\">{}</div>\n", plots.concat())
        + &caption("Expected values of each period, summed over each kind. Injection is positive.")
}

struct Day<'a> {
    study: &'a Study,
    state: &'a State<'a>,
    /// The scenarios of each period.
    periods: Vec<Vec<usize>>,
}

impl Day<'_> {
    fn by_kind(&self, part: fn(&Output) -> f64) -> Vec<Series> {
        let colours = [PURPLE, RED, ORANGE, GREEN, BLUE, GREY].into_iter().cycle();
        let series = |(&kind, colour): (&DeviceKind, _)| {
            self.steps(kind.list(), colour, &|s| self.total(kind, part, s))
        };
        DeviceKind::ALL.iter().zip(colours).map(series).collect()
    }

    fn supplied(&self) -> Vec<Series> {
        let supply = |scenario| -> Complex64 {
            let substations = 0..self.study.network.substations.len();
            substations.map(|substation| self.state.flow.supply_kva(substation, scenario)).sum()
        };
        vec![self.steps("kW", BLUE, &|s| supply(s).re), self.steps("kvar", GREY, &|s| supply(s).im)]
    }

    fn stored(&self) -> Series {
        let (mut curve, energy) = (Vec::new(), |output: &Output| output.energy_kwh.unwrap_or(0.0));
        if !self.study.devices.batteries.is_empty() {
            let periods = self.expected(&|s| self.total(DeviceKind::Battery, energy, s));
            // The day begins with the charge that it ends with.
            curve.extend(periods.last().map(|&[.., kwh]| (0.0, kwh)));
            curve.extend(periods.iter().map(|&[_, end, kwh]| (end, kwh)));
        }
        Series { name: "batteries", colour: GREEN, curves: vec![curve] }
    }

    /// What the devices of one kind give in a scenario.
    fn total(&self, kind: DeviceKind, part: fn(&Output) -> f64, scenario: usize) -> f64 {
        let outputs = self.study.devices.controllable().zip(self.state.dispatch.scenario(scenario));
        outputs.filter(|(device, _)| device.kind() == kind).map(|(_, output)| part(output)).sum()
    }

    /// A level for each period; no curve if all are zero.
    fn steps(&self, name: &'static str, colour: RGBColor, value: &dyn Fn(usize) -> f64) -> Series {
        let mut periods = self.expected(value);
        if periods.iter().all(|&[.., value]| value == 0.0) {
            periods.clear();
        }
        let corners =
            periods.iter().flat_map(|&[start, end, value]| [(start, value), (end, value)]);
        Series { name, colour, curves: vec![corners.collect()] }
    }

    /// The start, the end and the expected value of each period.
    fn expected(&self, value: &dyn Fn(usize) -> f64) -> Vec<[f64; 3]> {
        let (scenarios, mut end) = (&self.study.scenarios, 0.0);
        let of_period = |period: &Vec<usize>| {
            let start = end;
            end += scenarios[period[0]].hours;
            [start, end, period.iter().map(|&s| scenarios[s].probability * value(s)).sum()]
        };
        self.periods.iter().map(of_period).collect()
    }
}
