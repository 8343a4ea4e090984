//! Matrices whose cells remember where they were written.

use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub value: f64,
    /// Offsets in the text; equal when the value was computed later.
    span: (u32, u32),
}

impl Cell {
    pub fn computed(value: f64) -> Self {
        Self { value, span: (0, 0) }
    }

    pub fn written(value: f64, span: Range<usize>) -> Self {
        let offset = |at| u32::try_from(at).expect("a file is far below 4 GiB");
        Self { value, span: (offset(span.start), offset(span.end)) }
    }

    /// The text of this cell in a table.
    pub fn span(self) -> Option<Range<usize>> {
        Some(self.span.0 as usize..self.span.1 as usize).filter(|span| !span.is_empty())
    }
}

/// Stored row by row.
#[derive(Clone, Debug, Default)]
pub(super) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub cells: Vec<Cell>,
    /// The result of a comparison. As a subscript it picks where it is true.
    pub is_logical: bool,
}

impl Matrix {
    pub fn scalar(value: f64) -> Self {
        Self::from_fn(1, 1, |_, _| Cell::computed(value))
    }

    pub fn from_fn(rows: usize, columns: usize, cell: impl Fn(usize, usize) -> Cell) -> Self {
        let cells = (0..rows * columns).map(|at| cell(at / columns, at % columns)).collect();
        Self { rows, columns, cells, is_logical: false }
    }

    pub fn row(values: impl IntoIterator<Item = f64>) -> Self {
        let cells: Vec<_> = values.into_iter().map(Cell::computed).collect();
        Self { rows: 1, columns: cells.len(), cells, is_logical: false }
    }

    pub fn logical(self) -> Self {
        Self { is_logical: true, ..self }
    }

    /// `[]`.
    pub fn is_nothing(&self) -> bool {
        (self.rows, self.columns) == (0, 0)
    }

    pub fn is_list(&self) -> bool {
        self.rows.min(self.columns) <= 1
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().map(|cell| cell.value)
    }

    /// The positions in a list that are not 0.
    pub fn nonzero(&self) -> impl Iterator<Item = usize> {
        self.values().enumerate().filter(|&(_, value)| value != 0.0).map(|(position, _)| position)
    }

    pub fn transposed(&self) -> Self {
        let turned = Self::from_fn(self.columns, self.rows, |row, column| self.at(column, row));
        Self { is_logical: self.is_logical, ..turned }
    }

    /// Its columns, one below the other.
    pub fn flattened(&self) -> Self {
        Self { rows: self.cells.len(), columns: 1, ..self.transposed() }
    }

    pub fn without_spans(self) -> Self {
        Self { is_logical: self.is_logical, ..self.map(|value| value) }
    }

    pub fn as_scalar(&self) -> Option<f64> {
        (self.cells.len() == 1).then(|| self.cells[0].value)
    }

    pub fn at(&self, row: usize, column: usize) -> Cell {
        self.cells[row * self.columns + column]
    }

    pub fn size(&self) -> String {
        format!("{}×{}", self.rows, self.columns)
    }

    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        self.cells.iter_mut().for_each(|cell| *cell = Cell::computed(function(cell.value)));
        Self { is_logical: false, ..self }
    }

    /// Cell by cell; a single number goes with every cell.
    pub fn combine(mut self, other: Self, operator: fn(f64, f64) -> f64) -> Result<Self, String> {
        match (self.as_scalar(), other.as_scalar()) {
            (_, Some(right)) => Ok(self.map(|left| operator(left, right))),
            (Some(left), _) => Ok(other.map(|right| operator(left, right))),
            _ if (self.rows, self.columns) == (other.rows, other.columns) => {
                for (left, right) in self.cells.iter_mut().zip(other.cells) {
                    *left = Cell::computed(operator(left.value, right.value));
                }
                Ok(Self { is_logical: false, ..self })
            }
            _ => Err(format!("the sizes {} and {} do not agree", self.size(), other.size())),
        }
    }

    /// Puts matrices side by side. Empty ones do not count.
    pub fn beside(mut parts: Vec<Self>) -> Result<Self, String> {
        parts.retain(|part| !part.cells.is_empty());
        let rows = parts.first().map_or(0, |part| part.rows);
        if parts.iter().any(|part| part.rows != rows) {
            return Err("tables side by side differ in their number of rows".into());
        }
        let cells = (0..rows)
            .flat_map(|row| parts.iter().map(move |p| &p.cells[row * p.columns..][..p.columns]))
            .flatten()
            .copied()
            .collect();
        let columns = parts.iter().map(|part| part.columns).sum();
        let is_logical = rows > 0 && parts.iter().all(|part| part.is_logical);
        Ok(Self { rows, columns, cells, is_logical })
    }

    /// Adds rows at the bottom.
    pub fn stack(&mut self, below: Self) -> Result<(), String> {
        if self.cells.is_empty() {
            *self = below;
        } else if below.columns == self.columns {
            self.rows += below.rows;
            self.is_logical &= below.is_logical;
            self.cells.extend(below.cells);
        } else if !below.cells.is_empty() {
            let (found, expected) = (below.columns, self.columns);
            return Err(format!("the row has {found} cells, but those above it have {expected}"));
        }
        Ok(())
    }
}
