//! Matches a path glob as a regex, which braces cannot make exponential.

use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, ClassUnicode, Hir, Look, Repetition};

use super::{Atom, Token};
use crate::query::need::Need;
use crate::query::pattern::case::class_of;
use crate::query::pattern::regex::LazyAutomaton;

/// Replaces each byte of a key that is not UTF-8, so that the regex can tell it from a part of a
/// character. UTF-8 never uses this byte, or 0xFE.
const STRAY: u8 = 0xFF;

pub(super) struct PathGlob(LazyAutomaton);

impl PathGlob {
    pub(super) fn new(tokens: Vec<Token>) -> Self {
        let whole = vec![
            Hir::look(Look::Start),
            sequence(tokens),
            Hir::look(Look::End),
        ];
        Self(LazyAutomaton::new(Hir::concat(whole)))
    }

    pub(super) fn matches(&self, key: &[u8]) -> bool {
        if key.is_ascii() || str::from_utf8(key).is_ok() {
            return self.0.get().is_match(key);
        }
        let mut marked = Vec::with_capacity(key.len());
        for chunk in key.utf8_chunks() {
            marked.extend_from_slice(chunk.valid().as_bytes());
            marked.extend(chunk.invalid().iter().map(|_| STRAY));
        }
        self.0.get().is_match(&marked)
    }

    pub(super) fn need(&self) -> Need {
        self.0.need()
    }
}

fn sequence(tokens: Vec<Token>) -> Hir {
    // A star may read bytes, since nothing that follows it starts inside a character.
    let anything = || repeat(bytes([(0, u8::MAX)]), None);
    let parts = tokens.into_iter().map(|token| match token {
        Token::Atom(Atom::Text(text)) => Hir::literal(text),
        Token::Atom(Atom::Letter(letter)) => {
            let cases = letter.symbols().iter().filter_map(|case| case.to_char());
            Hir::class(Class::Unicode(class_of(cases)))
        }
        Token::Atom(Atom::OneOf(members)) => one_of(members),
        Token::Atom(Atom::NoneOf(mut members)) => {
            members.negate();
            // `STRAY` alone would become a literal, and be taken for a byte that the key itself holds.
            Hir::alternation(vec![one_of(members), bytes([(STRAY - 1, STRAY)])])
        }
        Token::Star => anything(),
        Token::NameStar => repeat(bytes([(0, b'/' - 1), (b'/' + 1, u8::MAX)]), None),
        Token::Folders => repeat(Hir::concat(vec![anything(), Hir::literal(*b"/")]), Some(1)),
        Token::Alternatives(all) => Hir::alternation(all.into_iter().map(sequence).collect()),
    });
    Hir::concat(parts.collect())
}

/// One of `members` that is no slash.
fn one_of(mut members: ClassUnicode) -> Hir {
    members.difference(&class_of(['/']));
    Hir::class(Class::Unicode(members))
}

fn bytes<const N: usize>(ranges: [(u8, u8); N]) -> Hir {
    let ranges = ranges.map(|(low, high)| ClassBytesRange::new(low, high));
    Hir::class(Class::Bytes(ClassBytes::new(ranges)))
}

/// `part` from no times up to `max`.
fn repeat(part: Hir, max: Option<u32>) -> Hir {
    Hir::repetition(Repetition {
        min: 0,
        max,
        greedy: true,
        sub: Box::new(part),
    })
}
