//! Substrings that are longer than the shifted structures are deep. A part of one, its *window*,
//! is looked up, and the rest is checked against the keys.

use std::iter::once_with;
use std::ops::Range;

use smallvec::SmallVec;

use super::candidates::Candidates;
use super::drain::{Capped, drain};
use super::gather::Appetite;
use super::needles::Seeks;
use super::{Anchor, Needle, View};
use crate::cells::can_start;
use crate::container::DEPTH;
use crate::store::Address;
use crate::structure::Seek;
use crate::sync::limits::FEW_ENTRIES;

/// The most parts of a long substring that are weighed against each other.
const MOST_WINDOWS: usize = 8;

/// The most bytes to compare entry by entry. Past that each key is searched once instead, which
/// takes linear time however often the window occurs in it.
const MOST_COMPARED: usize = FEW_ENTRIES << 13;

impl<'p> View<'p> {
    /// Finds the occurrences of one long substring by checking each entry of a window where it
    /// stands. False, with `found` left empty, if the entries are too many or for any other search.
    #[inline]
    pub(super) fn gather_long(
        self,
        needles: &[Needle],
        appetite: Appetite,
        found: &mut Candidates<'p>,
    ) -> bool {
        let [only] = needles else { return false };
        if !only.is_long_substring() {
            return false;
        }
        let bytes = &only.bytes[..];
        let Ok(starts) = self.positions(Anchor::Anywhere, bytes) else {
            return true;
        };
        let mut gather_at = |window, most| self.gather_at(bytes, starts, window, most, found);
        // Keys share their beginnings more often than their ends.
        gather_at(self.window_from(bytes, bytes.len() - DEPTH), FEW_ENTRIES)
            || appetite == Appetite::All
                && gather_at(self.rarest_window(bytes), MOST_COMPARED / bytes.len())
    }

    fn gather_at(
        self,
        bytes: &[u8],
        starts: u64,
        window: Range<usize>,
        most: usize,
        found: &mut Candidates<'p>,
    ) -> bool {
        if (self.generation.config.filing()).may_stand_for_repeats(&bytes[window.clone()]) {
            return false;
        }
        let mut seeks = Seeks::new();
        self.window_targets(bytes, window.clone(), starts, &mut |target| {
            seeks.extend(once_with(|| self.start_seek(target)));
        });
        Seek::finish_all(&mut seeks);
        let mut entries = Capped {
            sink: SmallVec::<[Address; 128]>::new(),
            left: most,
            gives_up: || true,
        };
        let fits = drain(&mut seeks, &mut entries).is_continue();
        if fits {
            found.take_occurrences(&entries.sink, bytes, window.start);
        }
        fits
    }

    /// At most [`DEPTH`] bytes of a long substring, from the first character at `offset` or after.
    fn window_from(self, bytes: &[u8], offset: usize) -> Range<usize> {
        let is_text = self.generation.config.is_text;
        let start = (offset..bytes.len()).find(|&at| can_start(bytes[at], is_text));
        let start = start.unwrap_or(0);
        start..bytes.len().min(start + DEPTH)
    }

    /// The part of a long substring that has the fewest entries.
    #[cold]
    pub(super) fn rarest_window(self, bytes: &[u8]) -> Range<usize> {
        /// Verifying this many keys costs less than weighing another window.
        const FEW: usize = 64;
        let last = bytes.len() - DEPTH;
        let steps = last.div_ceil(DEPTH / 2).min(MOST_WINDOWS - 1);
        let (mut best, mut fewest) = (0..0, usize::MAX);
        for step in 0..=steps {
            let window = self.window_from(bytes, (last.div_ceil(steps) * step).min(last));
            let entries = self.estimate(&Needle::new(Anchor::Anywhere, &bytes[window.clone()]));
            if entries < fewest {
                (best, fewest) = (window, entries);
            }
            if fewest <= FEW {
                break;
            }
        }
        best
    }
}
