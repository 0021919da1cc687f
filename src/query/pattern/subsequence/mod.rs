//! The keys that have some characters in order, as an editor's file finder matches them.

mod alignment;
mod scorer;

use std::fmt;
use std::ops::Range;

use self::alignment::Alignments;
pub(crate) use self::scorer::Scorer;
use super::{Matcher, Pattern};
use crate::query::masks::Masks;
use crate::query::need::{LetterSequence, Need};
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Anchor, Bytes, Folding, Query, QueryText, Quoted};

/// The most pairs of a letter and a byte of a key for which `spans` finds the best alignment. It keeps
/// a link for each pair that matches. Beyond that it gives the first alignment.
const MAX_TRACED: usize = 1 << 22;

/// The most letters that an index is asked about, to find one that few keys have.
const MAX_SOUGHT: usize = 4;
/// The ASCII characters that most keys have, whether they are words, paths or identifiers.
const COMMON: &[u8] = b"abcdefghilmnoprstuy/._- ";

impl<K: QueryText + ?Sized> Query<K> {
    /// The keys that have the characters of `letters` in order, with anything between them.
    ///
    /// [By relevance](Query::by_relevance) it is scored as in an editor's file finder. That favours
    /// letters that follow each other, that start words or the parts of `camelCase`, and that lie in
    /// the last part of a path. The [spans](Query::spans) are the runs of the best alignment.
    ///
    /// ```
    /// use instruct_index::{Query, Set};
    ///
    /// let paths: Set = ["src/query/mod.rs", "src/sequence/model.rs"].into_iter().collect();
    /// let query = Query::subsequence("qmod").by_relevance();
    /// assert_eq!(paths.top(&query, 1).get(0), Some("src/query/mod.rs"));
    /// assert_eq!(Vec::from_iter(query.spans("src/query/mod.rs")), [4..5, 10..13]);
    /// ```
    pub fn subsequence(letters: &K) -> Self {
        Self::of(Subsequence::pattern(K::query_bytes(letters), Folding::default()).into_kind())
    }
}

pub(super) struct Subsequence {
    text: Bytes,
    letters: Vec<Letter>,
    masks: Vec<Masks>,
}

impl Subsequence {
    fn pattern(text: &[u8], folding: Folding) -> Pattern {
        let letters = folding.letters(text);
        let (text, masks) = (Bytes::from_slice(text), Masks::of_word(&letters));
        Pattern::new(
            Self {
                text,
                letters,
                masks,
            },
            folding,
        )
    }

    /// Whether `text` has the letters from the one at index `first` on.
    #[inline]
    fn occurs_from(&self, first: usize, text: &[u8]) -> bool {
        match &self.masks[..] {
            [masks] if masks.len < u64::BITS as usize => {
                // The one bit is that of the next letter. Adding it to itself moves it on.
                let step = |next: u64, symbol| next + (next & masks.of(symbol));
                let next = match text.is_ascii() {
                    true => (text.iter()).fold(1 << first, |next, &byte| {
                        step(next, Symbol::of_byte(byte & 0x7f))
                    }),
                    false => Symbol::all(text).fold(1 << first, step),
                };
                next >> masks.len != 0
            }
            _ => {
                let mut symbols = Symbol::all(text);
                (self.letters[first..].iter())
                    .all(|letter| symbols.any(|symbol| letter.accepts(symbol)))
            }
        }
    }

    /// The symbols of `key` that the letters take if each takes the first that it can.
    fn first_alignment(&self, key: &[u8]) -> Vec<Range<usize>> {
        let mut symbols = Symbol::spans(key);
        let take = |letter: &Letter| symbols.find(|(symbol, _)| letter.accepts(*symbol));
        let taken = self.letters.iter().map_while(take);
        taken.map(|(_, span)| span).collect()
    }
}

impl Matcher for Subsequence {
    fn matches(&self, key: &[u8]) -> bool {
        self.occurs_from(0, key)
    }

    /// Every letter, as far as it may be rare enough to be worth looking up.
    fn need(&self) -> Need {
        let is_common =
            |symbol: &Symbol| symbol.to_ascii().is_some_and(|byte| COMMON.contains(&byte));
        let rare = (self.letters.iter()).filter(|letter| !letter.symbols().iter().any(is_common));
        let needs = rare.take(MAX_SOUGHT).map(|letter| Need::Run {
            run: LetterSequence::new(Anchor::Anywhere, vec![letter.clone()]),
            decides: false,
        });
        Need::All(needs.collect())
    }

    fn folded(&self, folding: Folding) -> Option<Pattern> {
        Some(Self::pattern(&self.text, folding))
    }

    fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        let mut spans = match key.len().saturating_mul(self.letters.len()) {
            ..=MAX_TRACED => Alignments::trace(self, key),
            _ => self.first_alignment(key),
        };
        spans.dedup_by(|next, run| {
            let continues = run.end == next.start;
            if continues {
                run.end = next.end;
            }
            continues
        });
        spans
    }

    fn scored(&self) -> Option<&Self> {
        (!self.letters.is_empty()).then_some(self)
    }
}

impl fmt::Debug for Subsequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "subsequence {:?}", Quoted(&self.text))
    }
}
