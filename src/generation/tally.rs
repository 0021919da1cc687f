//! A generation's counters. Nothing is ordered by them, so every access is relaxed.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crate::sync::limits::TOLERATED_WASTE;

#[derive(Default)]
pub(crate) struct Tally {
    keys: AtomicUsize,
    bytes: AtomicUsize,
    /// The keys' share of the store's capacity.
    footprint: AtomicU64,
    /// The largest that the footprint has been.
    peak: AtomicU64,
    /// The footprint of all keys that were removed.
    removed: AtomicU64,
    /// The generation's retained bytes at its first removal.
    retained_before: AtomicUsize,
}

impl Tally {
    pub(crate) fn keys(&self) -> usize {
        self.keys.load(Relaxed)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub(crate) fn footprint(&self) -> u64 {
        self.footprint.load(Relaxed)
    }

    pub(super) fn add(&self, keys: usize, bytes: usize, footprint: u64) {
        self.keys.fetch_add(keys, Relaxed);
        self.bytes.fetch_add(bytes, Relaxed);
        self.footprint.fetch_add(footprint, Relaxed);
    }

    pub(super) fn remove(&self, bytes: usize, footprint: u64, retained: impl FnOnce() -> usize) {
        self.keys.fetch_sub(1, Relaxed);
        self.bytes.fetch_sub(bytes, Relaxed);
        let before = self.footprint.fetch_sub(footprint, Relaxed);
        if before > self.peak.load(Relaxed) {
            self.peak.fetch_max(before, Relaxed);
        }
        if self.removed.fetch_add(footprint, Relaxed) == 0 {
            self.retained_before.store(retained(), Relaxed);
        }
    }

    /// Whether to rebuild a generation that retains so many bytes now: it is nearly empty, or new
    /// keys need cells and slots other than those that old keys left behind.
    ///
    /// Both cases need removals in proportion to the keys, which pay for the rebuild.
    pub(crate) fn is_wasteful(&self, retained: impl FnOnce() -> usize) -> bool {
        let (live, removed) = (self.footprint(), self.removed.load(Relaxed));
        if removed <= live / 2 {
            return false;
        }
        let (retained, before) = (retained(), self.retained_before.load(Relaxed));
        let shrunk = self.peak.load(Relaxed) > 8 * live && retained > TOLERATED_WASTE;
        shrunk || retained > before + before / 4 + TOLERATED_WASTE
    }
}
