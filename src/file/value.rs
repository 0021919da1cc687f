//! A map's values, as MessagePack.
//!
//! The format describes itself, which `flatten`, `untagged`, `tag` and `skip_serializing_if` need,
//! and which makes a value of the wrong type an error and not a wrong value. Types write their
//! human-readable form, since serde asks for that form whenever it has buffered a value: an
//! `IpAddr` in an untagged enum would otherwise save and never load.

mod loadable;

use rmp_serde::{Deserializer, Serializer};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::loadable::Loadable;
use super::FileError;

/// Deserializing recurses, so a file must not choose the depth. `serde_json` stops here too.
const MAX_DEPTH: usize = 128;

/// Replaces the contents of `encoded` with `value`. `key` is for the error.
pub(crate) fn encode(
    key: &[u8],
    value: &impl Serialize,
    encoded: &mut Vec<u8>,
) -> Result<(), FileError> {
    let failed = |message| FileError::EncodeValue {
        key: key.to_vec(),
        message,
    };
    encoded.clear();
    let mut serializer = Serializer::new(&mut *encoded)
        .with_struct_map()
        .with_human_readable();
    Loadable::new(value)
        .serialize(&mut serializer)
        .map_err(|error| failed(error.to_string()))?;
    // What would be refused on loading is refused now, while the user still has the value.
    if !is_one_item(encoded) {
        return Err(failed(format!(
            "it nests more than {MAX_DEPTH} levels deep, or misstates a length"
        )));
    }
    Ok(())
}

/// The value that `encoded` holds. `key` is for the error.
pub(crate) fn decode<V: DeserializeOwned>(key: &[u8], encoded: &[u8]) -> Result<V, FileError> {
    if !is_one_item(encoded) {
        return Err(FileError::changed("a value is malformed or nests too deep"));
    }
    let mut deserializer = Deserializer::from_read_ref(encoded).with_human_readable();
    V::deserialize(&mut deserializer).map_err(|error| FileError::DecodeValue {
        key: key.to_vec(),
        message: error.to_string(),
    })
}

/// Whether `bytes` are exactly one item within [`MAX_DEPTH`], every length in it backed by bytes.
///
/// `rmp_serde` has a depth limit, but counts neither enums nor anything that it writes.
fn is_one_item(mut bytes: &[u8]) -> bool {
    skip_item(&mut bytes, MAX_DEPTH).is_some() && bytes.is_empty()
}

/// What follows the marker and the length of an item.
enum ItemBody {
    Bytes(u64),
    Items(u64),
}

fn skip_item(rest: &mut &[u8], depth_left: usize) -> Option<()> {
    match take_marker(rest)? {
        ItemBody::Bytes(len) => rest.split_off(..len.try_into().ok()?).map(drop),
        ItemBody::Items(count) => {
            let depth_left = depth_left.checked_sub(1)?;
            (0..count).try_for_each(|_| skip_item(rest, depth_left))
        }
    }
}

/// Splits off the marker and the length of an item, by the table in the MessagePack specification.
fn take_marker(rest: &mut &[u8]) -> Option<ItemBody> {
    use ItemBody::{Bytes, Items};

    let &marker = rest.split_off_first()?;
    let mut length = |width: usize| {
        let bytes = rest.split_off(..width)?.iter();
        Some(bytes.fold(0, |len, &byte| len << 8 | u64::from(byte)))
    };
    // The markers of a family are consecutive, and each doubles the width of the one before.
    Some(match marker {
        0x00..=0x7f | 0xe0..=0xff | 0xc0 | 0xc2 | 0xc3 => Bytes(0), // fixint, nil, bool
        0x80..=0x8f => Items(2 * u64::from(marker - 0x80)),         // fixmap
        0x90..=0x9f => Items(u64::from(marker - 0x90)),             // fixarray
        0xa0..=0xbf => Bytes(u64::from(marker - 0xa0)),             // fixstr
        0xc1 => return None,                                        // never used
        0xc4..=0xc6 => Bytes(length(1 << (marker - 0xc4))?),        // bin
        0xc7..=0xc9 => Bytes(length(1 << (marker - 0xc7))? + 1),    // ext
        0xca..=0xcb => Bytes(4 << (marker - 0xca)),                 // float
        0xcc..=0xcf => Bytes(1 << (marker - 0xcc)),                 // uint
        0xd0..=0xd3 => Bytes(1 << (marker - 0xd0)),                 // int
        0xd4..=0xd8 => Bytes((1 << (marker - 0xd4)) + 1),           // fixext
        0xd9..=0xdb => Bytes(length(1 << (marker - 0xd9))?),        // str
        0xdc..=0xdd => Items(length(2 << (marker - 0xdc))?),        // array
        0xde..=0xdf => Items(2 * length(2 << (marker - 0xde))?),    // map
    })
}
