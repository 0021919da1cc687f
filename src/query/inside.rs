//! The keys that occur in a text.

use std::borrow::Cow;
use std::fmt;

use memchr::memmem;

use crate::query::need::Run;
use crate::query::symbol::Symbol;
use crate::query::{Anchor, Folding, Quoted};

/// A text, in which a key must occur. The empty key does.
pub(crate) struct Inside {
    pub(crate) text: Box<[u8]>,
    pub(super) folding: Folding,
    /// What [`fold`] makes of the text, if anything is ignored.
    folded: Option<Box<[u8]>>,
}

impl Inside {
    pub(super) fn new(text: &[u8], folding: Folding) -> Self {
        let ignores_something = folding != Folding::default();
        Self {
            text: text.into(),
            folding,
            folded: ignores_something.then(|| fold(folding, text).into()),
        }
    }

    pub(crate) fn matches(&self, key: &[u8]) -> bool {
        match &self.folded {
            Some(folded) if str::from_utf8(key).is_ok() => {
                memmem::find(folded, &fold(self.folding, key)).is_some()
            }
            _ => memmem::find(&self.text, key).is_some(),
        }
    }

    /// The whole text as a run, if case or accents are ignored.
    ///
    /// With `None`, the matches are exactly the substrings of `text`. Otherwise a match that is
    /// UTF-8 is a spelling of some part of the run's letters, and any other is a substring of
    /// `text`; both must be verified.
    pub(crate) fn spellings(&self) -> Option<Run> {
        self.folded.as_ref()?;
        let run = Run::new(Anchor::Anywhere, self.folding.letters(&self.text));
        Some(if self.folding.accents {
            run.accented()
        } else {
            run
        })
    }
}

/// The one spelling that stands for all the texts that equal `text`: stripped, and in the case that
/// Unicode numbers first.
fn fold(folding: Folding, text: &[u8]) -> Cow<'_, [u8]> {
    let text = folding.strip(text);
    if !folding.case {
        return text;
    }
    if text.is_ascii() {
        return text.to_ascii_uppercase().into();
    }
    let mut folded = Vec::with_capacity(text.len());
    for symbol in Symbol::all(&text) {
        let least = folding.letter(symbol).symbols()[0];
        folded.extend_from_slice(least.encode(&mut [0; 4]));
    }
    folded.into()
}

impl fmt::Debug for Inside {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}{}", Quoted(&self.text), self.folding)
    }
}
