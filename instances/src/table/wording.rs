//! Recognises a column by the words of its heading, however they are joined.
//!
//! `From Bus`, `from_bus` and `FromBus` are all the key word `from` and the filler `bus`. One
//! unknown word is enough to tell that a heading means something else: `P loss (kW)` is no load.

use super::unit::{Quantity, Unit};

/// Longer text is a sentence. The bound also keeps the search for its words short.
const MAX_HEADING_BYTES: usize = 64;

/// The words that other people's tables use for one column. Lists are separated by spaces.
#[derive(Debug)]
pub(crate) struct Wording {
    /// A heading needs one of these. A unit among them names the column by itself.
    pub keys: &'static str,
    /// It may have any of these too.
    pub fillers: &'static str,
    pub content: Content,
}

/// What the cells of a column hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content {
    Name,
    Flag,
    Number(Quantity),
}

/// What the words of a heading have said.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    has_key: bool,
    pub unit: Option<Unit>,
}

impl Wording {
    /// `None` unless the [squashed](super::unit::squash) heading names this column.
    pub(super) fn read(&self, heading: &str) -> Option<Reading> {
        if heading.is_empty() || heading.len() > MAX_HEADING_BYTES {
            return None;
        }
        self.read_rest(heading, Reading::default()).filter(|reading| reading.has_key)
    }

    pub(super) fn quantity(&self) -> Option<Quantity> {
        match self.content {
            Content::Number(quantity) => Some(quantity),
            Content::Name | Content::Flag => None,
        }
    }

    /// The longest word is tried first, so that `node` is not `no` and `de`.
    fn read_rest(&self, rest: &str, so_far: Reading) -> Option<Reading> {
        if rest.is_empty() {
            return Some(so_far);
        }
        let units = self.quantity().into_iter().flat_map(Quantity::units);
        let others = self.keys.split_whitespace().chain(self.fillers.split_whitespace());
        let mut words: Vec<_> = (units.map(|(word, unit)| (word, Some(unit))))
            .chain(others.map(|word| (word, None)))
            .filter(|(word, _)| rest.starts_with(word))
            .collect();
        words.sort_by_key(|(word, _)| std::cmp::Reverse(word.len()));
        words.dedup_by_key(|(word, _)| *word);
        words.into_iter().find_map(|(word, unit)| {
            if unit.zip(so_far.unit).is_some_and(|(second, first)| second != first) {
                return None;
            }
            let has_key = so_far.has_key || self.keys.split_whitespace().any(|key| key == word);
            self.read_rest(&rest[word.len()..], Reading { has_key, unit: unit.or(so_far.unit) })
        })
    }
}
