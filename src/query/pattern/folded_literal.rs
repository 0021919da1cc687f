//! An exact, prefix, suffix or substring query that ignores case or accents.

use std::fmt;
use std::ops::Range;

use once_cell::race::OnceBox;

use super::case::{ascii_cases, cases};
use super::{Matcher, Pattern};
use crate::query::masks::{Masks, WIDTH};
use crate::query::need::{LetterSequence, Need};
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Anchor, Folding, Needle, accents};

/// A literal as letters, each of which accepts its cases. It matches a key in linear time.
pub(super) struct FoldedLiteral {
    needle: Needle,
    letters: Vec<Letter>,
    /// Whether the literal is UTF-8. If not, it may start or end inside a key's character, so keys
    /// are read byte by byte and only ASCII has case.
    is_text: bool,
    /// For a substring, the failure function of Knuth, Morris and Pratt: for each start of the letters,
    /// how long the longest shorter start is that also ends it. That works for letters as it does for
    /// characters, since two letters accept either the same symbols or none in common.
    borders: Vec<usize>,
    /// For a substring that fits one word, what tests a key with no branch. Most searches test none.
    masks: OnceBox<Vec<Masks>>,
}

impl FoldedLiteral {
    /// `needle` under `folding`, or `None` if that changes nothing.
    pub(super) fn pattern(needle: &Needle, folding: Folding) -> Option<Pattern> {
        Self::new(needle, folding).map(|(literal, folding)| Pattern::new(literal, folding))
    }

    /// The same as a matcher, with as much of `folding` as applies to it.
    pub(super) fn new(needle: &Needle, mut folding: Folding) -> Option<(Self, Folding)> {
        let bytes = &needle.bytes[..];
        let is_text = str::from_utf8(bytes).is_ok();
        folding.accents &= is_text;
        let has_cases = |symbol| cases(symbol).symbols().len() > 1;
        // Accents may be ignored later, and `ı` has no other case until it is taken for `i`.
        let may_change = |s| folding.accents || has_cases(s) || has_cases(accents::bare(s));
        let letters = if is_text && Symbol::all(bytes).any(may_change) {
            folding.letters(bytes)
        } else if !is_text && folding.case && bytes.iter().any(u8::is_ascii_alphabetic) {
            bytes.iter().copied().map(ascii_cases).collect()
        } else {
            return None;
        };
        let mut literal = Self {
            needle: needle.clone(),
            letters,
            is_text,
            borders: Vec::new(),
            masks: OnceBox::new(),
        };
        if needle.anchor == Anchor::Anywhere {
            literal.borders = vec![0; literal.letters.len()];
            for at in 1..literal.borders.len() {
                let symbol = literal.letters[at].symbols()[0];
                literal.borders[at] = literal.advance(literal.borders[at - 1], symbol);
            }
        }
        Some((literal, folding))
    }

    /// What a key holds exactly if it matches.
    pub(super) fn run(&self) -> LetterSequence {
        LetterSequence::new(self.needle.anchor, self.letters.clone())
    }

    fn matches_symbols(&self, mut key: impl DoubleEndedIterator<Item = Symbol>) -> bool {
        let fits = |letter: &Letter, next: Option<Symbol>| next.is_some_and(|s| letter.accepts(s));
        let mut letters = self.letters.iter();
        match self.needle.anchor {
            Anchor::Start => letters.all(|letter| fits(letter, key.next())),
            Anchor::End => letters.rev().all(|letter| fits(letter, key.next_back())),
            Anchor::Whole => letters.all(|letter| fits(letter, key.next())) && key.next().is_none(),
            Anchor::Anywhere if letters.len() <= WIDTH => {
                let masks = &self
                    .masks
                    .get_or_init(|| Box::new(Masks::of_word(&self.letters)))[0];
                // Bit `i` says that the letters up to `i` end at this symbol or, in `ever`, at any so far.
                let (_, ever) = key.fold((0, 0), |(ending, ever), symbol| {
                    let ending = (ending << 1 | 1) & masks.of(symbol);
                    (ending, ever | ending)
                });
                ever >> (masks.len - 1) != 0
            }
            Anchor::Anywhere => {
                let mut matched = 0;
                key.any(|symbol| {
                    matched = self.advance(matched, symbol);
                    matched == letters.len()
                })
            }
        }
    }

    /// The spans of a key that matches, given as its symbols.
    fn spans_of_symbols(&self, key: impl Iterator<Item = Symbol>) -> Vec<Range<usize>> {
        let count = self.letters.len();
        if self.needle.anchor.at_start() {
            return std::iter::once(0..key.take(count).map(Symbol::len).sum()).collect();
        }
        // Symbol `i` starts at byte `offsets[i]`. A span is noted by the index of its first symbol.
        let (mut offsets, mut firsts, mut matched) = (vec![0], Vec::new(), 0);
        for (index, symbol) in key.enumerate() {
            offsets.push(offsets[index] + symbol.len());
            if self.needle.anchor == Anchor::Anywhere {
                matched = self.advance(matched, symbol);
                if matched == count {
                    firsts.push(index + 1 - count);
                    matched = self.borders[count - 1];
                }
            }
        }
        if self.needle.anchor == Anchor::End {
            firsts.push(offsets.len() - 1 - count);
        }
        Vec::from_iter(firsts.iter().map(|&at| offsets[at]..offsets[at + count]))
    }

    /// How many letters match after `symbol`, when `matched` did before it.
    #[inline]
    fn advance(&self, mut matched: usize, symbol: Symbol) -> usize {
        while !self.letters[matched].accepts(symbol) {
            if matched == 0 {
                return 0;
            }
            matched = self.borders[matched - 1];
        }
        matched + 1
    }
}

impl Matcher for FoldedLiteral {
    fn matches(&self, key: &[u8]) -> bool {
        match self.is_text {
            true => self.matches_symbols(Symbol::all(key)),
            false => self.matches_symbols(key.iter().copied().map(Symbol::of_byte)),
        }
    }

    fn need(&self) -> Need {
        let run = self.run();
        Need::Run { run, decides: true }
    }

    fn literal(&self) -> Option<&Needle> {
        Some(&self.needle)
    }

    fn folded(&self, folding: Folding) -> Option<Pattern> {
        Self::pattern(&self.needle, folding)
    }

    fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        match self.is_text {
            true => self.spans_of_symbols(Symbol::all(key)),
            false => self.spans_of_symbols(key.iter().copied().map(Symbol::of_byte)),
        }
    }

    fn ascends(&self) -> bool {
        self.needle.anchor == Anchor::Start
    }
}

impl fmt::Debug for FoldedLiteral {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.needle.fmt(f)
    }
}
