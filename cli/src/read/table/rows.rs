//! Joins lines into rows, since a quoted cell may hold line ends.

use std::collections::VecDeque;

use anyhow::{Result, bail};

use crate::data::{Dialect, Misquoted, Quoting, Separator, number};
use crate::read::entry::Comments;
use crate::read::text::DecodedLines;

/// A line, or the several lines that one row takes.
#[derive(Clone)]
pub struct Row {
    /// The number of its first line.
    pub line: usize,
    pub text: String,
    /// A later line has a quote that would close one of this line, but the two were not joined.
    pub is_kept_apart: bool,
}

impl Row {
    pub fn new(line: usize, text: &str) -> Self {
        Self {
            line,
            text: text.to_owned(),
            is_kept_apart: false,
        }
    }

    /// Reads the next line.
    pub fn read(lines: &mut DecodedLines) -> Result<Option<Self>> {
        let line = lines.next()?;
        Ok(line.map(|line| Self::new(line.number, &String::from_utf8_lossy(line.text))))
    }

    /// Whether it is neither blank nor a comment.
    pub fn has_content(&self, comments: Comments<'_>) -> bool {
        !self.text.trim().is_empty() && !comments.cover(self.text.as_bytes())
    }
}

/// What the rows of a table look like.
#[derive(Clone, Default)]
pub struct Shape {
    /// How many cells most rows have.
    pub width: usize,
    /// The columns that hold numbers, dates or amounts.
    pub numeric_columns: Vec<usize>,
}

impl Shape {
    /// Whether `line` is a row by itself, if its quotes are read as text.
    fn fits(&self, line: &str, dialect: Dialect) -> bool {
        let cells = dialect.with_quoting(Quoting::None).cells(line);
        let mut numeric = self.numeric_columns.iter();
        // A comma with a space after it is likelier to be prose, as in `Springfield, IL"`.
        let is_prose = dialect.separator == Separator::COMMA
            && self.numeric_columns.is_empty()
            && line.contains(", ");
        cells.len() == self.width
            && !numeric.any(|&column| number::is_label(&cells[column].text))
            && !is_prose
    }
}

pub struct Rows<'a> {
    /// Lines that were read already.
    pub ahead: VecDeque<Row>,
    /// The lines after those, or `None` if only a sample is read.
    pub rest: Option<&'a mut DecodedLines>,
    pub comments: Comments<'a>,
    pub dialect: Dialect,
    /// Lines that each have this shape are never joined. With `None`, only their quotes decide.
    pub shape: Option<Shape>,
}

impl Rows<'_> {
    /// The next row that is neither blank nor a comment.
    pub fn next(&mut self) -> Result<Option<Row>> {
        while let Some(mut row) = self.next_line()? {
            if !row.has_content(self.comments) {
                continue;
            }
            let is_open = matches!(self.dialect.separator, Separator::Byte(_))
                && self.dialect.quoting != Quoting::None
                && row.text.contains('"')
                && self.dialect.quoted_cells(&row.text).err() == Some(Misquoted::Open);
            if is_open {
                self.join(&mut row)?;
            }
            return Ok(Some(row));
        }
        Ok(None)
    }

    /// Adds to `row` the lines that close its open quote, if they belong to it.
    fn join(&mut self, row: &mut Row) -> Result<()> {
        let max_len = self.rest.as_ref().map_or(usize::MAX, |rest| rest.max_len());
        let mut whole = row.text.clone();
        let mut taken = Vec::new();
        let mut fault = Some(Misquoted::Open);
        while fault == Some(Misquoted::Open)
            && whole.len() <= max_len
            && let Some(line) = self.next_line()?
        {
            whole.extend(["\n", &line.text]);
            if line.text.replace("\"\"", "").contains('"') || line.text.contains("\\\"") {
                fault = self.dialect.quoted_cells(&whole).err();
            }
            taken.push(line);
        }
        let are_rows = self.shape.as_ref().is_some_and(|shape| {
            let mut lines = taken.iter().filter(|line| line.has_content(self.comments));
            shape.fits(&row.text, self.dialect)
                && lines.all(|line| shape.fits(&line.text, self.dialect))
        });
        // Other tables seldom know of quoting, and a quote may be one of their words.
        let is_csv = [Separator::COMMA, Separator::SEMICOLON].contains(&self.dialect.separator);
        let is_lone_quote = row.text.split([',', ';']).any(|cell| cell == "\"");
        match fault {
            None if !are_rows => {
                row.text = whole;
                return Ok(());
            }
            // A sample may end inside a quote, so only the whole file can fail.
            Some(_) if is_csv && self.rest.is_some() && !(are_rows && is_lone_quote) => bail!(
                "line {}: a quote opens a cell, and none closes it; \
                 --quoting none reads quotes as text",
                row.line
            ),
            _ => row.is_kept_apart = fault.is_none() || is_csv,
        }
        let put_back = |line| self.ahead.push_front(line);
        taken.into_iter().rev().for_each(put_back);
        Ok(())
    }

    fn next_line(&mut self) -> Result<Option<Row>> {
        match (self.ahead.pop_front(), &mut self.rest) {
            (None, Some(rest)) => Row::read(rest),
            (line, _) => Ok(line),
        }
    }
}
