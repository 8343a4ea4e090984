//! The best few trees, and a bound on all the others.
//!
//! The search is the usual one, but its incumbent is the worst tree of a full list. A tree that has
//! been priced is on the list or worse than all of it, so its node is done.

use std::collections::HashSet;

use parking_lot::Mutex;
use tieline_instances::{BranchId, Dispatch, Forest, Topology};
use tieline_solver::tree::{
    self, Branch, Brancher, Node, Relaxation, Relaxed, Request, Restriction, Solution,
};

use super::relaxation::NEARLY_WHOLE;
use super::{Engine, Extras};

/// The neighbours of at most this many trees are priced before the search.
const MOST_SEEDS: usize = 100;

/// A list of trees without devices.
pub struct Listing {
    /// Each with its cost, the cheapest first.
    pub trees: Vec<(f64, Topology)>,
    /// Its bound holds for every tree that is not listed.
    pub search: tree::Outcome,
}

#[derive(Default)]
struct List {
    trees: Vec<(f64, Topology)>,
    seen: HashSet<Topology>,
}

struct Lister<'a> {
    engine: &'a Engine<'a>,
    idle: Dispatch,
    count: usize,
    ceiling: f64,
    list: Mutex<List>,
}

impl Engine<'_> {
    /// The `count` best trees below the cutoff of `limits`. `start` is a good one.
    pub fn list(&self, count: usize, limits: tree::Settings, start: &Topology) -> Listing {
        let (idle, ceiling) = (Dispatch::idle(self.model.study), limits.cutoff);
        let lister = Lister { engine: self, idle, count, ceiling, list: Mutex::default() };
        lister.offer(start);
        lister.seed();
        let extras = Extras {
            relaxation: Some(&lister),
            branchers: vec![&lister],
            incumbent: lister.last(),
            ..Extras::default()
        };
        let search = self.search(self.model.domain.clone(), limits, extras);
        Listing { trees: lister.list.into_inner().trees, search }
    }
}

impl Lister<'_> {
    /// The worst of a full list.
    fn last(&self) -> Option<Solution> {
        let (cost, tree) = self.list.lock().trees.get(self.count - 1)?.clone();
        Some(self.engine.model.encode(cost, &tree, &self.idle))
    }

    /// Enters a tree with the cheapest of each set of equal switches open, and then with others.
    fn offer(&self, tree: &Topology) {
        let model = self.engine.model;
        let cheapest = model.decode(&model.encode(0.0, tree, &self.idle)).0;
        let mut pending = vec![(cheapest, 0)];
        while let Some((tree, first_set)) = pending.pop() {
            if !self.enter(&tree) {
                continue;
            }
            for (place, set) in model.grid.equal_switches.iter().enumerate().skip(first_set) {
                let Some(&open) = set.iter().find(|&&id| !tree.is_closed(id)) else { continue };
                for &other in set.iter().filter(|&&id| id != open) {
                    pending.push((exchanged(&tree, open, other), place + 1));
                }
            }
        }
    }

    /// Prices a tree, and says whether the list is better for it. Of those that differ only in their
    /// live ends it holds the best.
    fn enter(&self, tree: &Topology) -> bool {
        if !self.list.lock().seen.insert(tree.clone()) {
            return false;
        }
        let summary = self.engine.relaxation.summary(tree, &self.idle);
        let (cost, trees) = (summary.objective, &mut self.list.lock().trees);
        let is_twin = |own: &(f64, Topology)| own.1.open_branches().eq(tree.open_branches());
        let has_ends = self.engine.model.choices().next().is_some();
        let twin = has_ends.then(|| trees.iter().position(is_twin)).flatten();
        let rival = trees.get(twin.unwrap_or(self.count - 1)).map_or(self.ceiling, |own| own.0);
        if !summary.is_feasible() || cost >= rival {
            return false;
        }
        twin.into_iter().for_each(|place| _ = trees.remove(place));
        trees.insert(trees.partition_point(|own| own.0 <= cost), (cost, tree.clone()));
        trees.truncate(self.count);
        true
    }

    /// Fills the list by branch exchange around its best, so that the search starts with a cutoff.
    fn seed(&self) {
        let (model, mut done) = (self.engine.model, HashSet::new());
        let network = &model.study.network;
        while done.len() < MOST_SEEDS && !model.is_series && !self.engine.stop.is_due() {
            let next = self.list.lock().trees.iter().find(|own| !done.contains(&own.1)).cloned();
            let Some((_, tree)) = next else { return };
            let forest = Forest::new(network, &tree);
            for tie in tree.open_branches().filter(|&id| network.branch(id).switchable) {
                let Some(ring) = forest.loop_of(tie) else { continue };
                // The good exchanges move an opening only a little way.
                for side in [&ring.from_side, &ring.to_side] {
                    let is_switch = |id: &&BranchId| {
                        model.grid.line_of[id.index()]
                            .is_some_and(|own| model.grid.lines[own].switch == Some(**id))
                    };
                    let near = side.iter().filter(is_switch).take(2);
                    near.for_each(|&other| self.offer(&exchanged(&tree, tie, other)));
                }
            }
            done.insert(tree);
        }
    }
}

fn exchanged(tree: &Topology, close: BranchId, open: BranchId) -> Topology {
    let mut other = tree.clone();
    other.exchange(close, open);
    other
}

impl Relaxation for Lister<'_> {
    fn relax(&self, request: &Request) -> Relaxed {
        let (model, mut relaxed) = (self.engine.model, self.engine.relaxation.relax(request));
        if let Some(found) = relaxed.solution.take() {
            self.offer(&model.decode(&found).0);
            if model.is_tree(request.domain) {
                relaxed.bound = f64::INFINITY;
            }
        }
        relaxed.solution = self.last();
        relaxed
    }
}

impl Brancher for Lister<'_> {
    /// Where the relaxation names one topology, the rest of the node falls apart by the first of its
    /// open lines that closes (Lawler, 1972).
    fn branch(&self, node: &Node) -> Vec<Branch> {
        let model = self.engine.model;
        let states = || model.grid.lines.indices().map(|line| model.closed(line));
        if node.relaxed().values.is_empty()
            || states().any(|own| node.fractionality(own) > NEARLY_WHOLE)
        {
            return Vec::new();
        }
        let open =
            states().filter(|&own| node.domain().value(own).is_none() && node.value(own) < 0.5);
        let (mut kept, mut branches) = (Vec::new(), Vec::new());
        for state in open {
            branches.push(Branch::new([&kept[..], &[Restriction::fixed(state, 1.0)]].concat()));
            kept.push(Restriction::fixed(state, 0.0));
        }
        if !kept.is_empty() {
            branches.insert(0, Branch::new(kept));
        }
        branches
    }
}
