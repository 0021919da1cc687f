//! Where words start and end, in any script.

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use crate::query::symbol::Symbol;

/// What a symbol does to the word around it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    /// A letter that is no capital.
    Small,
    Capital,
    Digit,
    /// A combining mark or a joiner, which belongs to the character before it.
    Mark,
    /// A letter of a script that puts no spaces between its words. A word may start at any of them.
    Unspaced,
    /// It joins the parts of an identifier into one word.
    Underscore,
    /// Anything else, which is no part of a word.
    Sign,
}

impl Class {
    #[inline]
    pub(super) fn of(symbol: Symbol) -> Self {
        const ASCII: [Class; 128] = {
            let (mut classes, mut byte) = ([Class::Sign; 128], 0_u8);
            while byte < 128 {
                classes[byte as usize] = match byte {
                    b'a'..=b'z' => Class::Small,
                    b'A'..=b'Z' => Class::Capital,
                    b'0'..=b'9' => Class::Digit,
                    b'_' => Class::Underscore,
                    _ => Class::Sign,
                };
                byte += 1;
            }
            classes
        };
        match symbol.to_ascii() {
            Some(byte) => ASCII[usize::from(byte)],
            None => symbol.to_char().map_or(Self::Sign, Self::beyond_ascii),
        }
    }

    fn beyond_ascii(character: char) -> Self {
        let is_unspaced = matches!(
            u32::from(character),
            0x0E00..=0x0EFF // Thai and Lao
                | 0x1000..=0x109F // Myanmar
                | 0x1780..=0x17FF // Khmer
                | 0x3005..=0x30FF // kana
                | 0x31F0..=0x9FFF // ideographs
                | 0xF900..=0xFAFF
                | 0xFF66..=0xFF9F // half-width kana
                | 0x20000..=0x3FFFF
        );
        match character {
            '\u{200C}' | '\u{200D}' => Self::Mark,
            _ if is_combining_mark(character) => Self::Mark,
            _ if !character.is_alphanumeric() => Self::Sign,
            _ if is_unspaced => Self::Unspaced,
            _ if character.is_numeric() => Self::Digit,
            _ if character.is_uppercase() => Self::Capital,
            _ => Self::Small,
        }
    }

    /// The class of the last character of `text`, not counting its marks. An empty text ends in a sign.
    #[inline]
    fn of_last(text: &[u8]) -> Self {
        let mut classes = Symbol::all(text).rev().map(Self::of);
        let last = classes.find(|&class| class != Self::Mark);
        last.unwrap_or(Self::Sign)
    }

    #[inline]
    fn of_first(text: &[u8]) -> Self {
        Symbol::all(text).next().map_or(Self::Sign, Self::of)
    }

    /// Whether a reader sees a new word start at this class, after `before`. That includes the parts
    /// of `snake_case`, `camelCase` and `utf8`.
    #[inline]
    pub(super) fn starts_word_after(self, before: Self) -> bool {
        match self {
            Self::Mark => false,
            Self::Small => !matches!(before, Self::Small | Self::Capital),
            Self::Capital | Self::Digit => before != self,
            Self::Unspaced | Self::Underscore | Self::Sign => true,
        }
    }

    /// Whether a whole word may have this class at its edge when `neighbour` lies beyond that edge.
    #[inline]
    fn may_touch(self, neighbour: Self) -> bool {
        self == Self::Unspaced || matches!(neighbour, Self::Sign | Self::Unspaced)
    }
}

/// Whether a word, or a part of an identifier, starts at byte `at` of `text`.
pub(super) fn starts_word(text: &[u8], at: usize) -> bool {
    let first = Class::of_first(&text[at..]);
    first != Class::Mark && first.starts_word_after(Class::of_last(&text[..at]))
}

/// Whether `span` of `text` is whole words: no letter, digit or underscore touches it, and it parts no
/// mark from its letter. An empty span is.
pub(super) fn is_whole(text: &[u8], span: Range<usize>) -> bool {
    span.is_empty() || may_start(text, span.start) && may_end(text, span.end)
}

/// Whether whole words may start at byte `at` of `text`.
#[inline]
pub(super) fn may_start(text: &[u8], at: usize) -> bool {
    let first = Class::of_first(&text[at..]);
    Symbol::start_of(text, at) == at
        && (at == 0 || first != Class::Mark && first.may_touch(Class::of_last(&text[..at])))
}

/// Whether whole words may end before byte `at` of `text`.
#[inline]
fn may_end(text: &[u8], at: usize) -> bool {
    let next = Class::of_first(&text[at..]);
    Symbol::start_of(text, at) == at
        && next != Class::Mark
        && Class::of_last(&text[..at]).may_touch(next)
}
