//! Saving and loading a set.

use std::io::{Read, Write};
use std::path::Path;

use crate::file::body::{Encoder, Keys};
use crate::file::frame::Frame;
use crate::file::header::Shape;
use crate::file::replace::replace;
use crate::file::{FileError, read_whole};
use crate::{Key, Query, Set};

/// Files. They hold keys and options, and are the same on every platform.
impl<K: Key + ?Sized> Set<K> {
    /// Saves the set at `path`, atomically and durably: after a crash or a full disk, the path
    /// holds the old file or the new one, whole.
    ///
    /// Readers and writers run beside it, and the file has every key that was present throughout.
    /// A symbolic link is followed, and a file that is replaced hands on its permissions. The
    /// directory must be writable, since the new file starts there as `.instruct-*.tmp`; only a
    /// crash leaves that behind.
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
    /// If writing fails, or `path` is something other than a regular file. The old file is then
    /// untouched, unless what failed is the last step, syncing the directory.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let frame = self.to_frame();
        Ok(replace(path.as_ref(), |file| frame.write(file))?)
    }

    /// Loads a set that [`Set::save`] wrote, with the options that it had. It costs about as much
    /// as [`Set::insert_all`] of its keys.
    ///
    /// Whatever the file holds, this does not panic, and needs memory in proportion to its size.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or is not exactly one whole set with keys of type `K`.
    /// [`FileError`] says which.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_frame(read_whole(path.as_ref(), Shape::set::<K>())?)
    }

    /// Writes the bytes that [`Set::save`] would, and flushes. `writer` needs no buffer.
    ///
    /// The file is put together in memory first, so a slow `writer` holds nothing back in the set.
    ///
    /// # Errors
    ///
    /// If `writer` fails.
    pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
        Ok(self.to_frame().write(writer)?)
    }

    /// Reads one set and not a byte more, so other data may follow it. `reader` needs no buffer.
    ///
    /// # Errors
    ///
    /// As [`Set::load`].
    pub fn read_from(reader: impl Read) -> Result<Self, FileError> {
        Self::from_frame(Frame::read(reader, Shape::set::<K>())?)
    }

    fn to_frame(&self) -> Frame {
        let mut body = Encoder::default();
        self.for_each(&Query::all(), |key| body.push_key(key.key_bytes()));
        Frame {
            shape: Shape::set::<K>(),
            options: self.options(),
            body: body.finish(),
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
