//! Bounds on the power flow of one scenario. Those of an arc hold in every solution that has it on.
//!
//! On a tree, the power flow is these equations for each arc, with z its impedance, S the power that
//! leaves z, l the squared current, and v and u the voltages at its tail and at its head:
//!
//! ```text
//! S = what the head draws and passes on + the shunt at the head
//! l = |S|² / (turns u)
//! turns u = turns v - 2 Re(z S̄) - |z|² l
//! ```

use crate::domain::Domain;
use crate::grid::Scenario;
use crate::interval::{Complex, Interval, exact};

/// The sweeps over a set of topologies.
const SWEEPS: usize = 3;
/// The most sweeps over one tree, on which they converge to its power flow.
const TREE_SWEEPS: usize = 200;
/// A voltage this narrow has converged.
const NARROW: f64 = 1e-13;
/// By how much a voltage that has converged is widened, for a sweep to lead back inside.
const INFLATION: f64 = 1e-11;

#[derive(Clone, Copy, Default)]
pub struct Bounds {
    /// S.
    pub power: Complex,
    /// l.
    pub current: Interval,
    /// u.
    pub voltage: Interval,
    /// What the head receives.
    pub delivered: Complex,
    /// What the tail gives.
    pub sent: Complex,
    /// Whether the bounds have crossed, so that no solution has the arc on.
    pub is_impossible: bool,
}

pub struct Flows<'a> {
    pub domain: &'a Domain<'a>,
    pub scenario: Scenario,
    /// For each arc. Only those of the live ones mean anything.
    pub arcs: Vec<Bounds>,
}

impl<'a> Flows<'a> {
    /// For a propagated domain, and its order.
    pub fn new(domain: &'a Domain<'a>, order: &[usize], scenario: usize) -> Self {
        let mut flows = Self { domain, scenario: domain.grid.scenario(scenario), arcs: Vec::new() };
        flows.start();
        for _ in 0..if domain.is_tree() { TREE_SWEEPS } else { SWEEPS } {
            flows.sweep(order, true);
            let mut voltages = order.iter().map(|&arc| flows.arcs[arc].voltage);
            if voltages.all(|own| own.high - own.low <= NARROW) || flows.is_impossible() {
                break;
            }
        }
        flows
    }

    /// Whether an arc that must be on cannot be.
    pub fn is_impossible(&self) -> bool {
        self.domain.arcs().any(|arc| self.arcs[arc].is_impossible && self.domain.is_fixed(arc))
    }

    /// On a tree, bounds that surely hold a power flow whose voltages keep their limits.
    ///
    /// A sweep is a continuous map of the voltages. Where it maps a box into itself, the box holds a
    /// fixed point, by Brouwer's theorem, and that solves the equations.
    pub fn enclose(mut self, order: &[usize]) -> Option<Self> {
        let margin = Interval { low: -INFLATION, high: INFLATION };
        order.iter().for_each(|&arc| self.arcs[arc].voltage = self.arcs[arc].voltage + margin);
        let before = self.arcs.clone();
        self.sweep(order, false);
        let grid = self.domain.grid;
        let holds = |&arc: &usize| {
            let (voltage, [low, high]) =
                (self.arcs[arc].voltage, grid.buses[grid.head(arc).bus].limits);
            before[arc].voltage.low > 0.0
                && voltage.is_within(before[arc].voltage)
                && voltage.is_within(Interval { low: low.high, high: high.low })
        };
        order.iter().all(holds).then_some(self)
    }

    /// The voltage at an arc's tail, unless the arc's reverse feeds it.
    pub fn tail_voltage(&self, arc: usize) -> Interval {
        let fed = self.domain.before(arc).map(|prior| self.arcs[prior].voltage);
        let grid = self.domain.grid;
        fed.reduce(Interval::hull).unwrap_or(grid.buses[grid.tail(arc).bus].voltages())
    }

    /// What a bus draws at any voltage, with the stubs of those of its branches that may be open.
    pub fn demand(&self, bus: usize) -> Complex {
        let (grid, own) = (self.domain.grid, &self.domain.grid.buses[bus]);
        let open = own.arcs.iter().filter(|&&arc| !self.domain.is_closed(arc));
        let shunt = open.fold(own.shunt, |sum, &arc| sum + grid.tail(arc).stub.hull(Complex::ZERO));
        self.scenario.demand[bus] + shunt * own.voltages()
    }

    /// Bounds that hold in any tree. No current exceeds the sum of all that are drawn, times every
    /// ratio on its way, and no power the sum of all that is drawn or lost.
    fn start(&mut self) {
        let (domain, grid) = (self.domain, self.domain.grid);
        let voltages = |bus: usize| grid.buses[bus].voltages();
        let ends = grid.arcs().map(|arc| grid.tail(arc));
        let draws: Vec<(Complex, usize)> = (domain.fed_buses().map(|bus| (self.demand(bus), bus)))
            .chain(ends.clone().map(|end| (end.shunt * voltages(end.bus), end.bus)))
            .collect();
        let sum: Interval =
            draws.iter().map(|&(power, bus)| (power.norm_sqr() / voltages(bus)).sqrt()).sum();
        let ratios = ends
            .filter(|end| end.turns != Interval::ONE)
            .map(|end| end.turns.hull(end.turns.recip()));
        let current =
            Interval { low: 0.0, high: ratios.fold(sum.square(), |all, own| all * own).high };
        let losses = domain.arcs().map(|arc| grid.lines[arc / 2].impedance * current);
        let parts = draws.iter().map(|own| own.0).chain(losses);
        let power = parts.fold(Complex::ZERO, |sum, own| sum + own.hull(Complex::ZERO));
        let bounds = |arc| {
            let voltage = voltages(grid.head(arc).bus);
            Bounds { power, current, voltage, delivered: power, sent: power, is_impossible: false }
        };
        self.arcs = grid.arcs().map(bounds).collect();
    }

    /// The powers towards the substations, then the voltages away from them. Each step holds for an
    /// arc if the bounds of its neighbours do. With `narrows`, the old bounds stay in force.
    fn sweep(&mut self, order: &[usize], narrows: bool) {
        let grid = self.domain.grid;
        for &arc in order {
            let (tail, head, old) = (grid.tail(arc), grid.head(arc), self.arcs[arc]);
            let (delivered, z) = (self.delivered(arc), grid.lines[arc / 2].impedance);
            let power = delivered + head.shunt * old.voltage;
            let current = power.norm_sqr() / (head.turns * old.voltage);
            let sent = power + z * current + tail.shunt * self.tail_voltage(arc);
            let new = Bounds { power, current, delivered, sent, ..old };
            self.arcs[arc] = if narrows { old.meet(new) } else { new };
        }
        for &arc in order.iter().rev() {
            let (old, z) = (self.arcs[arc], grid.lines[arc / 2].impedance);
            let drop = exact(2.0) * z.dot(old.power) + z.norm_sqr() * old.current;
            let voltage =
                (grid.tail(arc).turns * self.tail_voltage(arc) - drop) / grid.head(arc).turns;
            let new = Bounds { voltage, ..old };
            self.arcs[arc] = if narrows { old.meet(new) } else { new };
        }
    }

    /// What the head of an arc draws, and what each of its other branches takes, closed or open.
    fn delivered(&self, arc: usize) -> Complex {
        let (domain, grid, voltage) = (self.domain, self.domain.grid, self.arcs[arc].voltage);
        let bus = grid.head(arc).bus;
        let taken = |&next: &usize| match (domain.is_live(next), grid.tail(next).stub * voltage) {
            (true, _) if domain.is_closed(next) => self.arcs[next].sent,
            (true, stub) => self.arcs[next].sent.hull(stub),
            (false, stub) => stub,
        };
        let others = grid.buses[bus].arcs.iter().filter(|&&next| next != arc ^ 1);
        others
            .map(taken)
            .fold(self.scenario.demand[bus] + grid.buses[bus].shunt * voltage, |a, b| a + b)
    }
}

impl Bounds {
    fn meet(self, other: Self) -> Self {
        let both = || {
            Some(Self {
                power: self.power.meet(other.power)?,
                current: self.current.meet(other.current)?,
                voltage: self.voltage.meet(other.voltage)?,
                delivered: self.delivered.meet(other.delivered)?,
                sent: self.sent.meet(other.sent)?,
                is_impossible: self.is_impossible,
            })
        };
        both().unwrap_or(Self { is_impossible: true, ..self })
    }
}
