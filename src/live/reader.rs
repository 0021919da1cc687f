//! A live part as it was at one instant, and how substrings are found in it.

use std::ops::ControlFlow::{self, Continue};
use std::ops::RangeInclusive;

use memchr::memmem::Finder;
use smallvec::SmallVec;

use super::Live;
use super::cells::Cell;
use super::container::{Entry, LogChunk, Vector};
use super::pool::{Id, Pool};
use super::records::Life;
use crate::cpu::prefetch;
use crate::part::{Hit, KeyId, Number, PartIndex, Stamp, Target, Visit};
use crate::triplet::{Cells, Code, DEPTH, Filing, Side, can_start};

/// How many triplets beside its first are asked whether a substring can match.
const PRUNING: usize = 3;

#[derive(Clone, Copy)]
pub(crate) struct LiveReader<'p> {
    pub(crate) live: &'p Live,
    pub(super) stamp: Stamp,
    pub(super) index: PartIndex,
}

#[inline]
pub(super) fn number(record: Id) -> Number {
    Number(record.get() - 1)
}

impl Live {
    #[inline]
    pub(crate) fn at(&self, stamp: Stamp, index: PartIndex) -> LiveReader<'_> {
        LiveReader {
            live: self,
            stamp,
            index,
        }
    }

    /// Whether a quick test shows that no key contains `text`.
    #[inline]
    pub(super) fn rules_out(&self, text: &[u8]) -> bool {
        let grams = self.structures.as_ref().and_then(|own| own.grams.as_ref());
        grams.is_some_and(|grams| grams.rules_out(text))
    }

    /// Prefetches the cell of a target, a while before a search reads it.
    #[inline]
    pub(crate) fn prefetch_cell(&self, target: &Target<'_>) {
        if let Some(own) = self
            .structures
            .as_ref()
            .filter(|_| !self.rules_out(target.bytes))
        {
            own.cells.prefetch(target.probe.code);
        }
    }
}

impl Cells for LiveReader<'_> {
    #[inline]
    fn is_text(&self) -> bool {
        self.live.schema.is_text
    }

    #[inline]
    fn position_word(&self, code: Code) -> u64 {
        match &self.live.structures {
            Some(own) => own.cells.get(code).map_or(0, Cell::position_word),
            None => self.unfiled_words(code)[0],
        }
    }

    #[inline]
    fn mark_word(&self, code: Code) -> u64 {
        match &self.live.structures {
            Some(own) => own.cells.mark_word(code, self.stamp),
            None => self.unfiled_words(code)[1],
        }
    }
}

impl<'p> LiveReader<'p> {
    /// The cell of a triplet, and the blocks of its container, if keys are filed and it has one.
    #[inline]
    pub(super) fn cell(self, code: Code) -> Option<(&'p Cell, &'p Pool<LogChunk>)> {
        let own = self.live.structures.as_deref()?;
        Some((own.cells.get(code)?, &own.blocks))
    }

    /// The key with this number and its life, if it is present.
    #[inline]
    pub(super) fn get(self, number: Number) -> Option<(&'p [u8], &'p Life)> {
        let records = &self.live.records;
        let record = records.get(Id::MIN.saturating_add(number.0));
        Some((record.key(), records.life_at(record, self.stamp)?))
    }

    #[inline]
    pub(super) fn hit(self, number: Number, key: &'p [u8], life: &Life) -> Hit<'p> {
        let part = self.index;
        Hit {
            key,
            handle: life.value(),
            id: KeyId { part, number },
        }
    }

    /// The key with this number as a hit, if it is present.
    #[inline]
    pub(super) fn hit_of(self, number: Number) -> Option<Hit<'p>> {
        let (key, life) = self.get(number)?;
        Some(self.hit(number, key, life))
    }

    #[inline]
    pub(super) fn visit_if_present(self, number: Number, visit: &mut Visit<'_>) -> ControlFlow<()> {
        self.hit_of(number).map_or(Continue(()), |hit| visit(&hit))
    }

    /// The keys that are present, in the order in which they were first inserted.
    #[inline]
    pub(super) fn hits(self) -> impl Iterator<Item = Hit<'p>> {
        let present = self.live.records.present(self.stamp);
        present.map(move |(record, key, life)| self.hit(number(record), key, life))
    }

    /// Calls `each` at least once with the number of each key that holds `text`, and perhaps with
    /// those of some that hold it but are absent.
    #[inline]
    pub(super) fn substring_holders(self, text: &[u8], mut each: impl FnMut(Number)) {
        if text.len() < 3 || self.live.structures.is_none() {
            // The map of cells has no order, and the keys are few.
            let finder = Finder::new(text);
            let holders = self.hits().filter(|hit| finder.find(hit.key).is_some());
            return holders.for_each(|hit| each(hit.id.number));
        }
        // Keys share their beginnings more often than their ends.
        let is_start = |&at: &usize| can_start(text[at], self.is_text());
        let from = (text.len().saturating_sub(DEPTH)..)
            .find(is_start)
            .unwrap_or(0);
        let window = &text[from..];
        let may_repeat = from > 0 && Filing::may_stand_for_repeats(window);
        let mut last = None;
        let mut candidates = SmallVec::<[Entry; 32]>::new();
        self.candidates(window, |entry| {
            prefetch(self.live.records.get(entry.record()));
            candidates.push(entry);
        });
        let key_of = |entry: Entry| self.live.records.get(entry.record()).key();
        for &entry in &candidates {
            prefetch(key_of(entry).as_ptr().wrapping_add(entry.offset()));
        }
        candidates.into_iter().for_each(|entry| {
            let key = key_of(entry);
            let holds = match entry.offset().checked_sub(from) {
                _ if may_repeat => {
                    last.replace(entry.record()) != Some(entry.record())
                        && memchr::memmem::find(key, text).is_some()
                }
                Some(start) => key[start..].starts_with(text),
                None => false,
            };
            if holds {
                each(number(entry.record()));
            }
        });
    }

    /// Calls `each` with every entry that may start with `text`, which has a triplet.
    #[inline]
    pub(super) fn candidates(self, text: &[u8], mut each: impl FnMut(Entry)) {
        let Some((cell, blocks)) = self.cell(Code::of(text)) else {
            return;
        };
        let further = (1..text.len() - 2)
            .rev()
            .filter(|&at| can_start(text[at], self.is_text()));
        let starts = match cell.position_word() {
            u64::MAX => Ok(u64::MAX),
            word => self.narrow(word, text, further.step_by(2).take(PRUNING)),
        };
        let Ok(starts) = starts else { return };
        let (head, len) = (Side::Start.word(text, 3), text.len() - 3);
        let contents = cell.container.read(blocks);
        let prefix = Entry::starting_with(Vector::whole(Side::Start), head, len);
        let shifted = Entry::sketched(head, len);
        if !contents.sorted().is_empty() {
            let shifts = self.live.schema.filing().shifts_of(starts);
            let ranges =
                shifts.map(|shift| shifted.start().in_shift(shift)..=shifted.end().in_shift(shift));
            for range in ranges.chain((starts & 1 != 0).then(|| prefix.clone())) {
                let sorted = contents.sorted();
                let rest = &sorted[sorted.partition_point(|entry| entry < range.start())..];
                rest.iter()
                    .copied()
                    .take_while(|entry| entry <= range.end())
                    .for_each(&mut each);
            }
        }
        let has = |range: &RangeInclusive<Entry>, entry: Entry| {
            entry.0.wrapping_sub(range.start().0) <= range.end().0 - range.start().0
        };
        contents.for_each_in_tail(|entry| {
            if has(&shifted, entry.unshifted()) | has(&prefix, entry) {
                each(entry);
            }
        });
    }

    /// About how many keys `side` reads `text` first in, which has a triplet. It is 0 only if none.
    pub(super) fn estimate_ends(self, side: Side, text: &[u8]) -> usize {
        let Some((cell, blocks)) = self.cell(side.code(text)) else {
            return 0;
        };
        let range = Entry::starting_with(Vector::whole(side), side.word(text, 3), text.len() - 3);
        let contents = cell.container.read(blocks);
        let mut count = contents.sorted_within(&range).len();
        contents.for_each_in_tail(|entry| count += usize::from(range.contains(&entry)));
        count
    }
}
