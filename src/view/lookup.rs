//! Exact search. The hot loops go over each kind of part in turn, so that they have no branch on it.

use smallvec::SmallVec;

use super::{AnyPart, KeyRef, View};
use crate::cpu::{prefetch, with_wide_instructions};
use crate::part::{KeyHash, Part};

/// How many lookups of a batch overlap their cache misses.
pub(crate) const LOOKUP_GROUP: usize = 32;

impl<'p> View<'p> {
    pub(crate) fn get(self, key: &[u8]) -> Option<KeyRef<'p>> {
        self.get_then(key, |found| found)
    }

    #[inline]
    pub(crate) fn contains(self, key: &[u8]) -> bool {
        self.get_then(key, |found| found.is_some())
    }

    #[inline(always)]
    fn get_then<R>(self, key: &[u8], then: impl FnOnce(Option<KeyRef<'p>>) -> R) -> R {
        with_wide_instructions(
            #[inline(always)]
            move || {
                let hash = KeyHash::of(key);
                // Prefetching pays only when the cache misses of several segments can overlap.
                if self.parts.segments.len() > 1 {
                    self.prefetch_buckets(hash);
                }
                then(self.find(key, hash, |_| true))
            },
        )
    }

    /// [`View::get`] with a check of the key that it finds, since the hash table of a forged file
    /// can lead to another key. A writer must not take two keys for one, and bytes that are found
    /// become a key of the index's type.
    pub(crate) fn get_confirmed(self, key: &[u8]) -> Option<KeyRef<'p>> {
        let hash = KeyHash::of(key);
        self.prefetch_buckets(hash);
        self.find(key, hash, |found| found.is_of(key))
    }

    #[inline(always)]
    fn prefetch_buckets(self, hash: KeyHash) {
        self.segments().for_each(|part| part.prefetch_bucket(hash));
        self.lives().for_each(|part| part.prefetch_bucket(hash));
    }

    #[inline(always)]
    fn find(
        self,
        key: &[u8],
        hash: KeyHash,
        accepts: impl Fn(KeyRef<'p>) -> bool,
    ) -> Option<KeyRef<'p>> {
        for part in self.segments() {
            if let Some(number) = part.find(key, hash)
                && let found = KeyRef::new(AnyPart::Segment(part), number)
                && accepts(found)
            {
                return Some(found);
            }
        }
        for part in self.lives() {
            if let Some(number) = part.find(key, hash) {
                return Some(KeyRef::new(AnyPart::Live(part), number));
            }
        }
        None
    }

    /// Looks up each of `count` keys, and gives `answer` its index and what was found. `first` is the
    /// hash of the first.
    #[inline]
    pub(crate) fn find_each<'k>(
        self,
        count: usize,
        key: impl Fn(usize) -> &'k [u8],
        first: KeyHash,
        mut answer: impl FnMut(usize, Option<KeyRef<'p>>),
    ) {
        if self.len == 0 {
            return (0..count).for_each(|at| answer(at, None));
        }
        if count == 1 {
            self.prefetch_buckets(first);
            return answer(0, self.find(key(0), first, |_| true));
        }
        for start in (0..count).step_by(LOOKUP_GROUP) {
            let keys: SmallVec<[_; LOOKUP_GROUP]> =
                (start..count).take(LOOKUP_GROUP).map(&key).collect();
            self.find_group(&keys, |at, found| answer(start + at, found));
        }
    }

    /// Looks up at most [`LOOKUP_GROUP`] keys, each stage asking for what the next one reads.
    #[inline]
    pub(crate) fn find_group(
        self,
        keys: &[&[u8]],
        mut answer: impl FnMut(usize, Option<KeyRef<'p>>),
    ) {
        for key in keys {
            // The processor follows a longer key by itself.
            (key.chunks(64).take(8)).for_each(|line| prefetch(line.as_ptr()));
        }
        let mut hashes = [KeyHash::default(); LOOKUP_GROUP];
        for (hash, key) in hashes.iter_mut().zip(keys) {
            *hash = KeyHash::of(key);
            self.prefetch_buckets(*hash);
        }
        for part in self.segments() {
            for (&hash, key) in hashes.iter().zip(keys) {
                part.prefetch_key(hash, key.len());
            }
        }
        for (index, (key, hash)) in keys.iter().zip(hashes).enumerate() {
            answer(index, self.find(key, hash, |_| true));
        }
    }
}
