//! Saving, loading and opening. `docs/file-format.md` specifies the bytes.
//!
//! Every file starts with a [`frame`]. In version 1 its [`body`] is the keys and values, with
//! nothing of how the engine lays them out. In version 2 it lists the [`sections`] that follow,
//! which are the arrays of the segments ([`indexed`]).
//!
//! Each layer trusts only what the one below has checked: [`frame`] the checksums, [`header`] the
//! options, [`body`] or [`indexed`] the keys, and `value` the values.

pub(crate) mod body;
mod error;
pub(crate) mod frame;
pub(crate) mod header;
pub(crate) mod indexed;
pub(crate) mod replace;
pub(crate) mod sections;
#[cfg(feature = "serde")]
pub(crate) mod value;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use bytes::Bytes;
pub use error::FileError;

use self::frame::{Frame, Version};
use self::header::Shape;
use self::indexed::{Decode, Indexed};

/// What a file is to be read as.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub shape: Shape,
    /// For a map.
    pub decode: Option<Decode>,
}

/// A file of either version.
pub(crate) enum Contents {
    Keys(Frame),
    /// Version 2, in memory.
    Read(Indexed),
    /// Version 2, where it lies.
    Mapped(Indexed),
}

impl Contents {
    /// Takes from `reader` the bytes of one file and no more.
    pub fn read(mut reader: impl Read, wanted: Wanted) -> Result<Self, FileError> {
        let frame = Frame::read(&mut reader, wanted.shape)?;
        Self::read_rest(frame, reader, wanted)
    }

    fn read_rest(frame: Frame, mut reader: impl Read, wanted: Wanted) -> Result<Self, FileError> {
        let next = |len| sections::read_aligned(&mut reader, len);
        match frame.version {
            Version::Keys => Ok(Self::Keys(frame)),
            Version::Indexed => Indexed::new(&frame, wanted.decode, next).map(Self::Read),
        }
    }

    /// Reads the index that is the whole of the file at `path`.
    pub fn load(path: &Path, wanted: Wanted) -> Result<Self, FileError> {
        let file = File::open(path)?;
        Self::read(&file, wanted)?.if_nothing_follows(&file)
    }

    /// As [`Contents::load`], but it maps what can be searched in place.
    ///
    /// # Safety
    ///
    /// The file must not change while anything that is made from the result lives.
    pub unsafe fn open(path: &Path, wanted: Wanted) -> Result<Self, FileError> {
        let file = File::open(path)?;
        let frame = Frame::read(&file, wanted.shape)?;
        if frame.version == Version::Keys || !file.metadata()?.is_file() {
            return Self::read_rest(frame, &file, wanted)?.if_nothing_follows(&file);
        }
        // SAFETY: the caller's promise.
        let mut rest = Bytes::from_owner(unsafe { memmap2::Mmap::map(&file) }?);
        let mut next = |len| match len <= rest.len() {
            true => Ok(rest.split_to(len)),
            false => Err(FileError::Cut),
        };
        next(Frame::OVERHEAD + frame.body.len())?;
        Self::Mapped(Indexed::new(&frame, wanted.decode, next)?).if_nothing_follows(&rest[..])
    }

    fn if_nothing_follows(self, rest: impl Read) -> Result<Self, FileError> {
        match rest.take(1).read_to_end(&mut Vec::new())? {
            0 => Ok(self),
            _ => Err(FileError::changed("bytes follow its end")),
        }
    }
}

/// Splits the first `N` bytes off `bytes`, if there are that many.
fn take_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
