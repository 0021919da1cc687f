//! Saving and loading. `docs/file-format.md` specifies the bytes.
//!
//! A file holds keys, values and options, and nothing of how the engine lays them out.
//!
//! Each layer trusts only what the one below has checked: [`frame`] the checksums, [`header`] the
//! options, [`body`] the keys, and `value` the values.

pub(crate) mod body;
mod error;
pub(crate) mod frame;
pub(crate) mod header;
pub(crate) mod replace;
#[cfg(feature = "serde")]
pub(crate) mod value;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use error::FileError;

/// Reads the index that is the whole of the file at `path`.
pub(crate) fn read_whole(path: &Path, wanted: header::Shape) -> Result<frame::Frame, FileError> {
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
