//! The controllable devices in the model: equations 51 to 63.
//!
//! To add a kind, give it a file with a [`DeviceModel`] and a line in [`models`].

mod battery;
mod capacitor;
mod cost;
mod flexible_load;
mod generator;
mod pv;
mod tap_changer;

use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{DeviceKind, Output, Study};
use tieline_solver::conic::Expr;
use tieline_solver::tree::{Decision, Domain};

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
    /// The active power in each of the cluster's scenarios, if the device knows more than their mean.
    pub by_member: Option<Vec<Expr>>,
    /// For a tap changer, the squared voltages on its two sides.
    pub sides: Option<[Expr; 2]>,
}

impl Injection {
    fn new(p: impl Into<Expr>, q: impl Into<Expr>) -> Self {
        Self { power: [p.into(), q.into()], ..Self::default() }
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

    /// The output that the device's steps allow nearest to its injection at the point `x`.
    fn nearest_output(&self, injection: &Injection, x: &[f64]) -> Output {
        injection.output(x)
    }

    /// For a tap changer, its decision in each scenario.
    fn taps(&self) -> &[Decision] {
        &[]
    }

    /// Sets in `values` each of its integer variables that a scenario's injection stands for.
    fn read_settings(&self, _scenario: usize, _at: (&Injection, &[f64]), _values: &mut [f64]) {}

    /// Sets its integer variables in `values` to what its outputs, one a scenario, amount to.
    fn settings(&self, _outputs: &[Output], _values: &mut [f64]) {}

    /// Makes whole each relaxed integer variable that could be so at no cost, at the point `x`.
    fn round_harmless(&self, _shared: &[Injection], _x: &[f64], _values: &mut [f64]) {}
}

/// A device and where it stands.
pub struct Placed {
    pub vertex: VertexId,
    /// The tax and the fuel for one MWh from it.
    own_rate: f64,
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
    models.extend(devices.flexible_loads.iter().map(|load| flexible_load::model(study, load)));
    models.extend(devices.tap_changers.iter().map(|own| tap_changer::model(study, own, domain)));
    assert_eq!(models.len(), devices.controllable_count(), "a kind of device has no model");
    let place = |(device, model): (&dyn tieline_instances::Device, _)| Placed {
        vertex: grid.vertex_of[device.bus().index()]
            .expect("the reduction keeps buses with devices"),
        own_rate: study.emissions.cost_per_mwh(device.kg_co2_per_kwh())
            // A flexible load pays for only one direction, and writes that itself.
            + f64::from(device.kind() == DeviceKind::Generator) * device.cost_per_mwh(),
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

/// The injection in each cluster of a device that has written one for each scenario, within `range`.
fn in_clusters<'a>(
    writer: &mut Writer,
    clusters: &[Cluster],
    range: [f64; 2],
    of_scenario: impl Fn(usize) -> &'a Injection,
) -> Vec<Injection> {
    let write = |(index, cluster): (usize, &Cluster)| {
        if let Some(scenario) = cluster.single() {
            return of_scenario(scenario).clone();
        }
        let members = || cluster.members.iter();
        let powers: Vec<_> =
            members().map(|own| of_scenario(own.scenario).power[0].clone()).collect();
        let builder = writer.device_step_part(index, 12);
        let mean = builder.variable_within(range[0], range[1]);
        builder
            .zero(powers.iter().zip(members()).map(|(p, own)| p * own.share).sum::<Expr>() - mean);
        Injection { by_member: Some(powers), ..Injection::new(mean, 0.0) }
    };
    clusters.iter().enumerate().map(write).collect()
}
