//! Which structures the parts of an index have.

use crate::options::{Layout, Options};
use crate::triplet::{Anchor, Filing, Side};

/// What stays the same for the life of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Schema {
    pub(crate) options: Options,
    pub(crate) is_text: bool,
    pub(crate) has_values: bool,
}

impl Schema {
    #[inline]
    pub(crate) fn check_key_len(self, len: usize) -> Result<(), crate::Error> {
        let max = self.options.max_key_len;
        match len > max {
            true => Err(crate::Error::KeyTooLong { len, max }),
            false => Ok(()),
        }
    }

    /// Whether it has the prefix or the suffix structure, and no other.
    #[inline]
    pub(crate) fn has_one_structure(self) -> bool {
        !self.options.substring && self.options.prefix != self.options.suffix
    }

    /// Whether new segments have the small encoding. One structure alone always has.
    #[inline]
    pub(crate) fn is_small(self) -> bool {
        self.options.layout == Layout::Small || self.has_one_structure()
    }

    /// Whether small segments need lists of grams. They do for substring search, and for suffix
    /// search when their keys are sorted for prefixes.
    #[inline]
    pub(crate) fn has_block_lists(self) -> bool {
        self.options.substring || self.options.prefix && self.options.suffix
    }

    /// The order in which a new segment keeps and numbers its keys.
    #[inline]
    pub(crate) fn stored_side(self) -> Side {
        match self.has_one_structure() && self.options.suffix {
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

    /// Whether every part can go through its keys in the order of `side`, and seek among them.
    #[inline]
    pub(crate) fn is_sorted_by(self, side: Side) -> bool {
        self.options.has_side(side) && (!self.is_small() || side == self.stored_side())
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
pub(crate) enum StructureKind {
    /// An entry for each key, read from one side.
    Whole(Side),
    /// An entry for each offset, read onward to a bounded depth.
    Shifted,
}

impl StructureKind {
    pub(crate) const PREFIX: Self = Self::Whole(Side::Start);
    pub(crate) const SUFFIX: Self = Self::Whole(Side::End);
    pub(crate) const ALL: [Self; 3] = [Self::PREFIX, Self::SUFFIX, Self::Shifted];
}
