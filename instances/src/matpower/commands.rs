//! Which statements other than assignments can change a case.
//!
//! A function has a workspace of its own, so a call changes nothing unless its result is kept. A
//! bare name may be a script, which shares the caller's workspace.

/// Commands that are known to be no scripts.
const HARMLESS: &str = "axis box cla clc clf close colorbar commandwindow disp display drawnow \
                        figure format fprintf grid hold legend mpver nexttile pause shg tic toc \
                        warning who whos";
/// Functions that set the caller's variables, or run what might.
const INTRUSIVE: &str = "dos load run source system uiimport uiopen unix";
/// Functions that can change any variable, even from the right of an unrelated assignment.
const MEDDLING: &str = "assignin eval evalc evalin feval";

const OPENING: &str = "for if parfor switch try while";
const CONTINUING: &str = "break case catch continue else elseif otherwise";
const CLOSING: &str = "end end_try_catch endfor endif endswitch endwhile";

/// What the first word of a statement is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Word {
    Harmless,
    Intrusive,
    Clear,
    OpensBlock,
    ContinuesBlock,
    ClosesBlock,
    Other,
}

impl Word {
    pub fn of(name: &str) -> Self {
        let lists = [
            (HARMLESS, Self::Harmless),
            (INTRUSIVE, Self::Intrusive),
            ("clear clearvars", Self::Clear),
            (OPENING, Self::OpensBlock),
            (CONTINUING, Self::ContinuesBlock),
            (CLOSING, Self::ClosesBlock),
        ];
        lists.iter().find(|(list, _)| lists_name(list, name)).map_or(Self::Other, |found| found.1)
    }
}

pub(super) fn meddles(function: &str) -> bool {
    lists_name(MEDDLING, function)
}

fn lists_name(list: &str, name: &str) -> bool {
    list.split(' ').any(|listed| listed == name)
}
