//! A query with its key type erased.

use std::fmt;
use std::ops::Bound;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::fuzzy::Fuzzy;
#[cfg(feature = "patterns")]
use crate::pattern::Pattern;

/// A query's text. A typical one needs no allocation.
pub(crate) type Bytes = SmallVec<[u8; 32]>;

#[derive(Clone)]
pub(crate) struct Request {
    pub(crate) kind: Kind,
    pub(crate) limit: usize,
}

impl Request {
    /// A number that is near for requests that read the same part of a structure.
    #[inline]
    pub(crate) fn place(&self) -> u64 {
        match &self.kind {
            Kind::Literal(needle) => Side::from_anchor(needle.anchor).text(&needle.bytes).word(0),
            _ => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Literal(Needle),
    Range(Box<Bounds>),
    Fuzzy(Arc<Fuzzy>),
    #[cfg(feature = "patterns")]
    Pattern(Arc<Pattern>),
}

/// Where in a key a needle must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Whole,
    Start,
    End,
    Anywhere,
}

/// The end of its keys from which a structure reads them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Start,
    End,
}

/// Bytes to find. In an index of text they must start at a character.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Needle {
    pub(crate) anchor: Anchor,
    pub(crate) bytes: Bytes,
}

impl Needle {
    #[inline]
    pub(crate) fn new(anchor: Anchor, bytes: &[u8]) -> Self {
        let bytes = Bytes::from_slice(bytes);
        Self { anchor, bytes }
    }
}

#[derive(Clone)]
pub(crate) struct Bounds {
    pub(crate) start: Bound<Bytes>,
    pub(crate) end: Bound<Bytes>,
}

impl Bounds {
    pub(super) fn is_before_start(&self, key: &[u8]) -> bool {
        match &self.start {
            Bound::Included(start) => key < start.as_slice(),
            Bound::Excluded(start) => key <= start.as_slice(),
            Bound::Unbounded => false,
        }
    }

    pub(super) fn is_past_end(&self, key: &[u8]) -> bool {
        match &self.end {
            Bound::Included(end) => key > end.as_slice(),
            Bound::Excluded(end) => key >= end.as_slice(),
            Bound::Unbounded => false,
        }
    }
}

/// Shows bytes as a string where they are one.
pub(crate) struct Quoted<'a>(pub(crate) &'a [u8]);

impl fmt::Debug for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match std::str::from_utf8(self.0) {
            Ok(text) => text.fmt(f),
            Err(_) => write!(f, "b\"{}\"", self.0.escape_ascii()),
        }
    }
}

impl fmt::Debug for Needle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.anchor {
            Anchor::Whole => "exact",
            Anchor::Start => "prefix",
            Anchor::End => "suffix",
            Anchor::Anywhere => "substring",
        };
        write!(f, "{name} {:?}", Quoted(&self.bytes))
    }
}

impl fmt::Debug for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [start, end] =
            [&self.start, &self.end].map(|bound| bound.as_ref().map(|key| Quoted(key)));
        write!(f, "{start:?}, {end:?}")
    }
}
