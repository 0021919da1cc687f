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
use crate::gil::release;
use crate::interrupt::{self, POLL_INTERVAL};
use crate::uniform::{Changes, Writes};

/// Whether other writes may run during a write.
#[derive(Clone, Copy)]
pub enum Access {
    Concurrent,
    Exclusive,
}

pub struct Shared {
    /// Read it through [`Shared::read`], and write it inside [`Shared::write`].
    pub current: Collection,
    writers: RwLock<()>,
    /// Odd while `current` may hold a write that is still to be undone.
    epoch: AtomicUsize,
    /// What readers see while the epoch is odd.
    before: Mutex<Option<Arc<Collection>>>,
    is_written: AtomicBool,
}

/// While this lives, readers see the collection as it was when this was made.
struct HiddenWrite<'s>(&'s Shared);

impl<'s> HiddenWrite<'s> {
    fn start(shared: &'s Shared) -> Self {
        *shared.before.lock() = Some(Arc::new(shared.current.snapshot()));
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
    pub fn new(current: Collection) -> Arc<Self> {
        Arc::new(Self {
            current,
            writers: RwLock::new(()),
            epoch: AtomicUsize::new(0),
            before: Mutex::new(None),
            is_written: AtomicBool::new(false),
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
            let result = read(before.as_deref().unwrap_or(&self.current));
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
        if keeps_gil && let Some(result) = attempt(Duration::ZERO).flatten() {
            return Ok(result);
        }
        loop {
            if let Some(result) = release(py, || attempt(POLL_INTERVAL)).flatten() {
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
            let current = &shared.current;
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
            result.expect("the wait has no deadline")
        })
    }

    /// Calls `write` under the lock, or gives `None` if that is not free within `patience`.
    #[inline]
    fn locked<R>(
        &self,
        access: Access,
        patience: Duration,
        write: impl FnOnce() -> R,
    ) -> Option<R> {
        let _guards = match access {
            Access::Concurrent => (Some(self.writers.try_read_for(patience)?), None),
            Access::Exclusive => (None, Some(self.writers.try_write_for(patience)?)),
        };
        if !self.is_written() {
            self.is_written.store(true, SeqCst);
        }
        Some(write())
    }
}
