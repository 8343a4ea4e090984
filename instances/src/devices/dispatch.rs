//! The outputs of all controllable devices in all scenarios.

/// What one device does in one scenario. Injection is positive.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Active power.
    pub p_kw: f64,
    /// Reactive power.
    pub q_kvar: f64,
    /// A battery's energy at the end of the period.
    pub energy_kwh: Option<f64>,
    /// A tap changer's position.
    pub tap: Option<i32>,
}

impl Output {
    /// An output without stored energy.
    pub fn new(p_kw: f64, q_kvar: f64) -> Self {
        Self { p_kw, q_kvar, energy_kwh: None, tap: None }
    }

    /// The output of a tap changer.
    pub fn at_tap(tap: i32) -> Self {
        Self { tap: Some(tap), ..Self::default() }
    }

    /// The same output with this stored energy.
    pub fn with_energy(self, energy_kwh: f64) -> Self {
        Self { energy_kwh: Some(energy_kwh), ..self }
    }
}

/// An [`Output`] for each scenario and each of the [controllable](crate::Devices::controllable) devices.
#[derive(Clone, Debug, PartialEq)]
pub struct Dispatch {
    scenario_count: usize,
    device_count: usize,
    outputs: Vec<Output>,
}

impl Dispatch {
    /// From the outputs of each scenario in turn.
    pub(crate) fn new(scenario_count: usize, outputs: Vec<Output>) -> Self {
        Self { scenario_count, device_count: outputs.len() / scenario_count.max(1), outputs }
    }

    /// The number of scenarios.
    pub fn scenario_count(&self) -> usize {
        self.scenario_count
    }

    /// The number of devices in each scenario.
    pub fn device_count(&self) -> usize {
        self.device_count
    }

    /// The outputs in one scenario.
    pub fn scenario(&self, scenario: usize) -> &[Output] {
        &self.outputs[scenario * self.device_count..][..self.device_count]
    }

    /// The outputs in one scenario, to be changed.
    pub fn scenario_mut(&mut self, scenario: usize) -> &mut [Output] {
        &mut self.outputs[scenario * self.device_count..][..self.device_count]
    }
}
