//! What each variable and row of a program stands for.
//!
//! The solver knows only a number, its [`Label`]. The model writes and reads a [`Tag`].

use tieline_instances::BranchId;
use tieline_solver::conic::Label;

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident,)+) => {
        /// A family of variables or rows. The two have separate labels.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($(#[$doc])* $kind,)+
        }

        const KINDS: &[Kind] = &[$(Kind::$kind),+];
    };
}

kinds! {
    /// β of an arc, and its row β ≥ 0.
    Feeds,
    /// k of a line, and its row k ≤ 1.
    Closed,
    /// The row that ties a line's k to its β, or makes them sum to 1.
    Direction,
    /// The row that gives a vertex one feeding arc.
    OneParent,
    /// In an export, the state of a branch, and the row that defines it.
    Open,
    /// In an export, the flow along an arc that keeps rings connected, and its limits.
    Commodity,
    /// In an export, the row by which a vertex consumes that flow.
    Reach,
    /// P, Q, l and u of an arc, and the rows of its cone.
    Flow,
    /// The squared voltage of a vertex, and its two limits.
    Voltage,
    /// The limits on an arc's shares of the squared voltage.
    Share,
    /// The voltage law along an arc or line.
    Drop,
    /// The active and reactive balance of a vertex.
    Balance,
    /// What an arc can carry, given what lies beyond it.
    Cover,
    /// The limit on an arc's squared current, in series and at its ends.
    Current,
    /// The rating at an arc's two ends.
    Rating,
    /// The voltage limits of a bus inside a line.
    InnerBus,
    /// The rating of a substation.
    Substation,
    /// The variables and rows of a device.
    Device,
    /// The waste of the laterals at a vertex, and the voltage that they need.
    Lateral,
    /// Whether an open line is charged from an arc's tail, and that end's share of the voltage.
    LiveEnd,
    /// The rating of one of the parallel branches along an arc.
    Parallel,
    /// The row that gives the copy at a breakpoint the voltage of the original.
    Breakpoint,
    /// The bound from above on an arc's squared current.
    Secant,
    /// How far an arc's share of the voltage magnitude lies above its secant, and the limits on that.
    Magnitude,
    /// The same for a vertex.
    VertexMagnitude,
    /// Where a regulator's ratio lies in its range, and the limits on that.
    Ratio,
    /// The limit on the operations.
    Budget,
    /// The row that keeps a vertex's dark share from being negative.
    Dark,
    /// The row by which an arc needs its tail to be fed.
    Onward,
    /// Whether a switch between two vertices that may be dark is opened, and the limits on that.
    Opened,
    /// The limit on the unserved load.
    Unserved,
    /// The limit on the ties that close in a restoration.
    Ties,
    /// What a device gives at a vertex that may be dark, and the limits on that.
    Dimmed,
}

/// The meaning of one variable or row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    pub kind: Kind,
    /// `None` for what all clusters share.
    pub cluster: Option<usize>,
    /// The arc, line, vertex or device, as the kind has it.
    pub element: usize,
    /// Which of the element's sixteen variables or rows. The builder counts on from the one it is given.
    pub part: usize,
}

impl Tag {
    /// The branch whose state a variable of an export is.
    pub fn open_branch(self) -> Option<BranchId> {
        (self.kind == Kind::Open).then(|| BranchId::new(self.element))
    }
}

/// Where each field of a tag starts in its label. The part takes the lowest bits.
const ELEMENT_SHIFT: u32 = 4;
const CLUSTER_SHIFT: u32 = 40;
const KIND_SHIFT: u32 = 58;

impl From<Tag> for Label {
    #[inline]
    fn from(Tag { kind, cluster, element, part }: Tag) -> Self {
        let cluster = cluster.map_or(0, |cluster| cluster as u64 + 1);
        let place = (element as u64) << ELEMENT_SHIFT | part as u64;
        Self((kind as u64) << KIND_SHIFT | cluster << CLUSTER_SHIFT | place)
    }
}

impl From<Label> for Tag {
    #[inline]
    fn from(label: Label) -> Self {
        let bits = |from: u32, to: u32| ((label.0 % (1 << to)) >> from) as usize;
        Self {
            kind: KINDS[(label.0 >> KIND_SHIFT) as usize],
            cluster: bits(CLUSTER_SHIFT, KIND_SHIFT).checked_sub(1),
            element: bits(ELEMENT_SHIFT, CLUSTER_SHIFT),
            part: bits(0, ELEMENT_SHIFT),
        }
    }
}
