//! The named sections of version 2, and the table of contents that is its body.

use std::io::{self, Read, Write};

use bytes::Bytes;

use super::frame::{Frame, read_up_to};
use super::{FileError, take_array};
use crate::segment::{Array, CHECKED_BLOCK, Section};

/// Every section starts at a multiple of this, which is a cache line.
const ALIGNMENT: usize = 64;
/// In the table of contents, a section that a reader may skip if it does not know the name.
const OPTIONAL: u8 = 0;
const REQUIRED: u8 = 1;

/// The body that lists `sections`, padded so that the first of them is aligned.
pub(super) fn table_of_contents(sections: &[(String, Array)]) -> Vec<u8> {
    let mut body = Vec::new();
    for (name, array) in sections {
        body.push(u8::try_from(name.len()).expect("our names are short"));
        body.extend(name.as_bytes());
        body.push(REQUIRED);
        body.extend((array.len() as u64).to_le_bytes());
    }
    pad(&mut body, Frame::OVERHEAD);
    body
}

/// Writes one section: its bytes, a checksum for each block of them, and padding.
pub(super) fn write(bytes: &[u8], mut writer: impl Write) -> io::Result<()> {
    let checksums = bytes.chunks(CHECKED_BLOCK).map(crc32fast::hash);
    let mut trailer = Vec::from_iter(checksums.flat_map(u32::to_le_bytes));
    pad(&mut trailer, bytes.len());
    writer.write_all(bytes)?;
    writer.write_all(&trailer)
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
