//! Saving, loading and opening a set.

use std::io::{Read, Write};
use std::path::Path;

use super::if_sound;
use crate::file::body::{Encoder, Keys};
use crate::file::frame::{Frame, Version};
use crate::file::header::Shape;
use crate::file::replace::replace;
use crate::file::{Contents, FileError, Wanted, sections};
use crate::index::{Index, Read as _};
use crate::segment::{Array, Segment};
use crate::{Key, Query, Set, SetSnapshot};

macro_rules! set_saves {
    ($($name:ident),*) => {$(
        /// Saving. A file holds the options and the keys of one instant, in the same bytes on every
        /// platform and whatever the history of the set. Readers and writers run beside a save.
        impl<K: Key + ?Sized> $name<K> {
            /// Saves the keys at `path`, atomically and durably: after a crash or a full disk, the
            /// path holds the old file or the new one, whole. The file is small, and loading it
            /// builds the index again.
            ///
            /// A symbolic link is followed, and a file that is replaced hands on its permissions.
            /// The directory must be writable, since the new file starts there as
            /// `.instruct-*.tmp`; only a crash leaves that behind.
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
            /// If writing fails, `path` is something other than a regular file, or the set was
            /// opened from a file that is damaged anywhere. The old file is then untouched, unless
            /// what failed is the last step, syncing the directory.
            pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
                let frame = self.to_frame()?;
                Ok(replace(path.as_ref(), |file| frame.write(file))?)
            }

            /// Saves the whole index at `path`, for [`Set::open`]. The file is as large as the index
            /// is in memory, and takes its place as in [`Self::save`], so it may replace the one
            /// that this set was opened from.
            ///
            /// A set that is as one bulk load left it is written as it lies. Any other is first
            /// built again, which needs room for a second copy.
            ///
            /// # Errors
            ///
            /// As [`Self::save`].
            pub fn save_indexed(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
                let (layout, all) = (self.source.layout(), self.to_sections()?);
                Ok(replace(path.as_ref(), |file| sections::write(layout, &all, file))?)
            }

            /// Writes the bytes that [`Self::save`] would, and flushes. `writer` needs no buffer.
            ///
            /// The file is put together in memory first, so a slow `writer` holds nothing back in
            /// the set.
            ///
            /// # Errors
            ///
            /// If `writer` fails, or the set was opened from a damaged file.
            pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
                Ok(self.to_frame()?.write(writer)?)
            }

            /// Writes the bytes that [`Self::save_indexed`] would, and flushes. `writer` needs no
            /// buffer.
            ///
            /// # Errors
            ///
            /// As [`Self::write_to`].
            pub fn write_indexed_to(&self, writer: impl Write) -> Result<(), FileError> {
                Ok(sections::write(self.source.layout(), &self.to_sections()?, writer)?)
            }

            fn to_frame(&self) -> Result<Frame, FileError> {
                let mut body = Encoder::default();
                if_sound(&self.source, || {
                    self.for_each(&Query::all(), |key| body.push_key(key.key_bytes()));
                })?;
                Ok(Frame {
                    version: Version::Keys,
                    shape: Shape::of(self.source.layout()),
                    options: self.options(),
                    body: body.finish(),
                })
            }

            fn to_sections(&self) -> Result<Vec<(String, Array)>, FileError> {
                let segments = || self.source.read(|view| view.canonical_segments());
                Ok(if_sound(&self.source, segments)?.iter().flat_map(Segment::sections).collect())
            }
        }
    )*};
}

set_saves!(Set, SetSnapshot);

/// Loading and opening. Each takes the files of both [`Set::save`] and [`Set::save_indexed`], and
/// gives a set with the options that were saved. A file of another kind or key type is refused
/// from its first 40 bytes.
impl<K: Key + ?Sized> Set<K> {
    const WANTED: Wanted = Wanted {
        shape: Shape {
            has_values: false,
            is_text: K::IS_TEXT,
        },
        decode: None,
    };

    /// Reads a whole file into memory, and checks all of it. For a file of [`Set::save`], that costs
    /// about as much as [`Set::insert_all`] of its keys.
    ///
    /// Whatever the file holds, this does not panic, and needs memory in proportion to its size.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or is not exactly one whole set with keys of type `K`.
    /// [`FileError`] says which.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_contents(Contents::load(path.as_ref(), Self::WANTED)?)
    }

    /// Reads one set and not a byte more, so other data may follow it. `reader` needs no buffer.
    ///
    /// # Errors
    ///
    /// As [`Set::load`].
    pub fn read_from(reader: impl Read) -> Result<Self, FileError> {
        Self::from_contents(Contents::read(reader, Self::WANTED)?)
    }

    /// Maps a file of [`Set::save_indexed`] and searches it where it lies. Only its header is read
    /// now. The rest comes in as searches touch it, so an index may be larger than memory, and
    /// processes share one copy. A file of [`Set::save`], or a pipe, is loaded instead.
    ///
    /// The set takes writes like any other, and never changes its file. Each block is checked before
    /// it is first used: ask [`Set::damage`] after a search, or [`Set::verify`] before.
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
    /// Nothing may write to the file or cut it short while the set, or a snapshot or a clone of it,
    /// lives. It may be deleted, or replaced by a rename as every save does. What it holds when it
    /// is opened does not matter.
    ///
    /// # Errors
    ///
    /// As [`Set::load`], as far as the header and the length of the file show.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        // SAFETY: the caller's promise.
        Self::from_contents(unsafe { Contents::open(path.as_ref(), Self::WANTED) }?)
    }

    fn from_contents(contents: Contents) -> Result<Self, FileError> {
        match contents {
            Contents::Keys(frame) => Self::from_frame(frame),
            Contents::Read(file) => Index::loaded(file, None).map(Self::of),
            Contents::Mapped(file) => Ok(Self::of(Index::opened(file, None))),
        }
    }

    fn from_frame(frame: Frame) -> Result<Self, FileError> {
        let keys = Keys::decode(&frame, |_, _| Ok(()))?;
        let set = Self::with_options(frame.options);
        // The build is the peak of memory.
        drop(frame);
        set.insert_all(keys.typed::<K>()?)
            .map_err(FileError::Refused)?;
        Ok(set)
    }
}
