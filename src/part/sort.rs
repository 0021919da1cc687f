//! Sorts keys several bytes at a time, so that most comparisons read no key.
//!
//! An item is one word: an index in as few low bits as it needs, and some bytes of its key above.

use crate::sync::Parallelism;
use crate::triplet::Side;

/// Past this depth keys are compared whole: long shared runs are quicker to pass that way.
const DEEPEST: usize = 128;
/// The fewest items that are worth sharing among threads.
const SHARED: usize = 1 << 14;

/// The indices below `count` in the order of their keys. Those of equal keys ascend.
pub(crate) fn sorted_order<'k>(
    count: usize,
    key: impl Fn(usize) -> &'k [u8] + Sync,
    side: Side,
    parallelism: Parallelism,
) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..count as u64);
    sort_indices(&mut indices, key, side, parallelism);
    indices.into_iter().map(|index| index as usize).collect()
}

/// Puts `indices`, which ascend, in the order of their keys. Those of equal keys still ascend.
pub(super) fn sort_indices<'k>(
    indices: &mut [u64],
    key: impl Fn(usize) -> &'k [u8] + Sync,
    side: Side,
    parallelism: Parallelism,
) {
    if indices.is_sorted_by(|&a, &b| side.compare(key(a as usize), key(b as usize)).is_le()) {
        return;
    }
    // An index or an offset into memory is below 2^56, so at least one byte of each item is free
    // for the key.
    let step = indices[indices.len() - 1].leading_zeros() as usize / 8;
    let index_mask = u64::MAX >> (8 * step);
    let sorter = RadixSorter {
        key,
        side,
        parallelism,
        step,
        index_mask,
    };
    sorter.sort(indices, 0);
    indices.iter_mut().for_each(|item| *item &= index_mask);
}

struct RadixSorter<F> {
    key: F,
    side: Side,
    parallelism: Parallelism,
    /// How many bytes of its key an item has.
    step: usize,
    index_mask: u64,
}

impl<'k, F: Fn(usize) -> &'k [u8] + Sync> RadixSorter<F> {
    #[inline]
    fn key(&self, item: u64) -> &'k [u8] {
        (self.key)((item & self.index_mask) as usize)
    }

    /// The keys of `items` are equal up to `depth`, if padded with zeros.
    fn sort(&self, items: &mut [u64], mut depth: usize) {
        loop {
            let (mut longest, mut differing) = (0, 0);
            let first = self.side.word(self.key(items[0]), depth);
            for item in &mut *items {
                let key = self.key(*item);
                let word = self.side.word(key, depth);
                *item = word & !self.index_mask | *item & self.index_mask;
                (longest, differing) = (longest.max(key.len()), differing | word ^ first);
            }
            if longest <= depth || depth >= DEEPEST {
                return items.sort_unstable_by(|&a, &b| {
                    self.side.compare(self.key(a), self.key(b)).then(a.cmp(&b))
                });
            }
            match differing.leading_zeros() as usize / 8 {
                shared if shared >= self.step => depth += shared,
                _ => return self.sort_by_word(items, depth, 4 * self.parallelism.threads()),
            }
        }
    }

    /// Sorts `items`, which have their bytes from `depth` on, in up to this many `jobs`.
    fn sort_by_word(&self, items: &mut [u64], depth: usize, jobs: usize) {
        let word = |item: u64| item & !self.index_mask;
        if self.parallelism == Parallelism::Pool && jobs > 1 && items.len() >= SHARED {
            let mut sample: [u64; 63] = std::array::from_fn(|at| items[items.len() / 63 * at]);
            let pivot = word(*sample.select_nth_unstable(31).1);
            // A word that many share must not be cut in two, so those get a job of their own.
            let (low, rest) = partition(items, |item| word(item) < pivot);
            let (equal, high) = partition(rest, |item| word(item) == pivot);
            let outer = || {
                self.parallelism.join(
                    || self.sort_by_word(low, depth, jobs / 2),
                    || self.sort_by_word(high, depth, jobs / 2),
                )
            };
            self.parallelism
                .join(outer, || self.sort(equal, depth + self.step));
            return;
        }
        items.sort_unstable();
        for ties in items.chunk_by_mut(|&a, &b| word(a) == word(b)) {
            if ties.len() > 1 {
                self.sort(ties, depth + self.step);
            }
        }
    }
}

/// Moves the items that are `first` to the front, and splits them off.
fn partition(items: &mut [u64], first: impl Fn(u64) -> bool) -> (&mut [u64], &mut [u64]) {
    let mut kept = 0;
    for at in 0..items.len() {
        let is_first = first(items[at]);
        items.swap(at, kept);
        kept += usize::from(is_first);
    }
    items.split_at_mut(kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut key = |_| -> Vec<u8> {
            let stem = vec![0; [0, 7, 150][rng.usize(..3)]];
            [stem, (0..rng.usize(..12)).map(|_| rng.u8(..2)).collect()].concat()
        };
        let keys: Vec<_> = (0..3 * SHARED).map(&mut key).collect();
        for (side, parallelism) in [
            (Side::Start, Parallelism::Pool),
            (Side::End, Parallelism::Caller),
        ] {
            let mut expected: Vec<_> = (0..keys.len()).collect();
            expected.sort_by_cached_key(|&index| side.spell(&keys[index]));
            assert!(sorted_order(keys.len(), |index| &keys[index], side, parallelism) == expected);
        }
    }
}
