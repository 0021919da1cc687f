//! The header: what kind of index a file holds, and with which options.

use super::{FileError, take_array};
use crate::part::Layout;
use crate::{ContainerKind, Options, Strategy};

/// The type that a file loads as, as far as the file records it.
#[derive(Clone, Copy)]
pub(crate) struct FileKind {
    pub has_values: bool,
    pub is_text: bool,
}

impl FileKind {
    pub fn of(layout: Layout) -> Self {
        Self {
            has_values: layout.has_values,
            is_text: layout.is_text,
        }
    }

    pub fn layout(self, options: Options) -> Layout {
        Layout {
            options,
            is_text: self.is_text,
            has_values: self.has_values,
        }
    }

    /// Fails unless a file of this kind can be read as the `expected` one.
    pub fn must_be(self, expected: Self) -> Result<(), FileError> {
        if self.has_values != expected.has_values {
            return Err(FileError::WrongKind {
                found: self.collection(),
                expected: expected.collection(),
            });
        }
        if self.is_text != expected.is_text {
            return Err(FileError::WrongKeyType {
                found: self.key_type(),
                expected: expected.key_type(),
            });
        }
        Ok(())
    }

    fn collection(self) -> &'static str {
        if self.has_values { "map" } else { "set" }
    }

    fn key_type(self) -> &'static str {
        if self.is_text { "str" } else { "[u8]" }
    }
}

/// The part of a frame between the preamble and the body.
pub(crate) struct Header {
    pub kind: FileKind,
    pub options: Options,
    pub body_len: u64,
}

impl Header {
    pub const LEN: u64 = 20;

    pub fn to_bytes(&self) -> Vec<u8> {
        // Every field is named here, so a new option does not compile until the format has a place
        // for it.
        let Options {
            prefix,
            suffix,
            substring,
            shifts,
            max_key_len,
            strategy,
            containers,
        } = self.options;
        let mut bytes = vec![
            self.kind.has_values.into(),
            self.kind.is_text.into(),
            prefix.into(),
            suffix.into(),
            substring.into(),
            u8::try_from(shifts).expect("`Options` takes at most 64"),
            match strategy {
                Strategy::Auto => 0,
                Strategy::Index => 1,
                Strategy::Direct => 2,
            },
            match containers {
                ContainerKind::Sorted => 0,
                ContainerKind::Appending => 1,
            },
        ];
        let max_key_len = u32::try_from(max_key_len).expect("`Options` takes at most 64 MiB");
        bytes.extend(max_key_len.to_le_bytes());
        bytes.extend(self.body_len.to_le_bytes());
        bytes
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, FileError> {
        Self::fields(bytes).ok_or(FileError::changed("its header has a field out of range"))
    }

    fn fields(mut bytes: &[u8]) -> Option<Self> {
        let [has_values, is_text] = take_array(&mut bytes)?;
        let [prefix, suffix, substring] = take_array(&mut bytes)?;
        let [shifts, strategy, containers] = take_array(&mut bytes)?;
        let max_key_len = u32::from_le_bytes(take_array(&mut bytes)?);
        Some(Self {
            kind: FileKind {
                has_values: flag(has_values)?,
                is_text: flag(is_text)?,
            },
            options: Options {
                prefix: flag(prefix)?,
                suffix: flag(suffix)?,
                substring: flag(substring)?,
                shifts: Some(shifts.into()).filter(|&shifts| Options::takes_shifts(shifts))?,
                max_key_len: usize::try_from(max_key_len)
                    .ok()
                    .filter(|&len| len <= Options::MAX_KEY_LEN)?,
                strategy: match strategy {
                    0 => Strategy::Auto,
                    1 => Strategy::Index,
                    2 => Strategy::Direct,
                    _ => return None,
                },
                containers: match containers {
                    0 => ContainerKind::Sorted,
                    1 => ContainerKind::Appending,
                    _ => return None,
                },
            },
            body_len: u64::from_le_bytes(take_array(&mut bytes)?),
        })
    }
}

fn flag(byte: u8) -> Option<bool> {
    (byte <= 1).then_some(byte == 1)
}
