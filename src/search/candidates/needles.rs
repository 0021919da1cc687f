//! The keys that hold needles. The index must serve each needle, and only a whole key may be empty.
//!
//! A needle is first located in all parts at once, so that their cache misses overlap. Then each part
//! is asked for the keys in its own spans.

use std::ops::ControlFlow;
use std::slice;

use smallvec::SmallVec;

use super::SEEK_COST;
use crate::limits::FEW_ENTRIES;
use crate::part::{Cursor, Demand, Direction, Part, Span, Spans, Target, Visit};
use crate::query::Needle;
use crate::triplet::{Anchor, DEPTH, Side, can_start};
use crate::view::{Cursors, View, merge};

/// The most pieces of a long substring that are weighed against each other.
const MOST_PIECES: usize = 8;

/// The side by which the holders of one needle lie in order, if they do.
#[inline]
fn sorted_side(view: View<'_>, anchor: Anchor) -> Option<Side> {
    (anchor.side()).filter(|&side| view.schema().is_sorted_by(side))
}

/// Prepares a needle for a search of all its holders.
#[inline(always)]
pub(in crate::search) fn target<'q>(view: View<'_>, anchor: Anchor, bytes: &'q [u8]) -> Target<'q> {
    match anchor == Anchor::Anywhere && bytes.len() > DEPTH {
        true => by_rarest_piece(view, bytes),
        false => Target::new(anchor, bytes, 0..bytes.len()),
    }
}

/// Prepares a needle for [`visit_located`].
#[inline(always)]
pub(in crate::search) fn target_for<'q>(
    view: View<'_>,
    needle: &'q Needle,
    demand: Demand,
) -> Target<'q> {
    let mut target = target(view, needle.anchor, &needle.bytes);
    if let (Demand::AtMost(most), Some(_)) = (demand, sorted_side(view, needle.anchor)) {
        target.enough = most;
    }
    target
}

/// Keys share their beginnings more often than their ends, so the last piece is tried first.
#[inline(never)]
fn by_rarest_piece<'q>(view: View<'_>, bytes: &'q [u8]) -> Target<'q> {
    let last = bytes.len() - DEPTH;
    let steps = last.div_ceil(DEPTH / 2).min(MOST_PIECES - 1);
    let mut best: Option<(usize, Target<'q>)> = None;
    for step in (0..=steps).rev() {
        let from = (last.div_ceil(steps) * step).min(last);
        let start = (from..from + 4).find(|&at| can_start(bytes[at], view.schema().is_text));
        let start = start.unwrap_or(from);
        let piece = start..bytes.len().min(start + DEPTH);
        let (target, mut spans) = (Target::new(Anchor::Anywhere, bytes, piece), Spans::new());
        view.locate(&target, &mut spans);
        let entries = Span::total(&spans);
        if entries <= FEW_ENTRIES {
            return target;
        }
        if best.as_ref().is_none_or(|&(fewest, _)| entries < fewest) {
            best = Some((entries, target));
        }
    }
    best.expect("a piece was tried").1
}

/// About how many entries finding a needle would visit. It is 0 only if no key holds the needle.
pub(in crate::search) fn estimate(view: View<'_>, anchor: Anchor, bytes: &[u8]) -> usize {
    if anchor == Anchor::Whole {
        return view.contains(bytes).into();
    }
    let (target, mut spans) = (target(view, anchor, bytes), Spans::new());
    view.locate(&target, &mut spans);
    (view
        .with_spans(&spans)
        .map(|(part, spans)| part.estimate(&target, spans)))
    .sum()
}

/// About what finding `needles` costs.
pub(in crate::search) fn cost(view: View<'_>, needles: &[Needle]) -> usize {
    let cost = |needle: &Needle| SEEK_COST + estimate(view, needle.anchor, &needle.bytes);
    needles.iter().map(cost).sum()
}

/// Visits the holders of a prefix, a suffix or a substring. Those of a prefix ascend.
#[inline(never)]
pub(super) fn visit_one(
    view: View<'_>,
    needle: &Needle,
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let (target, mut spans) = (target_for(view, needle, demand), Spans::new());
    view.locate(&target, &mut spans);
    visit_located(view, &target, &spans, demand, visit)
}

/// The second half of [`visit_one`].
#[inline]
pub(in crate::search) fn visit_located(
    view: View<'_>,
    target: &Target<'_>,
    spans: &[Span],
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let Some(side) = sorted_side(view, target.anchor) else {
        return visit_holders(view, slice::from_ref(target), spans, demand, visit);
    };
    let mut cursors = Cursors::new();
    for (part, spans) in view.with_spans(spans) {
        match (part.holders_in_order(target, spans), side) {
            (Some(cursor), Side::Start) => cursors.push(cursor),
            // No order is promised for a suffix, so its parts need no merging.
            (Some(mut cursor), Side::End) => cursor.visit_rest(visit)?,
            (None, _) => {}
        }
    }
    let shared = target.bytes.len();
    merge(&mut cursors, side, Direction::Ascending, shared, visit)
}

#[inline]
fn visit_holders(
    view: View<'_>,
    targets: &[Target<'_>],
    spans: &[Span],
    demand: Demand,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    prefetch(view, targets, spans);
    (view.with_spans(spans))
        .try_for_each(|(part, spans)| part.visit_holders(targets, spans, demand, visit))
}

/// Asks for the memory that each part reads first.
#[inline]
pub(in crate::search) fn prefetch(view: View<'_>, targets: &[Target<'_>], spans: &[Span]) {
    (view.with_spans(spans)).for_each(|(part, spans)| part.prefetch_postings(targets, spans));
}

/// Any number of needles, and where the parts have them.
pub(in crate::search) struct Located<'q> {
    view: View<'q>,
    pub(in crate::search) targets: SmallVec<[Target<'q>; 2]>,
    /// In the order of the parts.
    pub(in crate::search) spans: Spans,
}

impl<'q> Located<'q> {
    pub(in crate::search) fn new(view: View<'q>, needles: &'q [Needle]) -> Self {
        let targets = needles
            .iter()
            .map(|own| target(view, own.anchor, &own.bytes));
        let (targets, mut spans) = (SmallVec::from_iter(targets), Spans::new());
        view.locate_each(&targets, &mut spans);
        spans.sort_by_key(|span| span.part);
        Self {
            view,
            targets,
            spans,
        }
    }

    /// Visits each key that holds any of the needles once.
    pub(in crate::search) fn visit(
        &self,
        demand: Demand,
        visit: &mut Visit<'_>,
    ) -> ControlFlow<()> {
        visit_holders(self.view, &self.targets, &self.spans, demand, visit)
    }

    /// How many keys that is.
    pub(in crate::search) fn count(&self) -> usize {
        let parts = self.view.with_spans(&self.spans);
        (parts.map(|(part, spans)| part.count_holders(&self.targets, spans))).sum()
    }
}
