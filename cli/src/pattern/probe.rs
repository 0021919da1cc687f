//! A pattern for sequences, whose matches have places and strands.

use std::ffi::OsString;
use std::iter;
use std::ops::Range;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use instruct_index::{Distance, Query};
use memchr::memmem::Finder;
use regex::bytes::{Regex, RegexBuilder};

use super::strand::{self, Strand};
use super::{Mode, Syntax};

/// Where a sequence matches. The offsets are from 0, and on the given strand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub start: usize,
    pub strand: Strand,
    pub edits: usize,
    pub end: usize,
}

/// A pattern with those of `--and` and `--not`. Each matches where any of its seekers does.
pub struct Probe<'a> {
    pub wanted: Vec<Seeker<'a>>,
    pub and: Vec<Vec<Seeker<'a>>>,
    pub not: Vec<Seeker<'a>>,
}

impl<'a> Probe<'a> {
    pub fn new(syntax: Syntax<'a>, typed: &[u8]) -> Result<Self> {
        let others = |patterns: &[OsString]| -> Result<Vec<_>> {
            let syntax = Syntax {
                every_place: false,
                ..syntax
            };
            let each = |typed: &OsString| seekers(syntax, typed.as_encoded_bytes());
            patterns.iter().map(each).collect()
        };
        Ok(Self {
            wanted: seekers(syntax, typed)?,
            and: others(syntax.and).context("--and")?,
            not: others(syntax.not)
                .context("--not")?
                .into_iter()
                .flatten()
                .collect(),
        })
    }
}

fn seekers<'a>(syntax: Syntax<'a>, typed: &[u8]) -> Result<Vec<Seeker<'a>>> {
    let text = syntax.searched(typed);
    let mut seekers = vec![Seeker::new(syntax, &text, Facing::Given)?];
    if !syntax.both_strands {
        return Ok(seekers);
    }
    let mode = match syntax.mode {
        Mode::Prefix if syntax.tolerance.is_none() => Mode::Suffix,
        Mode::Suffix => Mode::Prefix,
        mode @ (Mode::Substring | Mode::Exact | Mode::Inside) => mode,
        _ => {
            seekers.push(Seeker::new(syntax, &text, Facing::TurnsSequence)?);
            return Ok(seekers);
        }
    };
    for opposite in strand::opposites(&text)? {
        let syntax = Syntax { mode, ..syntax };
        seekers.push(Seeker::new(syntax, &opposite, Facing::Turned)?);
    }
    Ok(seekers)
}

/// How a seeker comes to its strand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Facing {
    Given,
    /// Its text is the reverse complement of the pattern.
    Turned,
    /// The pattern has no reverse complement, so it reads that of each sequence.
    TurnsSequence,
}

/// Looks for one text on one strand.
pub struct Seeker<'a> {
    syntax: Syntax<'a>,
    text: Vec<u8>,
    facing: Facing,
    query: Query<[u8]>,
    /// For a substring with no gaps, one more part of it than it may have mismatches, each with its
    /// offset. Every match has one of them unchanged.
    seeds: Vec<(usize, Finder<'static>)>,
    /// For a regex, since the library leaves out its empty matches.
    regex: OnceLock<Option<Regex>>,
}

impl<'a> Seeker<'a> {
    fn new(syntax: Syntax<'a>, text: &[u8], facing: Facing) -> Result<Self> {
        let has_gaps = (syntax.tolerance).is_some_and(|near| near.distance != Distance::Hamming);
        let mut seeds = Vec::new();
        if syntax.mode == Mode::Substring && !has_gaps {
            // With as many mismatches as letters, an empty seed finds every place.
            let count = syntax.edits().min(text.len()) + 1;
            let start = |seed: usize| seed * text.len() / count;
            let finder = |seed| Finder::new(&text[start(seed)..start(seed + 1)]).into_owned();
            seeds.extend((0..count).map(|seed| (start(seed), finder(seed))));
        }
        Ok(Self {
            syntax,
            text: text.to_vec(),
            facing,
            query: syntax.term::<str>(text)?.into(),
            seeds,
            regex: OnceLock::new(),
        })
    }

    /// For a substring, the most bases that a match covers.
    pub fn reach(&self) -> Option<usize> {
        let reach = self.text.len().saturating_add(self.syntax.edits());
        (self.syntax.mode == Mode::Substring).then_some(reach)
    }

    /// A query for the sequences that may match. For a substring, it needs only the first
    /// `reach` bases of a match.
    pub fn candidates(&self, reach: usize) -> Result<Query<str>> {
        let len = match self.syntax.mode {
            _ if self.facing == Facing::TurnsSequence => return Ok(Query::all()),
            Mode::Substring if self.text.is_ascii() => reach.saturating_sub(self.syntax.edits()),
            _ => usize::MAX,
        };
        self.syntax.term(&self.text[..len.min(self.text.len())])
    }

    /// The part of a sequence of `len` bases that decides whether it matches, if it can.
    pub fn window(&self, len: usize) -> Option<Range<usize>> {
        let (own, edits) = (self.text.len(), self.syntax.edits());
        match self.syntax.mode {
            Mode::Prefix if self.facing != Facing::TurnsSequence => {
                Some(0..len.min(own.saturating_add(edits)))
            }
            Mode::Suffix => Some(len.checked_sub(own)?..len),
            Mode::Exact if len.abs_diff(own) > edits => None,
            Mode::Inside if len > own => None,
            _ => Some(0..len),
        }
    }

    /// Adds the places in `bases`, which start at `offset` in their sequence. Unless every place is
    /// wanted, `places` keeps only the first of those with the fewest edits.
    pub fn seek(&self, bases: &[u8], offset: usize, places: &mut Vec<Place>) {
        let strand = match self.facing {
            Facing::Given => Strand::Given,
            Facing::Turned | Facing::TurnsSequence => Strand::Opposite,
        };
        let mut add = |span: Range<usize>, edits| {
            let place = Place {
                start: offset + span.start,
                strand,
                edits,
                end: offset + span.end,
            };
            match places.first_mut() {
                Some(kept) if !self.syntax.every_place => {
                    if (place.edits, place) < (kept.edits, *kept) {
                        *kept = place;
                    }
                }
                _ => places.push(place),
            }
        };
        if self.facing == Facing::TurnsSequence {
            let (turned, len) = (strand::reverse_complement(bases), bases.len());
            // The first on the given strand is the last on this one.
            self.spans(&turned, true, |span, edits| {
                add(len - span.end..len - span.start, edits)
            });
        } else {
            self.spans(bases, self.syntax.every_place, add);
        }
    }

    /// Gives matches with their edits: `all` of them, or at least the first of the nearest.
    fn spans(&self, bases: &[u8], all: bool, mut add: impl FnMut(Range<usize>, usize)) {
        let len = self.text.len();
        for (offset, seed) in &self.seeds {
            let next = |from: usize| Some(from + seed.find(bases.get(from..)?)?);
            for at in iter::successors(next(*offset), |at| next(at + 1)) {
                let span = at - offset..at - offset + len;
                let Some(there) = bases.get(span.clone()) else {
                    break;
                };
                let edits = there.iter().zip(&self.text).filter(|(a, b)| a != b).count();
                if edits <= self.syntax.edits() {
                    add(span, edits);
                }
                if edits == 0 && (!all || len == 0) {
                    break;
                }
            }
        }
        if !self.seeds.is_empty() {
            return;
        }
        let Some(edits) = self.query.edits(bases) else {
            return;
        };
        match self.regex() {
            Some(regex) => (regex.find_iter(bases))
                .take(if all { usize::MAX } else { 1 })
                .for_each(|found| add(found.range(), edits)),
            None => {
                let empty = if self.syntax.mode == Mode::Suffix {
                    bases.len()
                } else {
                    0
                };
                add(
                    self.query.spans(bases).next().unwrap_or(empty..empty),
                    edits,
                );
            }
        }
    }

    fn regex(&self) -> Option<&Regex> {
        let compile = || {
            let text = str::from_utf8(&self.text).ok();
            // The library has accepted the pattern, so its limits are the ones that hold.
            RegexBuilder::new(text.filter(|_| self.syntax.mode == Mode::Regex)?)
                .case_insensitive(true)
                .size_limit(usize::MAX)
                .build()
                .ok()
        };
        self.regex.get_or_init(compile).as_ref()
    }
}
