//! Counts the threads that merge for one index, so that a caller can wait until there is none.
//! One of them may be *watching* for a pause in the writes, and is woken by such a caller.
//!
//! No answer depends on it, and loom runs every merge in place. So it uses `std`'s lock directly.

use std::process;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use crate::sync::fork;

#[derive(Default)]
pub(super) struct MergeThreads {
    running: Mutex<Running>,
    all_ended: Condvar,
}

#[derive(Default)]
struct Running {
    threads: usize,
    watcher: Option<Thread>,
    /// Whether somebody wants the threads to end. It holds until they have.
    is_hurried: bool,
    /// The process that they run in. The child of a `fork` has none of its parent's.
    process: u32,
}

impl Running {
    /// Hurries the threads, and says whether there are any.
    fn hurry(&mut self) -> bool {
        self.is_hurried = self.threads > 0;
        self.watcher.iter().for_each(Thread::unpark);
        self.is_hurried
    }
}

impl MergeThreads {
    fn lock(&self) -> MutexGuard<'_, Running> {
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        let process = process::id();
        if running.process != process {
            *running = Running {
                process,
                ..Running::default()
            };
        }
        running
    }

    /// Counts a thread that is about to be started.
    pub(super) fn add(&self) {
        let _no_fork = fork::Delay::new();
        self.lock().threads += 1;
    }

    /// Stops counting a thread, which has freed all that it had or was never started.
    pub(super) fn remove(&self) {
        let _no_fork = fork::Delay::new();
        let mut running = self.lock();
        running.threads = running.threads.saturating_sub(1);
        if running.threads == 0 {
            running.is_hurried = false;
            self.all_ended.notify_all();
        }
    }

    /// Has the threads stop waiting for a pause.
    pub(super) fn hurry(&self) {
        let _no_fork = fork::Delay::new();
        self.lock().hurry();
    }

    pub(super) fn is_hurried(&self) -> bool {
        let _no_fork = fork::Delay::new();
        self.lock().is_hurried
    }

    pub(super) fn wait(&self) {
        // A writer may start a thread between two looks, so each look hurries those that it finds.
        drop(self.all_ended.wait_while(self.lock(), Running::hurry));
    }

    /// Makes the caller the one thread that watches, unless there is one.
    pub(super) fn start_watching(&self) -> Option<Watch<'_>> {
        let _no_fork = fork::Delay::new();
        let mut running = self.lock();
        running.watcher.is_none().then(|| {
            running.watcher = Some(thread::current());
            Watch(self)
        })
    }
}

pub(super) struct Watch<'t>(&'t MergeThreads);

impl Watch<'_> {
    /// Sleeps for `time`, unless it is hurried. Parking holds no lock, which a `fork` could copy. If it
    /// returns early, the writers are only watched for a shorter time.
    pub(super) fn sleep(&self, time: Duration) {
        if !self.0.is_hurried() {
            thread::park_timeout(time);
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        let _no_fork = fork::Delay::new();
        self.0.lock().watcher = None;
    }
}
