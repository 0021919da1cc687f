//! Indexes that are written while they are read, and threads that keep writing to them.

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
pub(super) const TURN: Duration = Duration::from_millis(50);

/// The rounds of a measurement that takes several threads.
pub(super) const ROUNDS: usize = 5;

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
    /// Two writers that share out `spare`, none of which may be in `index`.
    pub fn pair(index: &'a dyn Live, spare: &'a [String]) -> [Self; 2] {
        <[_; 2]>::from(spare.split_at(spare.len() / 2)).map(|keys| {
            let window = (keys.len() / 8).clamp(1, 2_000);
            assert!(keys[..window].iter().all(|key| index.add(key)));
            Self {
                index,
                keys,
                window,
                oldest: 0,
            }
        })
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

/// Sets its flag when dropped, so that a panic stops the writers too.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Runs `work` here while each of `writers` runs on a thread of its own. Returns what `work` does,
/// and the writes a second of all together.
pub(super) fn beside<T>(writers: &mut [Writer<'_>], work: impl FnOnce() -> T) -> (T, f64) {
    let (stop, start) = (AtomicBool::new(false), Barrier::new(writers.len() + 1));
    thread::scope(|scope| {
        let run = |writer: &mut Writer<'_>| {
            start.wait();
            writer.run(&stop)
        };
        let threads: Vec<_> = (writers.iter_mut())
            .map(|writer| scope.spawn(move || run(writer)))
            .collect();
        let result = {
            let _stop = Stop(&stop);
            start.wait();
            work()
        };
        let rates = threads.into_iter().map(|thread| thread.join());
        (
            result,
            rates.map(|rate| rate.expect("the writer finished")).sum(),
        )
    })
}

/// The writes a second of `writers` together, over one turn.
pub(super) fn write_rate(writers: &mut [Writer<'_>]) -> f64 {
    beside(writers, || thread::sleep(TURN)).1
}
