//! The ranks of a segment's keys, under a tree of maxima that finds the best of any range.
//!
//! Each [`Block`] of several keys has two maxima: the present one, and the highest that it has ever
//! had. A reader takes the first unless that block has changed since its instant. So an older reader
//! loses time only on the way to the keys that have changed.

use std::array;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::part::{Block, FANOUT, Number, Rank, Stamp};
use crate::sync::AtomicU64;

struct Level {
    now: Box<[AtomicU64]>,
    /// Empty for the keys themselves.
    past: Box<[Past]>,
}

/// Both are stored before the change is released, so they can be relaxed.
struct Past {
    highest: AtomicU64,
    /// The stamp of the latest change to its maximum, or at level 1 to any of its keys.
    changed: AtomicU64,
}

pub(crate) struct Ranks {
    /// The keys first, and last a level of at most [`FANOUT`] blocks.
    levels: Vec<Level>,
    /// The stamp of the latest change of all, which spares most readers those of the blocks.
    changed: CachePadded<AtomicU64>,
}

impl Ranks {
    pub(crate) fn new(ranks: impl Iterator<Item = Rank>) -> Self {
        let now = ranks.map(|rank| AtomicU64::new(rank.0)).collect();
        let past = Box::default();
        let mut levels = vec![Level { now, past }];
        while let Some(below) = levels.last().filter(|level| level.now.len() > FANOUT) {
            let maxima = Vec::from_iter(below.now.chunks(FANOUT).map(highest));
            let past = |&highest: &u64| Past {
                highest: AtomicU64::new(highest),
                changed: AtomicU64::new(0),
            };
            levels.push(Level {
                now: maxima.iter().copied().map(AtomicU64::new).collect(),
                past: maxima.iter().map(past).collect(),
            });
        }
        let changed = CachePadded::new(AtomicU64::new(0));
        Self { levels, changed }
    }

    #[inline]
    pub(super) fn latest(&self, number: Number) -> Rank {
        Rank(self.levels[0].now[number.index()].load(Relaxed))
    }

    /// Only one thread may do this at a time.
    pub(super) fn set(&self, number: Number, rank: Rank, stamp: Stamp) {
        let (mut at, mut new) = (number.index(), rank.0);
        for (index, level) in self.levels.iter().enumerate() {
            if level.now[at].load(Relaxed) == new {
                return;
            }
            self.changed.store(stamp.0, Relaxed);
            if let Some(past) = self.past(Block::holding(number.index(), index.max(1))) {
                past.changed.store(stamp.0, Relaxed);
                (past.highest).store(past.highest.load(Relaxed).max(new), Relaxed);
            }
            level.now[at].store(new, Release);
            at /= FANOUT;
            new = highest(&level.now[FANOUT * at..level.now.len().min(FANOUT * (at + 1))]);
        }
    }

    #[inline]
    fn past(&self, block: Block) -> Option<&Past> {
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
        let rank = Rank(self.levels[0].now.get(number.index())?.load(Acquire));
        (self.is_unchanged(Block::holding(number.index(), 1), stamp)).then_some(rank)
    }

    /// See [`Part::highest_ranks`](crate::part::Part::highest_ranks).
    #[inline]
    pub(super) fn of_siblings(&self, first: Block, stamp: Stamp) -> Option<[Rank; FANOUT]> {
        let now = self.levels.get(first.level)?.now.get(first.index..)?;
        let mut ranks = array::from_fn(|at| Rank(now.get(at).map_or(0, |own| own.load(Acquire))));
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
        let heap = |level: &Level| size_of_val(&*level.now) + size_of_val(&*level.past);
        self.levels.iter().map(heap).sum()
    }
}

#[inline]
fn highest(nodes: &[AtomicU64]) -> u64 {
    let ranks = nodes.iter().map(|node| node.load(Relaxed));
    ranks.max().unwrap_or(0)
}
