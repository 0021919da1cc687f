//! The values of a store, which the engine holds only as bytes.
//!
//! Each read decodes what it needs and keeps nothing, so the heap does not grow with what is read. And
//! bytes can be copied or freed on any thread, so they belong to their part and need no collector.

use std::mem::MaybeUninit;
use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use smallvec::SmallVec;

use super::{Handle, NewValue, ValueType};
use crate::part::{Rank, Stamp};
use crate::{Error, FileError};

/// One value as bytes.
pub(crate) type Encoded = SmallVec<[u8; 16]>;

/// Turns the values of one type into bytes and back. Both run the user's code.
#[derive(Clone, Copy)]
pub(crate) struct Codec {
    pub(crate) kind: &'static ValueType,
    /// Replaces the contents of the buffer with the value that is pointed to.
    pub(crate) encode: unsafe fn(*const (), &mut Vec<u8>) -> Result<(), FileError>,
    /// Writes a value where it is pointed to, unless it fails.
    pub(crate) decode: unsafe fn(&[u8], *mut ()) -> Result<(), FileError>,
    /// Decodes a value and drops it.
    pub(crate) check: fn(&[u8]) -> Result<(), FileError>,
}

impl Codec {
    /// # Safety
    ///
    /// It must have been made for `V`.
    #[inline(never)]
    pub(crate) unsafe fn encoded<V>(&self, value: &V, rank: Rank) -> Result<NewValue, Error> {
        let mut bytes = Vec::with_capacity(64);
        // SAFETY: the caller's promise.
        unsafe { (self.encode)(std::ptr::from_ref(value).cast(), &mut bytes) }.map_err(
            |error| {
                let message = match error {
                    FileError::EncodeValue { message, .. } => message,
                    error => error.to_string(),
                };
                Error::EncodeValue { message }
            },
        )?;
        Ok(NewValue::encoded(&bytes, rank))
    }

    /// # Safety
    ///
    /// It must have been made for `V`.
    #[inline]
    pub(crate) unsafe fn decoded<V>(&self, bytes: &[u8]) -> Result<V, FileError> {
        let mut value = MaybeUninit::<V>::uninit();
        // SAFETY: the caller's promise, and a decoder that succeeds has written the value.
        unsafe { (self.decode)(bytes, value.as_mut_ptr().cast()).map(|()| value.assume_init()) }
    }
}

impl NewValue {
    pub(crate) fn encoded(bytes: &[u8], rank: Rank) -> Self {
        Self::new(Encoded::from_slice(bytes), rank)
    }

    /// # Safety
    ///
    /// [`NewValue::encoded`] must have made it, as it has every value of a store.
    #[inline]
    pub(crate) unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: the caller's promise, and `self` keeps the value.
        unsafe { self.lend().encoded() }
    }
}

impl Handle {
    /// # Safety
    ///
    /// It must have been lent by a [`NewValue::encoded`] that lives for `'v`.
    #[inline]
    pub(crate) unsafe fn encoded<'v>(self) -> &'v [u8] {
        // SAFETY: the caller's promise. Such a value is never replaced, so any stamp finds it.
        unsafe { self.value_at(Stamp::NEVER).get::<Encoded>() }.expect("it is in no file")
    }
}

/// Owns the encoded values of a live part. It orders nothing, so it uses `std`'s types directly.
#[derive(Default)]
pub(crate) struct KeptValues {
    values: Mutex<Vec<NewValue>>,
    bytes: AtomicUsize,
}

impl KeptValues {
    /// Takes a value, and gives the way to it.
    ///
    /// # Safety
    ///
    /// As for [`NewValue::bytes`].
    pub(crate) unsafe fn keep(&self, value: NewValue) -> Handle {
        let handle = value.lend();
        // SAFETY: the caller's promise.
        self.bytes
            .fetch_add(unsafe { value.bytes() }.len(), Relaxed);
        (self.values.lock().unwrap_or_else(PoisonError::into_inner)).push(value);
        handle
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub(crate) fn heap(&self) -> usize {
        let values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        let each = size_of::<NewValue>() + ValueType::of::<Encoded>().heap();
        values.len() * each + self.bytes()
    }
}

/// A value that a read has found: where it lies, or decoded for this read alone.
pub(crate) enum ValueRef<'r, V> {
    InPlace(&'r V),
    Decoded(V),
}

impl<V: Clone> ValueRef<'_, V> {
    #[inline]
    pub(crate) fn into_owned(self) -> V {
        match self {
            Self::InPlace(value) => value.clone(),
            Self::Decoded(value) => value,
        }
    }
}

impl<V> Deref for ValueRef<'_, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        match self {
            Self::InPlace(value) => value,
            Self::Decoded(value) => value,
        }
    }
}
