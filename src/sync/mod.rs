//! The one door to atomics, locks and threads, so that loom can run the shipped code.
//!
//! Other modules take from here the atomics and locks that loom must see. What loom does not model,
//! such as plain counters and the count of merge threads, uses `std` directly.

pub(crate) mod fork;
mod parallelism;
#[cfg_attr(instruct_loom, path = "loom.rs")]
#[cfg_attr(not(instruct_loom), path = "native.rs")]
mod primitives;

pub(crate) use parallelism::Parallelism;
#[cfg(instruct_loom)]
pub use primitives::steer;
pub(crate) use primitives::*;

/// Locks `mutex`. No code of the user's runs under a lock, so poison carries no news.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
