//! Guesses the dialect of a table: each candidate splits the sample, and the best fit wins.

use std::borrow::Cow;

use anyhow::{Result, bail};

use super::grid::{Grid, GridRow, Sample};
use super::header::row_with;
use super::rows::Row;
use crate::data::number::{is_label, is_numeric};
use crate::data::{Column, Dialect, Quoting, Separator, json_row};
use crate::messages::Notices;
use crate::read::entry::Comments;
use crate::read::options::InputArgs;

/// The separators that are tried. The earlier ones are less often part of a cell.
const SEPARATORS: [Separator; 5] = [
    Separator::TAB,
    Separator::Byte(b'|'),
    Separator::SEMICOLON,
    Separator::COMMA,
    Separator::Spaces,
];

/// The separator that the first line of a file declares, if it is such a line and no row. Excel
/// reads `sep=;` there, and hunspell the number of words.
pub fn declared_separator(line: &str, named: Option<Separator>) -> Option<Separator> {
    let declared = line.trim().trim_matches('"').strip_prefix("sep=");
    if let Some(declared) = declared.and_then(|text| text.parse().ok()) {
        return named.or(Some(declared));
    }
    let first_word = line.split_whitespace().next()?;
    let may_be_hunspell = matches!(named?, Separator::Byte(b'/') | Separator::Hunspell);
    (may_be_hunspell && first_word.parse::<u64>().is_ok()).then_some(Separator::Hunspell)
}

/// Whether a file that starts with `line` is JSON of any kind.
pub fn is_json(line: &str) -> bool {
    let squeezed: String = line
        .chars()
        .filter(|c| !c.is_whitespace())
        .take(3)
        .collect();
    ["{", "[", "{}", "[{"].contains(&&*squeezed)
        || squeezed.starts_with("{\"")
        || squeezed == "[{\""
}

/// The sample in the dialect that fits it best, as far as the user has left that open.
pub fn guess(
    sample: Sample<'_>,
    separator: Option<Separator>,
    key: &Column,
    args: &InputArgs,
    notices: &Notices,
) -> Result<Grid> {
    let split = |separator| match args.quoting {
        Some(quoting) => Grid::new(sample, Dialect { separator, quoting }),
        None => with_best_quoting(sample, separator),
    };
    let mut grid = match separator {
        Some(separator) => split(separator),
        None => with_best_separator(split, key)?,
    };
    if separator.is_none() {
        if let Some(phrase) = phrase_of(&grid, key, args.rank.as_ref()) {
            grid = split(phrase);
        }
        if grid.dialect.separator == Separator::Nothing && matches!(key, Column::Number(1)) {
            let guess = "has no separator that is known, so each line is one cell";
            notices.guess(None, guess, "--separator");
        }
    }
    if (args.quoting, grid.dialect.quoting) == (None, Quoting::None) {
        let guess = "has rows of one width only if its quotes are text, so they are read as text";
        notices.guess(None, guess, "--quoting");
    }
    Ok(grid)
}

/// Standard quoting holds unless another kind fits the sample better.
fn with_best_quoting(sample: Sample<'_>, separator: Separator) -> Grid {
    let split = |quoting| Grid::new(sample, Dialect { separator, quoting });
    let standard = split(Quoting::Double);
    let has = |text| sample.lines.iter().any(|line| line.text.contains(text));
    let faults = |grid: &Grid| {
        let misquoted = grid.rows.iter().filter(|row| row.is_misquoted);
        misquoted.count() + grid.misfits()
    };
    if has("\\\"") {
        let escaped = split(Quoting::Backslash);
        if faults(&escaped) < faults(&standard) {
            return escaped;
        }
    }
    // Most programs that write tabs never quote.
    if separator == Separator::TAB && standard.misfits() > 0 && has("\"") {
        let unquoted = split(Quoting::None);
        if unquoted.misfits() == 0 {
            return unquoted;
        }
    }
    standard
}

fn with_best_separator(split: impl Fn(Separator) -> Grid, key: &Column) -> Result<Grid> {
    let grids = SEPARATORS.into_iter().map(&split);
    let mut grids: Vec<Grid> = grids.filter(|grid| grid.fitting > 0).collect();
    let one_column = split(Separator::Nothing);
    let names_key =
        |grid: &Grid| matches!(key, Column::Name(name) if row_with(grid, name).is_some());
    // Split at its spaces, a title may hold the name too.
    let has_header =
        |grid: &Grid| names_key(grid) && (!grid.dialect.separator.is_spaces() || splits_most(grid));
    if grids.iter().any(has_header) {
        grids.retain(has_header);
    } else if names_key(&one_column) && !grids.iter().any(|grid| grid.misfits() == 0) {
        return Ok(one_column);
    } else {
        grids.retain(splits_most);
    }
    // Spaces are in all kinds of cells, and commas between digits may be part of numbers.
    let is_doubtful = |grid: &Grid| match grid.dialect.separator {
        Separator::Spaces => true,
        Separator::COMMA => splits_only_numbers(grid),
        _ => false,
    };
    if !grids.iter().all(is_doubtful) {
        grids.retain(|grid| !is_doubtful(grid));
    }
    let best = grids.iter().map(|grid| grid.fitting).max();
    grids.retain(|grid| Some(grid.fitting) == best);
    if let [first, second, ..] = &grids[..]
        && first.dialect.separator != Separator::TAB
    {
        bail!(
            "its columns may be separated by {} or by {}; name one with --separator",
            first.dialect.separator,
            second.dialect.separator
        );
    }
    Ok(grids.into_iter().next().unwrap_or(one_column))
}

fn splits_most(grid: &Grid) -> bool {
    let split = grid.body().iter().filter(|row| row.cells.len() > 1);
    split.count() * 2 >= grid.body().len()
}

/// Whether every separator stands between two digits.
fn splits_only_numbers(grid: &Grid) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let mut pairs = grid.body().iter().flat_map(|row| row.cells.windows(2));
    pairs.all(|pair| pair[0].ends_with(is_digit) && pair[1].starts_with(is_digit))
}

/// The separator for a table between spaces that has one column of text among numbers. Any more
/// words in a row must then belong to that column.
fn phrase_of(grid: &Grid, key: &Column, rank: Option<&Column>) -> Option<Separator> {
    if grid.dialect.separator != Separator::Spaces {
        return None;
    }
    // For each row with words and numbers: how many numbers start it, how many end it, its width.
    let outline = |row: &GridRow| {
        let cells = || row.cells.iter();
        let before = cells().position(|cell| is_label(cell))?;
        let after = cells().rev().position(|cell| is_label(cell))?;
        let has_number = cells().any(|cell| is_numeric(cell));
        (has_number && before + after > 0).then_some((before, after, row.cells.len()))
    };
    let outlines: Vec<_> = grid.body().iter().filter_map(outline).collect();
    let before = outlines.iter().map(|&(before, ..)| before).min()?;
    let after = outlines.iter().map(|&(_, after, _)| after).min()?;
    let width = before + 1 + after;
    let asked = [Some(key), rank].map(|column| match column {
        Some(&Column::Number(number)) => number,
        _ => 0,
    });
    // If every row has several words, they may be columns, unless a header or --rank denies it.
    let has_one_text_column = outlines.iter().any(|&(.., cells)| cells == width)
        || after > 0 && asked[1] == before + 2
        || grid.body()[0].cells.len() == width;
    let fits = width > 1 && outlines.len() * 2 >= grid.body().len();
    (fits && has_one_text_column && asked.iter().all(|&number| number <= width))
        .then_some(Separator::Phrase { before, after })
}

/// The option that reads a file by its columns, if its first `lines` are clearly those of a table.
pub fn option_for(lines: &[Cow<'_, str>]) -> Option<&'static str> {
    let with = |separator| lines.iter().filter(move |line| line.contains(separator));
    let (first, words) = lines.split_first()?;
    if first.parse::<u64>().is_ok() && with('/').count() * 3 > words.len() {
        return Some("--key 1 --separator /");
    }
    let rows: Vec<Row> = (1..)
        .zip(lines)
        .map(|(at, line)| Row::new(at, line))
        .collect();
    let sample = Sample {
        lines: &rows,
        comments: Comments::default(),
        trusts_quotes: false,
    };
    let is_table = |separator| {
        let grid = with_best_quoting(sample, separator);
        // A title or two may stand above it.
        let is_regular = grid.fitting >= 2 && grid.fitting >= grid.misfits() * 3;
        // Phrases and names have spaces, and commas with a space after them.
        let may_be_prose = match separator {
            Separator::Spaces => true,
            Separator::COMMA => with(',').all(|line| line.contains(", ")),
            _ => false,
        };
        is_regular && grid.filled > 1 && (!may_be_prose || !grid.shape.numeric_columns.is_empty())
    };
    let is_used = |separator: &Separator| match *separator {
        Separator::Byte(byte) => with(char::from(byte)).next().is_some(),
        _ => with(' ').next().is_some(),
    };
    let mut used = SEPARATORS.into_iter().filter(is_used);
    (json_row::fields(first).is_ok() || used.any(is_table)).then_some("--key COLUMN")
}
