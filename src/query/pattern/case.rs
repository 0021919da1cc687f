//! The cases of a character, and literals that ignore case or accents.

use std::ops::Range;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use crate::query::need::{Need, Run};
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Anchor, Blindness, Needle, accents};

/// The symbols that `(?i)` equates with `symbol`, by Unicode's simple case folding.
pub(crate) fn cases(symbol: Symbol) -> Letter {
    match symbol.to_char() {
        None => symbol.into(),
        // Only K and S have a case outside ASCII: the Kelvin sign and the long s.
        Some('K' | 'k') => Letter::from_iter(['K', 'k', '\u{212A}']),
        Some('S' | 's') => Letter::from_iter(['S', 's', '\u{17F}']),
        Some(character) if character.is_ascii() => ascii_cases(character as u8),
        Some(character) => cases_by_table(character),
    }
}

fn ascii_cases(byte: u8) -> Letter {
    if byte.is_ascii_alphabetic() {
        Letter::from_iter([byte.to_ascii_uppercase(), byte.to_ascii_lowercase()].map(char::from))
    } else {
        Symbol::of_byte(byte).into()
    }
}

fn cases_by_table(character: char) -> Letter {
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(character, character)]);
    class.case_fold_simple();
    members(&class).collect()
}

/// The characters of `class`, ascending.
pub(super) fn members(class: &ClassUnicode) -> impl Iterator<Item = char> {
    class.iter().flat_map(|range| range.start()..=range.end())
}

/// Adds to `class` the symbols of a stripped key that equal one of its members.
pub(super) fn widen(class: &mut ClassUnicode, blindness: Blindness) {
    if blindness.accents {
        let ranges = class.iter().map(|range| range.start()..=range.end());
        let bare = ranges.flat_map(accents::bare_letters);
        class.union(&ClassUnicode::new(
            bare.map(|c| ClassUnicodeRange::new(c, c)),
        ));
    }
    if blindness.case {
        class.case_fold_simple();
    }
}

/// An exact, prefix, suffix or substring query that ignores case or accents. It matches stripped
/// keys, in linear time.
pub(super) struct BlindLiteral {
    run: Run,
    /// Whether the literal is UTF-8. If not, it may start or end inside a key's character, so keys
    /// are read byte by byte and only ASCII has case.
    is_text: bool,
    /// For a substring, the failure function of Knuth, Morris and Pratt: the length of the longest
    /// proper border of the letters up to each. It applies since two letters are equal or disjoint.
    borders: Vec<usize>,
}

impl BlindLiteral {
    /// Whether `blindness` can change what `needle` matches, at once or when accents are ignored
    /// later: `ı` has no other case until it is taken for `i`.
    pub(super) fn is_needed(needle: &Needle, blindness: Blindness) -> bool {
        let bytes = &needle.bytes[..];
        if str::from_utf8(bytes).is_err() {
            return blindness.case && bytes.iter().any(u8::is_ascii_alphabetic);
        }
        let has_cases = |symbol| cases(symbol).symbols().len() > 1;
        Symbol::all(bytes).any(|symbol| {
            blindness.accents || has_cases(symbol) || has_cases(accents::bare(symbol))
        })
    }

    /// The needle must not be empty.
    pub(super) fn new(needle: &Needle, blindness: Blindness) -> Self {
        let anchor = needle.anchor;
        let is_text = str::from_utf8(&needle.bytes).is_ok();
        let letters = if is_text {
            blindness.letters(&needle.bytes)
        } else {
            needle.bytes.iter().copied().map(ascii_cases).collect()
        };
        let mut literal = Self {
            run: Run::new(anchor, letters),
            is_text,
            borders: Vec::new(),
        };
        if anchor == Anchor::Anywhere {
            literal.borders = vec![0; literal.run.letters.len()];
            for at in 1..literal.borders.len() {
                let symbol = literal.run.letters[at].symbols()[0];
                literal.borders[at] = literal.advance(literal.borders[at - 1], symbol);
            }
        }
        literal
    }

    pub(super) fn need(&self) -> Need {
        Need::Run {
            run: self.run.clone(),
            decides: true,
        }
    }

    /// Every place in `key`, which matches.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        if self.is_text {
            self.spans_of_symbols(Symbol::all(key), key.len())
        } else {
            self.spans_of_symbols(key.iter().copied().map(Symbol::of_byte), key.len())
        }
    }

    fn spans_of_symbols(
        &self,
        key: impl DoubleEndedIterator<Item = Symbol> + Clone,
        len: usize,
    ) -> Vec<Range<usize>> {
        let count = self.run.letters.len();
        let only = match self.run.anchor {
            Anchor::Whole => 0..len,
            Anchor::Start => 0..key.take(count).map(Symbol::len).sum(),
            Anchor::End => len - key.rev().take(count).map(Symbol::len).sum::<usize>()..len,
            Anchor::Anywhere => return self.occurrences(key),
        };
        vec![only]
    }

    fn occurrences(&self, key: impl Iterator<Item = Symbol> + Clone) -> Vec<Range<usize>> {
        let count = self.run.letters.len();
        // The bytes of the last `count` symbols, and the symbols from the first of those on.
        let (mut window, mut behind) = (0..0, key.clone());
        let (mut spans, mut matched) = (Vec::new(), 0);
        for (index, symbol) in key.enumerate() {
            window.end += symbol.len();
            if index >= count {
                window.start += behind.next().map_or(0, Symbol::len);
            }
            matched = self.advance(matched, symbol);
            if matched == count {
                spans.push(window.clone());
                matched = self.borders[count - 1];
            }
        }
        spans
    }

    pub(super) fn matches(&self, key: &[u8]) -> bool {
        if self.is_text {
            self.matches_symbols(Symbol::all(key))
        } else {
            self.matches_symbols(key.iter().copied().map(Symbol::of_byte))
        }
    }

    fn matches_symbols(&self, mut key: impl DoubleEndedIterator<Item = Symbol>) -> bool {
        let fits = |letter: &Letter, next: Option<Symbol>| next.is_some_and(|s| letter.accepts(s));
        let mut letters = self.run.letters.iter();
        match self.run.anchor {
            Anchor::Start => letters.all(|letter| fits(letter, key.next())),
            Anchor::End => letters.rev().all(|letter| fits(letter, key.next_back())),
            Anchor::Whole => letters.all(|letter| fits(letter, key.next())) && key.next().is_none(),
            Anchor::Anywhere => {
                let mut matched = 0;
                key.any(|symbol| {
                    matched = self.advance(matched, symbol);
                    matched == letters.len()
                })
            }
        }
    }

    /// How many letters match after `symbol`, when `matched` did before it.
    #[inline]
    fn advance(&self, mut matched: usize, symbol: Symbol) -> usize {
        while !self.run.letters[matched].accepts(symbol) {
            if matched == 0 {
                return 0;
            }
            matched = self.borders[matched - 1];
        }
        matched + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcut_for_ascii_agrees_with_the_table() {
        for character in '\0'..='\x7F' {
            assert_eq!(cases(character.into()), cases_by_table(character));
        }
    }
}
