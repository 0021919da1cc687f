//! The results of a search on a set.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::Range;

use crate::key::Key;
use crate::part::AnswerKeys;

/// The keys that a search found. They are copies in one buffer, so they outlive the index and
/// hold nothing back in it.
pub struct Matches<K: Key + ?Sized = str> {
    keys: AnswerKeys,
    key: PhantomData<fn(&K)>,
}

impl<K: Key + ?Sized> Matches<K> {
    /// # Safety
    ///
    /// Every item of `keys` must be a key of type `K`.
    pub(crate) unsafe fn new(keys: AnswerKeys) -> Self {
        Self {
            keys,
            key: PhantomData,
        }
    }

    /// How many keys there are.
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Whether nothing matched.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The key at `index`, if there are that many.
    pub fn get(&self, index: usize) -> Option<&K> {
        (index < self.len()).then(|| self.at(index))
    }

    /// The keys, borrowed.
    pub fn iter(&self) -> MatchesIter<'_, K> {
        MatchesIter {
            matches: self,
            indices: 0..self.len(),
        }
    }

    /// Sorts the keys in ascending byte order.
    pub fn sort(&mut self) {
        self.sort_with_order();
    }

    /// Sorts the keys and returns the old index of each.
    pub(crate) fn sort_with_order(&mut self) -> Vec<usize> {
        let order = self.keys.ascending();
        self.keys.reorder(&order);
        order
    }

    #[inline]
    fn at(&self, index: usize) -> &K {
        // SAFETY: `new` demands that every item is a `K`.
        unsafe { K::from_key_bytes(self.keys.get(index)) }
    }
}

impl<K: Key + ?Sized> Default for Matches<K> {
    fn default() -> Self {
        // SAFETY: the list is empty.
        unsafe { Self::new(AnswerKeys::default()) }
    }
}

impl<K: Key + ?Sized> Clone for Matches<K> {
    fn clone(&self) -> Self {
        // SAFETY: the items are those of another `Matches<K>`.
        unsafe { Self::new(self.keys.clone()) }
    }
}

/// Equal when they hold the same keys in the same order.
impl<K: Key + ?Sized> PartialEq for Matches<K> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other)
    }
}

impl<K: Key + ?Sized> Eq for Matches<K> {}

impl<K: Key + ?Sized> fmt::Debug for Matches<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

/// The borrowed keys of a [`Matches`].
#[derive(Debug)]
pub struct MatchesIter<'a, K: Key + ?Sized> {
    matches: &'a Matches<K>,
    indices: Range<usize>,
}

impl<K: Key + ?Sized> Clone for MatchesIter<'_, K> {
    fn clone(&self) -> Self {
        Self {
            matches: self.matches,
            indices: self.indices.clone(),
        }
    }
}

impl<'a, K: Key + ?Sized> Iterator for MatchesIter<'a, K> {
    type Item = &'a K;

    #[inline]
    fn next(&mut self) -> Option<&'a K> {
        self.indices.next().map(|index| self.matches.at(index))
    }

    fn nth(&mut self, n: usize) -> Option<&'a K> {
        self.indices.nth(n).map(|index| self.matches.at(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl<K: Key + ?Sized> DoubleEndedIterator for MatchesIter<'_, K> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.indices.next_back().map(|index| self.matches.at(index))
    }
}

impl<K: Key + ?Sized> ExactSizeIterator for MatchesIter<'_, K> {}
impl<K: Key + ?Sized> FusedIterator for MatchesIter<'_, K> {}

impl<'a, K: Key + ?Sized> IntoIterator for &'a Matches<K> {
    type Item = &'a K;
    type IntoIter = MatchesIter<'a, K>;

    fn into_iter(self) -> MatchesIter<'a, K> {
        self.iter()
    }
}

/// The keys of a [`Matches`], each as a `String` or a `Vec<u8>`.
#[derive(Debug)]
pub struct MatchesIntoIter<K: Key + ?Sized> {
    matches: Matches<K>,
    indices: Range<usize>,
}

impl<K: Key + ?Sized> Iterator for MatchesIntoIter<K> {
    type Item = K::Owned;

    fn next(&mut self) -> Option<K::Owned> {
        Some(self.matches.at(self.indices.next()?).to_owned())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl<K: Key + ?Sized> DoubleEndedIterator for MatchesIntoIter<K> {
    fn next_back(&mut self) -> Option<K::Owned> {
        Some(self.matches.at(self.indices.next_back()?).to_owned())
    }
}

impl<K: Key + ?Sized> ExactSizeIterator for MatchesIntoIter<K> {}
impl<K: Key + ?Sized> FusedIterator for MatchesIntoIter<K> {}

impl<K: Key + ?Sized> IntoIterator for Matches<K> {
    type Item = K::Owned;
    type IntoIter = MatchesIntoIter<K>;

    fn into_iter(self) -> MatchesIntoIter<K> {
        MatchesIntoIter {
            indices: 0..self.len(),
            matches: self,
        }
    }
}
