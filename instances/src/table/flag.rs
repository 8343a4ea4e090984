//! The spellings of yes and no, and of closed and open.

use super::unit::squash;
use super::wording::{Content, Wording};
use crate::input::fold;

const BRANCHES: &str = "normally line lines switch switches branch branches data";
const CLOSED: Wording = Wording {
    keys: "closed close on nc inservice sectional sectionalizing sectionalising \
           fechado fechada cerrado cerrada",
    fillers: BRANCHES,
    content: Content::Flag,
};
const OPEN: Wording = Wording {
    keys: "open opened off outofservice tie ties aberto aberta abierto abierta",
    fillers: BRANCHES,
    content: Content::Flag,
};

/// Spellings of true and false that go together.
const OPPOSITES: [(&str, &str); 17] = [
    ("true", "false"),
    ("t", "f"),
    ("yes", "no"),
    ("y", "n"),
    ("1", "0"),
    ("1.0", "0.0"),
    ("1,0", "0,0"),
    ("verdadeiro", "falso"),
    ("verdadero", "falso"),
    ("si", "no"),
    ("closed", "open"),
    ("on", "off"),
    ("nc", "no"),
    ("fechado", "aberto"),
    ("fechada", "aberta"),
    ("cerrado", "abierto"),
    ("cerrada", "abierta"),
];

pub(super) fn yes_or_no(cell: &str) -> Option<bool> {
    match fold(cell).as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" | "1,0" | "verdadeiro" | "verdadero" | "sim"
        | "sí" | "si" => Some(true),
        "false" | "f" | "no" | "n" | "0" | "0.0" | "0,0" | "falso" | "não" | "nao" => Some(false),
        _ => None,
    }
}

/// Whether words such as `closed`, `N.C.` or `Tie lines` say that a branch is closed.
pub(crate) fn says_closed(text: &str) -> Option<bool> {
    let text = squash(text);
    // N.O. is normally open.
    let is_open = text == "no" || OPEN.read(&text).is_some();
    CLOSED.read(&text).map(|_| true).or(is_open.then_some(false))
}

/// `value`, in the language and the letter case of `other`, which is its opposite.
pub(super) fn spell_like(other: &str, value: bool) -> String {
    let folded = fold(other);
    let pair = OPPOSITES.iter().find(|(yes, no)| folded == *yes || folded == *no);
    let (yes, no) = pair.unwrap_or(&OPPOSITES[0]);
    let new = if value { yes } else { no };
    if other == other.to_uppercase() { new.to_uppercase() } else { new.to_string() }
}
