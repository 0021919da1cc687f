//! Every place of a substring, read off its entries, so that a long key is not searched again.

use super::Flat;
use super::postings::AHEAD;
use crate::cpu::with_wide_instructions;
use crate::limits::FEW_ENTRIES;
use crate::part::{Number, NumberSet, Span, StructureKind, Target};
use crate::triplet::{Filing, Side};

/// A text of up to this many bytes is compared at each of its entries, however many those are.
const SHORT_TEXT: usize = 1 << 10;

impl Flat {
    /// Whether [`Flat::for_each_place`] takes linear time for `target`.
    pub(in crate::segment) fn lists_places(target: &Target<'_>, spans: &[Span]) -> bool {
        target.bytes.len() <= SHORT_TEXT
            || Span::total(spans) <= FEW_ENTRIES
                && !Filing::may_stand_for_repeats(target.probe.text)
    }

    /// Calls `each` with a key's number, the key and an offset, for every place of `target` in the
    /// keys that are `present`.
    #[inline]
    pub(in crate::segment) fn for_each_place(
        &self,
        target: &Target<'_>,
        spans: &[Span],
        is_present: impl Fn(Number) -> bool,
        mut each: impl FnMut(Number, &[u8], usize),
    ) {
        // The keys whose last two offsets have been looked at.
        let mut ends = NumberSet::new(0);
        with_wide_instructions(
            #[inline(always)]
            || {
                for span in spans {
                    for index in span.entries.clone() {
                        self.prefetch_place(span, index + AHEAD, target.sought.start);
                        let (number, at) = self.place(span.structure, index);
                        if !is_present(number) {
                            continue;
                        }
                        let key = self.text.key(number);
                        let mut check = |at: usize| {
                            if let Some(start) = at.checked_sub(target.sought.start)
                                && let Some(there) = key.get(start..)
                                && there.starts_with(target.bytes)
                            {
                                each(number, key, start);
                            }
                        };
                        match span.structure {
                            StructureKind::Shifted => Filing::stood_for(key, at).for_each(check),
                            StructureKind::Whole(Side::Start) => check(at),
                            StructureKind::Whole(Side::End) if ends.insert(number.0) => {
                                let first = usize::from(self.filing.has_prefix);
                                (at.saturating_sub(2).max(first)..at).for_each(check);
                            }
                            StructureKind::Whole(Side::End) => {}
                        }
                    }
                }
            },
        );
    }
}
