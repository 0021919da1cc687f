//! A query with its key type erased.

use std::fmt;
use std::ops::Bound;
use std::sync::Arc;

use memchr::memmem::Finder;

#[cfg(feature = "patterns")]
use crate::query::pattern::Pattern;
use crate::query::{Combination, Fuzzy, Inside};
use crate::triplet::{Anchor, Bytes, Side};

#[derive(Clone)]
pub(crate) struct Request {
    pub(crate) kind: Kind,
    pub(crate) limit: usize,
    /// The order that the user asked for. A search follows [`Request::order`].
    pub(super) asked: Option<Order>,
}

/// The order in which a search gives its matches. A limit keeps the first of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// None is promised.
    Any,
    Ascending,
    Descending,
    /// By edits, and then ascending.
    Nearest,
}

impl Request {
    /// The order that is promised.
    #[inline]
    pub(crate) fn order(&self) -> Order {
        self.asked.unwrap_or_else(|| match &self.kind {
            Kind::Literal(needle) if needle.anchor == Anchor::Start => Order::Ascending,
            Kind::Range(_) => Order::Ascending,
            #[cfg(feature = "patterns")]
            Kind::Pattern(pattern) if pattern.ascends() => Order::Ascending,
            kind if kind.counts_edits() => Order::Nearest,
            _ => Order::Any,
        })
    }
}

/// Which keys match.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Literal(Needle),
    Range(Box<Bounds>),
    Fuzzy(Arc<Fuzzy>),
    Inside(Arc<Inside>),
    #[cfg(feature = "patterns")]
    Pattern(Arc<Pattern>),
    Combination(Arc<Combination>),
}

impl Kind {
    /// Whether a match may have edits.
    #[inline]
    pub(crate) fn counts_edits(&self) -> bool {
        match self {
            Self::Fuzzy(_) => true,
            Self::Combination(chain) => chain.counts_edits,
            _ => false,
        }
    }

    pub(super) fn nesting(&self) -> usize {
        match self {
            Self::Combination(chain) => chain.nesting,
            _ => 0,
        }
    }

    /// Replaces each part that is no combination by what `changed` gives for it, if anything.
    pub(super) fn change(&mut self, changed: &impl Fn(&Self) -> Option<Self>) {
        if let Self::Combination(chain) = self {
            let chain = Arc::make_mut(chain);
            for part in chain.operands.iter_mut().chain(&mut chain.excluded) {
                part.change(changed);
            }
        } else if let Some(kind) = changed(self) {
            *self = kind;
        }
    }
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

/// Tests keys against a needle.
pub(crate) enum Matcher<'q> {
    Whole(&'q [u8]),
    Start(&'q [u8]),
    End(&'q [u8]),
    Anywhere(Box<Finder<'q>>),
}

impl<'q> Matcher<'q> {
    pub(crate) fn new(needle: &'q Needle) -> Self {
        match needle.anchor {
            Anchor::Whole => Self::Whole(&needle.bytes),
            Anchor::Start => Self::Start(&needle.bytes),
            Anchor::End => Self::End(&needle.bytes),
            Anchor::Anywhere => Self::Anywhere(Box::new(Finder::new(&needle.bytes[..]))),
        }
    }

    #[inline]
    pub(crate) fn is_match(&self, key: &[u8]) -> bool {
        match self {
            Self::Whole(bytes) => key == *bytes,
            Self::Start(bytes) => key.starts_with(bytes),
            Self::End(bytes) => key.ends_with(bytes),
            Self::Anywhere(finder) if key.len() <= 16 => is_in_short(finder.needle(), key),
            Self::Anywhere(finder) => finder.find(key).is_some(),
        }
    }
}

/// Whether `needle` is in a key of at most 16 bytes. It compares all offsets at once, where memchr
/// would try each in turn.
#[inline]
fn is_in_short(needle: &[u8], key: &[u8]) -> bool {
    const ONES: u128 = u128::MAX / 0xff;
    let Some(last) = key.len().checked_sub(needle.len()) else {
        return false;
    };
    let word = |depth| u128::from(Side::Start.word(key, depth).swap_bytes());
    let (mut rest, mut differences) = (word(8) << 64 | word(0), 0);
    for &byte in needle {
        differences |= rest ^ (ONES * u128::from(byte));
        rest >>= 8;
    }
    // The lowest byte that is flagged is the first that is zero.
    let zeros = differences.wrapping_sub(ONES) & !differences & ONES << 7;
    zeros.trailing_zeros() as usize / 8 <= last.min(15)
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_substring_matches_keys_on_both_sides_of_the_short_length() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..50_000 {
            let mut text = |most| {
                Vec::from_iter(
                    (0..rng.usize(..=most)).map(|_| [0, 1, 0x80, 0xff][rng.usize(..=round % 4)]),
                )
            };
            let (needle, key) = (text([3, 18][round / 4 % 2]), text(18));
            let expected = (0..=key.len()).any(|at| key[at..].starts_with(&needle));
            let found = Matcher::new(&Needle::new(Anchor::Anywhere, &needle)).is_match(&key);
            assert_eq!(found, expected, "{needle:?} in {key:?}");
        }
    }
}
