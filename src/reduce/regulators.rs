//! Each tap changer becomes a line of its own, without impedance and with a variable ratio.
//!
//! At a substation it leads from a new source to the old one. On a branch it leads from the `from`
//! bus to a new vertex, at which the branch then begins.

use petgraph::unionfind::UnionFind;
use tieline_instances::{BusId, Complex64, DeviceKind, PerUnit, Study, TapChanger};

use super::{Grid, Line, Opening, Regulator, Terminal, Vertex, VertexId};

/// A tap changer that the model cannot state, by its number, and why.
pub fn unmodelled_tap(study: &Study) -> Option<(usize, &'static str)> {
    let (network, changers) = (&study.network, &study.devices.tap_changers);
    let on_loop = (!changers.is_empty()).then(|| network.on_closed_loops())?;
    // The buses that are joined for good, and all substations.
    let mut sets = UnionFind::new(network.buses.len());
    for own in &network.substations {
        sets.union(own.bus.index(), network.substations[0].bus.index());
    }
    for (own, _) in network.branches.iter().zip(&on_loop).filter(|own| *own.1) {
        sets.union(own.from.index(), own.to.index());
    }
    let joined = |bus: BusId| sets.find(bus.index());
    let obstacle = |changer: &TapChanger| match changer.branch.map(|id| (id, network.branch(id))) {
        Some((id, _)) if on_loop[id.index()] => Some("its branch lies on a loop that stays closed"),
        Some((_, own)) if !own.can_close() || joined(own.from) == joined(own.to) => {
            Some("its branch can never be closed")
        }
        Some(_) => None,
        None => (network.branches.iter().zip(&on_loop))
            .any(|(own, &is_on)| is_on && [own.from, own.to].contains(&changer.bus))
            .then_some("a loop that stays closed may join its substation to another")
            .filter(|_| network.substations.len() > 1),
    };
    (1..).zip(changers).find_map(|(number, changer)| Some((number, obstacle(changer)?)))
}

/// Gives each substation with a tap changer the range of its taps as its limits.
pub(super) fn widen_substations(study: &Study, per_unit: &mut PerUnit) {
    for changer in study.devices.tap_changers.iter().filter(|own| own.branch.is_none()) {
        let bus = &mut per_unit.buses[changer.bus.index()];
        let [first, last] = [changer.min_tap, changer.max_tap].map(|tap| changer.factor(tap));
        (bus.v_min, bus.v_max) = (bus.v_min * first.min(last), bus.v_max * first.max(last));
    }
}

impl Grid {
    pub(super) fn add_regulators(&mut self, study: &Study, per_unit: &PerUnit) {
        let first = study.devices.offset(DeviceKind::TapChanger);
        for (device, changer) in (first..).zip(&study.devices.tap_changers) {
            let taps = changer.min_tap..=changer.max_tap;
            let gains = taps.map(|tap| changer.factor(tap).powi(2)).collect();
            let mut regulator = Regulator { device, gains, max_current: f64::INFINITY };
            let ends = match changer.branch {
                None => self.behind_substation(changer, per_unit),
                Some(_) => self.before_branch(changer, per_unit, &mut regulator),
            };
            self.push_regulator(ends.expect("the tap changer can be modelled"), regulator);
        }
    }

    fn behind_substation(
        &mut self,
        changer: &TapChanger,
        per_unit: &PerUnit,
    ) -> Option<[VertexId; 2]> {
        let (old, source) =
            (self.vertex_of[changer.bus.index()]?, per_unit.buses[changer.bus.index()].source?);
        let rating = self.vertices[old].rating.take();
        Some([
            self.vertices
                .push(Vertex { rating, ..Vertex::bare(changer.bus, [source.v.powi(2); 2]) }),
            old,
        ])
    }

    fn before_branch(
        &mut self,
        changer: &TapChanger,
        per_unit: &PerUnit,
        regulator: &mut Regulator,
    ) -> Option<[VertexId; 2]> {
        let branch = &per_unit.branches[changer.branch?.index()];
        let (line, outer) =
            (self.line_of[changer.branch?.index()]?, self.vertex_of[branch.from.index()]?);
        let arc = line.arcs().into_iter().find(|&arc| self.tail(arc).vertex == outer)?;
        let ([least, most], [lowest, highest]) =
            (regulator.whole_range(), self.vertices[outer].v_limits);
        let bare = Vertex::bare(branch.from, [least * lowest, most * highest]);
        let inner = self.vertices.push(Vertex { arcs: vec![arc], ..bare });
        self.vertices[outer].arcs.retain(|&other| other != arc);
        let end = &mut self.lines[line].ends[arc.tail_side()];
        (end.vertex, end.max_current) = (inner, end.max_current / least.sqrt());
        // Its limit holds only while the branch is closed.
        if end.stub == Complex64::ZERO {
            regulator.max_current = branch.max_i_from;
        }
        Some([outer, inner])
    }

    fn push_regulator(&mut self, ends: [VertexId; 2], regulator: Regulator) {
        let [shunt, stub, impedance] = [Complex64::ZERO; 3];
        self.push(Line {
            ends: ends.map(|vertex| Terminal {
                vertex,
                turns: 1.0,
                shunt,
                stub,
                max_current: f64::INFINITY,
            }),
            impedance,
            max_power: f64::INFINITY,
            branches: Vec::new(),
            switch: None,
            inner_buses: Vec::new(),
            parallel_ends: Vec::new(),
            opening: Opening::Given,
            regulator: Some(regulator),
        });
    }
}
