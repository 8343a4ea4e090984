//! Labels for the variables and rows of the model: what each is, of which element and case.

use tieline_solver::conic::Label;

/// What a variable or row stands for. Variables and rows have separate labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// β of an arc, and its row β ≥ 0.
    Feeds,
    /// k of a line, and its row k ≤ 1.
    Closed,
    /// The row that ties a line's k to its β, or makes them sum to 1.
    Direction,
    /// The row that gives a node one feeding arc.
    OneParent,
    /// In an export, the state of a branch, and the row that defines it.
    Open,
    /// In an export, the flow along an arc that keeps rings connected, and its limits.
    Commodity,
    /// In an export, the row by which a node consumes that flow.
    Reach,
    /// P, Q, l and u of an arc, and the rows of its cone.
    Flow,
    /// The squared voltage of a node, and its two limits.
    Voltage,
    /// The limits on an arc's shares of the squared voltage.
    Share,
    /// The voltage law along an arc or line.
    Drop,
    /// The active and reactive balance of a node.
    Balance,
    /// What an arc can carry, given what lies beyond it.
    Cover,
    /// The limit on an arc's squared current, in series and at its ends.
    Current,
    /// The rating at an arc's two ends.
    Rating,
    /// The voltage limits of a bus inside a line.
    Tap,
    /// The rating of a substation.
    Substation,
    /// The variables and rows of a device.
    Device,
    /// The waste of the laterals at a node, and the voltage that they need.
    Lateral,
    /// Whether an open line is charged from an arc's tail, and that end's share of the voltage.
    LiveEnd,
    /// The rating of one of the parallel branches along an arc.
    Member,
    /// The row that gives the copy at a breakpoint the voltage of the original.
    Breakpoint,
}

const PART_BITS: u32 = 4;
const CASE_SHIFT: u32 = 40;
const KIND_SHIFT: u32 = 58;
const CASE_MASK: u64 = (1 << KIND_SHIFT) - (1 << CASE_SHIFT);

impl Kind {
    /// The label of one of the sixteen parts of an element. `case` is `None` for what all share.
    pub fn label(self, case: Option<usize>, element: usize, part: usize) -> Label {
        let case = case.map_or(0, |case| case as u64 + 1);
        Label(
            (self as u64) << KIND_SHIFT | case << CASE_SHIFT | (element << PART_BITS | part) as u64,
        )
    }

    /// The element of a label, if it is of this kind.
    pub fn element_of(self, label: Label) -> Option<usize> {
        (label.0 >> KIND_SHIFT == self as u64)
            .then_some((label.0 % (1 << CASE_SHIFT)) as usize >> PART_BITS)
    }
}

/// Which of its element's parts a label names.
pub fn part_of(label: Label) -> usize {
    label.0 as usize % (1 << PART_BITS)
}

/// The case of a label, unless all cases share it.
pub fn case_of(label: Label) -> Option<usize> {
    (((label.0 & CASE_MASK) >> CASE_SHIFT) as usize).checked_sub(1)
}

/// The same label in another case.
pub fn in_case(label: Label, case: usize) -> Label {
    Label(label.0 & !CASE_MASK | (case as u64 + 1) << CASE_SHIFT)
}
