//! The statements of a case file. Only assignments have an effect, and nothing is ever called.
//!
//! Loops and conditions are not followed. They spoil the variables that they assign, so those
//! that only print and plot do no harm.

use std::collections::HashMap;

use super::assignment::Assignment;
use super::commands::Word;
use super::lexer::{Kind, Lexer};
use super::loading::Loader;
use super::matrix::Matrix;
use super::workspace::{Workspace, root};
use super::{Fault, columns};
use crate::input::quoted;

pub(super) struct Interpreter<'a> {
    lexer: Lexer<'a>,
    pub workspace: Workspace,
    /// The struct that the file declares as its case. Version 1 of the format has none.
    pub case: Option<&'a str>,
    /// Where the last statement ends that assigns each variable, or a field of it.
    pub changed_at: HashMap<&'a str, usize>,
    /// The first statement below which a change of the case cannot be followed.
    pub final_from: Option<Fault>,
    /// For each loop or condition that is open, the fault with which it spoils variables.
    blocks: Vec<Fault>,
}

impl<'a> Interpreter<'a> {
    pub fn run(text: &'a str, loader: &mut Loader) -> Result<Self, Fault> {
        loader.budget.allow_for(text);
        let mut this = Self {
            lexer: Lexer::new(text)?,
            workspace: Workspace::default(),
            case: Some("mpc"),
            changed_at: HashMap::new(),
            final_from: None,
            blocks: Vec::new(),
        };
        this.lexer.skip_separators()?;
        if this.lexer.next.kind == Kind::Name("function") {
            this.signature()?;
        }
        while this.step(loader)? {}
        match this.blocks.first() {
            Some(block) => Err(Fault { cause: "this block has no end".into(), ..block.clone() }),
            None => Ok(this),
        }
    }

    /// Reads one statement, or says that the case is over.
    fn step(&mut self, loader: &mut Loader) -> Result<bool, Fault> {
        self.lexer.skip_separators()?;
        let (first, in_block) = (self.lexer.next, !self.blocks.is_empty());
        match first.kind {
            Kind::EndOfFile | Kind::Name("function") => return Ok(false),
            Kind::Name("return") if !in_block => return Ok(false),
            Kind::Name("end" | "endfunction") if !in_block => return self.finish().map(|()| false),
            Kind::Name("return") => {
                let cause = "the case changes below a return that depends on a condition";
                self.final_from.get_or_insert(Fault::at(self.lexer.take()?.start, cause));
            }
            Kind::Name(name) => match Word::of(name) {
                Word::OpensBlock | Word::ContinuesBlock | Word::ClosesBlock => {
                    self.keyword(name)?
                }
                _ => self.statement(name, loader)?,
            },
            Kind::Symbol('[') => self.multiple_assignment()?,
            _ => return Err(self.lexer.unexpected()),
        }
        Ok(true)
    }

    /// A stray `end` must not hide the statements below it.
    fn finish(&mut self) -> Result<(), Fault> {
        let at = self.lexer.take()?.start;
        self.lexer.skip_separators()?;
        match self.lexer.next.kind {
            Kind::EndOfFile | Kind::Name("function") => Ok(()),
            _ => Err(Fault::at(at, "the case goes on after its end")),
        }
    }

    fn signature(&mut self) -> Result<(), Fault> {
        self.lexer.take()?;
        self.case = match self.lexer.next.kind {
            Kind::Name(case) => Some(case),
            _ => match self.names()?[..] {
                [case] => Some(case),
                _ => None,
            },
        };
        self.lexer.skip_statement()
    }

    /// `[A, B(2) C]`.
    fn names(&mut self) -> Result<Vec<&'a str>, Fault> {
        self.lexer.expect('[')?;
        let mut names = Vec::new();
        while !self.lexer.accept(']')? {
            match self.lexer.next.kind {
                Kind::Name(name) => names.push(name),
                Kind::Symbol('~') => names.push("~"),
                _ => return Err(self.lexer.unexpected()),
            }
            self.lexer.take()?;
            self.lexer.skip_parentheses()?;
            self.lexer.accept(',')?;
        }
        Ok(names)
    }

    /// Only the likes of `[PQ, PV, ...] = idx_bus` are understood.
    fn multiple_assignment(&mut self) -> Result<(), Fault> {
        let names = self.names()?;
        self.lexer.expect('=')?;
        let call = self.lexer;
        self.lexer.skip_statement()?;
        let function = self.lexer.text_from(call.next.start).trim_end_matches(['(', ')', ' ']);
        let values = columns::returned_by(function)
            .filter(|values| values.len() >= names.len() && self.blocks.is_empty());
        for (position, name) in names.into_iter().enumerate() {
            let value = values.as_ref().map(|values| Matrix::scalar(values[position]));
            self.workspace.set(name, value.ok_or_else(|| call.unexpected()));
        }
        Ok(())
    }

    fn keyword(&mut self, keyword: &'a str) -> Result<(), Fault> {
        let fault = not_understood(keyword, self.lexer.take()?.start);
        match Word::of(keyword) {
            Word::OpensBlock => self.blocks.push(fault.clone()),
            _ if self.blocks.is_empty() => return Err(fault),
            Word::ClosesBlock => drop(self.blocks.pop()),
            _ => {}
        }
        match keyword {
            "for" | "parfor" => {
                let mut header = self.lexer;
                let is_enclosed = header.accept('(')?;
                let Kind::Name(counter) = header.next.kind else { return Err(fault) };
                self.workspace.set(counter, Err(fault.clone()));
                if !is_enclosed {
                    self.lexer.skip_to_assignment()?;
                }
            }
            "if" | "elseif" | "while" | "switch" | "case" | "catch" => {}
            _ => return Ok(()),
        }
        // In `if (x) y = 1`, no separator tells the statement from the condition.
        if self.lexer.skip_to_assignment()? { Err(fault) } else { Ok(()) }
    }

    fn statement(&mut self, name: &'a str, loader: &mut Loader) -> Result<(), Fault> {
        let start = self.lexer;
        let fault = || not_understood(name, start.next.start);
        let mut after_name = start;
        after_name.take()?;
        if self.lexer.skip_to_assignment()? {
            // In `global x = 1`, the first word is not what is assigned.
            if !matches!(after_name.next.kind, Kind::Symbol(_)) {
                return Err(fault());
            }
            return self.assignment(name, start, loader);
        }
        let rest = self.lexer.text_from(after_name.taken_to).trim();
        let is_understood = match Word::of(name) {
            Word::Harmless => true,
            Word::Intrusive => false,
            Word::Clear => self.clear(rest),
            _ if name == "define_constants" => {
                columns::all()
                    .for_each(|(name, n)| self.workspace.set(name, Ok(Matrix::scalar(n))));
                true
            }
            // It is displayed, unless Octave counts it up or down.
            _ if self.workspace.has(root(name)) => !rest.ends_with(['+', '-']),
            // A script takes no arguments.
            _ => rest.contains(|c: char| !"() ".contains(c)),
        };
        if is_understood { Ok(()) } else { Err(fault()) }
    }

    /// Whether it is known what `clear` does with these arguments.
    fn clear(&mut self, arguments: &str) -> bool {
        let names: Vec<_> =
            arguments.split(|c| " \t(),'\"".contains(c)).filter(|name| !name.is_empty()).collect();
        let is_plain = |name: &&str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let is_all = matches!(names[..], [] | ["all" | "-all" | "variables"]);
        if !self.blocks.is_empty() || !(is_all || names.iter().all(is_plain)) {
            return self.workspace.is_empty();
        }
        if is_all {
            self.workspace = Workspace::default();
        }
        names.iter().for_each(|name| self.workspace.remove(name));
        true
    }

    /// One that is not understood spoils its variable, which is no fault unless the case needs it.
    fn assignment(
        &mut self,
        name: &'a str,
        start: Lexer<'a>,
        loader: &mut Loader,
    ) -> Result<(), Fault> {
        let at = start.next.start;
        let mut assignment = Assignment { lexer: start, workspace: &mut self.workspace, loader };
        if assignment.solves_in_place()? {
            let cause = "the case changes below a power flow whose results replace it";
            self.final_from.get_or_insert(Fault::at(at, cause));
            return self.lexer.skip_statement();
        }
        if let Some(block) = self.blocks.first() {
            self.workspace.set(name, Err(block.clone()));
            return self.lexer.skip_statement();
        }
        match assignment.run(name) {
            Ok(()) => self.lexer = assignment.lexer,
            Err(mut fault) => {
                self.lexer.skip_statement().map_err(|_| fault.clone())?;
                if Some(name) == self.case && self.workspace.fields(name).next().is_some() {
                    fault.cause += ", and the statement may change the case";
                }
                self.workspace.set(name, Err(fault));
            }
        }
        self.lexer.accept(';')?;
        self.changed_at.insert(root(name), self.lexer.taken_to);
        Ok(())
    }
}

fn not_understood(word: &str, at: usize) -> Fault {
    let word = quoted(word);
    Fault::at(
        at,
        format!("the statement that begins with {word} is not understood, and may change the case"),
    )
}
