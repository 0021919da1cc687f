//! Indexes that are written while they are read, and a thread that keeps writing to them.

use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use instruct_index::{Query, Set};

use super::queries::FIRST;
use super::subject::FITS;
use crate::peers::Locked;
use crate::race::Answer;
use crate::timing::timed;

/// How long threads run side by side in one round.
pub(super) const TURN: Duration = Duration::from_millis(100);

/// A kind of search that both live indexes have.
#[derive(Clone, Copy)]
pub(super) enum Search {
    Contains,
    FirstByPrefix,
    Substring,
}

pub(super) trait Live: Sync {
    fn add(&self, key: &str) -> bool;
    fn delete(&self, key: &str) -> bool;
    fn answer(&self, search: Search, text: &str, answer: &mut Answer);

    /// Returns once the work that its writes have left is done.
    fn finish(&self) {}
}

impl Live for Set {
    fn add(&self, key: &str) -> bool {
        self.insert(key).expect(FITS)
    }

    fn delete(&self, key: &str) -> bool {
        self.remove(key)
    }

    #[inline]
    fn answer(&self, search: Search, text: &str, answer: &mut Answer) {
        let query = match search {
            Search::Contains => return answer.flag(self.contains(text)),
            Search::FirstByPrefix => Query::prefix(text).limit(FIRST),
            Search::Substring => Query::substring(text),
        };
        self.for_each(&query, |key| answer.visit(key));
    }

    fn finish(&self) {
        self.wait_for_merges();
    }
}

impl Live for Locked {
    fn add(&self, key: &str) -> bool {
        self.insert(key)
    }

    fn delete(&self, key: &str) -> bool {
        self.remove(key)
    }

    fn answer(&self, search: Search, text: &str, answer: &mut Answer) {
        match search {
            Search::Contains => answer.flag(self.contains(text)),
            Search::FirstByPrefix => self.first(text, FIRST, |key| answer.visit(key)),
            Search::Substring => self.substring(text, |key| answer.visit(key)),
        }
    }
}

/// A writer with keys of its own, which keeps some of them in the index and rotates which.
pub(super) struct Writer<'a> {
    index: &'a dyn Live,
    keys: &'a [String],
    /// How many of `keys` are in the index.
    window: usize,
    /// The one that has been there longest.
    oldest: usize,
}

impl<'a> Writer<'a> {
    /// None of `keys` may be in `index`.
    pub fn new(index: &'a dyn Live, keys: &'a [String]) -> Self {
        let window = (keys.len() / 8).clamp(1, 2_000);
        assert!(keys[..window].iter().all(|key| index.add(key)));
        Self {
            index,
            keys,
            window,
            oldest: 0,
        }
    }

    /// Inserts and removes in turn until `stop`, and returns the writes a second.
    fn run(&mut self, stop: &AtomicBool) -> f64 {
        let mut writes = 0.0;
        let ((), seconds) = timed(|| {
            while writes == 0.0 || !stop.load(Relaxed) {
                let newest = &self.keys[(self.oldest + self.window) % self.keys.len()];
                assert!(self.index.add(newest) && self.index.delete(&self.keys[self.oldest]));
                self.oldest = (self.oldest + 1) % self.keys.len();
                writes += 2.0;
            }
        });
        writes / seconds
    }
}

/// Sets its flag when dropped, so that a panic stops the writer too.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Runs `work` here while `writer` runs on a thread of its own. Returns what `work` does and the
/// writes a second, once the writer's merges have ended.
pub(super) fn beside<T>(writer: &mut Writer<'_>, work: impl FnOnce() -> T) -> (T, f64) {
    let (stop, start) = (AtomicBool::new(false), Barrier::new(2));
    let outcome = thread::scope(|scope| {
        let writing = scope.spawn(|| {
            start.wait();
            writer.run(&stop)
        });
        let result = {
            let _stop = Stop(&stop);
            start.wait();
            work()
        };
        (result, writing.join().expect("the writer finished"))
    });
    writer.index.finish();
    outcome
}
