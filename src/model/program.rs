//! The conic program of one node, and what its solution says about the grid.

use index_vec::IndexVec;
use tieline_instances::{Complex64, Dispatch};
use tieline_solver::conic::{Expr, Problem, ProblemError, Var};
use tieline_solver::tree::{Decision, Domain, Restriction};

use super::block::{Block, Flow, Power, add_power};
use super::bounds::Bounds;
use super::cases::Case;
use super::devices::Injection;
use super::fixing::Pricing;
use super::frame::Frame;
use super::interval::parts;
use super::prices::Prices;
use super::writer::Writer;
use super::{Model, Voltages, lateral, live_ends, thesis, tight};
use crate::Formulation;
use crate::grid::ArcId;

/// A cone is tight when its slack amounts to less apparent power than this share of the largest
/// flow, and in any case than 0.001 kVA.
const TIGHT: f64 = 1e-6;

/// The power that arrives along each arc and the squared voltage at its head, in each case.
pub type OperatingPoint = Vec<IndexVec<ArcId, (Complex64, f64)>>;

/// How faithful a program is.
#[derive(Clone, Copy, Debug)]
pub enum Detail<'a> {
    /// A relaxation without the voltage limits of the buses inside lines, which hardly ever bind.
    /// The tight formulation also replaces its laterals by their tangents at these voltages.
    Bound(&'a Voltages),
    /// The relaxation with every limit.
    Complete,
    /// The same for another solver, with each branch's state, and if `connected` only true trees.
    Export { connected: bool },
    /// For one tree, the power flow linearised at a point in place of its cones. It gives no bound,
    /// but leads to a dispatch that is physically true where the cones are slack.
    Linearised(&'a OperatingPoint),
}

/// What a program keeps of a [`Flow`], to read its solution.
struct Gauge {
    arc: ArcId,
    power: Power,
    current: Expr,
    head_voltage: Expr,
}

impl Gauge {
    /// Takes a flow that has been written, and leaves none in its place.
    fn take((arc, flow): (ArcId, &mut Flow)) -> Option<Self> {
        flow.power[0].as_constant().is_none().then_some(())?;
        let Flow { power, current, head_voltage, .. } = std::mem::take(flow);
        Some(Self { arc, power, current, head_voltage })
    }

    fn power(&self, x: &[f64]) -> Complex64 {
        Complex64::new(self.power[0].value(x), self.power[1].value(x))
    }
}

/// A conic problem with the meaning of its variables.
pub struct Program<'a> {
    pub problem: Problem,
    /// The variables that are whole in every solution.
    pub integers: Vec<Var>,
    decisions: Vec<(Decision, Expr)>,
    /// What each device wrote for all cases.
    shared: Vec<Vec<Injection>>,
    /// Each device's injection in each case.
    injections: Vec<Vec<Injection>>,
    /// The flows that each case has.
    gauges: Vec<Vec<Gauge>>,
    loss_costs: Vec<f64>,
    frame: Frame<'a>,
    all_bounds: Vec<Bounds>,
    is_tight: bool,
}

impl<'a> Program<'a> {
    /// The program over `cases` for the solutions in `domain`.
    pub fn new(
        model: &'a Model,
        domain: &Domain,
        cases: &[Case],
        formulation: Formulation,
        detail: Detail,
    ) -> Result<Self, ProblemError> {
        let (mut frame, mut writer) = (Frame::new(model, domain), Writer::new(domain));
        let is_tight = formulation == Formulation::Tight;
        let feeds = (if is_tight { tight::write_topology } else { thesis::write_topology })(
            &mut writer,
            model,
            &frame,
        );
        let live_ends = live_ends::write(&mut writer, model, &frame, &feeds);
        if let Detail::Export { connected } = detail {
            super::connectivity::write_switches(&mut writer, model, &feeds);
            if connected {
                super::connectivity::write(&mut writer, model, &frame, &feeds);
            }
        }
        let write_shared = |(index, device): (usize, &super::devices::Placed)| {
            writer.begin_device(index);
            device.model.write_shared(&mut writer, cases)
        };
        let shared: Vec<_> = model.devices.iter().enumerate().map(write_shared).collect();

        let mut all_bounds: Vec<_> =
            cases.iter().map(|case| Bounds::new(model, &frame, domain, case)).collect();
        let laterals = match detail {
            // Waste in a lateral has no limit but its cost.
            Detail::Bound(voltages) if is_tight && !model.rewards_loss() => {
                lateral::collapse(model, &mut frame, cases, &mut all_bounds, voltages)
            }
            _ => vec![Vec::new(); cases.len()],
        };

        let (mut injections, mut gauges) = (Vec::new(), Vec::new());
        let mut flows = model.grid.per_arc(Flow::default());
        let write_case = if is_tight { tight::write_case } else { thesis::write_case };
        for (index, (case, bounds)) in cases.iter().zip(&all_bounds).enumerate() {
            writer.builder.begin_block();
            writer.builder.minimise(case.constant);
            writer.case = Some(index);
            let demand = model
                .grid
                .nodes
                .iter()
                .map(|node| parts(node.demand(case.level)).map(Expr::from))
                .collect();
            let mut block = Block {
                model,
                frame: &frame,
                case,
                laterals: &laterals[index],
                bounds,
                all_bounds: &all_bounds,
                feeds: &feeds,
                live_ends: &live_ends,
                demand,
            };
            injections.push(write_devices(&mut writer, &mut block, &shared));
            write_case(&mut writer, &mut block, &mut flows, detail);
            gauges.push(flows.iter_mut_enumerated().filter_map(Gauge::take).collect());
        }
        let Writer { builder, decisions, integers, .. } = writer;
        let loss_costs = cases.iter().map(|case| case.loss_cost).collect();
        Ok(Self {
            problem: builder.build()?,
            integers,
            decisions,
            shared,
            injections,
            gauges,
            loss_costs,
            frame,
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
        for (decision, value) in domain.decisions().zip(&mut values) {
            let [low, high] = domain.range(decision);
            *value = value.max(low).min(high);
        }
        let mut strains = model.grid.per_arc(0.0);
        for (gauges, cost) in self.gauges.iter().zip(&self.loss_costs) {
            gauges
                .iter()
                .for_each(|gauge| strains[gauge.arc] += cost.abs() * gauge.power(x).norm_sqr());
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
                *output = device.model.nearest_output(injection.output(x));
            }
        }
        dispatch
    }

    /// The flows of the tight formulation at the point `x`.
    pub fn operating_point(&self, x: &[f64]) -> OperatingPoint {
        let of_case = |gauges: &Vec<Gauge>| {
            let mut point = self.frame.grid.per_arc((Complex64::ZERO, 0.0));
            gauges
                .iter()
                .for_each(|gauge| point[gauge.arc] = (gauge.power(x), gauge.head_voltage.value(x)));
            point
        };
        self.gauges.iter().map(of_case).collect()
    }

    /// Whether the point `x` of the tight formulation on one tree is no power flow, because some
    /// current differs from what its power and voltage give.
    pub fn is_slack(&self, model: &Model, x: &[f64]) -> bool {
        let grid = &model.grid;
        let tight = TIGHT * model.scales.iter().copied().fold(0.0, f64::max).min(1.0);
        let misses = |gauge: &Gauge| {
            let voltage = grid.head(gauge.arc).turns * gauge.head_voltage.value(x);
            let excess = gauge.current.value(x) - gauge.power(x).norm_sqr() / voltage;
            voltage > 0.0 && grid.lines[gauge.arc.line()].impedance.norm() * excess.abs() > tight
        };
        self.gauges.iter().flatten().any(misses)
    }

    /// A valid bound from the multipliers `z`, and the restrictions that no solution below `cutoff`
    /// breaks. The printed formulation gives neither.
    pub fn conclude(&self, model: &Model, z: &[f64], cutoff: f64) -> (f64, Vec<Restriction>) {
        if !self.is_tight {
            return (f64::NEG_INFINITY, Vec::new());
        }
        let prices = Prices::new(model, &self.problem, self.all_bounds.len(), z);
        Pricing { frame: &self.frame, all_bounds: &self.all_bounds, prices }.conclude(model, cutoff)
    }
}

/// Writes each device, lets it inject at its node, and prices what it changes in emissions.
fn write_devices(
    writer: &mut Writer,
    block: &mut Block,
    shared: &[Vec<Injection>],
) -> Vec<Injection> {
    let (model, case) = (block.model, block.case);
    let write = |(index, device): (usize, &super::devices::Placed)| {
        writer.begin_device(index);
        let injection = device.model.write(writer, case, &shared[index]);
        add_power(&mut block.demand[device.node], -1.0, &injection.power);
        writer.builder.minimise(device.cost(writer.domain, case, &injection));
        injection
    };
    model.devices.iter().enumerate().map(write).collect()
}
