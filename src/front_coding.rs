//! Front coding: each key of a sorted list is stored as what it adds to the key before.
//!
//! An [`CodedKey`] is two lengths and then the added bytes. After `carbon`, the key `carton` shares 3
//! bytes and adds `ton`. A [`Format`] says how the two lengths are written.

/// One key of a front-coded list.
pub(crate) struct CodedKey<'a> {
    /// How many bytes at its start it shares with the key before.
    pub shared: usize,
    /// The bytes that follow those.
    pub added: &'a [u8],
}

/// How the two lengths of an entry are written.
#[derive(Clone, Copy)]
pub(crate) enum Format {
    /// Each is a LEB128 number: `03 03 t o n`. The body of a version 1 file has this format.
    Plain,
    /// Each is half of one byte: `33 t o n`. Where a half is [`ESCAPE`], the length follows that
    /// byte as a LEB128 number. The segments of earlier releases have this format.
    Packed,
}

/// The least length that half a byte cannot hold.
const ESCAPE: usize = 15;
/// The most bytes of a number in [`Format::Plain`]. They hold 63 bits, so no shift overflows.
const MAX_PLAIN_BYTES: usize = 9;
/// The most bytes of a number in [`Format::Packed`], which suffice for the longest key.
const MAX_PACKED_BYTES: usize = 4;

impl Format {
    /// Splits one entry off `rest`. It gives `None` at the end, and for a malformed entry.
    #[inline]
    pub fn take_entry<'a>(self, rest: &mut &'a [u8]) -> Option<CodedKey<'a>> {
        let (shared, added) = match self {
            Self::Plain => (take_number(rest, MAX_PLAIN_BYTES)?, take_bytes(rest)?),
            Self::Packed => {
                let halves = usize::from(*rest.split_off_first()?);
                let mut length = |half| match half {
                    ..ESCAPE => Some(half),
                    _ => take_number(rest, MAX_PACKED_BYTES),
                };
                let (shared, added) = (length(halves >> 4)?, length(halves & 15)?);
                (shared, rest.split_off(..added)?)
            }
        };
        Some(CodedKey { shared, added })
    }
}

/// Appends the lengths of an entry in [`Format::Plain`]. The caller then appends the `added` bytes.
pub(crate) fn push_lengths(out: &mut Vec<u8>, shared: usize, added: usize) {
    push_number(out, shared);
    push_number(out, added);
}

/// Appends `bytes` after their length, as a map's file does with the value that follows each entry.
pub(crate) fn push_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    push_number(out, bytes.len());
    out.extend_from_slice(bytes);
}

/// Splits off `rest` what [`push_bytes`] appended.
#[inline]
pub(crate) fn take_bytes<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = take_number(rest, MAX_PLAIN_BYTES)?;
    rest.split_off(..len)
}

/// Appends `number` as LEB128: seven bits a byte, lowest first, with the high bit set on all bytes
/// but the last.
#[inline]
pub(crate) fn push_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Splits off `rest` what [`push_number`] appended.
#[inline]
pub(crate) fn take_long_number(rest: &mut &[u8]) -> Option<usize> {
    take_number(rest, MAX_PLAIN_BYTES)
}

/// Splits off `rest` a number that is less than eight times the greatest length of a key, plus eight.
#[inline]
pub(crate) fn take_short_number(rest: &mut &[u8]) -> Option<usize> {
    take_number(rest, MAX_PACKED_BYTES + 1)
}

#[inline]
fn take_number(rest: &mut &[u8], max_bytes: usize) -> Option<usize> {
    let mut number = 0_u64;
    for index in 0..max_bytes {
        let &byte = rest.split_off_first()?;
        number |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return number.try_into().ok();
        }
    }
    None
}
