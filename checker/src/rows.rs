//! The objective, and rows that every solution in a domain satisfies. `papers/certificates.md` has
//! the argument for each. Their order is part of the format of a certificate.

use crate::domain::Domain;
use crate::flows::Flows;
use crate::interval::{Complex, Interval, exact};
use crate::linear::Variable::{L, On, P, Q, U};
use crate::linear::{Linear, Power};

/// A row on a voltage leaves this much room below its bound, which spares a solver a thin interior.
pub const ROOM: f64 = 2e-3;

pub enum Claim {
    Zero(Linear),
    Nonnegative(Linear),
    /// The power has at most this magnitude.
    Disc(Linear, Power),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Line,
    Voltage,
    Balance,
    Cover,
    /// The rows from here on are limits. The others hold in any power flow.
    Operations,
    Current,
    Rating,
    Substation,
}

pub struct Row {
    /// Its kind, its arc or bus, and which of that one's rows it is.
    pub name: (Kind, usize, usize),
    pub claim: Claim,
}

/// A part of the objective, with its rows: those of the switches, or those of one scenario.
#[derive(Default)]
pub struct Block {
    pub cost: Linear,
    pub rows: Vec<Row>,
}

/// 1 while an arc is on.
fn on(domain: &Domain, arc: usize) -> Linear {
    if domain.is_live(arc) { On.of(arc) } else { Linear::default() }
}

/// 1 while its branch is open.
fn open(domain: &Domain, arc: usize) -> Linear {
    Linear::from(Interval::ONE) - on(domain, arc) - on(domain, arc ^ 1)
}

impl Block {
    pub fn of_switches(domain: &Domain) -> Self {
        let (grid, study) = (domain.grid, domain.grid.study);
        let (mut block, mut operations) = (Self::default(), Linear::default());
        for arc in grid.arcs().step_by(2) {
            let (branch, open) = (grid.branch(arc), open(domain, arc));
            if domain.is_live(arc) && domain.is_live(arc ^ 1) {
                let claim = if domain.is_closed(arc) { Claim::Zero } else { Claim::Nonnegative };
                block.push((Kind::Line, arc, 0), claim(open.clone()));
            }
            if branch.switchable && grid.buses[grid.tail(arc).bus].is_supplied {
                let change =
                    if branch.closed { open } else { on(domain, arc) + on(domain, arc ^ 1) };
                block.charge(exact(branch.switch_cost.unwrap_or(study.switch_cost)), &change);
                operations = operations + change;
            }
        }
        if let Some(most) = study.max_operations {
            // Operations are whole, so the half changes nothing but leaves room for rounding.
            let room = Linear::from(exact(most.min(grid.lines.len()) as f64 + 0.5)) - operations;
            block.push((Kind::Operations, 0, 0), Claim::Nonnegative(room));
        }
        block
    }

    pub fn of_scenario(flows: &Flows) -> Self {
        let (domain, mut block) = (flows.domain, Self::default());
        let mut arcs: Vec<Arc> = domain.grid.arcs().map(|_| Arc::default()).collect();
        for arc in domain.arcs() {
            arcs[arc] = Arc::new(domain, arc);
            block.charge(flows.scenario.loss_cost, &arcs[arc].loss);
            block.add_voltage_law(flows, arc, &arcs[arc]);
            block.add_limits(domain, arc, &arcs[arc]);
        }
        for bus in (0..domain.grid.buses.len()).filter(|&bus| domain.grid.buses[bus].is_supplied) {
            let demand = block.demand(flows, &arcs, bus);
            block.add_balance(domain, &arcs, bus, &demand);
            if domain.entering(bus).count() > 1 {
                (0..2)
                    .for_each(|part| block.add_covers(flows, &arcs, (bus, part), &demand.0[part]));
            }
        }
        block
    }

    fn push(&mut self, name: (Kind, usize, usize), claim: Claim) {
        self.rows.push(Row { name, claim });
    }

    fn charge(&mut self, price: Interval, amount: &Linear) {
        if price != Interval::ZERO {
            self.cost = std::mem::take(&mut self.cost) + amount.clone() * price;
        }
    }

    /// The voltage at the tail is the arc's while it is on, and else in its range while the branch is open.
    fn add_voltage_law(&mut self, flows: &Flows, arc: usize, own: &Arc) {
        let (domain, grid, name) =
            (flows.domain, flows.domain.grid, |part| (Kind::Voltage, arc, part));
        let (tail, share) = (&grid.buses[grid.tail(arc).bus], own.tail_voltage.clone());
        if tail.is_source {
            return self.push(name(0), Claim::Zero(On.of(arc) * tail.voltages() - share));
        }
        let rest = while_open(domain, arc, own);
        if domain.is_closed(arc) {
            return self.push(name(0), Claim::Zero(rest));
        }
        let range = flows.tail_voltage(arc);
        let low = exact((range.low - ROOM).max(tail.limits[0].low));
        let high = range.ceiling().unwrap_or(Interval::ALL);
        self.push(name(1), Claim::Nonnegative(On.of(arc) * high - share));
        self.push(name(2), Claim::Nonnegative(rest.clone() - open(domain, arc) * low));
        self.push(name(3), Claim::Nonnegative(open(domain, arc) * high - rest));
    }

    fn add_limits(&mut self, domain: &Domain, arc: usize, own: &Arc) {
        let (grid, line) = (domain.grid, &domain.grid.lines[arc / 2]);
        let ends = [
            (grid.tail(arc), &own.sent, own.tail_voltage.clone(), exact(2.0)),
            (grid.head(arc), &own.delivered, U.of(arc), exact(-2.0)),
        ];
        for (side, (end, power, voltage, twice)) in ends.into_iter().enumerate() {
            if let Some(most) = end.max_current {
                // Beside a shunt that draws s v, the terminal's S has |S|²/v = l ± 2 Re(s S̄) - |s|² v.
                let (mut current, shunt) = (L.of(arc), end.shunt * end.turns.recip());
                if end.shunt != Complex::ZERO {
                    current = current + power.dot(shunt * twice)
                        - voltage * (shunt.norm_sqr() * end.turns);
                }
                self.push(
                    (Kind::Current, arc, side),
                    Claim::Nonnegative(On.of(arc) * most - current),
                );
            }
            if let Some(most) = line.rating {
                self.push((Kind::Rating, arc, side), Claim::Disc(On.of(arc) * most, power.clone()));
            }
        }
    }

    /// What a bus draws, with the stubs of its open branches. The block pays for it.
    fn demand(&mut self, flows: &Flows, arcs: &[Arc], bus: usize) -> Power {
        let (domain, grid, own) = (flows.domain, flows.domain.grid, &flows.domain.grid.buses[bus]);
        let voltage = voltage(domain, bus, domain.entering(bus));
        let mut demand =
            Power(flows.scenario.demand[bus].0.map(Linear::from)).plus(own.shunt, &voltage);
        self.charge(flows.scenario.load_cost, &demand.0[0]);
        for &arc in own
            .arcs
            .iter()
            .filter(|&&arc| grid.tail(arc).stub != Complex::ZERO && !domain.is_closed(arc))
        {
            let (stub, voltage) = (grid.tail(arc).stub, while_open(domain, arc, &arcs[arc]));
            self.charge(flows.scenario.loss_cost * stub.0[0], &voltage);
            demand = demand.plus(stub, &voltage);
        }
        demand
    }

    fn add_balance(&mut self, domain: &Domain, arcs: &[Arc], bus: usize, demand: &Power) {
        let own = &domain.grid.buses[bus];
        let needed = own.arcs.iter().fold(demand.clone(), |sum, &arc| sum + arcs[arc].sent.clone());
        if let Some(most) = own.rating {
            self.push((Kind::Substation, bus, 0), Claim::Disc(most.into(), needed));
        } else if !own.is_source {
            for (part, needed) in needed.0.into_iter().enumerate() {
                let received: Linear =
                    domain.entering(bus).map(|arc| arcs[arc].delivered.0[part].clone()).sum();
                self.push((Kind::Balance, bus, part), Claim::Zero(received - needed));
            }
        }
    }

    /// An arc delivers no more than its head draws and the arcs after it take, beyond their least while it is off.
    fn add_covers(
        &mut self,
        flows: &Flows,
        arcs: &[Arc],
        (bus, part): (usize, usize),
        demand: &Linear,
    ) {
        let (domain, ways_in) = (flows.domain, flows.domain.entering(bus).count());
        // Without a finite bound, the row holds with some coefficient.
        let least = |bounds: Complex| bounds.0[part].floor().unwrap_or(Interval::ALL);
        for arc in domain.entering(bus) {
            let (name, delivered) =
                (|row| (Kind::Cover, arc, 3 * part + row), &arcs[arc].delivered.0[part]);
            // With no third way into the bus, the reverse of the second is on only while `arc` is.
            let needs_arc =
                |next: usize| domain.entering(bus).all(|own| own == arc || own == next ^ 1);
            let sent: Linear = domain.after(arc).map(|next| arcs[next].sent.0[part].clone()).sum();
            let mut surplus = sent - delivered.clone();
            let mut leaving =
                domain.grid.buses[bus].arcs.iter().filter(|&&next| domain.is_live(next));
            if ways_in == 2
                && demand.terms.is_empty()
                && leaving.all(|next| domain.is_live(next ^ 1))
            {
                // On a chain it is an equation, and that of the other arc follows from the balance.
                return self.push(name(0), Claim::Zero(surplus + On.of(arc) * demand.constant));
            }
            surplus =
                surplus + demand.clone() + (On.of(arc) - Interval::ONE) * least(flows.demand(bus));
            for next in domain.after(arc).filter(|&next| !needs_arc(next)) {
                let sent = flows.arcs[next].sent;
                surplus = match domain.is_closed(next) {
                    true => surplus + (On.of(arc) - On.of(next)) * least(sent),
                    false => surplus - On.of(next) * least(sent.hull(Complex::ZERO)),
                };
            }
            self.push(name(1), Claim::Nonnegative(surplus));
            if ways_in > 2 {
                let margin = delivered.clone() - On.of(arc) * least(flows.arcs[arc].delivered);
                self.push(name(2), Claim::Nonnegative(margin));
            }
        }
    }
}

/// What follows from the variables of an arc. All is 0 while it is off.
#[derive(Default)]
struct Arc {
    tail_voltage: Linear,
    delivered: Power,
    sent: Power,
    loss: Linear,
}

impl Arc {
    fn new(domain: &Domain, arc: usize) -> Self {
        let (tail, head) = (domain.grid.tail(arc), domain.grid.head(arc));
        let (z, power) = (domain.grid.lines[arc / 2].impedance, Power([P.of(arc), Q.of(arc)]));
        let drop = power.dot(z * exact(2.0)) + L.of(arc) * z.norm_sqr();
        let tail_voltage = (U.of(arc) * head.turns + drop) * tail.turns.recip();
        let lost = Power::default().plus(z, &L.of(arc)).plus(tail.shunt, &tail_voltage);
        let [loss, _] = lost.clone().plus(head.shunt, &U.of(arc)).0;
        let delivered = power.clone().plus(head.shunt * exact(-1.0), &U.of(arc));
        Self { tail_voltage, delivered, sent: power + lost, loss }
    }
}

/// The voltage of a bus while one of these arcs feeds it, or that of a substation.
fn voltage(domain: &Domain, bus: usize, feeders: impl Iterator<Item = usize>) -> Linear {
    match &domain.grid.buses[bus] {
        source if source.is_source => source.voltages().into(),
        _ => feeders.map(|arc| U.of(arc)).sum(),
    }
}

/// The voltage at an arc's tail while its branch is open, and else 0.
fn while_open(domain: &Domain, arc: usize, own: &Arc) -> Linear {
    voltage(domain, domain.grid.tail(arc).bus, domain.before(arc)) - own.tail_voltage.clone()
}
