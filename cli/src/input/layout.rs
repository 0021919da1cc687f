//! Tells from the first lines of a table what separates its cells, and where its header is.
//!
//! A row is dropped, as a header or a title, only on evidence. In doubt it stays a row.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use super::reader::Comments;
use super::rows::{Row, Rows};
use crate::progress::Notices;
use crate::table::{Column, Separator, Splitter, Table, is_called};

/// The separators that are tried. Of two that fit alike, the earlier is seldom part of a cell.
const SEPARATORS: [Separator; 5] = [
    Separator::TAB,
    Separator::Byte(b'|'),
    Separator::SEMICOLON,
    Separator::COMMA,
    Separator::Spaces,
];

/// What the user has said of a table.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub key: &'a Column,
    pub rank: Option<&'a Column>,
    pub separator: Option<Separator>,
    pub header: Option<bool>,
}

pub struct Layout {
    pub table: Table,
    /// The rows that start on this line or before are titles or the header.
    pub last_line_above: usize,
    /// How many cells a row is expected to have at most.
    pub width: usize,
}

pub fn detect(
    sample: &[Row],
    request: Request<'_>,
    comments: Comments<'_>,
    notices: &Notices,
) -> Result<Layout> {
    let first = sample.iter().find(|line| !line.text.trim().is_empty());
    let first = first.map_or((0, ""), |line| (line.number, line.text.trim()));
    // Excel reads the separator from such a line, and hunspell the number of words.
    let (preamble, separator) = match (first, request.separator) {
        ((number, text), separator) if named_separator(text).is_some() => {
            (number, separator.or(named_separator(text)))
        }
        ((number, text), Some(Separator::Byte(b'/') | Separator::Hunspell))
            if is_word_count(text) =>
        {
            (number, Some(Separator::Hunspell))
        }
        (_, separator) => (0, separator),
    };
    let sample = &sample[sample.partition_point(|line| line.number <= preamble)..];
    let grid = match separator {
        Some(separator) => Grid::new(sample, separator, comments),
        None => choose(sample, request.key, comments)?,
    };
    if (separator, grid.separator) == (None, Separator::Nothing)
        && matches!(request.key, Column::Number(1))
    {
        notices
            .say("has no separator that is known, so each line is one cell; --separator names one");
    }
    let header = grid.header(request, notices)?;
    let names = header.map_or(Vec::new(), |header| header.cells.clone());
    let key = request.key.place(&names)?;
    let rank = request.rank.map(|rank| rank.place(&names)).transpose()?;
    let widest = grid.rows.iter().map(|row| row.cells.len()).max();
    let widest = widest.unwrap_or(usize::MAX);
    let last = key.max(rank.unwrap_or(0));
    ensure!(
        last < widest,
        "has no column {}: with the separator \"{}\" its first rows have {widest}; \
         --separator names another",
        last + 1,
        grid.separator
    );
    let width = match grid.separator {
        Separator::Hunspell => usize::MAX,
        _ if header.is_some() => names.len().max(grid.width),
        // Without a header, only spaces are likely to be both inside cells and between them.
        Separator::Spaces => grid.width,
        _ => usize::MAX,
    };
    Ok(Layout {
        last_line_above: header.map_or(preamble, |header| header.number),
        width,
        table: Table {
            separator: grid.separator,
            names,
            key,
            rank,
        },
    })
}

/// The separator that a line such as `sep=;` names.
fn named_separator(line: &str) -> Option<Separator> {
    line.trim_matches('"').strip_prefix("sep=")?.parse().ok()
}

fn is_word_count(line: &str) -> bool {
    let word = line.split_whitespace().next();
    word.is_some_and(|word| word.parse::<u64>().is_ok())
}

/// The option that reads `sample` by its columns, if it is clearly a table.
pub fn option_for(sample: &[Row], comments: Comments<'_>) -> Option<&'static str> {
    let has = |separator| {
        sample
            .iter()
            .filter(move |line| line.text.contains(separator))
    };
    if let [first, words @ ..] = sample
        && first.text.trim().parse::<u64>().is_ok()
        && has('/').count() * 3 > words.len()
    {
        return Some("--key 1 --separator /");
    }
    let is_table = |separator| {
        let grid = Grid::new(sample, separator, comments);
        // A title or two may stand above it.
        let is_regular = grid.fitting >= 2 && grid.fitting * 4 >= grid.rows.len() * 3;
        // Phrases and names have spaces, and commas with a space after them.
        let may_be_prose = match separator {
            Separator::Spaces => true,
            Separator::COMMA => has(',').all(|line| line.text.contains(", ")),
            _ => false,
        };
        is_regular && grid.filled > 1 && (!may_be_prose || !grid.figure_columns().is_empty())
    };
    let is_used = |separator: &Separator| match *separator {
        Separator::Byte(byte) => has(char::from(byte)).next().is_some(),
        _ => has(' ').next().is_some(),
    };
    let mut used = SEPARATORS.into_iter().filter(is_used);
    used.any(is_table).then_some("--key COLUMN")
}

/// The sample under the separator that fits it best.
fn choose(sample: &[Row], key: &Column, comments: Comments<'_>) -> Result<Grid> {
    let mut grids: Vec<Grid> = SEPARATORS
        .into_iter()
        .map(|separator| Grid::new(sample, separator, comments))
        .filter(|grid| grid.fitting > 0)
        .collect();
    let whole = Grid::new(sample, Separator::Nothing, comments);
    let names_key =
        |grid: &Grid| matches!(key, Column::Name(name) if grid.row_with(name).is_some());
    // A word of a title may be the name too.
    let is_named = |grid: &Grid| {
        names_key(grid) && (grid.separator != Separator::Spaces || grid.splits_most())
    };
    if grids.iter().any(is_named) {
        grids.retain(is_named);
    } else if names_key(&whole) && !grids.iter().any(|grid| grid.fitting == grid.rows.len()) {
        return Ok(whole);
    } else {
        grids.retain(Grid::splits_most);
    }
    // Spaces are in all kinds of cells, and commas between digits may be part of numbers.
    let is_doubtful = |grid: &Grid| match grid.separator {
        Separator::Spaces => true,
        Separator::COMMA => grid.cuts_only_numbers(),
        _ => false,
    };
    if !grids.iter().all(is_doubtful) {
        grids.retain(|grid| !is_doubtful(grid));
    }
    let best = grids.iter().map(|grid| grid.fitting).max();
    grids.retain(|grid| Some(grid.fitting) == best);
    if let [first, second, ..] = &grids[..]
        && first.separator != Separator::TAB
    {
        bail!(
            "its columns may be separated by {} or by {}; name one with --separator",
            first.separator,
            second.separator
        );
    }
    Ok(grids.into_iter().next().unwrap_or(whole))
}

struct GridRow {
    number: usize,
    cells: Vec<String>,
    /// How many cells it has, without the empty ones at its end.
    filled: usize,
}

/// The sample, split at one separator.
struct Grid {
    separator: Separator,
    /// Those that hold any text.
    rows: Vec<GridRow>,
    /// The commonest number of cells, of the rows that have several.
    width: usize,
    /// How many rows have that number, if it is more than one.
    fitting: usize,
    /// The same as `width`, without the empty cells that spreadsheets pad rows with.
    filled: usize,
}

impl Grid {
    fn new(sample: &[Row], separator: Separator, comments: Comments<'_>) -> Self {
        let mut splitter = Splitter::new(separator);
        let mut lines = Rows::of_sample(sample, comments);
        let mut rows = Vec::new();
        loop {
            let row = match lines.next(&mut splitter) {
                Ok(Some(row)) => row,
                Ok(None) => break,
                // The sample may end inside a quote. If the file does, reading it will say so.
                Err(_) => continue,
            };
            let cells = splitter.cells(&row.text).into_iter();
            let cells: Vec<String> = cells.map(|cell| cell.text.into_owned()).collect();
            if let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) {
                rows.push(GridRow {
                    number: row.number,
                    cells,
                    filled: last + 1,
                });
            }
        }
        let (width, fitting) = commonest(rows.iter().map(|row| row.cells.len()));
        let (filled, _) = commonest(rows.iter().map(|row| row.filled));
        Self {
            separator,
            rows,
            width,
            fitting,
            filled,
        }
    }

    fn splits_most(&self) -> bool {
        self.rows.iter().filter(|row| row.cells.len() > 1).count() * 2 >= self.rows.len()
    }

    /// Whether every separator stands between two digits.
    fn cuts_only_numbers(&self) -> bool {
        let is_digit = |c: char| c.is_ascii_digit();
        let mut pairs = self.rows.iter().flat_map(|row| row.cells.windows(2));
        pairs.all(|pair| pair[0].ends_with(is_digit) && pair[1].starts_with(is_digit))
    }

    /// The columns that hold numbers, dates or amounts, by the later half of the rows.
    fn figure_columns(&self) -> Vec<usize> {
        let body = &self.rows[self.rows.len() / 2..];
        let holds_figures = |&column: &usize| {
            let count =
                |test: fn(&str) -> bool| body.iter().filter(|row| row.has(column, test)).count();
            count(is_figure) > count(is_label) * 3
        };
        (0..self.width).filter(holds_figures).collect()
    }

    /// Whether `row` is no title, as far as its shape tells.
    fn is_full(&self, row: &GridRow) -> bool {
        match self.separator {
            Separator::Spaces => row.filled == self.filled,
            _ => row.filled >= self.filled,
        }
    }

    /// The row likeliest to be a header with a column called `name`.
    fn row_with(&self, name: &str) -> Option<&GridRow> {
        let has_name = |row: &&GridRow| row.cells.iter().any(|cell| is_called(cell, name));
        let is_split = |row: &&GridRow| row.cells.len() > 1 || self.width == 1;
        let mut named = self.rows.iter().filter(is_split).filter(has_name);
        let first = named.next()?;
        // A title has one cell, where a header may only leave its last columns unnamed.
        let is_title = first.filled == 1 || self.separator == Separator::Spaces;
        if is_title && !self.is_full(first) {
            return named.find(|row| self.is_full(row)).or(Some(first));
        }
        Some(first)
    }

    fn header(&self, request: Request<'_>, notices: &Notices) -> Result<Option<&GridRow>> {
        let first_full = self.rows.iter().find(|row| self.is_full(row));
        if let (Column::Name(name), _) | (_, Some(Column::Name(name))) = (request.key, request.rank)
        {
            ensure!(
                request.header != Some(false),
                "without a header no column is called \"{name}\"; give its number"
            );
            return self.named_header(name, notices);
        }
        if request.header == Some(false) || self.separator == Separator::Hunspell {
            return Ok(None);
        }
        let figures = self.figure_columns();
        let header = self.labels_above(&figures);
        if request.header == Some(true) {
            return Ok(header.or(first_full));
        }
        if let Some(GridRow { number, .. }) = first_full.filter(|_| figures.is_empty()) {
            notices.say(format_args!(
                "line {number}: may be a header or a row, and is read as a row; \
                 --header yes or no says which"
            ));
        }
        Ok(header)
    }

    /// The header of a table that should have a column called `name`, even if it has none.
    fn named_header(&self, name: &str, notices: &Notices) -> Result<Option<&GridRow>> {
        let first = self.rows.iter().find(|row| self.is_full(row));
        let named = self.row_with(name);
        if let (Some(first), Some(named)) = (first, named)
            && first.number < named.number
        {
            // A list of words may well hold the word "word".
            let mut figures = self.figure_columns().into_iter();
            ensure!(
                !figures.any(|column| named.has(column, is_figure) && first.has(column, is_figure)),
                "has no header with a column \"{name}\", only a row with that cell at line {}; \
                 give the column's number",
                named.number
            );
            notices.say(format_args!(
                "line {}: is taken for the header, so the lines above it are skipped",
                named.number
            ));
        }
        Ok(named.or(first))
    }

    /// The row that has words where the rows below it have figures.
    fn labels_above(&self, figures: &[usize]) -> Option<&GridRow> {
        let has = |row: &GridRow, test| figures.iter().any(|&column| row.has(column, test));
        let full = self.rows.iter().filter(|row| self.is_full(row));
        // A word that stands for a missing figure is likely to come again. So is a whole header.
        let recurs = |row: &GridRow| {
            let mut others = self.rows.iter().filter(|other| other.cells != row.cells);
            others.any(|other| {
                let is_shared = |&column: &usize| {
                    row.has(column, is_label) && other.cells.get(column) == row.cells.get(column)
                };
                figures.iter().any(is_shared)
            })
        };
        let mut labels = full
            .take_while(|row| has(row, is_label) && !has(row, is_figure) && !recurs(row))
            .peekable();
        // A title with as many cells as the header is told by the blank line below it.
        loop {
            let row = labels.next()?;
            if labels
                .peek()
                .is_none_or(|next| next.number == row.number + 1)
            {
                return Some(row);
            }
        }
    }
}

impl GridRow {
    fn has(&self, column: usize, test: fn(&str) -> bool) -> bool {
        self.cells.get(column).is_some_and(|cell| test(cell))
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

/// A number, a date, a time or an amount, however it is punctuated.
fn is_figure(cell: &str) -> bool {
    let is_part = |c: char| !c.is_alphabetic() || matches!(c, 'T' | 'Z');
    cell.contains(|c: char| c.is_ascii_digit())
        && (cell.chars().all(is_part) || cell.parse::<f64>().is_ok())
}

/// Words, other than those that stand for a missing figure.
fn is_label(cell: &str) -> bool {
    const MISSING: [&str; 8] = ["na", "n/a", "#n/a", "nan", "null", "none", "inf", "\\n"];
    cell.contains(char::is_alphabetic)
        && !is_figure(cell)
        && !MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}
