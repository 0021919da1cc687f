//! Counts the threads that merge for one index, so that a caller can wait until there is none.
//!
//! No answer depends on it, and loom runs every merge in place. So it uses `std`'s lock directly.

use std::process;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::sync::fork;

#[derive(Default)]
pub(super) struct MergeThreads {
    running: Mutex<Running>,
    all_ended: Condvar,
}

#[derive(Default)]
struct Running {
    threads: usize,
    /// The process that they run in. The child of a `fork` has none of its parent's.
    process: u32,
}

impl MergeThreads {
    fn lock(&self) -> MutexGuard<'_, Running> {
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        let process = process::id();
        if running.process != process {
            *running = Running {
                threads: 0,
                process,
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
            self.all_ended.notify_all();
        }
    }

    pub(super) fn wait(&self) {
        drop((self.all_ended).wait_while(self.lock(), |running| running.threads > 0));
    }
}
