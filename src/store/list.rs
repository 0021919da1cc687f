//! Copies of keys, end to end in one buffer.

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

    pub(crate) fn concat<'a>(lists: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let bytes = lists.clone().map(|list| list.text.len()).sum();
        let mut all = Self::with_capacity(lists.clone().map(Self::len).sum(), bytes);
        for list in lists {
            let base = all.text.len();
            all.text.extend_from_slice(&list.text);
            all.ends.extend(list.ends.iter().map(|end| base + end));
        }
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
