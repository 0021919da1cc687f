//! Tables: CSV and its relatives, columns between spaces, hunspell dictionaries and JSON Lines.
//!
//! The first lines are split into a [`grid`] in each candidate [`dialect`], and the best grid gives
//! the [`header`]. With that [`layout`], the whole file is read as [`rows`].

mod dialect;
mod grid;
mod header;
mod json;
mod layout;
mod rows;

use anyhow::Result;

pub use self::dialect::option_for;
use self::layout::Layout;
use self::rows::{Row, Rows};
use super::entry::{Comments, Entry, Visit};
use super::options::InputArgs;
use super::text::DecodedLines;
use crate::data::{Cell, Column, Quoting, Separator, Table};
use crate::messages::{LineNotices, Notices};

/// How many lines with text a table is judged by.
pub const SAMPLE_LINES: usize = 200;

/// How many lines that start with `#` may come before those. Some formats have thousands.
const MAX_PREAMBLE_LINES: usize = 20_000;

/// What spreadsheets call a last row that sums the others.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// Hands over the key and the text of every row, and returns the table unless the file is empty.
pub fn read(
    lines: &mut DecodedLines,
    key: &Column,
    args: &InputArgs,
    notices: &Notices,
    visit: &mut impl Visit,
) -> Result<Option<Table>> {
    let comments = Comments(&args.comment);
    let sample = read_sample(lines, comments)?;
    let Some(layout) = Layout::guess(&sample, key, args, notices)? else {
        return Ok(None);
    };
    let table = &layout.table;
    let mut rows = Rows {
        ahead: sample.into(),
        rest: Some(lines),
        comments,
        dialect: table.dialect,
        shape: args.quoting.is_none().then(|| layout.shape.clone()),
    };
    let mut odd = LineNotices::default();
    let keyless = format!("has nothing in column {}, and is skipped", table.key + 1);
    let mut totals_line = None;
    while let Some(row) = rows.next()? {
        let cells = if table.dialect.separator == Separator::Json {
            json::cells(&row, table)?
        } else {
            let cells = table.cells(&row.text);
            if row.line <= layout.header_line || is_filler(&row, &cells, table) {
                continue;
            }
            check_shape(&row, &cells, &layout, args, &mut odd);
            // Only the last row is suspect, since "total" is a word like any other.
            let is_totals = TOTALS
                .iter()
                .any(|word| cells[0].text.eq_ignore_ascii_case(word));
            totals_line = (is_totals && !table.names.is_empty()).then_some(row.line);
            cells
        };
        let Some(key) = cells.get(table.key).filter(|key| !key.text.is_empty()) else {
            odd.add(row.line, &keyless);
            continue;
        };
        if table.rank.is_some() && table.rank_of(&cells).is_none() {
            odd.add(
                row.line,
                "has no number in the column of --rank, so it ranks last",
            );
        }
        visit(Entry {
            line: row.line,
            key: key.text.as_bytes(),
            detail: Some(row.text.as_bytes()),
        })?;
    }
    if let Some(line) = totals_line {
        odd.add(
            line,
            "is read as a row, though it may hold the table's totals",
        );
    }
    odd.say_all(notices);
    Ok(Some(layout.table))
}

fn read_sample(lines: &mut DecodedLines, comments: Comments<'_>) -> Result<Vec<Row>> {
    let mut sample = Vec::new();
    let mut counted = 0;
    while counted < SAMPLE_LINES
        && let Some(line) = Row::read(lines)?
    {
        let is_preamble =
            counted == 0 && line.text.starts_with('#') && sample.len() < MAX_PREAMBLE_LINES;
        counted += usize::from(line.has_content(comments) && !is_preamble);
        sample.push(line);
    }
    Ok(sample)
}

/// Whether `row` holds no data: it is empty, a dictionary's comment, or the header once more, as
/// joining files leaves it.
fn is_filler(row: &Row, cells: &[Cell<'_>], table: &Table) -> bool {
    let names = || table.names.iter().filter(|name| !name.is_empty());
    let texts = || {
        cells
            .iter()
            .map(|cell| &cell.text)
            .filter(|text| !text.is_empty())
    };
    // Under a header of one word, that word is as good a key as any.
    let is_header = texts().eq(names()) && names().any(|name| Some(name) != names().next());
    let is_comment = table.dialect.separator == Separator::Hunspell && row.text.starts_with('\t');
    texts().next().is_none() || is_header || is_comment
}

/// Notes each way in which `row` may have been split or joined wrongly.
fn check_shape(
    row: &Row,
    cells: &[Cell<'_>],
    layout: &Layout,
    args: &InputArgs,
    odd: &mut LineNotices,
) {
    let Layout { table, shape, .. } = layout;
    let max_width = layout.max_width();
    if cells
        .iter()
        .skip(max_width)
        .any(|cell| !cell.text.is_empty())
    {
        let notice =
            format!("has more than the table's {max_width} columns, so a cell may have been split");
        odd.add(row.line, &notice);
    }
    if table.names.len() > 1 && cells.len() == 1 && table.key == 0 {
        odd.add(
            row.line,
            "has one cell only, and is read as a row though it may be a note",
        );
    }
    if args.separator.is_none() && table.dialect.has_joined_words(&row.text, cells) {
        let guess = "has several words beside its numbers, which are read as one cell";
        odd.add_guess(row.line, guess, "--separator space");
    }
    if row.is_kept_apart {
        let guess = "opens a quote, but is a whole row as it stands, so the quote is read as text";
        odd.add_guess(row.line, guess, "--quoting");
    }
    let as_text = table.dialect.with_quoting(Quoting::None);
    if args.quoting.is_none()
        && cells.len() < shape.width
        && as_text.cells(&row.text).len() == shape.width
    {
        let guess = "has too few cells, since its quotes are read as enclosing a separator";
        odd.add_guess(row.line, guess, "--quoting");
    }
}
