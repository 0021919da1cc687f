//! The keys that are within some edits of a word: whole, at their start or anywhere.

mod columns;
mod diagonals;
mod hamming;
mod masks;
pub(crate) mod pieces;

use std::fmt;
use std::ops::{ControlFlow, Range};

use self::diagonals::Alignment;
use self::masks::{Masks, WIDTH};
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Blindness, Bytes, Quoted, accents};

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

/// A word, and how far from it a key may be.
pub(crate) struct Fuzzy {
    text: Bytes,
    /// The symbols of a stripped key that each letter equals.
    pub(crate) word: Vec<Letter>,
    /// The most edits.
    pub(crate) edits: usize,
    pub(crate) extent: Extent,
    pub(crate) distance: Distance,
    pub(crate) blindness: Blindness,
    /// For a substring, the word again.
    masks: Vec<Masks>,
}

/// A part of a key that is near the word.
#[derive(Clone, Copy)]
struct Near {
    edits: usize,
    /// The offset at which it ends.
    end: usize,
}

/// The first of the nearest stretches that a search of one key has met.
struct Best {
    near: Option<Near>,
    /// The most edits that would improve on it.
    most: usize,
    /// The search ends at a stretch with no more edits than this.
    enough: usize,
}

impl Best {
    #[inline]
    fn offer(&mut self, edits: usize, end: usize) -> ControlFlow<()> {
        if edits <= self.most {
            self.near = Some(Near { edits, end });
            if edits <= self.enough {
                return ControlFlow::Break(());
            }
            self.most = edits - 1;
        }
        ControlFlow::Continue(())
    }
}

impl Fuzzy {
    pub(super) fn new(text: &[u8], edits: usize, extent: Extent) -> Self {
        let mut fuzzy = Self {
            text: Bytes::from_slice(text),
            word: Vec::new(),
            edits,
            extent,
            distance: Distance::default(),
            blindness: Blindness::default(),
            masks: Vec::new(),
        };
        fuzzy.spell();
        fuzzy
    }

    /// The same query, with another idea of an edit.
    pub(super) fn with(&self, distance: Distance, blindness: Blindness) -> Self {
        let mut fuzzy = Self {
            text: self.text.clone(),
            word: Vec::new(),
            distance,
            blindness,
            masks: Vec::new(),
            ..*self
        };
        fuzzy.spell();
        fuzzy
    }

    fn spell(&mut self) {
        self.word = self.blindness.letters(&self.text);
        if self.extent == Extent::Substring {
            self.masks = self.word.chunks(WIDTH).map(Masks::new).collect();
        }
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        let longest = match self.extent {
            Extent::Whole => self.word.len().max(key.len()),
            Extent::Prefix | Extent::Substring => self.word.len(),
        };
        (longest <= self.edits && self.distance != Distance::Hamming)
            || self.measure(key, self.edits).is_some()
    }

    /// The fewest edits with which `key` matches, if it does.
    pub(crate) fn edits_of(&self, key: &[u8]) -> Option<usize> {
        self.measure(key, 0)
    }

    /// The fewest edits of `key`, or any that are no more than `enough`.
    fn measure(&self, mut key: &[u8], enough: usize) -> Option<usize> {
        if self.blindness.accents && self.extent != Extent::Substring {
            // Strip only what can match, and a symbol to show that the key is longer.
            let reach = self.word.len().saturating_add(self.slack());
            key = &key[..self.len_of(Symbol::all(key), reach.saturating_add(1))];
        }
        Some(self.nearest(&self.blindness.strip(key), enough)?.edits)
    }

    /// How many symbols longer or shorter than the word a match may be.
    #[inline]
    pub(crate) fn slack(&self) -> usize {
        match self.distance {
            Distance::Levenshtein | Distance::Damerau => self.edits,
            Distance::Hamming => 0,
        }
    }

    /// The bytes of the first `count` of `symbols`. Marks that may be ignored do not count.
    fn len_of(&self, mut symbols: impl Iterator<Item = Symbol>, mut count: usize) -> usize {
        let mut len = 0;
        while count > 0
            && let Some(symbol) = symbols.next()
        {
            count -= usize::from(!(self.blindness.accents && accents::is_mark(symbol)));
            len += symbol.len();
        }
        len
    }

    fn alignment(&self, edits: usize) -> Alignment {
        Alignment {
            edits,
            swaps: self.distance == Distance::Damerau,
            is_prefix: self.extent != Extent::Whole,
        }
    }

    /// The nearest part of a stripped key, or the first with no more than `enough` edits.
    fn nearest(&self, key: &[u8], enough: usize) -> Option<Near> {
        // A symbol has from one to four bytes, which settles many keys unread.
        let is_long = (key.len() / 4).saturating_sub(self.word.len()) > self.slack();
        let is_short = self.word.len().saturating_sub(key.len()) > self.slack();
        if is_short || is_long && self.extent == Extent::Whole {
            return None;
        }
        match (self.extent, self.distance) {
            (Extent::Substring, _) => self.search(key, enough),
            (extent, Distance::Hamming) => hamming::at_start(&self.word, key, self.edits)
                .filter(|near| extent == Extent::Prefix || near.end == key.len()),
            _ => (self.alignment(self.edits)).nearest(&self.word, Symbol::all(key)),
        }
    }

    fn search(&self, key: &[u8], enough: usize) -> Option<Near> {
        let Some(head) = self.masks.first() else {
            return Some(Near { edits: 0, end: 0 });
        };
        let mut best = Best {
            near: None,
            most: self.edits,
            enough,
        };
        match self.distance {
            Distance::Levenshtein => columns::search::<false>(&self.masks, key, &mut best),
            Distance::Damerau => columns::search::<true>(&self.masks, key, &mut best),
            Distance::Hamming => hamming::search(&self.word, head, key, &mut best),
        }
        best.near
    }

    /// The parts of `key` that have its fewest edits, from the left and without overlap.
    pub(super) fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        self.blindness.spans(key, |key| match self.nearest(key, 0) {
            Some(first) if self.extent == Extent::Substring => self.stretches(key, first),
            near => near.map(|near| 0..near.end).into_iter().collect(),
        })
    }

    /// The stretches that are as near as `first`, each as long as its edits allow.
    fn stretches(&self, key: &[u8], first: Near) -> Vec<Range<usize>> {
        let backwards: Vec<Letter> = self.word.iter().rev().cloned().collect();
        let alignment = self.alignment(first.edits);
        let (mut spans, mut from, mut next) = (Vec::new(), 0, Some(first));
        while let Some(near) = next.filter(|near| near.edits == first.edits) {
            let before = Symbol::all(&key[from..from + near.end]).rev();
            let span = if self.distance == Distance::Hamming {
                let len: usize = before.take(self.word.len()).map(Symbol::len).sum();
                from + near.end - len..from + near.end
            } else {
                let len = |near: Option<Near>| near.expect("a match ends here").end;
                let start = from + near.end - len(alignment.nearest(&backwards, before));
                start..start + len(alignment.nearest(&self.word, Symbol::all(&key[start..])))
            };
            // Deleting the whole word is as near as anything, so nothing in the key is like it.
            if near.end == 0 {
                break;
            }
            from = span.end;
            spans.push(span);
            next = self.search(&key[from..], first.edits);
        }
        spans
    }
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
        write!(f, "{}", self.blindness)
    }
}
