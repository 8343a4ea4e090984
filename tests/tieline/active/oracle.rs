//! The optimum of a small active study by other means: every tree and every integer setting in
//! turn, each as the textbook branch flow model (sending-end flows, no reduction) under Clarabel.
//!
//! It knows plain lines at one voltage level. Powers are in MW.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use tieline::instances::testing::radial_topologies;
use tieline::instances::{Battery, BatterySchedule, Forest, Output, PowerFactors};
use tieline::{Dispatch, Study, Topology};

/// Nearly all the excess that the manual allows, on a voltage and on a rating. Where a limit binds,
/// it can be worth more than the tests let two solvers differ by.
const EXCESS_PU: f64 = 0.995e-6;
const RATED: f64 = 1.0 + 0.995 * 4e-6;

/// The cheapest point of the cone model with whole settings.
pub struct Optimum {
    pub cost: f64,
    pub topology: Topology,
    pub dispatch: Dispatch,
}

/// `None` if no tree is feasible.
pub fn optimum(study: &Study) -> Option<Optimum> {
    let mut best = None;
    let trees = radial_topologies(&study.network).into_iter().map(|tree| (tree, Vec::new()));
    visit(study, trees.collect(), &mut best);
    best
}

/// Tries each value of the next setting, unless all that follow, left free, cannot beat `best`.
fn visit(study: &Study, choices: Vec<(Topology, Vec<u32>)>, best: &mut Option<Optimum>) {
    let solved = |(tree, settings): (Topology, Vec<u32>)| {
        let (optimum, next) = solve(study, tree, &settings)?;
        Some((optimum, next, settings))
    };
    let mut choices: Vec<_> = choices.into_iter().filter_map(solved).collect();
    choices.sort_by(|a, b| a.0.cost.total_cmp(&b.0.cost));
    for (optimum, next, settings) in choices {
        if best.as_ref().is_some_and(|best| optimum.cost > best.cost - 1e-7 * best.cost.abs()) {
            break;
        }
        let longer = |value| (optimum.topology.clone(), [&settings[..], &[value]].concat());
        match next {
            Some(most) => visit(study, (0..=most).map(longer).collect(), best),
            None => *best = Some(optimum),
        }
    }
}

/// The optimum under the first settings, and the highest value of the next, if there is one.
fn solve(study: &Study, topology: Topology, settings: &[u32]) -> Option<(Optimum, Option<u32>)> {
    let mut program = Program { settings, variables: 1, ..Program::default() };
    let mut outputs: Vec<_> =
        (0..study.scenarios.len()).map(|scenario| program.devices(study, scenario)).collect();
    for battery in &study.devices.batteries {
        let steps = program.battery(study, battery);
        outputs.iter_mut().zip(steps).for_each(|(devices, step)| devices.push(step));
    }
    let forest = Forest::new(&study.network, &topology);
    for (scenario, devices) in outputs.iter().enumerate() {
        program.network(study, &forest, scenario, devices);
    }
    let x = program.solve()?;
    let value = |terms: &Terms| terms.iter().map(|&(var, factor)| factor * x[var]).sum::<f64>();
    let mut dispatch = Dispatch::idle(study);
    for (scenario, devices) in outputs.iter().enumerate() {
        for (output, device) in dispatch.scenario_mut(scenario).iter_mut().zip(devices) {
            let [p_kw, q_kvar, energy_kwh] = device.each_ref().map(|terms| 1e3 * value(terms));
            *output = Output::new(p_kw, q_kvar);
            output.energy_kwh = (!device[2].is_empty()).then_some(energy_kwh);
        }
    }
    let next = program.highest.get(settings.len()).copied();
    Some((Optimum { cost: value(&program.cost), topology, dispatch }, next))
}

/// A sum of variables with their factors.
type Terms = Vec<(usize, f64)>;
/// A device's active power, reactive power and stored energy.
type Injection = [Terms; 3];
/// The variable that stands for the number 1.
const ONE: usize = 0;

#[derive(Default)]
struct Program<'a> {
    /// The values of the first integer settings; the others are continuous.
    settings: &'a [u32],
    /// The highest value of each setting so far.
    highest: Vec<u32>,
    variables: usize,
    cost: Terms,
    rows: Vec<Terms>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Program<'_> {
    fn zero(&mut self, terms: Terms) {
        self.rows.push(terms);
        self.cones.push(SupportedConeT::ZeroConeT(1));
    }

    fn nonnegative(&mut self, terms: Terms) {
        self.rows.push(terms);
        self.cones.push(SupportedConeT::NonnegativeConeT(1));
    }

    /// The first row is at least the norm of the others.
    fn cone<const N: usize>(&mut self, rows: [Terms; N]) {
        self.rows.extend(rows);
        self.cones.push(SupportedConeT::SecondOrderConeT(N));
    }

    fn free(&mut self) -> usize {
        self.variables += 1;
        self.variables - 1
    }

    fn within(&mut self, low: f64, high: f64) -> usize {
        let var = self.free();
        if low == high {
            self.zero(vec![(var, 1.0), (ONE, -low)]);
        } else {
            self.nonnegative(vec![(var, 1.0), (ONE, -low)]);
            self.nonnegative(vec![(var, -1.0), (ONE, high)]);
        }
        var
    }

    /// The value of one more setting, if it has one yet.
    fn setting(&mut self, highest: u32) -> Option<u32> {
        self.highest.push(highest);
        self.settings.get(self.highest.len() - 1).copied()
    }

    fn reactive(&mut self, p: usize, factors: PowerFactors) -> usize {
        let q = self.free();
        self.nonnegative(vec![(p, factors.min_supplying.acos().tan()), (q, -1.0)]);
        self.nonnegative(vec![(p, factors.min_absorbing.acos().tan()), (q, 1.0)]);
        q
    }

    /// Its injection in each scenario.
    fn battery(&mut self, study: &Study, battery: &Battery) -> Vec<Injection> {
        let mut steps = vec![[ONE; 3]; study.scenarios.len()];
        for period in study.periods() {
            for &scenario in &period {
                let is_shared = study.battery_schedule == BatterySchedule::Shared;
                if is_shared && scenario != period[0] {
                    steps[scenario] = steps[period[0]];
                    continue;
                }
                let [charge, discharge] = match self.setting(1) {
                    None => [(0.0, battery.charge_kw), (0.0, battery.discharge_kw)],
                    Some(0) => [(battery.min_charge_kw, battery.charge_kw), (0.0, 0.0)],
                    Some(_) => [(0.0, 0.0), (battery.min_discharge_kw, battery.discharge_kw)],
                };
                steps[scenario] = [charge, discharge, (battery.min_kwh, battery.max_kwh)]
                    .map(|(low, high)| self.within(low / 1e3, high / 1e3));
            }
        }
        for track in study.battery_tracks() {
            for (&before, &now) in track.iter().zip(track.iter().cycle().skip(1)) {
                let ([charge, discharge, energy], hours) = (steps[now], study.scenarios[now].hours);
                self.zero(vec![
                    (steps[before][2], 1.0),
                    (charge, hours * battery.charge_eff),
                    (discharge, -hours / battery.discharge_eff),
                    (energy, -1.0 - hours * battery.self_discharge_per_h),
                ]);
            }
        }
        let injection = |[charge, discharge, energy]: [usize; 3]| {
            [vec![(discharge, 1.0), (charge, -1.0)], vec![], vec![(energy, 1.0)]]
        };
        steps.into_iter().map(injection).collect()
    }

    /// The switched capacitors, generators and PV plants in one scenario.
    fn devices(&mut self, study: &Study, scenario: usize) -> Vec<Injection> {
        let mut injections = Vec::new();
        for bank in &study.devices.switched_capacitors {
            let [low, high] = self.setting(bank.units).map_or([0, bank.units], |steps| [steps; 2]);
            let steps = self.within(low.into(), high.into());
            injections.push([vec![], vec![(steps, bank.unit_kvar / 1e3)], vec![]]);
        }
        for generator in &study.devices.generators {
            let p = self.within(0.0, generator.max_kva / 1e3);
            let q = self.reactive(p, generator.power_factors);
            self.cone([vec![(ONE, generator.max_kva / 1e3)], vec![(p, 1.0)], vec![(q, 1.0)]]);
            injections.push([vec![(p, 1.0)], vec![(q, 1.0)], vec![]]);
        }
        for plant in &study.devices.pv {
            let sun = study.scenarios[scenario].irradiance_w_m2;
            let available = plant.available_kw(sun) / 1e3;
            let p = self.within(if plant.curtailable { 0.0 } else { available }, available);
            let q = self.reactive(p, plant.power_factors);
            injections.push([vec![(p, 1.0)], vec![(q, 1.0)], vec![]]);
        }
        injections
    }

    fn network(&mut self, study: &Study, forest: &Forest, scenario: usize, devices: &[Injection]) {
        let (network, scenario) = (&study.network, &study.scenarios[scenario]);
        let hours = scenario.probability * scenario.hours;
        let tax = hours * study.emissions.tax_per_t;
        // What each bus has left over, which must be nothing.
        let mut surplus: Vec<[Terms; 2]> = (network.buses.iter())
            .map(|bus| {
                [bus.p_kw, bus.q_kvar].map(|kw| vec![(ONE, -kw * scenario.load_level / 1e3)])
            })
            .collect();
        for capacitor in &study.devices.capacitors {
            surplus[capacitor.bus.index()][1].push((ONE, capacitor.kvar / 1e3));
        }
        for (device, [p, q, _]) in study.devices.controllable().zip(devices) {
            surplus[device.bus().index()][0].extend(p);
            surplus[device.bus().index()][1].extend(q);
            let cost = tax * device.kg_co2_per_kwh();
            self.cost.extend(p.iter().map(|&(var, factor)| (var, factor * cost)));
        }
        let mut squares = vec![ONE; network.buses.len()];
        for substation in &network.substations {
            let (at, square) = (substation.bus.index(), substation.v_pu.powi(2));
            let [p, q] = [self.free(), self.free()];
            squares[at] = self.within(square, square);
            surplus[at][0].push((p, 1.0));
            surplus[at][1].push((q, 1.0));
            self.cost.push((p, tax * study.emissions.grid_kg_co2_per_kwh));
            if let Some(kva) = substation.max_kva {
                self.cone([vec![(ONE, RATED * kva / 1e3)], vec![(p, 1.0)], vec![(q, 1.0)]]);
            }
        }
        for &id in forest.order() {
            let Some((branch, parent)) = forest.parent(id) else { continue };
            let (bus, branch) = (network.bus(id), network.branch(branch));
            let [r, x] = [branch.r_ohm, branch.x_ohm].map(|ohm| ohm / bus.base_kv.powi(2));
            let most = branch.max_a.map_or(10.0, |amps| amps * bus.base_kv * 3_f64.sqrt() / 1e3);
            let (p, q, l) = (self.free(), self.free(), self.within(0.0, (most * RATED).powi(2)));
            let from = squares[parent.index()];
            let to =
                self.within((bus.v_min_pu - EXCESS_PU).powi(2), (bus.v_max_pu + EXCESS_PU).powi(2));
            squares[id.index()] = to;
            for (part, (flow, impedance)) in [(p, r), (q, x)].into_iter().enumerate() {
                surplus[parent.index()][part].push((flow, -1.0));
                surplus[id.index()][part].extend([(flow, 1.0), (l, -impedance)]);
            }
            let drop = [(p, 2.0 * r), (q, 2.0 * x), (l, -r * r - x * x)];
            self.zero([&[(to, 1.0), (from, -1.0)][..], &drop].concat());
            let [sum, difference] = [1.0, -1.0].map(|sign| vec![(l, 1.0), (from, sign)]);
            self.cone([sum, difference, vec![(p, 2.0)], vec![(q, 2.0)]]);
            self.cost.push((l, hours * scenario.price_per_mwh * r));
        }
        surplus.into_iter().flatten().for_each(|terms| self.zero(terms));
    }

    /// The value of each variable, `ONE` among them; `None` if there are none that fit.
    fn solve(&self) -> Option<Vec<f64>> {
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let (mut constants, mut cost) = (vec![0.0; self.rows.len()], vec![0.0; self.variables]);
        for (row, terms) in self.rows.iter().enumerate() {
            for &(var, factor) in terms {
                if var == ONE {
                    constants[row] += factor;
                } else {
                    rows.push(row);
                    columns.push(var - 1);
                    values.push(-factor);
                }
            }
        }
        self.cost.iter().for_each(|&(var, factor)| cost[var] += factor);
        let size = self.variables - 1;
        let matrix = CscMatrix::new_from_triplets(self.rows.len(), size, rows, columns, values);
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let quadratic = CscMatrix::zeros((size, size));
        let mut solver =
            DefaultSolver::new(&quadratic, &cost[1..], &matrix, &constants, &self.cones, settings)
                .unwrap();
        solver.solve();
        match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {
                Some([&[1.0], &solver.solution.x[..]].concat())
            }
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => None,
            other => panic!("the oracle ended with {other:?}"),
        }
    }
}
