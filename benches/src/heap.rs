//! The allocator of every benchmark: the system's, counting only inside a [`Meter`].
//!
//! With no meter running an allocation reads one flag that nobody writes, so timed threads share
//! no counter.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};

use crossbeam_utils::CachePadded;

// Relaxed is enough: a meter is read after the measured threads have been joined.
static COUNTING: CachePadded<AtomicBool> = CachePadded::new(AtomicBool::new(false));
static LIVE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

/// Notes that a block of `old` bytes became `block` of `new` bytes, unless that failed.
#[inline]
fn resized(block: *mut u8, old: usize, new: usize) -> *mut u8 {
    if COUNTING.load(Relaxed) && !block.is_null() {
        let change = new as isize - old as isize;
        let live = LIVE.fetch_add(change, Relaxed) + change;
        if live > PEAK.load(Relaxed) {
            PEAK.fetch_max(live, Relaxed);
        }
    }
    block
}

// SAFETY: every call goes to `System` with its arguments unchanged.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is the one that `System` asks for.
        resized(unsafe { System.alloc(layout) }, 0, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        resized(unsafe { System.alloc_zeroed(layout) }, 0, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        let moved = unsafe { System.realloc(block, layout, size) };
        resized(moved, layout.size(), size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        resized(block, layout.size(), 0);
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Bytes asked of the allocator, on all threads, since a meter started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    /// Those not yet freed.
    pub live: usize,
    /// The most that were live at once.
    pub peak: usize,
}

/// Counts allocations until it is dropped. Time nothing meanwhile, and free nothing older.
#[derive(Debug)]
pub struct Meter(());

impl Meter {
    /// Starts counting from zero.
    ///
    /// # Panics
    ///
    /// If another meter is running.
    pub fn start() -> Self {
        // Starts rayon's threads and frees what earlier work left with the global collector, so
        // that neither is put down to the thing measured.
        let collect = || (0..1024).for_each(|_| crossbeam_epoch::pin().flush());
        rayon::broadcast(|_| collect());
        collect();
        assert!(!COUNTING.swap(true, Relaxed), "a meter is already running");
        LIVE.store(0, Relaxed);
        PEAK.store(0, Relaxed);
        Self(())
    }

    /// The count so far.
    pub fn usage(&self) -> Usage {
        let bytes = |counter: &AtomicIsize| counter.load(Relaxed).max(0).unsigned_abs();
        Usage {
            live: bytes(&LIVE),
            peak: bytes(&PEAK),
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        COUNTING.store(false, Relaxed);
    }
}

/// What `build` makes, and the heap that it took. It has to wait for any merges.
pub fn measure<T>(build: impl FnOnce() -> T) -> (T, Usage) {
    let meter = Meter::start();
    let built = build();
    (built, meter.usage())
}
