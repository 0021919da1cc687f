//! Writes that are gathered first, and then take effect at one instant.

use std::fmt;
use std::marker::PhantomData;

use super::{Map, Set};
use crate::index::Batch;
use crate::{Committed, Error, Key};

/// Inserts and removals that take effect at one instant, from [`Set::batch`] or [`Set::replacing_batch`].
///
/// It holds no lock and changes nothing until it is committed. Of its changes to one key, the last
/// stands. That of a [store](Set::open_store) may be larger than memory.
#[must_use = "a batch changes nothing until it is committed"]
pub struct SetBatch<'s, K: Key + ?Sized = str> {
    pub(super) owner: &'s Set<K>,
    pub(super) batch: Batch,
}

impl<K: Key + ?Sized> SetBatch<'_, K> {
    /// Adds `key` at the commit.
    pub fn insert(&mut self, key: &K) {
        self.batch.put(&self.owner.source, key.key_bytes(), None);
    }
}

/// Inserts and removals that take effect at one instant, from [`Map::batch`] or [`Map::replacing_batch`].
///
/// It holds no lock and changes nothing until it is committed. Of its changes to one key, the last
/// stands. That of a [store](Map::open_store) may be larger than memory.
#[must_use = "a batch changes nothing until it is committed"]
pub struct MapBatch<'m, K: Key + ?Sized, V> {
    pub(super) owner: &'m Map<K, V>,
    pub(super) batch: Batch,
    pub(super) value: PhantomData<V>,
}

impl<K: Key + ?Sized, V> MapBatch<'_, K, V> {
    /// Sets the value of `key` at the commit.
    pub fn insert(&mut self, key: &K, value: V) {
        let value = Some(self.owner.new_value(value));
        self.batch.put(&self.owner.source, key.key_bytes(), value);
    }
}

macro_rules! batches {
    ($($name:ident<K $(, $value:ident)?>),*) => {$(
        impl<K: Key + ?Sized $(, $value)?> $name<'_, K $(, $value)?> {
            /// Removes `key` at the commit, if it is there then.
            pub fn remove(&mut self, key: &K) {
                self.batch.remove(&self.owner.source, key.key_bytes());
            }

            /// Makes all the changes, at one instant.
            ///
            /// # Errors
            ///
            /// If a key to insert is too long, or a store cannot be written. Nothing changes then.
            pub fn commit(self) -> Result<(), Error> {
                self.commit_with_progress(|_| ()).map(drop)
            }

            /// [`Self::commit`] that says what it has changed. While a store takes a large batch,
            /// `progress` is told now and then what share of it is done, from 0 to 1.
            ///
            /// # Errors
            ///
            /// As [`Self::commit`].
            pub fn commit_with_progress(self, mut progress: impl FnMut(f64)) -> Result<Committed, Error> {
                self.batch.commit(&self.owner.source, &mut progress)
            }
        }

        impl<K: Key + ?Sized $(, $value)?> fmt::Debug for $name<'_, K $(, $value)?> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).field("changes", &self.batch.len()).finish()
            }
        }
    )*};
}

batches!(SetBatch<K>, MapBatch<K, V>);
