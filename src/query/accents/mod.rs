//! The accents of Latin, Greek and Cyrillic letters, and the vowel marks of Hebrew and Arabic.
//!
//! A query that ignores them compares *stripped* texts, in which each composed letter is its bare
//! letter and the combining marks after a letter are gone.

mod table;

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

use self::table::AccentTable;
use crate::query::symbol::{Letter, Symbol};

/// Some combining marks, ascending.
type Marks = &'static [RangeInclusive<char>];

const ACCENTS: Marks = &['\u{300}'..='\u{36F}'];
/// The points and the cantillation marks, without the punctuation that lies among them.
const HEBREW: Marks = &[
    '\u{591}'..='\u{5BD}',
    '\u{5BF}'..='\u{5BF}',
    '\u{5C1}'..='\u{5C2}',
    '\u{5C4}'..='\u{5C5}',
    '\u{5C7}'..='\u{5C7}',
];
/// The short vowels, shadda, sukun and the dagger alif. A hamza or a madda makes another letter.
const ARABIC: Marks = &['\u{64B}'..='\u{652}', '\u{670}'..='\u{670}'];

#[inline]
fn is_among(marks: Marks, character: char) -> bool {
    marks.iter().any(|range| range.contains(&character))
}

/// The marks that are ignored after `letter`.
#[inline]
fn marks_after(letter: Symbol) -> Marks {
    match letter.to_char() {
        Some('\u{5D0}'..='\u{5F2}') => HEBREW,
        Some('\u{620}'..='\u{64A}' | '\u{66E}' | '\u{66F}' | '\u{671}'..='\u{6D3}' | '\u{6D5}') => {
            ARABIC
        }
        Some(letter) if takes_accents(letter) => ACCENTS,
        _ => &[],
    }
}

/// The same one by one, ascending.
#[inline]
pub(crate) fn marks_of(letter: Symbol) -> impl Iterator<Item = Symbol> {
    marks_after(letter)
        .iter()
        .cloned()
        .flatten()
        .map(Symbol::from)
}

/// Whether `symbol` is ignored after some letters.
#[inline]
pub(crate) fn is_mark(symbol: Symbol) -> bool {
    let is_ignored = |own| {
        [ACCENTS, HEBREW, ARABIC]
            .iter()
            .any(|marks| is_among(marks, own))
    };
    symbol.to_ascii().is_none() && symbol.to_char().is_some_and(is_ignored)
}

/// Whether stripping drops `symbol`, when `last` is the last symbol that it kept.
#[inline]
pub(crate) fn is_dropped(last: Symbol, symbol: Symbol) -> bool {
    is_mark(symbol) && (symbol.to_char()).is_some_and(|mark| is_among(marks_after(last), mark))
}

/// Whether `character` is a Latin, Greek or Cyrillic letter.
fn takes_accents(character: char) -> bool {
    let in_their_blocks = matches!(
        u32::from(character),
        0..=0x2B8
            | 0x370..=0x3E1
            | 0x3F0..=0x52F
            | 0x1C80..=0x1C8F
            | 0x1D00..=0x1DBF
            | 0x1E00..=0x1FFF
            | 0x2126
            | 0x212A..=0x212B
            | 0x2C60..=0x2C7F
            | 0xA640..=0xA69F
            | 0xA720..=0xA7FF
            | 0xAB30..=0xAB6F
            | 0xFB00..=0xFB06
            | 0xFF21..=0xFF5A
    );
    in_their_blocks && character.is_alphabetic()
}

/// `symbol` without its accents.
#[inline]
pub(crate) fn bare(symbol: Symbol) -> Symbol {
    let beyond_ascii = symbol.to_char().filter(|c| !c.is_ascii());
    let letter = beyond_ascii.and_then(|c| AccentTable::get().bare.get(c as usize));
    letter.map_or(symbol, |&letter| letter.into())
}

/// The other characters whose bare letter is `symbol`, ascending.
pub(crate) fn composed(symbol: Symbol) -> impl Iterator<Item = Symbol> {
    let pairs = &AccentTable::get().composed;
    let first = pairs.partition_point(|pair| Symbol::from(pair.0) < symbol);
    let own = pairs[first..]
        .iter()
        .take_while(move |pair| symbol == pair.0.into());
    own.map(|pair| pair.1.into())
}

/// The symbols of `letter`, and all that strip to one of them.
pub(super) fn with_composed(letter: &Letter) -> Letter {
    let own = letter.symbols().iter().copied();
    Letter::of(own.clone().chain(own.flat_map(composed)))
}

/// The bare letters of the composed characters within `range`, ascending.
#[cfg(feature = "patterns")]
pub(super) fn bare_letters(range: RangeInclusive<char>) -> impl Iterator<Item = char> {
    let pairs = match range.end().is_ascii() {
        true => &[][..],
        false => &AccentTable::get().composed,
    };
    (pairs.chunk_by(|a, b| a.0 == b.0))
        .filter(move |forms| forms.iter().any(|pair| range.contains(&pair.1)))
        .map(|forms| forms[0].0)
}

/// The symbols of the stripped `text`, each with the offset in `text` at which it starts.
pub(super) fn kept(text: &[u8]) -> impl Iterator<Item = (usize, Symbol)> {
    let mut last = Symbol::from('\0');
    Symbol::spans(text).filter_map(move |(symbol, span)| {
        (!is_dropped(last, symbol)).then(|| {
            last = symbol;
            (span.start, bare(symbol))
        })
    })
}

/// `text` without its accents. Bytes that are not UTF-8 stay.
#[inline]
pub(super) fn strip(text: &[u8]) -> Cow<'_, [u8]> {
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let mut stripped = Vec::with_capacity(text.len());
    for (_, symbol) in kept(text) {
        stripped.extend_from_slice(symbol.encode(&mut [0; 4]));
    }
    Cow::Owned(stripped)
}

/// Turns `spans` of the stripped `text` into spans of `text`, each with its last letter's accents.
pub(super) fn restore(text: &[u8], spans: &mut [Range<usize>]) {
    if spans.is_empty() || text.is_ascii() {
        return;
    }
    // For each byte of the stripped text, where its symbol starts.
    let mut origins = Vec::with_capacity(text.len() + 1);
    for (at, symbol) in kept(text) {
        origins.resize(origins.len() + symbol.len(), at);
    }
    origins.push(text.len());
    for span in spans {
        *span = origins[span.start]..origins[span.end];
    }
}

#[cfg(test)]
mod tests {
    use unicode_normalization::UnicodeNormalization;

    use super::*;

    #[test]
    fn the_table_is_unicodes_decompositions_and_four_letters_more() {
        let scripts = regex::Regex::new(r"[\pL&&[\p{Latin}\p{Greek}\p{Cyrillic}]]").unwrap();
        let is_letter = |c: char| scripts.is_match(c.encode_utf8(&mut [0; 4]));
        for character in '\0'..='\u{FFFF}' {
            let mut parts = character.nfd();
            let first = parts.next().unwrap();
            let mut strokes = "øØłŁđĐı".chars().zip("oOlLdDi".chars());
            let expected = match strokes.find(|&(stroked, _)| stroked == first) {
                Some((_, letter)) => letter,
                None if is_letter(first) => first,
                None => character,
            };
            assert_eq!(bare(character.into()), expected.into(), "{character:?}");
            if expected != character {
                assert!(composed(expected.into()).any(|c| c == character.into()));
                assert!(takes_accents(character) && takes_accents(expected));
                assert!(parts.all(|mark| is_among(ACCENTS, mark)), "{character:?}");
            }
        }
    }
}
