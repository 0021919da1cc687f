//! The primitives of an ordinary build.

pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, fence};
pub(crate) use std::sync::{Mutex, MutexGuard};
pub(crate) use std::thread_local;

pub(crate) use foldhash::fast::RandomState as Hasher;

/// A reference-counted pointer that readers load while a writer replaces it.
pub(crate) struct Swap<T: arc_swap::RefCnt>(arc_swap::ArcSwapAny<T>);

impl<T: arc_swap::RefCnt> Swap<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(arc_swap::ArcSwapAny::new(value))
    }

    /// The present pointer. It stays valid only as long as the writer keeps what `swap` returns.
    #[inline]
    pub(crate) fn load(&self) -> *mut T::Base {
        T::as_ptr(&self.0.load())
    }

    pub(crate) fn swap(&self, value: T) -> T {
        self.0.swap(value)
    }
}

/// Counts by key, for writers only: even a read takes a shard's lock.
pub(crate) struct Counts(dashmap::DashMap<u32, u32, Hasher>);

impl Counts {
    const SHARDS: usize = 16;

    pub(crate) fn new() -> Self {
        let hasher = Hasher::default();
        Self(dashmap::DashMap::with_hasher_and_shard_amount(
            hasher,
            Self::SHARDS,
        ))
    }

    /// Lets `change` update the count of `key` under the lock of that key.
    pub(crate) fn update(&self, key: u32, change: impl FnOnce(&mut u32)) {
        let mut entry = match self.0.entry(key) {
            dashmap::Entry::Occupied(entry) => entry,
            dashmap::Entry::Vacant(entry) => entry.insert_entry(0),
        };
        change(entry.get_mut());
        if *entry.get() == 0 {
            entry.remove();
        }
    }

    pub(crate) fn heap(&self) -> usize {
        // A slot is a pair and a control byte, and a table fills seven eighths of its slots.
        self.0.capacity() * 8 / 7 * (size_of::<(u32, u32)>() + 1) + Self::SHARDS * 128
    }
}

/// Tells loom about memory that is shared without atomics. An ordinary build does nothing.
pub(crate) mod audit {
    /// The allocation at this address has just been filled.
    #[inline(always)]
    pub(crate) fn written<T>(_: *const T) {}

    /// The allocation at this address is being read.
    #[inline(always)]
    pub(crate) fn read<T>(_: *const T) {}

    /// The allocation at this address is about to be freed or reused.
    #[inline(always)]
    pub(crate) fn freed<T>(_: *const T) {}
}
