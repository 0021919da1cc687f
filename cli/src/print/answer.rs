//! The lines that answer one pattern.

use std::collections::HashSet;
use std::ops::Range;

use instruct_index::{Explanation, Query, Strategy, Verdict};
use serde_json::{Value, json};

use super::json::JsonLine;
use crate::data::{Cell, RecordHeader, Table, accents};
use crate::messages::escaped;
use crate::search::{Hit, Record, Site};

/// The parameters of an ANSI colour sequence. These are grep's colours.
#[derive(Clone, Copy)]
struct Colour(&'static str);

const MATCH: Colour = Colour("1;31");
const LABEL: Colour = Colour("35");
const POSITION: Colour = Colour("32");

#[derive(Clone, Copy, Debug)]
pub struct Style {
    pub json: bool,
    /// All that answers a pattern is one object.
    pub grouped: bool,
    pub colour: bool,
    /// Output is for a terminal, directly or through a pager.
    pub escape: bool,
    pub line_end: u8,
    pub shows_edits: bool,
    pub shows_strand: bool,
    pub shows_places: bool,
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
    out: Vec<u8>,
}

impl<'a> Answer<'a> {
    pub fn new(style: Style, label: Option<Label<'a>>) -> Self {
        Self {
            style,
            label,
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

    /// Writes keys or rows, and colours the places of `marked` in them.
    pub fn hits(&mut self, hits: &[Hit<'_>], marked: Option<&Query<[u8]>>) {
        if self.style.json {
            return self.objects(hits, Self::hit_fields);
        }
        for hit in hits {
            self.start_line();
            match hit.table {
                None => self.key(&hit.key, hit.saved(), marked),
                Some(_) if !self.style.escape => self.text(hit.saved()),
                Some(table) => self.row(hit, table, marked),
            }
            self.out.push(self.style.line_end);
        }
    }

    pub fn records(&mut self, records: &[Record]) {
        if self.style.json {
            return self.objects(records, Self::record_fields);
        }
        for record in records {
            let site = &record.sites[0];
            self.start_line();
            self.coloured(MATCH, RecordHeader::parse(&record.header).id);
            self.out.push(b'\t');
            self.coloured(POSITION, (site.start + 1).to_string().as_bytes());
            if self.style.shows_strand {
                self.out.push(b'\t');
                self.text(site.strand.sign().as_bytes());
            }
            self.out.push(self.style.line_end);
        }
    }

    /// Writes the first `limit` sites of `pattern`, one a line.
    pub fn bed(&mut self, records: &[Record], pattern: &[u8], limit: usize) {
        let sites = records.iter().flat_map(|record| {
            let id = RecordHeader::parse(&record.header).id;
            record.sites.iter().map(move |site| (id, site))
        });
        if self.style.json {
            let fields = |_: &Self, object, (id, site)| site_fields(object, id, site);
            return self.objects(sites.take(limit), fields);
        }
        // A tab in it would make a seventh column.
        let name = escaped(self.label.map_or(pattern, |label| label.text));
        for (id, site) in sites.take(limit) {
            let (start, end, sign) = (site.start, site.end, site.strand.sign());
            self.text(id);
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

    /// Writes one object for each of `matches`, or one for all.
    fn objects<T>(
        &mut self,
        matches: impl IntoIterator<Item = T>,
        fields: impl Fn(&Self, JsonLine, T) -> JsonLine,
    ) {
        let matches = matches.into_iter();
        if self.style.grouped {
            let objects = matches.map(|one| fields(self, JsonLine::default(), one));
            let objects = objects.collect();
            return self.object().objects("matches", objects).end(&mut self.out);
        }
        for one in matches {
            fields(self, self.object(), one).end(&mut self.out);
        }
    }

    fn hit_fields(&self, object: JsonLine, hit: &Hit<'_>) -> JsonLine {
        let mut object = match hit.table {
            None => object.text("key", hit.saved()),
            Some(table) => {
                let row = hit.detail.as_deref().unwrap_or_default();
                let cells = table.cells(row);
                object
                    .field("key", cells.get(table.key).map_or("", |key| &key.text))
                    .field("row", row)
                    .object("columns", columns(table, &cells))
            }
        };
        if self.style.shows_places {
            let places = hit
                .places
                .iter()
                .map(|place| json!([place.start, place.end]));
            object = object.field("places", places.collect::<Value>());
        }
        self.with_edits(object, hit.edits)
    }

    fn record_fields(&self, object: JsonLine, record: &Record) -> JsonLine {
        let (RecordHeader { id, description }, site) =
            (RecordHeader::parse(&record.header), &record.sites[0]);
        let mut object = object.text("id", id).field("position", site.start + 1);
        if self.style.shows_strand {
            object = object.field("strand", site.strand.sign());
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

    fn row(&mut self, hit: &Hit<'_>, table: &Table, marked: Option<&Query<[u8]>>) {
        let row = hit.detail.as_deref().unwrap_or_default();
        // A cell that is written with escapes is not marked.
        let Cell { text, span } = table.key_cell(row);
        let start = row[span.clone()].find(&*text).map(|at| span.start + at);
        let cell = start.map(|start| start..start + text.len());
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
        let mut spans: Vec<_> = marked
            .into_iter()
            .flat_map(|query| query.spans(key))
            .collect();
        if !spans.is_empty()
            && key != saved
            && let Ok(saved) = str::from_utf8(saved)
        {
            let forms = accents::Forms::of(saved);
            spans = spans
                .into_iter()
                .map(|span| forms.span_as_saved(span))
                .collect();
        }
        let mut done = 0;
        for span in joined(spans) {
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

fn site_fields(object: JsonLine, id: &[u8], site: &Site) -> JsonLine {
    object
        .text("id", id)
        .field("start", site.start)
        .field("end", site.end)
        .field("strand", site.strand.sign())
        .text("bases", &site.bases)
        .field("mismatches", site.edits)
}

/// Ascending `spans`, with those that overlap as one.
fn joined(spans: Vec<Range<usize>>) -> Vec<Range<usize>> {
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
