//! The lines that answer one pattern.

use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::ops::Range;

use clap::ColorChoice;
use instruct_index::{Explanation, Query, Strategy, Verdict};
use serde_json::{Value, json};

use super::escape::{JsonLine, escaped};
use crate::accents;
use crate::args::SearchArgs;
use crate::collection::{About, Header, Kind};
use crate::found::{Hit, Record};
use crate::table::{Cell, RowSplitter, Table};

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
    shows_edits: bool,
    shows_strand: bool,
}

impl Style {
    pub fn for_stdout(args: &SearchArgs) -> Self {
        let report = &args.report;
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
            line_end: if args.input.null { 0 } else { b'\n' },
            shows_edits: args.tolerance.tolerance().is_some(),
            shows_strand: args.both_strands,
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
    splitter: RowSplitter,
    out: Vec<u8>,
}

impl<'a> Answer<'a> {
    pub fn new(style: Style, label: Option<Label<'a>>) -> Self {
        Self {
            style,
            label,
            splitter: RowSplitter::default(),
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

    /// Colours the places of `marked`.
    pub fn hits(&mut self, hits: &[Hit], about: &About, marked: Option<&Query<[u8]>>) {
        let table = |hit: &Hit| (about.kind == Kind::Rows).then(|| about.table_at(hit.place));
        if self.style.json {
            return self.objects(hits, |this, object, hit| {
                this.hit_fields(object, hit, table(hit))
            });
        }
        for hit in hits {
            self.start_line();
            match table(hit) {
                None => self.key(&hit.key, hit.saved(), marked),
                Some(_) if !self.style.escape => self.text(hit.saved()),
                Some(table) => self.row(hit, table, marked),
            }
            self.out.push(self.style.line_end);
        }
    }

    pub fn records(&mut self, records: &[Record]) {
        if self.style.json {
            return self.objects(records, |this, object, record| {
                this.record_fields(object, record)
            });
        }
        for record in records {
            let place = record.places[0];
            self.start_line();
            self.coloured(MATCH, Header::parse(&record.header).id);
            self.out.push(b'\t');
            self.coloured(POSITION, (place.start + 1).to_string().as_bytes());
            if self.style.shows_strand {
                self.out.push(b'\t');
                self.text(place.strand.sign().as_bytes());
            }
            self.out.push(self.style.line_end);
        }
    }

    /// The first `limit` places of `pattern`, one a line.
    pub fn bed(&mut self, records: &[Record], pattern: &[u8], limit: usize) {
        // A tab in it would make a seventh column.
        let name = escaped(self.label.map_or(pattern, |label| label.text));
        let places = records
            .iter()
            .flat_map(|record| record.places.iter().map(move |place| (record, place)));
        for (record, place) in places.take(limit) {
            let (start, end, sign) = (place.start, place.end, place.strand.sign());
            self.text(Header::parse(&record.header).id);
            let rest = format!("\t{start}\t{end}\t{name}\t0\t{sign}");
            self.out.extend_from_slice(rest.as_bytes());
            self.out.push(self.style.line_end);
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

    /// One object for each of `matches`, or one for all.
    fn objects<T>(&mut self, matches: &[T], fields: impl Fn(&mut Self, JsonLine, &T) -> JsonLine) {
        if self.style.grouped {
            let objects = matches
                .iter()
                .map(|one| fields(self, JsonLine::default(), one));
            let objects = objects.collect();
            return self.object().objects("matches", objects).end(&mut self.out);
        }
        for one in matches {
            let object = self.object();
            fields(self, object, one).end(&mut self.out);
        }
    }

    fn hit_fields(&mut self, object: JsonLine, hit: &Hit, table: Option<&Table>) -> JsonLine {
        let object = match table {
            None => object.text("key", hit.saved()),
            Some(table) => {
                let row = hit.detail.as_deref().unwrap_or_default();
                let cells = self.splitter.cells(row, table);
                object
                    .field("key", cells.get(table.key).map_or("", |key| &key.text))
                    .field("row", row)
                    .object("columns", columns(table, &cells))
            }
        };
        self.with_edits(object, hit.edits)
    }

    fn record_fields(&self, object: JsonLine, record: &Record) -> JsonLine {
        let (Header { id, description }, place) = (Header::parse(&record.header), record.places[0]);
        let mut object = object.text("id", id).field("position", place.start + 1);
        if self.style.shows_strand {
            object = object.field("strand", place.strand.sign());
        }
        if !description.is_empty() {
            object = object.text("description", description);
        }
        self.with_edits(object, record.edits)
    }

    fn with_edits(&self, object: JsonLine, edits: usize) -> JsonLine {
        if self.style.shows_edits {
            object.field("edits", edits)
        } else {
            object
        }
    }

    fn row(&mut self, hit: &Hit, table: &Table, marked: Option<&Query<[u8]>>) {
        let row = hit.detail.as_deref().unwrap_or_default();
        // A cell whose quotes are doubled in the row is not marked.
        let cell = self
            .splitter
            .cells(row, table)
            .get(table.key)
            .and_then(|key| {
                let start = key.start + row[key.start..].find(&*key.text)?;
                Some(start..start + key.text.len())
            });
        let row = row.as_bytes();
        let Some(cell) = cell else {
            return self.columns(row);
        };
        self.columns(&row[..cell.start]);
        self.key(&hit.key, &row[cell.clone()], marked);
        self.columns(&row[cell.end..]);
    }

    /// Writes `saved`, and colours where `marked` lies in `key`, its composed form.
    fn key(&mut self, key: &[u8], saved: &[u8], marked: Option<&Query<[u8]>>) {
        // Only a forged index has a key that is not that form.
        let marked = marked.filter(|_| key == saved || *accents::composed(saved) == *key);
        let mut spans = marked.map_or(Vec::new(), |query| joined(query.spans(key)));
        if !spans.is_empty()
            && key != saved
            && let Ok(saved) = str::from_utf8(saved)
        {
            accents::spans_as_saved(saved, &mut spans);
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

/// Ascending `spans`, with those that overlap as one.
fn joined(spans: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
    let mut joined: Vec<Range<usize>> = Vec::new();
    for span in spans {
        match joined.last_mut() {
            Some(last) if span.start < last.end => last.end = last.end.max(span.end),
            _ => joined.push(span),
        }
    }
    joined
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
