//! Saving, loading and opening a map.

use std::io::{Read, Write};
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::if_sound;
use crate::collections::map_reads::value_of;
use crate::file::body::{Encoder, Keys};
use crate::file::frame::{Frame, Version};
use crate::file::header::Shape;
use crate::file::indexed::value_sections;
use crate::file::replace::replace;
use crate::file::{Contents, FileError, Wanted, sections, value};
use crate::index::{self, Index, Read as _, Reader};
use crate::part::Rank;
use crate::segment::{Array, Segment};
use crate::values::{NewValue, ValueType};
use crate::{Key, Map, MapSnapshot};

/// Gives `each` the keys of a map of `V` in ascending order, with their values encoded.
fn encode_all<V: Serialize>(
    reader: Reader<'_>,
    mut each: impl FnMut(&[u8], &[u8]),
) -> Result<(), FileError> {
    let (mut encoded, mut outcome) = (Vec::new(), Ok(()));
    _ = reader.view.scan_in_order(&mut |hit| {
        // A value that is missing has been noted as damage.
        let Some(value) = hit.handle.and_then(|own| value_of::<V>(reader, own)) else {
            return Break(());
        };
        outcome = value::encode(hit.key, value, &mut encoded);
        if outcome.is_err() {
            return Break(());
        }
        each(hit.key, &encoded);
        Continue(())
    });
    outcome
}

fn to_frame<V: Serialize>(source: &impl index::Read) -> Result<Frame, FileError> {
    let mut body = Encoder::default();
    let push = |key: &[u8], value: &[u8]| {
        body.push_key(key);
        body.push_bytes(value);
    };
    if_sound(source, || {
        source.read_values(|reader| encode_all::<V>(reader, push))
    })??;
    Ok(Frame {
        version: Version::Keys,
        shape: Shape::of(source.layout()),
        options: source.layout().options,
        body: body.finish(),
    })
}

fn to_sections<V: Serialize>(source: &impl index::Read) -> Result<Vec<(String, Array)>, FileError> {
    let of_instant = |reader: Reader<'_>| {
        let (mut bytes, mut starts) = (Vec::new(), vec![0]);
        encode_all::<V>(reader, |_, value| {
            bytes.extend_from_slice(value);
            starts.push(bytes.len() as u64);
        })?;
        let mut all = value_sections(bytes, starts);
        let segments = reader.view.canonical_segments();
        all.extend(segments.iter().flat_map(Segment::sections));
        Ok(all)
    };
    if_sound(source, || source.read_values(of_instant))?
}

macro_rules! map_saves {
    ($($name:ident),*) => {$(
        /// Saving, with the feature `serde`. A file holds the options and the entries of one instant.
        impl<K: Key + ?Sized, V: Serialize> $name<K, V> {
            /// Saves the map at `path`, as [`Set::save`](crate::Set::save) does a set.
            ///
            /// Values are stored as MessagePack with the names of their fields and variants, so
            /// serde's attributes work and a type can gain a field that has a default. As in JSON,
            /// `Some(None)` and `Some(())` load as `None`.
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
                let frame = to_frame::<V>(&self.source)?;
                Ok(replace(path.as_ref(), |file| frame.write(file))?)
            }

            /// Saves the whole index at `path`, for [`Map::open`], as
            /// [`Set::save_indexed`](crate::Set::save_indexed) does a set.
            ///
            /// # Errors
            ///
            /// As [`Self::save`].
            pub fn save_indexed(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
                let (layout, all) = (self.source.layout(), to_sections::<V>(&self.source)?);
                Ok(replace(path.as_ref(), |file| sections::write(layout, &all, file))?)
            }

            /// Writes the bytes that [`Self::save`] would, and flushes. `writer` needs no buffer.
            ///
            /// # Errors
            ///
            /// If `writer` fails, a value cannot be saved, or the map was opened from a damaged file.
            pub fn write_to(&self, writer: impl Write) -> Result<(), FileError> {
                Ok(to_frame::<V>(&self.source)?.write(writer)?)
            }

            /// Writes the bytes that [`Self::save_indexed`] would, and flushes. `writer` needs no
            /// buffer.
            ///
            /// # Errors
            ///
            /// As [`Self::write_to`].
            pub fn write_indexed_to(&self, writer: impl Write) -> Result<(), FileError> {
                let all = to_sections::<V>(&self.source)?;
                Ok(sections::write(self.source.layout(), &all, writer)?)
            }
        }
    )*};
}

map_saves!(Map, MapSnapshot);

/// Loading and opening, with the feature `serde`. Each takes the files of both [`Map::save`] and
/// [`Map::save_indexed`].
impl<K: Key + ?Sized, V: DeserializeOwned + Send + Sync> Map<K, V> {
    const WANTED: Wanted = Wanted {
        shape: Shape {
            has_values: true,
            is_text: K::IS_TEXT,
        },
        // The file adds the key to an error.
        decode: Some(|encoded| {
            value::decode::<V>(&[], encoded).map(|value| NewValue::new(value, Rank::default()))
        }),
    };

    /// Loads a map, as [`Set::load`](crate::Set::load) does a set.
    ///
    /// # Errors
    ///
    /// As for a set, and if a value does not decode as a `V`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::from_contents(Contents::load(path.as_ref(), Self::WANTED)?)
    }

    /// Reads one map and not a byte more, so other data may follow it. `reader` needs no buffer.
    ///
    /// # Errors
    ///
    /// As [`Map::load`].
    pub fn read_from(reader: impl Read) -> Result<Self, FileError> {
        Self::from_contents(Contents::read(reader, Self::WANTED)?)
    }

    /// Opens a map in place, as [`Set::open`](crate::Set::open) does a set.
    ///
    /// A value is decoded when it is first read, on the thread that reads it, and is kept from then
    /// on. One that does not decode as a `V` is [damage](Map::damage): its key is there, but a read
    /// that needs the value finds no entry.
    ///
    /// # Safety
    ///
    /// As for a set.
    ///
    /// # Errors
    ///
    /// As for a set.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        // SAFETY: the caller's promise.
        Self::from_contents(unsafe { Contents::open(path.as_ref(), Self::WANTED) }?)
    }

    fn from_contents(contents: Contents) -> Result<Self, FileError> {
        let kind = Some(ValueType::of::<V>());
        match contents {
            Contents::Keys(frame) => Self::from_frame(frame),
            Contents::Read(file) => Index::loaded(file, kind).map(Self::of),
            Contents::Mapped(file) => Ok(Self::of(Index::opened(file, kind))),
        }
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
