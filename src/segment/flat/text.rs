//! Sorted keys, end to end. An *address* names one byte of them, as an entry of a suffix array does.

use std::ops::Range;

use crate::part::{Load, Number, StructureKind};
use crate::segment::storage::{Array, fill, pages};
use crate::triplet::{Code, Side, Window, bit};

/// Zeros after the last key, so that a window can be read from any address with one load.
pub(super) const PADDING: usize = 40;
/// A record of the map from addresses to keys: a word of bits and a count.
const RECORD: usize = 12;
/// A key of up to this many bytes mostly lies within one cache line.
const SHORT_KEY: usize = 32;

#[derive(Clone, Default)]
pub(super) struct Text {
    pub(super) bytes: Array,
    /// The address of each key, and the end of the last.
    pub(super) starts: Array,
    /// For each 64 addresses, a bit for each that ends a key, and how many keys ended before them.
    pub(super) ends: Array,
}

struct EndsWord {
    ends: u64,
    before: u32,
}

impl EndsWord {
    #[inline(always)]
    fn new(&[ends @ .., a, b, c, d]: &[u8; RECORD]) -> Self {
        Self {
            ends: u64::from_le_bytes(ends),
            before: u32::from_le_bytes([a, b, c, d]),
        }
    }

    #[inline(always)]
    fn number(&self, address: usize) -> Number {
        let ended = (self.ends & (bit(address) - 1)).count_ones();
        Number(self.before.wrapping_add(ended))
    }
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

    #[inline(always)]
    pub(super) fn span(&self, number: Number) -> Range<usize> {
        self.starts.u32_range(number.index())
    }

    #[inline(always)]
    pub(super) fn key(&self, number: Number) -> &[u8] {
        self.bytes.key(self.span(number))
    }

    /// What gives the keys with these numbers, with no further check. `None` if one is damaged.
    #[inline(always)]
    pub(super) fn keys_of<'t>(&'t self, numbers: &[u32]) -> Option<impl Fn(Number) -> &'t [u8]> {
        let pair = |number: u32| 4 * number as usize..4 * number as usize + 8;
        let starts = self.starts.admit(numbers.iter().copied().map(pair))?;
        let span = move |number: u32| match starts.get(pair(number)) {
            Some(&[a, b, c, d, e, f, g, h]) => {
                u32::from_le_bytes([a, b, c, d]) as usize..u32::from_le_bytes([e, f, g, h]) as usize
            }
            _ => 0..0,
        };
        let bytes = self.bytes.admit_keys(numbers.iter().copied().map(span))?;
        Some(move |number: Number| bytes.get(span(number.0)).unwrap_or_default())
    }

    #[inline(always)]
    fn record(&self, address: usize) -> EndsWord {
        EndsWord::new(self.ends.chunk(RECORD * (address / 64)))
    }

    /// The key that has the byte at `address`.
    #[inline(always)]
    pub(super) fn number(&self, address: usize) -> Number {
        self.record(address).number(address)
    }

    /// Fills `numbers` with the keys that have these `addresses`. Short keys that `will_be_read`
    /// are prefetched meanwhile, since they lie around those.
    #[inline(always)]
    pub(super) fn read_numbers(
        &self,
        addresses: impl Iterator<Item = u32> + Clone,
        numbers: &mut [u32],
        will_be_read: bool,
    ) {
        let starts = addresses
            .clone()
            .map(|address| RECORD * (address as usize / 64));
        let records = self.ends.admit(starts.map(|at| at..at + RECORD));
        let records = records.unwrap_or_default().as_chunks().0;
        let number = |address: u32| match records.get(address as usize / 64) {
            Some(record) => EndsWord::new(record).number(address as usize).0,
            None => u32::MAX,
        };
        if !will_be_read || self.bytes.len() >= SHORT_KEY / 4 * self.starts.len() {
            return fill(numbers, addresses.map(number));
        }
        for (out, address) in numbers.iter_mut().zip(addresses) {
            self.bytes.prefetch(address as usize);
            *out = number(address);
            self.prefetch_span(Number(*out));
        }
    }

    /// The key that starts at the first of `addresses`, if it ends with the last.
    #[inline(always)]
    pub(super) fn key_at(&self, addresses: Range<usize>) -> Option<Number> {
        let (number, last) = (self.number(addresses.start), addresses.end - 1);
        let is_key = match addresses.len() {
            len @ ..=64 => self.left(addresses.start) == len,
            _ => self.record(last).ends & bit(last) != 0 && self.number(last) == number,
        };
        is_key.then_some(number)
    }

    /// The triplet at `address`, of which its key has `left` bytes.
    #[inline(always)]
    pub(super) fn code(&self, address: usize, left: usize) -> Code {
        let bytes = u32::from_be_bytes(*self.bytes.chunk(address));
        Code((bytes & !(u32::MAX >> (8 * left.min(3)))) >> 8)
    }

    /// How many bytes the key has from `address` on, or 65 if that is more than 64.
    #[inline(always)]
    pub(super) fn left(&self, address: usize) -> usize {
        let both = self.ends.chunk::<{ RECORD + 8 }>(RECORD * (address / 64));
        let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| both[at + byte]));
        let bits = u128::from(word(RECORD)) << 64 | u128::from(word(0));
        ((bits >> (address % 64)) as u64).trailing_zeros() as usize + 1
    }

    /// The window of `entry`, which is an address in the shifted structures, and else a key's number.
    #[inline(always)]
    pub(super) fn window(&self, structure: StructureKind, entry: usize) -> Window {
        let StructureKind::Whole(side) = structure else {
            return self.window_at(entry, self.left(entry));
        };
        let span = self.starts.u32_range(entry);
        match side {
            Side::Start => self.window_at(span.start, span.len()),
            Side::End => self.window_from_end(span),
        }
    }

    /// The window of the text at `address`, of which its key has `left` bytes.
    #[inline(always)]
    fn window_at(&self, address: usize, left: usize) -> Window {
        let (words, _) = self.bytes.chunk::<32>(address + 3).as_chunks();
        let word = |at: usize| u64::from_le_bytes(words[at]);
        Window([word(0), word(1), word(2), word(3)]).cut(left)
    }

    /// The window of the key at `span`, read from its end.
    #[inline(always)]
    fn window_from_end(&self, span: Range<usize>) -> Window {
        let Some(start) = span.end.checked_sub(3 + 32) else {
            return Window::of(self.bytes.slice(span), Side::End);
        };
        let (words, _) = self.bytes.chunk::<32>(start).as_chunks();
        let word = |at: usize| u64::from_be_bytes(words[at]);
        Window([word(3), word(2), word(1), word(0)]).cut(span.len())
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
        self.ends.prefetch(RECORD * (address / 64) + RECORD + 7);
        self.bytes.prefetch(address);
        self.bytes.prefetch(address + len);
    }

    /// Asks for what the window at `address` mostly needs.
    #[inline(always)]
    pub(super) fn prefetch_window(&self, address: usize) {
        self.prefetch_number(address);
        self.bytes.prefetch(address + 3);
        self.bytes.prefetch(address + 34);
    }

    #[inline]
    pub(super) fn prefetch_span(&self, number: Number) {
        self.starts.prefetch(number.index().wrapping_mul(4));
    }

    pub(super) fn heap(&self) -> usize {
        self.bytes.heap() + self.starts.heap() + self.ends.heap()
    }
}

/// Gathers the keys of one segment, which ascend.
pub(in crate::segment) struct TextBuilder {
    bytes: Vec<u8>,
    starts: Vec<u8>,
}

impl TextBuilder {
    pub(in crate::segment) fn with_room_for(load: Load) -> Self {
        let mut starts = pages::with_capacity(4 * (load.keys + 1));
        starts.extend(0u32.to_le_bytes());
        Self {
            bytes: pages::with_capacity(load.bytes() + PADDING),
            starts,
        }
    }

    #[inline]
    pub(in crate::segment) fn push(&mut self, key: &[u8]) {
        self.bytes.extend_from_slice(key);
        self.starts.extend((self.bytes.len() as u32).to_le_bytes());
    }

    pub(super) fn finish(mut self) -> Text {
        let ends = ends_of(self.starts.as_chunks().0, self.bytes.len());
        self.bytes.extend([0; PADDING]);
        Text {
            bytes: self.bytes.into(),
            starts: self.starts.into(),
            ends: ends.into(),
        }
    }
}
