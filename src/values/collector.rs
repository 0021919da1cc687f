//! Where dead values wait until no reader needs them, and who then drops them.
//!
//! A writer drops the values that it has ended, and a snapshot those that it has kept. Either takes
//! the lock for one chunk of values at a time, so neither waits for the other's work.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::{mem, thread};

use smallvec::SmallVec;

use super::StoredValues;
use super::holds::{Hold, HoldId, Holds, Notice};
use super::inbox::Inbox;
use super::node::{Retired, Unlinked, ValueType};
use super::panics::FirstPanic;
use super::readers::{Announcement, Announcements, ReaderSlot, Readers};
use crate::part::Stamp;
use crate::sync::{Mutex, MutexGuard, lock, thread_number};

/// How many values are judged under one hold of the lock.
const CHUNK: usize = 256;
/// How many values gather before they are judged, if they are small and own nothing.
const PLAIN_BATCH: usize = if cfg!(instruct_loom) { 1 } else { 32 };
/// The most heap that such a value takes.
const PLAIN_HEAP: usize = 256;

/// The dead values of one map.
#[derive(Default)]
struct Garbage {
    /// Those that have not been judged yet.
    fresh: Vec<Retired>,
    /// Those that a snapshot needs.
    holds: Holds,
    /// Those that a running read needs, by its announcement.
    being_read: BTreeMap<Announcement, Vec<Retired>>,
    /// Those that nobody needs.
    ready: SmallVec<[Unlinked; 1]>,
    /// The threads that are dropping values. A write made by such a `Drop` leaves its own garbage
    /// to them, so that drops do not nest.
    dropping: SmallVec<[usize; 2]>,
}

/// Lists of values whose reader has gone, and which have to be judged again.
type Released = Vec<Vec<Retired>>;

/// The readers and the dead values of one map.
pub(crate) struct Values {
    pub(crate) kind: &'static ValueType,
    readers: Readers,
    notices: Inbox<Notice>,
    /// How many snapshots have been taken. Relaxed: it only hands out numbers.
    snapshots: AtomicU64,
    garbage: Mutex<Garbage>,
    /// Held by the thread that is next in line for `garbage`. A mutex is not fair, so without this
    /// a thread with many chunks would take it again before one that waits has woken.
    turnstile: Mutex<()>,
    /// In an opened map.
    pub(crate) stored: Option<StoredValues>,
    /// Whether a running read has kept any value. Only a hint that collecting may be worth its cost.
    is_being_read: AtomicBool,
}

/// Keeps the values of a snapshot's instant. Those that nobody else needs are dropped with it.
pub(crate) struct SnapshotGuard {
    pub(crate) values: Arc<Values>,
    hold: Arc<Hold>,
}

impl Drop for SnapshotGuard {
    fn drop(&mut self) {
        let values = &*self.values;
        // The lock is taken before the notice is posted, so that this thread, and not a writer,
        // drops the values that the snapshot kept.
        let garbage = (self.hold.keeps_values.load(Relaxed)).then(|| values.lock_in_turn());
        values.notices.post(Notice::Dropped(self.hold.id));
        if let Some(garbage) = garbage.or_else(|| values.garbage.try_lock().ok()) {
            values.collect(garbage, None);
        }
    }
}

impl Values {
    pub(crate) fn new(kind: &'static ValueType, stored: Option<StoredValues>) -> Self {
        Self {
            kind,
            readers: Readers::new(),
            notices: Inbox::new(),
            snapshots: AtomicU64::new(0),
            garbage: Mutex::default(),
            turnstile: Mutex::default(),
            stored,
            is_being_read: AtomicBool::new(false),
        }
    }

    /// Keeps the values of the instant that `take` takes, until the slot is dropped. What only that
    /// read needed is dropped by a later write.
    #[inline]
    pub(crate) fn enter<T>(&self, take: impl FnOnce() -> (T, Stamp)) -> (T, Stamp, ReaderSlot<'_>) {
        self.readers.enter(take)
    }

    /// Keeps the values of `stamp` for a snapshot. The slot must be that of a read at `stamp`. It is
    /// given up after the notice is posted, so a collector finds the instant in one or the other.
    pub(crate) fn hold(self: &Arc<Self>, stamp: Stamp, slot: ReaderSlot<'_>) -> SnapshotGuard {
        let serial = self.snapshots.fetch_add(1, Relaxed);
        let hold = Arc::new(Hold {
            id: HoldId { stamp, serial },
            keeps_values: AtomicBool::new(false),
        });
        self.notices.post(Notice::Taken(Arc::clone(&hold)));
        drop(slot);
        let values = Arc::clone(self);
        SnapshotGuard { values, hold }
    }

    /// Takes values whose deaths are committed, and drops all that no reader needs. No lock may be
    /// held.
    #[inline]
    pub(crate) fn retire(&self, dead: impl IntoIterator<Item = Retired>) {
        let is_plain = !self.kind.needs_drop && self.kind.heap() <= PLAIN_HEAP;
        let batch = if is_plain { PLAIN_BATCH } else { 0 };
        let mut dead = dead.into_iter();
        let mut garbage = (self.garbage.try_lock()).unwrap_or_else(|_| self.lock_in_turn());
        // A second panic would abort, so an unwinding thread leaves the values to others.
        if thread::panicking() {
            return garbage.fresh.extend(dead);
        }
        garbage.fresh.extend(dead.by_ref().take(CHUNK));
        if garbage.fresh.len() >= batch {
            self.collect(garbage, dead);
        }
    }

    /// Drops all that no reader needs. No lock may be held.
    pub(crate) fn collect_all(&self) {
        self.collect(self.lock_in_turn(), None);
    }

    /// Lets a write that has ended no value drop those whose readers have left, unless another
    /// thread is busy here. No lock may be held.
    #[inline]
    pub(crate) fn collect_if_due(&self) {
        if (self.is_being_read.load(Relaxed) || !self.notices.is_empty())
            && !thread::panicking()
            && let Ok(garbage) = self.garbage.try_lock()
        {
            self.collect(garbage, None);
        }
    }

    fn lock_in_turn(&self) -> MutexGuard<'_, Garbage> {
        let _turn = lock(&self.turnstile);
        lock(&self.garbage)
    }

    /// Judges the fresh values, then `more`, and then those that are released meanwhile.
    fn collect<'v>(
        &'v self,
        garbage: MutexGuard<'v, Garbage>,
        more: impl IntoIterator<Item = Retired>,
    ) {
        let (mut panic, mut released) = (FirstPanic::default(), Released::new());
        let mut collect_chunk = |mut garbage: MutexGuard<'v, Garbage>, released: &mut Released| {
            self.judge(&mut garbage, released);
            self.drop_ready(garbage, &mut panic);
        };
        collect_chunk(garbage, &mut released);
        let mut in_chunks = |values: &mut dyn Iterator<Item = Retired>, released: &mut Released| {
            while let Some(first) = values.next() {
                let mut garbage = self.lock_in_turn();
                garbage.fresh.push(first);
                garbage.fresh.extend(values.take(CHUNK - 1));
                collect_chunk(garbage, released);
            }
        };
        in_chunks(&mut more.into_iter(), &mut released);
        while let Some(values) = released.pop() {
            in_chunks(&mut values.into_iter(), &mut released);
        }
        panic.resume();
    }

    /// Leaves each fresh value with a reader that may need it, and makes the others ready.
    fn judge(&self, garbage: &mut Garbage, released: &mut Released) {
        let Garbage {
            fresh,
            holds,
            being_read,
            ready,
            ..
        } = garbage;
        // The slots are read before the notices, since a snapshot moves from the first to the second.
        let reads = match (fresh.last(), being_read.is_empty()) {
            (None, true) => Announcements::default(),
            (last, _) => (self.readers).announcements(last.map_or(Stamp(0), |last| last.died)),
        };
        let ended = self.notices.take().map(|notice| holds.apply(notice));
        released.extend(ended.filter(|values| !values.is_empty()));
        being_read.retain(|&announcement, values| {
            let is_running = reads.has(announcement);
            if !is_running {
                released.push(mem::take(values));
            }
            is_running
        });
        for value in fresh.drain(..) {
            let Some(value) = holds.keep(value) else {
                continue;
            };
            if let Some(announcement) = reads.needing(value.born, value.died) {
                being_read.entry(announcement).or_default().push(value);
                continue;
            }
            let is_passed =
                reads.has_instant_before(value.born) || holds.has_instant_before(value.born);
            // SAFETY: the slots and the notices were read after the death, so they show all who may
            // need the value. The lock makes this the only thread that unlinks.
            ready.push(unsafe { value.unlink(is_passed) });
        }
        fresh.shrink_to(CHUNK);
        self.is_being_read.store(!being_read.is_empty(), Relaxed);
    }

    /// Runs the user's `Drop`s with the lock released, unless this thread is inside one already.
    fn drop_ready<'v>(&'v self, mut garbage: MutexGuard<'v, Garbage>, panic: &mut FirstPanic) {
        let own = thread_number();
        if garbage.ready.is_empty() || garbage.dropping.contains(&own) {
            return;
        }
        garbage.dropping.push(own);
        while !garbage.ready.is_empty() {
            let ready = mem::take(&mut garbage.ready);
            drop(garbage);
            panic.drop_all(ready);
            garbage = (self.garbage.try_lock()).unwrap_or_else(|_| self.lock_in_turn());
        }
        garbage.dropping.retain(|&mut thread| thread != own);
    }

    /// The heap of the announcements and of the values that wait.
    pub(crate) fn heap(&self) -> usize {
        let garbage = self.lock_in_turn();
        let heap = |values: &Vec<Retired>| {
            values.len() * self.kind.heap() + values.capacity() * size_of::<Retired>()
        };
        let lists = (garbage.holds.kept()).chain(garbage.being_read.values());
        let waiting: usize = lists.chain([&garbage.fresh]).map(heap).sum();
        size_of::<Self>() + self.readers.heap() + waiting
    }
}

impl Drop for Values {
    fn drop(&mut self) {
        self.collect_all();
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::part::Rank;
    use crate::values::NewValue;

    struct Logged<'l>(u64, &'l RefCell<Vec<u64>>);

    impl Drop for Logged<'_> {
        fn drop(&mut self) {
            self.1.borrow_mut().push(self.0);
        }
    }

    #[test]
    fn values_that_pile_up_behind_a_stalled_reader_are_each_dropped_once() {
        let (dropped, last) = (RefCell::new(Vec::new()), 3 * CHUNK as u64);
        let values = Values::new(ValueType::of::<Logged<'_>>(), None);
        let value = |number| NewValue::new(Logged(number, &dropped), Rank::default());
        let handle = value(0).into_handle(Stamp(0));
        let ((), _, slot) = values.enter(|| {
            for number in 1..=last {
                // SAFETY: the key is present, and only this thread has it.
                values.retire([unsafe { handle.replace(value(number), Stamp(number)) }]);
            }
            ((), Stamp(last))
        });
        assert!(dropped.borrow().is_empty());
        drop(slot);
        // SAFETY: the same.
        values.retire([unsafe { handle.retire(Stamp(last + 1)) }]);
        dropped.borrow_mut().sort_unstable();
        assert_eq!(*dropped.borrow(), Vec::from_iter(0..=last));
    }
}
