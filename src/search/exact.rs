//! Exact search.

use super::{Hit, View};
use crate::cells::Survivors;
use crate::generation::Generation;
use crate::options::Strategy;
use crate::store::KeyHash;
use crate::sync::prefetch;

/// How many lookups of a batch overlap their cache misses.
pub(crate) const LOOKUP_GROUP: usize = 32;

/// The cache lines to ask for from the start of a key. The processor follows a longer one itself.
#[inline]
fn lines_of(key: &[u8]) -> usize {
    (key.len() / 64 + 1).min(8)
}

impl<'p> View<'p> {
    /// What the bits say of `key` under the present strategy.
    #[inline]
    pub(super) fn check_bits(self, key: &[u8]) -> Survivors {
        match self.generation.strategy() {
            Strategy::Index => self.generation.cells.whole(key),
            _ => self.generation.cells.direct(key),
        }
    }

    #[inline]
    pub(crate) fn get<'k>(self, key: &'k [u8]) -> Option<Hit<'k, 'p>> {
        if let Some((structure, reading)) = self.generation.front_coded() {
            self.check_bits(key).ok()?;
            return Generation::holds(structure, reading, key).then_some(Hit { key, value: None });
        }
        let hash = self.generation.config.hash(key);
        // The bucket arrives while the bits are checked.
        self.generation.exact.prefetch_bucket(hash);
        self.check_bits(key).ok()?;
        self.get_hashed(key, hash)
    }

    #[inline]
    fn get_hashed<'k>(self, key: &'k [u8], hash: KeyHash) -> Option<Hit<'k, 'p>> {
        let Generation { exact, store, .. } = self.generation;
        let value = store.value(exact.find(store, hash, key)?.record);
        Some(Hit { key, value })
    }

    /// Answers up to [`LOOKUP_GROUP`] keys, each stage asking for what the next one reads.
    ///
    /// The bits are not consulted before a hash container here: the wait that they could spare a
    /// miss is already hidden.
    #[inline]
    pub(crate) fn get_group(
        self,
        keys: &[&[u8]],
        mut answer: impl FnMut(usize, Option<Hit<'_, 'p>>),
    ) {
        let Generation {
            config,
            exact,
            store,
            ..
        } = self.generation;
        if config.is_front_coded() {
            return keys
                .iter()
                .enumerate()
                .for_each(|(index, key)| answer(index, self.get(key)));
        }
        keys.iter()
            .for_each(|key| prefetch(key.as_ptr(), lines_of(key)));
        let mut hashes = [KeyHash::default(); LOOKUP_GROUP];
        for (hash, key) in hashes.iter_mut().zip(keys) {
            *hash = config.hash(key);
            exact.prefetch_bucket(*hash);
        }
        for (&hash, key) in hashes.iter().zip(keys) {
            exact.prefetch_record(store, hash, lines_of(key));
        }
        for (index, (key, hash)) in keys.iter().zip(hashes).enumerate() {
            answer(index, self.get_hashed(key, hash));
        }
    }
}
