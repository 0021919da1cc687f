//! Case folding and accent folding: the differences between texts that a query ignores.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use crate::query::accents;
use crate::query::symbol::{Letter, Symbol};

/// Which differences a query ignores.
///
/// To ignore accents, the query and the key are both *stripped* of them first. To ignore case, each
/// letter of the stripped query then accepts all its cases. A key is never turned into another case.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Folding {
    pub(crate) case: bool,
    pub(crate) accents: bool,
}

impl Folding {
    /// What either ignores, unless that is no more than `self` does.
    #[cfg(feature = "patterns")]
    pub(super) fn widened(self, other: Self) -> Option<Self> {
        let case = self.case || other.case;
        let accents = self.accents || other.accents;
        Some(Self { case, accents }).filter(|&both| both != self)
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

    /// The one symbol that stands for all that equal `symbol`: its bare letter, in the case that
    /// Unicode numbers first.
    #[inline]
    pub(crate) fn fold(self, symbol: Symbol) -> Symbol {
        let symbol = if self.accents {
            accents::bare(symbol)
        } else {
            symbol
        };
        match symbol.to_ascii() {
            _ if !self.case => symbol,
            Some(byte) => Symbol::of_byte(byte.to_ascii_uppercase()),
            None => self.letter(symbol).symbols()[0],
        }
    }

    /// The symbols of any key that equal `symbol`, which is bare.
    pub(crate) fn spellings(self, symbol: Symbol) -> Letter {
        match self.accents {
            true => accents::with_composed(&self.letter(symbol)),
            false => self.letter(symbol),
        }
    }

    /// The letters of `text`, as a stripped key must hold them.
    pub(super) fn letters(self, text: &[u8]) -> Vec<Letter> {
        let text = self.strip(text);
        Symbol::all(&text).map(|s| self.letter(s)).collect()
    }

    /// Runs `find` on the stripped key, and moves the spans that it gives to their offsets in `key`.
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

/// The words that follow a query in its `Debug` output.
impl fmt::Display for Folding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.case, self.accents) {
            (false, false) => "",
            (true, false) => " ignoring case",
            (false, true) => " ignoring accents",
            (true, true) => " ignoring case and accents",
        })
    }
}
