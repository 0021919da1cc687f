//! Which offsets of a key have an entry in the shifted structures.

use std::ops::Range;

use crate::cells::can_start;
use crate::container::DEPTH;

/// The most shifts with which a repeat shows within the text of one entry.
const SHORT_PERIOD: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Filing {
    pub(crate) shifts: usize,
    /// The prefix structure stands for offset 0, as the paper's unshifted structure does.
    pub(crate) has_prefix: bool,
    /// The suffix structure stands for the last two offsets, which start no triplet.
    pub(crate) has_suffix: bool,
    pub(crate) is_text: bool,
}

impl Filing {
    fn span(self, key: &[u8]) -> Range<usize> {
        usize::from(self.has_prefix)..key.len().saturating_sub(2 * usize::from(self.has_suffix))
    }

    #[inline]
    fn has_entry(self, key: &[u8], at: usize) -> bool {
        can_start(key[at], self.is_text) && !self.is_repeat(key, at)
    }

    /// Whether the entry would equal the key's last in the same structure, which then stands for
    /// it. So a run of one letter has a few entries, however long it is.
    #[inline]
    fn is_repeat(self, key: &[u8], at: usize) -> bool {
        let text = |at: usize| key[at..].first_chunk::<DEPTH>();
        self.shifts <= SHORT_PERIOD
            && at >= self.span(key).start + self.shifts
            && text(at).is_some_and(|own| Some(own) == text(at - self.shifts))
    }

    /// Whether an entry that starts with `text` may stand for later offsets of its key too.
    pub(crate) fn may_stand_for_repeats(self, text: &[u8]) -> bool {
        self.shifts <= SHORT_PERIOD && text.iter().skip(self.shifts).zip(text).all(|(a, b)| a == b)
    }

    #[inline]
    pub(crate) fn offsets(self, key: &[u8]) -> impl Iterator<Item = usize> {
        self.span(key).filter(move |&at| self.has_entry(key, at))
    }

    #[inline]
    pub(super) fn offsets_in(self, shift: usize, key: &[u8]) -> impl Iterator<Item = usize> {
        let span = self.span(key);
        let first = if shift < span.start {
            shift + self.shifts
        } else {
            shift
        };
        (first..span.end)
            .step_by(self.shifts)
            .filter(move |&at| self.has_entry(key, at))
    }
}
