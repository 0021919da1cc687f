//! The results of a search on a map.

use std::iter::{FusedIterator, Zip};
use std::{fmt, slice, vec};

use super::{Matches, MatchesIntoIter, MatchesIter};
use crate::key::Key;

/// The keys that a search of a [`Map`](crate::Map) found, with clones of their values.
pub struct Entries<K: Key + ?Sized, V> {
    keys: Matches<K>,
    values: Vec<V>,
}

impl<K: Key + ?Sized, V> Entries<K, V> {
    pub(crate) fn new(keys: Matches<K>, values: Vec<V>) -> Self {
        debug_assert_eq!(keys.len(), values.len());
        Self { keys, values }
    }

    pub(crate) fn into_parts(self) -> (Matches<K>, Vec<V>) {
        (self.keys, self.values)
    }

    /// How many entries there are.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether nothing matched.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The entry at `index`, if there are that many.
    pub fn get(&self, index: usize) -> Option<(&K, &V)> {
        self.keys.get(index).zip(self.values.get(index))
    }

    /// The entries, borrowed.
    pub fn iter(&self) -> EntriesIter<'_, K, V> {
        EntriesIter(self.keys.iter().zip(&self.values))
    }

    /// The keys, in the order of the entries.
    pub fn keys(&self) -> &Matches<K> {
        &self.keys
    }

    /// The values, in the order of the entries.
    pub fn values(&self) -> &[V] {
        &self.values
    }

    /// Sorts the entries by key, in ascending byte order.
    pub fn sort(&mut self) {
        let order = self.keys.sort_with_order();
        let mut values: Vec<Option<V>> = self.values.drain(..).map(Some).collect();
        let sorted = order.into_iter().filter_map(|index| values[index].take());
        self.values.extend(sorted);
    }
}

impl<K: Key + ?Sized, V> Default for Entries<K, V> {
    fn default() -> Self {
        Self::new(Matches::default(), Vec::new())
    }
}

impl<K: Key + ?Sized, V: Clone> Clone for Entries<K, V> {
    fn clone(&self) -> Self {
        Self::new(self.keys.clone(), self.values.clone())
    }
}

/// Equal when they hold the same entries in the same order.
impl<K: Key + ?Sized, V: PartialEq> PartialEq for Entries<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.keys == other.keys && self.values == other.values
    }
}

impl<K: Key + ?Sized, V: Eq> Eq for Entries<K, V> {}

impl<K: Key + ?Sized, V: fmt::Debug> fmt::Debug for Entries<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<'a, K: Key + ?Sized, V> IntoIterator for &'a Entries<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = EntriesIter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<K: Key + ?Sized, V> IntoIterator for Entries<K, V> {
    type Item = (K::Owned, V);
    type IntoIter = EntriesIntoIter<K, V>;

    fn into_iter(self) -> Self::IntoIter {
        EntriesIntoIter(self.keys.into_iter().zip(self.values))
    }
}

/// The borrowed keys and values of an [`Entries`].
#[derive(Debug)]
pub struct EntriesIter<'a, K: Key + ?Sized, V>(Zip<MatchesIter<'a, K>, slice::Iter<'a, V>>);

impl<K: Key + ?Sized, V> Clone for EntriesIter<'_, K, V> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<'a, K: Key + ?Sized, V> Iterator for EntriesIter<'a, K, V> {
    type Item = (&'a K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K: Key + ?Sized, V> DoubleEndedIterator for EntriesIter<'_, K, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back()
    }
}

impl<K: Key + ?Sized, V> ExactSizeIterator for EntriesIter<'_, K, V> {}
impl<K: Key + ?Sized, V> FusedIterator for EntriesIter<'_, K, V> {}

/// The owned keys and values of an [`Entries`].
#[derive(Debug)]
pub struct EntriesIntoIter<K: Key + ?Sized, V>(Zip<MatchesIntoIter<K>, vec::IntoIter<V>>);

impl<K: Key + ?Sized, V> Iterator for EntriesIntoIter<K, V> {
    type Item = (K::Owned, V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K: Key + ?Sized, V> DoubleEndedIterator for EntriesIntoIter<K, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back()
    }
}

impl<K: Key + ?Sized, V> ExactSizeIterator for EntriesIntoIter<K, V> {}
impl<K: Key + ?Sized, V> FusedIterator for EntriesIntoIter<K, V> {}
