//! Writes that are gathered first, and then take effect at one instant.

use std::fmt;
use std::marker::PhantomData;

use super::{Map, Set};
use crate::index::{Change, Changes, Index};
use crate::part::KeyList;
use crate::values::{NewValue, drop_each};
use crate::{Error, Key};

enum Wish {
    Put(Option<NewValue>),
    Remove,
}

/// What a batch has been asked to do, in order.
#[derive(Default)]
struct Wishes {
    keys: KeyList,
    wishes: Vec<Wish>,
}

impl Wishes {
    fn push(&mut self, key: &[u8], wish: Wish) {
        self.keys.push(key);
        self.wishes.push(wish);
    }

    fn commit(mut self, index: &Index) -> Result<(), Error> {
        let change = |(at, wish)| match wish {
            Wish::Put(value) => Change::put(self.keys.get(at), value),
            Wish::Remove => Change::remove(self.keys.get(at)),
        };
        let changes: Changes<'_> = self.wishes.drain(..).enumerate().map(change).collect();
        index.write_all(changes).map(drop)
    }
}

impl Drop for Wishes {
    fn drop(&mut self) {
        drop_each(self.wishes.drain(..));
    }
}

/// Inserts and removals that take effect at one instant, from [`Set::batch`].
///
/// It holds no lock and changes nothing until it is committed. Of its changes to one key, the last
/// stands.
#[must_use = "a batch changes nothing until it is committed"]
pub struct SetBatch<'s, K: Key + ?Sized = str> {
    set: &'s Set<K>,
    wishes: Wishes,
}

impl<'s, K: Key + ?Sized> SetBatch<'s, K> {
    pub(super) fn new(set: &'s Set<K>) -> Self {
        let wishes = Wishes::default();
        Self { set, wishes }
    }

    /// Adds `key` at the commit.
    pub fn insert(&mut self, key: &K) {
        self.wishes.push(key.key_bytes(), Wish::Put(None));
    }

    /// Removes `key` at the commit, if it is there then.
    pub fn remove(&mut self, key: &K) {
        self.wishes.push(key.key_bytes(), Wish::Remove);
    }

    /// Makes all the changes, at one instant.
    ///
    /// # Errors
    ///
    /// If a key to insert is too long. Nothing changes then.
    pub fn commit(self) -> Result<(), Error> {
        self.wishes.commit(&self.set.source)
    }
}

/// Inserts and removals that take effect at one instant, from [`Map::batch`].
///
/// It holds no lock and changes nothing until it is committed. Of its changes to one key, the last
/// stands.
#[must_use = "a batch changes nothing until it is committed"]
pub struct MapBatch<'m, K: Key + ?Sized, V> {
    map: &'m Map<K, V>,
    wishes: Wishes,
    value: PhantomData<V>,
}

impl<'m, K: Key + ?Sized, V> MapBatch<'m, K, V> {
    pub(super) fn new(map: &'m Map<K, V>) -> Self {
        Self {
            map,
            wishes: Wishes::default(),
            value: PhantomData,
        }
    }

    /// Sets the value of `key` at the commit.
    pub fn insert(&mut self, key: &K, value: V) {
        let value = self.map.new_value(value);
        self.wishes.push(key.key_bytes(), Wish::Put(value));
    }

    /// Removes `key` at the commit, if it is there then.
    pub fn remove(&mut self, key: &K) {
        self.wishes.push(key.key_bytes(), Wish::Remove);
    }

    /// Makes all the changes, at one instant.
    ///
    /// # Errors
    ///
    /// If a key to insert is too long. Nothing changes then.
    pub fn commit(self) -> Result<(), Error> {
        self.wishes.commit(&self.map.source)
    }
}

impl<K: Key + ?Sized> fmt::Debug for SetBatch<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SetBatch")
            .field("changes", &self.wishes.keys.len())
            .finish()
    }
}

impl<K: Key + ?Sized, V> fmt::Debug for MapBatch<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapBatch")
            .field("changes", &self.wishes.keys.len())
            .finish()
    }
}
