//! Counts the steps of searches in unit tests, so that those can bound a cost without a clock.

#[cfg(test)]
thread_local! {
    static STEPS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Records that this thread has read, tested or weighed so many keys. Outside tests it does nothing.
#[inline(always)]
pub(crate) fn add(_steps: usize) {
    #[cfg(test)]
    STEPS.set(STEPS.get() + _steps);
}

/// The steps that `search` takes on this thread.
#[cfg(all(test, feature = "patterns"))]
pub(crate) fn of<R>(search: impl FnOnce() -> R) -> usize {
    let before = STEPS.get();
    search();
    STEPS.get() - before
}
