//! The ranks of a segment's keys, under a tree of maxima that finds the best of any range.
//!
//! Each [`Block`] of several keys has two maxima: the present one, and the highest that it has ever
//! had. A reader takes the first unless that block has changed since its instant. So an older reader
//! loses time only on the way to the keys that have changed.
//!
//! Where the ranks lie in a file, the heap has only the blocks of 64 keys and more. The maxima of smaller
//! ones are worked out when they are needed, and they share the past of the block of 64.

use std::array;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::Tombstones;
use super::saved_ranks::{BLOCK, RankArrays, SavedRanks};
use crate::part::{Block, FANOUT, Number, Rank, Stamp};
use crate::sync::AtomicU64;

const SAVED_LEVELS: usize = BLOCK.ilog(FANOUT) as usize;

#[derive(Default)]
struct RankLevel {
    now: Box<[AtomicU64]>,
    /// Empty for the keys themselves.
    past: Box<[Past]>,
}

impl RankLevel {
    fn of_blocks(maxima: &[u64]) -> Self {
        let past = |&highest: &u64| Past {
            highest: AtomicU64::new(highest),
            changed: AtomicU64::new(0),
        };
        Self {
            now: maxima.iter().copied().map(AtomicU64::new).collect(),
            past: maxima.iter().map(past).collect(),
        }
    }
}

/// Both are stored before the change is released, so they can be relaxed.
struct Past {
    highest: AtomicU64,
    /// The stamp of the latest change to its maximum, or at level 1 to any of its keys.
    changed: AtomicU64,
}

pub(crate) struct Ranks {
    /// The keys first, and last a level of at most [`FANOUT`] blocks.
    levels: Vec<RankLevel>,
    /// The stamp of the latest change of all, which spares most readers those of the blocks.
    changed: CachePadded<AtomicU64>,
    /// In place of the first [`SAVED_LEVELS`], which are then empty.
    saved: Option<SavedRanks>,
}

impl Ranks {
    pub(crate) fn new(ranks: impl Iterator<Item = Rank>) -> Self {
        let now = ranks.map(|rank| AtomicU64::new(rank.0)).collect();
        let past = Box::default();
        Self::above(vec![RankLevel { now, past }], None)
    }

    /// Ranks that stay in their `arrays`, for a segment with these `dead` keys.
    pub(crate) fn saved(arrays: RankArrays, dead: &Tombstones) -> Self {
        let mut levels = Vec::from_iter((0..SAVED_LEVELS).map(|_| RankLevel::default()));
        levels.push(RankLevel::of_blocks(&arrays.highest_alive(&dead.words)));
        Self::above(levels, Some(SavedRanks::new(arrays)))
    }

    /// Completes the tree whose lowest `levels` are given.
    fn above(mut levels: Vec<RankLevel>, saved: Option<SavedRanks>) -> Self {
        while let Some(below) = levels.last().filter(|level| level.now.len() > FANOUT) {
            levels.push(RankLevel::of_blocks(&Vec::from_iter(
                below.now.chunks(FANOUT).map(highest),
            )));
        }
        let changed = CachePadded::new(AtomicU64::new(0));
        Self {
            levels,
            changed,
            saved,
        }
    }

    /// The arrays that it was made from, without the changes since.
    pub(super) fn arrays(&self) -> Option<&RankArrays> {
        self.saved.as_ref().map(|saved| &saved.arrays)
    }

    #[inline]
    pub(super) fn latest(&self, number: Number) -> Rank {
        Rank(match &self.saved {
            Some(saved) => saved.highest(number.index(), 1),
            None => self.levels[0].now[number.index()].load(Relaxed),
        })
    }

    /// Only one thread may do this at a time.
    pub(super) fn set(&self, number: Number, rank: Rank, stamp: Stamp) {
        let (mut at, mut new) = (number.index(), rank.0);
        let mut lowest = 0;
        if let Some(saved) = &self.saved {
            if self.latest(number) == rank {
                return;
            }
            self.note_change(Block::holding(at, SAVED_LEVELS), new, stamp);
            saved.set(number, rank);
            (lowest, at) = (SAVED_LEVELS, at / BLOCK);
            new = saved.highest(BLOCK * at, BLOCK);
        }
        for (index, level) in self.levels.iter().enumerate().skip(lowest) {
            if level.now[at].load(Relaxed) == new {
                return;
            }
            self.note_change(Block::holding(number.index(), index.max(1)), new, stamp);
            level.now[at].store(new, Release);
            at /= FANOUT;
            new = highest(&level.now[FANOUT * at..level.now.len().min(FANOUT * (at + 1))]);
        }
    }

    /// Warns older readers of `block` that the `new` rank is about to be stored in it.
    #[inline]
    fn note_change(&self, block: Block, new: u64, stamp: Stamp) {
        self.changed.store(stamp.0, Relaxed);
        if let Some(past) = self.past(block) {
            past.changed.store(stamp.0, Relaxed);
            (past.highest).store(past.highest.load(Relaxed).max(new), Relaxed);
        }
    }

    #[inline]
    fn past(&self, mut block: Block) -> Option<&Past> {
        if self.saved.is_some() && block.level < SAVED_LEVELS {
            block = Block::holding(block.index * FANOUT.pow(block.level as u32), SAVED_LEVELS);
        }
        self.levels.get(block.level)?.past.get(block.index)
    }

    /// Whether what has just been acquired of `block`, or of its keys at level 1, is as it was at `stamp`.
    #[inline]
    fn is_unchanged(&self, block: Block, stamp: Stamp) -> bool {
        self.changed.load(Relaxed) <= stamp.0
            || (self.past(block)).is_some_and(|past| past.changed.load(Relaxed) <= stamp.0)
    }

    /// The rank that a key had at `stamp`, unless it or a neighbour has changed since.
    #[inline]
    pub(super) fn at(&self, number: Number, stamp: Stamp) -> Option<Rank> {
        let rank = Rank(match &self.saved {
            Some(saved) => saved.highest(number.index(), 1),
            None => self.levels[0].now.get(number.index())?.load(Acquire),
        });
        (self.is_unchanged(Block::holding(number.index(), 1), stamp)).then_some(rank)
    }

    /// See [`Part::highest_ranks`](crate::part::Part::highest_ranks).
    #[inline]
    pub(super) fn of_siblings(&self, first: Block, stamp: Stamp) -> Option<[Rank; FANOUT]> {
        let mut ranks = match self.saved.as_ref().filter(|_| first.level < SAVED_LEVELS) {
            Some(saved) => {
                let width = FANOUT.pow(first.level as u32);
                array::from_fn(|at| Rank(saved.highest((first.index + at) * width, width)))
            }
            None => {
                let now = self.levels.get(first.level)?.now.get(first.index..)?;
                array::from_fn(|at| Rank(now.get(at).map_or(0, |own| own.load(Acquire))))
            }
        };
        if first.level == 0 {
            return (self.is_unchanged(Block::holding(first.index, 1), stamp)).then_some(ranks);
        }
        if self.changed.load(Relaxed) > stamp.0 {
            for (place, rank) in ranks.iter_mut().enumerate() {
                let past = self.past(first.sibling(place));
                if let Some(past) = past.filter(|past| past.changed.load(Relaxed) > stamp.0) {
                    *rank = Rank(past.highest.load(Relaxed));
                }
            }
        }
        Some(ranks)
    }

    pub(super) fn heap(&self) -> usize {
        let heap = |level: &RankLevel| size_of_val(&*level.now) + size_of_val(&*level.past);
        let saved = self.saved.as_ref().map(SavedRanks::heap);
        self.levels.iter().map(heap).chain(saved).sum()
    }
}

#[inline]
fn highest(nodes: &[AtomicU64]) -> u64 {
    let ranks = nodes.iter().map(|node| node.load(Relaxed));
    ranks.max().unwrap_or(0)
}
