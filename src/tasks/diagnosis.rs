//! Why a study has no solution: which kind of limit is the obstacle, and by how much at best.
//!
//! One kind of limit is widened while the others stay, and a bisection looks for the least widening
//! that admits a solution. Each step is a short search, so an amount that is enough comes with a
//! topology that the AC power flow accepts, and one that is too little with a proof.

use tieline_heuristics::Solution;
use tieline_instances::limits::MAX_MAGNITUDE;
use tieline_instances::{Branch, Dispatch, PowerFlow, Study, Topology, Violation};

use crate::progress::Monitor;
use crate::{BranchRecord, Error, Obstacle, Outcome, Settings, Status, ViolationRecord};

/// A diagnosis may take this long, or as long as the search before it.
const SECONDS: f64 = 10.0;
/// One step takes at most this share of the time that is left, and this many nodes.
const STEP_SHARE: f64 = 0.3;
const STEP_NODES: u64 = 500;
/// The bisection ends when the amount is known to this share.
const PRECISION: f64 = 0.01;
/// Well above the power flow's tolerances; the last digit of a message.
const RESOLUTION: f64 = 1e-5;
/// The widest ratings, as a share added to them, and the widest voltage limits.
const MOST_SHARE: f64 = 1000.0;
const MOST_PU: f64 = 0.5;

/// A kind of limit. It is widened by an amount in pu for voltages, and by that share for ratings.
#[derive(Clone, Copy, PartialEq)]
enum Limit {
    LowVoltage,
    HighVoltage,
    Branch,
    Substation,
    All,
}

impl Limit {
    const KINDS: [Self; 4] = [Self::LowVoltage, Self::HighVoltage, Self::Branch, Self::Substation];

    fn of(violation: &Violation) -> Option<Self> {
        match violation {
            Violation::Voltage { v_pu, limit_pu, .. } if v_pu < limit_pu => Some(Self::LowVoltage),
            Violation::Voltage { .. } => Some(Self::HighVoltage),
            Violation::Current { .. } | Violation::Rating { .. } => Some(Self::Branch),
            Violation::Substation { .. } => Some(Self::Substation),
            _ => None,
        }
    }

    fn widened(self, study: &Study, amount: f64) -> Study {
        let own = |kind| if self == kind || self == Self::All { amount } else { 0.0 };
        let mut study = study.clone();
        let network = &mut study.network;
        for bus in &mut network.buses {
            bus.v_min_pu -= own(Self::LowVoltage).min(MOST_PU * bus.v_min_pu);
            bus.v_max_pu += own(Self::HighVoltage).min(MOST_PU);
        }
        let raise =
            |rating: &mut f64, kind| *rating = (*rating * (1.0 + own(kind))).min(MAX_MAGNITUDE);
        for rating in network.branches.iter_mut().flat_map(Branch::ratings_mut) {
            raise(rating, Self::Branch);
        }
        for rating in network.substations.iter_mut().flat_map(|own| &mut own.max_kva) {
            raise(rating, Self::Substation);
        }
        study
    }

    /// Its name in a result, and in a sentence.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::LowVoltage => ("v_min", "the lower voltage limit"),
            Self::HighVoltage => ("v_max", "the upper voltage limit"),
            Self::Branch => ("branch_rating", "the branch ratings"),
            Self::Substation => ("substation_rating", "the substation ratings"),
            Self::All => ("all", "all limits together"),
        }
    }

    fn amount_text(self, amount: f64) -> String {
        let (pu, percent) = (format!("{amount:.5} pu"), format!("{:.3}%", 100.0 * amount));
        match self {
            Self::LowVoltage | Self::HighVoltage => pu,
            Self::Branch | Self::Substation => percent,
            Self::All => format!("{pu} or {percent}"),
        }
    }
}

/// A solution of a widened study, with the worst that it does to the study's own limits.
#[derive(Clone)]
struct Witness {
    topology: Topology,
    worst: Violation,
    /// Each limit that it breaks, the worst first.
    broken: Vec<ViolationRecord>,
    /// The one kind of limit that it breaks, or else `All`.
    breaks: Limit,
}

impl Witness {
    /// `None` unless it breaks a limit, and only such as can be widened.
    fn new(study: &Study, topology: Topology, dispatch: &Dispatch) -> Option<Self> {
        let mut power_flow = PowerFlow::new(study);
        let flow = power_flow.solve(&topology, dispatch);
        let violations = flow.worst_violations();
        let kinds: Vec<Limit> =
            violations.iter().map(|own| Limit::of(&own.0)).collect::<Option<_>>()?;
        let breaks = kinds.into_iter().reduce(|a, b| if a == b { a } else { Limit::All })?;
        let broken = ViolationRecord::worst(study, &violations);
        Some(Self { topology, worst: violations[0].0, broken, breaks })
    }
}

enum Step {
    Enough(Witness),
    TooLittle,
    Unknown,
}

/// Solves a study from a topology.
type Search<'a> = &'a dyn Fn(&Study, Settings, Topology) -> Result<Outcome, Error>;

pub struct Diagnosis<'a> {
    study: &'a Study,
    settings: &'a Settings,
    search: Search<'a>,
    monitor: &'a Monitor<'a>,
    /// The time on the monitor's clock at which it must end.
    end: f64,
}

impl<'a> Diagnosis<'a> {
    pub fn new(
        study: &'a Study,
        settings: &'a Settings,
        search: Search<'a>,
        monitor: &'a Monitor<'a>,
    ) -> Self {
        let now = monitor.seconds();
        let end = (now + now.max(SECONDS)).min(settings.time_limit.unwrap_or(f64::INFINITY));
        Self { study, settings, search, monitor, end }
    }

    /// Adds the obstacles to the result of a search that ran to its end without a solution.
    /// `nearest` is the best that it saw.
    pub fn explain(&self, outcome: &mut Outcome, nearest: Option<Solution>) {
        let study = self.study;
        self.monitor.message("No solution; looking for the limit that is the obstacle");
        let unlimited = || self.step(Limit::All, MOST_SHARE, &Topology::initial(&study.network));
        let nearest = nearest.and_then(|seen| Witness::new(study, seen.topology, &seen.dispatch));
        match nearest.map_or_else(unlimited, Step::Enough) {
            Step::Enough(witness) => outcome.obstacles = self.obstacles(witness),
            _ if self.is_over() => {}
            _ => outcome.notes.push(
                "No solution was found even with the voltage limits and ratings far wider. The load \
                 may be more than the lines can carry; check the units of loads and impedances."
                    .into(),
            ),
        }
        outcome.stats.seconds = self.monitor.seconds();
    }

    fn is_over(&self) -> bool {
        self.monitor.seconds() >= self.end || self.monitor.stop_reason().is_some()
    }

    /// Each kind of limit whose widening alone is enough; else all of them together.
    fn obstacles(&self, first: Witness) -> Vec<Obstacle> {
        // The likeliest comes first, in case the time runs out.
        let mut kinds = Limit::KINDS;
        kinds.sort_by_key(|&kind| Some(kind) != Limit::of(&first.worst));
        let alone = |kind: Limit| {
            if first.breaks == kind {
                return Some(self.bisect(kind, first.clone()));
            }
            let exists = kind.widened(self.study, 1.0).network != self.study.network;
            match exists.then(|| self.step(kind, MOST_SHARE, &first.topology))? {
                Step::Enough(witness) => Some(self.bisect(kind, witness)),
                _ => None,
            }
        };
        let obstacles: Vec<_> = kinds.into_iter().filter_map(alone).collect();
        if obstacles.is_empty() { vec![self.bisect(Limit::All, first)] } else { obstacles }
    }

    fn bisect(&self, limit: Limit, mut best: Witness) -> Obstacle {
        let (mut failed, mut too_little) = (0.0, None);
        loop {
            let enough = best.worst.severity();
            if enough - failed <= (PRECISION * enough).max(RESOLUTION) || self.is_over() {
                return self.obstacle(limit, &best, too_little);
            }
            let amount = (failed + enough) / 2.0;
            match self.step(limit, amount, &best.topology) {
                Step::Enough(witness) if witness.worst.severity() < enough => best = witness,
                Step::TooLittle => (failed, too_little) = (amount, Some(amount)),
                _ => failed = amount,
            }
        }
    }

    /// Searches for any solution at all under one widening.
    fn step(&self, limit: Limit, amount: f64, start: &Topology) -> Step {
        if self.is_over() {
            return Step::Unknown;
        }
        let settings = self.settings.clone().with(|settings| {
            (settings.diagnosis, settings.gap, settings.alternatives) = (false, 1.0, None);
            settings.node_limit = Some(STEP_NODES);
            settings.time_limit = Some(STEP_SHARE * (self.end - self.monitor.seconds()).max(0.0));
        });
        match (self.search)(&limit.widened(self.study, amount), settings, start.clone()) {
            Ok(outcome) if outcome.status == Status::Infeasible => Step::TooLittle,
            Ok(outcome) => self.witness(&outcome).map_or(Step::Unknown, Step::Enough),
            Err(_) => Step::Unknown,
        }
    }

    fn witness(&self, outcome: &Outcome) -> Option<Witness> {
        let topology = outcome.topology(self.study).ok()?;
        let dispatch = outcome.dispatch(self.study).ok()?;
        Witness::new(self.study, topology, &dispatch)
    }

    fn obstacle(&self, limit: Limit, best: &Witness, too_little: Option<f64>) -> Obstacle {
        let ((key, name), enough) = (limit.names(), best.worst.severity());
        // Each is rounded so that its claim stays true.
        let text = |steps: f64| limit.amount_text(steps * RESOLUTION);
        let proof = too_little.map_or("less may do".into(), |amount| {
            format!("{} is too little", text((amount / RESOLUTION).floor()))
        });
        let flag = match limit {
            Limit::LowVoltage => " --v-min replaces that limit.",
            Limit::HighVoltage => " --v-max replaces that limit.",
            Limit::All => " --v-min and --v-max replace the voltage limits.",
            Limit::Branch | Limit::Substation => "",
        };
        let others = match best.broken.len() - 1 {
            0 => String::new(),
            1 => " It breaks 1 more limit, which --json lists.".into(),
            count => format!(" It breaks {count} more limits, which --json lists."),
        };
        let message = format!(
            "Widening {name} by {} admits a solution; {proof}. In that solution, {}.{others}{flag}",
            text((enough / RESOLUTION).ceil()),
            best.broken[0].message,
        );
        let open = BranchRecord::all_open(&self.study.network, &best.topology);
        Obstacle {
            limit: key.into(),
            enough,
            too_little,
            open,
            violations: best.broken.clone(),
            message,
        }
    }
}
