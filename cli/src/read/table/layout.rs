//! Puts together all that is guessed of a table from its first lines.

use anyhow::{Result, ensure};

use super::grid::Sample;
use super::header::{self, Header};
use super::rows::{Row, Shape};
use super::{dialect, json};
use crate::data::{Column, Dialect, Quoting, Separator, Table};
use crate::messages::Notices;
use crate::read::entry::Comments;
use crate::read::options::InputArgs;

pub struct Layout {
    pub table: Table,
    /// The rows that start on this line or before it are titles or the header.
    pub header_line: usize,
    pub shape: Shape,
}

impl Layout {
    /// The layout of the table that starts with `lines`, or `None` if they have no content.
    pub fn guess(
        lines: &[Row],
        key: &Column,
        args: &InputArgs,
        notices: &Notices,
    ) -> Result<Option<Self>> {
        let comments = Comments(&args.comment);
        let content = || lines.iter().filter(|line| line.has_content(comments));
        let Some(first) = content().next() else {
            return Ok(None);
        };
        if args
            .separator
            .map_or(dialect::is_json(&first.text), |named| {
                named == Separator::Json
            })
        {
            let dialect = Dialect {
                separator: Separator::Json,
                quoting: Quoting::default(),
            };
            let names = json::column_names(content())?;
            let widest = names.len();
            return Ok(Some(Self {
                table: table(dialect, names, widest, key, args)?,
                header_line: 0,
                shape: Shape::default(),
            }));
        }
        let declared = dialect::declared_separator(&first.text, args.separator);
        let declaration_line = declared.map_or(0, |_| first.line);
        let sample = Sample {
            lines: &lines[lines.partition_point(|line| line.line <= declaration_line)..],
            comments,
            trusts_quotes: args.quoting.is_some(),
        };
        let grid = dialect::guess(sample, declared.or(args.separator), key, args, notices)?;
        let Header { line, names } = header::find(&grid, key, args, notices)?;
        let widest = grid.rows.iter().map(|row| row.cells.len()).max();
        Ok(Some(Self {
            table: table(grid.dialect, names, widest.unwrap_or(usize::MAX), key, args)?,
            header_line: line.max(declaration_line),
            shape: grid.shape,
        }))
    }

    /// How many cells a row may have without a notice.
    pub fn max_width(&self) -> usize {
        let (names, separator) = (&self.table.names, self.table.dialect.separator);
        // Without a header, only spaces are likely to be both inside cells and between them.
        if names.is_empty() && !separator.is_spaces() {
            return usize::MAX;
        }
        names.len().max(self.shape.width)
    }
}

/// The table with the columns that the user asks for. Its `widest` row must have them.
fn table(
    dialect: Dialect,
    names: Vec<String>,
    widest: usize,
    key: &Column,
    args: &InputArgs,
) -> Result<Table> {
    let key = key.position(&names)?;
    let rank = args.rank.as_ref().map(|rank| rank.position(&names));
    let rank = rank.transpose()?;
    let last = key.max(rank.unwrap_or(0));
    ensure!(
        last < widest,
        "has no column {}: with the separator \"{}\" its first rows have {widest}; \
         --separator names another",
        last + 1,
        dialect.separator
    );
    Ok(Table {
        dialect,
        names,
        key,
        rank,
    })
}
