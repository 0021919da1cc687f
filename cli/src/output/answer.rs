//! The lines that answer one pattern.

use std::io::{self, IsTerminal};
use std::ops::Range;

use clap::ColorChoice;
use instruct_index::{Explanation, Strategy, Verdict};
use serde_json::{Value, json};

use super::escape::{JsonLine, escaped};
use crate::accents;
use crate::collection::Header;
use crate::index::Hit;
use crate::pattern::Locator;

/// The parameters of an ANSI colour sequence. These are grep's colours.
#[derive(Clone, Copy)]
struct Colour(&'static str);

const MATCH: Colour = Colour("1;31");
const LABEL: Colour = Colour("35");
const POSITION: Colour = Colour("32");

#[derive(Clone, Copy, Debug)]
pub struct Style {
    json: bool,
    colour: bool,
    /// Output is for a terminal, directly or through a pager.
    escape: bool,
    line_end: u8,
}

impl Style {
    pub fn for_stdout(json: bool, null: bool, colour: ColorChoice) -> Self {
        let colour = !json
            && match colour {
                ColorChoice::Auto => console::colors_enabled(),
                ColorChoice::Always => true,
                ColorChoice::Never => false,
            };
        Self {
            json,
            colour,
            escape: colour || io::stdout().is_terminal(),
            line_end: if null { 0 } else { b'\n' },
        }
    }

    pub fn colours(self) -> bool {
        self.colour
    }
}

pub struct Answer<'a> {
    style: Style,
    /// Starts each line, when a run has many patterns.
    label: Option<&'a [u8]>,
    out: Vec<u8>,
}

impl<'a> Answer<'a> {
    pub fn new(style: Style, label: Option<&'a [u8]>) -> Self {
        Self {
            style,
            label,
            out: Vec::new(),
        }
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.out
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

    pub fn hit(&mut self, hit: &Hit<'_>, locator: &Locator) {
        match *hit {
            Hit::Key { saved, .. } if self.style.json => {
                self.object().text("key", saved).end(&mut self.out);
            }
            Hit::Key { key, saved } => {
                let mut spans = Vec::new();
                if self.style.colour {
                    spans = locator.spans(key, usize::MAX);
                    spans.retain(|span| !span.is_empty());
                    if let Some(saved) = str::from_utf8(saved).ok().filter(|_| key != saved) {
                        accents::spans_as_saved(saved, &mut spans);
                    }
                }
                self.key(saved, &spans);
            }
            Hit::Record {
                ref header,
                sequence,
            } => {
                let start = locator
                    .spans(sequence, 1)
                    .first()
                    .map_or(0, |span| span.start);
                self.record(header, start + 1);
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

    fn key(&mut self, key: &[u8], matches: &[Range<usize>]) {
        self.start_line();
        let mut done = 0;
        for span in matches {
            self.text(&key[done..span.start]);
            self.coloured(MATCH, &key[span.clone()]);
            done = span.end;
        }
        self.text(&key[done..]);
        self.out.push(self.style.line_end);
    }

    fn record(&mut self, header: &Header<'_>, position: usize) {
        if self.style.json {
            let mut object = self
                .object()
                .text("id", header.id)
                .field("position", position);
            if !header.description.is_empty() {
                object = object.text("description", header.description);
            }
            return object.end(&mut self.out);
        }
        self.start_line();
        self.coloured(MATCH, header.id);
        self.out.push(b'\t');
        self.coloured(POSITION, position.to_string().as_bytes());
        self.out.push(self.style.line_end);
    }

    fn object(&self) -> JsonLine {
        match self.label {
            Some(label) => JsonLine::default().text("query", label),
            None => JsonLine::default(),
        }
    }

    fn start_line(&mut self) {
        if let Some(label) = self.label {
            self.coloured(LABEL, label);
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
