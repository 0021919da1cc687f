//! Why a write was refused.

use std::fmt;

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
        }
    }
}

impl std::error::Error for Error {}
