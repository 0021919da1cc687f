//! The arrays of a segment: little-endian integers in bytes that may lie anywhere.
//!
//! No read can fail: one that is out of bounds gives zeros or nothing, and so does one of a
//! damaged block of a file. So whatever the bytes are, a search of them cannot panic.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;

use super::checks::{Checks, Damage, Rule, Section, is_whole};
use super::pages;
use crate::cpu::prefetch;

const LINE: usize = 64;

#[derive(Default)]
pub(crate) struct Array {
    bytes: Bytes,
    /// Whether no block waits for its check. Relaxed: the bytes never change.
    is_trusted: AtomicBool,
    /// If the bytes are those of a file.
    checks: Option<Arc<Checks>>,
}

impl Clone for Array {
    fn clone(&self) -> Self {
        Self {
            bytes: self.bytes.clone(),
            is_trusted: self.is_trusted.load(Relaxed).into(),
            checks: self.checks.clone(),
        }
    }
}

impl From<Bytes> for Array {
    fn from(bytes: Bytes) -> Self {
        Self {
            bytes,
            is_trusted: true.into(),
            checks: None,
        }
    }
}

impl From<Vec<u8>> for Array {
    fn from(bytes: Vec<u8>) -> Self {
        pages::share(bytes).into()
    }
}

impl Array {
    /// An array of `len` bytes that starts a cache line, and is zero but for what `fill` writes.
    pub(crate) fn aligned(len: usize, fill: impl FnOnce(&mut [u8])) -> Self {
        let mut bytes = pages::zeroed(len + LINE - 1);
        let start = bytes.as_ptr().addr().wrapping_neg() % LINE;
        fill(&mut bytes[start..start + len]);
        pages::share(bytes).slice(start..start + len).into()
    }

    /// An array whose blocks are each checked when they are first read.
    pub(crate) fn checked(section: Section, rule: Rule, damage: &Damage) -> Self {
        let checks = || Arc::new(Checks::new(section.checksums, rule, damage));
        Self {
            checks: (!section.bytes.is_empty()).then(checks),
            is_trusted: false.into(),
            bytes: section.bytes,
        }
    }

    /// Whether every block passes.
    pub(crate) fn verify(&self) -> bool {
        self.all().len() == self.len()
    }

    /// Nothing if any block fails.
    pub(crate) fn all(&self) -> &[u8] {
        self.slice(0..self.len())
    }

    /// Drops the checks, all of which must have passed.
    pub(crate) fn trust(&mut self) {
        *self = self.bytes.clone().into();
    }

    pub(crate) fn of_u32s(numbers: impl ExactSizeIterator<Item = u32>) -> Self {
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

    /// The bytes that it has of the allocator. Those of a file that is still checked are mapped.
    pub(crate) fn heap(&self) -> usize {
        self.checks.as_deref().map_or(self.len(), Checks::heap)
    }

    /// All the bytes, if no block waits for its check.
    #[inline(always)]
    pub(crate) fn trusted(&self) -> Option<&[u8]> {
        self.if_trusted(0..self.len())
    }

    #[inline(always)]
    fn if_trusted(&self, range: Range<usize>) -> Option<&[u8]> {
        self.bytes
            .get(range)
            .filter(|_| self.is_trusted.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn slice(&self, range: Range<usize>) -> &[u8] {
        match self.if_trusted(range.clone()) {
            Some(slice) => slice,
            None => self.checked_slice(range),
        }
    }

    /// Not inlined, since that would take registers from every loop that reads an array.
    #[cold]
    #[inline(never)]
    fn checked_slice(&self, range: Range<usize>) -> &[u8] {
        let Some((slice, checks)) = self.bytes.get(range.clone()).zip(self.checks.as_ref()) else {
            return &[];
        };
        if checks.are_over() {
            self.is_trusted.store(true, Relaxed);
        }
        if checks.pass(&self.bytes, range) {
            slice
        } else {
            &[]
        }
    }

    /// A slice that will be handed out as a key. In an array of text it is UTF-8.
    #[inline(always)]
    pub(crate) fn key(&self, range: Range<usize>) -> &[u8] {
        match self.if_trusted(range.clone()) {
            Some(key) if self.checks.is_none() => key,
            _ => self.checked_key(range),
        }
    }

    #[cold]
    #[inline(never)]
    fn checked_key(&self, range: Range<usize>) -> &[u8] {
        let key = self.slice(range.clone());
        match &self.checks {
            Some(checks) if !key.is_empty() && checks.is_key(&self.bytes, range) => key,
            _ => &[],
        }
    }

    /// All the bytes, for a loop that reads only `ranges` and should not stop to check each. `None`
    /// if one of those fails.
    #[inline(always)]
    pub(crate) fn admit(&self, ranges: impl Iterator<Item = Range<usize>>) -> Option<&[u8]> {
        let checks = self.checks.as_deref().filter(|checks| !checks.are_over());
        let passes = checks.is_none_or(|checks| {
            let mut ranges = ranges;
            ranges.all(|range| checks.pass(&self.bytes, range))
        });
        passes.then_some(&self.bytes)
    }

    /// [`Array::admit`] for ranges that will be handed out as keys.
    #[inline(always)]
    pub(crate) fn admit_keys(
        &self,
        ranges: impl Iterator<Item = Range<usize>> + Clone,
    ) -> Option<&[u8]> {
        let bytes = self.admit(ranges.clone())?;
        let needs_check = self.checks.as_deref().is_some_and(Checks::is_text);
        let are_whole = || ranges.fold(true, |all, range| all & is_whole(bytes, range));
        (!needs_check || are_whole()).then_some(bytes)
    }

    /// The `N` bytes from `at`.
    #[inline(always)]
    pub(crate) fn chunk<const N: usize>(&self, at: usize) -> &[u8; N] {
        match self
            .if_trusted(at..at.wrapping_add(N))
            .and_then(<[u8]>::first_chunk)
        {
            Some(chunk) => chunk,
            None => self.checked_chunk(at),
        }
    }

    #[cold]
    #[inline(never)]
    fn checked_chunk<const N: usize>(&self, at: usize) -> &[u8; N] {
        let chunk = self.checked_slice(at..at.wrapping_add(N)).first_chunk();
        chunk.unwrap_or(const { &[0; N] })
    }

    /// The items of `N` bytes with the indices in `range`.
    #[inline(always)]
    pub(crate) fn items<const N: usize>(&self, range: Range<usize>) -> &[[u8; N]] {
        self.slice(range.start * N..range.end * N).as_chunks().0
    }

    #[inline(always)]
    pub(crate) fn u32(&self, index: usize) -> u32 {
        u32::from_le_bytes(*self.chunk(4 * index))
    }

    /// The two numbers from `index`, as a range.
    #[inline(always)]
    pub(crate) fn u32_range(&self, index: usize) -> Range<usize> {
        let both = u64::from_le_bytes(*self.chunk(4 * index));
        both as u32 as usize..(both >> 32) as usize
    }

    #[inline(always)]
    pub(crate) fn u64(&self, index: usize) -> u64 {
        u64::from_le_bytes(*self.chunk(8 * index))
    }

    /// Asks for the cache line with the byte at `at`.
    #[inline]
    pub(crate) fn prefetch(&self, at: usize) {
        prefetch(self.bytes.as_ptr().wrapping_add(at));
    }

    #[inline]
    pub(crate) fn prefetch_all(&self, range: Range<usize>) {
        let mut at = range.start;
        while at < range.end {
            self.prefetch(at);
            at += LINE;
        }
        self.prefetch(range.end.saturating_sub(1));
    }
}
