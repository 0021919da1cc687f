//! Ignoring case: the cases of a character, and literals that accept them all.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::need::{Need, Run};
use crate::query::Anchor;
use crate::query::symbol::{Letter, Symbol};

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

/// An exact, prefix, suffix or substring query that ignores case. It matches in linear time.
pub(super) struct BlindLiteral {
    run: Run,
    pub(super) need: Need,
    /// Whether the literal is UTF-8. If not, it may start or end inside a key's character, so keys
    /// are read byte by byte and only ASCII has case.
    is_text: bool,
    /// For a substring, the failure function of Knuth, Morris and Pratt: the length of the longest
    /// proper border of the letters up to each. It applies since two letters are equal or disjoint.
    borders: Vec<usize>,
}

impl BlindLiteral {
    /// `None` if nothing in `literal` has another case.
    pub(super) fn new(anchor: Anchor, literal: &[u8]) -> Option<Self> {
        let is_text = str::from_utf8(literal).is_ok();
        let mut letters = Vec::with_capacity(literal.len());
        if is_text {
            letters.extend(Symbol::all(literal).map(cases));
        } else {
            letters.extend(literal.iter().copied().map(ascii_cases));
        }
        if letters.iter().all(|letter| letter.symbols().len() == 1) {
            return None;
        }
        let run = Run { anchor, letters };
        let mut literal = Self {
            need: Need::Run {
                run: run.clone(),
                decides: true,
            },
            run,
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
        Some(literal)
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
