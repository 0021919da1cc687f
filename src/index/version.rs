//! A version: the parts of an index, and the clock that says which of their keys are present.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use crossbeam_utils::CachePadded;

use crate::limits::VERSION_TICKS;
use crate::live::Live;
use crate::part::{Load, Stamp};
use crate::sync::AtomicU64;
use crate::view::{Parts, View};

pub(super) struct Version {
    pub(super) parts: Parts,
    /// The instant at which it was published.
    first: Stamp,
    /// How many keys there were at that instant.
    first_len: usize,
    /// Two counters in one word, so that one load gives an instant together with its number of keys.
    /// The high half counts the commits since `first`. The low half is the number of keys less
    /// `first_len`, as an `i32`. That cannot overflow, since a large write publishes a new version,
    /// and so does the merge that many small ones cause.
    clock: CachePadded<AtomicU64>,
}

impl Version {
    pub(super) fn new(mut parts: Parts, first: Stamp, first_len: usize) -> Self {
        (parts.segments).sort_by_key(|part| Reverse(part.segment.load().keys));
        if parts.lives[0].is_outgrown(parts.load()) {
            parts.lives[0] = Arc::new(Live::new(parts.schema, Load::default()));
        }
        Self {
            parts,
            first,
            first_len,
            clock: CachePadded::new(AtomicU64::new(0)),
        }
    }

    /// The present instant, or the last if the version has been replaced (invariant 1).
    #[inline]
    pub(super) fn view(&self) -> View<'_> {
        let clock = self.clock.load(SeqCst);
        View {
            parts: &self.parts,
            stamp: Stamp(self.first.0 + (clock >> 32)),
            len: self.first_len.wrapping_add_signed(clock as i32 as isize),
        }
    }

    /// Commits `stamp`, at which there are `len` keys (invariant 2). Only under the commit lock.
    #[inline]
    pub(super) fn tick(&self, stamp: Stamp, len: usize) {
        let change = len.wrapping_sub(self.first_len) as u32;
        // SeqCst, so that any read that starts after the write has returned sees it.
        (self.clock).store((stamp.0 - self.first.0) << 32 | u64::from(change), SeqCst);
    }

    /// Whether the clock has counted as many commits as it has room for.
    #[inline]
    pub(super) fn is_clock_full(&self, now: Stamp) -> bool {
        now.0 - self.first.0 >= VERSION_TICKS as u64
    }

    /// The live part that takes writes.
    #[inline]
    pub(super) fn live(&self) -> &Arc<Live> {
        &self.parts.lives[0]
    }
}
