//! Places the buses of a forest on a grid, as in a one-line diagram, so that no two lines cross.
//!
//! A bus's column is its depth. The longest path from a bus runs straight on, and each other child
//! starts a lateral in the first row below that is free. The time is linear in the buses.

use tieline::instances::{BusId, Forest};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cell {
    pub column: usize,
    pub row: usize,
}

/// The cell of each of `count` buses. Those that the forest does not reach fill the last rows.
pub fn cells(forest: &Forest, count: usize) -> Vec<Cell> {
    let (mut children, mut height) = (vec![Vec::new(); count], vec![0; count]);
    for &bus in forest.order().iter().rev() {
        children[bus.index()].sort_by_key(|child: &BusId| height[child.index()]);
        if let Some(parent) = forest.parent_bus(bus) {
            height[parent.index()] = height[parent.index()].max(height[bus.index()] + 1);
            children[parent.index()].push(bus);
        }
    }

    let mut cells = vec![Cell::default(); count];
    let mut first_free_row = vec![0; count];
    let roots = forest.order().iter().take_while(|&&bus| forest.parent(bus).is_none());
    let mut laterals: Vec<BusId> = roots.copied().collect();
    laterals.reverse();
    // The stack gives the farthest lateral first, so the nearer ones pass below it.
    while let Some(first) = laterals.pop() {
        let start = forest.depth(first).unwrap_or(0);
        let span = &mut first_free_row[start.saturating_sub(1)..=start + height[first.index()]];
        let row = span.iter().copied().max().unwrap_or(0);
        span.fill(row + 1);
        let mut next = Some(first);
        for column in start.. {
            let Some(bus) = next else { break };
            cells[bus.index()] = Cell { column, row };
            next = children[bus.index()].pop();
            laterals.extend(children[bus.index()].iter().rev());
        }
    }
    let width = first_free_row.iter().take_while(|&&row| row > 0).count().max(1);
    let first_row = first_free_row.iter().copied().max().unwrap_or(0);
    let unreached = (0..count).filter(|&bus| forest.depth(BusId::new(bus)).is_none());
    for (place, bus) in unreached.enumerate() {
        cells[bus] = Cell { column: place % width, row: first_row + place / width };
    }
    cells
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use tieline::instances::bundled;
    use tieline::{Study, Topology};

    use super::*;

    #[test]
    fn no_two_buses_share_a_cell_and_no_line_crosses_a_bus_or_another_line() {
        for name in bundled::names().filter(|name| name.ends_with('a')) {
            let network = Study::open(name).unwrap().network;
            for stride in 1..20 {
                let weights: Vec<_> =
                    (0..network.branches.len()).map(|i| (i * i * stride % 101) as f64).collect();
                let topology = Topology::max_weight_forest(&network, &weights);
                let forest = Forest::new(&network, &topology);
                let cells = cells(&forest, network.buses.len());
                // A bus owns its cell, and those below it down to the row of each child.
                let mut owners = HashMap::new();
                let mut claim = |cell, bus| assert_eq!(*owners.entry(cell).or_insert(bus), bus);
                for bus in network.bus_ids() {
                    let own = cells[bus.index()];
                    claim(own, bus);
                    let Some(parent) = forest.parent_bus(bus) else { continue };
                    let Cell { column, row } = cells[parent.index()];
                    assert!(own.column == column + 1 && own.row >= row);
                    (row..=own.row).for_each(|row| claim(Cell { column, row }, parent));
                }
            }
        }
    }
}
