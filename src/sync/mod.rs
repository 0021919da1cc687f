//! The one door to atomics, locks, threads and the cache, so that loom can run the shipped code.
//!
//! Every other module takes its concurrency primitives from here. Counters that no protocol
//! depends on use `std`'s atomics directly.

pub(crate) mod fork;
pub(crate) mod limits;
#[cfg_attr(instruct_loom, path = "loom.rs")]
#[cfg_attr(not(instruct_loom), path = "native.rs")]
mod primitives;
mod spread;

#[cfg(instruct_loom)]
pub use primitives::steer;
pub(crate) use primitives::*;
pub(crate) use spread::Spread;

/// Locks `mutex`. No code of the user's runs under a lock, so poison carries no news.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Asks for the cache line at `address`. Any address will do: nothing is read.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch never faults and changes no state that the program can see.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
