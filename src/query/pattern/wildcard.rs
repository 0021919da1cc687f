//! Globs and LIKE patterns: one matcher under two syntaxes. It needs no compiling.

use std::mem;

use memchr::memmem::Finder;
use regex_syntax::hir::ClassUnicode;

use super::case::{cases, members};
use super::error::PatternError;
use super::extractor::Extractor;
use super::scanner::{Names, Scanner};
use crate::query::Blindness;
use crate::query::need::Need;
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

enum Atom {
    Text(Vec<u8>),
    One(Accept),
}

/// Which single symbols match.
enum Accept {
    Any,
    Letter(Letter),
    In(ClassUnicode),
    NotIn(ClassUnicode),
}

impl Wildcard {
    pub(super) fn parse(
        pattern: &str,
        syntax: Syntax,
        blindness: Blindness,
    ) -> Result<Self, PatternError> {
        let mut scanner = Scanner::new(pattern, blindness);
        let (mut segments, mut atoms) = (Vec::new(), Vec::new());
        while let Some((at, character)) = scanner.next() {
            match (syntax, character) {
                (Syntax::Glob, '*') | (Syntax::Like, '%') => {
                    if segments.is_empty() || !atoms.is_empty() {
                        segments.push(mem::take(&mut atoms));
                    }
                }
                (Syntax::Glob, '?') | (Syntax::Like, '_') => atoms.push(Atom::One(Accept::Any)),
                (Syntax::Glob, '[') => {
                    let class = scanner.class(at, Names::Refused)?;
                    let accept = if class.is_negated {
                        Accept::NotIn
                    } else {
                        Accept::In
                    };
                    atoms.push(Atom::One(accept(class.members)));
                }
                _ => {
                    let symbol = scanner.literal(at, character)?;
                    let mut buffer = [0; 4];
                    let bytes = symbol.encode(&mut buffer);
                    match atoms.last_mut() {
                        _ if blindness.case => atoms.push(Atom::One(Accept::Letter(cases(symbol)))),
                        Some(Atom::Text(text)) => text.extend_from_slice(bytes),
                        _ => atoms.push(Atom::Text(bytes.to_vec())),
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

impl Segment {
    fn feed(&self, extractor: &mut Extractor) {
        for atom in &self.atoms {
            match atom {
                Atom::Text(text) => extractor.text(text),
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
            Atom::Text(own) => text.strip_prefix(&own[..]),
            Atom::One(accept) => accept.take(Symbol::split_first(text)?),
        })
    }

    /// What precedes the segment, if `text` ends with it.
    #[inline]
    fn strip_end<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.atoms.iter().try_rfold(text, |text, atom| match atom {
            Atom::Text(own) => text.strip_suffix(&own[..]),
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
