//! A live part behind the interface of all parts.

use std::ops::ControlFlow::{self, Continue};
use std::slice;

use smallvec::SmallVec;

use super::cursor::LiveCursor;
use super::reader::{LiveReader, number};
use super::records::Life;
use crate::options::Strategy;
use crate::part::{
    Cursor, Demand, Direction, KeyHash, KeyRange, Number, Part, PartIndex, Payload, Rank, Span,
    Stamp, StructureKind, TakeNumbers, Target, Visit, keep,
};
use crate::triplet::{Anchor, Cells, Code, Side};
use crate::values::Handle;

impl<'p> LiveReader<'p> {
    #[inline]
    fn life(self, number: Number) -> &'p Life {
        self.get(number).expect("the key is present").1
    }
}

impl<'p> Part<'p> for LiveReader<'p> {
    type Cursor = LiveCursor<'p>;

    #[inline]
    fn index(self) -> PartIndex {
        self.index
    }

    #[inline]
    fn numbers(self) -> usize {
        self.live.records.len()
    }

    #[inline]
    fn retain_present(self, numbers: &mut [u32]) -> &mut [u32] {
        keep(numbers, |number| self.get(Number(number)).is_some())
    }

    #[inline]
    fn visit_keys(self, numbers: &[u32], visit: &mut Visit<'_>) -> ControlFlow<()> {
        (numbers.iter()).try_for_each(|&number| self.visit_if_present(Number(number), visit))
    }

    #[inline]
    fn handle(self, number: Number) -> Option<Handle> {
        self.life(number).value()
    }

    #[inline]
    fn prefetch_bucket(self, hash: KeyHash) {
        self.live.records.prefetch_bucket(hash);
    }

    #[inline(always)]
    fn find(self, key: &[u8], hash: KeyHash) -> Option<Number> {
        // A hash container turns a miss away as cheaply as the bits could.
        let strategy = self.live.schema.options.strategy;
        if strategy != Strategy::Auto && self.exact(strategy, key).is_err() {
            return None;
        }
        let number = number(self.live.records.find(key, hash)?);
        self.get(number).map(|_| number)
    }

    fn estimate(self, target: &Target<'_>, _: &[Span]) -> usize {
        let text = target.probe.text;
        match target.anchor.side() {
            _ if self.live.structures.is_none() => {
                let mut count = 0;
                _ = self.postings(
                    slice::from_ref(target),
                    &[],
                    Demand::Numbers,
                    &mut |numbers| {
                        count += numbers.len();
                        Continue(())
                    },
                );
                count
            }
            _ if text.len() < 3 => self.numbers(),
            Some(side) => self.estimate_ends(side, text),
            None => {
                let mut count = 0;
                self.candidates(text, |_| count += 1);
                count
            }
        }
    }

    #[inline]
    fn prefetch_postings(self, targets: &[Target<'_>], _: &[Span]) {
        if let [only] = targets
            && !self.live.rules_out(only.bytes)
            && let Some((cell, blocks)) = self.cell(only.probe.code)
        {
            cell.container.prefetch(blocks);
        }
    }

    #[inline]
    fn postings(
        self,
        targets: &[Target<'_>],
        _: &[Span],
        _: Demand,
        take: &mut TakeNumbers<'_>,
    ) -> ControlFlow<()> {
        let mut numbers = SmallVec::<[u32; 32]>::new();
        for &Target { anchor, bytes, .. } in targets {
            let mut add = |number: Number| numbers.push(number.0);
            match anchor.side() {
                _ if self.live.rules_out(bytes) => {}
                Some(side) => {
                    let mut cursor = self.cursor_over_ends(side, bytes);
                    while cursor.advance() {
                        add(cursor.hit().id.number);
                    }
                }
                None if anchor == Anchor::Whole => {
                    (self.find(bytes, KeyHash::of(bytes)).into_iter()).for_each(add);
                }
                None => self.substring_holders(bytes, add),
            }
        }
        match numbers.is_empty() {
            true => Continue(()),
            false => take(&mut numbers),
        }
    }

    #[inline]
    fn holders_in_order(self, target: &'p Target<'p>, _: &[Span]) -> Option<LiveCursor<'p>> {
        if self.live.rules_out(target.bytes) {
            return None;
        }
        let cursor = self.cursor_over_ends(target.probe.side, target.bytes);
        (!cursor.is_over()).then_some(cursor)
    }

    #[inline]
    fn cursor(self, side: Side, range: &'p KeyRange, direction: Direction) -> LiveCursor<'p> {
        self.cursor_over_range(side, range, direction)
    }

    fn sorted(self) -> LiveCursor<'p> {
        self.cursor_by_sorting(self.live.schema.stored_side())
    }

    fn visit_all(self, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.hits().try_for_each(|hit| visit(&hit))
    }

    fn visit_range(self, range: &'p KeyRange, visit: &mut Visit<'_>) -> ControlFlow<()> {
        let first = Code::of(&range.from);
        let last = range.to.as_ref().map_or(Code::END, |to| Code::of(to));
        let Some(structures) = self
            .live
            .structures
            .as_ref()
            .filter(|_| last > first.after(3))
        else {
            return (self.cursor(Side::Start, range, Direction::Ascending)).visit_rest(visit);
        };
        self.visit_triplets(structures, first..=last, &mut |hit| {
            // Only a triplet at either end can have keys that lie outside.
            match ![first, last].contains(&Code::of(hit.key)) || range.contains(hit.key) {
                true => visit(hit),
                false => Continue(()),
            }
        })
    }

    fn for_each_cell(self, each: &mut dyn FnMut(Code, u64, u64)) {
        let Some(structures) = &self.live.structures else {
            return self.for_each_unfiled_bit(each);
        };
        for cell in structures.cells.iter() {
            each(cell.code(), cell.position_word(), cell.mark_word());
        }
    }

    fn for_each_container(self, each: &mut dyn FnMut(StructureKind, Code, usize)) {
        let Some(structures) = &self.live.structures else {
            return self.for_each_unfiled_entry(each);
        };
        for cell in structures.cells.iter() {
            cell.container.read(&structures.blocks).for_each(|entry| {
                if self.get(number(entry.record())).is_some() {
                    let structure = entry
                        .side()
                        .map_or(StructureKind::Shifted, StructureKind::Whole);
                    each(structure, cell.code(), 1);
                }
            });
        }
    }

    #[inline]
    fn payload(self, number: Number) -> Payload {
        let life = self.life(number);
        Payload {
            handle: life.value(),
            rank: life.rank(),
        }
    }

    #[inline]
    fn set_rank(self, number: Number, rank: Rank, _: Stamp) {
        self.life(number).set_rank(rank);
    }

    #[inline]
    fn kill(self, number: Number, _: &[u8], stamp: Stamp) -> bool {
        self.life(number).end(stamp)
    }

    #[inline]
    fn after_death(self, number: Number, key: &[u8]) {
        self.live.unmark(key, self.life(number).died());
    }
}
