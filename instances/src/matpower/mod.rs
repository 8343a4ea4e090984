//! MATPOWER case files, read as data. `docs/matpower.md` says what becomes of each column.

mod assignment;
mod budget;
mod case;
mod columns;
mod commands;
mod expression;
mod functions;
mod lexer;
mod loading;
mod matrix;
mod rows;
mod script;
mod statements;
mod subscripts;
mod unread;
mod workspace;

use case::{Case, state_column};
use loading::Loader;
use script::Script;

use crate::input::{Edit, Fetch, decode, splice};
use crate::{ReadError, Study, Topology};

/// What is wrong, and at which offset of the text.
#[derive(Clone, Debug)]
struct Fault {
    offset: Option<usize>,
    cause: String,
}

impl Fault {
    fn at(offset: usize, cause: impl Into<String>) -> Self {
        Self { offset: Some(offset), cause: cause.into() }
    }

    fn anywhere(cause: impl Into<String>) -> Self {
        Self { offset: None, cause: cause.into() }
    }

    fn locate(self, file: &str, text: &str) -> ReadError {
        Lines::of(text).locate(self, file)
    }
}

/// The offsets at which the lines of a text end.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    fn locate(&self, fault: Fault, file: &str) -> ReadError {
        let line = fault.offset.map(|offset| 1 + self.0.partition_point(|&end| end < offset));
        ReadError { line, ..ReadError::new(file, fault.cause) }
    }
}

/// `fetch` gives the cases that the file loads.
pub(crate) fn read(file: &str, bytes: &[u8], fetch: Fetch) -> Result<Study, ReadError> {
    let text = decode(file, bytes)?;
    let script = Script::read(&text, &mut Loader::new(fetch, Script::loaded));
    let study = script.and_then(|script| Ok(Case::new(file, &script)?.study));
    study.map_err(|fault| fault.locate(file, &text))
}

/// Changes the cells that hold the states. Where the file computes or loads a state, or uses its
/// cell for something else too, statements below the last change of the case set them instead.
pub(crate) fn rewrite(
    file: &str,
    bytes: &[u8],
    topology: &Topology,
    fetch: Fetch,
) -> Result<Vec<u8>, ReadError> {
    let text = decode(file, bytes)?;
    let script = Script::read(&text, &mut Loader::new(fetch, Script::loaded))
        .map_err(|fault| fault.locate(file, &text))?;
    let Case { mut study, branch_rows } =
        Case::new(file, &script).map_err(|fault| fault.locate(file, &text))?;
    let changes: Vec<_> = (topology.changes(file, &study.network)?.into_iter())
        .map(|(id, closed)| {
            study.network.branches[id.index()].closed = closed;
            (branch_rows[id.index()], u8::from(closed))
        })
        .collect();
    let in_place: Option<Vec<Edit>> = (changes.iter())
        .map(|(row, status)| Some((row.cell(state_column(*row)).span()?, status.to_string())))
        .collect();
    if let Some(edits) = in_place.filter(|edits| are_apart(edits)) {
        let edited = splice(file, bytes, edits)?;
        if read(file, &edited, fetch).is_ok_and(|edited| edited == study) {
            return Ok(edited);
        }
    }
    let statements = changes.iter().map(|&(row, status)| {
        let table = script.name_of(row.table);
        format!("\n{table}({}, {}) = {status};", row.number(), state_column(row))
    });
    splice(file, bytes, vec![(script.end..script.end, statements.collect())])
}

fn are_apart(edits: &[Edit]) -> bool {
    let mut spans: Vec<_> = edits.iter().map(|(span, _)| span).collect();
    spans.sort_by_key(|span| span.start);
    spans.windows(2).all(|pair| pair[0].end <= pair[1].start)
}
