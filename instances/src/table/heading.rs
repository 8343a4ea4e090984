//! Finds a wanted column among the cells of a header.

use super::unit::{Quantity, Unit};
use super::wording::Content;
use super::{Column, Presence};
use crate::input::{fold, quoted};

/// A wanted column, as the file has it.
#[derive(Clone, Debug)]
pub(crate) struct Heading {
    /// The name by which the caller asks for it.
    pub(super) name: String,
    pub(super) position: usize,
    /// The file's words for it, unless they are that name.
    pub wording: Option<String>,
    /// What a column in the file's own words measures, and the unit that they state.
    pub quantity: Option<Quantity>,
    pub unit: Option<Unit>,
    /// Another column that fits as well.
    pub(super) rival: Option<usize>,
}

impl Heading {
    /// `names` are the [normalised](normalise) cells.
    pub(super) fn by_name(column: &Column, names: &[String]) -> Option<Self> {
        let own = normalise(column.name);
        let position = names.iter().position(|name| *name == own)?;
        (column.presence != Presence::Foreign).then(|| Self {
            name: column.name.into(),
            position,
            wording: None,
            quantity: None,
            unit: None,
            rival: None,
        })
    }

    /// `free` are the squashed cells that no other column has taken, and are empty for the rest.
    pub(super) fn by_wording(column: &Column, cells: &[String], free: &[String]) -> Option<Self> {
        let wording = column.wording?;
        // A table that has both R (Ω) and R (pu) is read by the one that needs least else.
        let needs = |unit| match unit {
            Some(Unit::Times(_)) => 0,
            Some(Unit::PerKm(_)) => 1,
            Some(Unit::Pu) => 2,
            None => 3,
        };
        let mut fits: Vec<_> = (free.iter().enumerate())
            .filter_map(|(position, cell)| Some((position, wording.read(cell)?.unit)))
            .collect();
        fits.sort_by_key(|&(_, unit)| needs(unit));
        let &(position, unit) = fits.first()?;
        // Of `Bus No.` and `Bus name` the first will do: a name that fits nothing is an error.
        let rival = (fits.get(1))
            .filter(|other| needs(other.1) == needs(unit) && wording.content != Content::Name);
        Some(Self {
            name: column.name.into(),
            position,
            wording: Some(cells[position].clone()),
            quantity: wording.quantity(),
            unit,
            rival: rival.map(|other| other.0),
        })
    }

    /// What a message calls the column.
    pub fn label(&self) -> String {
        self.wording.as_deref().map_or_else(|| self.name.clone(), quoted)
    }
}

/// `P (kW)`, `p-kw` and `P_KW` all become `p_kw`.
pub(super) fn normalise(name: &str) -> String {
    let name = fold(name);
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}
