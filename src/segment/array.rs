//! The arrays of a segment: little-endian integers in bytes that may lie anywhere.
//!
//! No read can fail: one that is out of bounds gives zeros or nothing, and so does one of a
//! damaged block of a file. So whatever the bytes are, a search of them cannot panic.

use std::ops::Range;

use super::checks::{Checks, Damage, Rule, Section};
use crate::sync::prefetch;

const LINE: usize = 64;

#[derive(Clone, Default)]
pub(crate) struct Array {
    bytes: bytes::Bytes,
    /// If the bytes are those of a file.
    checks: Option<Checks>,
}

impl From<Vec<u8>> for Array {
    fn from(bytes: Vec<u8>) -> Self {
        Self {
            bytes: bytes.into_boxed_slice().into(),
            checks: None,
        }
    }
}

impl Array {
    /// An array of `len` bytes that starts a cache line, and is zero but for what `fill` writes.
    pub(super) fn aligned(len: usize, fill: impl FnOnce(&mut [u8])) -> Self {
        let mut bytes = vec![0; len + LINE - 1];
        let start = bytes.as_ptr().addr().wrapping_neg() % LINE;
        fill(&mut bytes[start..start + len]);
        Self {
            bytes: bytes::Bytes::from(bytes).slice(start..start + len),
            checks: None,
        }
    }

    /// An array whose blocks are each checked when they are first read.
    pub(crate) fn checked(section: Section, rule: Rule, damage: &Damage) -> Self {
        Self {
            bytes: section.bytes,
            checks: Some(Checks::new(section.checksums, rule, damage)),
        }
    }

    /// Whether every block passes.
    pub(crate) fn verify(&self) -> bool {
        self.slice(0..self.len()).len() == self.len()
    }

    /// Drops the checks, all of which must have passed.
    pub(super) fn trust(&mut self) {
        self.checks = None;
    }

    pub(super) fn of_u32s(numbers: impl ExactSizeIterator<Item = u32>) -> Self {
        let mut bytes = Vec::with_capacity(4 * numbers.len());
        numbers.for_each(|number| bytes.extend(number.to_le_bytes()));
        bytes.into()
    }

    pub(crate) fn of_u64s(numbers: impl ExactSizeIterator<Item = u64>) -> Self {
        Self::aligned(8 * numbers.len(), |bytes| {
            for (room, number) in bytes.as_chunks_mut().0.iter_mut().zip(numbers) {
                *room = number.to_le_bytes();
            }
        })
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub(crate) fn slice(&self, range: Range<usize>) -> &[u8] {
        match (self.bytes.get(range.clone()), &self.checks) {
            (Some(slice), None) => slice,
            (Some(slice), Some(checks)) if checks.pass(&self.bytes, range) => slice,
            _ => &[],
        }
    }

    /// A slice that will be handed out as a key. In an array of text it is UTF-8.
    #[inline(always)]
    pub(super) fn key(&self, range: Range<usize>) -> &[u8] {
        let passes = |checks: &Checks| {
            checks.pass(&self.bytes, range.clone()) && checks.is_whole(&self.bytes, range.clone())
        };
        match self.bytes.get(range.clone()) {
            Some(key) if self.checks.as_ref().is_none_or(passes) => key,
            _ => &[],
        }
    }

    /// The `N` bytes from `at`.
    #[inline]
    pub(super) fn chunk<const N: usize>(&self, at: usize) -> &[u8; N] {
        let chunk = self.slice(at..at.wrapping_add(N)).first_chunk();
        chunk.unwrap_or(const { &[0; N] })
    }

    /// The items of `N` bytes with the indices in `range`.
    #[inline]
    pub(super) fn items<const N: usize>(&self, range: Range<usize>) -> &[[u8; N]] {
        self.slice(range.start * N..range.end * N).as_chunks().0
    }

    #[inline]
    pub(super) fn u32(&self, index: usize) -> u32 {
        u32::from_le_bytes(*self.chunk(4 * index))
    }

    /// The two numbers from `index`, as a range.
    #[inline]
    pub(super) fn u32_range(&self, index: usize) -> Range<usize> {
        let both = u64::from_le_bytes(*self.chunk(4 * index));
        both as u32 as usize..(both >> 32) as usize
    }

    #[inline]
    pub(crate) fn u64(&self, index: usize) -> u64 {
        u64::from_le_bytes(*self.chunk(8 * index))
    }

    /// Asks for the cache line with the byte at `at`.
    #[inline]
    pub(super) fn prefetch(&self, at: usize) {
        prefetch(self.bytes.as_ptr().wrapping_add(at));
    }

    #[inline]
    pub(super) fn prefetch_all(&self, range: Range<usize>) {
        let mut at = range.start;
        while at < range.end {
            self.prefetch(at);
            at += LINE;
        }
        self.prefetch(range.end.saturating_sub(1));
    }
}

/// Numbers of two to four bytes each, and three more bytes so that each is read by one load.
#[derive(Clone, Default)]
pub(super) struct Packed {
    pub(super) array: Array,
    pub(super) width: usize,
}

impl Packed {
    pub(super) const PADDING: usize = 3;

    /// The bytes that numbers below `bound` take.
    pub(super) fn width_for(bound: usize) -> usize {
        bound.saturating_sub(1).max(1 << 8).ilog2() as usize / 8 + 1
    }

    #[inline]
    fn mask(&self) -> u32 {
        u32::MAX.unbounded_shr(32 - 8 * self.width as u32)
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> usize {
        (u32::from_le_bytes(*self.array.chunk(index * self.width)) & self.mask()) as usize
    }

    /// Fills `out` with what `map` makes of the numbers from `start` on.
    #[inline(always)]
    pub(super) fn read(&self, start: usize, out: &mut [u32], map: impl Fn(u32) -> u32) {
        let bytes = self
            .array
            .slice(start * self.width..(start + out.len()) * self.width);
        unpack(bytes, self.width, out, map);
    }
}

/// Fills `out` with what `map` makes of the numbers of `width` in `bytes`.
#[inline(always)]
pub(super) fn unpack(bytes: &[u8], width: usize, out: &mut [u32], map: impl Fn(u32) -> u32) {
    #[inline(always)]
    fn unpack<const WIDTH: usize>(bytes: &[u8], out: &mut [u32], map: impl Fn(u32) -> u32) {
        for (out, item) in out.iter_mut().zip(bytes.as_chunks::<WIDTH>().0) {
            let mut number = [0; 4];
            number[..WIDTH].copy_from_slice(item);
            *out = map(u32::from_le_bytes(number));
        }
    }
    match width {
        2 => unpack::<2>(bytes, out, map),
        3 => unpack::<3>(bytes, out, map),
        _ => unpack::<4>(bytes, out, map),
    }
}

/// The first of `range` that is not `before`, given that those which are come first.
#[inline]
pub(super) fn partition(mut range: Range<usize>, mut before: impl FnMut(usize) -> bool) -> usize {
    while range.start < range.end {
        let middle = range.start.midpoint(range.end);
        match before(middle) {
            true => range.start = middle + 1,
            false => range.end = middle,
        }
    }
    range.start
}
