//! The literals that every match of a query holds, as a formula that an index can search for.

use crate::query::symbol::Letter;
use crate::query::{Anchor, accents};

/// The most letters of a run that are worth searching for.
pub(crate) const MAX_RUN: usize = 256;

/// Letters in a row, at the start of a key, at its end or anywhere.
///
/// A *spelling* of the run is the bytes of one symbol of each letter. A key holds the run if it has
/// a spelling where the anchor says.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LetterSequence {
    pub(crate) anchor: Anchor,
    pub(crate) letters: Vec<Letter>,
    /// Whether a spelling may also have any number of [a letter's marks](accents::marks_of) after it,
    /// the last one too. The letters of such a run also accept their composed forms.
    ///
    /// A search grows the spellings a letter at a time. Where it stops growing one, that start still
    /// serves as a needle.
    pub(crate) takes_marks: bool,
}

/// What a matching key must hold. For the glob `con*rupt*s` that is all of three runs: `con` at the
/// start, `rupt` anywhere and `s` at the end.
#[derive(Debug, PartialEq)]
pub(crate) enum Need {
    Run {
        run: LetterSequence,
        /// Whether a key that holds the run matches, so that nothing is left to verify.
        decides: bool,
    },
    /// Each of these, the most promising first. With none, any key may match.
    All(Vec<Need>),
    /// One of these. With none, no key matches.
    Any(Vec<Need>),
}

impl Need {
    /// How many runs it has.
    pub(crate) fn runs(&self) -> usize {
        match self {
            Self::Run { .. } => 1,
            Self::All(needs) | Self::Any(needs) => needs.iter().map(Self::runs).sum(),
        }
    }
}

impl LetterSequence {
    pub(super) fn new(anchor: Anchor, letters: Vec<Letter>) -> Self {
        Self {
            anchor,
            letters,
            takes_marks: false,
        }
    }

    /// The run that a key with accents holds, if the stripped key holds this one.
    pub(super) fn accented(self) -> Self {
        Self {
            anchor: self.anchor,
            letters: self.letters.iter().map(accents::with_composed).collect(),
            takes_marks: true,
        }
    }

    /// Whether a key that holds the [accented](Run::accented) run still holds this one when stripped.
    #[cfg(feature = "patterns")]
    fn survives_stripping(&self) -> bool {
        self.letters.iter().all(|letter| {
            letter.symbols().iter().all(|&own| {
                own.to_char().is_some()
                    && !accents::is_mark(own)
                    && letter.accepts(accents::bare(own))
            })
        })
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
    /// The need that a key with accents meets, if the stripped key meets this one.
    pub(super) fn accented(self) -> Self {
        let each = |needs: Vec<Self>| needs.into_iter().map(Self::accented).collect();
        match self {
            Self::Run { run, decides } => Self::Run {
                decides: decides && run.letters.len() <= MAX_RUN && run.survives_stripping(),
                run: run.shortened().accented(),
            },
            Self::All(needs) => Self::All(each(needs)),
            Self::Any(needs) => Self::Any(each(needs)),
        }
    }
}
