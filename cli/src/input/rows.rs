//! The rows of a table.

use std::collections::VecDeque;

use anyhow::{Result, bail};

use super::layout::{self, Request};
use super::reader::{Comments, Entry, OddLines, Visit};
use super::text::TextLines;
use crate::progress::Notices;
use crate::table::{Misquoted, Separator, Splitter, Table};

/// How many lines with text a table is judged by.
pub const SAMPLE_LINES: usize = 200;

/// What spreadsheets call a last row that sums the others.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// A line, or the several that one row takes.
#[derive(Clone)]
pub struct Row {
    pub number: usize,
    pub text: String,
}

/// Joins lines into rows.
pub struct Rows<'a> {
    /// Lines that were read already.
    ahead: VecDeque<Row>,
    /// `None` if there are no others.
    rest: Option<&'a mut TextLines>,
    comments: Comments<'a>,
}

impl<'a> Rows<'a> {
    pub fn of_sample(sample: &[Row], comments: Comments<'a>) -> Self {
        Self {
            ahead: sample.iter().cloned().collect(),
            rest: None,
            comments,
        }
    }

    /// The next row that is neither blank nor a comment.
    pub fn next(&mut self, splitter: &mut Splitter) -> Result<Option<Row>> {
        while let Some(mut row) = self.next_line()? {
            if row.text.trim().is_empty() || self.comments.cover(row.text.as_bytes()) {
                continue;
            }
            let separator = splitter.separator();
            if matches!(separator, Separator::Byte(_))
                && row.text.contains('"')
                && splitter.quoted_cells(&row.text).err() == Some(Misquoted::Open)
                && !self.join(&mut row, splitter)?
                // Other tables seldom know of quoting, and a quote may be one of their words.
                && [Separator::COMMA, Separator::SEMICOLON].contains(&separator)
            {
                bail!(
                    "line {}: a quote opens a cell, and none closes it",
                    row.number
                );
            }
            return Ok(Some(row));
        }
        Ok(None)
    }

    /// Adds the lines that close the open quote of `row`, if there are such.
    fn join(&mut self, row: &mut Row, splitter: &mut Splitter) -> Result<bool> {
        let max_len = self.rest.as_ref().map_or(usize::MAX, |rest| rest.max_len());
        let mut whole = row.text.clone();
        let mut taken = Vec::new();
        while whole.len() <= max_len
            && let Some(line) = self.next_line()?
        {
            whole.extend(["\n", &line.text]);
            let may_close = line.text.replace("\"\"", "").contains('"');
            taken.push(line);
            match may_close.then(|| splitter.quoted_cells(&whole).err()) {
                None | Some(Some(Misquoted::Open)) => {}
                Some(Some(Misquoted::Stray)) => break,
                Some(None) => {
                    row.text = whole;
                    return Ok(true);
                }
            }
        }
        taken
            .into_iter()
            .rev()
            .for_each(|line| self.ahead.push_front(line));
        Ok(false)
    }

    fn next_line(&mut self) -> Result<Option<Row>> {
        match (self.ahead.pop_front(), &mut self.rest) {
            (None, Some(rest)) => read_line(rest),
            (line, _) => Ok(line),
        }
    }
}

fn read_line(lines: &mut TextLines) -> Result<Option<Row>> {
    Ok(lines.next()?.map(|line| Row {
        number: line.number,
        text: String::from_utf8_lossy(line.text).into_owned(),
    }))
}

/// Hands over the key and the text of every row. A file without any is no table.
pub fn read(
    lines: &mut TextLines,
    request: Request<'_>,
    comments: Comments<'_>,
    notices: &Notices,
    visit: &mut impl Visit,
) -> Result<Option<Table>> {
    let mut sample = Vec::new();
    let mut telling = 0;
    while telling < SAMPLE_LINES
        && let Some(line) = read_line(lines)?
    {
        let is_blank = line.text.trim().is_empty();
        telling += usize::from(!is_blank && !comments.cover(line.text.as_bytes()));
        sample.push(line);
    }
    if telling == 0 {
        return Ok(None);
    }
    let layout = layout::detect(&sample, request, comments, notices)?;
    let table = layout.table;
    let mut splitter = Splitter::new(table.separator);
    let mut rows = Rows {
        ahead: sample.into(),
        rest: Some(lines),
        comments,
    };
    let [mut keyless, mut wide, mut lone, mut total, mut unranked]: [OddLines; 5] =
        Default::default();
    let has_header = !table.names.is_empty();
    while let Some(Row { number, text }) = rows.next(&mut splitter)? {
        let cells = splitter.cells(&text);
        let is_header = || cells.iter().map(|cell| &cell.text).eq(&table.names);
        let is_comment = table.separator == Separator::Hunspell && text.starts_with('\t');
        let Some(last) = cells.iter().rposition(|cell| !cell.text.is_empty()) else {
            continue;
        };
        // Joining files repeats the header.
        if number <= layout.last_line_above || is_header() || is_comment {
            continue;
        }
        if last >= layout.width {
            wide.add(number);
        }
        if table.names.len() > 1 && cells.len() == 1 && table.key == 0 {
            lone.add(number);
        }
        // Only the last row is suspect, since "total" is a word like any other.
        total = OddLines::default();
        if has_header
            && TOTALS
                .iter()
                .any(|word| cells[0].text.eq_ignore_ascii_case(word))
        {
            total.add(number);
        }
        match cells.get(table.key).filter(|key| !key.text.is_empty()) {
            Some(key) => {
                if table.rank.is_some() && table.rank_of(&cells).is_none() {
                    unranked.add(number);
                }
                visit(Entry {
                    line: number,
                    key: key.text.as_bytes(),
                    detail: Some(text.as_bytes()),
                })?;
            }
            None => keyless.add(number),
        }
    }
    let column = table.key + 1;
    keyless.tell(
        notices,
        &format!("has nothing in column {column}, and is skipped"),
    );
    unranked.tell(
        notices,
        "has no number in the column of --rank, so it ranks last",
    );
    wide.tell(
        notices,
        &format!(
            "has more than the table's {} columns, so a cell may have been split",
            layout.width
        ),
    );
    lone.tell(
        notices,
        "has one cell only, and is read as a row though it may be a note",
    );
    total.tell(
        notices,
        "is read as a row, though it may hold the table's totals",
    );
    Ok(Some(table))
}
