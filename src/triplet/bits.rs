//! The paper's cells: for each triplet, where it occurs in keys and where it ends them.
//!
//! Position `p` is bit `p % 64` of a word. Bits may allow too much but never too little.

use super::{Code, Triplet, can_start};
use crate::options::Strategy;

/// The offsets, modulo 64, at which a text may start; or the triplet that left none.
pub(crate) type Survivors = Result<u64, Triplet>;

#[inline]
pub(crate) fn bit(position: usize) -> u64 {
    1 << (position % 64)
}

/// A key's last triplet and its position.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub(crate) code: Code,
    pub(crate) position: usize,
}

impl Mark {
    #[inline]
    pub(crate) fn of(key: &[u8]) -> Option<Self> {
        let position = key.len().checked_sub(3)?;
        let code = Code::of(&key[position..]);
        Some(Self { code, position })
    }

    /// A number that marks share exactly when they are the same bit.
    #[inline]
    pub(crate) fn id(self) -> u32 {
        self.code.0 << 6 | (self.position % 64) as u32
    }
}

/// Cells, wherever they are kept, and the paper's ways to prune a search with them.
pub(crate) trait Cells {
    /// Whether the keys are text, which has no position bits inside a character.
    fn is_text(&self) -> bool;

    fn position_word(&self, code: Code) -> u64;

    fn mark_word(&self, code: Code) -> u64;

    /// What the bits say of a whole key under `strategy`.
    #[inline(never)]
    fn exact(&self, strategy: Strategy, key: &[u8]) -> Survivors {
        match strategy {
            Strategy::Index => self.whole(key),
            Strategy::Auto | Strategy::Direct => self.direct(key),
        }
    }

    /// The paper's direct strategy: the mark bit alone.
    #[inline]
    fn direct(&self, key: &[u8]) -> Survivors {
        self.ending(1, key)
    }

    /// The paper's index strategy: every position bit, then the mark bit.
    fn whole(&self, key: &[u8]) -> Survivors {
        for at in offsets(key, self.is_text()) {
            self.narrow(1, key, [at])?;
        }
        self.direct(key)
    }

    /// Those of `starts` from which `text` would end at a mark.
    #[inline]
    fn ending(&self, starts: u64, text: &[u8]) -> Survivors {
        let Some(Mark { code, position }) = Mark::of(text) else {
            return Ok(starts);
        };
        match starts & self.mark_word(code).rotate_right(position as u32) {
            0 => Err(code.triplet()),
            starts => Ok(starts),
        }
    }

    /// The paper's shift-and-AND, as a rotation, over the triplets of `text` at `offsets`. Keys
    /// that fill one triplet's word leave little to learn from the others, so it stops there.
    #[inline]
    fn narrow(
        &self,
        mut starts: u64,
        text: &[u8],
        offsets: impl IntoIterator<Item = usize>,
    ) -> Survivors {
        for at in offsets {
            let code = Code::of(&text[at..]);
            let word = self.position_word(code);
            starts &= word.rotate_right(at as u32);
            if starts == 0 {
                return Err(code.triplet());
            }
            if word == u64::MAX {
                break;
            }
        }
        Ok(starts)
    }

    /// Prunes a prefix by its first `most` triplets.
    #[inline]
    fn prefix(&self, text: &[u8], most: usize) -> Survivors {
        self.narrow(1, text, offsets(text, self.is_text()).take(most))
    }

    /// Prunes a suffix by its last `most` triplets, of which the mark stands for one.
    #[inline]
    fn suffix(&self, text: &[u8], most: usize) -> Survivors {
        let before = offsets(&text[..text.len().saturating_sub(1)], self.is_text());
        self.narrow(self.ending(!0, text)?, text, before.rev().take(most - 1))
    }

    /// Prunes a substring by its last `most` triplets.
    #[inline]
    fn substring(&self, text: &[u8], most: usize) -> Survivors {
        self.narrow(!0, text, offsets(text, self.is_text()).rev().take(most))
    }
}

/// The offsets of the triplets of `text` that have position bits.
#[inline]
fn offsets(text: &[u8], is_text: bool) -> impl DoubleEndedIterator<Item = usize> {
    (0..text.len().saturating_sub(2)).filter(move |&at| can_start(text[at], is_text))
}
