//! A substring that must be whole words of a key.

use std::fmt;
use std::ops::Range;

use memchr::memmem::Finder;

use super::folded_literal::FoldedLiteral;
use super::{Matcher, Pattern};
use crate::key::Key;
use crate::query::need::{LetterSequence, Need};
use crate::query::symbol::{Letter, Symbol};
use crate::query::{Anchor, Folding, Kind, Needle, Query, for_each_occurrence, words};

impl<K: Key + ?Sized> Query<K> {
    /// Makes a substring match only whole words of a key, and a key match only whole words of the
    /// text that it is [inside](Query::inside). Other queries are unchanged. On a combination, it
    /// reaches every query that it has been combined from.
    ///
    /// As with `grep -w`, no letter, digit or underscore may stand just before or after the match.
    /// In scripts that are written without spaces, such as Chinese, a word may start at any letter.
    ///
    /// ```
    /// use instruct_index::Query;
    ///
    /// let query = Query::substring("C++").whole_words();
    /// assert!(query.matches("modern C++, 2nd ed.") && !query.matches("ObjC++"));
    /// assert!(!Query::inside("Romeo").whole_words().matches("Rome"));
    /// ```
    pub fn whole_words(mut self) -> Self {
        self.request.kind.replace_leaves(&|kind| {
            let (typed, folding) = match kind {
                Kind::Inside(inside) => return Some(inside.with(inside.folding, true)),
                Kind::Pattern(pattern) => (pattern.as_typed.as_ref()?, pattern.folding),
                kind => (kind, Folding::default()),
            };
            let Kind::Literal(needle) = typed else {
                return None;
            };
            (needle.anchor == Anchor::Anywhere && !needle.bytes.is_empty()).then(|| {
                let typed = WholeWords::pattern(needle, Folding::default()).into_kind();
                Pattern::fold(&typed, folding).unwrap_or(typed)
            })
        });
        self
    }
}

/// A substring that is not empty.
struct WholeWords {
    needle: Needle,
    occurrences: Occurrences,
}

/// What finds the substring, whatever is around it.
enum Occurrences {
    Exact(Box<Finder<'static>>),
    Folded(FoldedLiteral),
}

impl WholeWords {
    fn pattern(needle: &Needle, folding: Folding) -> Pattern {
        let literal = (folding != Folding::default()).then(|| FoldedLiteral::new(needle, folding));
        let (occurrences, folding) = match literal.flatten() {
            Some((literal, folding)) => (Occurrences::Folded(literal), folding),
            None => {
                let finder = Box::new(Finder::new(&needle.bytes[..]).into_owned());
                (Occurrences::Exact(finder), Folding::default())
            }
        };
        let needle = needle.clone();
        Pattern::new(
            Self {
                needle,
                occurrences,
            },
            folding,
        )
    }
}

impl Matcher for WholeWords {
    fn matches(&self, key: &[u8]) -> bool {
        !self.spans(key).is_empty()
    }

    fn need(&self) -> Need {
        let run = match &self.occurrences {
            Occurrences::Folded(literal) => literal.run(),
            Occurrences::Exact(finder) => {
                let letters = Symbol::all(finder.needle()).map(Letter::from);
                LetterSequence::new(Anchor::Anywhere, letters.collect())
            }
        };
        Need::Run {
            run,
            decides: false,
        }
    }

    fn literal(&self) -> Option<&Needle> {
        Some(&self.needle)
    }

    fn folded(&self, folding: Folding) -> Option<Pattern> {
        Some(Self::pattern(&self.needle, folding))
    }

    fn spans(&self, key: &[u8]) -> Vec<Range<usize>> {
        let mut spans = Vec::new();
        match &self.occurrences {
            Occurrences::Exact(finder) => {
                let len = finder.needle().len();
                for_each_occurrence(finder, key, |at| spans.push(at..at + len));
            }
            Occurrences::Folded(literal) if literal.matches(key) => spans = literal.spans(key),
            Occurrences::Folded(_) => {}
        }
        spans.retain(|span| words::is_whole(key, span.clone()));
        spans
    }
}

impl fmt::Debug for WholeWords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} as whole words", self.needle)
    }
}
