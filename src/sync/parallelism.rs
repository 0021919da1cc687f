//! Shares a job with whichever of rayon's threads are free, and never queues for one.
//!
//! rayon's own `join` and parallel iterators put the caller to sleep until the pool has done the
//! work. A read would then wait behind a build that fills the pool, and in the child of a `fork`,
//! whose pool has no threads, anything would wait for ever. Here the caller works through the items
//! itself and only invites helpers. It waits for those that have come, each for its last item.

use std::error::Error;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};
use std::{mem, process};

/// The most invitations of one thread that may lie unanswered in a pool that is busy or dead.
const MOST_UNANSWERED: usize = 256;

/// Where a job runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parallelism {
    /// On the calling thread alone.
    Caller,
    /// On the calling thread and on the free threads of rayon's pool.
    Pool,
}

/// Whether rayon can be asked from here. Its global pool panics if it cannot start its threads.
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

/// Offers some work to helpers until it is dropped, and then waits for those that have taken it up.
struct Invitation(Arc<RwLock<Option<&'static (dyn Fn() + Sync)>>>);

impl Drop for Invitation {
    fn drop(&mut self) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

/// Runs `work` here, and on up to `helpers` threads of the pool if they are free before it returns.
fn with_helpers(helpers: usize, work: &(dyn Fn() + Sync)) {
    thread_local! {
        /// Each of this thread's unanswered invitations holds a clone.
        static UNANSWERED: Arc<()> = Arc::new(());
    }
    let first_panic = Mutex::new(None);
    let caught = || {
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(work)) {
            unpoisoned(&first_panic).get_or_insert(payload);
        }
    };
    // SAFETY: a helper uses the reference only while it holds the read lock. The invitation takes it
    // away under the write lock before `caught` is dropped, also if this function unwinds.
    let erased =
        unsafe { mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(&caught) };
    let invitation = Invitation(Arc::new(RwLock::new(Some(erased))));
    _ = UNANSWERED.try_with(|unanswered| {
        for _ in (0..helpers).take_while(|_| Arc::strong_count(unanswered) <= MOST_UNANSWERED) {
            let (offer, unanswered) = (Arc::clone(&invitation.0), Arc::clone(unanswered));
            rayon::spawn(move || {
                drop(unanswered);
                if let Ok(Some(work)) = offer.try_read().as_deref() {
                    work();
                }
            });
        }
    });
    caught();
    drop(invitation);
    if let Some(payload) = unpoisoned(&first_panic).take() {
        panic::resume_unwind(payload);
    }
}

fn unpoisoned<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Parallelism {
    /// The pool if `work` is at least `threshold` and the pool has threads to share it among.
    pub(crate) fn for_work(work: usize, threshold: usize) -> Self {
        if work >= threshold && has_pool() && rayon::current_num_threads() > 1 {
            Self::Pool
        } else {
            Self::Caller
        }
    }

    /// The most threads that work on a job, with its caller.
    pub(crate) fn threads(self) -> usize {
        match self {
            Self::Caller => 1,
            Self::Pool => rayon::current_num_threads(),
        }
    }

    /// Runs `job` on each of `items`. Threads take them one at a time, in order.
    pub(crate) fn for_each<T>(
        self,
        items: impl ExactSizeIterator<Item = T> + Send,
        job: impl Fn(T) + Sync,
    ) {
        let helpers = self.threads().min(items.len()).saturating_sub(1);
        if helpers == 0 {
            return items.for_each(job);
        }
        let items = Mutex::new(items);
        let next = || unpoisoned(&items).next();
        with_helpers(helpers, &|| std::iter::from_fn(next).for_each(&job));
    }

    /// What `job` makes of each of `items`, in their order.
    pub(crate) fn map<T: Send, R: Send>(
        self,
        items: Vec<T>,
        job: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let mut results = Vec::from_iter(items.iter().map(|_| None));
        let jobs = items.into_iter().zip(&mut results);
        self.for_each(jobs, |(item, result)| *result = Some(job(item)));
        results.into_iter().flatten().collect()
    }

    pub(crate) fn join<A: Send, B: Send>(
        self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        let (mut first, mut second) = (None, None);
        let jobs: [Box<dyn FnOnce() + Send>; 2] = [
            Box::new(|| first = Some(a())),
            Box::new(|| second = Some(b())),
        ];
        self.for_each(jobs.into_iter(), |job| job());
        first.zip(second).expect("both have run")
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn in_pool_of_two(work: impl FnOnce() + Send) {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
        pool.unwrap().install(work);
    }

    #[test]
    fn a_free_thread_helps() {
        let both = Barrier::new(2);
        in_pool_of_two(|| {
            let leaders = Parallelism::Pool.map(vec![(); 2], |()| both.wait().is_leader());
            assert_ne!(leaders[0], leaders[1]);
        });
    }

    #[test]
    fn the_panic_of_a_helper_reaches_the_caller() {
        let both = Barrier::new(2);
        in_pool_of_two(|| {
            let caller = rayon::current_thread_index();
            let job = |_| {
                both.wait();
                assert_eq!(rayon::current_thread_index(), caller);
            };
            assert!(panic::catch_unwind(|| Parallelism::Pool.for_each(0..2, job)).is_err());
        });
    }
}
