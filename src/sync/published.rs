//! A box that one writer at a time replaces while readers use it.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::{AtomicPtr, Retired, audit};

/// An optional `Box<T>` whose replaced contents wait for readers in [`Limbo`](super::Limbo).
pub(crate) struct Published<T> {
    pointer: AtomicPtr<T>,
    owns: PhantomData<Box<T>>,
}

impl<T> Published<T> {
    pub(crate) fn new(value: Option<T>) -> Self {
        Self {
            pointer: AtomicPtr::new(value.map_or(ptr::null_mut(), Self::leak)),
            owns: PhantomData,
        }
    }

    fn leak(value: T) -> *mut T {
        let pointer = Box::into_raw(Box::new(value));
        audit::written(pointer);
        pointer
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        let pointer = NonNull::new(self.pointer.load(Acquire))?;
        audit::read(pointer.as_ptr());
        // SAFETY: the box was filled before its release into `pointer`. A borrow of any part of an
        // index ends before its pin does (invariant 1), and a replaced box outlives such pins.
        Some(unsafe { pointer.as_ref() })
    }

    /// Publishes `value`, and retires what it replaces as weighing `heap(old)` bytes.
    pub(crate) fn replace(&self, value: T, heap: impl FnOnce(&T) -> usize) -> Option<Retired> {
        let old = NonNull::new(self.pointer.swap(Self::leak(value), AcqRel))?;
        // SAFETY: the swap unlinked the box and made this thread its only owner.
        Some(unsafe { Retired::boxed(old, heap(old.as_ref())) })
    }

    /// Gives up the contents, which no one can be reading.
    pub(crate) fn take(&mut self) -> Option<Retired> {
        // Relaxed: `&mut self` already orders this after every other access.
        let old = NonNull::new(self.pointer.swap(ptr::null_mut(), Relaxed))?;
        // SAFETY: as in `replace`.
        Some(unsafe { Retired::boxed(old, 0) })
    }
}

impl<T> Drop for Published<T> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` shows that there is no reader.
        unsafe { Retired::free_all(self.take()) };
    }
}
