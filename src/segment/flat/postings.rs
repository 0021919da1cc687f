//! From spans of entries to the numbers of their keys.

use std::ops::ControlFlow::{self, Continue};

use memchr::memmem;

use super::Flat;
use crate::cpu::with_wide_instructions;
use crate::part::{Demand, Number, NumberSet, Span, StructureKind, TakeNumbers, Target};
use crate::segment::storage::fill;
use crate::triplet::{Anchor, DEPTH, Filing, Side};

/// How many entries are read at a time. A search that may stop early starts with fewer.
const BATCH: usize = 64;
const FIRST_BATCH: usize = 16;
/// How many entries ahead of the one that is checked the text is prefetched.
pub(super) const AHEAD: usize = 8;
/// So many bytes of a key may be compared in vain, beyond its length, before it is searched instead.
const COMPARED_IN_VAIN: usize = 1 << 14;

/// Whether each entry of `target` has to be compared with its key.
#[inline]
fn needs_checking(target: &Target<'_>) -> bool {
    // A zero at the end of the text, or at the end that the suffix structure reads last, may have
    // matched the padding of a window.
    let has_zero = || target.bytes.first() == Some(&0) || target.bytes.last() == Some(&0);
    target.anchor == Anchor::Anywhere && (target.bytes.len() > DEPTH || has_zero())
}

impl Flat {
    /// Asks for what the first keys of `span` take to read.
    #[inline]
    pub(in crate::segment) fn prefetch_span(&self, span: &Span) {
        let (vectors, start) = (self.vectors(span.structure), span.entries.start);
        if span.structure != StructureKind::Shifted {
            return self.text.prefetch_span(Number::at(vectors.entry(start)));
        }
        for address in (vectors.entries).numbers(start..span.entries.end.min(start + AHEAD)) {
            self.text.prefetch_number(address as usize);
            self.text.bytes.prefetch(address as usize);
        }
    }

    /// Gives `take` the key of every entry of `spans` that holds its target.
    #[inline]
    pub(in crate::segment) fn postings(
        &self,
        targets: &[Target<'_>],
        spans: &[Span],
        demand: Demand,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        let (mut batch, mut len) = ([0; BATCH], 0);
        let mut size = match demand {
            Demand::AtMost(_) => FIRST_BATCH,
            Demand::All | Demand::Numbers => BATCH,
        };
        for span in spans {
            let target = &targets[span.target_index as usize];
            if needs_checking(target) {
                self.checked_postings(target, span, take)?;
                continue;
            }
            let mut entries = span.entries.clone();
            while !entries.is_empty() {
                let more = entries.len().min(size - len);
                let room = &mut batch[len..len + more];
                self.read_numbers(span.structure, entries.start, room, demand);
                (entries.start, len) = (entries.start + more, len + more);
                if len == size {
                    take(&mut batch[..len])?;
                    (len, size) = (0, BATCH.min(2 * size));
                }
            }
        }
        take(&mut batch[..len])
    }

    /// Fills `numbers` with the keys of the entries from `start` on.
    #[inline]
    fn read_numbers(
        &self,
        structure: StructureKind,
        start: usize,
        numbers: &mut [u32],
        demand: Demand,
    ) {
        let entries = &self.vectors(structure).entries;
        let indices = start..start + numbers.len();
        match structure {
            StructureKind::Shifted => with_wide_instructions(
                #[inline(always)]
                || {
                    let will_be_read = demand != Demand::Numbers;
                    (self.text).read_numbers(entries.numbers(indices), numbers, will_be_read)
                },
            ),
            _ if entries.width > 0 => fill(numbers, entries.numbers(indices)),
            _ => fill(numbers, indices.map(|index| index as u32)),
        }
    }

    /// Compares the whole target with the keys at the places of its entries. Once that has cost as
    /// much as searching a key from end to end, it does so instead, which keeps the time linear.
    #[inline(never)]
    fn checked_postings(
        &self,
        target: &Target<'_>,
        span: &Span,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        let Target { bytes, sought, .. } = target;
        let may_repeat = bytes.len() > DEPTH && Filing::may_stand_for_repeats(target.probe.text);
        let is_place_unsure = may_repeat || span.structure == StructureKind::SUFFIX;
        let (mut settled, mut compared, mut finder) = (NumberSet::new(0), 0, None);
        for index in span.entries.clone() {
            self.prefetch_place(span, index + AHEAD, sought.start);
            let (number, at) = self.place(span.structure, index);
            if settled.has(number.0) {
                continue;
            }
            let key = self.text.key(number);
            let there = (at.checked_sub(sought.start)).and_then(|start| key.get(start..));
            let mut holds = there.is_some_and(|there| there.starts_with(bytes));
            compared += there.map_or(0, |there| there.len().min(bytes.len()));
            if !holds && (is_place_unsure || compared > key.len() + COMPARED_IN_VAIN) {
                let finder = finder.get_or_insert_with(|| memmem::Finder::new(bytes));
                (holds, compared) = (finder.find(key).is_some(), 0);
            } else if !holds {
                continue;
            }
            settled.insert(number.0);
            if holds {
                take(&mut [number.0])?;
            }
        }
        Continue(())
    }

    /// Asks for the text around entry `index` and `before` bytes ahead of it, if `span` has that entry.
    #[inline]
    pub(super) fn prefetch_place(&self, span: &Span, index: usize, before: usize) {
        /// Verifying a place reads about this far on either side.
        const AROUND: usize = 24;
        if span.structure == StructureKind::Shifted && index < span.entries.end {
            let (address, before) = (self.shifted.entry(index), before.max(AROUND));
            self.text.prefetch_number(address);
            self.text.bytes.prefetch(address.saturating_sub(before));
            self.text.bytes.prefetch(address + AROUND);
        }
    }

    /// The key of one entry, and the offset in it that the entry stands for. In the suffix structure
    /// that is the key's end.
    #[inline]
    pub(super) fn place(&self, structure: StructureKind, index: usize) -> (Number, usize) {
        let entry = self.vectors(structure).entry(index);
        match structure {
            StructureKind::Whole(Side::Start) => (Number::at(entry), 0),
            StructureKind::Whole(Side::End) => {
                (Number::at(entry), self.text.span(Number::at(entry)).len())
            }
            StructureKind::Shifted => {
                let number = self.text.number(entry);
                (number, entry.saturating_sub(self.text.span(number).start))
            }
        }
    }
}
