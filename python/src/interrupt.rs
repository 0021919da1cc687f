//! Ctrl-C in long calls.
//!
//! Python runs signal handlers on its main thread, when that thread asks for them. The library
//! cannot be stopped in the middle of a search or a build. So the main thread gives such a job to a
//! helper thread, and asks for signals while it waits. If a handler raises, the job is *abandoned*:
//! the call raises at once, and the helper stops at its next check and drops what it made.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{mem, process, thread};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::gil::{self, DetachedCall};
use crate::key::Object;

/// How long a thread waits before it asks for signals again.
pub const POLL_INTERVAL: Duration = Duration::from_millis(10);

#[derive(PartialEq, Eq)]
enum Outcome {
    Committed,
    Abandoned,
}

/// What a job knows of the call that waits for it.
pub struct Call {
    /// Whichever of the job and the caller sets it first decides.
    outcome: OnceLock<Outcome>,
    is_interruptible: bool,
}

impl Call {
    fn new(is_interruptible: bool) -> Self {
        Self {
            outcome: OnceLock::new(),
            is_interruptible,
        }
    }

    pub fn is_interruptible(&self) -> bool {
        self.is_interruptible
    }

    /// Fails once the call is abandoned. Nobody receives that error.
    pub fn check(&self) -> PyResult<()> {
        match self.outcome.get() {
            Some(Outcome::Abandoned) => Err(PyKeyboardInterrupt::new_err(())),
            _ => Ok(()),
        }
    }

    /// Says whether the job's effect may stand. If so, the call can no longer be abandoned.
    pub fn commit(&self) -> bool {
        *self.outcome.get_or_init(|| Outcome::Committed) == Outcome::Committed
    }
}

type Job = Box<dyn FnOnce() + Send>;

/// A thread that runs jobs until this is dropped.
struct Helper {
    jobs: Sender<Job>,
    /// The child of a fork inherits this value, but not the thread.
    process: u32,
}

thread_local! {
    /// The helper, while it has no job. A signal handler that makes a call of its own finds none.
    static IDLE_HELPER: Cell<Option<Helper>> = const { Cell::new(None) };
}

impl Helper {
    /// As large as the stack that a main thread usually has.
    const STACK_SIZE: usize = 8 << 20;

    /// `None` if no thread can be started.
    fn idle_or_new() -> Option<Self> {
        let process = process::id();
        match IDLE_HELPER.take() {
            Some(helper) if helper.process == process => return Some(helper),
            inherited => mem::forget(inherited),
        }
        let (jobs, queue) = mpsc::channel::<Job>();
        let thread = thread::Builder::new().name("instruct-call".into());
        let work = move || queue.into_iter().for_each(|job| job());
        thread.stack_size(Self::STACK_SIZE).spawn(work).ok()?;
        Some(Self { jobs, process })
    }
}

/// Runs `job` while other Python threads run, and raises as soon as a signal handler does.
///
/// The job may outlive the call, so what it changes must stay unseen until [`Call::commit`].
pub fn run<R: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(&Call) -> PyResult<R> + Send + 'static,
) -> PyResult<R> {
    let helper = gil::is_main_thread(py)?.then(Helper::idle_or_new).flatten();
    let Some((helper, detached)) = helper.and_then(|own| Some((own, DetachedCall::start()?)))
    else {
        return gil::release(py, || job(&Call::new(false)));
    };
    let call = Arc::new(Call::new(true));
    let (answer, mut answers) = mpsc::sync_channel(1);
    let own_call = Arc::clone(&call);
    let job = Box::new(move || {
        _ = answer.send(catch_unwind(AssertUnwindSafe(|| job(&own_call))));
        drop(detached);
    });
    helper.jobs.send(job).expect("a helper catches every panic");
    loop {
        // A receiver is not `Sync`, so the closure has to borrow it mutably.
        let answers = &mut answers;
        match py.detach(move || answers.recv_timeout(POLL_INTERVAL)) {
            Ok(result) => {
                IDLE_HELPER.set(Some(helper));
                return result.unwrap_or_else(|panic| resume_unwind(panic));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                _ = call.outcome.set(Outcome::Abandoned);
            })?,
            Err(RecvTimeoutError::Disconnected) => unreachable!("every job answers"),
        }
    }
}

/// As [`run`], but a job that is too short for Ctrl-C to matter is spared the hand-over to the helper.
pub fn run_unless<R: Send + 'static>(
    is_short: bool,
    py: Python<'_>,
    job: impl FnOnce(&Call) -> PyResult<R> + Send + 'static,
) -> PyResult<R> {
    match is_short {
        true => gil::release(py, || job(&Call::new(false))),
        false => run(py, job),
    }
}

/// Lets signal handlers run now and then, in a loop that has made `steps` steps with the GIL.
#[inline]
pub fn poll(py: Python<'_>, steps: usize) -> PyResult<()> {
    const STEPS_BETWEEN_POLLS: usize = 1024;
    match (steps + 1).is_multiple_of(STEPS_BETWEEN_POLLS) {
        true => py.check_signals(),
        false => Ok(()),
    }
}

/// The items of a Python iterable, with a [`poll`] for each.
pub fn iterate<'py>(
    iterable: &Object<'py>,
) -> PyResult<impl Iterator<Item = PyResult<Object<'py>>> + use<'py>> {
    let (py, items) = (iterable.py(), iterable.try_iter()?.enumerate());
    Ok(items.map(move |(steps, item)| poll(py, steps).and(item)))
}

/// A list of `items`, with a [`poll`] for each.
pub fn list<'py>(
    py: Python<'py>,
    items: impl ExactSizeIterator<Item = PyResult<Object<'py>>>,
) -> PyResult<Bound<'py, PyList>> {
    struct Fallible<'py>(PyResult<Object<'py>>);

    impl<'py> IntoPyObject<'py> for Fallible<'py> {
        type Target = PyAny;
        type Output = Object<'py>;
        type Error = PyErr;

        fn into_pyobject(self, _: Python<'py>) -> PyResult<Object<'py>> {
            self.0
        }
    }

    let polled = |(steps, item)| Fallible(poll(py, steps).and(item));
    PyList::new(py, items.enumerate().map(polled))
}
