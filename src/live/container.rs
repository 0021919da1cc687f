//! The entries of one triplet: sorted vectors, and a short tail that is appended to in place.
//!
//! Every entry is appended to a log. From time to time the writer sorts the newest into a copy of
//! the vectors and swaps that in. The *tail* is what the log has beyond the vectors that a reader
//! loaded, so the reader meets each entry once however the two loads fall.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use smallvec::SmallVec;

use super::pool::{Id, Pool};
use crate::limits::{LIVE_KEYS, SMALL_WEIGHT, SORTED_TAIL};
use crate::part::Number;
use crate::sync::{AtomicU32, AtomicU64, Loaded, Mutex, MutexGuard, OnceLock, Swap, lock};
use crate::triplet::Side;

/// One offset of one key, under its triplet. As numbers, the entries of a triplet sort into one vector
/// for each structure:
///
/// ```text
/// | structure: 7 bits | head: 30 | the key's record: 13 | offset: 14 |
/// ```
///
/// The head is the start of the text after the triplet, or in a shifted structure a [`sketch`] of it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry(pub(super) u64);

/// One of the structures in an [`Entry`].
#[derive(Clone, Copy)]
pub(super) struct Vector(u64);

impl Vector {
    #[inline]
    pub(super) fn whole(side: Side) -> Self {
        Self(64 + side as u64)
    }
}

impl Entry {
    const OFFSET_BITS: u32 = SMALL_WEIGHT.ilog2();
    const PLACE_BITS: u32 = Self::OFFSET_BITS + LIVE_KEYS.ilog2();
    const VECTOR_BITS: u32 = 7;

    /// `head` is the text after the triplet, with its first byte highest.
    #[inline]
    pub(super) fn new(vector: Vector, head: u64, record: Id, offset: usize) -> Self {
        let place = u64::from(record.get() - 1) << Self::OFFSET_BITS | offset as u64;
        Self(Self::starting_with(vector, head, 8).start().0 | place)
    }

    /// The same for a shifted structure, which has a [`sketch`] in place of the head.
    #[inline]
    pub(super) fn shifted(shift: usize, head: u64, record: Id, offset: usize) -> Self {
        Self::new(Vector(shift as u64), sketch(head), record, offset)
    }

    /// An entry that only names a record.
    pub(super) fn of_record(number: Number) -> Self {
        Self(u64::from(number.0) << Self::OFFSET_BITS)
    }

    /// The entries of `vector` whose text may go on with the first `len` bytes of `head`.
    #[inline]
    pub(super) fn starting_with(vector: Vector, head: u64, len: usize) -> RangeInclusive<Self> {
        Self::with_bits(vector, head, 8 * len.min(8) as u32)
    }

    /// The range of entries in shifted structure 0 whose sketch agrees with the first `len` bytes
    /// of `head`.
    #[inline]
    pub(super) fn sketched(head: u64, len: usize) -> RangeInclusive<Self> {
        Self::with_bits(Vector(0), sketch(head), 4 * len.min(8) as u32)
    }

    #[inline]
    fn with_bits(vector: Vector, head: u64, known: u32) -> RangeInclusive<Self> {
        let bits = vector.0 << (64 - Self::VECTOR_BITS) | head >> Self::VECTOR_BITS;
        let known = (Self::VECTOR_BITS + known).min(64 - Self::PLACE_BITS);
        let free = u64::MAX >> known;
        Self(bits & !free)..=Self(bits | free)
    }

    #[inline]
    fn vector(self) -> usize {
        (self.0 >> (64 - Self::VECTOR_BITS)) as usize
    }

    /// An entry of shifted structure 0 as one of another.
    #[inline]
    pub(super) fn in_shift(self, shift: usize) -> Self {
        Self(self.0 | (shift as u64) << (64 - Self::VECTOR_BITS))
    }

    /// An entry of any shifted structure as one of structure 0.
    #[inline]
    pub(super) fn unshifted(self) -> Self {
        Self(self.0 & !Self::default().in_shift(63).0)
    }

    /// The side that reads the entry's key, unless it is shifted.
    #[inline]
    pub(super) fn side(self) -> Option<Side> {
        [Side::Start, Side::End]
            .get(self.vector().wrapping_sub(64))
            .copied()
    }

    /// The structure and the head: what orders entries before any key is read.
    #[inline]
    pub(super) fn rough_order(self) -> u64 {
        self.0 >> Self::PLACE_BITS
    }

    #[inline]
    pub(super) fn record(self) -> Id {
        Id::MIN.saturating_add((self.0 >> Self::OFFSET_BITS) as u32 % LIVE_KEYS as u32)
    }

    #[inline]
    pub(super) fn offset(self) -> usize {
        self.0 as usize % SMALL_WEIGHT
    }
}

/// Four bits for each byte of `head`, the first highest. An entry has room for few bits of its text,
/// and in a small alphabet, such as that of DNA, these tell more texts apart than the bytes would.
#[inline]
fn sketch(head: u64) -> u64 {
    let mut bits = (head << 4 ^ head) & 0xf0f0_f0f0_f0f0_f0f0;
    bits = (bits | bits << 4) & 0xff00_ff00_ff00_ff00;
    bits = (bits | bits << 8) & 0xffff_0000_ffff_0000;
    (bits | bits << 16) & 0xffff_ffff_0000_0000
}

const BLOCK: usize = if cfg!(instruct_loom) { 2 } else { 7 };

/// A piece of a log: one cache line.
pub(super) struct LogChunk {
    // Relaxed: both are stored before the count that covers them.
    entries: [AtomicU64; BLOCK],
    older: AtomicU32,
}

impl Default for LogChunk {
    fn default() -> Self {
        Self {
            entries: std::array::from_fn(|_| AtomicU64::new(0)),
            older: AtomicU32::new(0),
        }
    }
}

/// What only the container's writer knows.
#[derive(Default)]
pub(super) struct WriterState {
    /// What the tail costs a search, in shifted entries.
    cost: u16,
    /// For each side, whether the directory has this container.
    pub(super) is_listed: [bool; 2],
}

/// An entry for a whole key may cost a comparison of keys, which is as much as this many others.
const WHOLE_KEY_COST: u16 = if SORTED_TAIL < 16 { 2 } else { 8 };

pub(super) struct Container {
    /// Two numbers in one word: the log's newest block in the high half, and its length in the low.
    log: AtomicU64,
    /// Most containers never have enough entries to be sorted, and are spared the cost of a swap.
    sorted: OnceLock<Swap<Vec<Entry>>>,
    writer: Mutex<WriterState>,
}

impl Default for Container {
    fn default() -> Self {
        Self {
            log: AtomicU64::new(0),
            sorted: OnceLock::new(),
            writer: Mutex::default(),
        }
    }
}

/// The newest block of a log and its length.
#[inline]
fn unpack(log: u64) -> (Option<Id>, usize) {
    (Id::new((log >> 32) as u32), log as u32 as usize)
}

impl Container {
    #[inline]
    pub(super) fn lock(&self) -> Appender<'_> {
        Appender {
            container: self,
            writer: lock(&self.writer),
        }
    }

    /// Asks for the block that the next reader or writer starts with.
    #[inline]
    pub(super) fn prefetch(&self, blocks: &Pool<LogChunk>) {
        if let (Some(newest), _) = unpack(self.log.load(Acquire)) {
            crate::cpu::prefetch(blocks.get(newest));
        }
    }

    #[inline]
    pub(super) fn read<'c>(&'c self, blocks: &'c Pool<LogChunk>) -> ContainerView<'c> {
        let (newest, len) = unpack(self.log.load(Acquire));
        ContainerView {
            sorted: self.sorted.get().map(Swap::load),
            blocks,
            newest,
            len,
        }
    }
}

/// A container as one reader found it.
pub(super) struct ContainerView<'c> {
    sorted: Option<Loaded<Vec<Entry>>>,
    blocks: &'c Pool<LogChunk>,
    newest: Option<Id>,
    len: usize,
}

impl ContainerView<'_> {
    #[inline]
    pub(super) fn sorted(&self) -> &[Entry] {
        self.sorted.as_ref().map_or(&[], |entries| entries)
    }

    /// The sorted entries within `range`, whose ends must not split entries of one rough order.
    #[inline]
    pub(super) fn sorted_within(&self, range: &RangeInclusive<Entry>) -> std::ops::Range<usize> {
        let sorted = self.sorted();
        let start = sorted.partition_point(|entry| entry < range.start());
        match sorted.get(start) {
            Some(first) if first <= range.end() => {
                start..start + sorted[start..].partition_point(|entry| entry <= range.end())
            }
            _ => start..start,
        }
    }

    #[inline]
    pub(super) fn for_each_in_tail(&self, mut each: impl FnMut(Entry)) {
        let (mut end, mut next, start) = (self.len, self.newest, self.sorted().len());
        while let Some(block) = next.filter(|_| start < end).map(|id| self.blocks.get(id)) {
            let base = (end - 1) / BLOCK * BLOCK;
            for entry in &block.entries[start.saturating_sub(base)..end - base] {
                each(Entry(entry.load(Relaxed)));
            }
            (end, next) = (base, Id::new(block.older.load(Relaxed)));
        }
    }

    /// In no order.
    #[inline]
    pub(super) fn for_each_within(
        &self,
        range: &RangeInclusive<Entry>,
        mut each: impl FnMut(Entry),
    ) {
        let sorted = &self.sorted()[self.sorted_within(range)];
        sorted.iter().copied().for_each(&mut each);
        self.for_each_in_tail(|entry| {
            if range.contains(&entry) {
                each(entry);
            }
        });
    }

    pub(super) fn for_each(&self, mut each: impl FnMut(Entry)) {
        self.sorted().iter().copied().for_each(&mut each);
        self.for_each_in_tail(each);
    }
}

/// The one writer of a container.
pub(super) struct Appender<'c> {
    container: &'c Container,
    pub(super) writer: MutexGuard<'c, WriterState>,
}

impl Appender<'_> {
    /// Adds `entry`. A tail that then costs `limit` is sorted in, in `order`.
    #[inline]
    pub(super) fn push(
        &mut self,
        entry: Entry,
        blocks: &Pool<LogChunk>,
        limit: u16,
        order: impl Fn(Entry, Entry) -> Ordering,
    ) {
        // Relaxed: the lock orders this after the last store.
        let (newest, len) = unpack(self.container.log.load(Relaxed));
        let (id, block) = match newest.filter(|_| len % BLOCK > 0) {
            Some(id) => (id, blocks.get(id)),
            None => {
                let (id, block) = blocks.add();
                block.older.store(newest.map_or(0, Id::get), Relaxed);
                (id, block)
            }
        };
        block.entries[len % BLOCK].store(entry.0, Relaxed);
        let log = u64::from(id.get()) << 32 | (len as u64 + 1);
        self.container.log.store(log, Release);
        self.writer.cost += entry.side().map_or(1, |_| WHOLE_KEY_COST);
        if self.writer.cost >= limit {
            self.sort_in(blocks, &order);
        }
    }

    #[inline(never)]
    fn sort_in(&mut self, blocks: &Pool<LogChunk>, order: &impl Fn(Entry, Entry) -> Ordering) {
        let contents = self.container.read(blocks);
        let mut tail = SmallVec::<[Entry; SORTED_TAIL]>::new();
        contents.for_each_in_tail(|entry| tail.push(entry));
        tail.sort_unstable();
        for ties in tail.chunk_by_mut(|a, b| a.rough_order() == b.rough_order()) {
            if ties[0].side().is_some() {
                ties.sort_unstable_by(|&a, &b| order(a, b));
            }
        }
        let old = contents.sorted();
        let mut merged = Vec::with_capacity(old.len() + tail.len());
        let mut copied = 0;
        for entry in tail {
            // Each search starts afresh, so that it need not wait for the one before.
            let mut before = old.partition_point(|old| old.rough_order() < entry.rough_order());
            if entry.side().is_some() {
                before += old[before..].partition_point(|&old| order(old, entry).is_lt());
            }
            merged.extend_from_slice(&old[copied..before]);
            merged.push(entry);
            copied = before;
        }
        merged.extend_from_slice(&old[copied..]);
        drop(contents);
        match self.container.sorted.get() {
            Some(sorted) => sorted.store(Arc::new(merged)),
            None => _ = (self.container.sorted).get_or_init(|| Swap::new(Arc::new(merged))),
        }
        self.writer.cost = 0;
    }
}
