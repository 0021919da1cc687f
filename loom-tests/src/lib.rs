//! Runs two threads on one index in many orders, and checks what comes of it.
//!
//! The models are in `tests/models`, and `tests/README.md` says what they show. Without the
//! flags that `run` sets, this package is empty.
#![cfg(instruct_loom)]

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use instruct_index::steer;
use loom::thread::{self, JoinHandle, Thread};

/// The most steps of one execution, with its set-up.
const STEPS: usize = 100_000;
/// loom's own stacks are too small for a search.
const STACK: usize = 1 << 16;

/// Which of a race's two threads runs until loom first switches.
#[derive(Clone, Copy)]
enum Starter {
    A,
    B,
}

/// A race that is ready to run.
#[must_use]
pub struct Race<O> {
    execute: Arc<dyn Fn(Starter) -> O + Send + Sync>,
    /// How often loom may switch away from a thread that could go on.
    preemptions: usize,
}

/// Races `a` against `b` on what `setup` makes. `outcome` sees the index and their two results
/// once both are done.
pub fn race<S: Send + Sync + 'static, A: Send + 'static, B: Send + 'static, O>(
    setup: impl Fn() -> S + Send + Sync + 'static,
    a: impl Fn(&S) -> A + Copy + Send + Sync + 'static,
    b: impl Fn(&S) -> B + Copy + Send + Sync + 'static,
    outcome: impl Fn(&S, A, B) -> O + Send + Sync + 'static,
) -> Race<O> {
    let execute = move |starter| {
        let index = Arc::new(setup());
        let (a, b) = match starter {
            Starter::A => side_by_side(&index, a, b),
            Starter::B => {
                let (b, a) = side_by_side(&index, b, a);
                (a, b)
            }
        };
        outcome(&index, a, b)
    };
    Race {
        execute: Arc::new(execute),
        preemptions: 2,
    }
}

impl<O: Ord + Debug + Send + Sync + 'static> Race<O> {
    /// Allows one preemption, for a race with too many steps for two.
    pub fn long(mut self) -> Self {
        self.preemptions = 1;
        self
    }

    /// Runs the race. It fails on any other outcome, and also if one of these never comes about,
    /// which would mean that the threads did not race as the model intends.
    #[track_caller]
    pub fn gives(self, allowed: impl IntoIterator<Item = O>) {
        let allowed = Arc::new(BTreeSet::from_iter(allowed));
        let seen = Arc::new(Mutex::new(BTreeSet::new()));
        let executions = Arc::new(AtomicUsize::new(0));
        // `LOOM_MAX_PREEMPTIONS` takes the place of the race's own bound.
        let bound = loom::model::Builder::new().preemption_bound;
        let preemptions = bound.unwrap_or(self.preemptions);
        for starter in [Starter::A, Starter::B] {
            let (execute, allowed) = (self.execute.clone(), allowed.clone());
            let (seen, executions) = (seen.clone(), executions.clone());
            explore(preemptions, move || {
                let outcome = execute(starter);
                assert!(allowed.contains(&outcome), "wrong outcome: {outcome:?}");
                seen.lock().unwrap().insert(outcome);
                executions.fetch_add(1, Relaxed);
            });
        }
        let model = std::thread::current();
        let model = model.name().unwrap_or_default();
        println!("{model}: {executions:?} executions, preemptions: {preemptions}");
        assert_eq!(*seen.lock().unwrap(), *allowed, "an outcome is missing");
    }
}

/// Runs `work` once, on one of loom's threads.
pub fn alone(work: impl Fn() + Send + Sync + 'static) {
    explore(0, work);
}

fn explore(preemptions: usize, execution: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.max_branches = STEPS;
    builder.expect_explicit_explore = true;
    let execution = Arc::new(execution);
    builder.check(move || {
        steer::begin();
        let execution = execution.clone();
        spawn(move || execution()).join().unwrap();
    });
}

fn spawn<T: Send + 'static>(run: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    thread::Builder::new().stack_size(STACK).spawn(run).unwrap()
}

/// Runs `first` on this thread and `second` on another. loom explores only those two calls, and
/// not how the threads start, register and end, which would multiply the executions.
fn side_by_side<S: Send + Sync + 'static, A, B: Send + 'static>(
    index: &Arc<S>,
    first: impl FnOnce(&S) -> A,
    second: impl FnOnce(&S) -> B + Send + 'static,
) -> (A, B) {
    steer::register_thread();
    let running = Arc::new(AtomicUsize::new(2));
    let other = spawn({
        let (index, running, starter) = (index.clone(), running.clone(), thread::current());
        move || {
            steer::register_thread();
            starter.unpark();
            thread::park();
            let result = second(&index);
            finish(&running, &starter);
            result
        }
    });
    thread::park();
    other.thread().unpark();
    loom::explore();
    let result = first(index);
    finish(&running, other.thread());
    (result, other.join().unwrap())
}

/// Waits until both threads are done. Nothing orders them before that.
fn finish(running: &AtomicUsize, other: &Thread) {
    if running.fetch_sub(1, Relaxed) > 1 {
        thread::park();
    } else {
        loom::stop_exploring();
        other.unpark();
    }
}
