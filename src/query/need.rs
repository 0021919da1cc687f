//! The literals that every match of a query holds, as a formula that an index can search for.

use crate::query::symbol::Letter;
use crate::query::{Anchor, accents};

/// The most letters of a run that are worth searching for.
pub(crate) const MAX_RUN: usize = 256;

/// Letters in a row, at some place in a key.
///
/// A *spelling* of the run is the bytes of one symbol of each letter. A key holds the run if it has
/// a spelling where the anchor says.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Run {
    pub(crate) anchor: Anchor,
    pub(crate) letters: Vec<Letter>,
    /// Whether a spelling may also have any number of [`accents::MARKS`] after each letter, the
    /// last one too. The letters of such a run list their composed forms, and it never decides.
    ///
    /// All marks start with one of two bytes, so a spelling that grows rightwards rules them out in
    /// two probes. One that is given up, at a mark or anywhere else, still serves as a needle.
    pub(crate) takes_marks: bool,
}

/// What a matching key must hold.
#[derive(Debug, PartialEq)]
pub(crate) enum Need {
    Run {
        run: Run,
        /// Whether a key that holds the run matches, so that nothing is left to verify.
        decides: bool,
    },
    /// Each of these, the most promising first. With none, any key may match.
    All(Vec<Need>),
    /// One of these. With none, no key matches.
    Any(Vec<Need>),
}

impl Run {
    pub(super) fn new(anchor: Anchor, letters: Vec<Letter>) -> Self {
        Self {
            anchor,
            letters,
            takes_marks: false,
        }
    }

    /// What a key holds if it holds this run once it is stripped of its accents.
    pub(super) fn accented(self) -> Self {
        Self {
            anchor: self.anchor,
            letters: self.letters.iter().map(accents::spellings).collect(),
            takes_marks: true,
        }
    }

    /// A part of this run with at most [`MAX_RUN`] letters: its start, unless it is a suffix.
    pub(super) fn shortened(mut self) -> Self {
        let excess = self.letters.len().saturating_sub(MAX_RUN);
        if self.anchor == Anchor::End {
            self.letters.drain(..excess);
        } else if excess > 0 {
            self.letters.truncate(MAX_RUN);
            self.anchor = Anchor::of(self.anchor.at_start(), false);
        }
        self
    }
}

#[cfg(feature = "patterns")]
impl Need {
    /// What a key needs if it has this need once it is stripped of its accents.
    pub(super) fn accented(self) -> Self {
        let each = |needs: Vec<Self>| needs.into_iter().map(Self::accented).collect();
        match self {
            Self::Run { run, .. } => Self::Run {
                run: run.shortened().accented(),
                decides: false,
            },
            Self::All(needs) => Self::All(each(needs)),
            Self::Any(needs) => Self::Any(each(needs)),
        }
    }
}
