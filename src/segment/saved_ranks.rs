//! Ranks that lie in a file, and the changes that have been made to them since.

use std::sync::atomic::Ordering::{Acquire, Release};

use super::Array;
use crate::part::{Number, Rank, numbers_in};
use crate::sync::{AtomicU64, OnceBox};

/// How many keys a block has: those of one word of a bitmap.
pub(super) const BLOCK: usize = 64;

/// The ranks of a segment, as a file has them.
#[derive(Clone)]
pub(crate) struct RankArrays {
    pub(crate) keys: Array,
    /// The highest of each block.
    pub(crate) blocks: Array,
}

impl RankArrays {
    /// `None` if there are no `ranks`.
    pub(crate) fn of(ranks: &[Rank]) -> Option<Self> {
        let highest = |block: &[Rank]| block.iter().map(|rank| rank.0).max().unwrap_or(0);
        (!ranks.is_empty()).then(|| Self {
            keys: Array::of_u64s(ranks.iter().map(|rank| rank.0)),
            blocks: Array::of_u64s(ranks.chunks(BLOCK).map(highest)),
        })
    }

    /// Whether they have the lengths for this many `keys`.
    pub(crate) fn fit(&self, keys: usize) -> bool {
        let count = |array: &Array| array.len().is_multiple_of(8).then_some(array.len() / 8);
        count(&self.keys) == Some(keys) && count(&self.blocks) == Some(keys.div_ceil(BLOCK))
    }

    /// The highest of each block, but for the keys whose bits are set in the words of `dead`. It reads
    /// the ranks of only those blocks.
    pub(super) fn highest_alive(&self, dead: &[(u32, u64)]) -> Vec<u64> {
        let mut blocks = Vec::from_iter((0..self.blocks.len() / 8).map(|at| self.blocks.u64(at)));
        for &(block, dead) in dead {
            let ranks = numbers_in(block as usize, !dead).map(|own| self.keys.u64(own.index()));
            blocks[block as usize] = ranks.max().unwrap_or(0);
        }
        blocks
    }
}

type RankBlock = [AtomicU64; BLOCK];

/// The rank of each key. A block is copied to the heap when one of its ranks first changes.
pub(super) struct SavedRanks {
    pub(super) arrays: RankArrays,
    copies: OnceBox<Box<[OnceBox<RankBlock>]>>,
}

impl SavedRanks {
    pub(super) fn new(arrays: RankArrays) -> Self {
        let copies = OnceBox::new();
        Self { arrays, copies }
    }

    /// The highest rank of `count` keys of one block, from key `first`.
    #[inline]
    pub(super) fn highest(&self, first: usize, count: usize) -> u64 {
        let keys = first..(first + count).min(self.arrays.keys.len() / 8);
        let copy = (self.copies.get()).and_then(|copies| copies.get(first / BLOCK)?.get());
        let highest = match copy {
            Some(copy) => keys.map(|key| copy[key % BLOCK].load(Acquire)).max(),
            None => (self.arrays.keys.items(keys).iter())
                .map(|&rank| u64::from_le_bytes(rank))
                .max(),
        };
        highest.unwrap_or(0)
    }

    /// Only one thread may do this at a time.
    pub(super) fn set(&self, number: Number, rank: Rank) {
        let (block, blocks) = (number.index() / BLOCK, self.arrays.blocks.len() / 8);
        let copies =
            (self.copies).get_or_init(|| Box::new((0..blocks).map(|_| OnceBox::new()).collect()));
        let saved = |at| AtomicU64::new(self.arrays.keys.u64(BLOCK * block + at));
        let copy = copies[block].get_or_init(|| Box::new(std::array::from_fn(saved)));
        copy[number.index() % BLOCK].store(rank.0, Release);
    }

    pub(super) fn heap(&self) -> usize {
        let copies = self.copies.get().map_or(&[][..], |copies| copies);
        let copied: usize = copies
            .iter()
            .filter_map(OnceBox::get)
            .map(size_of_val)
            .sum();
        self.arrays.keys.heap() + self.arrays.blocks.heap() + size_of_val(copies) + copied
    }
}
