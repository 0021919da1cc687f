//! The body of a version 1 file: front-coded keys in ascending order, each with its value in a map.

use std::iter;

use super::FileError;
use super::frame::Frame;
use crate::Key;
use crate::front_coding::{self, CodedKey, Format};

/// At the end of each key, the keys so far are at most this many times the body so far.
///
/// Without this rule a few bytes could repeat a 64 MiB key again and again. With it, the memory
/// that a load needs is proportional to the file, whoever made the file.
const MAX_EXPANSION: usize = 32;

fn within_expansion(key_bytes: usize, body_bytes: usize) -> bool {
    key_bytes <= body_bytes.saturating_mul(MAX_EXPANSION)
}

/// Builds a body from keys that come in ascending order.
#[derive(Default)]
pub(crate) struct BodyEncoder {
    body: Vec<u8>,
    previous: Vec<u8>,
    /// The total length of the keys so far.
    key_bytes: usize,
}

impl BodyEncoder {
    /// Says whether it has taken `key`. It refuses a repeat, which only forged files can bring about.
    pub fn push_key(&mut self, key: &[u8]) -> bool {
        if !self.body.is_empty() && key == self.previous {
            return false;
        }
        let mut shared = iter::zip(key, &self.previous)
            .take_while(|(new, old)| new == old)
            .count();
        // A file with keys out of order would replace a good one, and then fail to load.
        assert!(
            self.body.is_empty() || key.get(shared) > self.previous.get(shared),
            "a search of all keys ascends"
        );
        self.key_bytes += key.len();
        if !within_expansion(self.key_bytes, self.body.len() + key.len() - shared) {
            shared = 0;
        }
        front_coding::push_lengths(&mut self.body, shared, key.len() - shared);
        self.body.extend_from_slice(&key[shared..]);
        self.previous.truncate(shared);
        self.previous.extend_from_slice(&key[shared..]);
        true
    }

    /// Appends the encoded value of the last key.
    pub fn push_value(&mut self, value: &[u8]) {
        front_coding::push_bytes(&mut self.body, value);
    }

    pub fn finish(self) -> Vec<u8> {
        self.body
    }
}

/// The keys of a body, expanded end to end in one buffer.
pub(crate) struct DecodedKeys {
    bytes: Vec<u8>,
    /// Key `i` is `bytes[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
}

impl DecodedKeys {
    /// Expands the body of `frame`. In a map, `on_value` gets each key with its encoded value.
    pub fn decode(
        frame: &Frame,
        mut on_value: impl FnMut(&[u8], &[u8]) -> Result<(), FileError>,
    ) -> Result<Self, FileError> {
        let malformed = || FileError::changed("an entry is malformed");
        let mut bytes = Vec::with_capacity(frame.body.len());
        let mut bounds = vec![0];
        let mut previous = 0..0;
        let mut rest = frame.body.as_slice();
        while !rest.is_empty() {
            let entry = Format::Plain.take_entry(&mut rest);
            let entry = entry.filter(|entry| entry.shared <= previous.len());
            let CodedKey { shared, added } = entry.ok_or_else(malformed)?;
            let key = bytes.len()..bytes.len() + shared + added.len();
            let replaced = previous.start + shared..previous.end;
            if key.len() > frame.schema.options.max_key_len {
                return Err(FileError::changed("a key is longer than its own limit"));
            }
            if !within_expansion(key.end, frame.body.len() - rest.len()) {
                return Err(FileError::changed("its keys expand too far"));
            }
            if bounds.len() > 1 && *added <= bytes[replaced.clone()] {
                return Err(FileError::changed("its keys are out of order"));
            }
            bytes.extend_from_within(previous.start..replaced.start);
            bytes.extend_from_slice(added);
            bounds.push(key.end);
            if frame.schema.has_values {
                let value = front_coding::take_bytes(&mut rest).ok_or_else(malformed)?;
                on_value(&bytes[key.clone()], value)?;
            }
            previous = key;
        }
        Ok(Self { bytes, bounds })
    }

    /// The keys, if all are of type `K`.
    pub fn typed<K: Key + ?Sized>(&self) -> Result<impl Iterator<Item = &K>, FileError> {
        if K::IS_TEXT && !self.are_text() {
            return Err(FileError::changed("a key is not UTF-8"));
        }
        Ok(self.bounds.windows(2).map(|bounds| {
            // SAFETY: any bytes are a `[u8]`, and for `str` each key was just found to be UTF-8.
            // The sealed trait has no checked conversion, and one pass is faster than one a key.
            unsafe { K::from_key_bytes(&self.bytes[bounds[0]..bounds[1]]) }
        }))
    }

    /// Each key is UTF-8 if the whole buffer is, and every key starts between two characters.
    fn are_text(&self) -> bool {
        str::from_utf8(&self.bytes)
            .is_ok_and(|text| self.bounds.iter().all(|&at| text.is_char_boundary(at)))
    }
}
