//! Sorts keys eight bytes at a time, so that most comparisons read no key.

use crate::sync::Parallelism;
use crate::triplet::Side;

/// Past this depth keys are compared whole: long shared runs are quicker to pass that way.
const DEEPEST: usize = 128;
/// The fewest items that are worth sharing among threads.
const SHARED: usize = 1 << 14;

#[derive(Clone, Copy)]
struct Item {
    word: u64,
    index: usize,
}

/// The indices below `count` in the order of their keys. Those of equal keys ascend.
pub(crate) fn sorted_order<'k>(
    count: usize,
    key: impl Fn(usize) -> &'k [u8] + Sync,
    side: Side,
    parallelism: Parallelism,
) -> Vec<usize> {
    let mut items: Vec<Item> = (0..count).map(|index| Item { word: 0, index }).collect();
    if !(1..count).all(|index| side.compare(key(index - 1), key(index)).is_le()) {
        Sorter {
            key,
            side,
            parallelism,
        }
        .sort(&mut items, 0);
    }
    items.into_iter().map(|item| item.index).collect()
}

struct Sorter<F> {
    key: F,
    side: Side,
    parallelism: Parallelism,
}

impl<'k, F: Fn(usize) -> &'k [u8] + Sync> Sorter<F> {
    /// The keys of `items` are equal up to `depth`, if padded with zeros.
    fn sort(&self, items: &mut [Item], depth: usize) {
        let mut longest = 0;
        for item in &mut *items {
            let key = (self.key)(item.index);
            item.word = self.side.word(key, depth);
            longest = longest.max(key.len());
        }
        if longest <= depth || depth >= DEEPEST {
            return items.sort_unstable_by(|a, b| {
                let order = self.side.compare((self.key)(a.index), (self.key)(b.index));
                order.then(a.index.cmp(&b.index))
            });
        }
        self.sort_by_word(items, depth, 2 * self.parallelism.threads());
    }

    fn sort_by_word(&self, items: &mut [Item], depth: usize, hands: usize) {
        if self.parallelism == Parallelism::Pool && hands > 1 && items.len() >= SHARED {
            // A word that many share must not be cut in two, so those get a part of their own.
            let pivot = items
                .select_nth_unstable_by_key(items.len() / 2, |item| item.word)
                .1
                .word;
            let (low, rest) = partition(items, |item| item.word < pivot);
            let (equal, high) = partition(rest, |item| item.word == pivot);
            let outer = || {
                self.parallelism.join(
                    || self.sort_by_word(low, depth, hands / 2),
                    || self.sort_by_word(high, depth, hands / 2),
                )
            };
            self.parallelism.join(outer, || self.sort(equal, depth + 8));
            return;
        }
        items.sort_unstable_by_key(|item| item.word);
        for ties in items.chunk_by_mut(|a, b| a.word == b.word) {
            if ties.len() > 1 {
                self.sort(ties, depth + 8);
            }
        }
    }
}

/// Moves the items that are `first` to the front, and splits them off.
fn partition(items: &mut [Item], first: impl Fn(&Item) -> bool) -> (&mut [Item], &mut [Item]) {
    let mut kept = 0;
    for at in 0..items.len() {
        let is_first = first(&items[at]);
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
