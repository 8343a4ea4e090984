//! One assignment: of a matrix, of a part of one, or of a whole case.

use super::Fault;
use super::expression::Evaluator;
use super::lexer::{Kind, Lexer};
use super::loading::Loader;
use super::matrix::Matrix;
use super::workspace::{Fields, Workspace};
use crate::input::quoted;

pub(super) struct Assignment<'s, 'a, 'f, 'b> {
    /// At the start of the statement.
    pub lexer: Lexer<'a>,
    pub workspace: &'s mut Workspace,
    pub loader: &'s mut Loader<'f, 'b>,
}

impl Assignment<'_, '_, '_, '_> {
    /// `mpc = runpf(mpc, …)`, which adds results to a case and leaves its network as it is.
    pub fn solves_in_place(&self) -> Result<bool, Fault> {
        let mut ahead = self.lexer;
        let case = ahead.take()?.kind;
        for kind in [Kind::Symbol('='), Kind::Name("runpf"), Kind::Symbol('('), case] {
            if ahead.take()?.kind != kind {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn run(&mut self, name: &str) -> Result<(), Fault> {
        let at = self.lexer.take()?.start;
        if !self.lexer.accept('=')? {
            return self.assign_part(name, at);
        }
        if let Some(fields) = self.whole_struct()? {
            self.workspace.set_struct(name, fields);
            return Ok(());
        }
        let value = self.value()?;
        self.workspace.set(name, Ok(value));
        Ok(())
    }

    fn assign_part(&mut self, name: &str, at: usize) -> Result<(), Fault> {
        if self.lexer.next.kind != Kind::Symbol('(') {
            return Err(self.lexer.unexpected());
        }
        let undefined = || Fault::at(at, format!("{} is changed before it is set", quoted(name)));
        let target = self.workspace.get(name).ok_or_else(undefined)??;
        let mut part = Evaluator::new(&mut self.lexer, self.workspace, &mut self.loader.budget)
            .subscripts(target)?;
        self.lexer.expect('=')?;
        let value = self.value()?;
        let target = self.workspace.get_mut(name).ok_or_else(undefined)?;
        // The first row that is added to `[]` sets its width.
        if target.is_nothing() && part.columns.is_empty() {
            part.columns = (0..value.columns).collect();
        }
        self.loader.budget.spend(part.work(target, &value), at)?;
        part.assign(target, &value).map_err(|cause| Fault::at(at, cause))
    }

    fn value(&mut self) -> Result<Matrix, Fault> {
        let value = Evaluator::new(&mut self.lexer, self.workspace, &mut self.loader.budget)
            .expression()?;
        if self.lexer.at_end_of_statement() { Ok(value) } else { Err(self.lexer.unexpected()) }
    }

    /// The right side, if it is another struct, the name of a case file, or `loadcase` of either.
    fn whole_struct(&mut self) -> Result<Option<Fields>, Fault> {
        let mut ahead = self.lexer;
        let is_loaded = ahead.next.kind == Kind::Name("loadcase");
        if is_loaded {
            ahead.take()?;
            ahead.expect('(')?;
        }
        let source = ahead.take()?;
        let name = match source.kind {
            Kind::Name(name) => name,
            Kind::Text(name) if is_loaded => name,
            _ => return Ok(None),
        };
        let has_arguments = ahead.accept('(')? && !ahead.accept(')')?;
        if has_arguments || (is_loaded && !ahead.accept(')')?) || !ahead.at_end_of_statement() {
            return Ok(None);
        }
        let fields = if source.kind == Kind::Text(name) {
            self.load(name, source.start, "is not loaded")?
        } else if self.workspace.has(name) {
            self.copy(name, source.start)?
        } else if Evaluator::knows(name) || name.contains('.') {
            return Ok(None);
        } else {
            self.load(name, source.start, "is not a variable, nor a case that can be loaded")?
        };
        if fields.is_empty() {
            return Ok(None);
        }
        self.lexer = ahead;
        Ok(Some(fields))
    }

    fn load(&mut self, name: &str, at: usize, failure: &str) -> Result<Fields, Fault> {
        (self.loader.load(name, at))
            .map_err(|cause| Fault::at(at, format!("{} {failure}: {cause}", quoted(name))))
    }

    fn copy(&mut self, name: &str, at: usize) -> Result<Fields, Fault> {
        self.workspace.get(name).transpose()?;
        let copies = self.workspace.fields(name).map(|(field, value)| {
            let size = value.as_ref().map_or_else(|fault| fault.cause.len(), |m| m.cells.len());
            self.loader.budget.spend(field.len() + size, at)?;
            Ok((field.into(), value.clone()))
        });
        copies.collect()
    }
}
