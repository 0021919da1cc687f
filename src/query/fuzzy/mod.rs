//! The keys within a Levenshtein distance of a word.

mod distance;

use std::fmt;

use crate::query::symbol::{Letter, Symbol};
use crate::query::{Bytes, Quoted};

/// A word, and how far from it a key may be.
pub(crate) struct Fuzzy {
    text: Bytes,
    pub(crate) word: Vec<Letter>,
    pub(crate) edits: usize,
    ignores_case: bool,
}

impl Fuzzy {
    pub(crate) fn new(text: &[u8], edits: usize) -> Self {
        Self {
            text: Bytes::from_slice(text),
            word: Symbol::all(text).map(Letter::from).collect(),
            edits,
            ignores_case: false,
        }
    }

    /// The same query, for which a change of case is no edit.
    #[cfg(feature = "patterns")]
    pub(crate) fn blind(&self) -> Self {
        Self {
            text: self.text.clone(),
            word: Symbol::all(&self.text)
                .map(crate::query::pattern::cases)
                .collect(),
            edits: self.edits,
            ignores_case: true,
        }
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        distance::within(&self.word, key, self.edits)
    }
}

impl fmt::Debug for Fuzzy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "within {} of {:?}", self.edits, Quoted(&self.text))?;
        if self.ignores_case {
            f.write_str(" ignoring case")?;
        }
        Ok(())
    }
}
