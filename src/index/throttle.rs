//! Slows writers down to the pace of the merges, a little at each write.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;

/// What a write owes for each of its bytes at the least backlog, in nanoseconds.
const LEAST_NANOS_PER_BYTE: u64 = 16;
/// Less than this is not worth a sleep, and stays owed.
const SHORTEST_SLEEP_NANOS: u64 = 200_000;
/// The longest sleep is this, and some more for each byte of the write.
const LONGEST_SLEEP_NANOS: u64 = 1_000_000;
const LONGEST_SLEEP_NANOS_PER_BYTE: u64 = 1024;

/// Relaxed throughout: no answer depends on how long a writer sleeps.
#[derive(Default)]
pub(super) struct Throttle {
    /// How far merges have fallen behind, in parts that should have been merged by now.
    backlog: AtomicU32,
    owed_nanos: CachePadded<AtomicU64>,
}

impl Throttle {
    pub(super) fn set_backlog(&self, backlog: usize) {
        self.backlog.store(backlog.min(24) as u32, Relaxed);
    }

    /// Makes a write of `weight` wait its share, and says whether it slept. The share doubles with
    /// each further part of the backlog, so writers settle at the pace of the merges.
    #[inline]
    pub(super) fn wait(&self, weight: usize) -> bool {
        let (backlog, weight) = (self.backlog.load(Relaxed), weight as u64);
        if backlog == 0 {
            return false;
        }
        let longest = LONGEST_SLEEP_NANOS + LONGEST_SLEEP_NANOS_PER_BYTE * weight;
        let share = (weight.saturating_mul(LEAST_NANOS_PER_BYTE << backlog)).min(longest);
        let is_due = self.owed_nanos.fetch_add(share, Relaxed) + share >= SHORTEST_SLEEP_NANOS;
        if is_due {
            thread::sleep(Duration::from_nanos(
                self.owed_nanos.swap(0, Relaxed).min(longest),
            ));
        }
        is_due
    }
}
