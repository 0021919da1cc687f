//! Which offsets of a key have an entry in the shifted structures, and in which.

use std::ops::Range;

/// How many bytes order the entries of a shifted structure: the triplet and 31 more. The bound
/// keeps a repetitive key from costing quadratic time.
pub(crate) const DEPTH: usize = 34;

/// In a run that repeats with one of these periods, the first entry stands for the later ones that
/// equal it. So a run of one character, of any width, has a few entries however long it is.
const PERIODS: [usize; 6] = [1, 2, 3, 4, 6, 12];
/// A multiple of all of them.
const PERIOD: usize = 12;

/// The shortest of the [`PERIODS`] with which the [`DEPTH`] bytes from `at` repeat.
#[inline(always)]
fn period_at(key: &[u8], at: usize) -> Option<usize> {
    #[cold]
    fn shortest(text: &[u8; DEPTH]) -> Option<usize> {
        PERIODS
            .into_iter()
            .find(|&period| text[period..] == text[..DEPTH - period])
    }
    let text = key.get(at..)?.first_chunk::<DEPTH>()?;
    (text[..8] == text[PERIOD..][..8]).then(|| shortest(text))?
}

/// Whether a match can start with this byte. In text, none starts inside a character.
#[inline]
pub(crate) fn can_start(byte: u8, is_text: bool) -> bool {
    !is_text || byte & 0xc0 != 0x80
}

#[derive(Clone, Copy)]
pub(crate) struct Filing {
    /// How many shifted structures there are, or 0.
    pub(crate) shifts: usize,
    /// The prefix structure stands for offset 0, as the paper's unshifted structure does.
    pub(crate) has_prefix: bool,
    /// The suffix structure stands for the last two offsets, which start no triplet.
    pub(crate) has_suffix: bool,
    pub(crate) is_text: bool,
}

impl Filing {
    /// The offsets of a key of `len` bytes that are the shifted structures' to file.
    #[inline]
    pub(crate) fn span(self, len: usize) -> Range<usize> {
        match self.shifts {
            0 => 0..0,
            _ => usize::from(self.has_prefix)..len.saturating_sub(2 * usize::from(self.has_suffix)),
        }
    }

    /// Calls `each` for every offset of `key` that has a position bit or an entry, and says
    /// whether it has an entry.
    #[inline(always)]
    pub(crate) fn for_each_offset(self, key: &[u8], mut each: impl FnMut(usize, bool)) {
        let span = self.span(key.len());
        let end = span.end.max(key.len().saturating_sub(2));
        for (at, &byte) in key[..end].iter().enumerate() {
            if can_start(byte, self.is_text) {
                each(at, span.contains(&at) && !self.is_repeat(key, at));
            }
        }
    }

    /// Whether an earlier entry stands for `at`.
    #[inline(always)]
    fn is_repeat(self, key: &[u8], at: usize) -> bool {
        period_at(key, at).is_some_and(|period| {
            at >= period + usize::from(self.has_prefix)
                && key[at - period..at] == key[at..at + period]
        })
    }

    /// The offsets that the entry at `at` stands for: its own, and any later ones.
    #[inline]
    pub(crate) fn stood_for(key: &[u8], at: usize) -> impl Iterator<Item = usize> {
        let period = period_at(key, at);
        std::iter::successors(Some(at), move |&at| {
            let added = at + DEPTH..at + DEPTH + period?;
            (*key.get(added.clone())? == key[at + DEPTH - added.len()..added.start])
                .then_some(at + added.len())
        })
    }

    /// Whether an entry that starts with `text` may stand for later offsets of its key too.
    pub(crate) fn may_stand_for_repeats(text: &[u8]) -> bool {
        text.iter().skip(PERIOD).zip(text).all(|(a, b)| a == b)
    }

    /// The shifted structures that hold the offsets in `starts`, ascending.
    #[inline]
    pub(crate) fn shifts_of(self, mut starts: u64) -> impl Iterator<Item = usize> {
        let mut half = 32;
        while half >= self.shifts.max(1) {
            starts = (starts | starts >> half) & ((1 << half) - 1);
            half /= 2;
        }
        std::iter::from_fn(move || {
            let shift = (starts != 0).then(|| starts.trailing_zeros() as usize);
            starts &= starts.wrapping_sub(1);
            shift
        })
    }
}
