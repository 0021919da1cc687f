//! Globs and LIKE patterns: one matcher under two syntaxes. It needs no compiling.

use std::iter::Peekable;
use std::mem;
use std::str::CharIndices;

use memchr::memmem::Finder;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::case::{cases, members};
use super::error::{Fault, MAX_CLASSES, PatternError};
use super::need::{Extractor, Need};
use crate::query::symbol::{Letter, Symbol};

/// How a pattern spells its wildcards.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Syntax {
    Glob,
    Like,
}

/// A parsed pattern: what stands before its first star, and after each.
pub(super) struct Wildcard {
    head: Segment,
    after_stars: Vec<Segment>,
}

/// A part without stars, which therefore matches a fixed number of symbols.
struct Segment {
    atoms: Vec<Atom>,
    /// Finds the text that the segment starts with, if it lies between two stars.
    finder: Option<Box<Finder<'static>>>,
}

#[derive(Clone)]
enum Atom {
    Text(String),
    One(Accept),
}

/// Which single symbols match.
#[derive(Clone)]
enum Accept {
    Any,
    Letter(Letter),
    In(ClassUnicode),
    NotIn(ClassUnicode),
}

type Input<'a> = Peekable<CharIndices<'a>>;

impl Wildcard {
    pub(super) fn parse(pattern: &str, syntax: Syntax) -> Result<Self, PatternError> {
        let mut input = pattern.char_indices().peekable();
        let (mut segments, mut atoms) = (Vec::new(), Vec::new());
        let mut classes = 0;
        while let Some((at, character)) = input.next() {
            match (syntax, character) {
                (Syntax::Glob, '*') | (Syntax::Like, '%') => {
                    if segments.is_empty() || !atoms.is_empty() {
                        segments.push(mem::take(&mut atoms));
                    }
                }
                (Syntax::Glob, '?') | (Syntax::Like, '_') => atoms.push(Atom::One(Accept::Any)),
                (Syntax::Glob, '[') => {
                    classes += 1;
                    if classes > MAX_CLASSES {
                        return Err(Fault::TooManyClasses.at(at));
                    }
                    atoms.push(Atom::One(parse_class(&mut input, at)?));
                }
                _ => {
                    let character = unescape(&mut input, at, character)?;
                    match atoms.last_mut() {
                        Some(Atom::Text(text)) => text.push(character),
                        _ => atoms.push(Atom::Text(character.into())),
                    }
                }
            }
        }
        segments.push(atoms);
        Ok(Self::of(segments))
    }

    fn of(segments: Vec<Vec<Atom>>) -> Self {
        let last = segments.len() - 1;
        let mut segments = segments.into_iter().enumerate().map(|(index, atoms)| {
            let finder = match atoms.first() {
                Some(Atom::Text(text)) if index != 0 && index != last => {
                    Some(Box::new(Finder::new(text).into_owned()))
                }
                _ => None,
            };
            Segment { atoms, finder }
        });
        Self {
            head: segments.next().expect("a pattern has a first segment"),
            after_stars: segments.collect(),
        }
    }

    fn segments(&self) -> impl Iterator<Item = &Segment> {
        std::iter::once(&self.head).chain(&self.after_stars)
    }

    /// The same pattern, ignoring case.
    pub(super) fn blind(&self) -> Self {
        Self::of(self.segments().map(Segment::blind).collect())
    }

    pub(super) fn need(&self) -> Need {
        let mut extractor = Extractor::new();
        let stars = self.after_stars.len();
        for (index, segment) in self.segments().enumerate() {
            // A star at either end only lifts an anchor: `*text*` is exactly a substring.
            if segment.atoms.is_empty() && stars > 0 {
                continue;
            }
            if index == 0 {
                extractor.start();
            } else if index > 1 || !self.head.atoms.is_empty() {
                extractor.gap();
            }
            segment.feed(&mut extractor);
            if index == stars {
                extractor.end();
            }
        }
        extractor.finish()
    }

    /// Each segment takes its leftmost place, which leaves the most for the others, so no choice
    /// is ever undone.
    pub(super) fn matches(&self, key: &[u8]) -> bool {
        let Some(rest) = self.head.strip_start(key) else {
            return false;
        };
        let Some((tail, middle)) = self.after_stars.split_last() else {
            return rest.is_empty();
        };
        tail.strip_end(rest)
            .and_then(|rest| middle.iter().try_fold(rest, |rest, s| s.skip_past(rest)))
            .is_some()
    }
}

/// The character that `character`, read at `at`, stands for: the next one if it is a backslash.
fn unescape(input: &mut Input<'_>, at: usize, character: char) -> Result<char, PatternError> {
    if character != '\\' {
        return Ok(character);
    }
    let (_, escaped) = input.next().ok_or(Fault::DanglingEscape.at(at))?;
    Ok(escaped)
}

/// Whether `input` goes on as POSIX's `[:alpha:]` does after its bracket.
fn starts_named_class(input: Input<'_>) -> bool {
    let mut rest = input.map(|(_, character)| character).peekable();
    rest.next() == Some(':')
        && std::iter::from_fn(|| rest.next_if(char::is_ascii_lowercase)).count() > 0
        && rest.take(2).eq([':', ']'])
}

/// Reads the rest of the class whose bracket is at `opened`.
fn parse_class(input: &mut Input<'_>, opened: usize) -> Result<Accept, PatternError> {
    let negated = input.next_if(|(_, c)| matches!(c, '!' | '^')).is_some();
    let mut ranges = Vec::new();
    loop {
        let (at, character) = input.next().ok_or(Fault::UnclosedClass.at(opened))?;
        if character == ']' && !ranges.is_empty() {
            break;
        }
        if character == '[' && starts_named_class(input.clone()) {
            return Err(Fault::NamedClass.at(at));
        }
        let low = unescape(input, at, character)?;
        let mut ahead = input.clone();
        let high = match (ahead.next(), ahead.next()) {
            (Some((_, '-')), Some((at, character))) if character != ']' => {
                *input = ahead;
                unescape(input, at, character)?
            }
            _ => low,
        };
        if high < low {
            return Err(Fault::BackwardRange.at(at));
        }
        ranges.push(ClassUnicodeRange::new(low, high));
    }
    let class = ClassUnicode::new(ranges);
    Ok(if negated {
        Accept::NotIn(class)
    } else {
        Accept::In(class)
    })
}

impl Segment {
    fn blind(&self) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for atom in self.atoms.iter().cloned() {
            match atom {
                Atom::Text(text) => {
                    let letters = Symbol::all(text.as_bytes()).map(cases);
                    atoms.extend(letters.map(Accept::Letter).map(Atom::One));
                }
                Atom::One(mut accept) => {
                    if let Accept::In(class) | Accept::NotIn(class) = &mut accept {
                        class.case_fold_simple();
                    }
                    atoms.push(Atom::One(accept));
                }
            }
        }
        atoms
    }

    fn feed(&self, extractor: &mut Extractor) {
        for atom in &self.atoms {
            match atom {
                Atom::Text(text) => extractor.text(text.as_bytes()),
                Atom::One(Accept::Letter(letter)) => extractor.letter(letter),
                Atom::One(Accept::In(class)) => extractor.class(members(class)),
                Atom::One(Accept::Any | Accept::NotIn(_)) => extractor.gap(),
            }
        }
    }

    /// What follows the segment, if `text` starts with it.
    #[inline]
    fn strip_start<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.atoms.iter().try_fold(text, |text, atom| match atom {
            Atom::Text(own) => text.strip_prefix(own.as_bytes()),
            Atom::One(accept) => accept.take(Symbol::split_first(text)?),
        })
    }

    /// What precedes the segment, if `text` ends with it.
    #[inline]
    fn strip_end<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.atoms.iter().try_rfold(text, |text, atom| match atom {
            Atom::Text(own) => text.strip_suffix(own.as_bytes()),
            Atom::One(accept) => accept.take(Symbol::split_last(text)?),
        })
    }

    /// What follows the segment's first place in `text`.
    fn skip_past<'t>(&self, mut text: &'t [u8]) -> Option<&'t [u8]> {
        loop {
            if let Some(finder) = &self.finder {
                text = &text[finder.find(text)?..];
            }
            if let Some(rest) = self.strip_start(text) {
                return Some(rest);
            }
            (_, text) = Symbol::split_first(text)?;
        }
    }
}

impl Accept {
    /// The rest of a text, if the symbol split from it matches.
    #[inline]
    fn take<'t>(&self, (symbol, rest): (Symbol, &'t [u8])) -> Option<&'t [u8]> {
        let accepted = match self {
            Self::Any => true,
            Self::Letter(letter) => letter.accepts(symbol),
            Self::In(class) => holds(class, symbol),
            Self::NotIn(class) => !holds(class, symbol),
        };
        accepted.then_some(rest)
    }
}

fn holds(class: &ClassUnicode, symbol: Symbol) -> bool {
    symbol.to_char().is_some_and(|character| {
        let ranges = class.ranges();
        let candidate = ranges.get(ranges.partition_point(|range| range.end() < character));
        candidate.is_some_and(|range| range.start() <= character)
    })
}
