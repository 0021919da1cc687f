//! A key that is present, by way of its part. Writers change keys through it.

use super::AnyPart;
use crate::part::{KeyId, Number, Part, Payload, Rank, Stamp};
use crate::values::Handle;

/// Its methods are those of [`Part`] for one number.
#[derive(Clone, Copy)]
pub(crate) struct KeyRef<'p> {
    pub(super) part: AnyPart<'p>,
    number: Number,
}

impl<'p> KeyRef<'p> {
    #[inline(always)]
    pub(super) fn new(part: AnyPart<'p>, number: Number) -> Self {
        Self { part, number }
    }

    #[inline]
    pub(crate) fn id(self) -> KeyId {
        KeyId {
            part: self.part.index(),
            number: self.number,
        }
    }

    #[inline]
    pub(crate) fn handle(self) -> Option<Handle> {
        self.part.handle(self.number)
    }

    /// Whether it leads to `key`, for which it was found. Only a forged file says no.
    #[inline]
    pub(crate) fn is_of(self, key: &[u8]) -> bool {
        self.part.confirms(self.number, key)
    }

    #[inline]
    pub(crate) fn payload(self) -> Payload {
        self.part.payload(self.number)
    }

    /// Says whether the rank has changed.
    #[inline]
    pub(crate) fn set_rank(self, rank: Rank, stamp: Stamp) -> bool {
        let is_new = rank != self.payload().rank;
        if is_new {
            self.part.set_rank(self.number, rank, stamp);
        }
        is_new
    }

    #[inline]
    pub(crate) fn prepare_death(self) {
        self.part.prepare_death(self.number);
    }

    #[inline]
    pub(crate) fn kill(self, key: &[u8], stamp: Stamp) -> bool {
        self.part.kill(self.number, key, stamp)
    }

    #[inline]
    pub(crate) fn after_death(self, key: &[u8]) {
        self.part.after_death(self.number, key);
    }

    #[inline]
    pub(crate) fn is_in_wasteful_part(self) -> bool {
        self.part.is_wasteful()
    }
}
