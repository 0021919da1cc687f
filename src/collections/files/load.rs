//! Loading and opening, written once for sets and maps.

use std::io::Read;
use std::path::Path;

use crate::file::body::DecodedKeys;
use crate::file::frame::Frame;
use crate::file::indexed::DecodeValue;
use crate::file::{Expected, FileError, LoadedFile};
use crate::index::Index;
use crate::values::ValueType;
use crate::{Key, Set};
#[cfg(feature = "serde")]
use crate::{Map, file::value, part::Rank, values::NewValue};

/// What differs between loading a set and loading a map.
trait FromFile: Sized {
    /// How a map decodes a value of a version 2 file.
    const DECODE: Option<DecodeValue> = None;

    /// The type that [`Self::DECODE`] gives.
    fn value_type() -> Option<&'static ValueType> {
        None
    }

    /// Builds an index of what a version 1 file holds. It drops `frame` first, since the build is the
    /// peak of memory.
    fn build(frame: Frame) -> Result<Self, FileError>;
}

impl<K: Key + ?Sized> FromFile for Set<K> {
    fn build(frame: Frame) -> Result<Self, FileError> {
        let keys = DecodedKeys::decode(&frame, |_, _| Ok(()))?;
        let set = Self::with_options(frame.schema.options);
        drop(frame);
        let inserted = set.insert_all(keys.typed::<K>()?);
        inserted.map(|_| set).map_err(FileError::Refused)
    }
}

#[cfg(feature = "serde")]
impl<K: Key + ?Sized, V: serde::de::DeserializeOwned + Send + Sync> FromFile for Map<K, V> {
    // No key is passed for the error, as the file adds it.
    const DECODE: Option<DecodeValue> = Some(|encoded| {
        value::decode::<V>(&[], encoded).map(|value| NewValue::new(value, Rank::default()))
    });

    fn value_type() -> Option<&'static ValueType> {
        Some(ValueType::of::<V>())
    }

    fn build(frame: Frame) -> Result<Self, FileError> {
        let mut values = Vec::new();
        let keys = DecodedKeys::decode(&frame, |key, encoded| {
            value::decode(key, encoded).map(|value| values.push(value))
        })?;
        let map = Self::with_options(frame.schema.options);
        drop(frame);
        let inserted = map.insert_all(keys.typed::<K>()?.zip(values));
        inserted.map(|_| map).map_err(FileError::Refused)
    }
}

macro_rules! loads {
    ($name:ty $(, $value:ident)?) => {
        /// Loading and opening, which for a map need the feature `serde`. Each takes the files of both
        /// [`Self::save`] and [`Self::save_indexed`], and gives an index with the options that were
        /// saved. A file of another kind or key type is refused from its first 40 bytes.
        impl<K: Key + ?Sized $(, $value: serde::de::DeserializeOwned + Send + Sync)?> $name {
            pub(crate) const EXPECTED: Expected = Expected {
                is_text: K::IS_TEXT,
                decode: Self::DECODE,
            };

            /// Reads a whole file into memory, and checks all of it. For a file of [`Self::save`], that
            /// costs about as much as [`Self::insert_all`] of its keys.
            ///
            /// Whatever the file holds, this does not panic, and needs memory in proportion to its size.
            ///
            /// ```
            /// use instruct_index::Set;
            ///
            /// # let directory = tempfile::tempdir()?;
            /// # let path = directory.path().join("trees.instruct");
            /// let set: Set = ["elm", "oak"].into_iter().collect();
            /// set.save(&path)?;
            /// assert!(Set::<str>::load(&path)?.contains("oak"));
            /// # Ok::<(), instruct_index::FileError>(())
            /// ```
            ///
            /// # Errors
            ///
            /// If the file cannot be read, is not exactly one whole index of this kind and key type, or
            /// has a value that does not decode. [`FileError`] says which.
            pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
                Self::from_contents(LoadedFile::load(path.as_ref(), Self::EXPECTED)?)
            }

            /// Reads one index and not a byte more, so other data may follow it. `reader` needs no buffer.
            ///
            /// # Errors
            ///
            /// As [`Self::load`].
            pub fn read_from(reader: impl Read) -> Result<Self, FileError> {
                Self::from_contents(LoadedFile::read(reader, Self::EXPECTED)?)
            }

            /// Maps a file of [`Self::save_indexed`] and searches it where it lies. Only its header is read
            /// now. The rest comes in as searches touch it, so an index may be larger than memory, and
            /// processes share one copy. A file of [`Self::save`], or a pipe, is loaded instead.
            ///
            /// The index takes writes like any other, and never changes its file. Each block is checked before
            /// it is first used: ask [`Self::damage`] after a search, or [`Self::verify`] before.
            ///
            /// A map's value is decoded when it is first read, on the thread that reads it, and is kept
            /// from then on. One that does not decode is damage: its key is there, but a read that needs
            /// the value finds no entry.
            ///
            /// ```
            /// use instruct_index::{Query, Set};
            ///
            /// # let directory = tempfile::tempdir()?;
            /// # let path = directory.path().join("trees.instruct");
            /// Set::<str>::from_iter(["cloak", "elm", "oak"]).save_indexed(&path)?;
            /// // SAFETY: nothing changes the file in place while it is open.
            /// let set: Set = unsafe { Set::open(&path) }?;
            /// assert_eq!(set.count(&Query::substring("oak")), 2);
            /// assert!(set.damage().is_none());
            /// # Ok::<(), instruct_index::FileError>(())
            /// ```
            ///
            /// # Safety
            ///
            /// Nothing may write to the file or cut it short while the index, or a snapshot or a clone of it,
            /// lives. It may be deleted, or replaced by a rename as every save does. What it holds when it
            /// is opened does not matter.
            ///
            /// # Errors
            ///
            /// As [`Self::load`], as far as the header and the length of the file show.
            pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
                // SAFETY: the caller's promise.
                Self::from_contents(unsafe { LoadedFile::open(path.as_ref(), Self::EXPECTED) }?)
            }

            fn from_contents(contents: LoadedFile) -> Result<Self, FileError> {
                match contents {
                    LoadedFile::Keys(frame) => Self::build(frame),
                    LoadedFile::Copied(file) => Index::loaded(file, Self::value_type()).map(Self::of),
                    LoadedFile::Mapped(file) => Ok(Self::of(Index::opened(file, Self::value_type()))),
                }
            }
        }
    };
}

loads!(Set<K>);
#[cfg(feature = "serde")]
loads!(Map<K, V>, V);
