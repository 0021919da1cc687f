//! Why an index could not be saved, loaded or opened.

use std::{fmt, io};

use crate::segment::{Damage, Flaw};
use crate::{Error, Options};

/// Why an index could not be saved, loaded or opened.
///
/// The message does not name the file, which the caller knows. It includes the message of any
/// error inside.
#[derive(Debug)]
#[non_exhaustive]
pub enum FileError {
    /// Reading or writing failed.
    Io(io::Error),
    /// The file ends too early. An empty file counts as cut.
    Cut,
    /// The file is not as it was written: a checksum fails, or it breaks a rule of the format.
    #[non_exhaustive]
    Changed {
        /// What gave it away, in words for a person.
        reason: &'static str,
    },
    /// The file is not an index.
    Foreign,
    /// A later release wrote the file, in a format that this one does not know.
    #[non_exhaustive]
    Newer {
        /// The format version of the file.
        version: u32,
        /// The latest version that this release reads.
        supported: u32,
    },
    /// A later release wrote the file, with a section that this one does not know and may not skip.
    #[non_exhaustive]
    UnknownSection {
        /// The name of that section.
        name: String,
    },
    /// The file holds `str` keys where `[u8]` keys were asked for, or the reverse.
    #[non_exhaustive]
    WrongKeyType {
        /// The key type of the file: `"str"` or `"[u8]"`.
        found: &'static str,
        /// The key type that was asked for.
        expected: &'static str,
    },
    /// The file holds a set where a map was asked for, or the reverse.
    #[non_exhaustive]
    WrongKind {
        /// What the file holds: `"set"` or `"map"`.
        found: &'static str,
        /// What was asked for.
        expected: &'static str,
    },
    /// A value of the map could not be serialized. Nothing was written.
    #[non_exhaustive]
    EncodeValue {
        /// The key of that value.
        key: Vec<u8>,
        /// What went wrong.
        message: String,
    },
    /// The file is whole, but a value is not of the type that was asked for.
    #[non_exhaustive]
    DecodeValue {
        /// The key of that value.
        key: Vec<u8>,
        /// What went wrong.
        message: String,
    },
    /// The file is whole, but its keys do not fit in an index.
    Refused(Error),
    /// The store is open for writing already, in this process or another.
    #[non_exhaustive]
    Locked {},
    /// The folder holds no store, and for opening, is not empty either.
    NotAStore,
    /// The store was made with other options than those that were asked for.
    #[non_exhaustive]
    OptionsDiffer {
        /// The first option that differs, as its method of [`Options`] is named.
        name: &'static str,
        /// The options with which the store opens.
        stored: Options,
    },
}

impl FileError {
    pub(crate) fn changed(reason: &'static str) -> Self {
        Self::Changed { reason }
    }

    /// The first flaw that has been met.
    pub(crate) fn of_damage(damage: &Damage) -> Option<Self> {
        Some(match damage.get()?.clone() {
            Flaw::Changed(reason) => Self::changed(reason),
            Flaw::Value { key, message } => Self::DecodeValue { key, message },
        })
    }

    /// The flaw that this is, if it came of decoding the value of `key`.
    pub(crate) fn into_flaw(self, key: &[u8]) -> Flaw {
        let key = key.to_vec();
        match self {
            Self::DecodeValue { message, .. } => Flaw::Value { key, message },
            _ => Flaw::Changed("a value is malformed or nests too deep"),
        }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Cut => f.write_str("the index file is cut short"),
            Self::Changed { reason } => {
                write!(f, "the index file was changed after it was saved: {reason}")
            }
            Self::Foreign => f.write_str("not an index file"),
            Self::Newer { version, supported } => write!(
                f,
                "the index file is newer than this program: it has format version {version}, \
                 and the latest known here is {supported}"
            ),
            Self::UnknownSection { name } => write!(
                f,
                "the index file is newer than this program: it needs the section \"{}\"",
                Excerpt(name)
            ),
            Self::WrongKeyType { found, expected } => {
                write!(f, "the index file holds {found} keys, not {expected} keys")
            }
            Self::WrongKind { found, expected } => {
                write!(f, "the index file holds a {found}, not a {expected}")
            }
            Self::EncodeValue { key, message } => value_failed(f, "encode", key, message),
            Self::DecodeValue { key, message } => value_failed(f, "decode", key, message),
            Self::Refused(error) => error.fmt(f),
            Self::Locked {} => f.write_str("the store is already open for writing"),
            Self::NotAStore => f.write_str("the folder is not a store"),
            Self::OptionsDiffer { name, .. } => {
                write!(
                    f,
                    "the store was made with another value of the option `{name}`"
                )
            }
        }
    }
}

/// Both texts may quote a stranger's file, so they are shortened and their controls escaped.
fn value_failed(f: &mut fmt::Formatter<'_>, verb: &str, key: &[u8], message: &str) -> fmt::Result {
    let key = String::from_utf8_lossy(key);
    let (key, message) = (Excerpt(&key), Excerpt(message));
    write!(f, "cannot {verb} the value of \"{key}\": {message}")
}

/// Shows the start of a text, with its control characters escaped.
struct Excerpt<'a>(&'a str);

impl Excerpt<'_> {
    const CHARS: usize = 200;
}

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chars = self.0.chars();
        for char in chars.by_ref().take(Self::CHARS) {
            if char.is_control() {
                char.escape_debug().fmt(f)?;
            } else {
                char.fmt(f)?;
            }
        }
        chars.next().map_or(Ok(()), |_| f.write_str("..."))
    }
}

impl std::error::Error for FileError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            // Its own message is already ours, and a report would print it twice.
            Self::Io(error) => error.source(),
            _ => None,
        }
    }
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
