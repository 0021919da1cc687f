//! Sorted keys, end to end. An *address* names one byte of them, as an entry of a suffix array does.

use std::ops::Range;

use super::array::Array;
use crate::part::Number;
use crate::triplet::bit;

/// Zeros after the last key, so that a window can be read from any address with one load.
pub(super) const PADDING: usize = 40;
/// A record of the map from addresses to keys: a word of bits and a count.
const RECORD: usize = 12;

#[derive(Clone, Default)]
pub(super) struct Text {
    pub(super) bytes: Array,
    /// The address of each key, and the end of the last.
    pub(super) starts: Array,
    /// For each 64 addresses, a bit for each that ends a key, and how many keys ended before them.
    pub(super) ends: Array,
}

/// What [`Text::ends`] holds for keys with these `starts`, none of which is above `len`.
pub(super) fn ends_of(starts: &[[u8; 4]], len: usize) -> Vec<u8> {
    let mut bits = vec![0u64; len / 64 + 2];
    // Only the first key can be empty, and it ends before every address.
    let mut before = 0u32;
    for &end in starts.iter().skip(1) {
        match (u32::from_le_bytes(end) as usize).checked_sub(1) {
            Some(last) => bits[last / 64] |= bit(last),
            None => before += 1,
        }
    }
    let mut ends = Vec::with_capacity(RECORD * bits.len());
    for word in bits {
        ends.extend(word.to_le_bytes());
        ends.extend(before.to_le_bytes());
        before += word.count_ones();
    }
    ends
}

impl Text {
    #[inline]
    pub(super) fn keys(&self) -> usize {
        (self.starts.len() / 4).saturating_sub(1)
    }

    /// The total length of the keys.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.bytes.len().saturating_sub(PADDING)
    }

    #[inline]
    pub(super) fn span(&self, number: Number) -> Range<usize> {
        self.starts.u32_range(number.index())
    }

    #[inline]
    pub(super) fn key(&self, number: Number) -> &[u8] {
        self.bytes.key(self.span(number))
    }

    #[inline]
    fn record(&self, index: usize) -> (u64, u32) {
        let [bits @ .., a, b, c, d] = *self.ends.chunk::<RECORD>(RECORD * index);
        (u64::from_le_bytes(bits), u32::from_le_bytes([a, b, c, d]))
    }

    /// The key that has the byte at `address`.
    #[inline(always)]
    pub(super) fn number(&self, address: usize) -> Number {
        let (bits, before) = self.record(address / 64);
        Number(before.wrapping_add((bits & ((1 << (address % 64)) - 1)).count_ones()))
    }

    /// The key that starts at the first of `addresses`, if it ends with the last.
    #[inline(always)]
    pub(super) fn key_at(&self, addresses: Range<usize>) -> Option<Number> {
        let (number, last) = (self.number(addresses.start), addresses.end - 1);
        let is_end = self.record(last / 64).0 >> (last % 64) & 1 == 1;
        (is_end && self.number(last) == number).then_some(number)
    }

    /// How many bytes the key has from `address` on, or 65 if that is more than 64.
    #[inline]
    pub(super) fn left(&self, address: usize) -> usize {
        let [low, high] = [0, 1].map(|next| u128::from(self.record(address / 64 + next).0));
        (((high << 64 | low) >> (address % 64)) as u64).trailing_zeros() as usize + 1
    }

    /// Asks for what [`Text::number`] reads.
    #[inline]
    pub(super) fn prefetch_number(&self, address: usize) {
        self.ends.prefetch(RECORD * (address / 64));
    }

    /// Asks for what [`Text::left`] reads, and for `len` bytes from `address`.
    #[inline]
    pub(super) fn prefetch_from(&self, address: usize, len: usize) {
        self.prefetch_number(address);
        self.ends.prefetch(RECORD * (address / 64) + 2 * RECORD - 1);
        self.bytes.prefetch(address);
        self.bytes.prefetch(address + len);
    }

    #[inline]
    pub(super) fn prefetch_span(&self, number: Number) {
        self.starts.prefetch(4 * number.index());
    }

    pub(super) fn heap(&self) -> usize {
        self.bytes.len() + self.starts.len() + self.ends.len()
    }
}
