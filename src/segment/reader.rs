//! A segment at one instant, behind the interface of all parts.

use std::borrow::Cow;
use std::hint::black_box;
use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;
use std::slice;

use super::cursor::SegmentCursor;
use super::deaths::Dead;
use super::flat::{Flat, Locator, SEEKS};
use super::gaps::STRETCH;
use super::small::{Small, Take};
use super::storage::fill;
use super::{Encoding, KeyReader, Segment, SegmentPart};
use crate::cpu::with_wide_instructions;
use crate::part::{
    Block, Characters, Demand, Direction, FANOUT, Goal, Hit, KeyHash, KeyId, KeyRange, Load,
    Number, Part, PartIndex, Payload, Rank, Sieve, Span, Spans, Stamp, StructureKind, TakeNumbers,
    Target, Visit, VisitPlace, keep, places_by_reading, visit_postings,
};
use crate::query::Folders;
use crate::triplet::{Anchor, Cells, Code, DEPTH, Side, successor};
use crate::values::Handle;

/// How many keys are handed to a visitor at a time.
const HITS: usize = 16;
/// How many numbers are gathered before their keys are read.
const BATCH: usize = 64;
/// The fewest keys among which the dead are counted before a limit is looked at again.
const COUNTED_AT_ONCE: usize = 1024;
/// How many spans of one segment are prefetched ahead.
const PREFETCHED_SPANS: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct SegmentReader<'p> {
    pub(crate) part: &'p SegmentPart,
    stamp: Stamp,
    index: PartIndex,
}

impl SegmentPart {
    #[inline]
    pub(crate) fn at(&self, stamp: Stamp, index: PartIndex) -> SegmentReader<'_> {
        SegmentReader {
            part: self,
            stamp,
            index,
        }
    }
}

/// Adds the spans of all `goals`, in their order. The seeks of all go down in step, so that their
/// cache misses overlap.
#[inline(always)]
pub(crate) fn locate<'p>(
    mut goals: impl Iterator<Item = Goal<'p, SegmentReader<'p>>> + Clone,
    spans: &mut Spans,
) {
    with_wide_instructions(
        #[inline(always)]
        || {
            // A goal by itself has nothing to wait for meanwhile.
            if goals.size_hint().1 != Some(1) {
                for goal in goals.clone().take(SEEKS) {
                    if let Encoding::Flat(flat) = &goal.part.segment().encoding {
                        flat.prefetch_cell(goal.target);
                    }
                }
            }
            let (mut locator, mut has_more) = (Locator::new(spans), true);
            while has_more {
                let next = goals.next();
                has_more = next.is_some();
                if let Some(goal) = next {
                    goal.part.start_locating(goal, &mut locator);
                }
                if !has_more || locator.is_full() {
                    locator.flush();
                }
            }
            drop(locator);
            let (all, mut kept) = (&mut spans[..], 0);
            for at in 0..all.len() {
                all.swap(kept, at);
                kept += usize::from(all[kept].entries.start < all[kept].entries.end);
            }
            spans.truncate(kept);
        },
    );
}

impl<'p> SegmentReader<'p> {
    #[inline(always)]
    pub(super) fn segment(self) -> &'p Segment {
        &self.part.segment
    }

    #[inline(always)]
    pub(super) fn dead(self) -> Dead<'p> {
        self.part.deaths.at(self.stamp)
    }

    /// Only a forged file leads to a number past the last key.
    #[inline(always)]
    fn is_present(self, number: Number) -> bool {
        number.index() < self.numbers() && !self.dead().has(number)
    }

    #[inline(always)]
    pub(super) fn hit<'k>(self, number: Number, key: &'k [u8]) -> Hit<'k> {
        crate::work::add(1);
        let part = self.index;
        Hit {
            key,
            handle: self.part.handle(number),
            id: KeyId { part, number },
        }
    }

    /// How many entries are likely to give `target` enough holders, since some may be dead.
    #[inline(always)]
    fn enough_entries(self, target: &Target<'_>) -> usize {
        match self.dead().is_none() {
            true => target.enough,
            false => target.enough.saturating_mul(2).saturating_add(4),
        }
    }

    #[inline(always)]
    fn start_locating(self, goal: Goal<'p, Self>, out: &mut Locator<'_, 'p>) {
        let target = goal.target;
        out.turn_to(self.index, goal.target_index, self.enough_entries(target));
        match &self.segment().encoding {
            Encoding::Flat(flat) if target.anchor != Anchor::Whole => flat.locate(target, out),
            Encoding::Small(small) if small.lists(target) => {}
            _ => {
                let structure = StructureKind::Whole(self.segment().stored_side());
                out.add(structure, self.entries_of(target));
            }
        }
    }

    /// [`Part::visit_keys`] with a reader that may be near them.
    #[inline]
    pub(super) fn visit_read(
        self,
        keys: &mut KeyReader<'_>,
        numbers: &[u32],
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        if let Encoding::Flat(flat) = &self.segment().encoding
            && let Some(key_of) = flat.keys_of(numbers)
        {
            let has_values = self.segment().schema.has_values;
            return numbers.chunks(HITS).try_for_each(|numbers| {
                let id = |number| KeyId {
                    part: self.index,
                    number,
                };
                let (key, handle) = (&[][..], None);
                let mut hits = [Hit {
                    key,
                    handle,
                    id: id(Number(0)),
                }; HITS];
                // Reading a byte of each key first lets their cache misses overlap. Prefetching does
                // less, since a processor drops some of many prefetches.
                let mut first_bytes = 0;
                for (hit, number) in hits.iter_mut().zip(numbers.iter().copied().map(Number)) {
                    (hit.key, hit.id) = (key_of(number), id(number));
                    first_bytes |= hit.key.first().unwrap_or(&0);
                    if has_values {
                        hit.handle = self.part.handle(number);
                    }
                }
                black_box(first_bytes);
                crate::work::add(numbers.len());
                visit.each(&hits[..numbers.len()])
            });
        }
        (numbers.iter().copied().map(Number))
            .try_for_each(|number| visit(&self.hit(number, keys.read(number))))
    }

    /// The segment, if it is small and finds `target` through its containers. It then has no spans.
    #[inline(always)]
    fn listing(self, target: &Target<'_>) -> Option<&'p Small> {
        match &self.segment().encoding {
            Encoding::Small(small) if small.lists(target) => Some(small),
            _ => None,
        }
    }

    /// Gives `take` each present key of `small`, which is this segment, that holds `target`.
    #[inline(always)]
    fn try_for_listed(
        self,
        small: &Small,
        target: &Target<'_>,
        mut take: impl Take,
    ) -> ControlFlow<()> {
        let dead = self.dead();
        small.try_for_holders(target, |number, key: &[u8]| match dead.has(number) {
            true => Continue(()),
            false => take(number, key),
        })
    }

    /// `entries` without the gaps that a walk in `direction` meets next. An entry of the prefix structure
    /// is a key's number.
    #[inline(never)]
    pub(super) fn past_gaps(
        self,
        structure: StructureKind,
        mut entries: Range<usize>,
        direction: Direction,
    ) -> Range<usize> {
        let is_dead = |entry| match &self.segment().encoding {
            Encoding::Flat(flat) => self.dead().has(flat.number_at(structure, entry)),
            Encoding::Small(_) => self.dead().has(Number::at(entry)),
        };
        let most = match structure {
            StructureKind::Whole(_) => self.numbers(),
            StructureKind::Shifted => self.segment().load.weight,
        };
        (self.part.gaps.of(structure, most, self.stamp, is_dead)).skip(&mut entries, direction);
        entries
    }

    /// [`Flat::postings`] for a search that may stop long before it has read as many entries as a gap has.
    #[inline(never)]
    fn postings_between_gaps(
        self,
        flat: &Flat,
        targets: &[Target<'_>],
        spans: &[Span],
        demand: Demand,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        for span in spans {
            // A longer target is compared with keys, which stays linear only within one call.
            let is_cut = targets[span.target_index as usize].bytes.len() <= DEPTH;
            let (mut left, mut piece) = (span.entries.clone(), span.clone());
            while !left.is_empty() {
                let end = if is_cut {
                    (left.start + 1).next_multiple_of(STRETCH)
                } else {
                    left.end
                };
                piece.entries = left.start..left.end.min(end);
                flat.postings(targets, slice::from_ref(&piece), demand, take)?;
                left = self.past_gaps(
                    span.structure,
                    piece.entries.end..left.end,
                    Direction::Ascending,
                );
            }
        }
        Continue(())
    }

    /// The entries of a whole key, a prefix or a suffix.
    #[inline(never)]
    pub(super) fn entries_of(self, target: &Target<'_>) -> Range<usize> {
        let Some(side) = target.anchor.side() else {
            let number = self.segment().find(target.bytes, KeyHash::of(target.bytes));
            return number.map_or(0..0, |number| number.index()..number.index() + 1);
        };
        let spelled = side.spell(target.bytes);
        let after = successor(spelled.clone());
        (self.segment()).entries_between(side, &spelled, after.as_deref())
    }

    /// The numbers of the keys of `range`, dead ones too.
    #[inline]
    pub(crate) fn numbers_of(self, range: &KeyRange) -> Range<usize> {
        (self.segment()).entries_between(Side::Start, &range.from, range.to.as_deref())
    }
}

impl Cells for SegmentReader<'_> {
    #[inline]
    fn is_text(&self) -> bool {
        self.segment().is_text()
    }

    #[inline]
    fn position_word(&self, code: Code) -> u64 {
        self.segment().position_word(code)
    }

    #[inline]
    fn mark_word(&self, code: Code) -> u64 {
        self.segment().mark_word(code)
    }
}

impl<'p> Part<'p> for SegmentReader<'p> {
    type Cursor = SegmentCursor<'p>;

    #[inline]
    fn index(self) -> PartIndex {
        self.index
    }

    #[inline]
    fn numbers(self) -> usize {
        self.segment().load.keys
    }

    #[inline]
    fn retain_present(self, numbers: &mut [u32]) -> &mut [u32] {
        let (dead, keys) = (self.dead(), self.numbers() as u32);
        match dead.is_none() && numbers.iter().fold(0, |most, &number| number.max(most)) < keys {
            true => numbers,
            false => keep(numbers, |number| number < keys && !dead.has(Number(number))),
        }
    }

    #[inline]
    fn visit_keys(self, numbers: &[u32], visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.visit_read(&mut self.segment().key_reader(), numbers, visit)
    }

    #[inline]
    fn handle(self, number: Number) -> Option<Handle> {
        self.part.handle(number)
    }

    #[inline]
    fn rank(self, number: Number) -> Option<Rank> {
        self.part.ranks.as_ref()?.at(number, self.stamp)
    }

    #[inline(always)]
    fn prefetch_bucket(self, hash: KeyHash) {
        if let Encoding::Flat(flat) = &self.segment().encoding {
            flat.prefetch_bucket(hash);
        }
    }

    #[inline]
    fn prefetch_key(self, hash: KeyHash, len: usize) {
        if let Encoding::Flat(flat) = &self.segment().encoding {
            flat.prefetch_key(hash, len);
        }
    }

    #[inline(always)]
    fn find(self, key: &[u8], hash: KeyHash) -> Option<Number> {
        (self.segment().find(key, hash)).filter(|&number| !self.dead().has(number))
    }

    #[inline]
    fn confirms(self, number: Number, key: &[u8]) -> bool {
        self.segment().confirms(number, key)
    }

    #[inline]
    fn estimate(self, target: &Target<'_>, spans: &[Span]) -> usize {
        (self.listing(target)).map_or_else(|| Span::total(spans), |small| small.estimate(target))
    }

    #[inline]
    fn prefetch_postings(self, _: &[Target<'_>], spans: &[Span]) {
        if let Encoding::Flat(flat) = &self.segment().encoding {
            (spans.iter().take(PREFETCHED_SPANS)).for_each(|span| flat.prefetch_span(span));
        }
    }

    #[inline]
    fn postings(
        self,
        targets: &[Target<'_>],
        spans: &[Span],
        demand: Demand,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        if let Encoding::Flat(flat) = &self.segment().encoding {
            let may_stop = matches!(demand, Demand::AtMost(_)) && !self.dead().is_none();
            return match may_stop && Span::total(spans) > 8 * STRETCH {
                true => self.postings_between_gaps(flat, targets, spans, demand, take),
                false => flat.postings(targets, spans, demand, take),
            };
        }
        let mut room = [0; BATCH];
        for (small, target) in targets
            .iter()
            .filter_map(|own| Some((self.listing(own)?, own)))
        {
            let mut len = 0;
            small.try_for_holders(target, |number: Number, _: &[u8]| {
                (room[len], len) = (number.0, (len + 1) % BATCH);
                if len == 0 {
                    take(&mut room)
                } else {
                    Continue(())
                }
            })?;
            take(&mut room[..len])?;
        }
        for span in spans {
            for first in span.entries.clone().step_by(BATCH) {
                let numbers = &mut room[..BATCH.min(span.entries.end - first)];
                fill(numbers, first as u32..);
                take(numbers)?;
            }
        }
        Continue(())
    }

    #[inline]
    fn visit_holders(
        self,
        targets: &[Target<'_>],
        spans: &[Span],
        demand: Demand,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        match (&self.segment().encoding, targets) {
            (Encoding::Flat(_), _) if spans.is_empty() => Continue(()),
            // Finding a key has expanded it, so it need not be read again by its number.
            (Encoding::Small(small), [only]) if small.lists(only) => {
                self.try_for_listed(small, only, |number, key: &[u8]| {
                    visit(&self.hit(number, key))
                })
            }
            _ => visit_postings(self, targets, spans, demand, visit),
        }
    }

    fn visit_places(self, target: &Target<'_>, spans: &[Span], visit: &mut VisitPlace<'_>) {
        match &self.segment().encoding {
            Encoding::Flat(flat) if Flat::lists_places(target, spans) => flat.for_each_place(
                target,
                spans,
                |number| self.is_present(number),
                |number, key, at| visit(&self.hit(number, key), at),
            ),
            _ => places_by_reading(self, target, spans, visit),
        }
    }

    #[inline]
    fn holders_in_order(self, target: &'p Target<'p>, spans: &[Span]) -> Option<Self::Cursor> {
        let entries = spans.first()?.entries.clone();
        let may_be_cut = entries.len() == self.enough_entries(target);
        let mut cursor = SegmentCursor::new(self, target.probe.side, entries, Direction::Ascending);
        cursor.cut_short_of = may_be_cut.then_some(target);
        Some(cursor)
    }

    #[inline]
    fn cursor(self, side: Side, range: &'p KeyRange, direction: Direction) -> Self::Cursor {
        SegmentCursor::new(self, side, self.numbers_of(range), direction)
    }

    fn sorted(self) -> Self::Cursor {
        let side = self.segment().schema.stored_side();
        self.cursor(side, KeyRange::all(), Direction::Ascending)
    }

    /// It is a subtraction, however many keys there are, and then a count of the dead.
    fn count_range(self, range: &'p KeyRange, enough: usize) -> usize {
        let (mut left, mut count) = (self.numbers_of(range), 0);
        while count < enough && !left.is_empty() {
            let len = left.len().min(COUNTED_AT_ONCE.max(enough - count));
            count += len - self.dead().count(left.start..left.start + len);
            left.start += len;
        }
        count
    }

    #[inline]
    fn numbers_in_order(self, range: &KeyRange) -> Option<Range<usize>> {
        Some(self.numbers_of(range))
    }

    #[inline]
    fn highest_ranks(self, first: Block) -> Option<[Rank; FANOUT]> {
        self.part.ranks.as_ref()?.of_siblings(first, self.stamp)
    }

    #[inline]
    fn shortest(self, block: Block) -> usize {
        self.part.notes.shortest(self.segment(), block)
    }

    fn sift(self, sieve: &mut impl Sieve) -> ControlFlow<()> {
        let mut keys = self.segment().key_reader();
        for (folders, first, names) in self.part.notes.sketches(self.segment()).runs() {
            let wanted = sieve.wanted(Folders::Sketched(folders));
            let Some(passed) = names.iter().position(|name| name.has(wanted)) else {
                continue;
            };
            let wanted = sieve.wanted(Folders::Of(keys.read(Number::at(first + passed))));
            for (at, _) in (first..)
                .zip(names)
                .skip(passed)
                .filter(|(_, name)| name.has(wanted))
            {
                let number = Number::at(at);
                if !self.dead().has(number) {
                    sieve.visit(&self.hit(number, keys.read(number)))?;
                }
            }
        }
        Continue(())
    }

    #[inline]
    fn longest_end(self, side: Side, mut text: &[u8], least: usize) -> Option<(Number, usize)> {
        loop {
            let (number, len) = match &self.segment().encoding {
                Encoding::Flat(flat) => flat.longest_end(side, text, least),
                Encoding::Small(small) => small.longest_end(text, least),
            }?;
            if self.is_present(number) {
                return Some((number, len));
            }
            text = side.take(text, len.checked_sub(1)?);
        }
    }

    fn characters(self) -> Cow<'p, Characters> {
        Cow::Borrowed(self.part.notes.characters(self.segment()))
    }

    fn for_each_cell(self, each: &mut dyn FnMut(Code, u64, u64)) {
        match &self.segment().encoding {
            Encoding::Flat(flat) => flat.for_each_cell(each),
            Encoding::Small(small) => {
                _ = self.visit_all(&mut |hit| {
                    small.for_each_triplet(hit.key, each);
                    Continue(())
                });
            }
        }
    }

    fn for_each_container(self, each: &mut dyn FnMut(StructureKind, Code, usize)) {
        match &self.segment().encoding {
            Encoding::Flat(flat) => flat.for_each_container(|own| self.is_present(own), each),
            Encoding::Small(small) => {
                let listed = match self.segment().schema.options.substring {
                    true => StructureKind::Shifted,
                    false => StructureKind::SUFFIX,
                };
                (small.container_sizes()).for_each(|(code, size)| each(listed, code, size));
                _ = self.visit_all(&mut |hit| {
                    each(
                        StructureKind::Whole(small.side()),
                        small.side().code(hit.key),
                        1,
                    );
                    Continue(())
                });
            }
        }
    }

    #[inline]
    fn payload(self, number: Number) -> Payload {
        Payload {
            handle: self.part.handle(number),
            rank: self.part.latest_rank(number),
        }
    }

    #[inline]
    fn set_rank(self, number: Number, rank: Rank, stamp: Stamp) {
        self.part.set_rank(number, rank, stamp);
    }

    #[inline]
    fn prepare_death(self, number: Number) {
        self.part.deaths.prepare(number);
    }

    #[inline]
    fn kill(self, number: Number, key: &[u8], stamp: Stamp) -> bool {
        self.part.kill(number, Load::of(key).weight, stamp)
    }

    #[inline]
    fn is_wasteful(self) -> bool {
        self.part.is_wasteful()
    }
}
