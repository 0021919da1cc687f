//! Drops many values although the user's `Drop` may panic.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::thread;

/// The first of the panics of the user's `Drop`, kept until the other values have been dropped.
#[derive(Default)]
pub(super) struct FirstPanic(Option<Box<dyn Any + Send>>);

impl FirstPanic {
    pub(super) fn drop_all<T>(&mut self, items: impl IntoIterator<Item = T>) {
        for item in items {
            if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| drop(item))) {
                self.0.get_or_insert(payload);
            }
        }
    }

    /// Goes on with the panic, unless the thread is unwinding already and so would abort.
    pub(super) fn resume(self) {
        if let Some(payload) = self.0.filter(|_| !thread::panicking()) {
            panic::resume_unwind(payload);
        }
    }
}

/// Drops every item even if some drops panic, then goes on with the first panic.
pub(crate) fn drop_each<T>(items: impl IntoIterator<Item = T>) {
    let mut panic = FirstPanic::default();
    panic.drop_all(items);
    panic.resume();
}
