//! The keys that are within some edits of a word: whole, at their start or anywhere.
//!
//! [`myers`] and [`hamming`] measure one key, and [`pieces`] tells an index what to search for.

mod hamming;
mod myers;
pub(crate) mod pieces;

use std::fmt;
use std::ops::{ControlFlow, Range, RangeInclusive};

use once_cell::race::OnceBox;

use crate::query::masks::Masks;
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Anchor, Bytes, Folding, Quoted, accents};

/// What a fuzzy query counts as one edit. See [`Query::distance`](crate::Query::distance).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Distance {
    /// Inserting, deleting or replacing a character.
    #[default]
    Levenshtein,
    /// The same, or swapping two neighbours. As in optimal string alignment, a swapped pair is not
    /// edited again, so `ca` is three edits from `abc`.
    Damerau,
    /// Replacing a character. What matches has as many characters as the word.
    Hamming,
}

/// Which part of a key must be near the word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    Whole,
    Prefix,
    Substring,
}

impl Extent {
    /// Where a match with no edits has the word.
    pub(super) fn anchor(self) -> Anchor {
        match self {
            Self::Whole => Anchor::Whole,
            Self::Prefix => Anchor::Start,
            Self::Substring => Anchor::Anywhere,
        }
    }
}

/// A word, and how far from it a key may be.
pub(crate) struct Fuzzy {
    pub(super) text: Bytes,
    /// The letters of `text`, each with the symbols of a stripped key that it equals.
    pub(crate) word: Vec<Letter>,
    /// The most edits that a match may take.
    pub(crate) edits: usize,
    pub(crate) extent: Extent,
    pub(crate) distance: Distance,
    pub(crate) folding: Folding,
    /// `word` in the form that the bit-parallel algorithms read. Many searches need none.
    masks: OnceBox<Vec<Masks>>,
}

/// A part of a key that is near the word.
#[derive(Clone, Copy)]
struct Alignment {
    edits: usize,
    /// How many symbols of the key lie before its end.
    end: usize,
}

/// What is sought in one key, and the best that has been found. Of parts that are equally near, that
/// is the first substring or the longest prefix.
#[derive(Clone, Copy)]
struct Nearest {
    extent: Extent,
    /// The most edits that would improve on `found`.
    max_edits: usize,
    /// The search may stop at a part with no more edits than this.
    enough: usize,
    /// No part that ends earlier counts. For a whole key, this is its length in symbols.
    min_end: usize,
    found: Option<Alignment>,
}

impl Nearest {
    fn new(extent: Extent, max_edits: usize, enough: usize) -> Self {
        Self {
            extent,
            max_edits,
            enough,
            min_end: 0,
            found: None,
        }
    }

    /// Considers a part that takes `edits` and ends after `end` symbols, and says whether to go on.
    #[inline]
    fn offer(&mut self, edits: usize, end: usize) -> ControlFlow<()> {
        if edits <= self.max_edits && end >= self.min_end {
            self.found = Some(Alignment { edits, end });
            if edits <= self.enough {
                return ControlFlow::Break(());
            }
            self.max_edits = edits - usize::from(self.extent == Extent::Substring);
        }
        ControlFlow::Continue(())
    }
}

impl Fuzzy {
    pub(crate) fn new(
        text: &[u8],
        edits: usize,
        extent: Extent,
        distance: Distance,
        folding: Folding,
    ) -> Self {
        let word = folding.letters(text);
        Self {
            text: Bytes::from_slice(text),
            masks: OnceBox::new(),
            word,
            edits,
            extent,
            distance,
            folding,
        }
    }

    /// The same query, with another idea of an edit.
    pub(super) fn with(&self, distance: Distance, folding: Folding) -> Self {
        Self::new(&self.text, self.edits, self.extent, distance, folding)
    }

    /// The same query with another bound.
    pub(super) fn within(&self, edits: usize) -> Self {
        Self::new(&self.text, edits, self.extent, self.distance, self.folding)
    }

    #[inline]
    fn masks(&self) -> &[Masks] {
        (self.masks).get_or_init(|| Box::new(Masks::of_word(&self.word)))
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        let longest = match self.extent {
            Extent::Whole => self.word.len().max(key.len()),
            Extent::Prefix | Extent::Substring => self.word.len(),
        };
        // With an edit for each symbol, any text turns into any other.
        (longest <= self.edits && self.distance != Distance::Hamming)
            || self.measure(key, self.edits..=self.edits).is_some()
    }

    /// The fewest edits with which `key` matches, if it does.
    pub(crate) fn edits_of(&self, key: &[u8]) -> Option<usize> {
        self.edits_within(key, self.edits)
    }

    /// The same, if they are at `most` so many.
    #[inline]
    pub(super) fn edits_within(&self, key: &[u8], most: usize) -> Option<usize> {
        self.measure(key, 0..=most.min(self.edits))
    }

    /// The fewest edits of `key`, unless they are above `sought`. It stops at any that are its least.
    fn measure(&self, mut key: &[u8], sought: RangeInclusive<usize>) -> Option<usize> {
        if self.folding.accents && self.extent != Extent::Substring {
            // Strip only what can match, and a symbol to show that the key is longer.
            let reach = self.word.len().saturating_add(self.slack());
            key = &key[..self.unstripped_len(Symbol::all(key), reach.saturating_add(1))];
        }
        Some(self.nearest(&self.folding.strip(key), sought)?.edits)
    }

    /// How many symbols longer or shorter than the word a match may be.
    #[inline]
    pub(crate) fn slack(&self) -> usize {
        match self.distance {
            Distance::Levenshtein | Distance::Damerau => self.edits,
            Distance::Hamming => 0,
        }
    }

    /// How many bytes the first `count` of `symbols` have, where ignored marks are not counted.
    fn unstripped_len(&self, mut symbols: impl Iterator<Item = Symbol>, mut count: usize) -> usize {
        let mut len = 0;
        while count > 0
            && let Some(symbol) = symbols.next()
        {
            count -= usize::from(!(self.folding.accents && accents::is_mark(symbol)));
            len += symbol.len();
        }
        len
    }

    /// The nearest part of a stripped key, or the first with no more edits than the least `sought`.
    fn nearest(&self, key: &[u8], sought: RangeInclusive<usize>) -> Option<Alignment> {
        let (letters, (enough, most)) = (self.word.len(), sought.into_inner());
        let slack = self.slack().min(most);
        // A symbol has from one to four bytes, which settles many keys unread.
        let is_long = (key.len() / 4).saturating_sub(letters) > slack;
        let is_short = letters.saturating_sub(key.len()) > slack;
        if is_short || is_long && self.extent == Extent::Whole {
            return None;
        }
        let mut goal = Nearest::new(self.extent, most, enough);
        match (self.extent, self.distance) {
            (Extent::Substring, Distance::Hamming) => {
                hamming::align(&self.word, self.masks(), key, goal)
            }
            (extent, Distance::Hamming) => {
                let (edits, rest) = hamming::at_start(&self.word, key, most)?;
                let end = letters;
                (extent == Extent::Prefix || rest.is_empty()).then_some(Alignment { edits, end })
            }
            (Extent::Substring, _) => self.align(self.masks(), Symbol::all(key), goal),
            (Extent::Prefix, _) => self.align_prefix(self.masks(), Symbol::all(key), goal),
            (Extent::Whole, _) => {
                goal.min_end = Symbol::count(key);
                if goal.min_end.abs_diff(letters) > most {
                    return None;
                }
                self.align(self.masks(), Symbol::all(key), goal)
            }
        }
    }

    fn align(
        &self,
        word: &[Masks],
        key: impl Iterator<Item = Symbol> + Clone,
        goal: Nearest,
    ) -> Option<Alignment> {
        match self.distance {
            Distance::Damerau => myers::align::<true>(word, key, goal),
            _ => myers::align::<false>(word, key, goal),
        }
    }

    /// Reads only as much of `key` as can match. The empty prefix takes an edit for each letter, so
    /// the nearest takes no more.
    fn align_prefix(
        &self,
        word: &[Masks],
        key: impl Iterator<Item = Symbol> + Clone,
        goal: Nearest,
    ) -> Option<Alignment> {
        let letters = self.word.len();
        self.align(word, key.take(letters + letters.min(goal.max_edits)), goal)
    }

    /// The parts of `key` that have its fewest edits, from the left and without overlap.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        self.folding
            .spans(key, |key| match self.nearest(key, 0..=self.edits) {
                Some(first) if self.extent == Extent::Substring => self.substrings(key, first),
                nearest => Vec::from_iter(nearest.map(|it| 0..byte_len(Symbol::all(key), it.end))),
            })
    }

    /// The substrings that are as near as `first`, each as long as its edits allow.
    ///
    /// An alignment has only its end. Matching the reversed word backwards from there gives the
    /// earliest start, and matching forwards from that start gives the latest end.
    fn substrings(&self, key: &[u8], first: Alignment) -> Vec<Range<usize>> {
        let reversed = Masks::of_word(&Vec::from_iter(self.word.iter().rev().cloned()));
        let (mut spans, mut from, mut next) = (Vec::new(), 0, Some(first));
        // An end of 0 means that deleting the whole word is as near as anything in the key.
        while let Some(found) = next.filter(|it| it.edits == first.edits && it.end > 0) {
            let end = from + byte_len(Symbol::all(&key[from..]), found.end);
            let before = Symbol::all(&key[from..end]).rev();
            let start = end - self.longest_match(&reversed, before, first.edits);
            from =
                start + self.longest_match(self.masks(), Symbol::all(&key[start..]), first.edits);
            spans.push(start..from);
            next = self.nearest(&key[from..], first.edits..=self.edits);
        }
        spans
    }

    /// How many bytes the longest start of `key` has that takes `edits`, which are the fewest of any.
    fn longest_match(
        &self,
        word: &[Masks],
        key: impl Iterator<Item = Symbol> + Clone,
        edits: usize,
    ) -> usize {
        if self.distance == Distance::Hamming {
            return byte_len(key, self.word.len());
        }
        let found = self.align_prefix(word, key.clone(), Nearest::new(Extent::Prefix, edits, 0));
        byte_len(key, found.expect("a match starts here").end)
    }
}

/// How many bytes the first `count` of `symbols` have.
fn byte_len(symbols: impl Iterator<Item = Symbol>, count: usize) -> usize {
    symbols.take(count).map(Symbol::len).sum()
}

impl fmt::Debug for Fuzzy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.extent {
            Extent::Whole => "",
            Extent::Prefix => "prefix ",
            Extent::Substring => "substring ",
        })?;
        write!(f, "within {} of {:?}", self.edits, Quoted(&self.text))?;
        if self.distance != Distance::default() {
            write!(f, " by {:?}", self.distance)?;
        }
        write!(f, "{}", self.folding)
    }
}
