//! Copies of keys in one buffer.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::Options;
use crate::sync::Spread;

/// Where a key is in the buffer.
#[derive(Clone, Copy)]
struct Span(u64);

impl Span {
    const LEN_BITS: u32 = Options::MAX_KEY_LEN.ilog2() + 1;

    #[inline]
    fn new(start: usize, len: usize) -> Self {
        Self((start as u64) << Self::LEN_BITS | len as u64)
    }

    #[inline]
    fn range(self) -> Range<usize> {
        let start = (self.0 >> Self::LEN_BITS) as usize;
        start..start + (self.0 % (1 << Self::LEN_BITS)) as usize
    }
}

#[derive(Clone, Default)]
pub(crate) struct KeyList {
    /// It may have gaps between the keys.
    text: Vec<u8>,
    spans: Vec<Span>,
}

/// The most that some keys may need.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub(crate) keys: usize,
    pub(crate) bytes: usize,
}

/// The part of a list that one job fills.
pub(crate) struct Room<'a> {
    /// Where `text` starts in the list's.
    base: usize,
    text: &'a mut [MaybeUninit<u8>],
    spans: &'a mut [MaybeUninit<Span>],
    used: Extent,
}

impl Room<'_> {
    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        let Extent { keys, bytes } = &mut self.used;
        for (room, &byte) in self.text[*bytes..][..key.len()].iter_mut().zip(key) {
            room.write(byte);
        }
        self.spans[*keys].write(Span::new(self.base + *bytes, key.len()));
        *keys += 1;
        *bytes += key.len();
    }

    /// Zeroes what no key took, and says how much they did.
    fn close(self) -> Extent {
        self.text[self.used.bytes..].fill(MaybeUninit::new(0));
        self.spans[self.used.keys..].fill(MaybeUninit::new(Span(0)));
        self.used
    }
}

impl KeyList {
    /// Enough for a typical short answer, so that it allocates each buffer once.
    const FIRST_KEYS: usize = 16;

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        &self.text[self.spans[index].range()]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8]) {
        if self.spans.capacity() == 0 {
            let bytes = (Self::FIRST_KEYS * (key.len() + 4)).min(1000);
            self.text = Vec::with_capacity(bytes.max(key.len()));
            self.spans = Vec::with_capacity(Self::FIRST_KEYS);
        }
        self.spans.push(Span::new(self.text.len(), key.len()));
        self.text.extend_from_slice(key);
    }

    pub(crate) fn push_reversed(&mut self, key: &[u8]) {
        self.spans.push(Span::new(self.text.len(), key.len()));
        self.text.extend(key.iter().rev());
    }

    /// A list whose parts are filled by rayon's jobs, each within its extent, and what they return.
    pub(crate) fn fill_parts<R: Send>(
        extents: &[Extent],
        fill: impl Fn(usize, &mut Room<'_>) -> R + Sync,
    ) -> (Self, Vec<R>) {
        let bytes = extents.iter().map(|extent| extent.bytes).sum();
        let keys = extents.iter().map(|extent| extent.keys).sum();
        let mut all = Self {
            text: Vec::with_capacity(bytes),
            spans: Vec::with_capacity(keys),
        };
        let (mut text, mut spans) = (
            all.text.spare_capacity_mut(),
            all.spans.spare_capacity_mut(),
        );
        let mut end = 0;
        let rooms = extents.iter().map(|extent| {
            end += extent.bytes;
            Room {
                base: end - extent.bytes,
                text: text.split_off_mut(..extent.bytes).expect("it was reserved"),
                spans: spans.split_off_mut(..extent.keys).expect("it was reserved"),
                used: Extent::default(),
            }
        });
        let filled = Spread::Pool.map(rooms.enumerate().collect(), |(part, mut room)| {
            let result = fill(part, &mut room);
            (room.close(), result)
        });
        // SAFETY: the rooms cover both lengths, and each was written whole. Zeroing them first, on
        // one thread, takes a fifth of a large search's time.
        unsafe {
            all.text.set_len(bytes);
            all.spans.set_len(keys);
        }
        let (mut start, mut kept) = (0, Extent::default());
        for (extent, (used, _)) in extents.iter().zip(&filled) {
            if kept.keys < start {
                all.spans.copy_within(start..start + used.keys, kept.keys);
            }
            start += extent.keys;
            kept.keys += used.keys;
            kept.bytes += used.bytes;
        }
        all.spans.truncate(kept.keys);
        if kept.bytes < all.text.len() / 4 {
            all = all.iter().collect();
        }
        (all, filled.into_iter().map(|(_, result)| result).collect())
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.spans.truncate(len);
    }

    /// The indices of the keys, in the keys' byte order.
    pub(crate) fn ascending(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_unstable_by_key(|&index| self.get(index));
        order
    }

    /// Puts the keys at `indices` in that order.
    pub(crate) fn reorder(&mut self, indices: &[usize]) {
        self.spans = indices.iter().map(|&index| self.spans[index]).collect();
    }
}

impl<'a> FromIterator<&'a [u8]> for KeyList {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(keys: I) -> Self {
        let mut list = Self::default();
        keys.into_iter().for_each(|key| list.push(key));
        list
    }
}
