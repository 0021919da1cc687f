//! Whether a job may use rayon.

use std::cmp::Ordering;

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

impl Spread {
    /// The pool if `work` is at least `threshold` and the pool has threads to share it among.
    pub(crate) fn for_work(work: usize, threshold: usize) -> Self {
        if work >= threshold && rayon::current_num_threads() > 1 {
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

    /// Sorts by halving around the median until each thread has a part, then with `std`'s sort.
    pub(crate) fn sort_by<T: Send>(
        self,
        items: &mut [T],
        compare: &(impl Fn(&T, &T) -> Ordering + Sync),
    ) {
        sort_in_parts(items, self.threads(), compare);
    }
}

fn sort_in_parts<T: Send>(
    items: &mut [T],
    parts: usize,
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
) {
    if parts < 2 || items.len() < 1 << 14 {
        return items.sort_unstable_by(compare);
    }
    if items.is_sorted_by(|a, b| compare(a, b).is_le()) {
        return;
    }
    let (low, _, high) = items.select_nth_unstable_by(items.len() / 2, compare);
    rayon::join(
        || sort_in_parts(low, parts.div_ceil(2), compare),
        || sort_in_parts(high, parts.div_ceil(2), compare),
    );
}
