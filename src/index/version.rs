//! A version: the parts of an index, and the clock that says which of their keys are present.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use crossbeam_utils::CachePadded;
use smallvec::{SmallVec, smallvec};

use super::Shared;
use super::merge::Jobs;
use crate::live::Live;
use crate::part::{KeyHash, Layout, Load, Stamp};
use crate::search::{Parts, View};
use crate::sync::limits::{KEY_LOCKS, VERSION_TICKS};
use crate::sync::{AtomicU64, Loaded, MutexGuard, lock};

pub(super) struct Version {
    pub(super) parts: Parts,
    /// The instant at which it was published.
    first: Stamp,
    first_len: usize,
    /// The commits since then, above by how many keys they have changed the length. Only small
    /// commits count here, and a merge comes long before those add up to 31 bits.
    clock: CachePadded<AtomicU64>,
}

impl Version {
    pub(super) fn first(layout: Layout, is_ranked: bool) -> Self {
        Self::new(Parts::empty(layout, is_ranked), Stamp(0), 0)
    }

    fn new(mut parts: Parts, first: Stamp, first_len: usize) -> Self {
        parts
            .segments
            .sort_by_key(|sealed| Reverse(sealed.segment.load().keys));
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
        self.clock
            .store((stamp.0 - self.first.0) << 32 | u64::from(change), SeqCst);
    }

    /// Whether the clock is about to run out.
    #[inline]
    pub(super) fn is_worn(&self, now: Stamp) -> bool {
        now.0 - self.first.0 >= VERSION_TICKS as u64
    }

    /// The live part that takes writes.
    #[inline]
    pub(super) fn live(&self) -> &Arc<Live> {
        &self.parts.lives[0]
    }
}

impl Parts {
    pub(super) fn empty(layout: Layout, is_ranked: bool) -> Self {
        Self {
            layout,
            is_ranked,
            segments: Vec::new(),
            lives: smallvec![Arc::new(Live::new(layout, Load::default()))],
        }
    }
}

/// The version that was current when it was loaded.
pub(super) struct Current<'s>(Loaded<'s, Version>);

impl std::ops::Deref for Current<'_> {
    type Target = Arc<Version>;

    #[inline]
    fn deref(&self) -> &Arc<Version> {
        self.0.get().expect("an index always has a version")
    }
}

/// A set of key locks, as a bit for each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Locks(u64);

impl Locks {
    pub(super) const ALL: Self = Self(u64::MAX >> (64 - KEY_LOCKS));

    #[inline]
    pub(super) fn of(hashes: impl Iterator<Item = KeyHash>) -> Self {
        Self(hashes.fold(0, |locks, hash| locks | 1 << hash.place_in(KEY_LOCKS)))
    }
}

/// Holds some key locks, and so a version that stays current (invariant 5).
pub(super) struct Writer<'s> {
    pub(super) shared: &'s Shared,
    pub(super) locks: Locks,
    // Before `version`, so that the locks are released before an old version is freed.
    _guards: SmallVec<[MutexGuard<'s, ()>; 2]>,
    pub(super) version: Current<'s>,
}

impl Shared {
    #[inline]
    pub(super) fn current(&self) -> Current<'_> {
        Current(self.current.load())
    }

    #[inline]
    pub(super) fn lock_keys(&self, locks: Locks) -> Writer<'_> {
        let (mut guards, mut left) = (SmallVec::new(), locks.0);
        while left != 0 {
            guards.push(lock(&self.key_locks[left.trailing_zeros() as usize]));
            left &= left - 1;
        }
        Writer {
            shared: self,
            locks,
            _guards: guards,
            version: self.current(),
        }
    }
}

impl Writer<'_> {
    /// Publishes a new version, which begins at `stamp` with `len` keys. It takes the jobs to show
    /// that the commit lock is held.
    pub(super) fn publish(&self, _: &mut Jobs, parts: Parts, stamp: Stamp, len: usize) {
        assert!(self.locks == Locks::ALL, "invariant 5");
        self.shared
            .current
            .swap(Arc::new(Version::new(parts, stamp, len)));
    }
}
