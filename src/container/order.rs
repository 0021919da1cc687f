//! The one order of all containers: text padded with zeros, then a rank.
//!
//! Padding lets texts be compared eight bytes at a time. Where the rank is the length, this is
//! byte order. In a shifted structure the text is cut to [`DEPTH`] bytes and the rank is the
//! entry's address.

use std::cmp::Ordering;
use std::iter::zip;

use smallvec::SmallVec;

use crate::store::Address;

/// The bytes of text that order a shifted structure, and that a [`Distinction`] can tell apart.
pub(crate) const DEPTH: usize = 31;

/// Bytes, read from the first or from the last.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) backward: bool,
}

/// One to seven bytes as a little-endian number, in at most three loads.
#[inline]
fn short_le(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    if let (Some(low), Some(high)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let (low, high) = (u32::from_le_bytes(*low), u32::from_le_bytes(*high));
        return u64::from(low) | u64::from(high) << (8 * (len - 4));
    }
    let byte = |at: usize| u64::from(bytes[at]) << (8 * at);
    byte(0) | byte(len / 2) | byte(len - 1)
}

impl<'a> Text<'a> {
    #[inline]
    pub(crate) fn forward(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            backward: false,
        }
    }

    /// The eight bytes after the first `skip`, the first of them highest.
    #[inline]
    pub(crate) fn word_at(self, skip: usize) -> u64 {
        let Some(left @ 1..) = self.bytes.len().checked_sub(skip) else {
            return 0;
        };
        if self.backward {
            let rest = &self.bytes[..left];
            rest.last_chunk().map_or_else(
                || short_le(rest) << (64 - 8 * left),
                |word| u64::from_le_bytes(*word),
            )
        } else {
            let rest = &self.bytes[skip..];
            rest.first_chunk().map_or_else(
                || short_le(rest).swap_bytes(),
                |word| u64::from_be_bytes(*word),
            )
        }
    }

    #[inline]
    pub(crate) fn word(self, index: usize) -> u64 {
        self.word_at(8 * index)
    }

    /// The first two bytes, padded, the first of them highest.
    #[inline]
    pub(crate) fn first_pair(self) -> u16 {
        match (self.backward, self.bytes) {
            (false, &[first, second, ..]) | (true, &[.., second, first]) => {
                u16::from_be_bytes([first, second])
            }
            _ => (self.word(0) >> 48) as u16,
        }
    }

    #[inline]
    fn words(self) -> usize {
        self.bytes.len().div_ceil(8)
    }

    /// Some of the words that both texts start with: those that are equal with no padding.
    #[inline]
    fn equal_words(self, other: Self) -> usize {
        let (a, b) = (self.bytes, other.bytes);
        let equal = |(a, b): &(&[u8; 8], &[u8; 8])| a == b;
        match (self.backward, other.backward) {
            (false, false) => zip(a.as_chunks().0, b.as_chunks().0)
                .take_while(equal)
                .count(),
            (true, true) => {
                let (a, b) = (a.as_rchunks().1, b.as_rchunks().1);
                zip(a.iter().rev(), b.iter().rev())
                    .take_while(equal)
                    .count()
            }
            _ => 0,
        }
    }

    /// The first bit at which the padded texts differ, if they do.
    pub(crate) fn first_difference(self, other: Self) -> Option<usize> {
        (self.equal_words(other)..self.words().max(other.words())).find_map(|index| {
            let difference = self.word(index) ^ other.word(index);
            (difference != 0).then(|| 64 * index + difference.leading_zeros() as usize)
        })
    }

    #[inline]
    pub(crate) fn distinction(self, other: Self) -> Distinction {
        distinction(|index| self.word(index), other)
    }

    /// How many bytes both texts start with.
    pub(crate) fn shared_len(self, other: Self) -> usize {
        let shorter = self.bytes.len().min(other.bytes.len());
        let (a, b) = (self.take(shorter), other.take(shorter));
        a.first_difference(b).map_or(shorter, |bit| bit / 8)
    }

    /// The first `len` bytes, as they are read.
    pub(crate) fn take(self, len: usize) -> Self {
        let bytes = match self.backward {
            true => &self.bytes[self.bytes.len() - len..],
            false => &self.bytes[..len],
        };
        Self { bytes, ..self }
    }

    /// The bytes in the order in which they are read.
    pub(crate) fn spelled(self) -> SmallVec<[u8; 64]> {
        let mut bytes = SmallVec::<[u8; 64]>::from_slice(self.bytes);
        if self.backward {
            bytes.reverse();
        }
        bytes
    }
}

/// The first text after all that start with `prefix`, if there is one.
pub(crate) fn successor(prefix: impl IntoIterator<Item = u8>) -> Option<SmallVec<[u8; 64]>> {
    let mut text: SmallVec<[u8; 64]> = prefix.into_iter().collect();
    let last = text.iter().rposition(|&byte| byte < u8::MAX)?;
    text.truncate(last + 1);
    text[last] += 1;
    Some(text)
}

/// The first bit at which two padded texts differ, or [`TIE`] if it is not among the first 255.
pub(crate) type Distinction = u8;
pub(crate) const TIE: Distinction = u8::MAX;

#[inline]
fn distinction(word: impl Fn(usize) -> u64, other: Text<'_>) -> Distinction {
    for index in 0..4 {
        let difference = word(index) ^ other.word(index);
        if difference != 0 {
            return (64 * index as u32 + difference.leading_zeros()) as Distinction;
        }
    }
    TIE
}

/// A place in the order.
#[derive(Clone, Copy)]
pub(crate) struct SortKey<'a> {
    pub(crate) text: Text<'a>,
    pub(crate) rank: u32,
}

impl<'a> SortKey<'a> {
    /// The place of a whole key in byte order.
    #[inline]
    pub(crate) fn whole(text: Text<'a>) -> Self {
        let rank = u32::try_from(text.bytes.len()).unwrap_or(u32::MAX);
        Self { text, rank }
    }

    /// The place of a key's `rest` in a shifted structure.
    #[inline]
    pub(crate) fn shifted(rest: &'a [u8], address: Address) -> Self {
        Self {
            text: Text::forward(&rest[..rest.len().min(DEPTH)]),
            rank: address.bits(),
        }
    }

    pub(crate) fn compare(self, other: Self) -> Ordering {
        match self.text.first_difference(other.text) {
            Some(bit) => self.text.word(bit / 64).cmp(&other.text.word(bit / 64)),
            None => self.rank.cmp(&other.rank),
        }
    }
}

/// The padded triplet that a first word starts with, as a number in the same order.
#[inline]
pub(crate) fn triplet_of(first_word: u64) -> u32 {
    (first_word >> 40) as u32
}

/// A sort key that is about to be compared many times, with its first words at hand.
#[derive(Clone, Copy)]
pub(crate) struct Probe<'a> {
    pub(crate) window: [u64; 4],
    pub(crate) key: SortKey<'a>,
    /// The length of the text. Where the window holds all of it, `key` may have none.
    pub(crate) len: usize,
}

impl<'a> Probe<'a> {
    #[inline]
    pub(crate) fn new(key: SortKey<'a>) -> Self {
        Self {
            window: std::array::from_fn(|index| key.text.word(index)),
            key,
            len: key.text.bytes.len(),
        }
    }

    /// A probe for a text of at most [`DEPTH`] bytes that does not borrow it. It serves leaves of
    /// references only.
    pub(crate) fn detached(key: SortKey<'_>) -> Self {
        let Probe { window, len, .. } = Probe::new(key);
        debug_assert!(len <= DEPTH);
        let key = SortKey {
            text: Text::forward(&[]),
            rank: key.rank,
        };
        Self { window, key, len }
    }

    /// A place up to which every text after this one starts with it, if it is at most [`DEPTH`] bytes.
    #[inline]
    pub(crate) fn end_of_matches(&self) -> Option<Probe<'static>> {
        let padding = |index: usize| {
            let text_bits = (8 * self.len).saturating_sub(64 * index);
            u64::MAX.unbounded_shr(text_bits as u32)
        };
        (self.len <= DEPTH).then(|| Probe {
            window: std::array::from_fn(|index| self.window[index] | padding(index)),
            key: SortKey::whole(Text::forward(&[])),
            len: size_of_val(&self.window),
        })
    }

    #[inline]
    pub(crate) fn word(&self, index: usize) -> u64 {
        match self.window.get(index) {
            Some(&word) => word,
            None => self.key.text.word(index),
        }
    }

    #[inline]
    pub(crate) fn words(&self) -> usize {
        self.len.div_ceil(8)
    }

    /// Whether bit `at` of the text is set. [`TIE`] is no bit, and counts as clear.
    #[inline]
    pub(crate) fn has_bit(&self, at: Distinction) -> bool {
        at != TIE && (self.window[usize::from(at) / 64] << (at % 64)) >> 63 == 1
    }

    #[inline]
    pub(crate) fn distinction(&self, other: Text<'_>) -> Distinction {
        distinction(|index| self.window[index], other)
    }

    pub(crate) fn compare(&self, other: SortKey<'_>) -> Ordering {
        if self.len > DEPTH && self.key.text.bytes.len() == self.len {
            return self.key.compare(other);
        }
        (0..self.words().max(other.text.words()))
            .map(|index| self.word(index).cmp(&other.text.word(index)))
            .find(|order| order.is_ne())
            .unwrap_or(self.key.rank.cmp(&other.rank))
    }

    /// Whether the padded `other` starts with this text.
    #[inline]
    pub(crate) fn starts(&self, other: Text<'_>) -> bool {
        if self.len <= DEPTH {
            return usize::from(self.distinction(other)) >= 8 * self.len;
        }
        let text = self.key.text;
        match (text.backward, other.backward) {
            (false, false) => other.bytes.starts_with(text.bytes),
            (true, true) => other.bytes.ends_with(text.bytes),
            _ => text.shared_len(other) == self.len,
        }
    }
}

/// A place in the order between two nodes. It owns its text, so it outlives the keys it came from.
#[derive(Clone, Default)]
pub(crate) struct Separator {
    pub(super) words: SmallVec<[u64; 4]>,
    pub(super) rank: u32,
}

impl Separator {
    /// The place before every entry of `triplet`.
    pub(crate) fn before_triplet(triplet: u32) -> Self {
        Self {
            words: SmallVec::from_slice(&[u64::from(triplet) << 40]),
            rank: 0,
        }
    }

    /// A short separator that is after `left` and not after `right`.
    pub(crate) fn between(left: SortKey<'_>, right: SortKey<'_>) -> Self {
        let (len, rank) = match left.text.first_difference(right.text) {
            Some(bit) => (bit / 8 + 1, 0),
            None => (right.text.bytes.len(), right.rank),
        };
        let text = right.text.take(len);
        Self {
            words: (0..text.words()).map(|index| text.word(index)).collect(),
            rank,
        }
    }

    pub(super) fn word(&self, index: usize) -> u64 {
        self.words.get(index).copied().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_keys_are_in_byte_order_from_either_end() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut key = || -> Vec<u8> { (0..rng.usize(..90)).map(|_| rng.u8(..64) / 63).collect() };
        for _ in 0..20_000 {
            let (a, b) = (key(), key());
            for backward in [false, true] {
                let [a, b] = [&a, &b].map(|bytes| Text { bytes, backward });
                let expected = a.spelled().cmp(&b.spelled());
                let (a, b) = (SortKey::whole(a), SortKey::whole(b));
                assert_eq!(a.compare(b), expected);
                assert_eq!(Probe::new(a).compare(b), expected);
            }
        }
    }
}
