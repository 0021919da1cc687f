//! A collection as Python's threads share it, with two kinds of write that the library lacks.
//!
//! - A write that depends on many keys, such as `^=`, reads them and then commits a batch. No other
//!   write may come between, so every write passes a lock, which such a write takes alone.
//! - A long write of the main thread must change nothing if Ctrl-C interrupts it. It takes the lock
//!   alone too, and readers are given the snapshot from before it until it has been committed or
//!   undone. Readers never take the lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};
use pyo3::prelude::*;

use crate::collection::{Collection, dispatch};
use crate::errors::{value_error, write_error};
use crate::gil::release;
use crate::holder::{Held, Holder, StoreUse, drop_when_unused};
use crate::interrupt::{self, POLL_INTERVAL};
use crate::uniform::{Changes, Writes};

/// Whether other writes may run during a write.
#[derive(Clone, Copy)]
pub enum Access {
    Concurrent,
    Exclusive,
}

pub struct Shared {
    holder: Holder,
    writers: RwLock<()>,
    /// Odd while the collection may hold a write that is still to be undone.
    epoch: AtomicUsize,
    /// What readers see while the epoch is odd.
    before: Mutex<Option<Arc<Collection>>>,
    is_written: AtomicBool,
    /// Set under the writers' lock, before the store is taken out of its holder.
    is_closed: AtomicBool,
}

/// While this lives, readers see the collection as it was when this was made.
struct HiddenWrite<'s>(&'s Shared);

impl<'s> HiddenWrite<'s> {
    fn start(shared: &'s Shared) -> Self {
        *shared.before.lock() = Some(Arc::new(shared.current().snapshot()));
        shared.epoch.fetch_add(1, SeqCst);
        Self(shared)
    }
}

impl Drop for HiddenWrite<'_> {
    fn drop(&mut self) {
        self.0.epoch.fetch_add(1, SeqCst);
        // Freeing the snapshot may take long, so that comes after the lock is released.
        let before = self.0.before.lock().take();
        drop(before);
    }
}

impl Shared {
    pub fn new(holder: Holder) -> Arc<Self> {
        Arc::new(Self {
            holder,
            writers: RwLock::new(()),
            epoch: AtomicUsize::new(0),
            before: Mutex::new(None),
            is_written: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
        })
    }

    pub fn is_store(&self) -> bool {
        matches!(self.holder, Holder::Store(_))
    }

    /// The collection, with any write that is still to be undone. Its keys are for [`Shared::read`].
    #[inline]
    pub fn current(&self) -> Held<'_> {
        self.holder.get()
    }

    /// The collection, to be written inside [`Shared::write`].
    #[inline]
    pub fn writable(&self) -> PyResult<Held<'_>> {
        let current = self.current();
        self.check_open().map(|()| current)
    }

    #[inline]
    fn check_open(&self) -> PyResult<()> {
        match self.is_closed.load(SeqCst) {
            true => Err(value_error("the store is closed")),
            false => Ok(()),
        }
    }

    /// Syncs a store and releases its folder, once the writes that are under way have ended.
    pub fn close(self: &Arc<Self>, py: Python<'_>) -> PyResult<()> {
        let (shared, is_nested) = (Arc::clone(self), StoreUse::is_under_way());
        interrupt::run(py, move |_| {
            let store = {
                let _no_writes = shared.writers.write();
                let was_closed = shared.is_closed.swap(true, SeqCst);
                (!was_closed).then(|| shared.holder.take_store()).flatten()
            };
            let Some(store) = store else { return Ok(()) };
            let synced = dispatch!(store, writable(index) => index.sync());
            // The call that a signal handler has interrupted cannot end first, so it drops the store.
            if !is_nested {
                drop_when_unused(store);
            }
            synced.map_err(write_error)
        })
    }

    /// Whether any write has begun.
    pub fn is_written(&self) -> bool {
        self.is_written.load(SeqCst)
    }

    /// Calls `read` with what readers may see, and again if a hidden write began meanwhile.
    #[inline]
    pub fn read<R>(&self, mut read: impl FnMut(&Collection) -> R) -> R {
        loop {
            let epoch = self.epoch.load(SeqCst);
            let before = match epoch.is_multiple_of(2) {
                true => None,
                false => self.before.lock().clone(),
            };
            let result = read(before.as_deref().unwrap_or(&self.current()));
            if before.is_some() || self.epoch.load(SeqCst) == epoch {
                return result;
            }
        }
    }

    pub fn snapshot(&self) -> Collection {
        self.read(Collection::snapshot)
    }

    /// Runs a write that is over too soon to need interrupting. Waiting for its turn is interruptible.
    #[inline]
    pub fn write<R: Send>(
        &self,
        py: Python<'_>,
        access: Access,
        keeps_gil: bool,
        write: impl FnOnce() -> R + Send,
    ) -> PyResult<R> {
        let mut write = Some(write);
        let mut attempt =
            |patience| self.locked(access, patience, || write.take().map(|own| own()));
        if keeps_gil && let Some(result) = attempt(Duration::ZERO)?.flatten() {
            return Ok(result);
        }
        loop {
            if let Some(result) = release(py, || attempt(POLL_INTERVAL))?.flatten() {
                return Ok(result);
            }
            py.check_signals()?;
        }
    }

    /// Runs a write that may take long. If Ctrl-C interrupts it, no reader ever sees it.
    pub fn write_long<R: Send + 'static>(
        self: &Arc<Self>,
        py: Python<'_>,
        access: Access,
        write: impl FnOnce(&Collection) -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        let shared = Arc::clone(self);
        interrupt::run(py, move |call| {
            let current: &Collection = &*shared.writable()?;
            let result = match call.is_interruptible() {
                false => shared.locked(access, Duration::MAX, || write(current)),
                true => shared.locked(Access::Exclusive, Duration::MAX, || {
                    call.check()?;
                    let _hidden = HiddenWrite::start(&shared);
                    dispatch!(current, writable(index) => {
                        let before = index.snapshot();
                        let result = write(current)?;
                        if !call.commit() {
                            index.apply(&Changes::between::<K>(index, &before))?;
                        }
                        Ok(result)
                    })
                }),
            };
            result?.expect("the wait has no deadline")
        })
    }

    /// Calls `write` under the lock, or gives `None` if that is not free within `patience`.
    #[inline]
    fn locked<R>(
        &self,
        access: Access,
        patience: Duration,
        write: impl FnOnce() -> R,
    ) -> PyResult<Option<R>> {
        let guards = match access {
            Access::Concurrent => (self.writers.try_read_for(patience), None),
            Access::Exclusive => (None, self.writers.try_write_for(patience)),
        };
        if let (None, None) = guards {
            return Ok(None);
        }
        self.check_open()?;
        if !self.is_written() {
            self.is_written.store(true, SeqCst);
        }
        Ok(Some(write()))
    }
}
