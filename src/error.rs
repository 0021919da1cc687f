//! Why a write was refused.

use std::{fmt, io};

/// Why a write was refused. A refused write changes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A key is longer than [`Options::max_key_len`](crate::Options::max_key_len) allows.
    #[non_exhaustive]
    KeyTooLong {
        /// The key's length in bytes.
        len: usize,
        /// The longest key that this index takes.
        max: usize,
    },
    /// The keys would not fit in the index. No write gives this: only memory limits an index.
    #[non_exhaustive]
    Full {
        /// The bytes that an index has for its keys, their headers and their padding.
        capacity: u64,
    },
    /// A [store](crate::Set::open_store) takes no more writes until it is opened again: writing its files
    /// has failed, or they are damaged. The first write to get this may yet be there then, whole.
    #[non_exhaustive]
    Store {
        /// The kind of the first failure. Damage is [`io::ErrorKind::InvalidData`].
        kind: io::ErrorKind,
        /// What went wrong.
        message: String,
    },
    /// A value could not be serialized for a store.
    #[non_exhaustive]
    EncodeValue {
        /// What went wrong.
        message: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::KeyTooLong { len, max } => {
                write!(f, "a key of {len} bytes is longer than the limit of {max}")
            }
            Self::Full { capacity } => {
                write!(f, "the index is full: it has {capacity} bytes for keys")
            }
            Self::Store { message, .. } => write!(f, "the store cannot be written: {message}"),
            Self::EncodeValue { message } => write!(f, "cannot encode the value: {message}"),
        }
    }
}

impl std::error::Error for Error {}
