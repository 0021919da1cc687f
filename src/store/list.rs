//! Copies of keys, end to end in one buffer.

use crate::sync::Spread;

#[derive(Clone, Default)]
pub(crate) struct KeyList {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl KeyList {
    /// Enough for a typical short answer, so that it allocates each buffer once.
    const FIRST_KEYS: usize = 16;

    pub(crate) fn with_capacity(keys: usize, bytes: usize) -> Self {
        Self {
            text: Vec::with_capacity(bytes),
            ends: Vec::with_capacity(keys),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        if self.ends.capacity() == 0 {
            let bytes = (Self::FIRST_KEYS * (key.len() + 4))
                .min(1000)
                .max(key.len());
            *self = Self::with_capacity(Self::FIRST_KEYS, bytes);
        }
        self.text.extend_from_slice(key);
        self.ends.push(self.text.len());
    }

    pub(crate) fn push_reversed(&mut self, key: &[u8]) {
        self.text.extend(key.iter().rev());
        self.ends.push(self.text.len());
    }

    /// The keys of all `parts` in order, each part copied by a job of rayon's.
    pub(crate) fn of_parts<T: Sync>(parts: &[Vec<T>], key: impl Fn(&T) -> &[u8] + Sync) -> Self {
        let bytes_of = |part: &Vec<T>| part.iter().map(|item| key(item).len()).sum::<usize>();
        let sizes = Spread::Pool.map(parts.iter().collect(), bytes_of);
        let mut all = Self {
            text: vec![0; sizes.iter().sum()],
            ends: vec![0; parts.iter().map(Vec::len).sum()],
        };
        let (mut text, mut ends, mut base) = (&mut all.text[..], &mut all.ends[..], 0);
        let rooms = parts.iter().zip(sizes).filter_map(|(part, bytes)| {
            base += bytes;
            let (text, ends) = (
                text.split_off_mut(..bytes)?,
                ends.split_off_mut(..part.len())?,
            );
            Some((part, base - bytes, text, ends))
        });
        Spread::Pool.map(rooms.collect(), |(part, base, text, ends)| {
            let mut at = 0;
            for (key, end) in part.iter().map(&key).zip(ends) {
                text[at..at + key.len()].copy_from_slice(key);
                at += key.len();
                *end = base + at;
            }
        });
        all
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        self.text.truncate(self.ends.last().copied().unwrap_or(0));
    }

    /// The indices of the keys, in the keys' byte order.
    pub(crate) fn ascending(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_unstable_by_key(|&index| self.get(index));
        order
    }
}

impl<'a> FromIterator<&'a [u8]> for KeyList {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(keys: I) -> Self {
        let mut list = Self::default();
        keys.into_iter().for_each(|key| list.push(key));
        list
    }
}
