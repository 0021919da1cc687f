//! Files with right checksums and any contents, put together as `docs/file-format.md` says.

/// The header's fields before the body's length.
pub type Fields = [u8; 12];

/// A `Set<str>` with every structure, 4 shifts and keys up to 1 MiB.
pub const TEXT_SET: Fields = [0, 1, 1, 1, 1, 4, 0, 0, 0, 0, 0x10, 0];

fn section(parts: &[&[u8]]) -> Vec<u8> {
    let mut section = parts.concat();
    section.extend(crc32fast::hash(&section).to_le_bytes());
    section
}

pub fn preamble(version: u32) -> Vec<u8> {
    section(&[b"\x89INSTRCT", &version.to_le_bytes()])
}

pub fn file_claiming(fields: Fields, body_len: u64, body: &[u8]) -> Vec<u8> {
    let header = section(&[&fields, &body_len.to_le_bytes()]);
    [preamble(1), header, section(&[body])].concat()
}

pub fn file(fields: Fields, body: &[u8]) -> Vec<u8> {
    file_claiming(fields, body.len() as u64, body)
}
