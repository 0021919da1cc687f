//! A literal that the parts are asked for, and where they have found it.

use std::ops::Range;

use smallvec::SmallVec;

use super::{PartIndex, StructureKind};
use crate::triplet::{Anchor, Probe, Side};

/// How much of its answer a search wants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Demand {
    /// It may stop early, and does after this many keys. So keys are reported as they are found.
    AtMost(usize),
    All,
    /// It reads no key, and only wants to know which or how many there are.
    Numbers,
}

/// A text that keys must hold at its anchor, prepared once for all parts. A key that does is a
/// *holder*. Only a whole key may be empty, and the index must serve the anchor.
pub(crate) struct Target<'q> {
    pub(crate) anchor: Anchor,
    pub(crate) bytes: &'q [u8],
    /// The part of `bytes` that is sought in a sorted vector. That is all of them, except in a
    /// substring that is longer than the shifted structures are deep.
    pub(crate) sought: Range<usize>,
    /// That part, ready for seeking.
    pub(crate) probe: Probe<'q>,
    /// How many holders are likely to be enough. Only [`Part::holders_in_order`](super::Part) may be
    /// given a target with fewer than all.
    pub(crate) enough: usize,
}

impl<'q> Target<'q> {
    #[inline(always)]
    pub(crate) fn new(anchor: Anchor, bytes: &'q [u8], sought: Range<usize>) -> Self {
        let side = anchor.side().unwrap_or(Side::Start);
        Self {
            anchor,
            bytes,
            probe: Probe::new(&bytes[sought.clone()], side),
            sought,
            enough: usize::MAX,
        }
    }
}

/// One target that is to be located in one part.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'q, P> {
    pub(crate) part: P,
    pub(crate) target: &'q Target<'q>,
    /// The target's index among those of its search.
    pub(crate) target_index: u32,
}

/// Where a part has found a target: some entries that lie side by side in one of its structures.
///
/// Only that part knows what an entry is. A search may count entries, to estimate its work, and may
/// cut a span into pieces.
#[derive(Clone)]
pub(crate) struct Span {
    pub(crate) part: PartIndex,
    pub(crate) target_index: u32,
    pub(crate) structure: StructureKind,
    pub(crate) entries: Range<usize>,
}

pub(crate) type Spans = SmallVec<[Span; 32]>;

impl Span {
    /// How many entries `spans` have together.
    #[inline]
    pub(crate) fn total(spans: &[Self]) -> usize {
        spans.iter().map(|span| span.entries.len()).sum()
    }
}
