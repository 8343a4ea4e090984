//! The conic program of one node, and what its solution says about the grid.

use tieline_instances::{Complex64, Dispatch, Output};
use tieline_solver::conic::{Expr, Problem, ProblemError, Var};
use tieline_solver::tree::{Decision, Domain, Restriction};

use super::bounds::Bounds;
use super::clusters::Cluster;
use super::detail::{Detail, OperatingPoint};
use super::devices::Injection;
use super::flow::{Flow, Magnitude, Power, add_power};
use super::interval::parts;
use super::pricing::{Prices, Pricing};
use super::rows::block::Block;
use super::rows::needs::Needs;
use super::rows::{connectivity, live_ends, regulator, thesis, tight};
use super::subgraph::Subgraph;
use super::writer::Writer;
use super::{Model, lateral};
use crate::Formulation;
use crate::reduce::ArcId;

/// A cone is tight when its slack amounts to less apparent power than this share of the largest
/// flow, and in any case than 0.001 kVA.
const TIGHT: f64 = 1e-6;

/// What a program keeps of a [`Flow`], to read its solution.
struct FlowVariables {
    arc: ArcId,
    power: Power,
    current: Expr,
    head_voltage: Expr,
    magnitude: Option<Magnitude>,
}

impl FlowVariables {
    /// Takes a flow that has been written, and leaves none in its place.
    fn take((arc, flow): (ArcId, &mut Flow)) -> Option<Self> {
        flow.power[0].as_constant().is_none().then_some(())?;
        let Flow { power, current, head_voltage, magnitude, .. } = std::mem::take(flow);
        Some(Self { arc, power, current, head_voltage, magnitude })
    }

    fn power(&self, x: &[f64]) -> Complex64 {
        Complex64::new(self.power[0].value(x), self.power[1].value(x))
    }
}

/// Why there is no program.
#[derive(Debug, thiserror::Error)]
pub enum Unwritten {
    #[error("the bounds alone show that it has no solution")]
    Contradictory,
    /// Data so extreme that they overflow prove nothing.
    #[error(transparent)]
    Overflow(#[from] ProblemError),
}

/// A conic problem with the meaning of its variables.
pub struct Program<'a> {
    pub problem: Problem,
    /// The variables that are whole in every solution.
    pub integers: Vec<Var>,
    /// Whether some cluster has several scenarios.
    pub is_merged: bool,
    pub has_laterals: bool,
    decisions: Vec<(Decision, Expr)>,
    /// What each device wrote for all clusters.
    shared: Vec<Vec<Injection>>,
    /// Each device's injection in each cluster.
    injections: Vec<Vec<Injection>>,
    /// The flows that each cluster has.
    variables: Vec<Vec<FlowVariables>>,
    loss_costs: Vec<f64>,
    subgraph: Subgraph<'a>,
    all_bounds: Vec<Bounds>,
    is_tight: bool,
}

impl<'a> Program<'a> {
    /// The program over `clusters` for the solutions in `domain`.
    pub fn new(
        model: &'a Model,
        domain: &Domain,
        clusters: &[Cluster],
        formulation: Formulation,
        detail: Detail,
    ) -> Result<Self, Unwritten> {
        let (mut subgraph, mut writer) = (Subgraph::new(model, domain), Writer::new(domain));
        let is_tight = formulation == Formulation::Tight;
        let feeds = (if is_tight { tight::write_topology } else { thesis::write_topology })(
            &mut writer,
            model,
            &subgraph,
        );
        model.switching.write(&mut writer, &feeds);
        model.restoration.iter().for_each(|own| own.write(&mut writer, model, &subgraph, &feeds));
        let live_ends = live_ends::write(&mut writer, model, &subgraph, &feeds);
        if let Detail::Export { connected } = detail {
            connectivity::write_switches(&mut writer, model, &feeds);
            if connected {
                connectivity::write(&mut writer, model, &subgraph, &feeds);
            }
        }
        let write_shared = |(index, device): (usize, &super::devices::Placed)| {
            writer.begin_device(index);
            device.model.write_shared(&mut writer, clusters)
        };
        let shared: Vec<_> = model.devices.iter().enumerate().map(write_shared).collect();

        let mut all_bounds: Vec<_> =
            clusters.iter().map(|cluster| Bounds::new(model, &subgraph, domain, cluster)).collect();
        let is_export = matches!(detail, Detail::Export { .. });
        if !is_export && all_bounds.iter().any(|bounds| bounds.is_contradictory(&subgraph)) {
            return Err(Unwritten::Contradictory);
        }
        let laterals = match detail {
            Detail::Bound(voltages) if is_tight => {
                lateral::collapse(model, &mut subgraph, clusters, &mut all_bounds, voltages)
            }
            _ => vec![Vec::new(); clusters.len()],
        };

        let needs = Needs::new(&subgraph, &all_bounds);
        let (mut injections, mut variables) = (Vec::new(), Vec::new());
        let mut flows = model.grid.per_arc(Flow::default());
        let write_cluster = if is_tight { tight::write_cluster } else { thesis::write_cluster };
        for (index, (cluster, bounds)) in clusters.iter().zip(&all_bounds).enumerate() {
            writer.builder.begin_block();
            writer.builder.minimise(cluster.constant);
            writer.cluster = Some(index);
            let demand = model
                .grid
                .vertices
                .iter()
                .map(|vertex| parts(cluster.demand(vertex)).map(Expr::from))
                .collect();
            let mut block = Block {
                model,
                subgraph: &subgraph,
                cluster,
                laterals: &laterals[index],
                bounds,
                needs: &needs,
                feeds: &feeds,
                live_ends: &live_ends,
                demand,
            };
            if model.restoration.is_some() {
                block.dim_demand(&mut writer);
            }
            let mut given = write_devices(&mut writer, &mut block, &shared);
            write_cluster(&mut writer, &mut block, &mut flows, detail);
            for (id, line) in model.grid.lines.iter_enumerated() {
                let Some(own) = &line.regulator else { continue };
                let sides = given[own.device].sides.insert(regulator::sides(&flows, id));
                if is_export {
                    let limits = model.grid.vertices[line.ends[0].vertex].v_limits;
                    regulator::write_taps(&mut writer, own, sides, limits);
                }
            }
            injections.push(given);
            variables.push(flows.iter_mut_enumerated().filter_map(FlowVariables::take).collect());
        }
        let Writer { builder, decisions, integers, .. } = writer;
        let is_priced = model.restoration.as_ref().is_none_or(|own| !own.goal.is_load);
        let loss_costs =
            clusters.iter().map(|own| if is_priced { own.loss_cost } else { 1.0 }).collect();
        Ok(Self {
            problem: builder.build()?,
            integers,
            is_merged: clusters.iter().any(|cluster| cluster.single().is_none()),
            has_laterals: laterals.iter().any(|laterals| !laterals.is_empty()),
            decisions,
            shared,
            injections,
            variables,
            loss_costs,
            subgraph,
            all_bounds,
            is_tight,
        })
    }

    /// The relaxed value of each integer variable at the point `x`, then each arc's
    /// [strain](Model::strain).
    pub fn values(&self, model: &Model, domain: &Domain, x: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            domain.decisions().map(|decision| domain.range(decision)[0]).collect();
        self.decisions.iter().for_each(|(decision, expr)| values[decision.0] = expr.value(x));
        for (device, shared) in model.devices.iter().zip(&self.shared) {
            device.model.round_harmless(shared, x, &mut values);
        }
        for (scenario, injections) in self.injections.iter().enumerate().filter(|_| !self.is_merged)
        {
            for (device, injection) in model.devices.iter().zip(injections) {
                device.model.read_settings(scenario, (injection, x), &mut values);
            }
        }
        // What a device does in the dark reaches nothing, so its settings need no branching.
        let is_dark =
            |vertex| self.subgraph.may_be_dark(vertex) && !self.subgraph.has_vertex(vertex);
        for device in model.devices.iter().filter(|device| is_dark(device.vertex)) {
            device
                .model
                .settings(&vec![Output::default(); model.study.scenarios.len()], &mut values);
        }
        for (decision, value) in domain.decisions().zip(&mut values) {
            let [low, high] = domain.range(decision);
            *value = value.max(low).min(high);
        }
        let mut strains = model.grid.per_arc(0.0);
        for (variables, cost) in self.variables.iter().zip(&self.loss_costs) {
            variables
                .iter()
                .for_each(|flow| strains[flow.arc] += cost.abs() * flow.power(x).norm_sqr());
        }
        values.extend(strains);
        values
    }

    /// What the devices do at the point `x`.
    pub fn dispatch(&self, model: &Model, x: &[f64]) -> Dispatch {
        let mut dispatch = Dispatch::idle(model.study);
        for (scenario, injections) in self.injections.iter().enumerate() {
            let outputs = dispatch.scenario_mut(scenario).iter_mut().zip(&model.devices);
            for ((output, device), injection) in outputs.zip(injections) {
                *output = device.model.nearest_output(injection, x);
            }
        }
        dispatch
    }

    /// The flows of the tight formulation at the point `x`.
    pub fn operating_point(&self, x: &[f64]) -> OperatingPoint {
        let of_cluster = |variables: &Vec<FlowVariables>| {
            let mut point = self.subgraph.grid.per_arc((Complex64::ZERO, 0.0));
            variables
                .iter()
                .for_each(|flow| point[flow.arc] = (flow.power(x), flow.head_voltage.value(x)));
            point
        };
        self.variables.iter().map(of_cluster).collect()
    }

    /// Whether the point `x` of the tight formulation on one tree is no power flow, because some
    /// current or load differs from what its power and voltage give.
    pub fn is_slack(&self, model: &Model, x: &[f64]) -> bool {
        let grid = &model.grid;
        let tight = TIGHT * model.scales.iter().copied().fold(0.0, f64::max).min(1.0);
        let misses = |flow: &FlowVariables| {
            let voltage = grid.head(flow.arc).turns * flow.head_voltage.value(x);
            let excess = flow.current.value(x) - flow.power(x).norm_sqr() / voltage;
            let astray = flow.magnitude.as_ref().map_or(0.0, |Magnitude { value, load }| {
                load * (value.value(x) - flow.head_voltage.value(x).sqrt())
            });
            let wasted = grid.lines[flow.arc.line()].impedance.norm() * excess;
            voltage > 0.0 && wasted.abs().max(astray.abs()) > tight
        };
        self.variables.iter().flatten().any(misses)
    }

    /// A valid bound from the multipliers `z`, and the restrictions that no solution below `cutoff`
    /// breaks. The printed formulation gives neither, and nor does a restoration.
    pub fn conclude(&self, model: &Model, z: &[f64], cutoff: f64) -> (f64, Vec<Restriction>) {
        if !self.is_tight || model.restoration.is_some() {
            return (f64::NEG_INFINITY, Vec::new());
        }
        let prices = Prices::new(model, &self.problem, self.all_bounds.len(), z);
        Pricing { subgraph: &self.subgraph, all_bounds: &self.all_bounds, prices }
            .conclude(model, cutoff)
    }
}

/// Writes each device, lets it inject at its vertex, and prices what it changes in emissions.
fn write_devices(
    writer: &mut Writer,
    block: &mut Block,
    shared: &[Vec<Injection>],
) -> Vec<Injection> {
    let (model, cluster) = (block.model, block.cluster);
    let write = |(index, device): (usize, &super::devices::Placed)| {
        writer.begin_device(index);
        let injection = device.model.write(writer, cluster, &shared[index]);
        let dimmed = block.dim_device(writer, (index, device), &injection);
        let given = dimmed.as_ref().unwrap_or(&injection);
        add_power(&mut block.demand[device.vertex], -1.0, &given.power);
        writer.builder.minimise(device.cost(writer.domain, cluster, given));
        injection
    };
    model.devices.iter().enumerate().map(write).collect()
}
