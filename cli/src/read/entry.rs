//! What the readers of all formats have in common.

use anyhow::Result;

/// A key, a row or a record, in UTF-8 unless the file is taken as bytes.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// The line that it starts on. A key from a block of lines has the first line of the block.
    pub line: usize,
    pub key: &'a [u8],
    /// The row that the key is a cell of, or the header of the record whose sequence it is.
    pub detail: Option<&'a [u8]>,
}

impl<'a> Entry<'a> {
    pub fn key(line: usize, key: &'a [u8]) -> Self {
        Self {
            line,
            key,
            detail: None,
        }
    }
}

/// Takes the entries of a file, one at a time.
pub trait Visit: FnMut(Entry<'_>) -> Result<()> {}

impl<F: FnMut(Entry<'_>) -> Result<()>> Visit for F {}

/// The prefixes of `--comment`.
#[derive(Clone, Copy, Default)]
pub struct Comments<'a>(pub &'a [String]);

impl Comments<'_> {
    /// Whether `line` is a comment.
    pub fn cover(self, line: &[u8]) -> bool {
        let starts = |line: &[u8], prefix: &String| line.starts_with(prefix.as_bytes());
        let mut prefixes = self.0.iter();
        prefixes.any(|prefix| starts(line, prefix) || starts(line.trim_ascii_start(), prefix))
    }
}
