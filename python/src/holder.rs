//! Holds a collection. A store has to be dropped to release its folder, so it is held in a way that lets it go.

use std::cell::Cell;
use std::mem;
use std::ops::Deref;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;

use crate::collection::Collection;

pub enum Holder {
    Plain(Collection),
    /// Once it is closed, this is its last snapshot.
    Store(Mutex<Arc<Collection>>),
}

/// A collection that a call is using.
pub enum Held<'h> {
    Plain(&'h Collection),
    Store(Arc<Collection>, StoreUse),
}

thread_local! {
    static STORE_USES: Cell<usize> = const { Cell::new(0) };
}

/// Counts one use of a store by this thread.
pub struct StoreUse(());

impl StoreUse {
    fn start() -> Self {
        STORE_USES.set(STORE_USES.get() + 1);
        Self(())
    }

    /// Whether this thread is inside a call of a store, as a signal handler may be.
    pub fn is_under_way() -> bool {
        STORE_USES.get() > 0
    }
}

impl Drop for StoreUse {
    fn drop(&mut self) {
        STORE_USES.set(STORE_USES.get() - 1);
    }
}

impl Deref for Held<'_> {
    type Target = Collection;

    #[inline]
    fn deref(&self) -> &Collection {
        match self {
            Self::Plain(collection) => collection,
            Self::Store(collection, _) => collection,
        }
    }
}

impl Holder {
    #[inline]
    pub fn get(&self) -> Held<'_> {
        match self {
            Self::Plain(collection) => Held::Plain(collection),
            Self::Store(slot) => Held::Store(Arc::clone(&slot.lock()), StoreUse::start()),
        }
    }

    /// Takes a store out, and leaves a snapshot of it for later calls.
    pub fn take_store(&self) -> Option<Arc<Collection>> {
        let Self::Store(slot) = self else { return None };
        let snapshot = Arc::new(self.get().snapshot());
        Some(mem::replace(&mut slot.lock(), snapshot))
    }
}

/// Drops a store that has been taken out, once the calls that still use it have ended.
pub fn drop_when_unused(mut store: Arc<Collection>) {
    while let Err(used) = Arc::try_unwrap(store) {
        store = used;
        thread::sleep(Duration::from_millis(1));
    }
}
