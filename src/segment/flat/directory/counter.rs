//! Counts the entries of each triplet and gathers its bits, and then deals out the entries' places.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::DirectoryCell;
use crate::triplet::{Code, bit, can_start};

#[derive(Clone, Copy)]
struct CountSlot {
    code: Code,
    /// How many entries the triplet has, and later the place of its next.
    count: u32,
    word: u64,
}

const FREE: CountSlot = CountSlot {
    code: Code::END,
    count: 0,
    word: 0,
};

/// An open-addressed table. It is the inner loop of a build, where `HashMap` takes twice as long.
pub(in crate::segment::flat) struct CellCounter {
    slots: Vec<CountSlot>,
    taken: usize,
    hasher: RandomState,
}

impl CellCounter {
    pub(in crate::segment::flat) fn new() -> Self {
        Self {
            slots: vec![FREE; 64],
            taken: 0,
            hasher: RandomState::default(),
        }
    }

    /// The slot that has `code`, or the free one where it belongs.
    #[inline(always)]
    fn place(&self, code: Code) -> usize {
        let mut at = self.hasher.hash_one(code.0) as usize;
        loop {
            at &= self.slots.len() - 1;
            if self.slots[at].code == code || self.slots[at].code == FREE.code {
                return at;
            }
            at += 1;
        }
    }

    #[inline(always)]
    pub(in crate::segment::flat) fn add(&mut self, code: Code, has_entry: bool, bits: u64) {
        let mut at = self.place(code);
        if self.slots[at].code != code {
            at = self.claim(code);
        }
        self.slots[at].count += u32::from(has_entry);
        self.slots[at].word |= bits;
    }

    /// Sets the position bits of `key`. Those of its first `known` bytes are set already, by a key that
    /// starts the same.
    #[inline]
    pub(in crate::segment::flat) fn add_positions(
        &mut self,
        key: &[u8],
        known: usize,
        is_text: bool,
    ) {
        let offsets = known.saturating_sub(2)..key.len().saturating_sub(2);
        for at in offsets.filter(|&at| can_start(key[at], is_text)) {
            self.add(Code::of(&key[at..]), false, bit(at));
        }
    }

    #[cold]
    fn claim(&mut self, code: Code) -> usize {
        self.taken += 1;
        // Sparse while it fits in a cache, since each collision is a mispredicted branch.
        let growth = if self.slots.len() <= 1 << 15 { 4 } else { 2 };
        if growth * self.taken > self.slots.len() {
            let grown = vec![FREE; growth * self.slots.len()];
            for slot in std::mem::replace(&mut self.slots, grown) {
                if slot.code != FREE.code {
                    let at = self.place(slot.code);
                    self.slots[at] = slot;
                }
            }
        }
        let at = self.place(code);
        self.slots[at].code = code;
        at
    }

    /// The cells in order. After this, [`CellCounter::next_entry`] deals out their entries.
    pub(in crate::segment::flat) fn cells(&mut self) -> Vec<DirectoryCell> {
        let taken = self
            .slots
            .iter()
            .zip(0..)
            .filter(|(slot, _)| slot.code != FREE.code);
        let mut order: Vec<u64> = taken
            .map(|(slot, at)| u64::from(slot.code.0) << 32 | at)
            .collect();
        order.sort_unstable();
        let mut end = 0;
        let cell = |place: u64| {
            let slot = &mut self.slots[place as u32 as usize];
            let start = end;
            end += std::mem::replace(&mut slot.count, start);
            DirectoryCell {
                code: slot.code,
                entries: start as usize..end as usize,
                word: slot.word,
            }
        };
        order.into_iter().map(cell).collect()
    }

    #[inline(always)]
    pub(in crate::segment::flat) fn next_entry(&mut self, code: Code) -> usize {
        let at = self.place(code);
        let place = self.slots[at].count;
        self.slots[at].count = place + 1;
        place as usize
    }
}
