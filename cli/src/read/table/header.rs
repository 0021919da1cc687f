//! Finds the header of a table.
//!
//! A row is dropped, as a header or as a title above one, only on evidence. In doubt it stays a row.

use anyhow::{Result, ensure};

use super::grid::{Grid, GridRow};
use crate::data::number::{is_label, is_numeric};
use crate::data::{Column, Separator};
use crate::messages::Notices;
use crate::read::options::InputArgs;

#[derive(Default)]
pub struct Header {
    /// The line that it starts on, or 0 if the table has no header.
    pub line: usize,
    /// The names of the columns. That of a column of row names is empty.
    pub names: Vec<String>,
}

pub fn find(grid: &Grid, key: &Column, args: &InputArgs, notices: &Notices) -> Result<Header> {
    let row = match (key, &args.rank) {
        (Column::Name(name), _) | (_, Some(Column::Name(name))) => {
            ensure!(
                args.header != Some(false),
                "without a header no column is called \"{name}\"; give its number"
            );
            find_by_name(grid, name, notices)?
        }
        _ if args.header == Some(false) || grid.dialect.separator == Separator::Hunspell => None,
        _ => find_by_content(grid, args, notices),
    };
    let Some(row) = row else {
        return Ok(Header::default());
    };
    let mut names = row.cells.clone();
    if (args.row_names).unwrap_or_else(|| guess_row_names(grid, row, notices)) {
        names.insert(0, String::new());
    }
    let line = row.line;
    Ok(Header { line, names })
}

/// The row likeliest to be a header with a column called `name`.
pub fn row_with<'g>(grid: &'g Grid, name: &str) -> Option<&'g GridRow> {
    let short = short_row(grid).map(|row| row.line);
    let is_split =
        |row: &&GridRow| row.cells.len() > 1 || grid.shape.width == 1 || Some(row.line) == short;
    let named = |rows: &'g [GridRow]| {
        rows.iter()
            .filter(is_split)
            .filter(|row| row.has_name(name))
    };
    let mut in_body = named(grid.body());
    let first = in_body.next();
    // A title has one cell, where a header may only leave its last columns unnamed.
    let is_title = |row: &GridRow| {
        (row.filled == 1 || grid.dialect.separator.is_spaces()) && !grid.is_full(row)
    };
    let in_body = match first {
        Some(first) if is_title(first) => in_body.find(|row| grid.is_full(row)).or(Some(first)),
        _ => first,
    };
    // Of the lines that start with `#`, the header is the last that is as wide as the rows. A
    // row below them takes its place only if it plainly has words where the others have numbers.
    let preamble = &grid.rows[..grid.preamble_len];
    let is_header =
        |row: &&GridRow| grid.is_full(row) && !grid.has_in_numeric_column(row, is_numeric);
    let labels = in_body.filter(|row| is_header(row) && grid.has_in_numeric_column(row, is_label));
    let first_in_body = in_body.filter(|row| row.line == grid.body()[0].line && is_header(row));
    (labels.or_else(|| named(preamble).rfind(is_header)))
        .or(first_in_body)
        .or_else(|| named(preamble).next_back().filter(|_| in_body.is_none()))
        .or(in_body)
}

/// The header of a table that should have a column called `name`. If no row has that name, this is
/// the row whose names the error will list.
fn find_by_name<'g>(grid: &'g Grid, name: &str, notices: &Notices) -> Result<Option<&'g GridRow>> {
    let first = first_full(grid);
    let named = row_with(grid, name);
    if let (Some(first), Some(named)) = (first, named)
        && first.line < named.line
    {
        // A list of words may well hold the word "word".
        ensure!(
            !(grid.has_in_numeric_column(named, is_numeric)
                && grid.has_in_numeric_column(first, is_numeric)),
            "has no header with a column \"{name}\", only a row with that cell at line {}; \
             give the column's number",
            named.line
        );
        let guess = "is taken for the header, so the lines above it are skipped";
        notices.guess(Some(named.line), guess, "--header no");
    }
    Ok(named
        .or_else(|| labels_above_numbers(grid))
        .or(short_row(grid))
        .or(first))
}

/// The header of a table whose columns the user gives by number.
fn find_by_content<'g>(grid: &'g Grid, args: &InputArgs, notices: &Notices) -> Option<&'g GridRow> {
    let above_row_names = |row: &&GridRow| args.row_names.unwrap_or(has_row_names(grid, row));
    let header = labels_above_numbers(grid).or(short_row(grid).filter(above_row_names));
    if args.header == Some(true) {
        let preamble = &grid.rows[..grid.preamble_len];
        let hashed = preamble.iter().rfind(|row| grid.is_full(row));
        return header.or(hashed).or(first_full(grid));
    }
    if header.is_none()
        && grid.shape.numeric_columns.is_empty()
        && let Some(first) = grid.rows.iter().find(|row| grid.is_full(row))
    {
        let guess = "may be a header or a row, and is read as a row";
        notices.guess(Some(first.line), guess, "--header");
    }
    header
}

fn first_full(grid: &Grid) -> Option<&GridRow> {
    grid.body().iter().find(|row| grid.is_full(row))
}

/// The row that has words where the rows below it have numbers.
fn labels_above_numbers(grid: &Grid) -> Option<&GridRow> {
    // A word that stands for a missing number is likely to come again. So is a whole header.
    let recurs = |row: &GridRow| {
        let mut others = grid.rows.iter().filter(|other| other.cells != row.cells);
        others.any(|other| {
            let is_shared = |&column: &usize| {
                row.has(column, is_label) && other.cells.get(column) == row.cells.get(column)
            };
            grid.shape.numeric_columns.iter().any(is_shared)
        })
    };
    let is_labels = |row: &&GridRow| {
        grid.has_in_numeric_column(row, is_label)
            && !grid.has_in_numeric_column(row, is_numeric)
            && !recurs(row)
    };
    // A title such as "Counts for 2020" looks like a phrase with its number.
    let rows = grid.rows.iter().enumerate();
    let rows = rows.filter(|&(at, row)| grid.is_full(row) && !(at == 0 && row.has_joined_words));
    let mut labels = rows.map(|(_, row)| row).take_while(is_labels).peekable();
    // A row with labels below it is a title if a blank line follows it, or a comment if it has a `#`.
    loop {
        let row = labels.next()?;
        let is_comment = row.line < grid.body()[0].line;
        if (labels.peek()).is_none_or(|next| next.line == row.line + 1 && !is_comment) {
            return Some(row);
        }
    }
}

/// The row above the first full one, if it has one cell fewer than every row below it.
fn short_row(grid: &Grid) -> Option<&GridRow> {
    let (body, width) = (grid.body(), grid.shape.width);
    let (above, below) = body.split_at(body.iter().position(|row| grid.is_full(row))?);
    let row = above.last()?;
    let is_even = below
        .iter()
        .all(|row| [1, width].contains(&row.cells.len()));
    // A title has one cell too, so that takes more evidence: quotes, and numbered rows.
    let is_no_title = width > 2 || row.starts_with_quote && below[0].has(0, is_numeric);
    let has_names = !row.cells.iter().all(|cell| is_numeric(cell)) || row.starts_with_quote;
    (row.filled + 1 == width && row.cells.len() < width && grid.filled == width)
        .then_some(row)
        .filter(|_| is_even && is_no_title && has_names)
}

/// Whether the short `header` lacks its first cell, and not its last. R quotes its header and its
/// row names by default. Unquoted row names are numbers, or the labels of a matrix of numbers.
fn has_row_names(grid: &Grid, header: &GridRow) -> bool {
    let numeric = &grid.shape.numeric_columns;
    let is_matrix = numeric.len() + 1 >= grid.shape.width;
    let has_labels = !header.cells.iter().any(|cell| is_numeric(cell));
    is_quoted_as_by_r(grid, header) || has_labels && (numeric.contains(&0) || is_matrix)
}

fn is_quoted_as_by_r(grid: &Grid, header: &GridRow) -> bool {
    let mut rows = grid.rows.iter().filter(|row| row.line >= header.line);
    rows.all(|row| row.starts_with_quote)
}

fn guess_row_names(grid: &Grid, header: &GridRow, notices: &Notices) -> bool {
    if short_row(grid).is_none_or(|short| short.line != header.line) {
        return false;
    }
    let has_row_names = has_row_names(grid, header);
    if !is_quoted_as_by_r(grid, header) {
        let column = if has_row_names { "first" } else { "last" };
        let guess = format_args!("is a header one cell short, so the {column} column has no name");
        notices.guess(Some(header.line), guess, "--row-names");
    }
    has_row_names
}
