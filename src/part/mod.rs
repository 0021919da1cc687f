//! What the two kinds of part, live and sealed, have in common: time, numbers and lists of keys.

mod hash;
mod list;
mod sort;

pub(crate) use hash::KeyHash;
pub(crate) use list::{Extent, KeyList, Keys};
pub(crate) use sort::sorted_order;

use crate::options::Options;
use crate::triplet::{Anchor, Filing, Side};

/// An instant in the life of an index: how many commits there had been.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stamp(pub(crate) u64);

impl Stamp {
    /// After every commit.
    pub(crate) const NEVER: Self = Self(u64::MAX);

    #[inline]
    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// Names a key within one part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Number(pub(crate) u32);

impl Number {
    /// No part has as many keys as 32 bits can count.
    #[inline]
    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What [`Map::ranked_by`](crate::Map::ranked_by) makes of a value. Without that, all are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank(pub(crate) u64);

/// How much room some keys take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Load {
    pub(crate) keys: usize,
    /// Their bytes, and one more for each.
    pub(crate) weight: usize,
}

impl Load {
    #[inline]
    pub(crate) fn of(key: &[u8]) -> Self {
        Self {
            keys: 1,
            weight: key.len() + 1,
        }
    }

    /// Whether a third or more of it is dead, if only `alive` is left.
    #[inline]
    pub(crate) fn is_wasted_on(self, alive: Self) -> bool {
        3 * alive.keys < 2 * self.keys || 3 * alive.weight < 2 * self.weight
    }

    #[inline]
    pub(crate) fn saturating_sub(self, other: Self) -> Self {
        Self {
            keys: self.keys.saturating_sub(other.keys),
            weight: self.weight.saturating_sub(other.weight),
        }
    }
}

/// What a key of a map takes along from one part to another.
#[derive(Clone, Copy, Default)]
pub(crate) struct Payload {
    pub(crate) handle: Option<crate::values::Handle>,
    pub(crate) rank: Rank,
}

impl std::ops::Add for Load {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            keys: self.keys + other.keys,
            weight: self.weight + other.weight,
        }
    }
}

impl std::iter::Sum for Load {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(loads: I) -> Self {
        loads.fold(Self::default(), std::ops::Add::add)
    }
}

/// What stays the same for the life of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) options: Options,
    pub(crate) is_text: bool,
    pub(crate) has_values: bool,
}

impl Layout {
    #[inline]
    pub(crate) fn check_key_len(self, len: usize) -> Result<(), crate::Error> {
        let max = self.options.max_key_len;
        match len > max {
            true => Err(crate::Error::KeyTooLong { len, max }),
            false => Ok(()),
        }
    }

    /// Whether segments keep their keys front-coded in the one structure, with no hash containers.
    #[inline]
    pub(crate) fn is_front_coded(self) -> bool {
        !self.has_values && !self.options.substring && self.options.prefix != self.options.suffix
    }

    /// The order in which a segment keeps and numbers its keys.
    #[inline]
    pub(crate) fn stored_side(self) -> Side {
        match self.is_front_coded() && self.options.suffix {
            true => Side::End,
            false => Side::Start,
        }
    }

    /// Whether text with this anchor is found without a scan.
    #[inline]
    pub(crate) fn serves(self, anchor: Anchor) -> bool {
        match anchor {
            Anchor::Whole => true,
            Anchor::Start => self.options.prefix,
            Anchor::End => self.options.suffix,
            Anchor::Anywhere => self.options.substring,
        }
    }

    #[inline]
    pub(crate) fn has_side(self, side: Side) -> bool {
        match side {
            Side::Start => self.options.prefix,
            Side::End => self.options.suffix,
        }
    }

    #[inline]
    pub(crate) fn filing(self) -> Filing {
        Filing {
            shifts: self.options.shifts * usize::from(self.options.substring),
            has_prefix: self.options.prefix,
            has_suffix: self.options.suffix,
            is_text: self.is_text,
        }
    }
}

/// One of the three kinds of sorted structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// An entry for each key, read from one side.
    Whole(Side),
    /// An entry for each offset, read onward to a bounded depth.
    Shifted,
}

impl Reading {
    pub(crate) const PREFIX: Self = Self::Whole(Side::Start);
    pub(crate) const SUFFIX: Self = Self::Whole(Side::End);
}

/// Bytes that a part has asked of the allocator, by what they are for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Footprint {
    pub(crate) keys: usize,
    pub(crate) cells: usize,
    pub(crate) exact: usize,
    pub(crate) prefix: usize,
    pub(crate) suffix: usize,
    pub(crate) substring: usize,
}

/// Which keys a cursor gives, in terms of spelled bytes.
#[derive(Clone, Copy)]
pub(crate) enum Reach<'q> {
    /// Those from here on, ascending.
    From(&'q [u8]),
    /// Those that start so, ascending.
    Prefix(&'q [u8]),
    /// Those before here, or all, descending.
    Before(Option<&'q [u8]>),
}

impl<'q> Reach<'q> {
    /// Where the cursor starts, unless that is past every key.
    #[inline]
    pub(crate) fn bound(self) -> Option<&'q [u8]> {
        match self {
            Self::From(bound) | Self::Prefix(bound) => Some(bound),
            Self::Before(bound) => bound,
        }
    }

    #[inline]
    pub(crate) fn descends(self) -> bool {
        matches!(self, Self::Before(_))
    }
}

impl Footprint {
    pub(crate) fn total(self) -> usize {
        self.keys + self.cells + self.exact + self.prefix + self.suffix + self.substring
    }
}
