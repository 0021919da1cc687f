//! The named sections of version 2, and the table of contents that is its body.

use std::io::{self, BufWriter, Read, Write};

use bytes::Bytes;
use crc32fast::Hasher;

use super::frame::{Frame, read_up_to};
use super::{FileError, take_array};
use crate::segment::{Array, CHECKED_BLOCK, Section};

/// Every section starts at a multiple of this, which is a cache line.
const ALIGNMENT: usize = 64;
/// In the table of contents, a section that a reader may skip if it does not know the name.
const OPTIONAL: u8 = 0;
const REQUIRED: u8 = 1;

/// The body that lists `sections`, padded so that the first of them is aligned.
pub(super) fn table_of_contents(sections: &[NewSection<'_>]) -> Vec<u8> {
    let mut body = Vec::new();
    for NewSection {
        name,
        len,
        is_required,
        ..
    } in sections
    {
        body.push(u8::try_from(name.len()).expect("our names are short"));
        body.extend(name.as_bytes());
        body.push(if *is_required { REQUIRED } else { OPTIONAL });
        body.extend(len.to_le_bytes());
    }
    pad(&mut body, Frame::OVERHEAD);
    body
}

/// A section that is to be written. Its bytes need not be in memory all at once.
pub(crate) struct NewSection<'s> {
    name: String,
    len: u64,
    is_required: bool,
    fill: Box<Fill<'s>>,
}

type Fill<'s> = dyn Fn(&mut dyn Write) -> io::Result<()> + 's;

impl<'s> NewSection<'s> {
    /// `fill` must write `len` bytes.
    pub fn streamed(
        name: &str,
        len: u64,
        fill: impl Fn(&mut dyn Write) -> io::Result<()> + 's,
    ) -> Self {
        Self {
            name: name.to_owned(),
            len,
            is_required: true,
            fill: Box::new(fill),
        }
    }

    pub fn of(name: &str, array: Array) -> Self {
        Self::streamed(name, array.len() as u64, move |out| {
            out.write_all(array.all())
        })
    }

    /// The same, for a reader to skip if it does not know the name.
    pub fn optional(mut self) -> Self {
        self.is_required = false;
        self
    }

    /// Writes its bytes, a checksum for each block of them, and padding.
    pub(super) fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        let mut summing = ChecksumWriter {
            writer,
            block: Hasher::new(),
            len: 0,
            checksums: Vec::new(),
        };
        // Checksums are slow on small pieces.
        let mut buffered = BufWriter::new(&mut summing);
        (self.fill)(&mut buffered)?;
        buffered.into_inner()?;
        if summing.len != self.len {
            return Err(io::Error::other(
                "the file that it is copied from is damaged",
            ));
        }
        if !summing.len.is_multiple_of(CHECKED_BLOCK as u64) {
            summing.end_block();
        }
        pad(
            &mut summing.checksums,
            (self.len % ALIGNMENT as u64) as usize,
        );
        summing.writer.write_all(&summing.checksums)
    }
}

/// Passes bytes on, and takes the checksum of each block of them.
struct ChecksumWriter<'w> {
    writer: &'w mut dyn Write,
    block: Hasher,
    len: u64,
    checksums: Vec<u8>,
}

impl ChecksumWriter<'_> {
    fn end_block(&mut self) {
        let checksum = std::mem::take(&mut self.block).finalize();
        self.checksums.extend(checksum.to_le_bytes());
    }
}

impl Write for ChecksumWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write_all(bytes)?;
        let mut rest = bytes;
        while !rest.is_empty() {
            let room = CHECKED_BLOCK - (self.len % CHECKED_BLOCK as u64) as usize;
            let (own, later) = rest.split_at(room.min(rest.len()));
            self.block.update(own);
            (self.len, rest) = (self.len + own.len() as u64, later);
            if own.len() == room {
                self.end_block();
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Appends zeros until `bytes` and so many `others` total a multiple of the alignment.
fn pad(bytes: &mut Vec<u8>, others: usize) {
    let total = (others + bytes.len()).next_multiple_of(ALIGNMENT);
    bytes.resize(total - others, 0);
}

/// A line of the table of contents, with the bytes that it names.
pub(super) struct ListedSection {
    pub name: String,
    /// Whether a reader that does not know the name must refuse the file.
    pub is_required: bool,
    pub section: Section,
    /// What follows the checksums, which must be zeros.
    pub padding: Bytes,
}

/// The sections that `frame` lists. `next(len)` gives the next `len` bytes of the file.
pub(super) fn read(
    frame: &Frame,
    mut next: impl FnMut(usize) -> Result<Bytes, FileError>,
) -> Result<Vec<ListedSection>, FileError> {
    let malformed = || FileError::changed("its table of contents is malformed");
    let (mut rest, mut listed) = (frame.body.as_slice(), Vec::new());
    while rest.first().is_some_and(|&name_len| name_len > 0) {
        let (name, is_required, len) = take_line(&mut rest).ok_or_else(malformed)?;
        // No file or stream has more than half of all addresses.
        let len = isize::try_from(len).map_err(|_| FileError::Cut)? as usize;
        let checksums = 4 * len.div_ceil(CHECKED_BLOCK);
        let mut padding = next((len + checksums).next_multiple_of(ALIGNMENT))?;
        listed.push(ListedSection {
            name: name.to_owned(),
            is_required,
            section: Section {
                bytes: padding.split_to(len),
                checksums: padding.split_to(checksums),
            },
            padding,
        });
    }
    let is_aligned = (Frame::OVERHEAD + frame.body.len()).is_multiple_of(ALIGNMENT);
    match is_aligned && rest.iter().all(|&byte| byte == 0) {
        true => Ok(listed),
        false => Err(malformed()),
    }
}

/// Splits off one line of the table of contents: the name, whether it is required, and the length.
fn take_line<'b>(rest: &mut &'b [u8]) -> Option<(&'b str, bool, u64)> {
    let [name_len] = take_array(rest)?;
    let name = str::from_utf8(rest.split_off(..name_len.into())?).ok()?;
    let is_required = match take_array(rest)? {
        [OPTIONAL] => false,
        [REQUIRED] => true,
        _ => return None,
    };
    Some((name, is_required, u64::from_le_bytes(take_array(rest)?)))
}

/// The next `len` bytes of `reader`, aligned as they would be in a mapping.
pub(super) fn read_aligned(reader: &mut impl Read, len: usize) -> Result<Bytes, FileError> {
    let mut bytes = read_up_to(reader, len as u64)?;
    if bytes.len() < len {
        return Err(FileError::Cut);
    }
    bytes.reserve_exact(ALIGNMENT);
    bytes.resize(len + ALIGNMENT, 0);
    let mut bytes = bytes.into_boxed_slice();
    let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
    bytes.copy_within(..len, start);
    Ok(Bytes::from(bytes).slice(start..start + len))
}
