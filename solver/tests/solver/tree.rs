use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_solver::tree::{
    BestBound, Decision, DepthFirst, Domain, MostFractional, Relaxation, Relaxed, Request, Search,
    Selector, Settings, Solution, TreeStatus,
};

const ITEMS: usize = 12;

/// A knapsack, whose relaxation is the greedy filling.
struct Knapsack {
    /// Value and weight, the densest first.
    items: Vec<(f64, f64)>,
    capacity: f64,
    /// Added to every bound, to make it wrong.
    exaggeration: f64,
}

impl Knapsack {
    fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut items: Vec<(f64, f64)> =
            (0..ITEMS).map(|_| (rng.gen_range(1.0..2.0), rng.gen_range(1.0..2.0))).collect();
        items.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
        Self { items, capacity: 8.0, exaggeration: 0.0 }
    }

    fn totals(&self, values: &[f64]) -> (f64, f64) {
        let taken = self.items.iter().zip(values);
        taken.fold((0.0, 0.0), |sum, (item, x)| (sum.0 - x * item.0, sum.1 + x * item.1))
    }

    fn best(&self) -> Solution {
        let subsets = (0..1 << ITEMS)
            .map(|set| (0..ITEMS).map(|i| f64::from(set >> i & 1)).collect::<Vec<_>>());
        let fitting = subsets.filter(|values| self.totals(values).1 <= self.capacity);
        let solutions = fitting.map(|values| Solution::new(self.totals(&values).0, values));
        solutions.min_by(|a, b| a.objective.total_cmp(&b.objective)).unwrap()
    }

    fn search(&self, change: impl FnOnce(&mut Settings)) -> Search<'_> {
        let (mut domain, mut settings) = (Domain::default(), Settings::default());
        (0..ITEMS).for_each(|_| _ = domain.push(0.0, 1.0));
        (settings.gap, settings.threads) = (0.0, 1);
        change(&mut settings);
        Search::new(self, domain, settings)
    }
}

impl Relaxation for Knapsack {
    fn relax(&self, request: &Request) -> Relaxed {
        let domain = request.domain;
        let mut values: Vec<f64> = domain.decisions().map(|d| domain.range(d)[0]).collect();
        let mut room = self.capacity - self.totals(&values).1;
        if room < 0.0 {
            return Relaxed::new(f64::INFINITY);
        }
        for decision in domain.decisions().filter(|&d| domain.value(d).is_none()) {
            values[decision.0] = (room / self.items[decision.0].1).clamp(0.0, 1.0);
            room -= self.items[decision.0].1;
        }
        let objective = self.totals(&values).0;
        let mut relaxed = Relaxed::new(objective + self.exaggeration);
        let whole = values.iter().all(|value| value.fract() == 0.0);
        relaxed.solution = whole.then(|| Solution::new(objective, values.clone()));
        relaxed.values = values;
        relaxed
    }
}

fn rule() -> MostFractional {
    MostFractional::new((0..ITEMS).map(Decision))
}

#[test]
fn the_search_agrees_with_enumeration() {
    for seed in 0..40 {
        let (knapsack, rule) = (Knapsack::new(seed), rule());
        let best = knapsack.best();
        for (threads, selector) in
            [(1, &BestBound as &dyn Selector), (3, &BestBound), (2, &DepthFirst)]
        {
            let search = knapsack.search(|settings| settings.threads = threads).selector(selector);
            let outcome = search.brancher(&rule).audit(Some(best.clone())).run();
            assert_eq!(outcome.status, TreeStatus::Optimal);
            assert_eq!(outcome.incumbent.as_ref(), Some(&best));
        }
    }
}

#[test]
fn each_limit_has_its_status_and_leaves_a_valid_bound() {
    let (knapsack, rule) = (Knapsack::new(1), rule());
    let run = |change: &dyn Fn(&mut Settings)| knapsack.search(change).brancher(&rule).run();
    let by_nodes = run(&|settings| settings.node_limit = Some(3));
    assert_eq!((by_nodes.status, by_nodes.progress.nodes), (TreeStatus::NodeLimit, 3));
    assert!(by_nodes.progress.bound <= knapsack.best().objective);
    assert_eq!(
        run(&|s| s.stop.deadline = Some(std::time::Instant::now())).status,
        TreeStatus::TimeLimit
    );
    assert_eq!(
        run(&|s| s.stop.interrupt = Some(std::sync::Arc::new(true.into()))).status,
        TreeStatus::Interrupted
    );
    assert_eq!(run(&|s| s.memory_limit_bytes = Some(1000)).status, TreeStatus::MemoryLimit);
    assert_eq!(
        run(&|s| s.cutoff = knapsack.best().objective - 0.01).status,
        TreeStatus::Infeasible
    );
}

#[test]
fn a_node_that_no_rule_splits_is_not_a_proof() {
    let knapsack = Knapsack::new(1);
    let outcome = knapsack.search(|_| {}).incumbent(Some(knapsack.best())).run();
    assert_eq!(outcome.status, TreeStatus::Unproved);
    assert!(outcome.progress.bound < knapsack.best().objective);
}

#[test]
#[should_panic(expected = "passes the known solution")]
fn the_audit_catches_a_wrong_bound() {
    let (knapsack, rule) = (Knapsack { exaggeration: 1.0, ..Knapsack::new(1) }, rule());
    knapsack.search(|_| {}).brancher(&rule).audit(Some(knapsack.best())).run();
}
