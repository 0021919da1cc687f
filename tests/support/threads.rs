//! Runs threads so that they overlap on any machine, and so that a deadlock fails.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// Far longer than any wait here takes, however busy the machine.
pub const PATIENCE: Duration = Duration::from_secs(300);

/// Runs `work` on a thread of its own, and fails if it hangs.
pub fn finishes(work: impl FnOnce() + Send + 'static) {
    let (running, ended) = mpsc::channel::<()>();
    let worker = thread::spawn(move || {
        let _running = running;
        work();
    });
    let end = ended.recv_timeout(PATIENCE);
    assert_ne!(end, Err(RecvTimeoutError::Timeout), "deadlock");
    worker.join().unwrap_or_else(|panic| resume_unwind(panic));
}

/// Calls `on_drop` when it goes out of scope, also in a panic.
pub struct Finally<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// A step for a thread to repeat, and the least number of times.
pub struct Worker<'a> {
    steps: usize,
    step: Box<dyn FnMut(&mut fastrand::Rng) + Send + 'a>,
}

impl<'a> Worker<'a> {
    pub fn new(steps: usize, step: impl FnMut(&mut fastrand::Rng) + Send + 'a) -> Self {
        let (steps, step) = (super::scaled(steps), Box::new(step));
        Self { steps, step }
    }
}

/// Gives each worker a thread. All keep going until the last has made its steps or panicked.
pub fn together<'a>(workers: impl IntoIterator<Item = Worker<'a>>) {
    let workers: Vec<_> = workers.into_iter().collect();
    let unfinished = &AtomicUsize::new(workers.len());
    thread::scope(|scope| {
        let start = |(seed, Worker { steps, mut step }): (u64, Worker<'a>)| {
            scope.spawn(move || {
                let mut rng = fastrand::Rng::with_seed(seed);
                let finished = Finally(|| _ = unfinished.fetch_sub(1, Relaxed));
                (0..steps).for_each(|_| step(&mut rng));
                drop(finished);
                while unfinished.load(Relaxed) > 0 {
                    step(&mut rng);
                }
            })
        };
        // Unlike the end of the scope, `join` waits for thread-local destructors too.
        for thread in (0..).zip(workers).map(start).collect::<Vec<_>>() {
            thread.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
    });
}

pub fn pool(threads: usize) -> rayon::ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    builder.build().unwrap()
}
