//! The keys between two places in byte order.

use crate::triplet::{Bytes, successor};

/// A half-open range of keys. A prefix is one, and so are all keys.
#[derive(Clone, Default)]
pub(crate) struct KeyRange {
    pub(crate) from: Bytes,
    /// The first place that is not in the range, if there is one.
    pub(crate) to: Option<Bytes>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Ascending,
    Descending,
}

impl KeyRange {
    pub(crate) fn all() -> &'static Self {
        static ALL: KeyRange = KeyRange {
            from: Bytes::new_const(),
            to: None,
        };
        &ALL
    }

    pub(crate) fn prefix(prefix: &[u8]) -> Self {
        let from = Bytes::from_slice(prefix);
        let to = successor(from.clone());
        Self { from, to }
    }

    /// The range that has no other key.
    pub(crate) fn only(key: &[u8]) -> Self {
        Self {
            from: Bytes::from_slice(key),
            to: Some(key.iter().copied().chain([0]).collect()),
        }
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self {
            from: self.from.max(other.from),
            to: self.to.into_iter().chain(other.to).min(),
        }
    }

    #[inline]
    pub(crate) fn is_all(&self) -> bool {
        self.from.is_empty() && self.to.is_none()
    }

    #[inline]
    pub(crate) fn contains(&self, key: &[u8]) -> bool {
        key >= &self.from[..] && self.to.as_deref().is_none_or(|to| key < to)
    }
}
