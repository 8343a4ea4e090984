//! A study in per unit of 1 MVA, from the figures of its files. Every voltage here is squared.
//!
//! Branch `k` has two arcs: `2k` feeds its `to` bus, and `2k + 1` its `from` bus. So `arc ^ 1` is the reverse.

use tieline_instances::power_flow::{CURRENT_TOLERANCE, VOLTAGE_TOLERANCE_PU};
use tieline_instances::{Branch, End, Load, Priced, ProfileId, Study, devices};

use crate::interval::{Complex, Interval, exact};

pub struct Bus {
    /// The lowest and the highest voltage, with their tolerance. A substation has its own twice.
    pub limits: [Interval; 2],
    pub is_source: bool,
    /// The limit on a substation's apparent power.
    pub rating: Option<Interval>,
    /// Whether some topology supplies it. If not, it is dark and has no load.
    pub is_supplied: bool,
    /// What it draws per unit of voltage, as load.
    pub shunt: Complex,
    /// The arcs that leave it.
    pub arcs: Vec<usize>,
}

impl Bus {
    /// Every voltage that its limits allow.
    pub fn voltages(&self) -> Interval {
        self.limits[0].hull(self.limits[1])
    }
}

/// One end of a branch.
pub struct Terminal {
    pub bus: usize,
    /// The π section sees the bus's voltage times this.
    pub turns: Interval,
    /// What its half of the π section draws per unit of the bus's voltage, while the branch is closed.
    pub shunt: Complex,
    /// What the whole branch draws here per unit of that voltage, while it is open.
    pub stub: Complex,
    /// The limit on its squared current, on the π section's side.
    pub max_current: Option<Interval>,
}

pub struct Line {
    pub ends: [Terminal; 2],
    pub impedance: Complex,
    /// The limit on the apparent power at either end.
    pub rating: Option<Interval>,
}

pub struct Grid<'a> {
    pub study: &'a Study,
    pub buses: Vec<Bus>,
    pub lines: Vec<Line>,
}

pub struct Scenario {
    /// The cost of a unit of load.
    pub load_cost: Interval,
    /// The cost of a unit of loss: its own price, and that of supplying it.
    pub loss_cost: Interval,
    /// The constant power that each bus draws.
    pub demand: Vec<Complex>,
}

fn power(kw: f64, kvar: f64) -> Complex {
    Complex::exact(kw, kvar) * exact(1e3).recip()
}

fn rating(max_kva: Option<f64>) -> Option<Interval> {
    let tolerance = |kva: f64| (CURRENT_TOLERANCE * kva).min(devices::POWER_TOLERANCE_KW);
    max_kva.map(|kva| (exact(kva) + exact(tolerance(kva))) / exact(1e3))
}

impl<'a> Grid<'a> {
    /// The grid of a valid study, or the feature of it that no certificate covers.
    pub fn new(study: &'a Study) -> Result<Self, &'static str> {
        let network = &study.network;
        let limits = |bus: &tieline_instances::Bus| {
            let [low, high] = [(bus.v_min_pu, -1.0), (bus.v_max_pu, 1.0)]
                .map(|(limit, side)| exact(limit) + exact(side * VOLTAGE_TOLERANCE_PU));
            [if low.low > 0.0 { low.square() } else { Interval::ZERO }, high.square()]
        };
        let bus = |bus: &tieline_instances::Bus| Bus {
            limits: limits(bus),
            is_source: false,
            rating: None,
            is_supplied: false,
            shunt: power(bus.shunt_kw, bus.shunt_kvar),
            arcs: Vec::new(),
        };
        let mut buses: Vec<Bus> = network.buses.iter().map(bus).collect();
        for source in &network.substations {
            let bus = &mut buses[source.bus.index()];
            (bus.limits, bus.is_source) = ([exact(source.v_pu).square(); 2], true);
            bus.rating = rating(source.max_kva);
        }
        for (index, branch) in network.branches.iter().enumerate() {
            buses[branch.from.index()].arcs.push(2 * index);
            buses[branch.to.index()].arcs.push(2 * index + 1);
        }
        let lines = network.branches.iter().map(|branch| line(study, branch)).collect();
        let mut grid = Self { study, buses, lines };
        let reached = grid.reach(|arc| grid.branch(arc).can_close());
        grid.buses.iter_mut().zip(reached).for_each(|(bus, own)| bus.is_supplied = own);

        let uncovered = [
            (study.devices.controllable_count() > 0, "controllable devices"),
            (study.loads.iter().any(Load::is_dependent), "voltage-dependent loads"),
            (study.is_long(), "more than 1,000 scenarios"),
            (study.outage.is_some(), "faults"),
            (
                network.buses.iter().any(|bus| bus.held_v_pu.is_some()),
                "voltages that a generator holds",
            ),
            (
                network.branches.iter().any(Branch::has_choice_of_end),
                "lines with a choice of live end",
            ),
            (grid.has_closed_loop(), "loops that stay closed"),
        ];
        uncovered.into_iter().find(|own| own.0).map_or(Ok(grid), |own| Err(own.1))
    }

    pub fn arcs(&self) -> std::ops::Range<usize> {
        0..2 * self.lines.len()
    }

    /// The study's branch of an arc.
    pub fn branch(&self, arc: usize) -> &Branch {
        &self.study.network.branches[arc / 2]
    }

    pub fn tail(&self, arc: usize) -> &Terminal {
        &self.lines[arc / 2].ends[arc % 2]
    }

    pub fn head(&self, arc: usize) -> &Terminal {
        self.tail(arc ^ 1)
    }

    /// Whether the substations reach each bus along the arcs that pass a test.
    pub fn reach(&self, passes: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut is_reached: Vec<bool> = self.buses.iter().map(|bus| bus.is_source).collect();
        let mut pending: Vec<usize> =
            (0..self.buses.len()).filter(|&bus| is_reached[bus]).collect();
        while let Some(bus) = pending.pop() {
            for &arc in &self.buses[bus].arcs {
                let head = self.head(arc).bus;
                if !is_reached[head] && passes(arc) {
                    is_reached[head] = true;
                    pending.push(head);
                }
            }
        }
        is_reached
    }

    /// Whether branches without a switch form a loop, or a path between substations. Peeling off their
    /// loose ends then leaves some.
    fn has_closed_loop(&self) -> bool {
        let mut is_left: Vec<bool> =
            self.study.network.branches.iter().map(Branch::stays_closed).collect();
        let mut pending: Vec<usize> = (0..self.buses.len()).collect();
        while let Some(bus) = pending.pop() {
            let mut left = self.buses[bus].arcs.iter().filter(|&&arc| is_left[arc / 2]);
            if let (Some(&arc), None, false) = (left.next(), left.next(), self.buses[bus].is_source)
            {
                is_left[arc / 2] = false;
                pending.push(self.head(arc).bus);
            }
        }
        is_left.contains(&true)
    }

    pub fn scenario(&self, index: usize) -> Scenario {
        let (study, scenario) = (self.study, &self.study.scenarios[index]);
        let factor = |profile: Option<ProfileId>| {
            exact(profile.map_or(scenario.load_level, |id| scenario.profiles[id.0]))
        };
        let drawn = |bus: &tieline_instances::Bus| {
            power(bus.p_kw, bus.q_kvar) * factor(None)
                + power(-bus.injection_kw, -bus.injection_kvar)
        };
        let mut demand: Vec<Complex> = study.network.buses.iter().map(drawn).collect();
        for load in &study.loads {
            let [p, q] = power(load.p_kw, load.q_kvar).0;
            let own = Complex([p * factor(load.profile), q * factor(load.q_profile)]);
            demand[load.bus.index()] = demand[load.bus.index()] + own;
        }
        for capacitor in &study.devices.capacitors {
            demand[capacitor.bus.index()] =
                demand[capacitor.bus.index()] + power(0.0, -capacitor.kvar);
        }
        let hours = exact(scenario.probability) * exact(scenario.hours);
        let tax = exact(study.emissions.tax_per_t) * exact(study.emissions.grid_kg_co2_per_kwh);
        let whole = tax + exact(scenario.price_per_mwh);
        let on_load = if study.priced == Priced::Supply { whole } else { tax };
        Scenario { load_cost: hours * on_load, loss_cost: hours * whole, demand }
    }
}

fn line(study: &Study, branch: &Branch) -> Line {
    let base_kv = |end| exact(study.network.bus(branch.bus_at(end)).base_kv);
    let base_ohm = base_kv(End::To).square();
    let impedance = Complex::exact(branch.r_ohm, branch.x_ohm) * base_ohm.recip();
    let half = Complex::exact(branch.g_us, branch.b_us) * (base_ohm / exact(2e6));
    // The near half, beside the far half behind the impedance.
    let divisor = Complex::exact(1.0, 0.0) + impedance.times(half);
    let stub = half + half.times(divisor.conj()) * divisor.norm_sqr().recip();
    let terminal = |end: End| {
        let ratio = if end == End::From { branch.ratio } else { 1.0 };
        let turns = if ratio == 1.0 { Interval::ONE } else { exact(ratio).square().recip() };
        let max_current = branch.max_a_at(end).map(|amperes| {
            let amperes = exact(amperes) * (Interval::ONE + exact(CURRENT_TOLERANCE));
            exact(3.0) * (amperes * base_kv(end) / exact(1e3)).square() / turns
        });
        Terminal {
            bus: branch.bus_at(end).index(),
            turns,
            shunt: half.conj() * turns,
            stub: if branch.live_end == Some(end) { stub.conj() * turns } else { Complex::ZERO },
            max_current,
        }
    };
    Line { ends: End::BOTH.map(terminal), impedance, rating: rating(branch.max_kva) }
}
