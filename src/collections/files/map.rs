//! Saving and loading a map.

use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::file::body::{Encoder, Keys};
use crate::file::frame::Frame;
use crate::file::header::Shape;
use crate::file::replace::replace;
use crate::file::{FileError, read_whole, value};
use crate::{Key, Map, Query};

/// Saving, with the feature `serde`.
impl<K: Key + ?Sized, V: Serialize> Map<K, V> {
    /// Saves the map at `path`, as [`Set::save`](crate::Set::save) does a set. A key whose value is
    /// replaced meanwhile is saved once, with one of its values.
    ///
    /// Values are stored as MessagePack with the names of their fields and variants, so serde's
    /// attributes work and a type can gain a field that has a default. As in JSON, `Some(None)` and
    /// `Some(())` load as `None`.
    ///
    /// ```
    /// use instruct_index::Map;
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("heights.instruct");
    /// let map: Map<str, u32> = [("elm", 35), ("oak", 40)].into_iter().collect();
    /// map.save(&path)?;
    /// assert_eq!(Map::<str, u32>::load(&path)?.get("oak"), Some(40));
    /// # Ok::<(), instruct_index::FileError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for a set, and if a value fails to serialize or nests more than 128 levels deep.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let frame = self.to_frame()?;
        Ok(replace(path.as_ref(), |file| frame.write(file))?)
    }

    /// Writes the bytes that [`Map::save`] would, and flushes. `writer` needs no buffer.
    ///
    /// # Errors
    ///
    /// If `writer` fails, or a value cannot be saved.
    pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
        Ok(self.to_frame()?.write(writer)?)
    }

    fn to_frame(&self) -> Result<Frame, FileError> {
        let mut body = Encoder::default();
        let mut encoded = Vec::new();
        let mut outcome = Ok(());
        self.for_each(&Query::all(), |key, value| {
            if outcome.is_ok() {
                outcome = value::encode(key.key_bytes(), value, &mut encoded).map(|()| {
                    body.push_key(key.key_bytes());
                    body.push_bytes(&encoded);
                });
            }
        });
        outcome.map(|()| Frame {
            shape: Shape::map::<K>(),
            options: self.options(),
            body: body.finish(),
        })
    }
}

/// Loading, with the feature `serde`.
impl<K: Key + ?Sized, V: DeserializeOwned + Send + Sync> Map<K, V> {
    /// Loads a map that [`Map::save`] wrote, as [`Set::load`](crate::Set::load) does a set.
    ///
    /// # Errors
    ///
    /// As for a set, and if a value does not decode as a `V`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_frame(read_whole(path.as_ref(), Shape::map::<K>())?)
    }

    /// Reads one map and not a byte more, so other data may follow it. `reader` needs no buffer.
    ///
    /// # Errors
    ///
    /// As [`Map::load`].
    pub fn read_from(reader: impl Read) -> Result<Self, FileError> {
        Self::from_frame(Frame::read(reader, Shape::map::<K>())?)
    }

    fn from_frame(frame: Frame) -> Result<Self, FileError> {
        let mut values = Vec::new();
        let keys = Keys::decode(&frame, |key, encoded| {
            value::decode(key, encoded).map(|value| values.push(value))
        })?;
        let map = Self::with_options(frame.options);
        // The build is the peak of memory.
        drop(frame);
        map.insert_all(keys.typed::<K>()?.zip(values))
            .map_err(FileError::Refused)?;
        Ok(map)
    }
}
