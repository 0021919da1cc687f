//! The first lines of a table, split in one dialect. Every guess about a table is made from grids.

use std::collections::BTreeMap;
use std::iter;

use super::rows::{Row, Rows, Shape};
use crate::data::number::{is_label, is_numeric};
use crate::data::{Dialect, is_called};
use crate::read::entry::Comments;

/// The first lines of a table.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub lines: &'a [Row],
    pub comments: Comments<'a>,
    /// The user has named the quoting, so quotes alone decide which lines are joined.
    pub trusts_quotes: bool,
}

pub struct GridRow {
    pub line: usize,
    pub cells: Vec<String>,
    /// How many cells it has, without the empty ones at its end.
    pub filled: usize,
    pub starts_with_quote: bool,
    /// It has quotes that do not follow the dialect.
    pub is_misquoted: bool,
    pub has_joined_words: bool,
}

impl GridRow {
    /// Splits `row`, unless all its cells are empty.
    fn new(row: &Row, dialect: Dialect) -> Option<Self> {
        let strict = dialect.strict_cells(&row.text);
        let is_misquoted = strict.is_err();
        let cells = strict.unwrap_or_else(|_| dialect.cells(&row.text));
        Some(Self {
            line: row.line,
            filled: cells.iter().rposition(|cell| !cell.text.is_empty())? + 1,
            starts_with_quote: row.text.starts_with('"'),
            is_misquoted,
            has_joined_words: dialect.has_joined_words(&row.text, &cells),
            cells: cells.into_iter().map(|cell| cell.text.into()).collect(),
        })
    }

    /// Whether it has a cell in `column` that passes `test`.
    pub fn has(&self, column: usize, test: fn(&str) -> bool) -> bool {
        self.cells.get(column).is_some_and(|cell| test(cell))
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.cells.iter().any(|cell| is_called(cell, name))
    }
}

pub struct Grid {
    pub dialect: Dialect,
    /// The rows that hold any text.
    pub rows: Vec<GridRow>,
    /// How many of the first rows start with `#`. They may be comments, a header or data, so they
    /// have no say in the shape.
    pub preamble_len: usize,
    pub shape: Shape,
    /// How many rows have the width of that shape, if it is more than 1.
    pub fitting: usize,
    /// The commonest width without the empty cells that spreadsheets pad rows with.
    pub filled: usize,
}

impl Grid {
    pub fn new(sample: Sample<'_>, dialect: Dialect) -> Self {
        let split = |row: &Row| GridRow::new(row, dialect);
        let lines = sample.lines.iter();
        let lines = lines.filter(|line| line.has_content(sample.comments));
        let mut lines: Vec<GridRow> = lines.filter_map(split).collect();
        if !lines.iter().any(|line| line.is_misquoted) {
            return Self::of_rows(lines, dialect);
        }
        // The lines that are surely whole rows show what the others must look like to be rows too.
        lines.retain(|line| !line.is_misquoted);
        let mut rows = Rows {
            ahead: sample.lines.iter().cloned().collect(),
            rest: None,
            comments: sample.comments,
            dialect,
            shape: (!sample.trusts_quotes).then(|| Self::of_rows(lines, dialect).shape),
        };
        let rows = iter::from_fn(|| rows.next().expect("a sample is in memory"));
        Self::of_rows(rows.filter_map(|row| split(&row)).collect(), dialect)
    }

    fn of_rows(rows: Vec<GridRow>, dialect: Dialect) -> Self {
        let hashed = rows.iter().take_while(|row| row.cells[0].starts_with('#'));
        let hashed = hashed.count();
        // Every key may start with `#`, as colours and tags do.
        let has_other_rows = rows[hashed..].iter().any(|row| row.cells.len() > 1);
        let preamble_len = if has_other_rows { hashed } else { 0 };
        let body = &rows[preamble_len..];
        let (width, fitting) = commonest(body.iter().map(|row| row.cells.len()));
        let (filled, _) = commonest(body.iter().map(|row| row.filled));
        // The later half is clear of titles and headers.
        let data = &body[body.len() / 2..];
        let is_numeric_column = |&column: &usize| {
            let count = |test| data.iter().filter(|row| row.has(column, test)).count();
            count(is_numeric) > count(is_label) * 3
        };
        let numeric_columns = (0..width).filter(is_numeric_column).collect();
        Self {
            dialect,
            rows,
            preamble_len,
            shape: Shape {
                width,
                numeric_columns,
            },
            fitting,
            filled,
        }
    }

    /// The rows after the preamble.
    pub fn body(&self) -> &[GridRow] {
        &self.rows[self.preamble_len..]
    }

    /// How many rows of the body lack the commonest width.
    pub fn misfits(&self) -> usize {
        self.body().len() - self.fitting
    }

    /// Whether `row` has as many cells as the rows of data, which a title has not.
    pub fn is_full(&self, row: &GridRow) -> bool {
        if self.dialect.separator.is_spaces() {
            row.filled == self.filled
        } else {
            row.filled >= self.filled
        }
    }

    /// Whether a cell of `row` in one of the numeric columns passes `test`.
    pub fn has_in_numeric_column(&self, row: &GridRow, test: fn(&str) -> bool) -> bool {
        let mut columns = self.shape.numeric_columns.iter();
        columns.any(|&column| row.has(column, test))
    }
}

/// The commonest of the `widths` above 1 and how often it occurs, or 1 and 0.
fn commonest(widths: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for width in widths.filter(|&width| width > 1) {
        *counts.entry(width).or_insert(0) += 1;
    }
    let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
    commonest.unwrap_or((1, 0))
}
