//! Stores, written once for sets and maps.

use std::path::Path;
use std::sync::Arc;

use crate::index::{Index, StoreType};
use crate::store::disk::{Disk, RealDisk, ScratchDisk};
use crate::values::Codec;
use crate::{Error, FileError, Key, Map, Options, Set, SetSnapshot};

#[cfg(feature = "serde")]
const fn codec_of<V: serde::Serialize + serde::de::DeserializeOwned>() -> Codec {
    use crate::file::value;

    // No key is passed for the errors, as the caller adds it.
    Codec {
        kind: crate::values::ValueType::of::<V>(),
        // SAFETY: the caller passes a `V`.
        encode: |own, bytes| value::encode(&[], unsafe { &*own.cast::<V>() }, bytes),
        decode: |bytes, room| {
            // SAFETY: the caller passes room for a `V`.
            value::decode(&[], bytes).map(|own| unsafe { room.cast::<V>().write(own) })
        },
        check: |bytes| value::decode::<V>(&[], bytes).map(drop),
    }
}

macro_rules! stores {
    ($name:ty, $snapshot:ty, $codec:expr $(, $value:ident)?) => {
        /// A store: an index that lives in a folder, and may be larger than memory. `docs/store.md`
        /// describes it.
        ///
        /// A map needs the feature `serde`. It holds its values only encoded, as [`Self::save`] does,
        /// and decodes one each time that it is read.
        impl<K: Key + ?Sized $(, $value: serde::Serialize + serde::de::DeserializeOwned + Send + Sync)?> $name {
            const CODEC: Option<&'static Codec> = $codec;

            fn store_type() -> StoreType {
                StoreType {
                    expected: Self::EXPECTED,
                    codec: Self::CODEC,
                }
            }

            /// Opens the store in `folder` for reading and writing, or makes one if the folder is empty
            /// or missing. The folder belongs to the store: nothing else may change its files.
            ///
            /// A write that has returned survives the death of the process, and after [`Self::sync`] a
            /// power failure too. After any crash the store opens by itself, with its writes up to some
            /// point, each whole.
            ///
            /// Once writing has failed or [damage](Self::damage) has been met, the store only reads. Each
            /// write that returns a `Result` gives [`Error::Store`]. The others change nothing, and
            /// say that they removed nothing.
            ///
            /// Dropping the store syncs it, waits for the merges that are due, and releases the folder.
            /// Call `sync` first to hear of an error. A clone lives in memory alone.
            ///
            /// ```
            /// use instruct_index::{Options, Set};
            ///
            /// # let folder = tempfile::tempdir()?;
            /// let trees: Set = Set::open_store(&folder, Options::new())?;
            /// trees.insert("oak")?;
            /// trees.sync()?;
            /// drop(trees);
            /// assert!(Set::<str>::open_store(&folder, Options::new())?.contains("oak"));
            /// # Ok::<(), Box<dyn std::error::Error>>(())
            /// ```
            ///
            /// # Errors
            ///
            /// [`FileError::Locked`] if it is open already, in this process or another.
            /// [`FileError::OptionsDiffer`] if it was made with other options.
            /// [`FileError::NotAStore`] if the folder holds something else. Otherwise as [`Self::open`].
            /// None of these changes a file.
            pub fn open_store(folder: impl AsRef<Path>, options: Options) -> Result<Self, FileError> {
                Self::open_store_on(Arc::new(RealDisk::made_at(folder.as_ref())?), options)
            }

            /// An empty store that is gone once it is dropped, or its process ends in any way. Its files have no
            /// names, and take their room from the disk that `folder` is on.
            ///
            /// It is for an index that is larger than memory and need not last, or to build a file of any
            /// size: fill it with one batch, and [`save_indexed`](Self::save_indexed).
            ///
            /// # Errors
            ///
            /// If no file can be made in `folder`.
            pub fn temporary_store(folder: impl AsRef<Path>, options: Options) -> Result<Self, FileError> {
                Self::open_store_on(Arc::new(ScratchDisk::at(folder.as_ref())?), options)
            }

            pub(crate) fn open_store_on(disk: Arc<dyn Disk>, options: Options) -> Result<Self, FileError> {
                Index::open_store(disk, Self::store_type(), options).map(Self::of)
            }

            /// A snapshot of the store in `folder`, with every write that has returned, synced or not.
            ///
            /// Any process may take one beside the writer. It takes no lock and writes nothing, so the
            /// folder may be read-only.
            ///
            /// # Errors
            ///
            /// [`FileError::NotAStore`] if there is none in the folder. Otherwise as [`Self::open`].
            pub fn read_store(folder: impl AsRef<Path>) -> Result<$snapshot, FileError> {
                Self::read_store_on(&RealDisk::at(folder.as_ref())?)
            }

            pub(crate) fn read_store_on(disk: &dyn Disk) -> Result<$snapshot, FileError> {
                Index::read_store(disk, Self::store_type()).map(<$snapshot>::of)
            }
        }
    };
}

stores!(Set<K>, SetSnapshot<K>, None);
#[cfg(feature = "serde")]
stores!(Map<K, V>, crate::MapSnapshot<K, V>, Some(&codec_of::<V>()), V);

macro_rules! syncs {
    ($($name:ident<K $(, $value:ident)?>),*) => {$(
        impl<K: Key + ?Sized $(, $value)?> $name<K $(, $value)?> {
            /// Makes all earlier writes to a [store](Set::open_store) survive a power failure. Threads that
            /// sync at the same time share one flush. Any other index has nothing to do.
            ///
            /// # Errors
            ///
            /// [`Error::Store`] if this or any earlier writing has failed.
            pub fn sync(&self) -> Result<(), Error> {
                self.source.sync()
            }
        }
    )*};
}

syncs!(Set<K>, Map<K, V>);
