//! A study as a mixed-integer second-order cone program.
//!
//! The integer variables are each line's state, then each arc's β, then the live ends of the lines
//! that have a choice, then in a restoration the dark vertices, then the devices' settings.
//! A node of the search gets a [`Program`] of its own, from which all that is decided is left out.

mod bounds;
mod chain;
mod clusters;
mod detail;
mod devices;
mod flow;
mod interval;
mod label;
mod lateral;
mod names;
mod parallel;
mod pricing;
mod program;
mod restoration;
mod rows;
mod subgraph;
mod switching;
mod writer;

pub use chain::Chain;
pub use clusters::{Aggregation, Cluster};
pub use detail::Detail;
use index_vec::IndexVec;
pub use label::Tag;
pub use lateral::Voltages;
pub use program::{Program, Unwritten};
pub use restoration::{Goal, Restoration, Switch, islands};
pub use switching::Switching;
use tieline_instances::{Dispatch, Output, PerUnit, Study, Summary, Topology};
use tieline_solver::tree::{Decision, Domain, Restriction, Solution};

use crate::reduce::{ArcId, Grid, LineId, VertexId};
use devices::Placed;

/// A solution's values hold P, Q, the stored energy and the tap of each device in each scenario.
const VALUES_PER_OUTPUT: usize = 4;

/// A dispatch aims this far into the tolerance of a limit, so that rounding leaves it inside.
const AIMED_TOLERANCE: f64 = 0.95;

/// The parts of a study's model that no branching changes.
pub struct Model<'a> {
    pub study: &'a Study,
    pub grid: Grid,
    /// The integer variables, before any propagation.
    pub domain: Domain,
    /// Ever finer; the last has a cluster for each scenario, unless they are a time series.
    pub aggregations: Vec<Aggregation>,
    pub switching: Switching,
    pub restoration: Option<Restoration>,
    /// As in [`clusters::is_series`].
    pub is_series: bool,
    devices: Vec<Placed>,
    /// Whether some load or tap makes the bounds on the voltages count for much.
    follows_voltages: bool,
    /// For each line with a choice, whether it is open and charged from each end.
    live_ends: IndexVec<LineId, Option<[Decision; 2]>>,
    /// How many integer variables come before the devices'.
    topology_count: usize,
    /// For each vertex, the most current that its [free](crate::reduce::Free) power and its breakpoints take.
    free_currents: IndexVec<VertexId, f64>,
    /// With devices, the same model with limits that lie just inside their tolerances.
    aimed: Option<Box<Model<'a>>>,
    /// The order of magnitude of each line's flow.
    scales: IndexVec<LineId, f64>,
    /// A line whose loss at its scale is below this is as good as lossless.
    negligible_loss: f64,
    /// Whether a relaxation can gain by lowering voltages, since shunts draw active power.
    rewards_sag: bool,
    /// Whether some scenario pays nothing for losses, or earns by them.
    pub rewards_loss: bool,
}

impl<'a> Model<'a> {
    /// The model of a valid study. It holds every solution that the power flow accepts.
    pub fn new(study: &'a Study) -> Self {
        Self::with_goal(study, None)
    }

    /// The same for a study after faults, if there is a goal.
    pub fn with_goal(study: &'a Study, goal: Option<Goal>) -> Self {
        let model = Self::build(study, 1.0, goal);
        let aimed = model.has_devices().then(|| Self::build(study, AIMED_TOLERANCE, goal));
        Self { aimed: aimed.map(Box::new), ..model }
    }

    /// The model in which to look for a dispatch that the power flow will accept. Its variables and
    /// labels are those of this one, but it gives no bound.
    pub fn aimed(&self) -> &Self {
        self.aimed.as_deref().unwrap_or(self)
    }

    /// The model whose limits are wider than the study's by this share of their tolerances.
    pub fn with_tolerance(study: &'a Study, share: f64) -> Self {
        Self::build(study, share, None)
    }

    fn build(study: &'a Study, share: f64, goal: Option<Goal>) -> Self {
        let grid = Grid::new(study, share);
        let mut domain = Domain::default();
        for line in &grid.lines {
            domain.push(f64::from(line.switch.is_none() && goal.is_none()), 1.0);
        }
        grid.arcs().for_each(|arc| {
            _ = domain.push(0.0, f64::from(!grid.vertices[grid.head(arc).vertex].is_source()))
        });
        let live_ends = (grid.lines.iter())
            .map(|line| line.has_choice_of_end().then(|| [(); 2].map(|()| domain.push(0.0, 1.0))))
            .collect();
        let restoration = goal.map(|goal| Restoration::new(study, &grid, goal, &mut domain));
        let topology_count = domain.decisions().len();
        let devices = devices::models(study, &grid, &mut domain);
        let most = |scenario| {
            devices.iter().map(|device| device.model.envelope(&domain, scenario).0[0].high).sum()
        };
        let aggregations = clusters::aggregations(
            study,
            &grid,
            &(0..study.scenarios.len()).map(most).collect::<Vec<f64>>(),
        );
        let shunts = grid.lines.iter().flat_map(|line| line.ends.map(|end| end.shunt));
        let mut shunts = shunts.chain(grid.vertices.iter().map(|vertex| vertex.shunt));
        let mut model = Self {
            study,
            rewards_sag: shunts.any(|shunt| shunt.re > 0.0) || study.has_dependent_loads(),
            follows_voltages: clusters::follows_voltages(study),
            is_series: clusters::is_series(study),
            switching: Switching::new(study, &grid),
            rewards_loss: aggregations[0].clusters.iter().any(|own| own.loss_cost <= 0.0),
            free_currents: bounds::free_currents(&grid),
            grid,
            restoration,
            live_ends,
            topology_count,
            aimed: None,
            domain,
            aggregations,
            devices,
            scales: IndexVec::new(),
            negligible_loss: 0.0,
        };
        model.set_scales();
        model
    }

    /// The same with a cluster for each scenario in its last aggregation, also for a time series.
    pub fn unmerged(mut self) -> Self {
        if self.is_series {
            self.aggregations.push(Aggregation::exact(&PerUnit::new(self.study), &self.grid));
        }
        self
    }

    /// Scales each line by what it carries in the study's own tree, or, if it lies on a loop and
    /// so could carry anything, by at least what such lines typically carry.
    fn set_scales(&mut self) {
        let (grid, network) = (&self.grid, &self.study.network);
        let own = |vertex: &crate::reduce::Vertex| {
            let loads =
                self.aggregations[0].clusters.iter().map(|cluster| cluster.load_size(vertex));
            loads.fold(0.0, f64::max) + vertex.injection.norm() + vertex.shunt.norm()
        };
        let mut beyond: IndexVec<VertexId, f64> = grid.vertices.iter().map(own).collect();
        for device in &self.devices {
            let sizes = (0..self.study.scenarios.len())
                .map(|s| device.model.envelope(&self.domain, s).magnitude());
            beyond[device.vertex] += 0.5 * sizes.fold(0.0, f64::max);
        }
        let tree = grid.tree(&Topology::initial(network).repaired(network));
        let mut carried: IndexVec<LineId, f64> = grid.lines.iter().map(|_| 0.0).collect();
        let mut ties: IndexVec<VertexId, usize> =
            grid.vertices.iter().map(|vertex| vertex.arcs.len()).collect();
        // What a free vertex draws is as unknown as the flow on a loop.
        let is_free = |&vertex: &VertexId| self.free_currents[vertex] > 0.0;
        grid.vertices.indices().filter(is_free).for_each(|vertex| ties[vertex] += 1);
        let mut on_loop: IndexVec<LineId, bool> = grid.lines.iter().map(|_| true).collect();
        for &arc in tree.iter().rev() {
            let (tail, head) = (grid.tail(arc), grid.head(arc));
            carried[arc.line()] = beyond[head.vertex] + 2.0 * head.shunt.norm();
            beyond[tail.vertex] += carried[arc.line()];
            on_loop[arc.line()] = ties[head.vertex] > 1;
            ties[tail.vertex] -= usize::from(ties[head.vertex] == 1);
        }
        let mut sizes: Vec<f64> = grid
            .lines
            .indices()
            .filter(|&l| on_loop[l] && carried[l] > 0.0)
            .map(|l| carried[l])
            .collect();
        sizes.sort_by(f64::total_cmp);
        let largest = carried.iter().copied().fold(0.0, f64::max);
        let typical = sizes.get(sizes.len() / 2).copied().unwrap_or(if largest > 0.0 {
            largest
        } else {
            1.0
        });
        let scale =
            |line: LineId| carried[line].max(typical * if on_loop[line] { 2.0 } else { 1e-3 });
        self.scales = grid.lines.indices().map(scale).collect();
        let losses = grid
            .lines
            .iter()
            .zip(&self.scales)
            .map(|(line, scale)| line.impedance.re * scale * scale);
        self.negligible_loss = 1e-3 * losses.sum::<f64>() / grid.lines.len().max(1) as f64;
    }

    fn vertex_scale(&self, vertex: VertexId) -> f64 {
        self.grid.vertices[vertex]
            .arcs
            .iter()
            .map(|arc| self.scales[arc.line()])
            .fold(0.0, f64::max)
    }

    /// Whether the objective gives a line too little reason to keep its current down.
    fn current_is_cheap(&self, line: LineId) -> bool {
        self.grid.lines[line].impedance.re * self.scales[line].powi(2) <= self.negligible_loss
    }

    pub fn has_devices(&self) -> bool {
        !self.devices.is_empty()
    }

    /// One cluster for each scenario, unless they are a time series.
    pub fn finest_clusters(&self) -> &[Cluster] {
        &self.aggregations[self.aggregations.len() - 1].clusters
    }

    /// 1 when the line is closed.
    pub fn closed(&self, line: LineId) -> Decision {
        Decision(line.index())
    }

    /// β: 1 when the arc feeds its head.
    pub fn feeds(&self, arc: ArcId) -> Decision {
        Decision(self.grid.lines.len() + arc.index())
    }

    /// For an arc whose line has a choice of end: 1 when the line is open and charged from its tail.
    pub fn charges(&self, arc: ArcId) -> Option<Decision> {
        self.live_ends[arc.line()].map(|ends| ends[arc.tail_side()])
    }

    /// The lines that have a choice of end, with the decision for each end.
    pub fn choices(&self) -> impl Iterator<Item = (LineId, [Decision; 2])> + '_ {
        self.live_ends.iter_enumerated().filter_map(|(line, &ends)| Some((line, ends?)))
    }

    /// Each line's state, then each arc's β, then the live ends and the dark vertices.
    pub fn topology_decisions(&self) -> impl Iterator<Item = Decision> + use<> {
        self.domain.decisions().take(self.topology_count)
    }

    /// Whether a domain leaves only one topology.
    pub fn is_tree(&self, domain: &Domain) -> bool {
        self.topology_decisions().all(|decision| domain.value(decision).is_some())
    }

    /// A line for the log.
    pub fn describe(&self) -> String {
        let (network, grid) = (&self.study.network, &self.grid);
        let loops = (grid.lines.len() + grid.sources().count()).saturating_sub(grid.vertices.len());
        format!(
            "{} buses and {} branches reduce to {} and {}; loops: {loops}, scenarios: {}, devices: {}",
            network.buses.len(),
            network.branches.len(),
            grid.vertices.len(),
            grid.lines.len(),
            self.study.scenarios.len(),
            self.devices.len(),
        )
    }

    /// The tap of each tap changer in each scenario, as its place in the list of its taps.
    pub fn taps(&self) -> impl Iterator<Item = Decision> + '_ {
        self.devices.iter().flat_map(|device| device.model.taps()).copied()
    }

    /// The range of the squared voltage at an arc's head over that at its tail, for a regulator.
    fn gains(&self, domain: &Domain, cluster: &Cluster, arc: ArcId) -> [f64; 2] {
        let Some(regulator) = &self.grid.lines[arc.line()].regulator else { return [1.0; 2] };
        let tap = self.devices[regulator.device].model.taps()[cluster.members[0].scenario];
        let [least, most] = regulator.range(domain.range(tap).map(|place| place as usize));
        if arc.tail_side() == 0 { [least, most] } else { [most.recip(), least.recip()] }
    }

    /// The devices' integer variables.
    pub fn settings(&self) -> impl Iterator<Item = Decision> + use<> {
        self.domain.decisions().skip(self.topology_count)
    }

    /// What an arc's flow costs in a unit of resistance, from [relaxed values](Program::values).
    pub fn strain(&self, values: &[f64], arc: ArcId) -> f64 {
        values.get(self.domain.decisions().len() + arc.index()).copied().unwrap_or(0.0)
    }

    /// The restrictions that leave only a radial `topology`.
    pub fn fixings(&self, topology: &Topology) -> Vec<Restriction> {
        let values = self.topology_values(topology);
        self.topology_decisions()
            .map(|decision| Restriction::fixed(decision, values[decision.0]))
            .collect()
    }

    fn topology_values(&self, topology: &Topology) -> Vec<f64> {
        let mut values = vec![0.0; self.domain.decisions().len()];
        let tree = self.grid.tree(topology);
        for &arc in &tree {
            (values[self.feeds(arc).0], values[self.closed(arc.line()).0]) = (1.0, 1.0);
        }
        if let Some(restoration) = &self.restoration {
            let states = restoration.dark.iter().zip(restoration.live(&self.grid, &tree));
            states.for_each(|(dark, is_live)| values[dark.0] = f64::from(!is_live));
        }
        self.enter_ends(topology, &mut values);
        values
    }

    /// The solution that a topology and its dispatch are, if their power flow and the goal allow.
    pub fn solution(
        &self,
        summary: &Summary,
        topology: &Topology,
        dispatch: &Dispatch,
    ) -> Option<Solution> {
        let cost = summary.is_feasible().then_some(summary.objective)?;
        let objective = match &self.restoration {
            Some(restoration) => restoration.objective(&self.grid, topology, cost)?,
            None => cost,
        };
        Some(self.encode(objective, topology, dispatch))
    }

    /// A radial topology and its dispatch as a solution of the search.
    pub fn encode(&self, objective: f64, topology: &Topology, dispatch: &Dispatch) -> Solution {
        let mut values = self.topology_values(topology);
        let scenarios =
            || (0..dispatch.scenario_count()).map(|scenario| dispatch.scenario(scenario));
        for (index, device) in self.devices.iter().enumerate() {
            let outputs: Vec<Output> = scenarios().map(|outputs| outputs[index]).collect();
            device.model.settings(&outputs, &mut values);
        }
        values.extend(
            scenarios()
                .flatten()
                .flat_map(|o| [Some(o.p_kw), Some(o.q_kvar), o.energy_kwh, o.tap.map(f64::from)])
                .map(|value| value.unwrap_or(f64::NAN)),
        );
        Solution::new(objective, values)
    }

    /// The topology and dispatch of an [encoded](Self::encode) solution.
    pub fn decode(&self, solution: &Solution) -> (Topology, Dispatch) {
        let mut dispatch = Dispatch::idle(self.study);
        let (mut outputs, _) =
            solution.values[self.domain.decisions().len()..].as_chunks::<VALUES_PER_OUTPUT>();
        for scenario in 0..dispatch.scenario_count() {
            for (output, &[p_kw, q_kvar, energy_kwh, tap]) in
                dispatch.scenario_mut(scenario).iter_mut().zip(outputs)
            {
                (output.p_kw, output.q_kvar) = (p_kw, q_kvar);
                output.energy_kwh = Some(energy_kwh).filter(|energy| !energy.is_nan());
                output.tap = (!tap.is_nan()).then_some(tap as i32);
            }
            outputs = &outputs[self.devices.len()..];
        }
        (self.topology(&solution.values), dispatch)
    }

    /// The topology that whole `values` name.
    pub fn topology(&self, values: &[f64]) -> Topology {
        if self.restoration.is_some() {
            return self.round(values);
        }
        let open = self.grid.lines.indices().filter(|&line| values[self.closed(line).0] < 0.5);
        self.with_ends(self.grid.topology(open), values)
    }

    /// The radial topology nearest to relaxed `values`: the forest of the most closed lines.
    pub fn round(&self, values: &[f64]) -> Topology {
        if let Some(restoration) = &self.restoration {
            return restoration.topology(&self.grid, &restoration.round(self, values, 0.5));
        }
        let mut weights = vec![2.0; self.study.network.branches.len()];
        for branch in self.grid.topology([]).open_branches() {
            weights[branch.index()] = -1.0;
        }
        for (id, line) in self.grid.lines.iter_enumerated() {
            line.switch
                .into_iter()
                .for_each(|switch| weights[switch.index()] = values[self.closed(id).0]);
        }
        self.with_ends(Topology::max_weight_forest(&self.study.network, &weights), values)
    }
}
