//! The range of byte order in which the matches of a query lie.

use std::ops::Bound;

use crate::part::KeyRange;
use crate::query::{Bounds, Join, Kind};
use crate::triplet::{Anchor, Bytes};

/// A range that has all the matches of `kind`.
pub(in crate::search) fn range_of(kind: &Kind) -> KeyRange {
    match kind {
        Kind::Literal(needle) if needle.anchor == Anchor::Start => KeyRange::prefix(&needle.bytes),
        Kind::Range(bounds) => half_open(bounds),
        Kind::Combination(chain) if chain.join == Join::And => {
            (chain.operands.iter().map(range_of)).fold(KeyRange::default(), KeyRange::intersection)
        }
        _ => KeyRange::default(),
    }
}

/// Whether every key in the range of `kind` matches.
pub(in crate::search) fn is_range(kind: &Kind) -> bool {
    match kind {
        Kind::Literal(needle) => needle.anchor == Anchor::Start,
        Kind::Range(_) => true,
        Kind::Combination(chain) => {
            chain.join == Join::And
                && chain.excluded.is_empty()
                && chain.operands.iter().all(is_range)
        }
        _ => false,
    }
}

fn half_open(bounds: &Bounds) -> KeyRange {
    let just_after = |key: &Bytes| key.iter().copied().chain([0]).collect();
    KeyRange {
        from: match &bounds.start {
            Bound::Included(start) => start.clone(),
            Bound::Excluded(start) => just_after(start),
            Bound::Unbounded => Bytes::new(),
        },
        to: match &bounds.end {
            Bound::Included(end) => Some(just_after(end)),
            Bound::Excluded(end) => Some(end.clone()),
            Bound::Unbounded => None,
        },
    }
}
