//! Which keys of a segment have been removed, and when.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::limits::STAMP_PAGE;
use crate::part::{Load, Number, Stamp, numbers_in};
use crate::sync::{AtomicU64, OnceBox};

/// Allocated at the first removal.
struct Tables {
    /// A bit for each key. It is set after the key's stamp and `latest` are stored, so those can
    /// be relaxed.
    bits: Box<[AtomicU64]>,
    stamps: Box<[OnceBox<[AtomicU64; STAMP_PAGE]>]>,
    totals: CachePadded<Totals>,
}

/// Only one thread at a time writes these: one that commits, or one that has not published yet.
#[derive(Default)]
struct Totals {
    /// No death is later. So a reader from then on needs only the bits.
    latest: AtomicU64,
    /// Two counters in one word: the dead keys in the high half, and their weight in the low half.
    /// The merge policy may read a stale value, and a checkpoint reads it while no commit runs.
    load: std::sync::atomic::AtomicU64,
}

/// The dead keys of a segment, without their stamps.
#[derive(Default)]
pub(crate) struct Tombstones {
    /// The words of a bitmap that are not zero, each after its index, ascending.
    pub(crate) words: Vec<(u32, u64)>,
    pub(crate) waste: Waste,
}

/// The room that the dead keys of a segment take.
#[derive(Clone, Copy, Default)]
pub(crate) struct Waste {
    pub(crate) weight: usize,
    /// In a store, the bytes of their values.
    pub(crate) value_bytes: usize,
}

impl Tombstones {
    /// Those of the bitmap with these `words`.
    pub(crate) fn new(words: impl Iterator<Item = u64>, waste: Waste) -> Self {
        let words = (0..).zip(words).filter(|&(_, bits)| bits != 0).collect();
        Self { words, waste }
    }

    /// Whether they can be those of a segment of `load`.
    pub(crate) fn fit(&self, load: Load) -> bool {
        let end = |&(index, bits): &(u32, u64)| {
            64 * (u64::from(index) + 1) - u64::from(bits.leading_zeros())
        };
        let is_in_range = |last: &(u32, u64)| last.1 != 0 && end(last) <= load.keys as u64;
        self.waste.weight <= load.weight
            && self.words.is_sorted_by(|a, b| a.0 < b.0)
            && self
                .words
                .last()
                .map_or(self.waste.weight | self.waste.value_bytes == 0, is_in_range)
    }
}

pub(crate) struct Deaths {
    keys: usize,
    tables: OnceBox<Tables>,
}

impl Deaths {
    /// The `dead` keys have never been present, and so need no stamps.
    pub(super) fn new(keys: usize, dead: &Tombstones) -> Self {
        let tables = OnceBox::new();
        let deaths = Self { keys, tables };
        if !dead.words.is_empty() {
            let (Tables { bits, totals, .. }, mut count) = (deaths.tables(), 0);
            for &(index, word) in &dead.words {
                bits[index as usize].store(word, Relaxed);
                count += u64::from(word.count_ones());
            }
            (totals.load).store(count << 32 | dead.waste.weight as u64, Relaxed);
        }
        deaths
    }

    /// Allocates what [`Deaths::record`] needs, so that the commit does not.
    #[inline]
    pub(crate) fn prepare(&self, number: Number) {
        self.stamp(number);
    }

    #[inline]
    fn tables(&self) -> &Tables {
        self.tables.get_or_init(|| {
            Box::new(Tables {
                bits: (0..self.keys.div_ceil(64))
                    .map(|_| AtomicU64::new(0))
                    .collect(),
                stamps: (0..self.keys.div_ceil(STAMP_PAGE))
                    .map(|_| OnceBox::new())
                    .collect(),
                totals: CachePadded::default(),
            })
        })
    }

    #[inline]
    fn stamp(&self, number: Number) -> (&Tables, &AtomicU64) {
        let tables = self.tables();
        let page = tables.stamps[number.index() / STAMP_PAGE]
            .get_or_init(|| Box::new(std::array::from_fn(|_| AtomicU64::new(0))));
        (tables, &page[number.index() % STAMP_PAGE])
    }

    /// Stamps a key of `weight` dead. Only one thread may do so at a time, with rising stamps.
    #[inline]
    pub(super) fn record(&self, number: Number, weight: usize, stamp: Stamp) {
        let (Tables { bits, totals, .. }, own) = self.stamp(number);
        own.store(stamp.0, Relaxed);
        totals.latest.store(stamp.0, Relaxed);
        totals.load.store(
            totals.load.load(Relaxed) + (1 << 32) + weight as u64,
            Relaxed,
        );
        bits[number.index() / 64].fetch_or(1 << (number.0 % 64), Release);
    }

    #[inline]
    pub(crate) fn load(&self) -> Load {
        let load = self
            .tables
            .get()
            .map_or(0, |tables| tables.totals.load.load(Relaxed));
        Load {
            keys: (load >> 32) as usize,
            weight: load as u32 as usize,
        }
    }

    /// The deaths up to `stamp`.
    #[inline]
    pub(crate) fn at(&self, stamp: Stamp) -> Dead<'_> {
        let tables = self.tables.get();
        Dead { tables, stamp }
    }

    pub(super) fn heap(&self) -> usize {
        self.tables.get().map_or(0, |tables| {
            let pages = tables
                .stamps
                .iter()
                .filter_map(OnceBox::get)
                .map(size_of_val);
            size_of::<Tables>()
                + size_of_val(&*tables.bits)
                + size_of_val(&*tables.stamps)
                + pages.sum::<usize>()
        })
    }
}

/// The keys of a segment that are dead at one instant.
#[derive(Clone, Copy)]
pub(crate) struct Dead<'p> {
    tables: Option<&'p Tables>,
    stamp: Stamp,
}

impl Dead<'_> {
    #[inline]
    pub(crate) fn is_none(self) -> bool {
        self.tables.is_none()
    }

    /// Those of `keys`, the bits of one word of the bitmap, that are dead.
    #[inline]
    pub(crate) fn among(self, word: usize, keys: u64) -> u64 {
        let Some(tables) = self.tables else { return 0 };
        let bits = tables.bits.get(word).map_or(0, |bits| bits.load(Acquire)) & keys;
        if bits == 0 || tables.totals.latest.load(Relaxed) <= self.stamp.0 {
            return bits;
        }
        let is_later = |number: &Number| {
            let page = tables.stamps[number.index() / STAMP_PAGE].get();
            page.is_some_and(|page| page[number.index() % STAMP_PAGE].load(Relaxed) > self.stamp.0)
        };
        numbers_in(word, bits)
            .filter(is_later)
            .fold(bits, |bits, later| bits ^ 1 << (later.0 % 64))
    }

    #[inline]
    pub(crate) fn has(self, number: Number) -> bool {
        crate::work::add(1);
        self.among(number.index() / 64, 1 << (number.0 % 64)) != 0
    }

    /// How many of the keys with these numbers are dead.
    pub(crate) fn count(self, numbers: Range<usize>) -> usize {
        if self.is_none() || numbers.is_empty() {
            return 0;
        }
        let from = |number: usize, word: usize| {
            u64::MAX.unbounded_shl(number.saturating_sub(64 * word) as u32)
        };
        let dead = |word| self.among(word, from(numbers.start, word) & !from(numbers.end, word));
        (numbers.start / 64..numbers.end.div_ceil(64))
            .map(|word| dead(word).count_ones() as usize)
            .sum()
    }
}
