//! The checker's rows as a conic program, whose multipliers go back to the checker.
//!
//! Nothing here needs to be exact, or even right: a poor multiplier only gives a poor bound.

use tieline_checker::domain::Domain;
use tieline_checker::flows::Flows;
use tieline_checker::grid::Grid;
use tieline_checker::interval::Interval;
use tieline_checker::linear::Linear;
use tieline_checker::prices::Prices;
use tieline_checker::rows::{Block, Claim, Kind, ROOM};
use tieline_instances::per_unit::BASE_KVA;
use tieline_instances::{BranchId, Dispatch, PowerFlow, Topology};
use tieline_solver::conic::{Builder, Expr, Label, Problem, ProblemError};

/// The checker's blocks of one node: that of the switches, then one for each scenario.
pub struct Rows<'a> {
    domain: &'a Domain<'a>,
    switches: Block,
    scenarios: Vec<(Flows<'a>, Block)>,
}

impl<'a> Rows<'a> {
    pub fn new(domain: &'a Domain<'a>, threads: usize) -> Self {
        let (order, all) = (domain.order(), Vec::from_iter(0..domain.grid.study.scenarios.len()));
        let build = |part: &[usize]| -> Vec<_> {
            let flows = part.iter().map(|&scenario| Flows::new(domain, &order, scenario));
            flows
                .map(|flows| (Block::of_scenario(&flows), flows))
                .map(|(block, flows)| (flows, block))
                .collect()
        };
        let scenarios = std::thread::scope(|scope| {
            let mut parts = all.chunks(all.len().div_ceil(threads));
            let first = parts.next().unwrap_or_default();
            let others: Vec<_> = parts.map(|part| scope.spawn(|| build(part))).collect();
            let others = others
                .into_iter()
                .map(|own| own.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            [build(first)].into_iter().chain(others).flatten().collect()
        });
        Self { domain, switches: Block::of_switches(domain), scenarios }
    }

    fn blocks(&self) -> impl Iterator<Item = (Option<&Flows<'a>>, &Block)> {
        let scenarios = self.scenarios.iter().map(|(flows, block)| (Some(flows), block));
        [(None, &self.switches)].into_iter().chain(scenarios)
    }

    pub fn no_multipliers(&self) -> Vec<Vec<f32>> {
        self.blocks().map(|(_, block)| vec![0.0; block.width()]).collect()
    }

    pub fn prices(&self, multipliers: &[Vec<f32>], has_objective: bool) -> Prices<'a> {
        let mut prices = Prices::new(self.domain, has_objective);
        self.blocks()
            .zip(multipliers)
            .for_each(|((flows, block), own)| prices.add(block, flows, own));
        prices
    }

    /// Whether each row of a scenario can bind in some scenario. All get the same, to share vector lanes.
    fn needed(&self) -> Vec<bool> {
        let can_bind = |(flows, block): &(Flows, Block), at: usize| {
            let (row, grid) = (&block.rows[at], self.domain.grid);
            let ((kind, arc, side), usable) = (row.name, is_finite(&row.claim));
            let powers = || [flows.arcs[arc].sent, flows.arcs[arc].delivered][side].norm_sqr();
            let end = || if side == 0 { grid.tail(arc) } else { grid.head(arc) };
            let can_bind = match kind {
                Kind::Rating => grid.lines[arc / 2]
                    .rating
                    .is_some_and(|most| powers().high >= most.square().low),
                Kind::Current => {
                    let voltage = end().turns * grid.buses[end().bus].voltages();
                    let is_twin = side == 0
                        && end().shunt == Default::default()
                        && end().max_current == grid.head(arc).max_current;
                    !is_twin
                        && end()
                            .max_current
                            .is_some_and(|most| (powers() / voltage).high >= most.low)
                }
                _ => true,
            };
            (can_bind, usable)
        };
        let all = |at| self.scenarios.iter().map(move |own| can_bind(own, at));
        (0..self.scenarios[0].1.rows.len())
            .map(|at| all(at).any(|own| own.0) && all(at).all(|own| own.1))
            .collect()
    }
}

fn middle(interval: Interval) -> f64 {
    0.5 * (interval.low + interval.high)
}

fn is_finite(claim: &Claim) -> bool {
    let (Claim::Zero(linear) | Claim::Nonnegative(linear) | Claim::Disc(linear, _)) = claim;
    linear.terms.iter().all(|term| middle(term.2).is_finite())
}

/// The order of magnitude of each branch's flow: what it carries in a good tree, or on a loop, at
/// least what is typical there.
pub fn scales(grid: &Grid, topology: &Topology) -> Vec<f64> {
    let (mut power_flow, idle) = (PowerFlow::new(grid.study), Dispatch::idle(grid.study));
    let flow = power_flow.solve(topology, &idle);
    let carried = |id: BranchId| {
        let scenarios =
            (0..grid.study.scenarios.len()).filter(|&own| flow.scenarios()[own].converged);
        scenarios
            .map(|own| flow.branch_flow(id, own).from_kva.norm() / BASE_KVA)
            .fold(0.0, f64::max)
    };
    let carried: Vec<f64> = grid.study.network.branch_ids().map(carried).collect();
    let root = Domain::new(grid).propagate();
    let is_on_loop = |line: usize| {
        root.as_ref().is_none_or(|root| !root.is_fixed(2 * line) && !root.is_fixed(2 * line + 1))
    };
    let mut sizes: Vec<f64> =
        (0..carried.len()).filter(|&line| is_on_loop(line)).map(|line| carried[line]).collect();
    sizes.retain(|&size| size > 1e-9);
    sizes.sort_by(f64::total_cmp);
    let largest = Some(carried.iter().copied().fold(0.0, f64::max)).filter(|&size| size > 1e-9);
    let typical = sizes.get(sizes.len() / 2).copied().or(largest).unwrap_or(1.0);
    let scale =
        |(line, &own): (usize, &f64)| own.max(typical * if is_on_loop(line) { 2.0 } else { 1e-2 });
    carried.iter().enumerate().map(scale).collect()
}

/// What an arc does at a relaxed point.
#[derive(Clone, Copy, Default)]
pub struct Relaxed {
    pub on: f64,
    /// What its flow would cost in a unit of resistance.
    pub strain: f64,
}

pub struct Program {
    pub problem: Problem,
    /// For each of the checker's multipliers that has a row: its block, its place there, the row's
    /// label and the factor on the row.
    origins: Vec<(usize, usize, Label, f64)>,
    on: Vec<Expr>,
    /// For each scenario and arc, its P and Q.
    powers: Vec<Vec<[Expr; 2]>>,
}

/// The kinds of label beside those of the checker's rows.
const OWN: u64 = 14;

fn label(block: usize, kind: u64, element: usize, part: usize) -> Label {
    Label((block as u64) << 44 | kind << 40 | (element as u64) << 8 | (part as u64) << 2)
}

impl Program {
    pub fn new(rows: &Rows, scales: &[f64]) -> Result<Self, ProblemError> {
        let (domain, mut builder) = (rows.domain, Builder::new());
        let (on, needed) = (write_states(&mut builder, domain), rows.needed());
        let (mut origins, mut powers) = (Vec::new(), Vec::new());
        for (index, (flows, block)) in rows.blocks().enumerate() {
            let mut variables = Vec::new();
            if let Some(flows) = flows {
                builder.begin_block();
                variables = vec![Default::default(); on.len()];
                for arc in domain.arcs() {
                    variables[arc] =
                        write_arc(&mut builder, (index, flows), (arc, &on[arc]), scales[arc / 2]);
                }
            }
            let expr = |linear: &Linear| {
                let mut sum = Expr::from(middle(linear.constant));
                for &(arc, variable, coefficient) in &linear.terms {
                    let own =
                        variables.get(arc).and_then(|own: &[Expr; 4]| own.get(variable as usize));
                    sum.add_scaled(middle(coefficient), own.unwrap_or(&on[arc]));
                }
                sum
            };
            builder.minimise(expr(&block.cost));
            let mut place = 0;
            for (at, row) in block.rows.iter().enumerate() {
                let ((kind, element, part), first) = (row.name, place);
                let (Claim::Zero(linear) | Claim::Nonnegative(linear) | Claim::Disc(linear, _)) =
                    &row.claim;
                place += 1 + usize::from(matches!(row.claim, Claim::Disc(..)));
                if flows.is_some() && !needed[at] {
                    continue;
                }
                let size = |&(arc, variable, own): &(usize, _, Interval)| {
                    let scale = scales[arc / 2];
                    middle(own).abs() * [scale, scale, scale * scale, 1.0, 1.0][variable as usize]
                };
                let largest =
                    linear.terms.iter().map(size).fold(middle(linear.constant).abs(), f64::max);
                let (unit, own) = (
                    if largest > 0.0 { largest.recip() } else { 1.0 },
                    label(index, kind as u64, element, part),
                );
                let (builder, mut rows) = (builder.label(own), vec![own]);
                match &row.claim {
                    Claim::Zero(_) => builder.zero(expr(linear) * unit),
                    Claim::Nonnegative(_) => builder.nonnegative(expr(linear) * unit),
                    Claim::Disc(_, power) => {
                        builder.second_order(
                            [linear, &power.0[0], &power.0[1]].map(|own| expr(own) * unit),
                        );
                        rows = vec![Label(own.0 + 1), Label(own.0 + 2)];
                    }
                }
                origins.extend(
                    rows.into_iter().zip(first..).map(|(label, place)| (index, place, label, unit)),
                );
            }
            powers.extend(flows.map(|_| variables.into_iter().map(|[p, q, ..]| [p, q]).collect()));
        }
        Ok(Self { problem: builder.build()?, origins, on, powers })
    }

    /// The checker's multipliers of the solver's. Without the objective, their size does not matter.
    pub fn multipliers(&self, rows: &Rows, z: &[f64], has_objective: bool) -> Vec<Vec<f32>> {
        let mut labelled: Vec<(Label, f64)> =
            self.problem.row_labels().iter().copied().zip(z.iter().copied()).collect();
        labelled.sort_unstable_by_key(|own| own.0);
        let size = if has_objective {
            1.0
        } else {
            z.iter().fold(f64::MIN_POSITIVE, |most, own| own.abs().max(most))
        };
        let mut multipliers = rows.no_multipliers();
        for &(block, place, label, unit) in &self.origins {
            if let Ok(at) = labelled.binary_search_by_key(&label, |own| own.0) {
                let value = (labelled[at].1 * unit / size) as f32;
                multipliers[block][place] = if value.is_finite() { value } else { 0.0 };
            }
        }
        multipliers
    }

    pub fn point(&self, rows: &Rows, x: &[f64]) -> Vec<Relaxed> {
        let relaxed = |(arc, on): (usize, &Expr)| {
            let strains = self.powers.iter().zip(&rows.scenarios).map(|(powers, (flows, _))| {
                middle(flows.scenario.loss_cost).abs()
                    * powers[arc].iter().map(|own| own.value(x).powi(2)).sum::<f64>()
            });
            Relaxed { on: on.value(x), strain: strains.sum() }
        };
        self.on.iter().enumerate().map(relaxed).collect()
    }
}

/// Whether each arc is on. The last into a bus takes what the others leave.
fn write_states(builder: &mut Builder, domain: &Domain) -> Vec<Expr> {
    let mut on = vec![Expr::default(); domain.grid.arcs().len()];
    for bus in domain.fed_buses() {
        let (mut entering, mut rest) = (domain.entering(bus).peekable(), Expr::from(1.0));
        while let Some(arc) = entering.next() {
            builder.label(label(0, OWN, arc, 0));
            on[arc] = if entering.peek().is_some() {
                builder.variable_within(0.0, 1.0).into()
            } else {
                rest.clone()
            };
            rest.add_scaled(-1.0, &on[arc]);
            if !domain.is_fixed(arc) {
                builder.label(label(0, OWN, arc, 0)).nonnegative(&on[arc]);
            }
        }
    }
    on
}

/// P, Q, l and u of an arc, within what the checker knows of them while it is on.
fn write_arc(
    builder: &mut Builder,
    (block, flows): (usize, &Flows),
    (arc, on): (usize, &Expr),
    scale: f64,
) -> [Expr; 4] {
    let (grid, bounds, is_fixed) = (flows.domain.grid, flows.arcs[arc], flows.domain.is_fixed(arc));
    let (head, turns) = (grid.buses[grid.head(arc).bus].voltages(), middle(grid.head(arc).turns));
    let most = (bounds.current.high / (scale * scale) * 1.1).clamp(1.0, 1e8);
    let most_power = (most * turns * head.high).sqrt();
    builder.label(label(block, OWN, arc, 0));
    let [p, q] = [(); 2].map(|()| Expr::from(builder.variable_within(-most_power, most_power)));
    let [l, u] = [most, head.high].map(|high| Expr::from(builder.variable_within(0.0, high)));
    builder.label(label(block, OWN, arc, 0)).rotated([
        &l * 0.5_f64.sqrt(),
        &u * (turns * 0.5_f64.sqrt()),
        p.clone(),
        q.clone(),
    ]);
    let low = if is_fixed { head.low } else { (bounds.voltage.low - ROOM).max(head.low) };
    builder.nonnegative(&u - on * low);
    builder.nonnegative(on * head.high - &u);
    builder.nonnegative(on - &l * most.recip());
    [p * scale, q * scale, l * (scale * scale), u]
}
