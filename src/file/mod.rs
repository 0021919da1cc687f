//! Saving, loading and opening. `docs/file-format.md` specifies the bytes.
//!
//! Every file starts with a [`frame`]: a preamble, a [`header`] with the options, and a body.
//!
//! - In version 1 the [`body`] is the keys and values, with nothing of how the engine lays them out.
//! - In version 2 the body lists the [`sections`] that follow, which are the arrays of the segments.
//!   [`indexed`] makes segments of them again.
//!
//! A save builds an [`Image`] and has [`replace`] put it in place. A load gives [`LoadedFile`]. Each
//! layer trusts only what the one below has checked: [`frame`] the checksums, [`header`] the options,
//! [`body`] or [`indexed`] the keys, and `value` the values.

pub(crate) mod body;
mod error;
pub(crate) mod frame;
mod header;
pub(crate) mod indexed;
mod replace;
mod sections;
#[cfg(feature = "serde")]
pub(crate) mod value;

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use bytes::Bytes;
pub use error::FileError;
pub(crate) use replace::{sync_directory, unnamed_file};

use self::frame::{FormatVersion, Frame};
use self::indexed::{DecodeValue, EachValue, Indexed};
use self::sections::NewSection;
use crate::Options;
use crate::part::Schema;
use crate::segment::{Damage, RankArrays, Segment};

/// A file that is ready to be written.
pub(crate) struct Image<'s> {
    frame: Frame,
    /// What follows the frame in version 2.
    sections: Vec<NewSection<'s>>,
}

impl<'s> Image<'s> {
    /// A file of version 1, whose `body` a [`body::BodyEncoder`] has made.
    pub fn of_keys(schema: Schema, body: Vec<u8>) -> Self {
        let (version, sections) = (FormatVersion::Keys, Vec::new());
        let frame = Frame {
            version,
            schema,
            body,
        };
        Self { frame, sections }
    }

    /// A file of version 2. [`indexed::sections_of`] says what the arguments are.
    pub fn of_segments(
        schema: Schema,
        segments: &[(Segment, Option<RankArrays>)],
        ranking: Option<&str>,
        values: impl Fn(EachValue<'_>) -> io::Result<()> + 's,
    ) -> Self {
        let sections = indexed::sections_of(schema, segments, ranking, values);
        let (version, body) = (
            FormatVersion::Indexed,
            sections::table_of_contents(&sections),
        );
        let frame = Frame {
            version,
            schema,
            body,
        };
        Self { frame, sections }
    }

    /// Writes the whole file, and flushes.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        let mut writer = BufWriter::new(writer);
        self.frame.write(&mut writer)?;
        for section in &self.sections {
            section.write(&mut writer)?;
        }
        writer.flush()
    }

    /// Puts the file at `path`, atomically and durably.
    pub fn save(&self, path: &Path) -> io::Result<()> {
        replace::replace(path, |file| self.write(file))
    }
}

/// What a file is to be read as.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub is_text: bool,
    /// Only a map has this.
    pub decode: Option<DecodeValue>,
}

impl Expected {
    /// That of a new index of the expected type.
    pub fn schema(self, options: Options) -> Schema {
        Schema {
            options,
            is_text: self.is_text,
            has_values: self.decode.is_some(),
        }
    }

    /// Fails unless a file with this `schema` is a set or a map as expected, with the expected keys.
    fn check(self, schema: Schema) -> Result<(), FileError> {
        let kind = |has_values| if has_values { "map" } else { "set" };
        let (found, expected) = (kind(schema.has_values), kind(self.decode.is_some()));
        if found != expected {
            return Err(FileError::WrongKind { found, expected });
        }
        let key_type = |is_text| if is_text { "str" } else { "[u8]" };
        let (found, expected) = (key_type(schema.is_text), key_type(self.is_text));
        if found != expected {
            return Err(FileError::WrongKeyType { found, expected });
        }
        Ok(())
    }
}

/// A file that has been read or opened.
pub(crate) enum LoadedFile {
    /// Version 1, whose keys have yet to be indexed.
    Keys(Frame),
    /// Version 2, copied into memory.
    Copied(Indexed),
    /// Version 2, where it lies.
    Mapped(Indexed),
}

impl LoadedFile {
    /// Takes from `reader` the bytes of one file and no more.
    pub fn read(mut reader: impl Read, expected: Expected) -> Result<Self, FileError> {
        let frame = Frame::read(&mut reader, expected)?;
        Self::read_rest(frame, reader, expected)
    }

    fn read_rest(
        frame: Frame,
        mut reader: impl Read,
        expected: Expected,
    ) -> Result<Self, FileError> {
        let next = |len| sections::read_aligned(&mut reader, len);
        match frame.version {
            FormatVersion::Keys => Ok(Self::Keys(frame)),
            FormatVersion::Indexed => {
                Indexed::new(&frame, expected.decode, Damage::default(), next).map(Self::Copied)
            }
        }
    }

    /// Reads the index that is the whole of the file at `path`.
    pub fn load(path: &Path, expected: Expected) -> Result<Self, FileError> {
        let file = File::open(path)?;
        Self::read(&file, expected)?.if_nothing_follows(&file)
    }

    /// As [`LoadedFile::load`], but it maps what can be searched in place.
    ///
    /// # Safety
    ///
    /// The file must not change while anything that is made from the result lives.
    pub unsafe fn open(path: &Path, expected: Expected) -> Result<Self, FileError> {
        let file = File::open(path)?;
        let frame = Frame::read(&file, expected)?;
        if frame.version == FormatVersion::Keys || !file.metadata()?.is_file() {
            return Self::read_rest(frame, &file, expected)?.if_nothing_follows(&file);
        }
        // SAFETY: the caller's promise.
        let bytes = Bytes::from_owner(unsafe { memmap2::Mmap::map(&file) }?);
        Indexed::mapped(bytes, expected, Damage::default()).map(Self::Mapped)
    }

    fn if_nothing_follows(self, rest: impl Read) -> Result<Self, FileError> {
        match rest.take(1).read_to_end(&mut Vec::new())? {
            0 => Ok(self),
            _ => Err(FileError::changed("bytes follow its end")),
        }
    }
}

/// Splits the first `N` bytes off `bytes`, if there are that many.
pub(crate) fn take_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
