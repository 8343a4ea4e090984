//! The functions of MATLAB that people use to edit a case.

use super::Fault;
use super::budget::Budget;
use super::matrix::{Cell, Matrix};
use crate::input::quoted;

#[derive(Clone, Copy)]
pub(super) enum Function {
    OfEachCell(fn(f64) -> f64),
    /// Of a list.
    Fold(fn(f64, f64) -> f64),
    Filled(f64),
    Size,
    Length,
    Count,
    Find,
}

impl Function {
    /// Where MATLAB would give a complex number these give NaN, which no study accepts.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "sqrt" => Self::OfEachCell(f64::sqrt),
            "abs" => Self::OfEachCell(f64::abs),
            "exp" => Self::OfEachCell(f64::exp),
            "log" => Self::OfEachCell(f64::ln),
            "sin" => Self::OfEachCell(f64::sin),
            "cos" => Self::OfEachCell(f64::cos),
            "tan" => Self::OfEachCell(f64::tan),
            "asin" => Self::OfEachCell(f64::asin),
            "acos" => Self::OfEachCell(f64::acos),
            "atan" => Self::OfEachCell(f64::atan),
            "round" => Self::OfEachCell(f64::round),
            "sum" => Self::Fold(|a, b| a + b),
            "min" => Self::Fold(f64::min),
            "max" => Self::Fold(f64::max),
            "zeros" => Self::Filled(0.0),
            "ones" => Self::Filled(1.0),
            "size" => Self::Size,
            "length" => Self::Length,
            "numel" => Self::Count,
            "find" => Self::Find,
            _ => return None,
        })
    }

    /// `name` and `at` are the call's, for errors.
    pub fn call(
        self,
        arguments: &[Matrix],
        budget: &mut Budget,
        (name, at): (&str, usize),
    ) -> Result<Matrix, Fault> {
        let misused =
            || Fault::at(at, format!("{} is not understood with these arguments", quoted(name)));
        let count = |count: usize| Matrix::scalar(count as f64);
        Ok(match (self, arguments) {
            (Self::OfEachCell(function), [matrix]) => matrix.clone().map(function),
            (Self::Fold(function), [list]) if list.is_list() => {
                Matrix::scalar(list.values().reduce(function).ok_or_else(misused)?)
            }
            (Self::Filled(value), _) => {
                let (rows, columns) = shape(arguments).ok_or_else(misused)?;
                budget.spend(rows.max(1).saturating_mul(columns.max(1)), at)?;
                Matrix::from_fn(rows, columns, |_, _| Cell::computed(value))
            }
            (Self::Size, [matrix]) => Matrix::row([matrix.rows as f64, matrix.columns as f64]),
            (Self::Size, [matrix, dimension]) => match dimension.as_scalar() {
                Some(1.0) => count(matrix.rows),
                Some(2.0) => count(matrix.columns),
                _ => return Err(misused()),
            },
            (Self::Length, [matrix]) => {
                count(matrix.rows.max(matrix.columns).min(matrix.cells.len()))
            }
            (Self::Count, [matrix]) => count(matrix.cells.len()),
            (Self::Find, [list]) if list.is_list() => {
                let found = Matrix::row(list.nonzero().map(|position| position as f64 + 1.0));
                if list.rows == 1 { found } else { found.transposed() }
            }
            _ => return Err(misused()),
        })
    }
}

/// From the arguments of `zeros(n)`, `zeros(rows, columns)` or `zeros([rows columns])`.
fn shape(arguments: &[Matrix]) -> Option<(usize, usize)> {
    let whole = |value: f64| (value >= 0.0 && value.fract() == 0.0).then_some(value as usize);
    let sizes = arguments.iter().flat_map(Matrix::values).map(whole);
    match sizes.collect::<Option<Vec<_>>>()?[..] {
        [size] => Some((size, size)),
        [rows, columns] => Some((rows, columns)),
        _ => None,
    }
}
