//! Whether a job may use rayon.

use std::error::Error;
use std::sync::OnceLock;
use std::{panic, process};

use rayon::prelude::*;

/// Where a job runs.
///
/// A thread that waits for rayon runs other jobs meanwhile, and one of those may want a lock that
/// the thread holds. So a job under a lock must stay on its caller's thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spread {
    Caller,
    Pool,
}

/// Whether rayon can run a job from here. Its global pool panics if it cannot start its threads,
/// and has none in the child of a `fork`.
fn has_pool() -> bool {
    static STARTED_BY: OnceLock<Option<u32>> = OnceLock::new();
    let start = || {
        let is_started = match rayon::ThreadPoolBuilder::new().build_global() {
            Ok(()) => true,
            // An error with no cause says that someone else has tried already.
            Err(error) => {
                error.source().is_none() && panic::catch_unwind(rayon::current_num_threads).is_ok()
            }
        };
        is_started.then(process::id)
    };
    rayon::current_thread_index().is_some() || *STARTED_BY.get_or_init(start) == Some(process::id())
}

impl Spread {
    /// The pool if `work` is at least `threshold` and the pool has threads to share it among.
    pub(crate) fn for_work(work: usize, threshold: usize) -> Self {
        if work >= threshold && has_pool() && rayon::current_num_threads() > 1 {
            Self::Pool
        } else {
            Self::Caller
        }
    }

    pub(crate) fn threads(self) -> usize {
        match self {
            Self::Caller => 1,
            Self::Pool => rayon::current_num_threads(),
        }
    }

    pub(crate) fn join<A: Send, B: Send>(
        self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self {
            Self::Caller => (a(), b()),
            Self::Pool => rayon::join(a, b),
        }
    }

    pub(crate) fn map<T: Send, R: Send>(
        self,
        items: Vec<T>,
        job: impl Fn(T) -> R + Send + Sync,
    ) -> Vec<R> {
        match self {
            Self::Caller => items.into_iter().map(job).collect(),
            Self::Pool => {
                // Jobs differ in size, so rayon must not join many into one that cannot be stolen.
                let most = items.len().div_ceil(64 * self.threads()).max(1);
                items.into_par_iter().with_max_len(most).map(job).collect()
            }
        }
    }
}
