//! Keeps a `fork` from copying an index whose locks a merge thread holds.
//!
//! A child has none of its parent's other threads, so such a lock would never be released. The
//! user answers for their own threads, and the library for those that it starts.
//!
//! This orders nothing within a process: a [`Delay`] comes before every lock, and never waits for
//! another. So loom does not model it.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

// Each side counts itself and then looks for the other, so at least one sees the other. A real lock
// would bring its dead waiters into the child.
static DELAYS: AtomicUsize = AtomicUsize::new(0);
static FORKS: AtomicUsize = AtomicUsize::new(0);

static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// Tells a process from the children of its `fork`s, without the system call that its id would take.
#[derive(Clone, Copy)]
pub(crate) struct Generation(usize);

impl Generation {
    pub(crate) fn now() -> Self {
        watch();
        Self(GENERATION.load(SeqCst))
    }

    #[inline]
    pub(crate) fn is_now(self) -> bool {
        self.0 == GENERATION.load(SeqCst)
    }
}

/// While one lives, a `fork` waits. A thread takes one at a time, and holds no lock when it does.
pub(crate) struct Delay(());

impl Delay {
    pub(crate) fn new() -> Self {
        loop {
            DELAYS.fetch_add(1, SeqCst);
            let delay = Self(());
            if FORKS.load(SeqCst) == 0 {
                return delay;
            }
            drop(delay);
            wait_for_none(&FORKS);
        }
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        DELAYS.fetch_sub(1, SeqCst);
    }
}

fn wait_for_none(count: &AtomicUsize) {
    while count.load(SeqCst) > 0 {
        thread::sleep(Duration::from_micros(50));
    }
}

/// Makes every later `fork` heed a [`Delay`], and says whether that worked. Call it before starting
/// a thread.
#[cfg(all(unix, not(miri)))]
pub(crate) fn watch() -> bool {
    use std::ffi::c_int;
    use std::sync::atomic::AtomicBool;

    type Handler = extern "C" fn();
    // SAFETY: this is the signature in POSIX, and any function that takes nothing may be a handler.
    unsafe extern "C" {
        safe fn pthread_atfork(before: Handler, in_parent: Handler, in_child: Handler) -> c_int;
    }
    extern "C" fn before() {
        FORKS.fetch_add(1, SeqCst);
        wait_for_none(&DELAYS);
    }
    extern "C" fn in_parent() {
        FORKS.fetch_sub(1, SeqCst);
    }
    extern "C" fn in_child() {
        GENERATION.fetch_add(1, SeqCst);
        FORKS.store(0, SeqCst);
        DELAYS.store(0, SeqCst);
    }

    // Threads that race here each add the handlers, which does no harm.
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if !IS_WATCHING.load(SeqCst) && pthread_atfork(before, in_parent, in_child) == 0 {
        IS_WATCHING.store(true, SeqCst);
    }
    IS_WATCHING.load(SeqCst)
}

/// There is no `fork` here.
#[cfg(not(all(unix, not(miri))))]
pub(crate) fn watch() -> bool {
    true
}

#[cfg(all(test, unix, not(miri)))]
mod tests {
    use std::ffi::c_int;
    use std::sync::{Barrier, Mutex};

    use super::*;

    unsafe extern "C" {
        fn fork() -> c_int;
        fn waitpid(child: c_int, status: &mut c_int, options: c_int) -> c_int;
        fn _exit(status: c_int) -> !;
    }

    #[test]
    fn a_child_inherits_no_lock_that_was_taken_under_a_delay() {
        assert!(watch());
        let (mutex, is_held) = (Mutex::new(()), Barrier::new(2));
        thread::scope(|threads| {
            threads.spawn(|| {
                let _no_fork = Delay::new();
                let _guard = mutex.lock();
                is_held.wait();
                thread::sleep(Duration::from_millis(50));
            });
            is_held.wait();
            let mut status = -1;
            // SAFETY: the child only tries a lock and exits, and the parent waits for it.
            unsafe {
                match fork() {
                    0 => _exit(mutex.try_lock().is_err().into()),
                    child => assert_eq!(waitpid(child, &mut status, 0), child),
                }
            }
            assert_eq!(status, 0);
        });
    }
}
