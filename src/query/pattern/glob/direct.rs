//! Matches a glob or a LIKE pattern without compiling it, and without backtracking.

use memchr::memmem::Finder;
use regex_syntax::hir::ClassUnicode;

use super::{Atom, Token};
use crate::query::need::Need;
use crate::query::pattern::case::members;
use crate::query::pattern::extractor::Extractor;
use crate::query::symbol::Symbol;

/// A pattern cut at its stars: `ab*c?*` is `ab`, `c?` and an empty chunk. There is at least one
/// chunk, and only the first and the last may be empty.
pub(super) struct DirectGlob(Vec<Chunk>);

/// A part without stars, which therefore matches a fixed number of symbols.
#[derive(Default)]
struct Chunk {
    atoms: Vec<Atom>,
    /// Finds the text that the chunk starts with, if it lies between two stars.
    finder: Option<Box<Finder<'static>>>,
}

impl DirectGlob {
    /// `tokens` must be atoms and stars.
    pub(super) fn new(tokens: Vec<Token>) -> Self {
        let (mut chunks, mut chunk) = (Vec::new(), Chunk::default());
        for token in tokens {
            if let Token::Atom(atom) = token {
                chunk.atoms.push(atom);
            } else if chunks.is_empty() || !chunk.atoms.is_empty() {
                if let ([_, ..], [Atom::Text(text), ..]) = (&chunks[..], &chunk.atoms[..]) {
                    chunk.finder = Some(Box::new(Finder::new(text).into_owned()));
                }
                chunks.push(std::mem::take(&mut chunk));
            }
        }
        chunks.push(chunk);
        Self(chunks)
    }

    pub(super) fn need(&self) -> Need {
        let mut extractor = Extractor::new();
        let last = self.0.len() - 1;
        for (index, chunk) in self.0.iter().enumerate() {
            // A star at either end only lifts an anchor: `*text*` is exactly a substring.
            if chunk.atoms.is_empty() && last > 0 {
                continue;
            }
            if index == 0 {
                extractor.start();
            } else if !self.0[index - 1].atoms.is_empty() {
                extractor.gap();
            }
            for atom in &chunk.atoms {
                match atom {
                    Atom::Text(text) => extractor.text(text),
                    Atom::Letter(letter) => extractor.letter(letter),
                    Atom::OneOf(class) => extractor.class(members(class)),
                    Atom::NoneOf(_) => extractor.gap(),
                }
            }
            if index == last {
                extractor.end();
            }
        }
        extractor.finish()
    }

    /// The first and last chunks must be the ends of the key. Each other takes its leftmost match,
    /// which leaves the most for those after it, so no choice is ever undone.
    pub(super) fn matches(&self, key: &[u8]) -> bool {
        let Some(rest) = self.0[0].strip_start(key) else {
            return false;
        };
        let Some((last, middle)) = self.0[1..].split_last() else {
            return rest.is_empty();
        };
        last.strip_end(rest)
            .and_then(|rest| middle.iter().try_fold(rest, |rest, c| c.skip_past(rest)))
            .is_some()
    }
}

impl Chunk {
    /// What follows the chunk, if `text` starts with it.
    #[inline]
    fn strip_start<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.atoms.iter().try_fold(text, |text, atom| match atom {
            Atom::Text(own) => text.strip_prefix(&own[..]),
            _ => atom.take(Symbol::split_first(text)?),
        })
    }

    /// What precedes the chunk, if `text` ends with it.
    #[inline]
    fn strip_end<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.atoms.iter().try_rfold(text, |text, atom| match atom {
            Atom::Text(own) => text.strip_suffix(&own[..]),
            _ => atom.take(Symbol::split_last(text)?),
        })
    }

    /// What follows the chunk's first match in `text`.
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

impl Atom {
    /// The rest of a text, if this is an atom of one symbol and accepts the one split from it.
    #[inline]
    fn take<'t>(&self, (symbol, rest): (Symbol, &'t [u8])) -> Option<&'t [u8]> {
        let accepts = match self {
            Self::Text(_) => false,
            Self::Letter(letter) => letter.accepts(symbol),
            Self::OneOf(class) => holds(class, symbol),
            Self::NoneOf(class) => class.ranges().is_empty() || !holds(class, symbol),
        };
        accepts.then_some(rest)
    }
}

fn holds(class: &ClassUnicode, symbol: Symbol) -> bool {
    symbol.to_char().is_some_and(|character| {
        let ranges = class.ranges();
        let candidate = ranges.get(ranges.partition_point(|range| range.end() < character));
        candidate.is_some_and(|range| range.start() <= character)
    })
}
