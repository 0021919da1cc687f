//! The differences between texts that a query ignores.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use crate::query::accents;
use crate::query::symbol::{Letter, Symbol};

/// Accents go first, from the query and the key alike. What is left is compared in any case.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Blindness {
    pub(crate) case: bool,
    pub(crate) accents: bool,
}

impl Blindness {
    /// What either ignores.
    #[cfg(feature = "patterns")]
    pub(super) fn with(self, other: Self) -> Self {
        Self {
            case: self.case || other.case,
            accents: self.accents || other.accents,
        }
    }

    /// `text`, without its accents if they are ignored.
    #[inline]
    pub(super) fn strip(self, text: &[u8]) -> Cow<'_, [u8]> {
        if self.accents {
            accents::strip(text)
        } else {
            Cow::Borrowed(text)
        }
    }

    /// The symbols of a stripped key that equal `symbol`.
    pub(super) fn letter(self, symbol: Symbol) -> Letter {
        #[cfg(feature = "patterns")]
        if self.case {
            return crate::query::pattern::cases(symbol);
        }
        symbol.into()
    }

    /// What a stripped key must hold to equal `text`.
    pub(super) fn letters(self, text: &[u8]) -> Vec<Letter> {
        let text = self.strip(text);
        Symbol::all(&text).map(|s| self.letter(s)).collect()
    }

    /// The spans of `key` for those that `find` gives in the stripped key.
    pub(super) fn spans(
        self,
        key: &[u8],
        find: impl FnOnce(&[u8]) -> Vec<Range<usize>>,
    ) -> Vec<Range<usize>> {
        let mut spans = find(&self.strip(key));
        if self.accents {
            accents::restore(key, &mut spans);
        }
        spans
    }
}

/// The words that follow a query.
impl fmt::Display for Blindness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.case, self.accents) {
            (false, false) => "",
            (true, false) => " ignoring case",
            (false, true) => " ignoring accents",
            (true, true) => " ignoring case and accents",
        })
    }
}
