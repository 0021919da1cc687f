//! The ranks of a segment's keys, under a tree of maxima that finds the best of any range.
//!
//! Each node has two: the present maximum, and the highest that it has ever been. A reader uses
//! the first while no rank has changed since its instant, and the second otherwise.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::part::{Number, Rank, Stamp};
use crate::sync::AtomicU64;

const FANOUT: usize = if cfg!(any(test, instruct_loom)) { 2 } else { 8 };

struct Level {
    now: Box<[AtomicU64]>,
    /// Empty for the keys themselves. Relaxed: the clock orders a reader after what it needs.
    ever: Box<[AtomicU64]>,
}

pub(crate) struct Ranks {
    /// The keys first, and last a level of at most [`FANOUT`] nodes.
    levels: Vec<Level>,
    /// The stamp of the latest change. It is stored before the change is released.
    changed: CachePadded<AtomicU64>,
}

impl Ranks {
    pub(crate) fn new(ranks: impl Iterator<Item = Rank>) -> Self {
        let now = ranks.map(|rank| AtomicU64::new(rank.0)).collect();
        let mut levels = vec![Level {
            now,
            ever: Box::default(),
        }];
        while let Some(below) = levels.last().filter(|level| level.now.len() > FANOUT) {
            let maxima = || {
                below
                    .now
                    .chunks(FANOUT)
                    .map(highest)
                    .map(AtomicU64::new)
                    .collect()
            };
            levels.push(Level {
                now: maxima(),
                ever: maxima(),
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
        for level in &self.levels {
            if level.now[at].load(Relaxed) == new {
                return;
            }
            self.changed.store(stamp.0, Relaxed);
            level.now[at].store(new, Release);
            if let Some(ever) = level.ever.get(at) {
                ever.fetch_max(new, Relaxed);
            }
            at /= FANOUT;
            new = highest(&level.now[FANOUT * at..level.now.len().min(FANOUT * (at + 1))]);
        }
    }

    /// The rank that a key had at `stamp`, unless some rank has changed since.
    #[inline]
    pub(crate) fn at(&self, number: Number, stamp: Stamp) -> Option<Rank> {
        self.present(0, number.index(), stamp)
    }

    #[inline]
    fn present(&self, level: usize, at: usize, stamp: Stamp) -> Option<Rank> {
        let rank = Rank(self.levels[level].now.get(at)?.load(Acquire));
        (self.changed.load(Relaxed) <= stamp.0).then_some(rank)
    }

    /// The keys of `numbers`, the highest rank first and then ascending. `rank_of` gives the rank
    /// that a key had at `stamp`, or `None` to leave it out. Each call of the result gives the next
    /// key, if that has at least the rank that is passed, which must never fall.
    pub(crate) fn best_first(
        &self,
        numbers: Range<usize>,
        stamp: Stamp,
        mut rank_of: impl FnMut(Number) -> Option<Rank>,
    ) -> impl FnMut(Rank) -> Option<(Number, Rank)> {
        let mut heap = BinaryHeap::with_capacity(64);
        let mut next = Some((self.levels.len() - 1, 0));
        move |least| loop {
            if let Some((level, first)) = next.take() {
                let width = FANOUT.pow(level as u32);
                let nodes = first.max(numbers.start / width)
                    ..(first + FANOUT).min(numbers.end.div_ceil(width));
                heap.extend(nodes.filter_map(|at| {
                    let bound = match level {
                        0 => rank_of(Number::at(at))?,
                        _ => self.present(level, at, stamp).or_else(|| {
                            Some(Rank(self.levels[level].ever.get(at)?.load(Relaxed)))
                        })?,
                    };
                    (bound >= least).then_some((bound, Reverse((at * width) as u32), level as u8))
                }));
            }
            let (bound, Reverse(start), level) =
                heap.pop().filter(|&(bound, ..)| bound >= least)?;
            let Some(below) = usize::from(level).checked_sub(1) else {
                return Some((Number(start), bound));
            };
            next = Some((below, start as usize / FANOUT.pow(below as u32)));
        }
    }

    pub(super) fn heap(&self) -> usize {
        let heap = |level: &Level| size_of_val(&*level.now) + size_of_val(&*level.ever);
        self.levels.iter().map(heap).sum()
    }
}

#[inline]
fn highest(nodes: &[AtomicU64]) -> u64 {
    nodes
        .iter()
        .map(|node| node.load(Relaxed))
        .max()
        .unwrap_or(0)
}
