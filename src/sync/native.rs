//! The primitives of an ordinary build.

use std::sync::Arc;
pub(crate) use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicU64, fence};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
pub(crate) use std::sync::{Condvar, Mutex, MutexGuard, OnceLock};

/// A box that is filled once. Threads that race to fill it do not wait for each other.
pub(crate) use once_cell::race::OnceBox;

/// A value that readers load while a writer replaces it. Replacing it takes a step for each of
/// [`most_threads`], and so does dropping it.
pub(crate) struct Swap<T>(arc_swap::ArcSwap<T>);

/// What a [`Swap`] held. It costs less than an `Arc`, and is meant to be dropped soon.
pub(crate) type Loaded<T> = arc_swap::Guard<Arc<T>>;

impl<T> Swap<T> {
    pub(crate) fn new(value: Arc<T>) -> Self {
        Self(arc_swap::ArcSwap::new(value))
    }

    #[inline]
    pub(crate) fn load(&self) -> Loaded<T> {
        // This counts the thread among the `most_threads`.
        thread_number();
        self.0.load()
    }

    pub(crate) fn store(&self, value: Arc<T>) {
        self.0.store(value);
    }
}

static THREADS: AtomicUsize = AtomicUsize::new(0);
static MOST_THREADS: AtomicUsize = AtomicUsize::new(0);

/// A thread that uses an index, counted until it ends.
struct Counted(usize);

impl Drop for Counted {
    fn drop(&mut self) {
        THREADS.fetch_sub(1, Relaxed);
    }
}

/// A number that no other thread has, or 0 while this one shuts down.
#[inline]
pub(crate) fn thread_number() -> usize {
    static LAST: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static OWN: Counted = {
            MOST_THREADS.fetch_max(THREADS.fetch_add(1, Relaxed) + 1, Relaxed);
            Counted(LAST.fetch_add(1, Relaxed) + 1)
        };
    }
    OWN.try_with(|own| own.0).unwrap_or(0)
}

/// The most threads that have been using indexes at one time.
#[inline]
pub(crate) fn most_threads() -> usize {
    MOST_THREADS.load(Relaxed)
}

/// Counts by key, for writers only: even a read takes a shard's lock.
pub(crate) struct Counts(dashmap::DashMap<u32, u32, foldhash::fast::RandomState>);

impl Counts {
    const SHARDS: usize = 16;

    pub(crate) fn new() -> Self {
        Self(dashmap::DashMap::with_hasher_and_shard_amount(
            Default::default(),
            Self::SHARDS,
        ))
    }

    /// Lets `change` update the count of `key` under the lock of that key.
    #[inline]
    pub(crate) fn update(&self, key: u32, change: impl FnOnce(&mut u32)) {
        change(&mut self.0.entry(key).or_insert(0));
    }

    pub(crate) fn heap(&self) -> usize {
        // A slot is a pair and a control byte, and a table fills seven eighths of its slots.
        self.0.capacity() * 8 / 7 * (size_of::<(u32, u32)>() + 1) + Self::SHARDS * 128
    }
}

/// Tells loom about memory that is shared without atomics. An ordinary build does nothing.
pub(crate) mod audit {
    /// The memory at this address has just been filled.
    #[inline(always)]
    pub(crate) fn written<T>(_: *const T) {}

    /// The memory at this address is being read.
    #[inline(always)]
    pub(crate) fn read<T>(_: *const T) {}

    /// The memory at this address is about to be freed.
    #[inline(always)]
    pub(crate) fn freed<T>(_: *const T) {}
}
