//! Where dead values wait until no reader needs them.

use std::any::Any;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{mem, thread};

use smallvec::SmallVec;

use super::StoredValues;
use super::node::{Retired, Unlinked, ValueType};
use super::readers::{Announcement, Readers, Seat};
use crate::part::Stamp;
use crate::sync::{Mutex, MutexGuard, lock, thread_number};

/// How many values are judged under one hold of the lock.
const CHUNK: usize = 1024;
/// How many values gather before the readers are surveyed, if they are small and own nothing.
const PLAIN_BATCH: usize = if cfg!(instruct_loom) { 1 } else { 32 };
/// The most heap that such a value takes.
const PLAIN_HEAP: usize = 256;

/// The first of the panics of the user's `Drop`, kept until the other values have been dropped.
#[derive(Default)]
struct FirstPanic(Option<Box<dyn Any + Send>>);

impl FirstPanic {
    fn drop_all<T>(&mut self, items: impl IntoIterator<Item = T>) {
        for item in items {
            if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| drop(item))) {
                self.0.get_or_insert(payload);
            }
        }
    }

    fn resume(self) {
        if let Some(payload) = self.0.filter(|_| !thread::panicking()) {
            panic::resume_unwind(payload);
        }
    }
}

/// Drops every item even if some drops panic, then goes on with the first panic.
pub(crate) fn drop_each<T>(items: impl IntoIterator<Item = T>) {
    let mut panic = FirstPanic::default();
    panic.drop_all(items);
    panic.resume();
}

#[derive(Default)]
struct Limbo {
    /// Not yet judged.
    fresh: Vec<Retired>,
    /// By an announcement that needed them. They are judged again when it has gone.
    parked: BTreeMap<Announcement, Vec<Retired>>,
    ready: SmallVec<[Unlinked; 1]>,
    /// The threads that are dropping values. A write made by such a `Drop` leaves its own garbage
    /// to them, so that drops do not nest.
    dropping: SmallVec<[usize; 2]>,
}

/// The readers and the dead values of one map.
pub(crate) struct Values {
    pub(crate) kind: &'static ValueType,
    readers: Readers,
    limbo: Mutex<Limbo>,
    /// In an opened map.
    pub(crate) stored: Option<StoredValues>,
    /// Whether any value is parked. Only a hint that collecting may be worth its cost.
    has_parked: AtomicBool,
}

impl Values {
    pub(crate) fn new(kind: &'static ValueType, stored: Option<StoredValues>) -> Self {
        Self {
            kind,
            readers: Readers::new(),
            limbo: Mutex::default(),
            stored,
            has_parked: AtomicBool::new(false),
        }
    }

    /// Keeps the values of the instant that `take` takes, until the seat is left.
    #[inline]
    pub(crate) fn enter<T>(&self, take: impl FnOnce() -> (T, Stamp)) -> (T, Stamp, Seat) {
        self.readers.enter(take)
    }

    /// Ends a read. What only it needed is dropped by a later write.
    #[inline]
    pub(crate) fn leave(&self, seat: &Seat) {
        self.readers.leave(seat);
    }

    /// Takes values whose deaths are committed, and drops all that no reader needs. No lock may be
    /// held.
    #[inline]
    pub(crate) fn retire(&self, dead: impl IntoIterator<Item = Retired>) {
        let is_plain = !self.kind.needs_drop && self.kind.heap() <= PLAIN_HEAP;
        let batch = if is_plain { PLAIN_BATCH } else { 0 };
        let (mut dead, mut panic) = (dead.into_iter().peekable(), FirstPanic::default());
        loop {
            let mut limbo = lock(&self.limbo);
            limbo.fresh.extend(dead.by_ref().take(CHUNK));
            // A second panic would abort, so an unwinding thread leaves the values to others.
            if limbo.fresh.len() >= batch && !thread::panicking() {
                self.collect(limbo, &mut panic);
            } else {
                drop(limbo);
            }
            if dead.peek().is_none() {
                return panic.resume();
            }
        }
    }

    /// Drops all that no reader needs. No lock may be held.
    pub(crate) fn collect_all(&self) {
        let mut panic = FirstPanic::default();
        self.collect(lock(&self.limbo), &mut panic);
        panic.resume();
    }

    /// Lets a write that has ended no value drop those whose readers have left. No lock may be held.
    #[inline]
    pub(crate) fn collect_parked(&self) {
        if self.has_parked.load(Relaxed) && !thread::panicking() {
            self.try_collect();
        }
    }

    /// Drops what no reader needs, unless another thread is busy here. It waits for the lock only
    /// after it has dropped something.
    pub(crate) fn try_collect(&self) {
        let mut panic = FirstPanic::default();
        if let Ok(limbo) = self.limbo.try_lock() {
            self.collect(limbo, &mut panic);
        }
        panic.resume();
    }

    fn collect<'v>(&'v self, mut limbo: MutexGuard<'v, Limbo>, panic: &mut FirstPanic) {
        self.judge(&mut limbo);
        let own = thread_number();
        if limbo.ready.is_empty() || limbo.dropping.contains(&own) {
            return;
        }
        limbo.dropping.push(own);
        while !limbo.ready.is_empty() {
            let ready = mem::take(&mut limbo.ready);
            drop(limbo);
            panic.drop_all(ready);
            limbo = lock(&self.limbo);
        }
        limbo.dropping.retain(|&mut thread| thread != own);
    }

    /// Parks each value that may be needed, and makes the others ready.
    fn judge(&self, limbo: &mut Limbo) {
        let Limbo {
            fresh,
            parked,
            ready,
            ..
        } = limbo;
        if fresh.is_empty() && parked.is_empty() {
            return;
        }
        let survey = self
            .readers
            .survey(fresh.last().map_or(Stamp(0), |last| last.died));
        parked.retain(|&announcement, values| {
            let is_there = survey.has(announcement);
            if !is_there {
                fresh.append(values);
            }
            is_there
        });
        // A value is unlinked by a walk from the newest of its key, so the newest must go first.
        fresh.sort_by_key(|value| Reverse(value.died));
        for value in fresh.drain(..) {
            match survey.needing(value.born, value.died) {
                Some(announcement) => parked.entry(announcement).or_default().push(value),
                None => {
                    let is_passed = survey.has_instant_before(value.born);
                    // SAFETY: the survey came after the death, so it shows all who may need the
                    // value. The limbo's lock is held.
                    ready.push(unsafe { value.unlink(is_passed) });
                }
            }
        }
        fresh.shrink_to(PLAIN_BATCH);
        self.has_parked.store(!parked.is_empty(), Relaxed);
    }

    /// The heap of the announcements and of the values that wait.
    pub(crate) fn heap(&self) -> usize {
        let limbo = lock(&self.limbo);
        let heap = |values: &Vec<Retired>| {
            values.len() * self.kind.heap() + values.capacity() * size_of::<Retired>()
        };
        let waiting: usize = limbo.parked.values().chain([&limbo.fresh]).map(heap).sum();
        size_of::<Self>() + self.readers.heap() + waiting
    }
}

impl Drop for Values {
    fn drop(&mut self) {
        let mut limbo = mem::take(&mut *lock(&self.limbo));
        self.judge(&mut limbo);
        drop_each(limbo.ready);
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
    fn values_that_pile_up_behind_a_stalled_reader_go_newest_first() {
        let dropped = RefCell::new(Vec::new());
        let values = Values::new(ValueType::of::<Logged<'_>>(), None);
        let value = |number| NewValue::new(Logged(number, &dropped), Rank::default());
        let handle = value(0).into_handle(Stamp(0));
        let ((), _, seat) = values.enter(|| {
            for number in 1..=40 {
                // SAFETY: the key is present, and only this thread has it.
                values.retire([unsafe { handle.replace(value(number), Stamp(number)) }]);
            }
            ((), Stamp(40))
        });
        assert!(dropped.borrow().is_empty());
        values.leave(&seat);
        // SAFETY: the same.
        values.retire([unsafe { handle.retire(Stamp(41)) }]);
        assert_eq!(*dropped.borrow(), Vec::from_iter((0..=40).rev()));
    }
}
