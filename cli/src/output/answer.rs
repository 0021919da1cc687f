//! The lines that answer one pattern.

use std::collections::HashSet;
use std::io::{self, IsTerminal};

use clap::ColorChoice;
use instruct_index::{Explanation, Strategy, Verdict};
use serde_json::{Value, json};

use super::escape::{JsonLine, escaped};
use crate::accents;
use crate::args::ReportArgs;
use crate::collection::Header;
use crate::index::Hit;
use crate::pattern::Locator;
use crate::table::{Cell, Splitter, Table};

/// The parameters of an ANSI colour sequence. These are grep's colours.
#[derive(Clone, Copy)]
struct Colour(&'static str);

const MATCH: Colour = Colour("1;31");
const LABEL: Colour = Colour("35");
const POSITION: Colour = Colour("32");

#[derive(Clone, Copy, Debug)]
pub struct Style {
    json: bool,
    /// All that answers a pattern is one object.
    grouped: bool,
    colour: bool,
    /// Output is for a terminal, directly or through a pager.
    escape: bool,
    line_end: u8,
}

impl Style {
    pub fn for_stdout(report: &ReportArgs, null: bool) -> Self {
        let json = report.json || report.grouped;
        let colour = !json
            && match report.color {
                ColorChoice::Auto => console::colors_enabled(),
                ColorChoice::Always => true,
                ColorChoice::Never => false,
            };
        Self {
            json,
            grouped: report.grouped,
            colour,
            escape: colour || io::stdout().is_terminal(),
            line_end: if null { 0 } else { b'\n' },
        }
    }

    pub fn colours(self) -> bool {
        self.colour
    }
}

/// Which pattern of a list is answered.
#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub text: &'a [u8],
    pub line: usize,
}

pub struct Answer<'a> {
    style: Style,
    /// Starts each line, when a run has many patterns.
    label: Option<Label<'a>>,
    /// That of the last row that was split.
    splitter: Option<Splitter>,
    out: Vec<u8>,
}

impl<'a> Answer<'a> {
    pub fn new(style: Style, label: Option<Label<'a>>) -> Self {
        Self {
            style,
            label,
            splitter: None,
            out: Vec::new(),
        }
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.out
    }

    /// Says, as an object, why the pattern has no answer.
    pub fn error(&mut self, message: &str) {
        self.object().field("error", message).end(&mut self.out);
    }

    /// Gives back a pattern that found nothing.
    pub fn unmatched(&mut self, pattern: &[u8]) {
        let pattern = self.label.map_or(pattern, |label| label.text);
        if self.style.json {
            return JsonLine::default()
                .text("query", pattern)
                .end(&mut self.out);
        }
        self.text(pattern);
        self.out.push(self.style.line_end);
    }

    pub fn count(&mut self, count: usize) {
        if self.style.json {
            return self.object().field("count", count).end(&mut self.out);
        }
        self.start_line();
        self.text(count.to_string().as_bytes());
        // A number alone needs no NUL, and a shell's `$(...)` cannot hold one.
        self.out
            .push(self.label.map_or(b'\n', |_| self.style.line_end));
    }

    pub fn hits(&mut self, hits: &[Hit<'_>], locator: &Locator) {
        if self.style.grouped {
            let matches = hits
                .iter()
                .map(|hit| self.fields(JsonLine::default(), hit, locator));
            let matches = matches.collect();
            return self.object().objects("matches", matches).end(&mut self.out);
        }
        for hit in hits {
            if self.style.json {
                self.fields(self.object(), hit, locator).end(&mut self.out);
            } else {
                self.line(hit, locator);
            }
        }
    }

    pub fn explanation(&mut self, explanation: &Explanation) {
        if self.style.json {
            return explanation_fields(self.object(), explanation).end(&mut self.out);
        }
        for line in explanation.to_string().lines() {
            self.start_line();
            self.text(line.as_bytes());
            self.out.push(b'\n');
        }
    }

    fn fields(&mut self, object: JsonLine, hit: &Hit<'_>, locator: &Locator) -> JsonLine {
        match *hit {
            Hit::Key { saved, .. } => object.text("key", saved),
            Hit::Row {
                cell, row, table, ..
            } => {
                let columns = columns(table, &self.cells(row, table));
                object
                    .text("key", cell)
                    .text("row", row)
                    .object("columns", columns)
            }
            Hit::Record {
                ref header,
                sequence,
            } => {
                let Header { id, description } = *header;
                let object = object
                    .text("id", id)
                    .field("position", position(sequence, locator));
                match description {
                    [] => object,
                    _ => object.text("description", description),
                }
            }
        }
    }

    fn line(&mut self, hit: &Hit<'_>, locator: &Locator) {
        self.start_line();
        match *hit {
            Hit::Key { key, saved } => self.key(key, saved, locator),
            Hit::Row { row, .. } if !self.style.escape => self.text(row),
            Hit::Row {
                key,
                cell,
                row,
                table,
            } => {
                // A cell whose quotes are doubled in the row is not marked.
                let start = self.cells(row, table).get(table.key).and_then(|key| {
                    Some(key.start + memchr::memmem::find(&row[key.start..], cell)?)
                });
                self.columns(&row[..start.unwrap_or(row.len())]);
                if let Some(start) = start {
                    self.key(key, cell, locator);
                    self.columns(&row[start + cell.len()..]);
                }
            }
            Hit::Record {
                ref header,
                sequence,
            } => {
                self.coloured(MATCH, header.id);
                self.out.push(b'\t');
                self.coloured(POSITION, position(sequence, locator).to_string().as_bytes());
            }
        }
        self.out.push(self.style.line_end);
    }

    /// Writes `saved`, and marks where the pattern lies in `key`, its composed form.
    fn key(&mut self, key: &[u8], saved: &[u8], locator: &Locator) {
        let mut spans = Vec::new();
        if self.style.colour {
            spans = locator.spans(key, usize::MAX);
            spans.retain(|span| !span.is_empty());
            if let Some(saved) = str::from_utf8(saved).ok().filter(|_| key != saved) {
                accents::spans_as_saved(saved, &mut spans);
            }
        }
        let mut done = 0;
        for span in spans {
            self.text(&saved[done..span.start]);
            done = span.end;
            self.coloured(MATCH, &saved[span]);
        }
        self.text(&saved[done..]);
    }

    /// Writes part of a row, whose tabs stay tabs.
    fn columns(&mut self, text: &[u8]) {
        for (index, part) in text.split(|&byte| byte == b'\t').enumerate() {
            if index > 0 {
                self.out.push(b'\t');
            }
            self.text(part);
        }
    }

    fn cells<'r>(&mut self, row: &'r [u8], table: &Table) -> Vec<Cell<'r>> {
        self.splitter
            .take_if(|last| last.separator() != table.separator);
        let splitter = self
            .splitter
            .get_or_insert_with(|| Splitter::new(table.separator));
        splitter.cells(str::from_utf8(row).expect("rows are kept in UTF-8"))
    }

    fn object(&self) -> JsonLine {
        let object = JsonLine::default();
        match self.label {
            Some(Label { text, line }) if self.style.grouped => {
                object.field("line", line).text("query", text)
            }
            Some(Label { text, .. }) => object.text("query", text),
            None => object,
        }
    }

    fn start_line(&mut self) {
        if let Some(label) = self.label {
            self.coloured(LABEL, label.text);
            self.out.push(b'\t');
        }
    }

    fn coloured(&mut self, Colour(colour): Colour, text: &[u8]) {
        if !self.style.colour || text.is_empty() {
            return self.text(text);
        }
        let text = format!("\x1b[{colour}m{}\x1b[0m", escaped(text));
        self.out.extend_from_slice(text.as_bytes());
    }

    fn text(&mut self, text: &[u8]) {
        if self.style.escape {
            self.out.extend_from_slice(escaped(text).as_bytes());
        } else {
            self.out.extend_from_slice(text);
        }
    }
}

/// Of the first match, counted from 1.
fn position(sequence: &[u8], locator: &Locator) -> usize {
    let first = locator.spans(sequence, 1);
    first.first().map_or(0, |span| span.start) + 1
}

/// Each cell under the name of its column, or under its number if it has no name of its own.
fn columns(table: &Table, cells: &[Cell<'_>]) -> JsonLine {
    let mut object = JsonLine::default();
    let mut taken = HashSet::new();
    for (place, cell) in cells.iter().enumerate() {
        let own = table.names.get(place);
        let own = own.filter(|&name| !name.is_empty() && !taken.contains(name));
        let mut name = own.cloned().unwrap_or_else(|| (place + 1).to_string());
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        object = object.field(&name, &*cell.text);
    }
    object
}

pub fn strategy_name(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Index => "index",
        Strategy::Direct => "direct",
        _ => "auto",
    }
}

fn explanation_fields(object: JsonLine, explanation: &Explanation) -> JsonLine {
    let verdict = match explanation.verdict {
        Verdict::Found => "found",
        Verdict::Pruned => "pruned",
        Verdict::FalsePositive => "false positive",
        _ => "not found",
    };
    let searched = explanation.searched.iter().map(|lookup| {
        json!({
            "structure": lookup.structure.to_string(),
            "container": lookup.container.map(|triplet| escaped(&triplet.0)),
        })
    });
    object
        .field("verdict", verdict)
        .field("matches", explanation.matches)
        .field(
            "pruned_by",
            explanation.pruned_by.map(|triplet| escaped(&triplet.0)),
        )
        .field("positions", explanation.positions.as_slice())
        .field("searched", searched.collect::<Value>())
        .field("scanned", explanation.scanned)
        .field("strategy", explanation.strategy.map(strategy_name))
}
