//! A map from triplets to 64-bit words that readers search without a lock.

use std::hash::BuildHasher;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::explanation::Triplet;
use crate::sync::limits::CELL_SHARDS;
use crate::sync::{AtomicU32, AtomicU64, Hasher, Mutex, Published, Trash, lock};

const SLOTS: usize = 5;

/// One cache line. Slots fill from the first and never empty; a tag of zero is a free one.
#[repr(align(64))]
struct Bucket {
    tags: [AtomicU32; SLOTS],
    words: [AtomicU64; SLOTS],
}

/// A triplet as a table knows it.
#[derive(Clone, Copy)]
struct Hashed {
    tag: u32,
    hash: u64,
}

struct Table(Box<[Bucket]>);

impl Table {
    fn new(buckets: usize) -> Self {
        let bucket = |_| Bucket {
            tags: std::array::from_fn(|_| AtomicU32::new(0)),
            words: std::array::from_fn(|_| AtomicU64::new(0)),
        };
        Self((0..buckets).map(bucket).collect())
    }

    fn has_room_for(&self, cells: usize) -> bool {
        cells * 5 <= self.0.len() * SLOTS * 4
    }

    /// The word of `key`, or else the first bucket on its way that has a free slot.
    #[inline]
    fn find(&self, key: Hashed) -> Result<&AtomicU64, &Bucket> {
        let mut at = (((key.hash >> 32) * self.0.len() as u64) >> 32) as usize;
        loop {
            let bucket = &self.0[at];
            // The last tag first: if it is taken, so are the others, and for good.
            let last = bucket.tags[SLOTS - 1].load(Acquire);
            let mut equal = u32::from(last == key.tag) << (SLOTS - 1);
            for slot in 0..SLOTS - 1 {
                equal |= u32::from(bucket.tags[slot].load(Acquire) == key.tag) << slot;
            }
            if let Some(word) = bucket.words.get(equal.trailing_zeros() as usize) {
                return Ok(word);
            }
            if last == 0 {
                return Err(bucket);
            }
            at = if at + 1 == self.0.len() { 0 } else { at + 1 };
        }
    }

    /// Adds a triplet that is not there. Only the shard's writer may.
    fn insert(&self, key: Hashed, word: u64) {
        let bucket = self.find(key).expect_err("the triplet is new");
        // Relaxed: only this writer stores tags, and the tag's release publishes the word.
        let slot = bucket
            .tags
            .iter()
            .take_while(|tag| tag.load(Relaxed) != 0)
            .count();
        bucket.words[slot].store(word, Relaxed);
        bucket.tags[slot].store(key.tag, Release);
    }

    fn entries(&self) -> impl Iterator<Item = (u32, u64)> {
        let slots = self
            .0
            .iter()
            .flat_map(|bucket| bucket.tags.iter().zip(&bucket.words));
        slots
            .map(|(tag, word)| (tag.load(Acquire), word.load(Acquire)))
            .filter(|&(tag, _)| tag != 0)
    }

    fn heap(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.0)
    }
}

/// Words change only under their shard's lock, so a table that grows loses no bit.
pub(super) struct Words {
    tables: [Published<Table>; CELL_SHARDS],
    hasher: Hasher,
    writers: Box<Writers>,
}

/// What only writers touch, apart from the lines that readers load.
struct Writers {
    /// Each lock holds the number of words in its shard.
    locks: [Mutex<usize>; CELL_SHARDS],
    len: AtomicUsize,
    bits: AtomicUsize,
    heap: AtomicUsize,
}

impl Words {
    pub(super) fn new() -> Self {
        Self {
            tables: std::array::from_fn(|_| Published::new(None)),
            hasher: Hasher::default(),
            writers: Box::new(Writers {
                locks: std::array::from_fn(|_| Mutex::new(0)),
                len: AtomicUsize::new(0),
                bits: AtomicUsize::new(0),
                heap: AtomicUsize::new(size_of::<Writers>()),
            }),
        }
    }

    #[inline]
    fn hashed(&self, tag: u32) -> Hashed {
        Hashed {
            tag,
            hash: self
                .hasher
                .hash_one(tag)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15),
        }
    }

    #[inline]
    fn key(&self, Triplet([a, b, c]): Triplet) -> (Hashed, usize) {
        let key = self.hashed(u32::from_le_bytes([a, b, c, 1]));
        (key, (key.hash >> 24) as usize % CELL_SHARDS)
    }

    #[inline]
    fn word(&self, key: Hashed, shard: usize) -> Option<&AtomicU64> {
        self.tables[shard].get()?.find(key).ok()
    }

    #[inline]
    pub(super) fn get(&self, triplet: Triplet) -> u64 {
        let (key, shard) = self.key(triplet);
        self.word(key, shard).map_or(0, |word| word.load(Acquire))
    }

    /// Sets `bit`, which most often is set already: then nothing is locked or written.
    #[inline]
    pub(super) fn set(&self, triplet: Triplet, bit: u64, trash: &mut Trash) {
        if self.get(triplet) & bit == 0 {
            self.set_locked(triplet, bit, trash);
        }
    }

    #[cold]
    fn set_locked(&self, triplet: Triplet, bit: u64, trash: &mut Trash) {
        let (key, shard) = self.key(triplet);
        let mut len = lock(&self.writers.locks[shard]);
        if let Some(word) = self.word(key, shard) {
            if word.fetch_or(bit, Release) & bit == 0 {
                self.writers.bits.fetch_add(1, Relaxed);
            }
            return;
        }
        *len += 1;
        self.writers.len.fetch_add(1, Relaxed);
        self.writers.bits.fetch_add(1, Relaxed);
        match self.tables[shard].get() {
            Some(table) if table.has_room_for(*len) => table.insert(key, bit),
            old => {
                let grown = Table::new(old.map_or(1, |old| old.0.len() * 4 / 3 + 1));
                for (tag, word) in old.into_iter().flat_map(Table::entries) {
                    grown.insert(self.hashed(tag), word);
                }
                grown.insert(key, bit);
                let growth = grown.heap() - old.map_or(0, Table::heap);
                self.writers.heap.fetch_add(growth, Relaxed);
                trash.extend(self.tables[shard].replace(grown, Table::heap));
            }
        }
    }

    /// Clears `bit`, which must be set.
    pub(super) fn clear(&self, triplet: Triplet, bit: u64) {
        let (key, shard) = self.key(triplet);
        let _shard = lock(&self.writers.locks[shard]);
        if let Some(word) = self.word(key, shard) {
            word.fetch_and(!bit, Release);
            self.writers.bits.fetch_sub(1, Relaxed);
        }
    }

    /// The triplets that have a word here and none in `other`.
    pub(super) fn count_missing_from(&self, other: &Self) -> usize {
        let tables = self.tables.iter().filter_map(Published::get);
        let missing = tables.flat_map(Table::entries).filter(|&(tag, _)| {
            let [a, b, c, _] = tag.to_le_bytes();
            other.get(Triplet([a, b, c])) == 0
        });
        missing.count()
    }

    pub(super) fn len(&self) -> usize {
        self.writers.len.load(Relaxed)
    }

    pub(super) fn bits(&self) -> usize {
        self.writers.bits.load(Relaxed)
    }

    pub(super) fn heap(&self) -> usize {
        self.writers.heap.load(Relaxed)
    }
}
