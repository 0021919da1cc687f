//! One stored key: a header, the text, and for a map a pointer to the value.
//!
//! ```text
//! [value pointer, maps only] [header] [length, long keys only] [text]
//!                            ^ a `Record` points here
//! ```

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::slice;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::hash::Fingerprint;
use super::value::Value;
use crate::sync::{AtomicPtr, AtomicU32, audit, prefetch};

const HEADER: usize = size_of::<AtomicU32>();
pub(super) const VALUE_SLOT: usize = size_of::<AtomicPtr<()>>();

/// The header's low byte is the key's length, or this if the length follows the header.
const LONG: u32 = 0xff;
const LIVE: u32 = 1 << 8;
const FINGERPRINT_SHIFT: u32 = 9;

/// A stored key that stays valid for `'p`. Only its live bit and its value ever change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Record<'p> {
    header: NonNull<u8>,
    valid: PhantomData<&'p [u8]>,
}

// SAFETY: a record is a shared reference to atomics and to bytes that do not change.
unsafe impl Send for Record<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Record<'_> {}

/// What one load of a live record's header gives.
#[derive(Clone, Copy)]
pub(crate) struct Live<'p> {
    pub(crate) key: &'p [u8],
    pub(crate) fingerprint: Fingerprint,
}

/// The bytes of a record for a key of `len` bytes, without the value pointer.
pub(super) fn size_for(len: usize) -> usize {
    HEADER + len + if len < LONG as usize { 0 } else { 4 }
}

impl<'p> Record<'p> {
    /// Writes a record that is not live yet.
    ///
    /// # Safety
    ///
    /// `header` must be aligned and have [`size_for`] bytes after it that no one else uses, and
    /// [`VALUE_SLOT`] bytes before it if there is a value.
    pub(super) unsafe fn write(
        header: NonNull<u8>,
        key: &[u8],
        fingerprint: Fingerprint,
        value: Option<Value<'_>>,
    ) {
        let len = key.len() as u32;
        let word = fingerprint.bits() << FINGERPRINT_SHIFT | len.min(LONG);
        // SAFETY: every write is within the bytes that the caller promises.
        unsafe {
            header.cast().write(AtomicU32::new(word));
            if len >= LONG {
                header.add(HEADER).cast().write(len);
            }
            let text = header.add(size_for(key.len()) - key.len());
            text.as_ptr()
                .copy_from_nonoverlapping(key.as_ptr(), key.len());
            if let Some(value) = value {
                let slot = header.sub(VALUE_SLOT).cast();
                slot.write(AtomicPtr::new(value.pointer.as_ptr()));
            }
        }
        audit::written(header.as_ptr());
    }

    /// # Safety
    ///
    /// A record must have been written at `header`, and its slot not be reused during `'p`.
    #[inline]
    pub(super) unsafe fn at(header: NonNull<u8>) -> Self {
        Self {
            header,
            valid: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn as_ptr(self) -> NonNull<u8> {
        self.header
    }

    #[inline]
    fn header(self) -> &'p AtomicU32 {
        audit::read(self.header.as_ptr());
        // SAFETY: `write` put an `AtomicU32` here.
        unsafe { self.header.cast().as_ref() }
    }

    #[inline]
    fn text(self, header: u32) -> &'p [u8] {
        // SAFETY: this reads back what `write` wrote.
        unsafe {
            let after = self.header.add(HEADER);
            match header & LONG {
                LONG => {
                    let len = after.cast::<u32>().read();
                    slice::from_raw_parts(after.add(4).as_ptr(), len as usize)
                }
                len => slice::from_raw_parts(after.as_ptr(), len as usize),
            }
        }
    }

    /// The key, live or not.
    #[inline]
    pub(crate) fn key(self) -> &'p [u8] {
        // Relaxed: the length never changes, and was published with the record's address.
        self.text(self.header().load(Relaxed))
    }

    #[inline]
    pub(crate) fn fingerprint(self) -> Fingerprint {
        // Relaxed: as in `key`.
        Fingerprint::from_bits(self.header().load(Relaxed) >> FINGERPRINT_SHIFT)
    }

    /// The key, if it is in the index now. Seeing it live orders the caller after all its filing.
    #[inline]
    pub(crate) fn live(self) -> Option<Live<'p>> {
        let header = self.header().load(Acquire);
        (header & LIVE != 0).then(|| Live {
            key: self.text(header),
            fingerprint: Fingerprint::from_bits(header >> FINGERPRINT_SHIFT),
        })
    }

    /// Makes the key appear in, or disappear from, every structure (invariant 2).
    pub(crate) fn set_live(self, live: bool) {
        // Relaxed: only the holder of the key's lock changes the header.
        let rest = self.header().load(Relaxed) & !LIVE;
        self.header()
            .store(rest | if live { LIVE } else { 0 }, Release);
    }

    /// Asks for the header and the start of the key.
    #[inline]
    pub(crate) fn prefetch(self) {
        prefetch(self.header.as_ptr(), 1);
        prefetch(self.header.as_ptr().wrapping_add(16), 1);
    }

    /// Asks for the header, and for about 32 bytes of text from `offset`.
    #[inline]
    pub(crate) fn prefetch_from(self, offset: usize) {
        prefetch(self.header.as_ptr(), 1);
        for further in [HEADER, HEADER + 36] {
            prefetch(self.header.as_ptr().wrapping_add(offset + further), 1);
        }
    }

    /// # Safety
    ///
    /// The record must have been written with a value.
    #[inline]
    unsafe fn value_slot(self) -> &'p AtomicPtr<()> {
        audit::read(self.header.as_ptr());
        // SAFETY: `write` put an `AtomicPtr` here.
        unsafe { self.header.sub(VALUE_SLOT).cast().as_ref() }
    }

    /// # Safety
    ///
    /// The record must have been written with a value.
    #[inline]
    pub(super) unsafe fn value(self) -> Option<Value<'p>> {
        // SAFETY: the caller's promise.
        NonNull::new(unsafe { self.value_slot() }.load(Acquire)).map(Value::new)
    }

    /// # Safety
    ///
    /// The record must have been written with a value.
    pub(super) unsafe fn set_value(self, value: Value<'_>) {
        // SAFETY: the caller's promise.
        unsafe { self.value_slot() }.swap(value.pointer.as_ptr(), AcqRel);
    }
}
