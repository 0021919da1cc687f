//! Releasing the GIL without letting `fork` copy a call that is half done.
//!
//! The child of a fork has only the thread that forked, so a lock that another thread held stays
//! locked there for ever. Python forks only while no other thread is attached to the interpreter,
//! which leaves the calls that have released the GIL. So a fork waits for those to end, and a call
//! that starts meanwhile keeps the GIL. The library does the same for its merge threads.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

/// Reading or writing this many keys takes some microseconds, and keeps the GIL.
pub const FEW_KEYS: usize = 100;

static DETACHED_CALLS: AtomicUsize = AtomicUsize::new(0);
static PENDING_FORKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_MAIN_THREAD: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Whether this is the thread on which Python runs signal handlers.
pub fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    if let Some(is_main) = IS_MAIN_THREAD.get() {
        return Ok(is_main);
    }
    let threading = py.import("threading")?;
    let main = threading.call_method0("main_thread")?.getattr("ident")?;
    let is_main = main.eq(threading.call_method0("get_ident")?)?;
    IS_MAIN_THREAD.set(Some(is_main));
    Ok(is_main)
}

/// While one lives, a fork waits.
pub struct DetachedCall(());

impl DetachedCall {
    /// `None` if a fork is waiting. A call and a fork each raise their own counter before they read
    /// the other's, so when they race, at least one of them sees the other.
    pub fn start() -> Option<Self> {
        DETACHED_CALLS.fetch_add(1, SeqCst);
        let call = Self(());
        (PENDING_FORKS.load(SeqCst) == 0).then_some(call)
    }
}

impl Drop for DetachedCall {
    fn drop(&mut self) {
        DETACHED_CALLS.fetch_sub(1, SeqCst);
    }
}

/// Runs `work` while other Python threads run.
pub fn release<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> R {
    match DetachedCall::start() {
        Some(call) => py.detach(|| {
            let _call = call;
            work()
        }),
        None => work(),
    }
}

/// Keeps the GIL for brief work, since getting it back from a busy thread takes milliseconds.
pub fn release_unless<R: Send>(
    is_brief: bool,
    py: Python<'_>,
    work: impl FnOnce() -> R + Send,
) -> R {
    if is_brief { work() } else { release(py, work) }
}

#[pyfunction]
fn before(py: Python<'_>) {
    PENDING_FORKS.fetch_add(1, SeqCst);
    while DETACHED_CALLS.load(SeqCst) > 0 {
        py.detach(|| thread::sleep(Duration::from_micros(100)));
    }
}

#[pyfunction]
fn after_in_parent() {
    // A fork that was under way when the module was imported has not been counted.
    _ = PENDING_FORKS.fetch_update(SeqCst, SeqCst, |forks| forks.checked_sub(1));
}

#[pyfunction]
fn after_in_child() {
    PENDING_FORKS.store(0, SeqCst);
    IS_MAIN_THREAD.set(Some(true));
}

pub fn watch_forks(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    if let Some(register) = py.import("os")?.getattr_opt("register_at_fork")? {
        let hooks = [
            ("before", wrap_pyfunction!(before, module)?),
            (
                "after_in_parent",
                wrap_pyfunction!(after_in_parent, module)?,
            ),
            ("after_in_child", wrap_pyfunction!(after_in_child, module)?),
        ];
        register.call((), Some(&hooks.into_py_dict(py)?))?;
    }
    Ok(())
}
