//! A study with tap changers, whose scenarios each have a circuit of their own.

use super::PowerFlow;
use super::circuit::Circuit;
use super::summary::ScenarioSummary;
use super::sweep::State;
use crate::{DeviceKind, Dispatch, PerUnit, Study, Topology};

/// The network under one position of every tap.
#[derive(Clone, Debug)]
pub(super) struct Setting {
    taps: Vec<i32>,
    pub per_unit: PerUnit,
    pub circuit: Circuit,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tapped {
    /// Those that the last dispatch has.
    pub settings: Vec<Setting>,
    /// For each scenario, the place of its setting, and its solution.
    pub states: Vec<(usize, State)>,
    pub summaries: Vec<ScenarioSummary>,
}

impl Setting {
    fn new(study: &Study, nominal: &PerUnit, taps: Vec<i32>) -> Self {
        let (buses, branches) = (nominal.buses.clone(), nominal.branches.clone());
        let mut per_unit = PerUnit { buses, branches, scenarios: Vec::new() };
        for (changer, &tap) in study.devices.tap_changers.iter().zip(&taps) {
            let factor = changer.factor(tap);
            if let Some(branch) = changer.branch.map(|id| &mut per_unit.branches[id.index()]) {
                branch.ratio /= factor;
                branch.stubs[0] *= factor * factor;
                branch.open_shunt_from *= factor * factor;
            } else if let Some(source) = &mut per_unit.buses[changer.bus.index()].source {
                source.v *= factor;
            }
        }
        Self { taps, circuit: Circuit::new(&per_unit.clone().with_tolerance(1.0)), per_unit }
    }
}

impl Tapped {
    pub fn solve(&mut self, flow: &PowerFlow, topology: &Topology, dispatch: &Dispatch) {
        let (study, first) = (flow.study, flow.study.devices.offset(DeviceKind::TapChanger));
        let fresh = || (0, State::new(flow.per_unit.buses.len(), 1));
        self.states.resize_with(study.scenarios.len(), fresh);
        self.summaries.clear();
        let mut earlier = std::mem::take(&mut self.settings);
        for (scenario, (place, state)) in self.states.iter_mut().enumerate() {
            // A tap outside its range is a violation, and has the figures of the nearest inside.
            let taps = study.devices.tap_changers.iter().zip(&dispatch.scenario(scenario)[first..]);
            let taps =
                taps.map(|(own, at)| at.tap.unwrap_or(own.tap).clamp(own.min_tap, own.max_tap));
            let taps: Vec<i32> = taps.collect();
            *place = self.settings.iter().position(|own| own.taps == taps).unwrap_or_else(|| {
                let mut setting = match earlier.iter().position(|own| own.taps == taps) {
                    Some(known) => earlier.swap_remove(known),
                    None => Setting::new(study, &flow.per_unit, taps),
                };
                setting.circuit.rebuild(&setting.per_unit, &flow.forest, topology);
                self.settings.push(setting);
                self.settings.len() - 1
            });
            let circuit = &self.settings[*place].circuit;
            state.solve(study, &flow.per_unit, circuit, dispatch, scenario..scenario + 1);
            self.summaries.push(state.scenarios[0]);
        }
    }
}
