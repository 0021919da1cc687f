//! Which offsets of a key have an entry in the shifted structures.

use std::ops::Range;

use crate::cells::can_start;
use crate::container::DEPTH;

/// The longest period that still shows within the text of one entry.
const LONGEST_PERIOD: usize = 12;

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

    /// The distances at which an entry is compared with an earlier one of its structure. Runs of
    /// characters of three bytes need the second.
    #[inline]
    fn periods(self) -> impl Iterator<Item = usize> {
        [self.shifts, 3 * self.shifts]
            .into_iter()
            .filter(|&period| period <= LONGEST_PERIOD)
    }

    /// Whether the entry would equal the one a period before it, which then stands for it. So with
    /// few shifts a run of one letter has a few entries, however long it is.
    #[inline]
    fn is_repeat(self, key: &[u8], at: usize) -> bool {
        let text = |at: usize| key[at..].first_chunk::<DEPTH>();
        let since_first = at - self.span(key).start;
        let repeats = |period| period <= since_first && text(at) == text(at - period);
        text(at).is_some() && self.periods().any(repeats)
    }

    /// Whether an entry that starts with `text` may stand for later offsets of its key too.
    pub(crate) fn may_stand_for_repeats(self, text: &[u8]) -> bool {
        let has = |period| text.iter().skip(period).zip(text).all(|(a, b)| a == b);
        self.periods().any(has)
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
