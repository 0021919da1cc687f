//! The three checksummed parts that every file starts with: preamble, header and body.

use std::io::{self, Read, Write};

use super::{Expected, FileError, header, take_array};
use crate::part::Schema;

/// The high first byte keeps any UTF-8 text from being taken for an index.
const MAGIC: &[u8; 8] = b"\x89INSTRCT";
const CHECKSUM_LEN: usize = size_of::<u32>();
const PREAMBLE_LEN: usize = MAGIC.len() + size_of::<u32>();

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FormatVersion {
    /// The body is the keys and values, and the file ends with it.
    Keys = 1,
    /// The body lists the sections that follow.
    Indexed = 2,
}

/// The start of a file in memory, its body not yet decoded.
pub(crate) struct Frame {
    pub version: FormatVersion,
    pub schema: Schema,
    pub body: Vec<u8>,
}

impl Frame {
    /// How many bytes a frame has apart from its body.
    pub const OVERHEAD: usize = PREAMBLE_LEN + header::LEN + 3 * CHECKSUM_LEN;

    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        let header = header::encode(self.schema, self.body.len() as u64);
        for bytes in [&preamble(self.version as u32), &header, &self.body] {
            writer.write_all(bytes)?;
            writer.write_all(&checksum(bytes))?;
        }
        Ok(())
    }

    /// Takes from `reader` the bytes of one frame and no more.
    pub fn read(mut reader: impl Read, expected: Expected) -> Result<Self, FileError> {
        let preamble = read_up_to(&mut reader, (PREAMBLE_LEN + CHECKSUM_LEN) as u64)?;
        let version = check_preamble(&preamble)?;
        let header = read_checked(
            &mut reader,
            header::LEN as u64,
            "its header fails its checksum",
        )?;
        let out_of_range = FileError::changed("its header has a field out of range");
        let (schema, body_len) = header::decode(&header).ok_or(out_of_range)?;
        expected.check(schema)?;
        let body = read_checked(&mut reader, body_len, "its body fails its checksum")?;
        Ok(Self {
            version,
            schema,
            body,
        })
    }
}

fn checksum(bytes: &[u8]) -> [u8; CHECKSUM_LEN] {
    crc32fast::hash(bytes).to_le_bytes()
}

fn preamble(version: u32) -> Vec<u8> {
    [&MAGIC[..], &version.to_le_bytes()].concat()
}

/// Every version of the format starts alike, with a checksum of its own. That tells a newer file
/// from a changed version number, and a foreign file from a changed magic number.
fn check_preamble(bytes: &[u8]) -> Result<FormatVersion, FileError> {
    let (magic, mut rest) = bytes.split_at(bytes.len().min(MAGIC.len()));
    let ours = MAGIC.starts_with(magic);
    let Some(version) = take_array(&mut rest).filter(|_| rest.len() == CHECKSUM_LEN) else {
        return Err(if ours {
            FileError::Cut
        } else {
            FileError::Foreign
        });
    };
    let version = u32::from_le_bytes(version);
    match (ours, rest == checksum(&preamble(version))) {
        (false, false) => Err(FileError::Foreign),
        (true, true) if version == FormatVersion::Keys as u32 => Ok(FormatVersion::Keys),
        (true, true) if version == FormatVersion::Indexed as u32 => Ok(FormatVersion::Indexed),
        (true, true) if version > FormatVersion::Indexed as u32 => Err(FileError::Newer {
            version,
            supported: FormatVersion::Indexed as u32,
        }),
        _ => Err(FileError::changed("its first bytes are damaged")),
    }
}

/// Reads `len` bytes and the checksum after them. `if_changed` is the reason to give if that fails.
fn read_checked(
    reader: &mut impl Read,
    len: u64,
    if_changed: &'static str,
) -> Result<Vec<u8>, FileError> {
    let len_with_checksum = len.saturating_add(CHECKSUM_LEN as u64);
    let mut bytes = read_up_to(reader, len_with_checksum)?;
    if (bytes.len() as u64) < len_with_checksum {
        return Err(FileError::Cut);
    }
    let stored = bytes.split_off(bytes.len() - CHECKSUM_LEN);
    if stored != checksum(&bytes) {
        return Err(FileError::changed(if_changed));
    }
    Ok(bytes)
}

/// Reads `len` bytes, or as many as there are. The buffer grows with the bytes that arrive, so a
/// forged `len` allocates nothing.
pub(super) fn read_up_to(reader: &mut impl Read, len: u64) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    match reader.take(len).read_to_end(&mut bytes) {
        Ok(_) => Ok(bytes),
        // A decompressor reports a cut stream this way.
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(FileError::Cut),
        Err(error) => Err(error.into()),
    }
}
