//! Opens the files that the user names.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Result, ensure};
use instruct_index::{FileError, Set};

use super::options::InputArgs;
use super::text::{Peek, Stream, unpacked};
use crate::messages::Progress;

/// How many bytes tell an index from any other file, in every version of the library's format.
pub const PREAMBLE_LEN: usize = 16;

/// Whether `path` stands for standard input, or for standard output where it is written to.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input at `path`.
pub fn name_of(path: &Path) -> String {
    if is_dash(path) {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// How many bytes the files of `args` take on disk, or `None` if one is a pipe or a device.
pub fn total_len(args: &InputArgs) -> Option<u64> {
    let len = |path| {
        let metadata = fs::metadata(path).ok().filter(|_| !is_dash(path))?;
        metadata.is_file().then_some(metadata.len())
    };
    args.paths().map(len).sum()
}

/// Whether a file that starts with `head` is an index, even one cut or changed in its first bytes.
pub fn is_index(head: &[u8]) -> bool {
    let preamble = &head[..head.len().min(PREAMBLE_LEN)];
    !head.is_empty() && !matches!(Set::<str>::read_from(preamble), Err(FileError::Foreign))
}

/// Opens and decompresses the input at `path`, and reads at least `head_len` bytes ahead.
pub fn open(path: &Path, head_len: usize, progress: &Progress) -> Result<Stream> {
    let (reader, len) = open_raw(path)?;
    let name = name_of(path);
    let stream = Stream::new(progress.reading(&name, len, reader), Peek::Bytes(head_len));
    Ok(unpacked(stream, &progress.notices(&name)))
}

/// The bytes at `path` as they are, and their number if that is known.
pub(super) fn open_raw(path: &Path) -> Result<(Box<dyn Read>, Option<u64>)> {
    if is_dash(path) {
        return Ok((Box::new(io::stdin()), None));
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    ensure!(!metadata.is_dir(), "is a directory, and not a store");
    Ok((Box::new(file), metadata.is_file().then_some(metadata.len())))
}
