//! The columns of a table.

use std::collections::HashMap;
use std::convert::Infallible;
use std::str::FromStr;

use anyhow::{Result, bail};

use super::cell::Cell;
use super::dialect::{Dialect, Separator};
use super::number::Rank;
use super::{accents, json_row};

/// A column, as the user names it.
#[derive(Clone, Debug)]
pub enum Column {
    /// The number counts from 1.
    Number(usize),
    Name(String),
}

impl FromStr for Column {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text
            .parse()
            .map_or_else(|_| Self::Name(text.to_owned()), Self::Number))
    }
}

impl Column {
    /// The column's position, counted from 0, under a header with these `names`.
    pub fn position(&self, names: &[String]) -> Result<usize> {
        let wanted = match self {
            Self::Number(0) => bail!("columns are counted from 1"),
            Self::Number(number) => return Ok(number - 1),
            Self::Name(wanted) => wanted,
        };
        let positions = (0..names.len()).filter(|&position| is_called(&names[position], wanted));
        let positions: Vec<usize> = positions.collect();
        let exact = positions
            .iter()
            .filter(|&&position| names[position] == *wanted);
        match (&positions[..], &exact.collect::<Vec<_>>()[..]) {
            (&[position], _) | (_, &[&position]) => Ok(position),
            ([], _) if names.is_empty() => {
                bail!("has no header with a column \"{wanted}\"; give the column's number")
            }
            ([], _) => bail!(
                "has no column \"{wanted}\"; its columns are {}",
                names.join(", ")
            ),
            ([first, second, ..], _) => bail!(
                "columns {} and {} are both called \"{wanted}\"; give the number of one",
                first + 1,
                second + 1
            ),
        }
    }
}

/// Whether a header's cell is `wanted`, whatever its letter case, the spaces, `_` or `-` between its words, and the
/// `#` that some formats put before a header.
pub fn is_called(cell: &str, wanted: &str) -> bool {
    let plain = |name: &str| {
        let name = name.trim_start_matches('#').to_lowercase();
        let name = accents::composed(name.as_bytes());
        let name = String::from_utf8_lossy(&name);
        let words = name.split(|c: char| c.is_whitespace() || c == '_' || c == '-');
        words.collect::<String>()
    };
    cell == wanted || !cell.is_empty() && plain(cell) == plain(wanted)
}

/// How the rows of one file are laid out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    pub dialect: Dialect,
    /// The names of its columns, or none if it has no header.
    pub names: Vec<String>,
    /// The position of the key's column, counted from 0.
    pub key: usize,
    /// The position of the column that ranks the rows.
    pub rank: Option<usize>,
}

impl Table {
    /// The cells of `row`, each at the position of its column.
    pub fn cells<'r>(&self, row: &'r str) -> Vec<Cell<'r>> {
        match self.dialect.separator {
            Separator::Json => self.arrange(json_row::fields(row).unwrap_or_default()),
            _ => self.dialect.cells(row),
        }
    }

    /// Puts the `fields` of a JSON row in the order of the columns. A missing one is empty.
    pub fn arrange<'r>(&self, fields: Vec<(String, Cell<'r>)>) -> Vec<Cell<'r>> {
        let mut fields: HashMap<String, Cell<'r>> = fields.into_iter().collect();
        let cell = |name| fields.remove(name).unwrap_or_default();
        self.names.iter().map(cell).collect()
    }

    /// The cell of `row` that holds its key. It is empty if the row is too short.
    pub fn key_cell<'r>(&self, row: &'r str) -> Cell<'r> {
        let mut cells = self.cells(row).into_iter();
        cells.nth(self.key).unwrap_or_default()
    }

    /// The rank of a row. Without a number in that column it is `None`, which sorts below all ranks.
    pub fn rank_of(&self, cells: &[Cell<'_>]) -> Option<Rank> {
        // Spreadsheets separate with semicolons where the comma is the decimal mark.
        let mark = match self.dialect.separator {
            Separator::SEMICOLON => ',',
            _ => '.',
        };
        Rank::parse(&cells.get(self.rank?)?.text, mark)
    }
}
