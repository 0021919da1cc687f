//! The keys that occur in a text, and their places in it.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use memchr::memmem::{self, Finder};

use crate::query::folded_text::FoldedText;
use crate::query::{Folding, Quoted, for_each_occurrence, words};

/// Reading a text once for each key is quicker than building an automaton of the keys, for up to this
/// many keys or this many bytes read.
const FEW_KEYS: usize = 4;
const FEW_BYTES: usize = 64 << 10;

/// A text, in which a key must occur. The empty key does.
pub(crate) struct Inside {
    pub(crate) text: Arc<[u8]>,
    pub(crate) folding: Folding,
    pub(crate) whole_words: bool,
    /// The text as keys are compared with it, if anything is ignored.
    pub(crate) folded: Option<FoldedText>,
}

/// Where one of some keys lies in a text.
pub(crate) struct Occurrence {
    /// The index of the key.
    pub(crate) key: usize,
    pub(crate) span: Range<usize>,
}

impl Inside {
    pub(super) fn new(text: &[u8]) -> Self {
        Self {
            text: text.into(),
            folding: Folding::default(),
            whole_words: false,
            folded: None,
        }
    }

    /// The query for the same text under other rules.
    #[cfg(feature = "patterns")]
    pub(super) fn with(&self, folding: Folding, whole_words: bool) -> super::Kind {
        let text = Arc::clone(&self.text);
        let folded = (folding != Folding::default()).then(|| FoldedText::new(folding, &text));
        super::Kind::Inside(Arc::new(Self {
            text,
            folding,
            whole_words,
            folded,
        }))
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        match self.folded_for(key) {
            Some(folded) => self.holds(Some(folded), &FoldedText::fold(self.folding, key)),
            None => self.matches_as_typed(key),
        }
    }

    /// Whether `key` matches with neither case nor accents ignored.
    pub(crate) fn matches_as_typed(&self, key: &[u8]) -> bool {
        self.holds(None, key)
    }

    /// The folded text, if `key` is to be folded and compared with that. A key that is not UTF-8 must
    /// occur as it is.
    fn folded_for(&self, key: &[u8]) -> Option<&FoldedText> {
        self.folded.as_ref().filter(|_| str::from_utf8(key).is_ok())
    }

    /// Whether `needle` has a place in the `folded` text, or else in the text itself.
    fn holds(&self, folded: Option<&FoldedText>, needle: &[u8]) -> bool {
        let text = folded.map_or(&self.text[..], FoldedText::bytes);
        crate::work::add(text.len() / 32);
        if !self.whole_words || needle.is_empty() {
            return memmem::find(text, needle).is_some();
        }
        let mut has_place = false;
        for_each_occurrence(&Finder::new(needle), text, |at| {
            has_place = has_place || self.place(folded, at..at + needle.len()).is_some();
        });
        has_place
    }

    /// Whether a place may start at byte `at` of the `folded` text, or else of the text itself.
    #[inline]
    pub(crate) fn may_start(&self, folded: Option<&FoldedText>, at: usize) -> bool {
        !self.whole_words || words::may_start(&self.text, folded.map_or(at, |own| own.origin(at)))
    }

    /// The place in the text of a key that equals `span` of the `folded` text, or else of the text
    /// itself. `None` if it should be whole words and is not.
    #[inline]
    pub(crate) fn place(
        &self,
        folded: Option<&FoldedText>,
        span: Range<usize>,
    ) -> Option<Range<usize>> {
        let span = match folded {
            Some(folded) => folded.origin(span.start)..folded.origin(span.end),
            None => span,
        };
        (!self.whole_words || words::is_whole(&self.text, span.clone())).then_some(span)
    }

    /// Adds every place of each of `keys`, in no particular order. The empty key has none.
    pub(super) fn add_places(&self, keys: &[&[u8]], places: &mut Vec<Occurrence>) {
        let present = (0..keys.len()).filter(|&key| !keys[key].is_empty());
        let (to_fold, plain): (Vec<_>, Vec<_>) =
            present.partition(|&key| self.folded_for(keys[key]).is_some());
        for (indices, folded) in [(to_fold, self.folded.as_ref()), (plain, None)] {
            let folding = folded.map_or(Folding::default(), |_| self.folding);
            let needles = Vec::from_iter(
                indices
                    .iter()
                    .map(|&key| FoldedText::fold(folding, keys[key])),
            );
            let text = folded.map_or(&self.text[..], FoldedText::bytes);
            find_all(&needles, text, |needle, span| {
                let key = indices[needle];
                places.extend(
                    self.place(folded, span)
                        .map(|span| Occurrence { key, span }),
                );
            });
        }
    }
}

/// Calls `each` with the index of a needle and its span, for every occurrence of each in `text`.
fn find_all(needles: &[impl AsRef<[u8]>], text: &[u8], mut each: impl FnMut(usize, Range<usize>)) {
    let are_many = needles.len() > FEW_KEYS && needles.len().saturating_mul(text.len()) > FEW_BYTES;
    let mut builder = AhoCorasick::builder();
    builder.kind(Some(AhoCorasickKind::ContiguousNFA));
    // Building fails only if the needles have gigabytes.
    if are_many && let Ok(automaton) = builder.build(needles) {
        let found = automaton.find_overlapping_iter(text);
        return found.for_each(|found| each(found.pattern().as_usize(), found.range()));
    }
    for (index, needle) in needles.iter().map(AsRef::as_ref).enumerate() {
        for_each_occurrence(&Finder::new(needle), text, |at| {
            each(index, at..at + needle.len())
        });
    }
}

impl fmt::Debug for Inside {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = if self.whole_words {
            " as whole words"
        } else {
            ""
        };
        write!(f, "{:?}{words}{}", Quoted(&self.text), self.folding)
    }
}
