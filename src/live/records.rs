//! The keys of a live part, and the hash containers that lead to them.
//!
//! A key has one record, to which its entries point, and one *life* for each time that it was
//! inserted. So a key that comes and goes is filed once.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use smallvec::SmallVec;

use super::pool::{Id, Pool};
use crate::cpu::prefetch;
use crate::part::{KeyHash, Payload, Rank, Stamp};
use crate::sync::{AtomicU32, AtomicU64};
use crate::values::{Handle, SharedHandle};

/// One life of a key. The first is also the key's record.
pub(crate) struct Life {
    /// Only in a record.
    key: OnceLock<SmallVec<[u8; 16]>>,
    /// Only in a record: the next of its hash container.
    next: AtomicU32,
    /// A key's later lives form a list, newest first. The record links to the newest, and each life
    /// to the next older.
    link: AtomicU32,
    // Relaxed: a reader is ordered after the stamps of its instant by the clock, and a later stamp
    // tells it the same as `NEVER` does.
    born: AtomicU64,
    died: AtomicU64,
    value: SharedHandle,
    /// That of the latest value. Only writers and seals read it, and the commit lock orders them.
    rank: AtomicU64,
}

impl Default for Life {
    fn default() -> Self {
        Self {
            key: OnceLock::new(),
            next: AtomicU32::new(0),
            link: AtomicU32::new(0),
            born: AtomicU64::new(Stamp::NEVER.0),
            died: AtomicU64::new(Stamp::NEVER.0),
            value: SharedHandle::default(),
            rank: AtomicU64::new(0),
        }
    }
}

impl Life {
    #[inline]
    pub(super) fn key(&self) -> &[u8] {
        self.key.get().map_or(&[], |key| key)
    }

    #[inline]
    pub(crate) fn value(&self) -> Option<Handle> {
        self.value.get()
    }

    #[inline]
    pub(crate) fn rank(&self) -> Rank {
        Rank(self.rank.load(Relaxed))
    }

    #[inline]
    pub(crate) fn set_rank(&self, rank: Rank) {
        self.rank.store(rank.0, Relaxed);
    }

    /// Only within the commit of `stamp`.
    #[inline]
    pub(crate) fn begin(&self, stamp: Stamp, payload: Payload) {
        if let Some(handle) = payload.handle {
            self.value.set(handle);
            self.set_rank(payload.rank);
        }
        self.born.store(stamp.0, Relaxed);
    }

    /// Says whether it had not ended already. Only within the commit of `stamp`.
    #[inline]
    pub(crate) fn end(&self, stamp: Stamp) -> bool {
        let is_alive = self.died() == Stamp::NEVER;
        if is_alive {
            self.died.store(stamp.0, Relaxed);
        }
        is_alive
    }

    #[inline]
    pub(crate) fn died(&self) -> Stamp {
        Stamp(self.died.load(Relaxed))
    }
}

/// The low bits of a bucket name its first record. The high bits are a filter, in which the hash of
/// each of its records sets one bit, so most misses read no record.
const FIRST: u32 = (1 << 14) - 1;

#[inline]
fn filter_bit(hash: KeyHash) -> u32 {
    (FIRST + 1) << ((u32::from(hash.0 as u16) * FIRST.leading_zeros()) >> 16)
}

pub(super) struct Records {
    lives: Pool<Life>,
    buckets: Box<[AtomicU32]>,
}

impl Records {
    pub(super) fn new(capacity: usize) -> Self {
        assert!(capacity <= FIRST as usize);
        Self {
            lives: Pool::new(capacity),
            buckets: (0..capacity).map(|_| AtomicU32::new(0)).collect(),
        }
    }

    #[inline]
    fn bucket(&self, hash: KeyHash) -> &AtomicU32 {
        &self.buckets[hash.place_in(self.buckets.len())]
    }

    #[inline]
    pub(super) fn prefetch_bucket(&self, hash: KeyHash) {
        prefetch(self.bucket(hash));
    }

    #[inline]
    pub(super) fn get(&self, record: Id) -> &Life {
        self.lives.get(record)
    }

    /// The record of `key`, whether or not it is present.
    #[inline]
    pub(super) fn find(&self, key: &[u8], hash: KeyHash) -> Option<Id> {
        let bucket = self.bucket(hash).load(Acquire);
        let mut next = Id::new(bucket & FIRST).filter(|_| bucket & filter_bit(hash) != 0);
        while let Some(id) = next {
            let record = self.get(id);
            if record.key() == key {
                break;
            }
            next = Id::new(record.next.load(Relaxed));
        }
        next
    }

    /// The life that the key of `record` has at `stamp`.
    #[inline]
    pub(super) fn life_at<'r>(&'r self, record: &'r Life, stamp: Stamp) -> Option<&'r Life> {
        let is_born = |life: &Life| life.born.load(Relaxed) <= stamp.0;
        let mut life = record;
        let mut next = Id::new(record.link.load(Acquire));
        while let Some(later) = next.map(|id| self.get(id)) {
            if is_born(later) {
                life = later;
                break;
            }
            next = Id::new(later.link.load(Relaxed));
        }
        (is_born(life) && stamp.0 < life.died.load(Relaxed)).then_some(life)
    }

    /// A record for a key that has none. The caller holds the key's lock.
    #[inline]
    pub(super) fn add(&self, key: &[u8], hash: KeyHash) -> (Id, &Life) {
        let (id, record) = self.lives.add();
        record.key.get_or_init(|| SmallVec::from_slice(key));
        // Relaxed on failure: a reader is ordered after every earlier record by the release sequence.
        _ = self.bucket(hash).fetch_update(Release, Relaxed, |bucket| {
            record.next.store(bucket & FIRST, Relaxed);
            Some(bucket & !FIRST | filter_bit(hash) | id.get())
        });
        (id, record)
    }

    /// A further life for the key of `record`. The caller holds the key's lock.
    #[inline]
    pub(super) fn add_life(&self, record: Id) -> &Life {
        let (record, (id, life)) = (self.get(record), self.lives.add());
        life.link.store(record.link.load(Relaxed), Relaxed);
        record.link.store(id.get(), Release);
        life
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.lives.len()
    }

    /// The records whose keys are present at `stamp`, each with its life.
    #[inline]
    pub(super) fn present(&self, stamp: Stamp) -> impl Iterator<Item = (Id, &[u8], &Life)> {
        self.lives.iter().filter_map(move |(id, record)| {
            let key = record.key.get()?;
            Some((id, &key[..], self.life_at(record, stamp)?))
        })
    }

    /// Every key that has been inserted, present or not.
    pub(super) fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.lives.iter().map(|(_, life)| life.key())
    }

    pub(super) fn keys_heap(&self) -> usize {
        let keys = self.lives.iter().filter_map(|(_, life)| life.key.get());
        let spilled = keys.filter(|key| key.spilled()).map(SmallVec::capacity);
        self.lives.heap() + spilled.sum::<usize>()
    }

    pub(super) fn buckets_heap(&self) -> usize {
        size_of_val(&*self.buckets)
    }
}
