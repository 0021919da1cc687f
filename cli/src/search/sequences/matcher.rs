//! Compares one text with the letters of a sequence.

use std::iter;
use std::ops::Range;
use std::sync::OnceLock;

use anyhow::Result;
use instruct_index::{Distance, Query};
use memchr::memmem::Finder;
use regex::bytes::{Regex, RegexBuilder};

use crate::data::bases;
use crate::search::pattern::{Mode, Syntax};

/// How many bases two matches of a regex may share. Without a bound, each base of a long match of
/// `N+` would start another that is read to its end.
const MAX_REGEX_OVERLAP: usize = 1000;

/// A part of a pattern without ambiguous codes, which is looked for as it is.
pub struct Seed {
    /// Its offset in the pattern.
    pub offset: usize,
    pub finder: Finder<'static>,
}

pub struct Matcher<'a> {
    pub syntax: Syntax<'a>,
    pub text: Vec<u8>,
    method: Method,
}

enum Method {
    /// A match is as long as the text, so they are compared letter by letter. For a substring, that
    /// is done where a seed occurs: every match has one of them unchanged.
    Gapless(Vec<Seed>),
    /// The library decides.
    Query(Query<[u8]>),
    /// The library decides whether there is a match, but gives no empty or overlapping ones.
    Regex(Query<[u8]>, OnceLock<Option<Regex>>),
}

impl<'a> Matcher<'a> {
    pub fn new(syntax: Syntax<'a>, text: Vec<u8>) -> Result<Self> {
        let has_gaps = (syntax.tolerance).is_some_and(|near| near.distance != Distance::Hamming);
        let query = || syntax.term::<str>(&text).map(Into::into);
        let method = match syntax.mode {
            Mode::Substring if !has_gaps => Method::Gapless(seeds(syntax, &text)),
            mode if mode.is_literal() && !has_gaps => Method::Gapless(Vec::new()),
            Mode::Regex => Method::Regex(query()?, OnceLock::new()),
            _ => Method::Query(query()?),
        };
        Ok(Self {
            syntax,
            text,
            method,
        })
    }

    /// The seeds of a substring without gaps. Any other pattern has none.
    pub fn seeds(&self) -> &[Seed] {
        match &self.method {
            Method::Gapless(seeds) => seeds,
            _ => &[],
        }
    }

    /// The gapless match that starts at `start` of `letters` and its mismatches, if there is one.
    pub fn match_at(&self, letters: &[u8], start: usize) -> Option<(Range<usize>, usize)> {
        let span = start..start + self.text.len();
        let mut mismatches = 0;
        for (&code, &letter) in self.text.iter().zip(letters.get(span.clone())?) {
            if code != letter && !(self.syntax.degenerate && bases::covers(code, letter)) {
                mismatches += 1;
                if mismatches > self.syntax.edits() {
                    return None;
                }
            }
        }
        Some((span, mismatches))
    }

    /// Gives matches with their edits: `all` of them, or at least the first of the nearest.
    pub fn find(&self, letters: &[u8], all: bool, mut add: impl FnMut(Range<usize>, usize)) {
        match &self.method {
            Method::Gapless(seeds) if seeds.is_empty() => {
                let start = match self.syntax.mode {
                    Mode::Suffix => letters.len().checked_sub(self.text.len()),
                    Mode::Exact => (letters.len() == self.text.len()).then_some(0),
                    _ => Some(0),
                };
                if let Some((span, edits)) = start.and_then(|start| self.match_at(letters, start)) {
                    add(span, edits);
                }
            }
            Method::Gapless(seeds) => {
                for Seed { offset, finder } in seeds {
                    let next = |from: usize| Some(from + finder.find(letters.get(from..)?)?);
                    let places = iter::successors(next(*offset), |at| next(at + 1));
                    for (span, edits) in places.filter_map(|at| self.match_at(letters, at - offset))
                    {
                        add(span, edits);
                        if edits == 0 && (!all || self.text.is_empty()) {
                            break;
                        }
                    }
                }
            }
            Method::Query(query) => {
                if let Some(edits) = query.edits(letters) {
                    add(query.spans(letters).next().unwrap_or(0..0), edits);
                }
            }
            Method::Regex(query, regex) => {
                if query.matches(letters)
                    && let Some(regex) = regex.get_or_init(|| self.compile())
                {
                    let spans = overlapping(regex, letters);
                    spans
                        .take(if all { usize::MAX } else { 1 })
                        .for_each(|span| add(span, 0));
                }
            }
        }
    }

    fn compile(&self) -> Option<Regex> {
        // The library has accepted the pattern, so its limits are the ones that hold.
        let mut builder = RegexBuilder::new(str::from_utf8(&self.text).ok()?);
        builder
            .case_insensitive(true)
            .size_limit(usize::MAX)
            .build()
            .ok()
    }
}

/// One seed from each of the parts of `text`, of which a match has one unchanged. With as many
/// mismatches as letters there is an empty seed, which occurs everywhere.
fn seeds(syntax: Syntax<'_>, text: &[u8]) -> Vec<Seed> {
    let count = syntax.parts().min(text.len() + 1);
    let cut = |part: usize| part * text.len() / count;
    let seed = |part| {
        let runs = text[cut(part)..cut(part + 1)]
            .split(|&code| syntax.degenerate && bases::is_ambiguous(code));
        let run = runs.max_by_key(|run| run.len()).unwrap_or(&text[..0]);
        Seed {
            offset: run.as_ptr().addr() - text.as_ptr().addr(),
            finder: Finder::new(run).into_owned(),
        }
    };
    (0..count).map(seed).collect()
}

/// The match of `regex` at each start. One that ends where the one before it does is only a
/// shorter form of that, and is left out.
fn overlapping<'a>(regex: &'a Regex, letters: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
    let find = move |from| {
        Some(
            (from <= letters.len())
                .then(|| regex.find_at(letters, from))??
                .range(),
        )
    };
    let after = move |last: &Range<usize>| {
        find((last.start + 1).max(last.end.saturating_sub(MAX_REGEX_OVERLAP)))
    };
    let mut last_end = None;
    iter::successors(find(0), after)
        .filter(move |span| last_end.replace(span.end) != Some(span.end))
}
