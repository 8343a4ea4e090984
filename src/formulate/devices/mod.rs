//! The controllable devices in the model: equations 51 to 63.
//!
//! To add a kind, give it a file with a [`DeviceModel`] and a line in [`models`].

mod battery;
mod capacitor;
mod cost;
mod generator;
mod pv;

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{Output, Study};
use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::clusters::Cluster;
use super::interval::PowerBox;
use super::writer::Writer;
use crate::reduce::{Grid, VertexId};

/// What a device gives in one cluster, in per unit.
#[derive(Clone, Debug, Default)]
pub struct Injection {
    /// Active power, then reactive power.
    pub power: [Expr; 2],
    /// The energy stored at the end of the period.
    pub energy: Option<Expr>,
    /// The sum of hours × active power over the cluster's scenarios, if the device knows more of it
    /// than their mean power tells.
    pub supplied: Option<Expr>,
}

impl Injection {
    fn new(p: impl Into<Expr>, q: impl Into<Expr>) -> Self {
        Self { power: [p.into(), q.into()], energy: None, supplied: None }
    }

    /// The output at a solution.
    pub fn output(&self, x: &[f64]) -> Output {
        let kilo = |expr: &Expr| expr.value(x) * BASE_KVA + 0.0;
        let output = Output::new(kilo(&self.power[0]), kilo(&self.power[1]));
        self.energy.as_ref().map_or(output, |energy| output.with_energy(kilo(energy)))
    }
}

/// One device as variables and constraints.
///
/// [`Self::write`] must give every cluster the same sparsity pattern, so that the clusters can share
/// vector lanes: what a cluster lacks gets a coefficient of zero.
pub trait DeviceModel: Send + Sync {
    /// Bounds on its injection in a scenario.
    fn envelope(&self, domain: &Domain, scenario: usize) -> PowerBox;

    /// Writes what ties the scenarios together. The result is handed to [`Self::write`].
    fn write_shared(&self, _writer: &mut Writer, _clusters: &[Cluster]) -> Vec<Injection> {
        Vec::new()
    }

    /// Writes one cluster. Where that merges scenarios, it must allow the [mean](Cluster::mean) of any
    /// outputs that they allow.
    fn write(&self, writer: &mut Writer, cluster: &Cluster, shared: &[Injection]) -> Injection;

    /// The output nearest to a relaxed one that the device's steps allow.
    fn nearest_output(&self, relaxed: Output) -> Output {
        relaxed
    }

    /// Sets its integer variables in `values` to what its outputs, one a scenario, amount to.
    fn settings(&self, _outputs: &[Output], _values: &mut [f64]) {}

    /// Makes whole each relaxed integer variable that could be so at no cost, at the point `x`.
    fn round_harmless(&self, _shared: &[Injection], _x: &[f64], _values: &mut [f64]) {}
}

/// A device and where it stands.
pub struct Placed {
    pub vertex: VertexId,
    /// The tax on one MWh from it, less the tax on the MWh from the grid that this saves.
    net_tax: f64,
    pub model: Box<dyn DeviceModel>,
}

/// The study's devices in the order of a dispatch. Their integer variables are added to `domain`.
pub fn models(study: &Study, grid: &Grid, domain: &mut Domain) -> Vec<Placed> {
    let devices = &study.devices;
    let mut models: Vec<Box<dyn DeviceModel>> = Vec::new();
    models.extend(
        devices.switched_capacitors.iter().map(|bank| capacitor::model(study, bank, domain)),
    );
    models.extend(devices.generators.iter().map(generator::model));
    models.extend(devices.pv.iter().map(|plant| pv::model(study, plant)));
    models.extend(devices.batteries.iter().map(|battery| battery::model(study, battery, domain)));
    assert_eq!(models.len(), devices.controllable_count(), "a kind of device has no model");
    let place = |(device, model): (&dyn tieline_instances::Device, _)| Placed {
        vertex: grid.vertex_of[device.bus().index()]
            .expect("the reduction keeps buses with devices"),
        net_tax: study
            .emissions
            .cost_per_mwh(device.kg_co2_per_kwh() - study.emissions.grid_kg_co2_per_kwh),
        model,
    };
    devices.controllable().zip(models).map(place).collect()
}

/// Reactive power within `tangents = [absorbing, supplying]` times `p`, for `p` in `[0, size]`
/// given as the share `p / size`: equations 52 and 55. Returns `q / size`.
fn write_reactive(writer: &mut Writer, share: &Expr, tangents: [f64; 2]) -> Expr {
    let [absorbing, supplying] = tangents;
    if absorbing + supplying == 0.0 {
        return Expr::default();
    }
    let q = writer.builder.variable_within(-absorbing, supplying);
    writer.builder.nonnegative(share * absorbing + q);
    writer.builder.nonnegative(share * supplying - q);
    q.into()
}
