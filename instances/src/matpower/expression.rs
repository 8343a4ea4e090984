//! Arithmetic on matrices, evaluated as it is parsed. Each level of precedence has a method.

use super::Fault;
use super::budget::Budget;
use super::functions::Function;
use super::lexer::{Kind, Lexer};
use super::matrix::{Cell, Matrix};
use super::subscripts::{Subscripts, positions};
use super::workspace::Workspace;
use crate::input::quoted;
use crate::limits::MAX_NESTING;

/// The method for one level of precedence.
type Level<E> = fn(&mut E) -> Result<Matrix, Fault>;

pub(super) struct Evaluator<'e, 'a> {
    lexer: &'e mut Lexer<'a>,
    variables: &'e Workspace,
    budget: &'e mut Budget,
    context: Context,
}

#[derive(Clone, Copy, Default)]
struct Context {
    depth: usize,
    /// Directly between brackets, where a space can separate cells.
    in_table: bool,
    /// What `end` stands for in a subscript.
    end: Option<usize>,
}

impl<'e, 'a> Evaluator<'e, 'a> {
    pub fn new(lexer: &'e mut Lexer<'a>, variables: &'e Workspace, budget: &'e mut Budget) -> Self {
        Self { lexer, variables, budget, context: Context::default() }
    }

    /// Whether the name has a value without being a variable.
    pub fn knows(name: &str) -> bool {
        name == "struct" || constant(name).is_some()
    }

    pub fn expression(&mut self) -> Result<Matrix, Fault> {
        self.chain(|kind| kind == Kind::Symbol('|'), Self::conjunction)
    }

    fn conjunction(&mut self) -> Result<Matrix, Fault> {
        self.chain(|kind| kind == Kind::Symbol('&'), Self::comparison)
    }

    fn comparison(&mut self) -> Result<Matrix, Fault> {
        self.chain(|kind| matches!(kind, Kind::Comparison(_)), Self::range)
    }

    /// Operands joined from left to right by operators that give true or false.
    fn chain(&mut self, joins: fn(Kind) -> bool, operand: Level<Self>) -> Result<Matrix, Fault> {
        let mut value = operand(self)?;
        while joins(self.lexer.next.kind) {
            value = self.operate(value, operand)?.logical();
        }
        Ok(value)
    }

    /// A sum, or a range of whole numbers such as `33:37`.
    fn range(&mut self) -> Result<Matrix, Fault> {
        let (at, first) = (self.lexer.next.start, self.sum()?);
        if !self.lexer.accept(':')? {
            return Ok(first);
        }
        let (mut step, mut last) = (Matrix::scalar(1.0), self.sum()?);
        if self.lexer.accept(':')? {
            (step, last) = (last, self.sum()?);
        }
        let whole = |bound: Matrix| {
            (bound.as_scalar().filter(|value| value.fract() == 0.0))
                .ok_or_else(|| Fault::at(at, "a range must be of whole numbers"))
        };
        let (first, step, last) = (whole(first)?, whole(step)?, whole(last)?);
        let count = if step == 0.0 { 0 } else { ((last - first) / step + 1.0) as usize };
        self.budget.spend(count, at)?;
        Ok(Matrix::from_fn(1, count, |_, n| Cell::computed(first + step * n as f64)))
    }

    /// `(rows, columns)` of a matrix, or `(positions)` of a list.
    pub fn subscripts(&mut self, matrix: &Matrix) -> Result<Subscripts, Fault> {
        let at = self.lexer.next.start;
        self.lexer.expect('(')?;
        let mut ahead = *self.lexer;
        ahead.skip_until(|lexer| matches!(lexer.next.kind, Kind::Symbol(',' | ')')))?;
        let (rows, columns) = if ahead.accept(',')? {
            let rows = self.subscript(matrix.rows)?;
            self.lexer.expect(',')?;
            (rows, self.subscript(matrix.columns)?)
        } else if matrix.rows == 1 || matrix.is_nothing() {
            (vec![0], self.subscript(matrix.columns)?)
        } else if matrix.columns == 1 {
            (self.subscript(matrix.rows)?, vec![0])
        } else {
            return Err(Fault::at(at, "a subscript of a table must give both rows and columns"));
        };
        self.lexer.expect(')')?;
        self.budget.spend(rows.len().saturating_mul(columns.len()), at)?;
        Ok(Subscripts { rows, columns })
    }

    fn subscript(&mut self, length: usize) -> Result<Vec<usize>, Fault> {
        let at = self.lexer.next.start;
        if self.lexer.accept(':')? {
            self.budget.spend(length, at)?;
            return Ok((0..length).collect());
        }
        let list = self.nested(false, Some(length), Self::expression)?;
        positions(&list).map_err(|cause| Fault::at(at, cause))
    }

    fn nested(
        &mut self,
        in_table: bool,
        end: Option<usize>,
        inner: Level<Self>,
    ) -> Result<Matrix, Fault> {
        let outer = self.context;
        if outer.depth == MAX_NESTING {
            let cause = format!("brackets are nested deeper than the limit of {MAX_NESTING}");
            return Err(Fault::at(self.lexer.next.start, cause));
        }
        self.context = Context { depth: outer.depth + 1, in_table, end: end.or(outer.end) };
        let value = inner(self);
        self.context = outer;
        value
    }

    fn sum(&mut self) -> Result<Matrix, Fault> {
        let mut sum = self.product()?;
        loop {
            let next = self.lexer.next;
            let starts_cell = self.context.in_table && next.space_before && !next.space_after;
            if starts_cell || !matches!(next.kind, Kind::Symbol('+' | '-')) {
                return Ok(sum);
            }
            sum = self.operate(sum, Self::product)?;
        }
    }

    fn product(&mut self) -> Result<Matrix, Fault> {
        let factor = |this: &mut Self| this.signed(Self::power);
        let mut product = factor(self)?;
        while matches!(self.lexer.next.kind, Kind::Symbol('*' | '/') | Kind::Dotted('*' | '/')) {
            product = self.operate(product, factor)?;
        }
        Ok(product)
    }

    fn signed(&mut self, operand: Level<Self>) -> Result<Matrix, Fault> {
        let (start, mut negative) = (self.lexer.next.kind, false);
        while let Kind::Symbol(sign @ ('+' | '-')) = self.lexer.next.kind {
            negative ^= sign == '-';
            self.lexer.take()?;
        }
        let value = operand(self)?;
        Ok(match start {
            Kind::Symbol('+' | '-') => value.map(|x| if negative { -x } else { x }),
            _ => value,
        })
    }

    /// Powers and transposes, from left to right.
    fn power(&mut self) -> Result<Matrix, Fault> {
        let mut value = self.primary()?;
        loop {
            value = match self.lexer.next.kind {
                Kind::Symbol('^') | Kind::Dotted('^') => {
                    self.operate(value, |this| this.signed(Self::primary))?
                }
                Kind::Dotted('\'') => {
                    self.budget.spend(value.cells.len(), self.lexer.take()?.start)?;
                    value.transposed()
                }
                _ => return Ok(value),
            };
        }
    }

    /// Takes an operator and its right operand.
    fn operate(&mut self, left: Matrix, operand: Level<Self>) -> Result<Matrix, Fault> {
        let (token, right) = (self.lexer.take()?, operand(self)?);
        let scalars = (left.cells.len() == 1, right.cells.len() == 1);
        let operator: fn(f64, f64) -> f64 = match (token.kind, scalars) {
            (Kind::Symbol('+'), _) => |a, b| a + b,
            (Kind::Symbol('-'), _) => |a, b| a - b,
            (Kind::Dotted('*'), _) | (Kind::Symbol('*'), (true, _) | (_, true)) => |a, b| a * b,
            (Kind::Dotted('/'), _) | (Kind::Symbol('/'), (_, true)) => |a, b| a / b,
            (Kind::Dotted('^'), _) | (Kind::Symbol('^'), (true, true)) => f64::powf,
            (Kind::Symbol('&'), _) => |a, b| f64::from(a != 0.0 && b != 0.0),
            (Kind::Symbol('|'), _) => |a, b| f64::from(a != 0.0 || b != 0.0),
            (Kind::Comparison("=="), _) => |a, b| f64::from(a == b),
            (Kind::Comparison("~=" | "!="), _) => |a, b| f64::from(a != b),
            (Kind::Comparison("<"), _) => |a, b| f64::from(a < b),
            (Kind::Comparison("<="), _) => |a, b| f64::from(a <= b),
            (Kind::Comparison(">"), _) => |a, b| f64::from(a > b),
            (Kind::Comparison(">="), _) => |a, b| f64::from(a >= b),
            _ => {
                let cause = "matrix algebra is not understood, only .*, ./ and .^";
                return Err(Fault::at(token.start, cause));
            }
        };
        self.budget.spend(left.cells.len().max(right.cells.len()), token.start)?;
        left.combine(right, operator).map_err(|cause| Fault::at(token.start, cause))
    }

    fn primary(&mut self) -> Result<Matrix, Fault> {
        match self.lexer.next.kind {
            Kind::Number(value) => {
                self.budget.spend(1, self.lexer.take()?.start)?;
                Ok(Matrix::scalar(value))
            }
            Kind::Name(name) => self.named(name),
            Kind::Symbol('(') => self.parenthesised(),
            Kind::Symbol('[') => self.nested(true, None, Self::table),
            _ => Err(self.lexer.unexpected()),
        }
    }

    fn parenthesised(&mut self) -> Result<Matrix, Fault> {
        self.lexer.expect('(')?;
        let value = self.nested(false, None, Self::expression)?;
        self.lexer.expect(')')?;
        Ok(value)
    }

    fn named(&mut self, name: &str) -> Result<Matrix, Fault> {
        let (at, next) = (self.lexer.take()?.start, self.lexer.next);
        let called =
            next.kind == Kind::Symbol('(') && !(self.context.in_table && next.space_before);
        if let Some(variable) = self.variables.get(name) {
            let matrix = variable?;
            if called {
                return self.part_of(matrix);
            }
            self.budget.spend(matrix.cells.len(), at)?;
            return Ok(matrix.clone());
        }
        let unknown =
            || Fault::at(at, format!("{} is not a variable or a known function", quoted(name)));
        if name == "struct" {
            // Only the empty one, with which some cases begin.
            if self.lexer.accept('(')? {
                self.lexer.expect(')')?;
            }
            return Ok(Matrix::default());
        }
        if called {
            let function = Function::named(name).ok_or_else(unknown)?;
            return function.call(&self.arguments()?, self.budget, (name, at));
        }
        self.budget.spend(1, at)?;
        match (name, self.context.end) {
            ("end", Some(length)) => Ok(Matrix::scalar(length as f64)),
            _ => constant(name).ok_or_else(unknown),
        }
    }

    fn part_of(&mut self, matrix: &Matrix) -> Result<Matrix, Fault> {
        let (at, mut ahead) = (self.lexer.next.start, *self.lexer);
        if ahead.accept('(')? && ahead.accept(':')? && ahead.accept(')')? {
            *self.lexer = ahead;
            self.budget.spend(matrix.cells.len(), at)?;
            return Ok(matrix.flattened());
        }
        self.subscripts(matrix)?.read(matrix).map_err(|cause| Fault::at(at, cause))
    }

    fn arguments(&mut self) -> Result<Vec<Matrix>, Fault> {
        self.lexer.expect('(')?;
        let mut arguments = vec![self.nested(false, None, Self::expression)?];
        while self.lexer.accept(',')? {
            arguments.push(self.nested(false, None, Self::expression)?);
        }
        self.lexer.expect(')')?;
        Ok(arguments)
    }

    fn table(&mut self) -> Result<Matrix, Fault> {
        let opening = self.lexer.take()?.start;
        let mut table = Matrix::default();
        loop {
            let at = self.lexer.next.start;
            (Matrix::beside(self.row()?).and_then(|row| table.stack(row)))
                .map_err(|cause| Fault::at(at, cause))?;
            match self.lexer.take()?.kind {
                Kind::Symbol(']') => return Ok(table),
                Kind::EndOfFile => return Err(Fault::at(opening, "[ is never closed by ]")),
                _ => {}
            }
        }
    }

    fn row(&mut self) -> Result<Vec<Matrix>, Fault> {
        // Numbers in a run share one part, which keeps a long row small.
        let mut parts = vec![Matrix::default()];
        let mut separated = true;
        loop {
            let next = self.lexer.next;
            if matches!(next.kind, Kind::Symbol(';' | ']') | Kind::Newline | Kind::EndOfFile) {
                return Ok(parts);
            }
            if !separated && !next.space_before {
                return Err(self.lexer.unexpected());
            }
            let part = self.expression()?;
            match (part.as_scalar(), parts.last_mut()) {
                (Some(value), Some(run)) if run.rows == 1 || run.rows + run.columns == 0 => {
                    run.is_logical = part.is_logical && (run.is_logical || run.cells.is_empty());
                    run.cells.push(Cell::written(value, next.start..self.lexer.taken_to));
                    (run.rows, run.columns) = (1, run.cells.len());
                }
                _ if part.cells.is_empty() => {}
                _ => parts.push(part),
            }
            separated = self.lexer.accept(',')?;
        }
    }
}

fn constant(name: &str) -> Option<Matrix> {
    Some(match name {
        "pi" => Matrix::scalar(std::f64::consts::PI),
        "Inf" | "inf" => Matrix::scalar(f64::INFINITY),
        "NaN" | "nan" => Matrix::scalar(f64::NAN),
        "true" => Matrix::scalar(1.0).logical(),
        "false" => Matrix::scalar(0.0).logical(),
        _ => return None,
    })
}
