//! The keys between two bounds.

use std::fmt;
use std::ops::Bound;

use crate::query::{Bytes, Quoted};

/// The two ends of a range of keys, in byte order.
#[derive(Clone)]
pub(crate) struct Bounds {
    pub(crate) start: Bound<Bytes>,
    pub(crate) end: Bound<Bytes>,
}

impl Bounds {
    pub(crate) fn is_before_start(&self, key: &[u8]) -> bool {
        match &self.start {
            Bound::Included(start) => key < start.as_slice(),
            Bound::Excluded(start) => key <= start.as_slice(),
            Bound::Unbounded => false,
        }
    }

    pub(crate) fn is_past_end(&self, key: &[u8]) -> bool {
        match &self.end {
            Bound::Included(end) => key > end.as_slice(),
            Bound::Excluded(end) => key >= end.as_slice(),
            Bound::Unbounded => false,
        }
    }
}

impl fmt::Debug for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [start, end] =
            [&self.start, &self.end].map(|bound| bound.as_ref().map(|key| Quoted(key)));
        write!(f, "{start:?}, {end:?}")
    }
}
