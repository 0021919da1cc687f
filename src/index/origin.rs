//! The files that an index reads from, and what has been found wrong with them.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use crate::FileError;
use crate::file::indexed::Indexed;
use crate::part::Number;
use crate::segment::{Damage, SegmentPart};
use crate::values::{Codec, Handle, ValueRef};
use crate::view::{Parts, View};

/// An index that was built in memory has none of these.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    /// The single file that it was opened from.
    pub(super) file: Option<Arc<Indexed>>,
    /// That of the file, or of all the files of a store.
    pub(super) damage: Option<Damage>,
    /// In the map of a store, whose values are all encoded.
    pub(super) codec: Option<&'static Codec>,
}

impl Origin {
    /// That of an index which is a copy of this one, in memory. It keeps any damage that has been met.
    pub(super) fn of_copy(&self) -> Self {
        let damage = self.damage.clone().filter(|_| self.is_damaged());
        Self {
            damage,
            ..Self::default()
        }
    }

    /// Whether its values are all encoded.
    #[inline]
    pub(crate) fn has_encoded_values(&self) -> bool {
        self.codec.is_some()
    }

    /// The first damage that has been met.
    pub(crate) fn damage(&self) -> Option<FileError> {
        FileError::of_damage(self.damage.as_ref()?)
    }

    pub(super) fn is_damaged(&self) -> bool {
        (self.damage.as_ref()).is_some_and(|damage| damage.get().is_some())
    }

    /// Whether `part` is safe to merge (invariant 9).
    pub(super) fn vouches_for(&self, part: &SegmentPart) -> bool {
        (self.file.as_ref()).is_none_or(|file| file.vouches_for(&part.segment))
            && (part.backing.as_ref()).is_none_or(|backing| backing.verify())
    }

    /// Checks all that `view` reads from, as far as that needs no value to be decoded.
    pub(crate) fn verify_bytes(&self, view: View<'_>) -> Result<(), FileError> {
        (self.file.as_ref()).map_or(Ok(()), |file| file.verify_bytes())?;
        _ = view.parts.segments.iter().all(|own| self.vouches_for(own));
        self.damage().map_or(Ok(()), Err)
    }

    /// Checks the values too.
    pub(crate) fn verify(&self, view: View<'_>) -> Result<(), FileError> {
        self.verify_bytes(view)?;
        (self.file.as_ref()).map_or(Ok(()), |file| file.verify(drop))?;
        self.check_values(view, usize::MAX)
    }

    /// Checks that the values of a store decode, up to `count` of them.
    pub(super) fn check_values(&self, view: View<'_>, mut count: usize) -> Result<(), FileError> {
        if let Some((codec, damage)) = self.codec.zip(self.damage.as_ref()) {
            _ = view.scan(&mut |hit| {
                // SAFETY: the handle is of this view, and that is of a store.
                let encoded = unsafe { encoded_value(view.parts, hit.handle) };
                if let Err(error) = (codec.check)(encoded) {
                    damage.note(error.into_flaw(hit.key));
                    return Break(());
                }
                count -= 1;
                if count == 0 { Break(()) } else { Continue(()) }
            });
        }
        self.damage().map_or(Ok(()), Err)
    }

    /// The value that a store has as `bytes`. If they do not decode, that is noted as damage to `key`.
    ///
    /// # Safety
    ///
    /// `V` must be the type of the map's values.
    #[inline(never)]
    pub(super) unsafe fn decode<'r, V>(
        &self,
        bytes: &[u8],
        key: impl FnOnce() -> Vec<u8>,
    ) -> Option<ValueRef<'r, V>> {
        // SAFETY: the caller's promise.
        let error = match unsafe { self.codec?.decoded(bytes) } {
            Ok(value) => return Some(ValueRef::Decoded(value)),
            Err(error) => error,
        };
        (self.damage.as_ref().filter(|_| !self.is_damaged())?).note(error.into_flaw(&key()));
        None
    }
}

/// The key whose value `handle` leads to, in the `view` of a store.
#[cold]
pub(super) fn key_of(view: View<'_>, handle: Handle) -> Vec<u8> {
    if let Some((part, number)) = segment_of(view.parts, handle) {
        return part.segment.key(number);
    }
    let (mut lives, mut key) = (view.parts.none(), Vec::new());
    lives.lives.clone_from(&view.parts.lives);
    _ = View {
        parts: &lives,
        ..view
    }
    .scan(&mut |hit| {
        if hit.handle == Some(handle) {
            key = hit.key.to_vec();
        }
        Continue(())
    });
    key
}

/// Where the value of `handle` lies in a store, unless that is in a live part.
#[inline]
fn segment_of(parts: &Parts, handle: Handle) -> Option<(&SegmentPart, Number)> {
    let index = handle.stored_index()?;
    let place = parts.segments.iter().find_map(|part| {
        let own = part.stored_values().filter(|own| own.contains(&index))?;
        Some((&**part, Number::at(index - own.start)))
    });
    Some(place.expect("the handle is of these parts"))
}

/// The bytes of a value of a store. A set's keys have no handle, and no bytes.
///
/// # Safety
///
/// `parts` must be those of a store, and one of them must have given the handle.
#[inline]
pub(super) unsafe fn encoded_value(parts: &Parts, handle: Option<Handle>) -> &[u8] {
    let Some(handle) = handle else { return &[] };
    match segment_of(parts, handle) {
        Some((part, number)) => (part.backing.as_ref()).map_or(&[], |own| own.value(number)),
        // SAFETY: a live part of a store keeps the encoded values of all its lives.
        None => unsafe { handle.encoded() },
    }
}
