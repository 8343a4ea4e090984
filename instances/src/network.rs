//! Buses, branches and substations, in the units of the study format.

/// The power that is 1 pu.
pub const BASE_KVA: f64 = 1000.0;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(usize);

        impl $name {
            /// The element at this position, counted from 0.
            #[inline]
            pub const fn new(index: usize) -> Self {
                Self(index)
            }

            /// The position, counted from 0.
            #[inline]
            pub const fn index(self) -> usize {
                self.0
            }
        }
    };
}

index_type! {
    /// A position in [`Network::buses`].
    BusId
}
index_type! {
    /// A position in [`Network::branches`].
    BranchId
}

impl BranchId {
    /// The number that users see: the row of the branch table, counted from 1.
    pub const fn number(self) -> usize {
        self.0 + 1
    }
}

/// A node of the network. Powers are three-phase totals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bus {
    /// Unique in the network.
    pub name: String,
    /// The line-to-line voltage that is 1 pu here.
    pub base_kv: f64,
    /// Active load at a load level of 1; may be negative.
    pub p_kw: f64,
    /// Reactive load at a load level of 1; may be negative.
    pub q_kvar: f64,
    /// The lowest voltage allowed. It does not apply to a substation.
    pub v_min_pu: f64,
    /// The highest voltage allowed. It does not apply to a substation.
    pub v_max_pu: f64,
    /// Active power that a shunt draws at 1 pu. It counts as load, not as loss.
    pub shunt_kw: f64,
    /// Reactive power that a shunt draws at 1 pu: negative for a capacitor.
    pub shunt_kvar: f64,
    /// Active power injected whatever the load level, as by a static generator.
    pub injection_kw: f64,
    /// Reactive power injected whatever the load level.
    pub injection_kvar: f64,
    /// The voltage that a generator holds here, with whatever reactive power that takes.
    pub held_v_pu: Option<f64>,
    /// Its place on a map, eastwards and northwards. Only the report reads it.
    pub position: Option<[f64; 2]>,
}

impl Bus {
    /// A bus without load, held between 0.95 and 1.05 pu.
    pub fn new(name: impl Into<String>, base_kv: f64) -> Self {
        Self {
            name: name.into(),
            base_kv,
            p_kw: 0.0,
            q_kvar: 0.0,
            v_min_pu: 0.95,
            v_max_pu: 1.05,
            shunt_kw: 0.0,
            shunt_kvar: 0.0,
            injection_kw: 0.0,
            injection_kvar: 0.0,
            held_v_pu: None,
            position: None,
        }
    }

    /// The same bus with this load.
    pub fn with_load(self, p_kw: f64, q_kvar: f64) -> Self {
        Self { p_kw, q_kvar, ..self }
    }

    /// The same bus with these voltage limits.
    pub fn with_limits(self, v_min_pu: f64, v_max_pu: f64) -> Self {
        Self { v_min_pu, v_max_pu, ..self }
    }

    /// Whether it has no load and no generation, and so nothing to lose in the dark.
    pub(crate) fn is_unloaded(&self) -> bool {
        [self.p_kw, self.q_kvar, self.injection_kw, self.injection_kvar] == [0.0; 4]
    }

    /// The current that is 1 pu here, on a base of 1 MVA.
    pub fn base_a(&self) -> f64 {
        BASE_KVA / (self.base_kv * 3f64.sqrt())
    }
}

/// One of the two terminals of a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End {
    /// The terminal at [`Branch::from`].
    From,
    /// The terminal at [`Branch::to`].
    To,
}

impl End {
    /// `From`, then `To`.
    pub const BOTH: [Self; 2] = [Self::From, Self::To];

    /// The opposite terminal.
    pub fn other(self) -> Self {
        if self == Self::From { Self::To } else { Self::From }
    }

    /// `from` or `to`, as tables and results spell it.
    pub fn name(self) -> &'static str {
        if self == Self::From { "from" } else { "to" }
    }
}

/// A line or a transformer: an ideal transformer at the `from` end, then a π section.
///
/// Ohms and siemens are referred to the voltage level of the `to` bus.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Branch {
    /// The end with the ideal transformer.
    pub from: BusId,
    /// The other end.
    pub to: BusId,
    /// A name for reports and lists of branches.
    pub name: Option<String>,
    /// What its owner calls it, where `name` is only its place in a file.
    pub label: Option<String>,
    /// Series resistance; not negative.
    pub r_ohm: f64,
    /// Series reactance; negative for a series capacitor.
    pub x_ohm: f64,
    /// Off-nominal ratio: the π section sees the per-unit voltage of `from` divided by this.
    pub ratio: f64,
    /// By how much the ideal transformer delays the voltage. It counts only in a closed loop.
    pub shift_deg: f64,
    /// Total shunt conductance in microsiemens, half at each end. What it draws counts as loss.
    pub g_us: f64,
    /// Total shunt susceptance in microsiemens, half at each end; positive for line charging.
    pub b_us: f64,
    /// The limit on the current at either terminal while the branch is closed.
    pub max_a: Option<f64>,
    /// A further limit on the current at the `from` terminal: that of a winding or a switch.
    pub from_max_a: Option<f64>,
    /// The same at the `to` terminal.
    pub to_max_a: Option<f64>,
    /// The limit on the apparent power at either terminal while the branch is closed.
    pub max_kva: Option<f64>,
    /// Whether the state may change.
    pub switchable: bool,
    /// The state in the study's own topology.
    pub closed: bool,
    /// The end that stays connected, and charges the branch, when it is open.
    pub live_end: Option<End>,
    /// Whether it has a switch at each end, so that a [`Topology`](crate::Topology) may make either
    /// the live one.
    pub either_end: bool,
    /// The name of the switch at the `from` end.
    pub from_switch: Option<String>,
    /// The name of the switch at the `to` end.
    pub to_switch: Option<String>,
    /// The price of changing its state, in place of the [study's](crate::Study::switch_cost).
    pub switch_cost: Option<f64>,
}

impl Branch {
    /// A closed line with a switch, no shunt and no limit.
    pub fn new(from: BusId, to: BusId, r_ohm: f64, x_ohm: f64) -> Self {
        Self {
            from,
            to,
            name: None,
            label: None,
            r_ohm,
            x_ohm,
            ratio: 1.0,
            shift_deg: 0.0,
            g_us: 0.0,
            b_us: 0.0,
            max_a: None,
            from_max_a: None,
            to_max_a: None,
            max_kva: None,
            switchable: true,
            closed: true,
            live_end: None,
            either_end: false,
            from_switch: None,
            to_switch: None,
            switch_cost: None,
        }
    }

    /// The same branch, open in the study's own topology.
    pub fn opened(self) -> Self {
        Self { closed: false, ..self }
    }

    /// The same branch without a switch.
    pub fn without_switch(self) -> Self {
        Self { switchable: false, ..self }
    }

    /// The end that is not `bus`.
    pub fn other_end(&self, bus: BusId) -> BusId {
        if bus == self.from { self.to } else { self.from }
    }

    /// The bus at a terminal.
    pub fn bus_at(&self, end: End) -> BusId {
        if end == End::From { self.from } else { self.to }
    }

    /// The tightest limit on the current at a terminal.
    pub fn max_a_at(&self, end: End) -> Option<f64> {
        let own = if end == End::From { self.from_max_a } else { self.to_max_a };
        own.into_iter().chain(self.max_a).reduce(f64::min)
    }

    /// The name of the switch at a terminal.
    pub fn switch_at(&self, end: End) -> Option<&str> {
        if end == End::From { &self.from_switch } else { &self.to_switch }.as_deref()
    }

    /// Each rating that it has, in amperes or kVA.
    pub fn ratings_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { max_a, from_max_a, to_max_a, max_kva, .. } = self;
        [max_a, from_max_a, to_max_a, max_kva].into_iter().flatten()
    }

    /// Whether it makes a difference at which end it is open, and a topology may choose.
    pub fn has_choice_of_end(&self) -> bool {
        self.either_end && self.switchable && [self.g_us, self.b_us] != [0.0; 2]
    }

    /// Whether it is closed in every topology.
    pub fn stays_closed(&self) -> bool {
        self.closed && !self.switchable
    }

    /// Whether it is closed in some topology.
    pub fn can_close(&self) -> bool {
        self.closed || self.switchable
    }
}

/// A source of fixed voltage. Power may flow back into it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Substation {
    /// Where it stands.
    pub bus: BusId,
    /// The voltage that it holds.
    pub v_pu: f64,
    /// The angle of that voltage. It counts only on a closed path to another substation.
    pub angle_deg: f64,
    /// The limit on its apparent power.
    pub max_kva: Option<f64>,
}

impl Substation {
    /// A substation without a rating.
    pub fn new(bus: BusId, v_pu: f64) -> Self {
        Self { bus, v_pu, angle_deg: 0.0, max_kva: None }
    }
}

/// The grid, with all of its branches, open or closed.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// Indexed by [`BusId`].
    pub buses: Vec<Bus>,
    /// Indexed by [`BranchId`].
    pub branches: Vec<Branch>,
    /// At most one for each bus.
    pub substations: Vec<Substation>,
}

impl Network {
    /// An empty network.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a bus.
    pub fn add_bus(&mut self, bus: Bus) -> BusId {
        self.buses.push(bus);
        BusId(self.buses.len() - 1)
    }

    /// Appends a branch.
    pub fn add_branch(&mut self, branch: Branch) -> BranchId {
        self.branches.push(branch);
        BranchId(self.branches.len() - 1)
    }

    /// The bus with this index.
    pub fn bus(&self, id: BusId) -> &Bus {
        &self.buses[id.0]
    }

    /// The branch with this index.
    pub fn branch(&self, id: BranchId) -> &Branch {
        &self.branches[id.0]
    }

    /// Every bus, in order.
    pub fn bus_ids(&self) -> impl DoubleEndedIterator<Item = BusId> + ExactSizeIterator + use<> {
        (0..self.buses.len()).map(BusId)
    }

    /// Every branch, in order.
    pub fn branch_ids(
        &self,
    ) -> impl DoubleEndedIterator<Item = BranchId> + ExactSizeIterator + use<> {
        (0..self.branches.len()).map(BranchId)
    }

    /// The bus of this name, by a linear search.
    pub fn find_bus(&self, name: &str) -> Option<BusId> {
        self.buses.iter().position(|bus| bus.name == name).map(BusId)
    }

    /// The names of a branch's ends, as in `12-13`.
    pub fn branch_label(&self, id: BranchId) -> String {
        let branch = self.branch(id);
        format!("{}-{}", self.bus(branch.from).name, self.bus(branch.to).name)
    }
}
