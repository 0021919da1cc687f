//! The state that writers and merges share, and the locks through which they change it.

use std::sync::Arc;
use std::thread;

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use super::claims::Claims;
use super::merge_threads::MergeThreads;
use super::origin::Origin;
use super::throttle::Throttle;
use super::version::Version;
use crate::limits::KEY_LOCKS;
use crate::live::Live;
use crate::part::{KeyHash, Load, Number, Payload, Schema, Stamp};
use crate::segment::{HeapCounter, Segment, SegmentPart, Tombstones};
use crate::store::{BackedSegment, Store, stored_load};
use crate::sync::{Loaded, Mutex, MutexGuard, Swap, fork, lock};
use crate::view::Parts;

/// All that a merge on another thread may touch. It cannot reach a value (invariant 7).
pub(super) struct Shared {
    pub(super) schema: Schema,
    current: Swap<Version>,
    /// They share cache lines. Padding would not help, since writers take them at random.
    key_locks: CachePadded<[Mutex<()>; KEY_LOCKS]>,
    commit_lock: CachePadded<Mutex<Claims>>,
    pub(super) throttle: Throttle,
    pub(super) merge_threads: MergeThreads,
    pub(super) segments_heap: HeapCounter,
    pub(super) origin: Origin,
    /// The folder that its commits go to.
    pub(super) store: Option<Box<Store>>,
}

/// Holds the commit lock, which orders the commits and guards the claims of merges.
pub(super) type CommitGuard<'s> = MutexGuard<'s, Claims>;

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
    pub(super) version: Loaded<Version>,
}

impl Shared {
    pub(super) fn new(parts: Parts, segments_heap: HeapCounter, origin: Origin) -> Self {
        let (schema, len) = (parts.schema, parts.load().keys);
        let first = Version::new(parts, Stamp(0), len);
        Self {
            schema,
            current: Swap::new(Arc::new(first)),
            key_locks: CachePadded::new(std::array::from_fn(|_| Mutex::default())),
            commit_lock: CachePadded::default(),
            throttle: Throttle::default(),
            merge_threads: MergeThreads::default(),
            segments_heap,
            origin,
            store: None,
        }
    }

    /// The version that is current now. It takes no lock.
    #[inline]
    pub(super) fn current(&self) -> Loaded<Version> {
        self.current.load()
    }

    /// Takes `locks` in the order of their indices (invariant 8).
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

    #[inline]
    pub(super) fn lock_commits(&self) -> CommitGuard<'_> {
        lock(&self.commit_lock)
    }

    /// Makes `segment` a part of this index, given the payload of each of its keys.
    pub(super) fn seal(
        &self,
        segment: Segment,
        payloads: impl Iterator<Item = Payload>,
        is_ranked: bool,
    ) -> SegmentPart {
        SegmentPart::new(segment, payloads, is_ranked, &self.segments_heap)
    }

    /// [`Shared::seal`] for a store, whose part takes copies of the values.
    ///
    /// # Safety
    ///
    /// Each handle must have been lent by an encoded value that is still there.
    pub(super) unsafe fn seal_encoded(
        &self,
        segment: Segment,
        payloads: impl Iterator<Item = Payload>,
        is_ranked: bool,
    ) -> SegmentPart {
        let payloads = Vec::from_iter(payloads);
        let ranks = Vec::from_iter(payloads.iter().filter(|_| is_ranked).map(|own| own.rank));
        let value = |number: Number| {
            // SAFETY: the caller's promise.
            (payloads[number.index()].handle).map_or(&[][..], |own| unsafe { own.encoded() })
        };
        let backed = BackedSegment::on_heap(self.schema, segment, &value, &ranks);
        backed.into_part(&Tombstones::default(), &self.segments_heap)
    }

    /// Whether `part` has to stay as it is, because its file is damaged (invariant 9).
    pub(super) fn is_suspect(&self, part: &SegmentPart) -> bool {
        part.segment.is_unverified() && self.origin.is_damaged()
    }

    /// Runs `work` on a thread of its own, and says whether one could be started.
    pub(super) fn run_on_a_thread(
        self: &Arc<Self>,
        work: impl FnOnce(&Arc<Self>) + Send + 'static,
    ) -> bool {
        /// Counts the thread until it ends, fails to start, or panics.
        struct CountedThread(Arc<Shared>);

        impl Drop for CountedThread {
            fn drop(&mut self) {
                self.0.merge_threads.remove();
            }
        }

        if !fork::watch()
            || self
                .store
                .as_ref()
                .is_some_and(|store| !store.allows_threads())
        {
            return false;
        }
        self.merge_threads.add();
        let counted = CountedThread(Arc::clone(self));
        let thread = thread::Builder::new().name("instruct-merge".into());
        let started = thread.spawn(move || {
            work(&counted.0);
            drop(counted);
        });
        started.is_ok()
    }

    /// `load` as it counts toward the size of a segment.
    pub(super) fn weigh(&self, load: Load) -> Load {
        match self.store {
            Some(_) => stored_load(self.schema, load),
            None => load,
        }
    }

    /// Fails if this is a store that takes no more writes.
    #[inline]
    pub(super) fn check_writable(&self) -> Result<(), crate::Error> {
        self.store.as_deref().map_or(Ok(()), Store::check)
    }
}

impl Writer<'_> {
    /// Puts `next` in the place of the live part. It gives all the other parts, which take no further
    /// keys, and the present instant.
    pub(super) fn close_live(&self, claims: &CommitGuard<'_>, next: Live) -> (Parts, Stamp) {
        let (mut closed, now) = (self.version.parts.clone(), self.version.view());
        closed.lives.retain(|live| live.reserved().keys > 0);
        let mut parts = closed.clone();
        parts.lives.insert(0, Arc::new(next));
        self.publish(claims, parts, now.stamp, now.len);
        (closed, now.stamp)
    }

    /// Publishes a new version, which begins at `stamp` with `len` keys.
    pub(super) fn publish(&self, _: &CommitGuard<'_>, parts: Parts, stamp: Stamp, len: usize) {
        assert!(self.locks == Locks::ALL, "invariant 5");
        if let Some(store) = &self.shared.store {
            store.set_current(&parts.files());
        }
        (self.shared.current).store(Arc::new(Version::new(parts, stamp, len)));
    }
}
