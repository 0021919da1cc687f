//! Saving and loading. `docs/file-format.md` specifies the bytes.
//!
//! A file holds keys, values and options, and this module reaches them only through the public
//! methods of the set and the map, so the engine's layout is free to change.
//!
//! Each layer trusts only what the one below has checked: [`frame`] the checksums, [`header`] the
//! options, [`body`] the keys, and `value` the values.

mod body;
mod error;
mod frame;
mod header;
#[cfg(feature = "serde")]
mod map;
mod replace;
mod set;
#[cfg(feature = "serde")]
mod value;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use error::FileError;

/// Reads the index that is the whole of the file at `path`.
fn read_whole(path: &Path, wanted: header::Shape) -> Result<frame::Frame, FileError> {
    let mut file = File::open(path)?;
    let frame = frame::Frame::read(&mut file, wanted)?;
    match file.take(1).read_to_end(&mut Vec::new())? {
        0 => Ok(frame),
        _ => Err(FileError::changed("bytes follow its end")),
    }
}

/// Splits the first `N` bytes off `bytes`, if there are that many.
fn take_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
