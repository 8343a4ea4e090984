//! The cheapest way through the trees known for each period, by dynamic programming.

use std::cmp::Ordering;

use tieline_instances::{BranchId, Study};

use super::period::Period;

/// A schedule.
#[derive(Clone, Debug)]
pub struct Path {
    pub cost: f64,
    /// The place of each period's choice.
    pub choices: Vec<usize>,
}

/// The best way to one choice with some number of operations.
#[derive(Clone, Copy)]
struct Label {
    cost: f64,
    operations: usize,
    choice: usize,
    /// The place of the label that it goes on from, among those of the period before.
    from: usize,
}

/// The number and the cost of the operations between two trees, given what each has changed.
fn switching(costs: &[f64], mut first: &[BranchId], mut second: &[BranchId]) -> (usize, f64) {
    let (mut count, mut cost) = (0, 0.0);
    while let Some(id) = first.first().into_iter().chain(second.first()).min() {
        let order = (first.first() == Some(id)).cmp(&(second.first() == Some(id)));
        if order != Ordering::Equal {
            (count, cost) = (count + 1, cost + costs[id.index()]);
        }
        (first, second) =
            (&first[usize::from(order.is_ge())..], &second[usize::from(order.is_le())..]);
    }
    (count, cost)
}

/// The best schedule of the choices that `is_useful` lets in, if one keeps the limit on the operations.
pub fn cheapest(
    study: &Study,
    periods: &[Period],
    is_useful: impl Fn(usize, usize) -> bool,
) -> Option<Path> {
    let costs: Vec<f64> = study.network.branch_ids().map(|id| study.switch_cost_of(id)).collect();
    let most = study.max_operations;
    let mut stages = vec![vec![Label { cost: 0.0, operations: 0, choice: 0, from: 0 }]];
    for (at, period) in periods.iter().enumerate() {
        let (earlier, mut labels) = (&stages[at], Vec::new());
        let changed = |label: &Label| {
            at.checked_sub(1).map_or(&[][..], |at| &periods[at].choices[label.choice].changed)
        };
        for (choice, own) in period.choices.iter().enumerate().filter(|own| is_useful(at, own.0)) {
            let mut ways: Vec<Label> = Vec::new();
            for (from, label) in earlier.iter().enumerate() {
                // The labels are in the order of their costs, and switching is never negative.
                let fewest = most.map_or(0, |_| own.changed.len());
                if ways
                    .iter()
                    .any(|way| way.operations <= fewest && way.cost <= label.cost + own.cost)
                {
                    break;
                }
                let (count, cost) = switching(&costs, changed(label), &own.changed);
                let operations = most.map_or(0, |_| label.operations + count);
                let way = Label { cost: label.cost + cost + own.cost, operations, choice, from };
                let beats = |a: &Label, b: &Label| a.cost <= b.cost && a.operations <= b.operations;
                if operations <= most.unwrap_or(0) && !ways.iter().any(|other| beats(other, &way)) {
                    ways.retain(|other| !beats(&way, other));
                    ways.push(way);
                }
            }
            labels.extend(ways);
        }
        labels.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        stages.push(labels);
    }
    let (cost, mut place) = (stages.last()?.first()?.cost, 0);
    let back = stages[1..].iter().rev().map(|labels| {
        let label = labels[place];
        place = label.from;
        label.choice
    });
    let mut choices: Vec<usize> = back.collect();
    choices.reverse();
    Some(Path { cost, choices })
}
