//! Memory that writers have unlinked and readers may still hold.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::{mem, thread};

use smallvec::SmallVec;

use super::epoch::{Epochs, GracePeriod};
use super::limits::GARBAGE_BATCH;
use super::{Mutex, audit, lock};

/// An allocation to free later. Dropping this leaks it, which is the safe way to fail.
pub(crate) struct Retired {
    pointer: NonNull<()>,
    free: unsafe fn(NonNull<()>),
    bytes: usize,
}

// SAFETY: the engine's own allocations may be freed on any thread, and a map lets a second thread
// write only when its values are `Send`.
unsafe impl Send for Retired {}

/// What one write has unlinked so far. Only writers have one.
pub(crate) type Trash = SmallVec<[Retired; 16]>;

impl Retired {
    /// # Safety
    ///
    /// Calling `free(pointer)` once must be sound as soon as no pin from before the end of the
    /// present write is left.
    pub(crate) unsafe fn new(
        pointer: NonNull<()>,
        free: unsafe fn(NonNull<()>),
        bytes: usize,
    ) -> Self {
        Self {
            pointer,
            free,
            bytes,
        }
    }

    /// Retires a leaked `Box` that keeps `bytes` of heap alive.
    ///
    /// # Safety
    ///
    /// `pointer` must come from a `Box`, be retired once, and be unlinked by the end of the write.
    pub(crate) unsafe fn boxed<T>(pointer: NonNull<T>, bytes: usize) -> Self {
        unsafe fn free<T>(pointer: NonNull<()>) {
            audit::freed(pointer.as_ptr());
            // SAFETY: `boxed` was given a `Box<T>`, and this is the one call that frees it.
            drop(unsafe { Box::from_raw(pointer.cast::<T>().as_ptr()) });
        }
        // SAFETY: the caller's promise is the one that `new` asks for.
        unsafe { Self::new(pointer.cast(), free::<T>, bytes) }
    }

    /// Drops `value` once the readers that are running have finished.
    pub(crate) fn deferred<T: Send + 'static>(value: T, bytes: usize) -> Self {
        let pointer = NonNull::from(Box::leak(Box::new(value)));
        audit::written(pointer.as_ptr());
        // SAFETY: the box is new, and no one else has its address.
        unsafe { Self::boxed(pointer, bytes) }
    }

    /// # Safety
    ///
    /// No reader may hold any of `items`.
    pub(crate) unsafe fn free_all(items: impl IntoIterator<Item = Self>) {
        // SAFETY: the caller says that the wait is over, and each item is consumed here.
        drop_each(items, |item| unsafe { (item.free)(item.pointer) });
    }
}

/// Calls `dispose` on every item even if some calls panic, then goes on with the first panic.
pub(crate) fn drop_each<T>(items: impl IntoIterator<Item = T>, dispose: impl Fn(T)) {
    let mut first_panic = None;
    for item in items {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| dispose(item))) {
            first_panic.get_or_insert(payload);
        }
    }
    if let Some(payload) = first_panic.filter(|_| !thread::panicking()) {
        panic::resume_unwind(payload);
    }
}

#[derive(Default)]
struct Batch {
    items: Vec<Retired>,
    bytes: usize,
    /// The bytes, or more where a write asked for its garbage to go sooner.
    weight: usize,
}

#[derive(Default)]
struct Queues {
    open: Batch,
    waiting: VecDeque<(GracePeriod, Batch)>,
}

/// Holds garbage in batches until readers have moved on. Writers free it, under no lock.
pub(crate) struct Limbo(Mutex<Queues>);

impl Limbo {
    /// The least that a write counts towards a batch. A value may own any amount of heap, and
    /// this bounds how many of them wait.
    const WRITE_WEIGHT: usize = GARBAGE_BATCH / 32;

    pub(crate) fn new() -> Self {
        Self(Mutex::new(Queues::default()))
    }

    /// Takes what a finished write unlinked, and says whether [`Limbo::collect`] has work to do.
    pub(crate) fn add(&self, trash: Trash) -> bool {
        if trash.is_empty() {
            return false;
        }
        let bytes: usize = trash.iter().map(|item| item.bytes).sum();
        let mut queues = lock(&self.0);
        queues.open.items.extend(trash);
        queues.open.bytes += bytes;
        queues.open.weight += bytes.max(Self::WRITE_WEIGHT);
        queues.open.weight >= GARBAGE_BATCH
    }

    /// Starts the wait for the open batch, and frees every batch whose wait is over.
    ///
    /// It runs the `Drop` of values, so the caller must hold no lock.
    pub(crate) fn collect(&self, epochs: &Epochs) {
        let batch = mem::take(&mut lock(&self.0).open);
        let grace = epochs.start_grace_period();
        // With no reader about, two more steps end the wait at once.
        epochs.advance();
        epochs.advance();
        let mut queues = lock(&self.0);
        queues.waiting.push_back((grace, batch));
        loop {
            let over = queues
                .waiting
                .iter()
                .take_while(|(grace, _)| grace.is_over());
            let count = over.count();
            let ripe: SmallVec<[_; 4]> = queues.waiting.drain(..count).collect();
            let left = queues.waiting.len();
            if queues.waiting.capacity() > 4 * left.max(16) {
                queues.waiting.shrink_to_fit();
            }
            drop(queues);
            // SAFETY: each batch was unlinked before its grace period began, and that is over.
            unsafe { Retired::free_all(ripe.into_iter().flat_map(|(_, batch)| batch.items)) };
            if count == 0 || left == 0 {
                return;
            }
            // The collector raises only a few flags a step, and a parked reader leaves many.
            epochs.advance();
            queues = lock(&self.0);
        }
    }

    pub(crate) fn heap(&self) -> usize {
        let queues = lock(&self.0);
        let waiting = queues.waiting.iter().map(|(_, batch)| batch);
        waiting
            .chain([&queues.open])
            .map(|batch| batch.bytes + batch.items.capacity() * size_of::<Retired>())
            .sum()
    }

    /// Gives up everything that waits.
    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = Retired> + use<> {
        let Queues { open, waiting } = mem::take(&mut *lock(&self.0));
        let batches = waiting.into_iter().map(|(_, batch)| batch).chain([open]);
        batches.flat_map(|batch| batch.items)
    }
}
