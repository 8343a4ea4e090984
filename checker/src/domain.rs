//! A set of radial topologies. In each, every supplied bus but a substation is fed by one arc, which is
//! *on*, and following those leads to a substation. The set is given by the *live* arcs, which may be on.

use crate::grid::Grid;

#[derive(Clone)]
pub struct Domain<'a> {
    pub grid: &'a Grid<'a>,
    is_live: Vec<bool>,
}

impl<'a> Domain<'a> {
    /// Every radial topology.
    pub fn new(grid: &'a Grid<'a>) -> Self {
        let can_feed = |arc| {
            let head = &grid.buses[grid.head(arc).bus];
            grid.branch(arc).can_close() && head.is_supplied && !head.is_source
        };
        Self { grid, is_live: grid.arcs().map(can_feed).collect() }
    }

    pub fn is_live(&self, arc: usize) -> bool {
        self.is_live.get(arc) == Some(&true)
    }

    pub fn arcs(&self) -> impl Iterator<Item = usize> + Clone {
        self.grid.arcs().filter(|&arc| self.is_live[arc])
    }

    /// The buses that an arc must feed.
    pub fn fed_buses(&self) -> impl Iterator<Item = usize> + use<'a> {
        let buses = self.grid.buses.iter().enumerate();
        buses.filter(|(_, bus)| bus.is_supplied && !bus.is_source).map(|own| own.0)
    }

    pub fn entering(&self, bus: usize) -> impl Iterator<Item = usize> + Clone {
        self.grid.buses[bus].arcs.iter().map(|arc| arc ^ 1).filter(|&arc| self.is_live[arc])
    }

    /// The live arcs that can feed `arc`.
    pub fn before(&self, arc: usize) -> impl Iterator<Item = usize> + Clone {
        self.entering(self.grid.tail(arc).bus).filter(move |&prior| prior != arc ^ 1)
    }

    /// The live arcs that `arc` can feed.
    pub fn after(&self, arc: usize) -> impl Iterator<Item = usize> + Clone {
        let leaving = self.grid.buses[self.grid.head(arc).bus].arcs.iter().copied();
        leaving.filter(move |&next| self.is_live[next] && next != arc ^ 1)
    }

    /// Whether an arc is on in every topology of the set.
    pub fn is_fixed(&self, arc: usize) -> bool {
        self.is_live[arc] && self.entering(self.grid.head(arc).bus).count() == 1
    }

    /// Whether an arc or its reverse is on in every topology of the set.
    pub fn is_closed(&self, arc: usize) -> bool {
        self.grid.branch(arc).stays_closed() || self.is_fixed(arc) || self.is_fixed(arc ^ 1)
    }

    pub fn is_tree(&self) -> bool {
        self.arcs().all(|arc| self.is_fixed(arc))
    }

    /// Keeps the topologies in which an arc is off.
    pub fn turn_off(&mut self, arc: usize) {
        self.is_live[arc] = false;
    }

    /// Keeps those in which no other arc feeds its head, so in which it is on.
    pub fn turn_on(&mut self, arc: usize) {
        for leaving in &self.grid.buses[self.grid.head(arc).bus].arcs {
            self.is_live[leaving ^ 1] &= leaving ^ 1 == arc;
        }
    }

    /// Turns off arcs that no topology of the set has on. Gives `None` if the set is empty.
    pub fn propagate(mut self) -> Option<Self> {
        let grid = self.grid;
        loop {
            let before = self.is_live.clone();
            for arc in grid.arcs() {
                let must_close =
                    grid.branch(arc).stays_closed() && grid.buses[grid.tail(arc).bus].is_supplied;
                if must_close && !self.is_live[arc ^ 1] {
                    self.is_live[arc].then_some(())?;
                    self.turn_on(arc);
                }
            }
            for bus in self.fed_buses() {
                let entering: Vec<usize> = self.entering(bus).collect();
                match entering[..] {
                    [] => return None,
                    [only] => self.turn_off(only ^ 1),
                    _ => {
                        // What feeds a bus is not itself fed through that bus.
                        let is_reached =
                            grid.reach(|arc| self.is_live[arc] && grid.head(arc).bus != bus);
                        entering
                            .iter()
                            .for_each(|&arc| self.is_live[arc] &= is_reached[grid.tail(arc).bus]);
                    }
                }
            }
            if self.is_live == before {
                let is_reached = grid.reach(|arc| self.is_live[arc]);
                return self.fed_buses().all(|bus| is_reached[bus]).then_some(self);
            }
        }
    }

    /// The live arcs, each after those that it can feed, as far as loops allow.
    pub fn order(&self) -> Vec<usize> {
        let (mut order, mut is_seen) = (Vec::new(), vec![false; self.is_live.len()]);
        let is_first = |&arc: &usize| self.grid.buses[self.grid.tail(arc).bus].is_source;
        let starts = self.arcs().filter(|arc| !is_first(arc)).chain(self.arcs().filter(is_first));
        let mut pending: Vec<(usize, bool)> = starts.map(|arc| (arc, false)).collect();
        while let Some((arc, is_finished)) = pending.pop() {
            if is_finished {
                order.push(arc);
            } else if !std::mem::replace(&mut is_seen[arc], true) {
                pending.push((arc, true));
                pending.extend(self.after(arc).map(|next| (next, false)));
            }
        }
        order
    }
}
