//! Branching rules that know nothing of the problem, and the machinery that others build on.

use parking_lot::Mutex;

use super::{Branch, Brancher, Decision, Node, PseudoCostKey};

/// A relaxed value this close to a whole number counts as one.
pub const INTEGRALITY: f64 = 1e-6;

/// [`PseudoCosts`] allows one probe for this many levels that it expects below a node.
const LEVELS_PER_PROBE: usize = 2;
/// For each expected level beyond these, it wants one more observation in a record.
const FEW_LEVELS: usize = 5;

/// Branches on the variable that is furthest from a whole number: the textbook baseline.
#[derive(Clone, Debug)]
pub struct MostFractional {
    decisions: Vec<Decision>,
}

impl MostFractional {
    /// A rule over these variables. It passes when all of them are whole.
    pub fn new(decisions: impl IntoIterator<Item = Decision>) -> Self {
        Self { decisions: decisions.into_iter().collect() }
    }
}

impl Brancher for MostFractional {
    fn branch(&self, node: &Node) -> Vec<Branch> {
        let fractional = self.decisions.iter().filter(|&&d| node.fractionality(d) > INTEGRALITY);
        let furthest =
            fractional.max_by(|&&a, &&b| node.fractionality(a).total_cmp(&node.fractionality(b)));
        furthest.map_or_else(Vec::new, |&decision| nearest_first(node, decision))
    }
}

/// Branches on the first variable that is not fixed: the last resort, for a node whose relaxed
/// point is whole and yet proves too little.
#[derive(Clone, Debug)]
pub struct FirstUnfixed {
    decisions: Vec<Decision>,
}

impl FirstUnfixed {
    /// A rule over these variables. It passes when all of them are fixed.
    pub fn new(decisions: impl IntoIterator<Item = Decision>) -> Self {
        Self { decisions: decisions.into_iter().collect() }
    }
}

impl Brancher for FirstUnfixed {
    fn branch(&self, node: &Node) -> Vec<Branch> {
        let unfixed = self.decisions.iter().find(|&&d| node.domain().value(d).is_none());
        unfixed.map_or_else(Vec::new, |&decision| nearest_first(node, decision))
    }
}

fn nearest_first(node: &Node, decision: Decision) -> Vec<Branch> {
    let value = node.value(decision);
    let [down, up] = Branch::either_side(node.domain(), decision, value);
    if value > down.restrictions[0].range[1] + 0.5 { vec![up, down] } else { vec![down, up] }
}

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    gain: f64,
    distance: f64,
    count: usize,
}

impl Record {
    fn add(&mut self, gain: f64, distance: f64) {
        *self = Self {
            gain: self.gain + gain,
            distance: self.distance + distance,
            count: self.count + 1,
        };
    }

    fn rate(&self) -> Option<f64> {
        (self.distance > 0.0).then(|| self.gain / self.distance)
    }
}

/// Reliability branching (Achterberg, Koch and Martin, 2005) over any two-way splits.
///
/// A branch is expected to gain its [`PseudoCostKey`]'s distance times the rate that its record has shown
/// so far. Where a record is still too short to trust, the branch is probed.
#[derive(Debug)]
pub struct PseudoCosts {
    /// The last records are the totals of each kind.
    records: Mutex<Vec<Record>>,
    kinds: usize,
    reliable_after: usize,
    most_probes: usize,
    has_estimates: bool,
}

// A panic cannot leave a record half written.
impl std::panic::RefUnwindSafe for PseudoCosts {}

impl PseudoCosts {
    /// `records` empty records. One needs at least `reliable_after` entries to be trusted, and at most
    /// `most_probes` splits are probed at a node.
    pub fn new(records: usize, reliable_after: usize, most_probes: usize) -> Self {
        Self {
            records: Mutex::new(vec![Record::default(); records + 1]),
            kinds: 1,
            reliable_after,
            most_probes,
            has_estimates: false,
        }
    }

    /// Lets record `r` be of kind `r % kinds`. An empty record borrows the mean rate of its kind,
    /// so each kind can measure distance in a unit of its own.
    #[must_use]
    pub fn of_kinds(self, kinds: usize) -> Self {
        let mut records = self.records.into_inner();
        let kinds = kinds.max(1);
        records.resize(records.len() - self.kinds + kinds, Record::default());
        Self { records: Mutex::new(records), kinds, ..self }
    }

    /// Says that the distances rank the splits well by themselves. Then nothing is probed where few
    /// levels are expected below the node, since the probes would cost as much as those levels.
    #[must_use]
    pub fn with_estimates(self) -> Self {
        Self { has_estimates: true, ..self }
    }

    /// Enters the gain that a branch brought.
    pub fn learn(&self, key: PseudoCostKey, gain: f64) {
        let mut records = self.records.lock();
        let total = records.len() - 1 - key.record % self.kinds;
        [key.record, total].into_iter().for_each(|at| records[at].add(gain.max(0.0), key.distance));
    }

    /// The gain expected of a branch, and how many observations that rests on.
    fn expect(&self, branch: &Branch) -> (f64, usize) {
        let Some(key) = branch.key() else { return (0.0, 0) };
        let records = self.records.lock();
        let (record, total) =
            (records[key.record], records[records.len() - 1 - key.record % self.kinds]);
        let rate = record.rate().or(total.rate()).unwrap_or(1.0);
        (rate * key.distance, record.count)
    }

    /// The split with the greatest product of gains, its cheaper branch first.
    ///
    /// The more levels the tree is likely to have below the node, the more a wrong choice costs. So
    /// the number of probes grows with those levels, and so does the record that is trusted.
    pub fn choose(&self, node: &Node, splits: Vec<[Branch; 2]>) -> Vec<Branch> {
        let room = node.cutoff() - node.relaxed().estimate;
        let mut ranked: Vec<Rated> = splits.into_iter().map(|split| self.rate(split)).collect();
        ranked.sort_by(|a, b| b.score().total_cmp(&a.score()));
        let (mut best, mut probes) = (None::<Rated>, 0);
        let alone = ranked.len() == 1;
        for mut split in ranked {
            let levels = room / best.as_ref().unwrap_or(&split).score().sqrt();
            let levels = if room.is_finite() { levels as usize } else { 0 };
            let most_probes = self.most_probes(levels);
            let is_reliable =
                split.observations >= self.reliable_after.max(levels.saturating_sub(FEW_LEVELS));
            let is_probed =
                !(is_reliable || alone || probes >= most_probes || node.stop().is_due());
            if is_probed {
                probes += 1;
                self.probe(node, &mut split, room);
            }
            let decides = split.branches.iter().any(|branch| branch.bound >= node.cutoff());
            let beats = |best: &Rated| (is_probed || is_reliable) && split.score() > best.score();
            if decides || best.as_ref().is_none_or(beats) {
                best = Some(split);
            }
            if decides || !is_probed {
                break;
            }
        }
        let Some(Rated { branches: [a, b], gains, .. }) = best else { return Vec::new() };
        if gains[0] <= gains[1] { vec![a, b] } else { vec![b, a] }
    }

    fn most_probes(&self, levels: usize) -> usize {
        match levels / LEVELS_PER_PROBE {
            0 | 1 => usize::from(!self.has_estimates),
            probes => probes,
        }
        .min(self.most_probes)
    }

    fn rate(&self, branches: [Branch; 2]) -> Rated {
        let [a, b] = [0, 1].map(|side| self.expect(&branches[side]));
        Rated { branches, gains: [a.0, b.0], observations: a.1.min(b.1) }
    }

    fn probe(&self, node: &Node, split: &mut Rated, room: f64) {
        let probes =
            node.probe_both(split.branches.each_ref().map(|branch| &branch.restrictions[..]));
        for ((branch, gain), probed) in split.branches.iter_mut().zip(&mut split.gains).zip(probes)
        {
            (branch.bound, branch.start) = (probed.bound, probed.start);
            let seen = (probed.estimate - node.relaxed().estimate).min(room);
            if seen.is_finite() {
                *gain = seen;
                branch.take_key().into_iter().for_each(|key| self.learn(key, seen));
            }
        }
    }
}

struct Rated {
    branches: [Branch; 2],
    gains: [f64; 2],
    observations: usize,
}

impl Rated {
    fn score(&self) -> f64 {
        let floor = 1e-6 * self.gains[0].max(self.gains[1]).max(1e-12);
        self.gains[0].max(floor) * self.gains[1].max(floor)
    }
}
