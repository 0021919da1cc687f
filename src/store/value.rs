//! A map's values, with their type erased so that sets and maps share one compiled engine.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use crate::sync::{Retired, audit};

/// What the engine knows of a map's value type.
#[derive(Clone, Copy)]
pub(crate) struct ValueType {
    free: unsafe fn(NonNull<()>),
    size: usize,
}

impl ValueType {
    pub(crate) fn of<V>() -> Self {
        unsafe fn free<V>(pointer: NonNull<()>) {
            if size_of::<V>() > 0 {
                audit::freed(pointer.as_ptr());
            }
            // SAFETY: every value pointer comes from `OwnedValue::new::<V>`, and is freed once.
            drop(unsafe { Box::from_raw(pointer.cast::<V>().as_ptr()) });
        }
        Self {
            free: free::<V>,
            size: size_of::<V>(),
        }
    }

    pub(crate) fn size(self) -> usize {
        self.size
    }

    /// # Safety
    ///
    /// `value` must be of this type, be retired once, and be unlinked by the end of the write.
    pub(crate) unsafe fn retire(self, value: Value<'_>) -> Retired {
        // SAFETY: the caller's promise.
        unsafe { Retired::new(value.pointer, self.free, self.size) }
    }
}

/// A value that stays valid for `'p`. Two are equal when they are the same allocation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Value<'p> {
    pub(super) pointer: NonNull<()>,
    valid: PhantomData<&'p ()>,
}

// SAFETY: only `Value::get` reaches the value, and a map calls it on a second thread only when the
// value type is `Sync`.
unsafe impl Send for Value<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Value<'_> {}

impl<'p> Value<'p> {
    #[inline]
    pub(super) fn new(pointer: NonNull<()>) -> Self {
        Self {
            pointer,
            valid: PhantomData,
        }
    }

    /// # Safety
    ///
    /// The value must be a `V`.
    #[inline]
    pub(crate) unsafe fn get<V>(self) -> &'p V {
        if size_of::<V>() > 0 {
            audit::read(self.pointer.as_ptr());
        }
        // SAFETY: the caller vouches for the type, and `'p` for the lifetime.
        unsafe { self.pointer.cast::<V>().as_ref() }
    }
}

/// A boxed value that is not in an index yet. Dropping it runs the user's code.
pub(crate) struct OwnedValue {
    pointer: NonNull<()>,
    kind: ValueType,
}

// SAFETY: the one method that hands these to other threads, `Map::insert_all`, needs `V: Send`.
unsafe impl Send for OwnedValue {}

impl OwnedValue {
    pub(crate) fn new<V>(value: V) -> Self {
        let pointer = NonNull::from(Box::leak(Box::new(value))).cast();
        if size_of::<V>() > 0 {
            audit::written(pointer.as_ptr());
        }
        Self {
            pointer,
            kind: ValueType::of::<V>(),
        }
    }

    pub(crate) fn borrow(&self) -> Value<'_> {
        Value::new(self.pointer)
    }

    /// Hands the value over to an index.
    pub(crate) fn leak<'p>(self) -> Value<'p> {
        Value::new(ManuallyDrop::new(self).pointer)
    }
}

impl Drop for OwnedValue {
    fn drop(&mut self) {
        // SAFETY: `kind` was made for this box, and `leak` was not called.
        unsafe { (self.kind.free)(self.pointer) }
    }
}
