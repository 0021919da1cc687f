//! Copies of keys in one buffer.

use std::ops::Range;
use std::sync::Arc;

use super::sorted_order;
use crate::sync::Parallelism;
use crate::triplet::Side;

#[derive(Clone, Default)]
pub(crate) struct KeyList {
    text: Vec<u8>,
    /// Where each key ends in `text`. It starts where the one before ends.
    ends: Vec<usize>,
}

impl KeyList {
    /// Enough for a typical short answer, so that it allocates each buffer once.
    const FIRST_KEYS: usize = 16;

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, key: &[u8]) {
        if self.ends.capacity() == 0 {
            self.allocate(key.len());
        }
        self.text.extend_from_slice(key);
        self.ends.push(self.text.len());
    }

    /// Makes the first room, for keys of about `len` bytes.
    #[inline(never)]
    fn allocate(&mut self, len: usize) {
        self.text = Vec::with_capacity((Self::FIRST_KEYS * (len + 4)).min(1000).max(len));
        self.ends = Vec::with_capacity(Self::FIRST_KEYS);
    }

    /// The keys of all `lists`, in their order.
    pub(crate) fn concat<'l>(lists: impl Iterator<Item = &'l Self> + Clone) -> Self {
        let mut all = Self {
            text: Vec::with_capacity(lists.clone().map(|list| list.text.len()).sum()),
            ends: Vec::with_capacity(lists.clone().map(Self::len).sum()),
        };
        for list in lists {
            let start = all.text.len();
            all.text.extend_from_slice(&list.text);
            all.ends.extend(list.ends.iter().map(|end| start + end));
        }
        all
    }
}

/// The keys of one answer.
#[derive(Clone)]
pub(crate) enum AnswerKeys {
    Own(KeyList),
    /// Some of a list that the small answers of a batch share, which spares each its allocations.
    Shared(Arc<KeyList>, Range<usize>),
}

impl Default for AnswerKeys {
    fn default() -> Self {
        Self::Own(KeyList::default())
    }
}

impl AnswerKeys {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Own(list) => list.len(),
            Self::Shared(_, own) => own.len(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        match self {
            Self::Own(list) => list.get(index),
            Self::Shared(list, own) => list.get(own.start + index),
        }
    }

    /// The indices of the keys, in the keys' byte order.
    pub(crate) fn ascending(&self) -> Vec<usize> {
        sorted_order(
            self.len(),
            |at| self.get(at),
            Side::Start,
            Parallelism::Caller,
        )
    }

    /// Puts the keys at `indices` in that order.
    pub(crate) fn reorder(&mut self, indices: &[usize]) {
        let mut reordered = KeyList {
            text: Vec::with_capacity(indices.iter().map(|&at| self.get(at).len()).sum()),
            ends: Vec::with_capacity(indices.len()),
        };
        indices.iter().for_each(|&at| reordered.push(self.get(at)));
        *self = Self::Own(reordered);
    }
}

/// Makes room for `more` bytes. It grows by a quarter and does not double, since the buffers that use
/// it are most of the peak of a bulk load.
#[inline]
pub(crate) fn reserve_gently(bytes: &mut Vec<u8>, more: usize) {
    if bytes.capacity() - bytes.len() < more {
        bytes.reserve_exact(more.max(bytes.len() / 4).max(256));
    }
}
