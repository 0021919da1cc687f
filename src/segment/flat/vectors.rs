//! One structure of a segment: each triplet's sorted vectors, end to end.

use std::ops::Range;

use super::directory::Directory;
use super::trie::{BLOCK, below};
use crate::segment::storage::{Array, Named, Packed, Rule};
use crate::triplet::Fork;

/// How many heads one top stands for.
pub(super) const GROUP: usize = 16;
/// A triplet with this many entries has a vector for each shift. A rarer one is not worth sharing
/// among threads, and has one for all.
pub(super) const SPLIT: usize = if cfg!(any(test, instruct_loom)) {
    4
} else {
    1 << 15
};

#[derive(Clone, Default)]
pub(super) struct Vectors {
    pub(super) directory: Directory,
    /// Addresses in the shifted structures and keys' numbers in the suffix structure. The prefix
    /// structure has none, since its entry `n` is key `n`.
    pub(super) entries: Packed,
    /// One for each entry, and a block of padding.
    pub(super) forks: Array,
    /// The head of the last entry of each block.
    pub(super) heads: Array,
    /// The last of each group of heads: a second level, which stays in the cache.
    pub(super) tops: Array,
    /// Rows of one number for each shift and one more, which say where the vectors of a split triplet
    /// start. Its row is the index of its first entry divided by `split`.
    pub(super) splits: Array,
    /// What [`SPLIT`] was when it was built.
    pub(super) split: usize,
}

impl Vectors {
    #[inline(always)]
    pub(super) fn entry(&self, index: usize) -> usize {
        match self.entries.width {
            0 => index,
            _ => self.entries.get(index),
        }
    }

    /// The vector for `shift` among the `entries` of a split triplet.
    #[inline]
    pub(super) fn vector(
        &self,
        entries: &Range<usize>,
        shift: usize,
        shifts: usize,
    ) -> Range<usize> {
        let bounds = self
            .splits
            .u32_range(entries.start / self.split * (shifts + 1) + shift);
        bounds.start.max(entries.start)..bounds.end.min(entries.end)
    }

    /// The first entry of `range` whose window differs from the one before it within `bits`.
    #[inline(always)]
    pub(super) fn end_of_run(&self, range: Range<usize>, bits: Fork) -> usize {
        let mut at = range.start;
        while at < range.end {
            match below(self.forks.chunk(at), bits) {
                0 => at += BLOCK,
                forks => return range.end.min(at + forks.trailing_zeros() as usize),
            }
        }
        range.end
    }

    /// Its arrays as those of `structure`, which has at most `most` entries. No field is elided here,
    /// so a new array does not compile until it has a name.
    pub(super) fn arrays(&mut self, structure: &str, most: usize) -> Vec<Named<'_>> {
        let Self {
            directory,
            entries: Packed { array, width: _ },
            forks,
            heads,
            tops,
            splits,
            split: _,
        } = self;
        let own = [
            ("splits", splits),
            ("tops", tops),
            ("heads", heads),
            ("forks", forks),
            ("entries", array),
        ];
        let own = own.map(|(name, array)| Named::new(structure, name, array, Rule::Any));
        (directory.arrays(structure, most).into_iter().chain(own)).collect()
    }

    /// Without the directory, which counts as cells.
    pub(super) fn heap(&self) -> usize {
        let arrays = [
            &self.entries.array,
            &self.forks,
            &self.heads,
            &self.tops,
            &self.splits,
        ];
        arrays.into_iter().map(Array::heap).sum()
    }
}
