//! Tells when every reader that was running has finished.
//!
//! Each index has a crossbeam collector of its own, so a reader parked in one index holds back
//! nothing in another. The collector frees nothing itself: it runs deferred functions on readers'
//! threads, where the user's `Drop` must not run, and may never run them at all. It only raises a
//! flag, and [`Limbo`](super::Limbo) does the freeing.

use std::cell::RefCell;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Weak};

use crossbeam_epoch::{Collector, Guard, LocalHandle};

use super::{AtomicBool, thread_local};

/// The most indexes for which a thread remembers its registration.
const REMEMBERED: usize = 64;

struct Registration {
    collector: Weak<Collector>,
    handle: LocalHandle,
}

thread_local! {
    // loom's macro has no `const` form.
    #[allow(clippy::missing_const_for_thread_local)]
    static REGISTRATIONS: RefCell<Vec<Registration>> = RefCell::new(Vec::new());
}

pub(crate) struct Epochs(Arc<Collector>);

/// While it lives, nothing that its thread can reach in the index is freed.
pub(crate) struct Pin(RefCell<Guard>);

impl Pin {
    /// Ends the pin and starts a new one.
    ///
    /// # Safety
    ///
    /// What was reached under the old pin must not be used again, unless something else keeps it.
    pub(crate) unsafe fn renew(&self) {
        self.0.borrow_mut().repin();
    }
}

/// The wait for the pins that existed when it began.
pub(super) struct GracePeriod(Arc<AtomicBool>);

impl Epochs {
    /// About what crossbeam allocates for a collector and one thread's registration.
    pub(crate) const HEAP: usize = 5 << 10;

    pub(crate) fn new() -> Self {
        Self(Arc::new(Collector::new()))
    }

    #[inline]
    pub(crate) fn pin(&self) -> Pin {
        let known = REGISTRATIONS.try_with(|all| {
            let all = all.borrow();
            let own = all.iter().find(|known| self.owns(known))?;
            Some(own.handle.pin())
        });
        let guard = known.ok().flatten().unwrap_or_else(|| self.register());
        Pin(RefCell::new(guard))
    }

    #[inline]
    fn owns(&self, registration: &Registration) -> bool {
        registration.collector.as_ptr() == Arc::as_ptr(&self.0)
    }

    #[cold]
    fn register(&self) -> Guard {
        let handle = self.0.register();
        let guard = handle.pin();
        // This fails only while the thread shuts down. A guard outlives its handle, so all that
        // is lost then, or when a registration is forgotten, is the time to register again.
        let _ = REGISTRATIONS.try_with(|all| {
            let mut all = all.borrow_mut();
            all.retain(|known| known.collector.strong_count() > 0);
            all.truncate(REMEMBERED - 1);
            let collector = Arc::downgrade(&self.0);
            all.insert(0, Registration { collector, handle });
        });
        guard
    }

    pub(super) fn start_grace_period(&self) -> GracePeriod {
        let over = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&over);
        let guard = self.pin().0.into_inner();
        guard.defer(move || flag.store(true, Release));
        guard.flush();
        GracePeriod(over)
    }

    /// Moves the epoch on if no pin prevents it. A grace period needs two such steps.
    pub(super) fn advance(&self) {
        self.pin().0.into_inner().flush();
    }
}

impl Drop for Epochs {
    fn drop(&mut self) {
        // Other threads forget this index when they next register, or when they end.
        let _ = REGISTRATIONS.try_with(|all| all.borrow_mut().retain(|known| !self.owns(known)));
    }
}

impl GracePeriod {
    pub(super) fn is_over(&self) -> bool {
        self.0.load(Acquire)
    }
}
