//! Messages that any thread posts without waiting, and that one thread takes all at once.
//!
//! A channel will not do: its receiver waits for a sender that has stopped halfway.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use smallvec::SmallVec;

use crate::sync::AtomicPtr;

struct InboxNode<T> {
    message: T,
    older: *mut InboxNode<T>,
}

/// A Treiber stack that is only ever emptied whole, so no node is read while it is shared.
pub(super) struct Inbox<T: Send> {
    newest: AtomicPtr<InboxNode<T>>,
    messages: PhantomData<T>,
}

impl<T: Send> Inbox<T> {
    pub(super) fn new() -> Self {
        Self {
            newest: AtomicPtr::new(ptr::null_mut()),
            messages: PhantomData,
        }
    }

    /// Whatever came before this comes before the [`Inbox::take`] that gives the message.
    pub(super) fn post(&self, message: T) {
        let older = ptr::null_mut();
        let node = Box::into_raw(Box::new(InboxNode { message, older }));
        _ = self.newest.fetch_update(Release, Relaxed, |older| {
            // SAFETY: no other thread has the node until the update succeeds.
            unsafe { (*node).older = older };
            Some(node)
        });
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.newest.load(Relaxed).is_null()
    }

    /// The messages so far, the oldest first.
    #[inline]
    pub(super) fn take(&self) -> impl Iterator<Item = T> + use<T> {
        let mut messages = SmallVec::<[T; 2]>::new();
        let mut next = match self.is_empty() {
            true => ptr::null_mut(),
            false => self.newest.swap(ptr::null_mut(), Acquire),
        };
        while let Some(node) = NonNull::new(next) {
            // SAFETY: the node came from a `Box`, and the swap has made the whole list ours.
            let node = unsafe { Box::from_raw(node.as_ptr()) };
            next = node.older;
            messages.push(node.message);
        }
        messages.into_iter().rev()
    }
}

impl<T: Send> Drop for Inbox<T> {
    fn drop(&mut self) {
        self.take().for_each(drop);
    }
}
