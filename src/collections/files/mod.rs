//! Saving, loading, opening and stores, for sets, maps and their snapshots.

mod load;
mod save;
mod store;

use super::{Map, MapSnapshot, Set, SetSnapshot};
use crate::index::Read;
use crate::{FileError, Key};

/// Runs `copy`, which reads all that `source` holds. It fails if `source` was opened from a file that
/// is damaged, whether that shows before the copy or during it.
pub(super) fn if_sound<R>(source: &impl Read, copy: impl FnOnce() -> R) -> Result<R, FileError> {
    source.read(|view| source.origin().verify_bytes(view))?;
    let copied = copy();
    source.origin().damage().map_or(Ok(copied), Err)
}

macro_rules! checks {
    ($($name:ident<K $(, $value:ident)?>),*) => {$(
        /// Damage in the file of an index from [`Set::open`], or in those of a store. Any other index has none.
        impl<K: Key + ?Sized $(, $value)?> $name<K $(, $value)?> {
            /// The first damage that any read, write or merge has met. This itself reads nothing.
            ///
            /// If there is none after a search, its answer came from intact bytes alone. Otherwise
            /// answers may lack keys and values or have wrong ones, and every save fails. Damage is
            /// never forgotten, and snapshots and later clones have it too.
            pub fn damage(&self) -> Option<FileError> {
                self.source.origin().damage()
            }

            /// Checks the whole file, as `load` does: every checksum, every key and every value.
            ///
            /// # Errors
            ///
            /// With the first damage, which [`Self::damage`] then tells too.
            pub fn verify(&self) -> Result<(), FileError> {
                self.source.read(|view| self.source.origin().verify(view))
            }
        }
    )*};
}

checks!(Set<K>, SetSnapshot<K>, Map<K, V>, MapSnapshot<K, V>);
